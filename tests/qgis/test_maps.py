"""The map before any study, the user's own styles, and what is printed."""

import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import processing
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDistanceArea,
    QgsExpression,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from tests.qgis.user import LEFT, PLUGIN, TOWN, features


def printed(path, page=1):
    pages = ["-f", str(page), "-l", str(page)]
    return " ".join(subprocess.check_output(["pdftotext", *pages, path, "-"], text=True).split())


@pytest.fixture(scope="module")
def plan(installed, tmp_path_factory):
    """The answer of the algorithm, which has left its map open."""
    installed.start_afresh()
    output = tmp_path_factory.mktemp("plano") / "plano.gpkg"
    asked = {"SOURCE": str(TOWN), "FEEDERS": "VEX02", "OVERRIDES": "works.horizon_years=1", "JOBS": 1}
    answer = processing.run("bdgdflow:works", {**asked, "OUTPUT": str(output)})
    installed.wait()
    assert installed.result.view == "works_by_year"
    assert QgsVectorLayer(answer["WORKS_BY_YEAR_LAYER"]).featureCount() > 0
    return Path(answer["OUTPUT"])


@pytest.fixture
def planned(plan, user):
    user.open_result(plan)
    return user


def test_an_opened_bdgd_is_drawn_and_a_click_chooses_a_feeder(town):
    (layer,) = QgsProject.instance().mapLayers().values()
    assert town.canvas.extent().contains(
        town.canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
    )
    units = QgsVectorLayer(f"{TOWN}|layername=UNTRMT")
    for feeder, key, ticked in (
        ("VEX02", Qt.KeyboardModifier.NoModifier, ["VEX02"]),
        ("VEX01", Qt.KeyboardModifier.ControlModifier, ["VEX01", "VEX02"]),
        ("VEX01", Qt.KeyboardModifier.NoModifier, ["VEX01"]),
    ):
        unit = features(units, f"CTMT = '{feeder}'")[-1]
        QTest.mouseClick(town.canvas.viewport(), LEFT, key, town.pixel_of(units, unit))
        assert town.dock.study.feeders.ticked() == ticked


def test_losses_and_a_comparison_arrive_on_the_map_from_processing(plan, user, results):
    asked = {"SOURCE": str(TOWN), "FEEDERS": "VEX02", "JOBS": 1, "OUTPUT": str(results / "perdas.gpkg")}
    answer = processing.run("bdgdflow:losses", asked)
    user.wait()
    assert user.result.view == "loss_places"
    assert QgsVectorLayer(answer["LOSS_STATEMENT_LAYER"]).featureCount() > 0
    compared = {"BEFORE": str(plan), "AFTER": answer["OUTPUT"], "OUTPUT": str(results / "c.gpkg")}
    processing.run("bdgdflow:compare", compared)
    user.wait()
    assert user.result.stored.is_comparison


def test_the_users_styling_of_a_view_outlives_other_views_and_the_project(planned, results):
    def first_class():
        return next(
            rule for rule in planned.result.layer("lines").renderer().rootRule().children() if rule.symbol()
        )

    first_class().setLabel("minha classe")
    planned.dock.results.show_view("phases")
    assert first_class().label() == "ABC"
    assert QgsProject.instance().write(str(results / "projeto.qgz"))
    planned.start_afresh()
    assert QgsProject.instance().read(str(results / "projeto.qgz"))
    planned.wait()
    planned.dock.results.show_view("voltage")
    assert first_class().label() == "minha classe"


def test_a_click_tells_the_consumers_of_a_pole_apart(planned):
    planned.dock.results.show_view("consumers")
    layer, picking = planned.result.layer("consumers"), sys.modules[f"{PLUGIN}.picking"]
    units = features(layer, "v_min_v > 0")[:20]
    things = [picking.Thing(layer, unit) for unit in units]
    picking.choose(planned.canvas, planned.canvas.center(), things, print)
    menu = QApplication.activePopupWidget()
    *first, others = menu.actions()
    offered = [action.text() for action in first + others.menu().actions()]
    menu.close()
    largest = max(units, key=lambda unit: unit["energy_kwh"])
    assert len(offered) == 20 and largest["cod_id"] in offered[0]
    assert (
        f"{largest['phases']}; {largest['energy_kwh'] / 12:,.0f} kWh por mês".replace(",", ".") in offered[0]
    )


