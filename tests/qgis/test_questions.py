"""On Mux, from a loaded result, each question is answered in five actions or fewer."""

import subprocess
from zipfile import ZipFile

import pytest
from osgeo import ogr
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtWidgets import QScrollArea

from tests.qgis.user import SMALL_WINDOW, TOWN, features, rows_of


def number(text):
    return float(text.split()[0].replace(".", "").replace(",", "."))


def test_a_consumer_complains_of_low_voltage(mux):
    (consumer,) = features(mux.result.layer("consumers"), "pac = 'UC1959'")
    mux.enter(mux.ask(mux.dock.questions.consumer).finder, "uc1959")
    card = mux.dock.details
    assert mux.actions <= 5 and card.isVisible() and not card.picture.pixmap.isNull()
    assert mux.canvas.extent().contains(consumer.geometry().asPoint()) and mux.canvas.scale() < 3000
    verdict, volts = card.heading.text().splitlines()[1].split(": chega a ")
    # Its worst hour can only be as bad as the feeder's peak, or a little worse.
    assert verdict == "Tensão precária" and -0.06 < consumer["v_min_v"] - number(volts) < 5
    assert "202 a 231 V" in card.note.text() and consumer["transformer"] in card.note.text()


@pytest.mark.parametrize(
    ("power", "kind", "kw"), [("75,0 kW", "solar_button", 75), ("300", "load_button", 276)]
)
def test_can_it_connect_here(mux, results, browser, power, kind, kw):
    transformers = mux.result.layer("transformers")
    (unit,) = features(transformers, "cod_id = '1_120'")  # it has no plant yet
    (trunk,) = features(mux.result.layer("lines"), "cod_id = '2202' AND level = 'MV'")
    mux.look_at(transformers, unit, scale=1000)
    page = mux.ask(mux.dock.questions.connection)
    mux.click_map(transformers, unit)
    mux.type(page.power, power)
    mux.click(getattr(page, kind))
    mux.wait(seconds=600)
    assert mux.actions <= 5 and page.verdict.isVisible()
    (request,) = mux.result.stored.rows("SELECT * FROM requests")
    assert request["kw"] == pytest.approx(kw) and request["distance_m"] < 2
    assert request["message"] == page.verdict.text()
    assert request["verdict"] == "fails"
    assert f"{request['largest_kw']:.1f} kW".replace(".", ",") in page.verdict.text()
    if kind == "load_button":
        # The trunk is all but full. Other loads give way as the voltage sags, so a little more fits.
        spare_kw = (trunk["rating_a"] - trunk["i_max_a"]) * 3**0.5 * 13.8 * trunk["v_min_pu"] * 0.92
        assert (request["level"], request["element"]) == ("MV", "2202")
        assert "na MT" in page.options.text() and "300,0 kVA" in page.options.text()
        assert spare_kw < request["largest_kw"] < 2 * spare_kw < kw
        return
    # At noon the circuit draws less than at the peak, and any more sun reverses the flow.
    assert request["transformer"] == "1_120" and 0 < request["largest_kw"] < unit["p_kw"] < kw
    with mux.answering(results / "parecer.html"):
        mux.click(page.report_button)
    mux.wait()
    assert "1_120" in browser.opened[0].read_text(encoding="utf-8")
    mux.click(page.again_button)
    mux.wait()
    assert "Transformador 1_120" in page.where.text()  # a smaller plant needs no new click


def test_what_to_fix_before_filing(mux, mux_path, results, browser):
    page = mux.ask(mux.dock.questions.work_list)
    listed = rows_of(page.rules)
    assert [row[2] for row in listed] == sorted((row[2] for row in listed), reverse=True)  # ANEEL's first
    rule = page.rules.topLevelItem(next(place for place, row in enumerate(listed) if "30 m" in row[0]))
    mux.click_row(page.rules, rule)
    mux.click_row(page.rules, rule.child(0))
    with mux.answering(results / "correções.xlsx"):
        mux.click(page.xlsx_button)
    mux.wait(seconds=600)
    assert mux.actions <= 5 and mux.result.view == "findings"
    drops = features(QgsVectorLayer(f"/vsizip/{mux_path}|layername=RAMLIG"), "COMP > 30")
    assert number(rule.text(1)) == rule.childCount() == len(drops) == 54 and rule.text(2) == "sim"
    with ZipFile(browser.opened[0]) as workbook:
        cells = "".join(workbook.read(name).decode() for name in workbook.namelist())
    assert all(f">{drop['COD_ID']}<" in cells for drop in drops)


