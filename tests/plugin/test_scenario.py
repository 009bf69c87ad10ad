"""The warm engine's answer on a scenario is a run's."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bdgdflow
from bdgdflow.bridge.commands import Commands
from bdgdflow.common.samples import town_path
from network.common.errors import InputError
from qgis_plugin.results.answers import switching_answer
from qgis_plugin.results.stored import StoredResult
from qgis_plugin.scenario import words

COMMANDS = Commands("en", lambda event: None)


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenario") / "base.gpkg"
    return bdgdflow.run(town_path(), path, studies="flow,year", jobs=1)


def answer(base, *rows, source=None, **options):
    rows = [{"feeder": "VEX02", **row} for row in rows]
    return COMMANDS.scenario(base.path, source or town_path(), {}, rows, None, "VEX02", **options)


def poor(result):
    return set(result.layer("consumers").query("compliance in ('over_drp', 'over_drc')")["cod_id"])


def test_a_transfer_of_load_and_works_give_the_figures_of_a_run(base, tmp_path):
    rows = [
        {"action": "open", "cod_id": "CH007", "feeder": "VEX01"},
        {
            "action": "close",
            "cod_id": "CH018",
            "feeder": base.layer("devices").query("cod_id == 'CH018'")["feeder"].iat[0],
        },
        {"action": "transformer", "cod_id": "TR030", "value": "112.5"},
        {"action": "new_regulator", "cod_id": "SM198", "value": "1.04"},
        {"action": "source_voltage", "value": "1.04"},
    ]
    edits = [bdgdflow.Edit(**{"feeder": "VEX02", **row}) for row in rows]
    run = bdgdflow.run(town_path(), tmp_path / "edited.gpkg", studies="flow,year", edits=edits, jobs=1)
    got = answer(base, *rows, whole_year=True)
    for at, result in enumerate((base, run)):
        assert got["figures"]["loss"][at] == pytest.approx(result.feeders["loss_mwh"].sum(), rel=1e-9)
    assert len(got["consumers"]["put_right"]) == len(poor(base) - poor(run)) > 0
    assert len(got["consumers"]["made_poor"]) == len(poor(run) - poor(base))
    assert [round(each["cost"]) for each in got["edits"]] == [200, 200, 29_500, 63_333, 1000]


def test_lost_supply_leads_the_verdict_and_puts_nobody_right(base):
    got = answer(base, {"action": "open", "cod_id": "CH040"}, whole_year=True)
    assert words.verdict(got).startswith(f"{len(got['consumers']['cut_off'])} consumers lose supply.")
    assert not set(map(tuple, got["consumers"]["cut_off"])) & set(map(tuple, got["consumers"]["put_right"]))


def test_two_transformers_that_exchange_sizes_are_priced_as_a_swap(base):
    units = base.transformers.query("feeder == 'VEX02' and phases == 'ABC' and not consumer_owned")
    small, large = (units[units["rating_kva"] == kva]["cod_id"].iat[0] for kva in (45, 75))
    up, down = (
        {"action": "transformer", "cod_id": name, "value": kva} for name, kva in ((small, 75), (large, 45))
    )
    assert [each["cost"] for each in answer(base, up, down)["edits"]] == [4000, 4000]
    assert answer(base, up)["edits"][0]["cost"] == 21_000


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.floats(1, 20))
def test_a_load_drawn_as_a_line_of_no_length_is_found_and_adds_losses(base, row, kw):
    buses = base.layer("buses", "VEX02").query("level == 'LV' and energized")
    place = buses.geometry.iat[row % len(buses)]
    drawn = f"LineString ({place.x} {place.y}, {place.x} {place.y})"
    figures = answer(base, {"action": "new_load", "value": kw, "layer": "LV", "geometry": drawn})["figures"]
    assert figures["loss"][1] > figures["loss"][0]


def test_a_refusal_names_the_row_as_the_dock_numbers_it(base):
    with pytest.raises(InputError, match=r"Edit 2 \(tap TR001\)"):
        answer(
            base,
            {"action": "tap", "cod_id": "TR030", "value": 1},
            {"action": "tap", "cod_id": "TR001", "value": 7},
        )


def test_a_bdgd_that_has_changed_is_noticed_and_a_copy_is_not(base, tmp_path):
    source = shutil.copy(town_path(), tmp_path)
    assert answer(base, source=source)["warnings"] == []
    with closing(sqlite3.connect(source)) as database, database:
        database.execute("UPDATE SEGCON SET R1 = 1.5 * R1")
    (warning,) = answer(base, source=source)["warnings"]
    assert warning.startswith("town.gpkg no longer gives this result")
    paths = {name: tmp_path / f"{name}.gpkg" for name in ("output", "after")}
    case = {"source": source, "feeders": ["VEX02"], "studies": "flow", "jobs": 1, "shown": base.path}
    assert (
        COMMANDS.what_if(**paths, overrides={}, switches={"switches.open": ["CH040"]}, **case)["warning"]
        == warning
    )


@pytest.mark.parametrize("whole_year", [False, True])
def test_a_circuit_that_collapses_does_not_pass_for_one_relieved(base, whole_year):
    got = answer(base, {"action": "new_load", "pac": "VEX02_BT194", "value": 900}, whole_year=whole_year)
    assert words.verdict(got).startswith("The LV of transformer TR030 cannot carry this")
    figures = got["figures"]
    assert figures.pop("collapsed_count") == [0, 1] and figures.pop("poor_count")[1] > 0
    assert all(before is not None and after is None for before, after in figures.values())


def test_a_comparison_of_two_years_says_so_in_its_verdict(base, tmp_path):
    later = tmp_path / "later.gpkg"
    COMMANDS.run(source=town_path(), output=later, studies="flow", overrides={"growth.years": 4}, jobs=1)
    changes = bdgdflow.compare(base, later, tmp_path / "changes.gpkg", language="en")
    verdict = switching_answer(StoredResult(changes.path)).verdict
    assert verdict.endswith("before has the load of year 0, and after has that of year 4.")


def test_a_row_that_is_blank_or_turned_off_has_no_price(base):
    rows = [{}, {"action": "#tap", "cod_id": "TR030"}, {"action": "open", "cod_id": "CH040"}]
    got = answer(base, *rows)
    assert [each["cost"] for each in got["edits"]] == [None, None, 200]
    assert all(words.described(*pair, {}) for pair in zip(rows, got["edits"], strict=True))
    assert words.verdict(got).endswith("R$ 200.")


def test_a_changed_ampacity_is_noticed_though_no_flow_moves(tmp_path):
    source = shutil.copy(town_path(), tmp_path)
    result = bdgdflow.run(source, tmp_path / "base.gpkg", feeders="VEX02", studies="flow", jobs=1)
    assert answer(result, source=source)["warnings"] == []
    with closing(sqlite3.connect(source)) as database, database:
        database.execute("UPDATE SEGCON SET CNOM = 0.9 * CNOM, CMAX = 0.9 * CMAX")
    (warning,) = answer(result, source=source)["warnings"]
    assert warning.startswith("town.gpkg has been saved since this result")