def test_the_sheet_has_ratings_and_works_and_a_true_scale_in_web_mercator(planned, results):
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    works = planned.result.layer("works")
    (work,) = features(works, "rank = 1")
    planned.look_at(works, work, scale=3000)
    sheet = sys.modules[f"{PLUGIN}.print_layout"].FieldSheet(planned.canvas, planned.result)
    ground, extent = QgsDistanceArea(), sheet.map.extent()
    ground.setSourceCrs(sheet.map.crs(), QgsProject.instance().transformContext())
    ground.setEllipsoid("GRS80")
    width_m = ground.measureLine(
        *(QgsPointXY(x, extent.center().y()) for x in (extent.xMinimum(), extent.xMaximum()))
    )
    assert 1000 * width_m / sheet.map.rect().width() == pytest.approx(sheet.map.scale(), rel=0.002)
    path = sheet.save(results / "campo.pdf")
    hour = planned.result.stored.feeders[0]["solved_hour"]
    assert all(part in printed(path) for part in (" kVA", "MT ", hour))
    assert f"1. {work['message'][:30]}" in printed(path, 2)


def test_a_work_is_printed_and_the_atlas_of_all_is_left_in_the_editor(planned, results, browser):
    field = sys.modules[f"{PLUGIN}.dock.questions.field"]
    works = sorted(
        features(planned.result.layer("works"), "$geometry IS NOT NULL"), key=lambda work: work["rank"]
    )
    page = planned.ask(planned.dock.questions.field)
    with planned.answering(results / "obra.pdf"):
        field.print_work(page.desk, page, works[1]["work"])
    step = features(planned.result.layer("edits"), f"work = '{works[1]['work']}'")[0]
    text = printed(results / "obra.pdf")
    assert f"Obra {works[1]['rank']}," in text and f"1. {step['message'][:20]}" in text

    planned.click(page.atlas_buttons["works"])
    (designer,) = planned.iface.openLayoutDesigners()
    assert designer.atlasPreviewEnabled()
    designer.close()
    assert QgsProject.instance().write(str(results / "projeto.qgz"))
    planned.start_afresh()
    assert QgsProject.instance().read(str(results / "projeto.qgz"))
    planned.wait()
    (layout,) = QgsProject.instance().layoutManager().printLayouts()
    atlas = layout.atlas()
    assert atlas.beginRender() and atlas.count() == len(works) and atlas.seekTo(1)
    frame = layout.itemById("map")
    atlas_centre = frame.extent().center()
    atlas.endRender()
    alone = sys.modules[f"{PLUGIN}.print_pages"].work_pages(planned.result, works[1]["work"])[0]
    assert atlas_centre.distance(alone.extent.center()) < 1


def test_the_transformer_lists_spreadsheet_opens_on_the_list(user, results, browser):
    asked = {"SOURCE": str(TOWN), "FEEDERS": "VEX02", "STUDIES": [7], "JOBS": 1}
    processing.run("bdgdflow:run", {**asked, "OUTPUT": str(results / "a.gpkg")})
    user.wait()
    page = user.ask(user.dock.questions.replacement)
    with user.answering(results / "lista.xlsx"):
        user.click(page.xlsx_button)
    user.wait()
    with ZipFile(results / "lista.xlsx") as workbook:
        assert workbook.read("xl/workbook.xml").decode().count("<sheet ") == 2


def test_from_afar_a_bus_dot_is_no_wider_than_an_mv_line(planned):
    buses = planned.result.layer("buses")
    rule = next(rule for rule in buses.renderer().rootRule().children() if "Subtensão" in rule.label())
    size = rule.symbol().dataDefinedSize().expressionString()
    for scale, is_small in (("20000", True), ("2000", False)):
        size_mm = QgsExpression(size.replace("@map_scale", scale).replace('"number"', "1")).evaluate()
        assert (size_mm < 1) == is_small
