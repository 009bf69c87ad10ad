"""Works drawn on the map, without a PAC being typed."""

import os
import shutil
import subprocess

import pytest
from osgeo import gdal
from qgis.core import QgsPointXY, QgsProject, QgsRasterLayer, QgsVectorLayer

from tests.qgis.drawing import draw, look_at, middle, pole
from tests.qgis.user import ROOT, SMALL_WINDOW, TOWN, features, rows_of

OF_QGIS = ("PYTHON", "GDAL", "PROJ_")


@pytest.fixture
def eflul_path():
    path = next(ROOT.parent.glob("shared/bdgd/Eflul_*.gdb.zip"), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs EFLUL's BDGD in ../shared/bdgd")
    return path


def command_line(*arguments):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(OF_QGIS)}
    python = os.environ.get("PROJECT_PYTHON", ROOT / ".venv/bin/python")  # the plugin's has no typer
    subprocess.run(
        [python, "-m", "bdgdflow", *arguments], cwd=ROOT, env=environment, check=True, capture_output=True
    )


def test_drawn_works_give_the_figures_of_the_command_line(user, eflul_path, tmp_path):
    run = ["run", eflul_path, "--feeder", "003", "--jobs", "1", "--studies"]
    command_line(*run, "flow", "-o", tmp_path / "base.gpkg")
    user.open_result(tmp_path / "base.gpkg")
    user.press(user.toolbar.draw)
    tab = user.dock.scenarios

    start = pole(user, "S01B01A04P0000010783")
    farm = QgsPointXY(start.x() + 0.0012, start.y() + 0.0006)
    look_at(user, start, scale=2500)
    assert draw(user, "mv_span", start, farm, value="2 CAA", load_kw="150") <= 5
    span = middle(user, "lines", "1407512")
    look_at(user, span, scale=1000)
    assert draw(user, "new_regulator", span, value="1,02") <= 5
    ends = pole(user, "S01B01A04BT145009652"), pole(user, "S01B01A04BT145003535")
    look_at(user, *ends, scale=1500)
    assert draw(user, "lv_conductor", *ends, value="70 mm² multiplex") <= 5
    assert tab.current.rows()[-1]["pac"] == "S01B01A04BT145009652"  # though another span passes over it
    assert draw(user, "lv_plant", ends[1]) <= 5 and len(rows_of(tab.edits)) == 5
    user.click(tab.undo_button)
    user.wait()

    listed = rows_of(tab.edits)
    assert [row[1].split(",")[0] for row in listed] == [
        "Rede nova",
        "Nova carga",
        "Novo regulador",
        "Recondutorar com 70 mm² multiplex",
    ]
    assert all(row[2].startswith("R$") for row in listed) and tab.verdict.text().startswith("Regulariza")
    assert (user.window.width(), user.window.height()) == SMALL_WINDOW and user.messages() == []
    shown, path = tab.answer["figures"], tab.current.path

    # Saving the project saves the scenario. A raster once left the dock empty on reopening.
    gdal.GetDriverByName("GTiff").Create(str(tmp_path / "image.tif"), 2, 2).SetGeoTransform(
        (-49, 1, 0, -28, 0, -1)
    )
    project = QgsProject.instance()
    project.addMapLayer(QgsRasterLayer(str(tmp_path / "image.tif"), "image"))
    tab.current.layer.setName("Sítio d'Água")
    project.write(str(tmp_path / "project.qgz"))
    project.clear()
    user.wait()
    project.read(str(tmp_path / "project.qgz"))
    user.wait()
    assert user.result and tab.names.currentText() == "Sítio d'Água" and rows_of(tab.edits) == listed

    command_line(*run, "flow,year", "--edits", path, "-o", tmp_path / "edited.gpkg")
    feeders, consumers = (
        QgsVectorLayer(f"{tmp_path / 'edited.gpkg'}|layername={name}") for name in ("feeders", "consumers")
    )
    (feeder,) = feeders.getFeatures()
    assert shown["loss"][1] == pytest.approx(feeder["loss_mwh"], rel=1e-9) != shown["loss"][0]
    assert shown["v_min_pu"][1] == pytest.approx(feeder["year_v_min_pu"], rel=1e-9)
    assert shown["poor_count"][1] == len(features(consumers, "compliance IN ('over_drp', 'over_drc')"))

    user.open_result(tmp_path / "edited.gpkg")
    user.dock.problems.repeat_button.click()
    user.wait()
    assert user.dock.study.with_edits.isVisible() and user.dock.study.with_edits.isChecked()
    user.dock.bring_up(tab)
    user.click(tab.compare_button)
    user.wait()
    page = user.dock.questions.comparison
    assert (page.before.currentText(), page.after.currentText()) == ("base", "edited")
    user.click(page.compare_button)
    user.wait()
    assert page.answer.isVisible() and "003: Saída (kW)" in [row[0] for row in rows_of(page.answer.figures)]


