"""The plugin in a QGIS window that speaks Portuguese, driven from its toolbar and dock."""

import subprocess
import sys
import tempfile
import tomllib
from html import unescape
from pathlib import Path
from zipfile import ZipFile

import processing
import pytest
from qgis import utils
from qgis.core import (
    QgsApplication,
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QPixmap, QTextDocument
from qgis.PyQt.QtWidgets import QDialogButtonBox, QMenu, QMessageBox, QWidget

from tests.plugin.older import as_format_1
from tests.qgis.user import DEFAULT_STUDIES, MARKUP, PLUGIN, TOWN, engine_processes, features


def highlighted_length(user):
    return user.dock.explorer.highlight.bands[0].asGeometry().length()


def listed_problems(user):
    table = user.dock.problems.problems
    return [table.topLevelItem(row).text(0) for row in range(table.topLevelItemCount())]


def length_of(lines):
    return sum(line.geometry().length() for line in lines)


def colours_on_the_map(user):
    image = user.canvas.grab().toImage()
    return {
        image.pixelColor(x, y).name() for x in range(0, image.width(), 2) for y in range(0, image.height(), 2)
    }


def test_the_engine_runs_in_the_one_click_environment_and_never_in_qgis(town, private_folder):
    assert sys.modules[f"{PLUGIN}.preferences"].engine().in_use.path == private_folder / "bin/python"
    listing = [private_folder / "bin/python", "-m", "pip", "list", "--format=freeze"]
    libraries = {line.split("==")[0].lower() for line in subprocess.check_output(listing, text=True).split()}
    assert {"geopandas", "openpyxl"} <= libraries
    assert not libraries & {"bdgdflow", "typer", "rich", "pyarrow", "dask", "fiona"}
    assert town.dock.study.feeders.listed() == {"VEX01", "VEX02"}
    assert not {"bdgdflow", "network", "analysis", "geopandas", "pyogrio"} & sys.modules.keys()


def test_from_the_mux_zip_to_styled_layers_a_profile_and_a_time_current_chart(mux):
    user = mux
    result = user.result
    lines, buses, devices = map(result.layer, ("lines", "buses", "devices"))
    assert user.canvas.extent().contains(lines.extent())
    assert not user.canvas.extent().scaled(0.7).contains(lines.extent())

    views = ("voltage", "loading", "losses", "fault_level", "protection_zones", "findings")
    for view in views:
        user.choose(user.dock.results.views, view)
        painted = {
            item.symbol().color().name()
            for name in result.drawn_layers()
            for item in result.layer(name).renderer().legendSymbolItems()
            if item.symbol()
        }
        assert painted & colours_on_the_map(user), view

    user.choose(user.dock.results.views, "voltage")
    on_feeder = features(buses, "feeder = '1_TAP2_1' AND energized")
    farthest = max((bus for bus in on_feeder if bus["level"] == "MV"), key=lambda bus: bus["distance_km"])
    user.look_at(buses, farthest)
    user.inspect(buses, farthest, choosing=f"Barra {farthest['pac']} ")
    chart = user.dock.details
    by_number = {bus["number"]: bus for bus in on_feeder}
    bus = next(bus for bus in on_feeder if bus["pac"] == chart.subject.bus)
    assert bus.geometry().distance(farthest.geometry()) < 1e-6
    path = set()
    while bus["number"]:
        path.add(bus["number"])
        bus = by_number[bus["parent"]]
    on_path = [
        line for line in features(lines, "feeder = '1_TAP2_1' AND energized") if (line["node"] or 0) in path
    ]
    assert highlighted_length(user) == pytest.approx(length_of(on_path))
    assert chart.isVisible() and chart.charts.currentText().startswith("Perfil de tensão até a barra")
    assert not chart.picture.pixmap.isNull()

    user.choose(user.dock.results.views, "protection_zones")
    fuse = max(features(devices, "kind = 'fuse' AND zone = cod_id"), key=lambda fuse: fuse["zone_km"] or 0)
    user.look_at(devices, fuse)
    user.inspect(devices, fuse, choosing=f"Chave {fuse['cod_id']}")
    assert chart.charts.currentText() == f"Coordenograma de {fuse['cod_id']}: ajustes recomendados"
    assert not chart.picture.pixmap.isNull()
    assert highlighted_length(user) == pytest.approx(length_of(features(lines, f"zone = '{fuse['cod_id']}'")))


@pytest.mark.parametrize("how", ["cancel", "unload"])
def test_stopping_a_run_ends_every_process_and_leaves_no_file(user, mux_path, results, private_folder, how):
    user.open_bdgd(mux_path)
    for box in user.dock.study.studies.values():
        box.setChecked(True)
    user.press(user.toolbar.run)
    user.wait_until(lambda: user.dock.status.text().endswith(": 0 de 2") or not user.dock.busy)
    assert len(engine_processes(private_folder)) > 2
    assert list(results.iterdir())
    if how == "cancel":
        user.click(user.dock.cancel_button)
        user.wait()
        assert user.messages() == ["Cancelado."]
    else:
        user.dock.hide()  # seen, it would start the engine again
        user.restart_plugin("pt_BR")
    warm = int(how == "cancel")  # the process that answers clicks stays until the plugin is unloaded
    user.wait_until(lambda: len(engine_processes(private_folder)) == warm, seconds=5)
    assert list(results.iterdir()) == []
    assert len(list(Path(tempfile.gettempdir()).glob("bdgdflow*"))) == warm
    assert QgsProject.instance().count() == 1  # the feeders, and no result


def test_an_engine_failure_is_a_sentence_in_the_message_bar(user, tmp_path, results):
    broken = tmp_path / "baixado pela metade.zip"
    broken.write_bytes(b"PK\x03\x04 and no more")
    user.open_bdgd(broken)
    (sentence,) = user.messages()
    assert broken.name in sentence and "Traceback" not in sentence

    user.open_bdgd(TOWN)
    for typed, complaint in (("<i>muito</i>", 'não aceita "<i>muito</i>"'), ("1.500", "1.5 ou 1500")):
        user.type(user.dock.study.form.editors["source.fault_3ph_mva"], typed)
        user.run("faults")
        assert any(complaint in unescape(text) and "<i>" not in text for text in user.messages())
    with user.answering(TOWN):
        user.dock.results.open_button.click()
    user.wait()
    assert any("não é um resultado" in text for text in user.messages())
    assert list(results.iterdir()) == []


def test_feeders_are_found_by_search_and_by_selection_on_the_map(town):
    feeders = town.dock.study.feeders
    feeders.tick(())
    town.type(feeders.search, "RURÁL bairro")
    town.click(feeders.all_button)
    assert feeders.ticked() == ["VEX02"]

    for table, condition in (("SSDMT", "CTMT = 'VEX01'"), ("CTMT", "COD_ID = 'VEX01'")):
        layer = QgsProject.instance().addMapLayer(QgsVectorLayer(f"{TOWN}|layername={table}", "rede", "ogr"))
        layer.selectByExpression(condition)
        feeders.tick(["VEX02"])
        town.click(feeders.map_button)
        assert feeders.ticked() == ["VEX01"]
        layer.removeSelection()


def test_settings_are_saved_loaded_and_used(town, results):
    study, path = town.dock.study, results / "configuração.toml"
    town.type(study.form.editors["source.fault_3ph_mva"], "123,5")

    def set_power_factor(dialog):
        town.type(dialog.search, "FATOR de potencia indutivo")
        assert [key for key, row in dialog.form.rows.items() if row.isVisible()] == ["load.power_factor"]
        town.type(dialog.form.editors["load.power_factor"], "0,85")
        dialog.findChild(QDialogButtonBox).accepted.emit()

    for answer, button in ((set_power_factor, study.all_button), (path, study.save_button)):
        with town.answering(answer):
            town.click(button)
        town.wait()
    saved = tomllib.loads(path.read_text(encoding="utf-8"))
    assert (saved["source"], saved["load"]) == ({"fault_3ph_mva": 123.5}, {"power_factor": 0.85})

    town.click(study.reset_button)
    assert study.form.editors["source.fault_3ph_mva"].text() == ""
    with town.answering(path):
        town.click(study.load_button)
    town.wait()
    assert study.form.editors["source.fault_3ph_mva"].text() == "123,5"
    assert "load.power_factor" in study.other_settings.toolTip()
    town.run("faults")
    assert town.result.stored.recipe.settings == {"source.fault_3ph_mva": 123.5, "load.power_factor": 0.85}
    assert "estimado" not in town.dock.problems.summary.text()


def test_a_click_on_a_problem_zooms_there(town):
    town.type(town.dock.study.form.editors["load.scale"], "1,4")
    town.run("flow")
    tab = town.dock.problems
    town.dock.bring_up(tab)
    stored = sorted(town.result.layer("problems").getFeatures(), key=lambda problem: problem["rank"])
    assert listed_problems(town) == [problem["message"] for problem in stored]
    for topic in {problem["topic"] for problem in stored}:
        first = next(problem for problem in stored if problem["topic"] == topic)
        town.choose(tab.topics, topic)
        town.click_row(tab.problems, 0)
        assert town.result.view == first["view"]
        assert town.dock.explorer.highlight.bands[-1].asGeometry().distance(first.geometry()) < 1e-9
        assert town.canvas.extent().contains(first.geometry().asPoint())


def test_an_older_result_is_listed_once_an_older_environment_is_repaired(town, results, private_folder):
    town.run("flow")
    expected = listed_problems(town), town.dock.problems.summary.text()
    older = as_format_1(town.result.stored.path, results / "antigo.gpkg")
    town.start_afresh()
    subprocess.run([private_folder / "bin/python", "-m", "pip", "uninstall", "-qy", "openpyxl"], check=True)
    town.restart_plugin("pt_BR")
    town.start_afresh()
    tab, banner = town.dock.problems, town.dock.banner
    town.open_result(older)
    assert "lines" in town.result.drawn_layers() and "instale as bibliotecas" in tab.detail.text()
    assert banner.install_button.text() == "Reparar…" and "openpyxl" in banner.text.text()
    with town.answering(QMessageBox.StandardButton.Yes):
        town.click(banner.install_button)
    town.wait()
    assert (listed_problems(town), tab.summary.text()) == expected
    assert town.messages() == [] and not banner.isVisible()


def test_a_check_shows_findings_and_a_failed_feeder_leads_the_problems(town):
    town.click(town.dock.check_button)
    town.wait()
    assert town.result.view == "findings"
    town.dock.bring_up(town.dock.problems)
    town.click_row(town.dock.problems.problems, 0)
    assert town.dock.explorer.highlight.bands

    town.type(town.dock.study.form.editors["load.scale"], "500")
    town.dock.study.feeders.tick(["VEX02"])
    town.run("flow")
    assert town.result.stored.feeders[0]["message"] in listed_problems(town)[0]
    town.dock.bring_up(town.dock.problems)
    town.click_row(town.dock.problems.problems, 0)

    town.dock.study.set_settings({})
    town.click(town.dock.problems.repeat_button)
    assert town.dock.study.form.editors["load.scale"].text() == "500"


def test_a_chosen_python_that_cannot_run_the_engine_is_named(user):
    user.dock.banner.use_python(Path(sys.prefix, "bin/python3"))
    user.wait()
    (warning,) = user.messages()
    user.dock.banner.use_python(None)
    assert "bin/python3 não tem geopandas" in warning


def test_a_switch_opened_on_the_map_cuts_off_its_branch_and_changes_no_other_result(town, results):
    town.run("flow")
    before = town.result
    devices = before.layer("devices")
    switch = features(devices, "kind = 'fuse' AND closed AND energized")[0]
    (far_bus,) = features(
        before.layer("buses"), f"feeder = '{switch['feeder']}' AND number = {switch['node']}"
    )
    town.look_at(devices, switch)
    town.press(town.toolbar.what_if)
    town.wait()
    page = town.dock.questions.what_if
    for count in (1, 0, 1):  # a second click undoes the first
        town.click_map(devices, switch, choosing=switch["cod_id"])
        assert page.plan.topLevelItemCount() == count
    for button in (page.compare_button, page.after_button):
        town.click(button)
        town.wait()
    assert town.dock.study.form.values == {}

    is_dead = f"feeder = '{switch['feeder']}' AND NOT energized"
    dead = [len(features(result.layer("buses"), is_dead)) for result in (before, town.result)]
    assert dead[1] - dead[0] == far_bus["subtree_end"] - far_bus["number"]
    assert switch["cod_id"] in town.dock.problems.summary.text()
    assert before.drawn_layers() == []
    town.dock.problems.repeat_button.click()
    town.wait()
    assert town.dock.study.form.values == {"switches.open": [switch["cod_id"]]}
    town.click(town.dock.check_button)
    town.wait()
    assert town.result.stored.recipe.settings == {} and "verificacao" in town.result.stored.path.name
    town.choose(town.dock.results.results, str(before.stored.path))
    assert "lines" in before.drawn_layers()

    saved = results / "projeto.qgz"
    assert QgsProject.instance().write(str(saved))
    town.start_afresh()
    assert town.result is None
    assert QgsProject.instance().read(str(saved))
    town.wait()
    assert town.dock.results.results.count() == 4
    assert town.result.stored.path == before.stored.path

    town.start_afresh()
    with town.answering(before.stored.path):
        town.dock.results.open_button.click()
    town.wait()
    assert town.result.view == "voltage"


def test_odd_feeder_names_stay_text_in_layers_map_tips_report_and_xlsx(
    user, oddly_named_town, results, browser
):
    user.open_bdgd(oddly_named_town)
    user.run(*DEFAULT_STUDIES)
    lines = user.result.layer("lines")
    assert lines.uniqueValues(lines.fields().indexOf("feeder")) == {MARKUP, "=1+1"}
    for name in (MARKUP, "=1+1"):
        context = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(lines))
        context.setFeature(features(lines, f"energized AND feeder = {QgsExpression.quotedString(name)}")[0])
        tip = QTextDocument()
        tip.setHtml(QgsExpression.replaceExpressionText(lines.mapTipTemplate(), context))
        assert name in tip.toPlainText() and "(pu)" in tip.toPlainText()

    assert user.locate(MARKUP[:8]) == f"Unidade consumidora {MARKUP}"
    details = user.dock.details
    assert details.subject.feeder == MARKUP and not details.picture.pixmap.isNull()
    assert MARKUP in details.heading.text() and details.heading.textFormat() == Qt.TextFormat.PlainText
    assert user.locate("=1+") == "Unidade consumidora =1+1" and "=1+1\n" in details.heading.text()
    user.enter(user.dock.results.finder, "TR001")
    tip.setHtml(details.figures.text())
    assert MARKUP in tip.toPlainText()
    sheet = sys.modules[f"{PLUGIN}.print_layout"].FieldSheet(user.canvas, user.result, "feeders")
    printed = subprocess.check_output(["pdftotext", sheet.save(results / "atlas.pdf"), "-"], text=True)
    assert f"Alimentador {MARKUP}." in printed

    with user.answering(results / "relatório"):
        user.press(user.toolbar.report)
    user.wait()
    with user.answering(results / "tabelas"):
        user.dock.problems.xlsx_button.click()
    user.wait()
    assert browser.opened == [results / "relatório.html", results / "tabelas.xlsx"], user.messages()
    report = browser.opened[0].read_text(encoding="utf-8")
    assert "<b>x</b>" not in report and MARKUP in unescape(report)
    with ZipFile(browser.opened[1]) as workbook:
        cells = "".join(workbook.read(name).decode() for name in workbook.namelist())
    assert "=1+1" in cells and "<f>" not in cells and "<b>x</b>" not in cells


