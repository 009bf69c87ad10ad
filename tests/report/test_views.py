"""What the map views of the sample town say, judged by its rows and by the styles that QGIS reads."""

from xml.etree.ElementTree import fromstring

import openpyxl
import pytest

import bdgdflow
from bdgdflow.common.samples import town_path
from bdgdflow.output.styles import DISTINCT
from bdgdflow.result import views
from bdgdflow.result.stored_views import drawn_rows, stored_view


def classes(result, view, layer):
    """The layer's rows, with the label and the colour that each is drawn in."""
    (style,) = [style for style in stored_view(result, view).styles if style.layer == layer]
    rows = result.layer(layer)
    swatches = [style.swatches[at] if at >= 0 else None for at in drawn_rows(style, rows)]
    return rows.assign(
        label=[each and each.label.en for each in swatches], color=[each and each.color for each in swatches]
    )


def qml(result, view, layer):
    return fromstring(result.styles(view)[layer])


def legend(result, view, layer):
    return [rule.get("label") for rule in qml(result, view, layer).iter("rule")]


@pytest.fixture(scope="module")
def one_hour():
    return bdgdflow.run(town_path(), feeders="VEX02", studies="flow", language="en")


def test_the_loading_view_shows_the_years_worst_where_it_is_known(town):
    units = classes(town, "loading", "transformers")
    assert set(units.query("year_loading_pct >= 120")["label"]) == {"≥ 120 %"}
    at_the_hour = classes(town, "hour_loading", "transformers")
    assert set(at_the_hour.query("30 <= loading_pct < 60")["label"]) == {"30 a 60 %"}
    assert (units["label"] != at_the_hour["label"]).any()
    assert "ano" in stored_view(town, "loading").title.en


@pytest.mark.parametrize(
    ("view", "layer"),
    [("loading", "transformers"), ("voltage", "lines"), ("losses", "lines"), ("consumers", "consumers")],
)
def test_a_view_of_one_hour_names_it_in_legend_tip_and_kmz(one_hour, view, layer):
    (hour,) = one_hour.feeders["solved_hour"]
    assert legend(one_hour, view, layer)[0] == f"One hour: {hour}"
    assert hour in qml(one_hour, view, layer).findtext("mapTip")
    assert hour in stored_view(one_hour, view).styles[0 if layer == "lines" else -1].heading.en
    assert "hour_loading" not in set(one_hour.views["name"])


@pytest.mark.parametrize(
    ("view", "column"),
    [
        ("feeders", "feeder"),
        ("ties", "feeder"),
        ("open_points", "feeder"),
        ("conductors", "conductor"),
        ("phases", "phases"),
    ],
)
def test_each_line_has_the_colour_that_the_legend_gives_its_name(town, view, column):
    lines = classes(town, view, "lines").dropna(subset=["geometry", column])
    assert list(lines["label"]) == list(lines[column])
    assert lines["color"].nunique() == lines[column].nunique() > 1
    assert set(lines[column]) <= set(legend(town, view, "lines"))


def test_feeders_share_a_colour_when_there_are_more_of_them_than_colours(monkeypatch):
    monkeypatch.setattr(views, "DISTINCT", DISTINCT[:1])
    checked = bdgdflow.check(town_path(), language="en")
    assert set(classes(checked, "feeders", "lines")["label"]) == {"VEX01, VEX02"}
    assert classes(checked, "conductors", "lines")["label"].nunique() == 2


@pytest.mark.parametrize("view", ["switches", "protection_zones"])
def test_fuses_switches_and_open_ones_are_told_apart_and_named(town, view):
    devices, style = classes(town, view, "devices"), qml(town, view, "devices")
    assert set(devices.query("not closed")["label"]) <= {"Chave fusível aberta", "Chave ou religador aberto"}
    assert (~devices["closed"].astype(bool)).any()
    looks = [
        tuple(
            each.get("value") for each in symbol.find("layer/Option") if each.get("name") in ("name", "color")
        )
        for symbol in style.iter("symbol")
    ]
    assert len(set(looks)) == len(looks) > 5
    assert "@map_scale" in style.find(".//text-style").get("fieldName")


def test_a_workbook_of_some_layers_has_those_alone(town, tmp_path):
    path = bdgdflow.write_xlsx(town, tmp_path / "list.xlsx", layers=["transformer_plan", "phase_moves"])
    plan, _ = openpyxl.load_workbook(path).worksheets
    assert plan.max_row - 1 == len(town.layer("transformer_plan")) > 0