def test_the_plan_opens_as_a_scenario_and_the_tools_make_edits_that_fit(user, tmp_path):
    source = shutil.copy(TOWN, tmp_path)
    user.open_bdgd(source)
    user.dock.study.feeders.tick({"VEX02"})
    user.run("flow")
    tab, plan = user.dock.scenarios, user.ask(user.dock.questions.plan)
    user.click(plan.run_button)
    user.wait()
    user.click_row(plan.works, 0)
    user.click(plan.scenario_button)
    user.wait()
    assert tab.verdict.text().endswith(f"por cerca de {rows_of(plan.works)[0][1]}.")
    assert tab.answer["figures"]["poor_count"][1] == tab.answer["figures"]["overload_count"][1] == 0
    with user.answering(lambda dialog: dialog.accept()):
        tab.new_action.trigger()

    trunk = pole(user, "VEX02_MT329")
    farm, barn = (QgsPointXY(trunk.x() + east, trunk.y() + 0.0007) for east in (0.0009, 0.0015))
    unit, switch = middle(user, "transformers", "TR030"), middle(user, "devices", "CH038")
    span = middle(user, "lines", "SM198")

    def add(tool, *points):
        look_at(user, *points, scale=2000)
        draw(user, tool, *points)
        assert tab.answer, f"{tool}: {tab.remarks.text()}"
        return len(rows_of(tab.edits))

    add("mv_span", trunk, farm)
    add("new_transformer", farm)
    add("lv_span", farm, barn)
    add("lv_load", barn)
    add("mv_plant", farm)
    add("new_capacitor", trunk)
    assert (add("new_switch", span), add("tap", unit), add("tap", unit)) == (7, 8, 8)
    assert add("throw", switch) == 9 and "sem fornecimento" in tab.verdict.text()
    assert add("throw", switch) == 8 and tab.answer["warnings"] == []

    filed = QgsProject.instance().addMapLayer(QgsVectorLayer(f"{source}|layername=SSDMT", "SSDMT"))
    filed.startEditing()
    filed.deleteFeature(1)
    user.click(tab.undo_button)
    user.wait()
    assert "alterações não gravadas (SSDMT)" in tab.remarks.text()
    filed.rollBack()
    tab.current.save()


def test_a_scenario_runs_on_its_own_feeder_and_its_answers_name_the_case(town):
    user, tab = town, town.dock.scenarios
    user.dock.study.feeders.tick({"VEX02"})
    user.run("flow")
    user.press(user.toolbar.draw)
    unit = middle(user, "transformers", "TR030")
    look_at(user, unit, scale=2000)
    draw(user, "transformer", unit)
    QgsProject.instance().setDirty(False)
    tab.years.setValue(2)
    assert QgsProject.instance().isDirty()

    user.dock.study.feeders.tick({"VEX01"})
    user.run("losses")
    user.dock.bring_up(tab)
    user.wait()
    user.click(tab.run_button)
    user.wait()
    assert user.result.stored.is_edited and set(user.result.stored.recipe.feeders) == {"VEX01", "VEX02"}
    user.dock.bring_up(user.dock.questions)
    note = user.ask(user.dock.questions.losses).note.text()
    assert note.startswith("Este é um caso editado") and "2 anos após" in note