def test_which_transformers_to_replace(mux):
    page = mux.ask(mux.dock.questions.replacement)
    mux.click(page.run_button)
    mux.wait(seconds=600)
    listed = rows_of(page.plan)
    place, (_, name, peak, action) = next(each for each in enumerate(listed) if each[1][3].endswith(" kVA"))
    mux.click_row(page.plan, place)
    assert mux.actions <= 5 and mux.result.view == "transformer_plan"
    assert [row[0] for row in listed[:10]] == [str(rank) for rank in range(1, 11)]
    (unit,) = features(mux.result.layer("transformers"), f"cod_id = '{name}'")
    assert number(peak) == pytest.approx(unit["year_loading_pct"], abs=0.5) and number(peak) > 100
    old, new = map(number, action.split("→"))
    assert old == unit["rating_kva"] and new == unit["recommended_kva"] >= unit["year_peak_kva"] * 1.03**5
    assert name in page.detail.text() and ["1_167", "241 %"] in [row[1:3] for row in listed]
    assert mux.canvas.extent().contains(unit.geometry().asPoint())
    labels = mux.canvas.labelingResults().labelsWithinRect(mux.canvas.extent())
    assert [label.labelText for label in labels].count(name) == 1
    legend = [node.isVisible() for node in QgsProject.instance().layerTreeRoot().children()[0].children()]
    assert legend == sorted(legend, reverse=True)  # what is drawn stands above what is off

    name, count = mux.result.stored.rows("SELECT transformer, count(*) FROM phase_moves GROUP BY 1")[0]
    item = page.plan.topLevelItem([row[1] for row in listed].index(name))
    mux.click_row(page.plan, item)
    assert sum(item.child(row).text(0).startswith("Passar") for row in range(item.childCount())) == count


def test_opening_a_switch_shows_the_dead_load_first(mux):
    base, devices = mux.result, mux.result.layer("devices")
    (switch,) = features(devices, "cod_id = '1CS_92'")
    (far,) = features(base.layer("buses"), f"feeder = '{switch['feeder']}' AND number = {switch['node']}")
    beyond = f"feeder = '{switch['feeder']}' AND node >= {far['number']} AND node < {far['subtree_end']}"
    mux.look_at(devices, switch, scale=8000)
    extent = mux.canvas.extent()
    page = mux.ask(mux.dock.questions.what_if)
    mux.click_map(devices, switch, choosing="1CS_92")
    mux.click(page.compare_button)
    mux.wait(seconds=600)
    assert mux.actions <= 5 and mux.canvas.extent() == extent
    assert number(page.answer.verdict.text()) == len(features(base.layer("consumers"), beyond)) > 0
    assert (
        mux.result.view == "supply_change" and "antes-depois_e-se_abre-1CS_92" in mux.result.stored.path.name
    )


def test_a_transfer_moves_the_load(mux):
    head_kw = {row["feeder"]: row["head_kw"] for row in mux.result.stored.feeders}
    page = mux.ask(mux.dock.questions.what_if)
    for name in ("1CS_92", "1CS_73"):
        mux.enter(page.finder, name)
    mux.click(page.compare_button)
    mux.wait(seconds=600)
    assert mux.actions <= 5 and page.answer.verdict.text().startswith(
        "Não execute a manobra como planejada: 1CF_30"
    )
    assert "Ninguém fica sem fornecimento.\n690 unidades consumidoras" in page.answer.remarks.text()
    shown = {row[0].split(":")[0]: row[1:] for row in rows_of(page.answer.figures) if "Saída" in row[0]}
    assert {name: number(before) for name, (before, _) in shown.items()} == pytest.approx(head_kw, abs=0.5)
    gave, took = sorted(number(after) - number(before) for before, after in shown.values())
    assert gave < 0 and took == pytest.approx(-gave, rel=0.25)