def test_a_processing_run_arrives_in_the_dock_with_every_studys_views_and_charts(user, results):
    processing.run("bdgdflow:demo", {"OUTPUT": str(results / "demo.gpkg")})
    user.wait()
    assert {"year_compliance", "capacitors", "no_trip_chance"} <= user.result.stored.views.keys()
    for view in user.result.stored.views:
        user.dock.results.show_view(view)
        assert user.dock.results.views.currentText() == user.result.stored.views[view]
        assert "lines" in user.result.drawn_layers()
    user.choose(user.dock.results.views, "voltage")
    user.dock.bring_up(user.dock.details)
    user.wait()
    for chart in ("daily_curves", "fault_distribution"):
        user.choose(user.dock.details.charts, chart)
        assert not user.dock.details.picture.pixmap.isNull()
    with user.answering(results / "gráfico.png"):
        user.click(user.dock.details.save_button)
    user.wait()
    assert QPixmap(str(results / "gráfico.png")).width() > user.dock.details.picture.pixmap.width()


def test_in_english_the_dock_the_legend_and_the_findings_are_english(user):
    user.restart_plugin("en_GB")
    try:
        user.open_bdgd(TOWN)
        user.run("flow")
        assert user.dock.run_button.text() == "Run"
        assert user.dock.study.studies["flow"].text() == "Load flow"
        assert user.dock.results.views.currentText() == "Voltage"
        assert any(
            "PRODIST band" in item.label()
            for item in user.result.layer("lines").renderer().legendSymbolItems()
        )
        assert any(" the " in finding["message"] for finding in user.result.layer("findings").getFeatures())
    finally:
        user.restart_plugin("pt_BR")


def test_unloading_leaves_nothing_behind(town):
    def rubber_bands():
        return sum(isinstance(item, QgsRubberBand) for item in town.canvas.scene().items())

    town.run("flow")
    bands_before = rubber_bands()
    town.locate("TR030")
    assert rubber_bands() > bands_before

    assert utils.unloadPlugin(PLUGIN)
    try:
        QgsProject.instance().clear()
        town.wait_until(lambda: True)
        assert not [each for each in town.window.findChildren(QWidget) if PLUGIN in type(each).__module__]
        assert not [
            action
            for menu in town.window.findChildren(QMenu)
            for action in menu.actions()
            if "bdgdflow" in action.text()
        ]
        assert QgsApplication.processingRegistry().providerById("bdgdflow") is None
        assert PLUGIN not in type(town.canvas.mapTool()).__module__
        assert rubber_bands() <= bands_before
        assert "bdgdflow" not in [each.name() for each in town.locator_bar.locator().filters()]
        assert not [name for name in sys.modules if name.startswith(PLUGIN)]
    finally:
        utils.loadPlugin(PLUGIN)
        utils.startPlugin(PLUGIN)
