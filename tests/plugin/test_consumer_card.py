"""The card against the stored result, which other code writes, and against plain load flows."""

import shutil
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pytest

import bdgdflow
from bdgdflow.bridge.commands import Commands
from bdgdflow.bridge.poles import poles_named
from bdgdflow.charts.catalogue import charts_on_offer
from bdgdflow.charts.fitting import fit_figure
from bdgdflow.common.samples import town_path
from bdgdflow.consumer_card import card_lines, consumer_voltages

GIVEN = {"load.scale": 1.2}


@pytest.fixture(scope="module")
def result():
    return bdgdflow.run(town_path(), feeders="VEX02", studies="flow,year", overrides=GIVEN)


@pytest.fixture(scope="module")
def lowest(result):
    return result.consumers.eval("v_pu = year_v_min_v / base_v").nsmallest(1, "v_pu").iloc[0]


def card_of(result, row):
    return consumer_voltages(result, row["feeder"], row["cod_id"], row["pac"])


def test_the_year_is_that_of_the_consumers_layer(result, lowest):
    card = card_of(result, lowest)
    assert (card.worst_v, np.nanmax(card.volts)) == pytest.approx(
        (lowest["year_v_min_v"], lowest["year_v_max_v"]), abs=0.01
    )
    assert (card.worst.month, card.transformer) == (lowest["worst_month"], lowest["transformer"])
    assert (card.drp_pct, card.drc_pct) == pytest.approx((lowest["drp_pct"], lowest["drc_pct"]))
    assert next(card_lines(card)).en == f"Critical voltage: it reaches {lowest['year_v_min_v']:.1f} V."


def test_the_parts_add_up_to_all_that_is_lost_for_every_kind_of_consumer(result):
    for _, row in result.consumers.dropna(subset="v_min_v").groupby(["level", "phases"]).head(2).iterrows():
        card = card_of(result, row)
        assert card.head_v - sum(card.lost_v.values()) == pytest.approx(card.worst_v, rel=1e-4)
        assert list(card.lost_v) == (["mv"] if row["level"] == "MV" else ["mv", "transformer", "lv", "drop"])


def test_each_part_is_that_of_a_load_flow_at_the_worst_hour(result, lowest):
    card = card_of(result, lowest)
    hour = {f"flow.{name}": value for name, value in card.worst._asdict().items()}
    flow = bdgdflow.run(town_path(), feeders="VEX02", studies="flow", overrides=GIVEN | hour)
    buses, phase = flow.buses.set_index("pac"), "abc"[np.nanargmin(card.volts[card.worst.position])]
    volts = buses[f"v_{phase}_pu"] * buses["base_v"]
    unit = flow.transformers.set_index("cod_id").loc[card.transformer]
    assert card.lost_v["lv"] + card.lost_v["drop"] == pytest.approx(
        volts[unit["pac_2"]] - volts[lowest["pac"]], abs=0.01
    )
    # This transformer is between a phase and neutral, so its primary's voltage is plain.
    primary_v = buses.loc[unit["pac_1"], "v_min_pu"] * lowest["base_v"]
    assert card.head_v - card.lost_v["mv"] == pytest.approx(primary_v, abs=0.05)


def test_with_the_source_gone_or_changed_the_stored_hour_stands_in_and_it_is_said(tmp_path, lowest):
    source = shutil.copy(town_path(), tmp_path / "town.gpkg")
    stored = bdgdflow.run(source, tmp_path / "result.gpkg", feeders="VEX02", studies="flow")
    bdgdflow.run(source, tmp_path / "other.gpkg", feeders="VEX02", studies="flow", overrides=GIVEN)
    with closing(sqlite3.connect(tmp_path / "other.gpkg")) as database, database:
        database.execute("UPDATE run SET value = '1.1' WHERE key = 'load.scale'")

    def refusal(path):
        answer = Commands("en", print).chart(path, "VEX02", lowest["pac"], consumer=lowest["cod_id"])
        assert answer["chart"] == "bus_profile" and answer["png"] and "lines" not in answer
        return answer["refusal"]

    assert "no longer gives this result" in refusal(tmp_path / "other.gpkg")
    moved = source.rename(tmp_path / "moved.gpkg")
    assert f"is no longer at {source}" in refusal(stored.path)
    assert consumer_voltages(stored, "VEX02", lowest["cod_id"], lowest["pac"], moved).worst_v > 100


@pytest.mark.parametrize("size_px", [(410, 290), (300, 100)])
def test_a_chart_for_the_dock_keeps_its_legend_and_title_inside(result, lowest, size_px):
    for _, draw in charts_on_offer(result, "VEX02", lowest["pac"]).values():
        whole, fitted = draw(language="pt"), fit_figure(draw(language="pt"), *(side / 92 for side in size_px))
        fitted.draw_without_rendering()
        assert fitted.get_figwidth() == size_px[0] / 92 and fitted.axes[0].get_window_extent().height > 100
        assert [len(each.get_texts()) for each in fitted.legends] == [
            len(each.get_texts()) for each in whole.legends
        ]
        for part in (*fitted.legends, fitted.axes[0]._left_title):
            assert 0 <= part.get_window_extent().x0 < part.get_window_extent().x1 <= fitted.bbox.x1


def test_a_pole_is_found_where_the_bdgd_has_poles(tmp_path):
    assert poles_named(town_path(), "P7").empty and poles_named(tmp_path / "gone.zip", "P7").empty
    source = shutil.copy(town_path(), tmp_path / "town.gpkg")
    poles = gpd.GeoDataFrame({"COD_ID": ["P7", "P8"]}, geometry=gpd.points_from_xy([-49, -50], [-28, -29]))
    poles.set_crs(4674).to_file(source, layer="PONNOT")
    assert poles_named(source, "p8").to_dict("records") == [
        {"cod_id": "P8", "x": -50, "y": -29, "crs": "EPSG:4674"}
    ]


def test_the_card_of_an_edited_result_has_its_edits_and_not_its_works(result, lowest):
    edits = [bdgdflow.Edit("tap", lowest["transformer"], value=1.05)]
    edited = bdgdflow.run(
        town_path(), feeders="VEX02", studies="flow,replacement", edits=edits, overrides=GIVEN
    )
    assert edited.layer("edits")["advised"].any()
    stored = edited.consumers.set_index("cod_id").loc[lowest["cod_id"]]
    card = card_of(edited, lowest)
    assert card.worst_v == pytest.approx(stored["year_v_min_v"], abs=0.01)
    assert card.worst_v > 1.03 * card_of(result, lowest).worst_v