def test_send_it_to_the_field_crew(mux, results, browser):
    transformers = mux.result.layer("transformers")
    (unit,) = features(transformers, "cod_id = '1_167'")
    codes = [each["cod_id"][:12] for each in features(mux.result.layer("consumers"), "transformer = '1_167'")]
    mux.look_at(transformers, unit, scale=2000)
    page = mux.ask(mux.dock.questions.field)
    for button, name in ((page.kmz_button, "campo.kmz"), (page.pdf_button, "campo.pdf")):
        with mux.answering(results / name):
            mux.click(button)
        mux.wait()
    assert mux.actions <= 5 and browser.opened == [results / "campo.pdf"]
    kmz = ogr.Open(str(results / "campo.kmz"))
    names = {placemark["Name"] for layer in kmz for placemark in layer}
    assert {each["cod_id"] for each in transformers.getFeatures()} <= names
    with ZipFile(results / "campo.kmz") as archive:
        assert not any(code in archive.read("doc.kml").decode() for code in codes)

    def printed(name):
        return subprocess.check_output(["pdftotext", results / name, "-"], text=True)

    text = printed("campo.pdf")
    assert all(part in text for part in ("1_167", "Adequada", "Escala 1:")) and not any(
        map(text.count, codes)
    )
    assert number(text.partition("Escala 1:")[2]) in (1500, 2000, 2500, 3000)
    page.consumer_ids.setChecked(True)
    with mux.answering(results / "com códigos.pdf"):
        mux.click(page.pdf_button)
    page.consumer_ids.setChecked(False)
    assert any(map(printed("com códigos.pdf").count, codes))
    mux.canvas.setExtent(transformers.extent())
    with mux.answering(results / "tudo.pdf"):
        mux.click(page.pdf_button)
    assert "1_167" not in printed("tudo.pdf") and "Aproxime" in printed("tudo.pdf")


def test_a_tip_and_a_click_pick_the_transformer_and_not_what_is_beneath(mux):
    mux.choose(mux.dock.results.views, "loading")
    transformers = mux.result.layer("transformers")
    (unit,) = features(transformers, "cod_id = '1_167'")
    loading = f"{unit['loading_pct']:.0f}"
    mux.look_at(transformers, unit, scale=8000)
    tip = mux.hover(transformers, unit)
    assert tip.startswith("Transformador Código 1_167") and loading in tip and unit["loading_pct"] > 200

    mux.choose(mux.dock.results.views, "voltage")
    mux.look_at(transformers, unit, scale=1000)
    choices = mux.inspect(transformers, unit, choosing="Transformador 1_167")
    assert any(title.endswith("(MT)") for title in choices) and any(
        title.endswith("(BT)") for title in choices
    )
    assert mux.dock.details.subject.bus == unit["pac_2"] and loading in mux.dock.details.figures.text()
    picture = mux.dock.details.picture
    assert picture.visibleRegion().boundingRect().height() == picture.height() > 250
    labels = mux.canvas.labelingResults().labelsWithinRect(mux.canvas.extent())
    assert "1_167" in [label.labelText for label in labels]


def test_the_locator_finds_a_switch_a_pole_and_coordinates(mux):
    assert mux.locate("1cs_92") == "Chave 1CS_92" == mux.dock.details.subject.title
    for text, title, place in (
        ("-28,08; -52,01", "Coordenadas -28,080000; -52,010000", (-52.01, -28.08)),
        ("8533", "Poste 8533", None),
    ):
        if place:
            assert mux.locate(text) == title
        else:
            finder, source = mux.dock.results.finder, mux.result.stored.recipe.source
            finder.setText(text)
            finder.textEdited.emit(text)
            mux.wait()
            finder.offers.popup().hide()
            finder.chosen.emit(next(hit for hit in finder.hits if hit.title == title))
            mux.wait()
            poles = QgsVectorLayer(f"/vsizip/{source}|layername=PONNOT")
            place = tuple(features(poles, f"COD_ID = '{text}'")[0].geometry().asPoint())
        assert tuple(mux.canvas.center()) == pytest.approx(place, abs=1e-6)


def test_a_layer_added_after_a_run_stays_out_of_the_results_group(mux):
    mux.iface.setActiveLayer(mux.result.layer("lines"))
    layer = mux.iface.addVectorLayer(f"{TOWN}|layername=SSDMT", "rede", "ogr")
    mux.wait()
    root = QgsProject.instance().layerTreeRoot()
    assert root.findLayer(layer.id()).parent() == root and len(root.children()) == 2


def test_on_a_small_screen_nothing_is_below_the_fold(mux):
    dock = mux.dock
    mux.window.resizeDocks([dock], [440], 1)
    dock.bring_up(dock.study_page)
    dock.study.set_settings({"load.power_factor": 0.9})
    mux.wait()
    scroll = dock.study_page.findChild(QScrollArea)
    assert (scroll.verticalScrollBar().maximum(), scroll.horizontalScrollBar().maximum()) == (0, 0)
    dock.bring_up(dock.questions)
    mux.wait()
    for button in dock.questions.buttons.values():
        assert button.visibleRegion().boundingRect().height() >= button.sizeHint().height()
    assert mux.window.height() == SMALL_WINDOW[1]
