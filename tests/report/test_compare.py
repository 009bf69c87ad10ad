"""`compare`, against the two results that it reads."""

import pandas as pd
import pytest

import bdgdflow
from sample_data import town_tables, write_geopackage

HOUR = {"flow.month": 7, "flow.day_type": "DU", "flow.hour": 18}


def run(source=None, **overrides):
    return bdgdflow.run(
        source or bdgdflow.sample("town"), studies="flow,faults", overrides=HOUR | overrides, language="en"
    )


@pytest.fixture(scope="module")
def base():
    return run()


@pytest.fixture
def compare(base, tmp_path):
    return lambda after, before=base, **options: bdgdflow.compare(
        before, after, tmp_path / "c.gpkg", **options
    )


def test_a_result_has_not_changed_from_itself(base, compare):
    same = compare(base)
    assert set(same.feeders["change"]) == set(same.lines["change"]) == {"same"}
    assert same.buses.empty and same.consumers.empty and same.problems.empty
    assert "Nobody loses supply." in same.summary()


def test_an_opened_switch_leads_with_the_consumers_that_lose_supply(base, compare, tmp_path):
    switch = base.devices.query("kind == 'recloser' and closed").iloc[-1]
    after = run(**{"switches.open": [switch["cod_id"]]})
    dead = set(after.consumers.query("not energized")["cod_id"]) - set(
        base.consumers.query("not energized")["cod_id"]
    )
    changed = compare(after, report=tmp_path / "c.html")
    assert dead and set(changed.consumers.query("change == 'supply_lost'")["cod_id"]) == dead
    assert changed.devices.query("change == 'opened'")["cod_id"].tolist() == [switch["cod_id"]]
    lead = f"{len(dead)} consumer units lose their supply."
    assert changed.run.set_index("key").at["headline", "value"].startswith(lead)
    assert f"<strong>{lead}</strong>" in (tmp_path / "c.html").read_text(encoding="utf-8")
    assert changed.problems.sort_values("rank")["kind"].iloc[0] == "feeder_partial"


def test_growth_gives_each_elements_difference_and_the_new_problems(base, compare):
    after = run(**{"load.scale": 1.7})
    changed = compare(after)
    old, new = (each.transformers.set_index("cod_id")["loading_pct"] for each in (base, after))
    found = changed.transformers.set_index("cod_id")["change_loading_pct"]
    pd.testing.assert_series_equal(found, (new - old)[found.index], check_names=False)
    assert set(found.index) >= set(old.index[new - old > 0.5])
    worse = changed.problems.query("kind == 'transformer_overload' and topic == 'Worse'")
    assert set(worse["cod_id"]) == set(old.index[old > 100])
    listed = changed.problems.query("kind == 'transformer_overload' and topic == 'New'")
    assert set(listed["cod_id"]) == set(new.index[(new > 100) & (old <= 100)]) != set()


def test_what_growth_brings_is_gone_the_other_way_round(base, compare):
    changed = compare(base, run(**{"load.scale": 1.7}))
    assert set(changed.problems.query("kind == 'transformer_overload'")["topic"]) == {"Gone"}


def test_elements_are_followed_to_a_renamed_feeder_and_one_that_went_is_still_drawn(compare, tmp_path):
    tables = town_tables()
    for layer, table in tables.items():
        if (column := "COD_ID" if layer == "CTMT" else "CTMT") in table:
            table[column] = table[column].replace("VEX02", "NEW")
    gone = tables["UCBT_tab"].query("CTMT == 'VEX01'")["COD_ID"].iloc[0]
    tables["UCBT_tab"] = tables["UCBT_tab"][tables["UCBT_tab"]["COD_ID"] != gone]
    changed = compare(run(write_geopackage(tables, tmp_path / "next.gpkg")))
    moved = changed.transformers.query("change == 'moved'")
    assert set(zip(moved["before_feeder"], moved["feeder"], strict=True)) == {("VEX02", "NEW")}
    assert moved["change_loading_pct"].abs().max() < 1e-6
    removed = changed.consumers.query("change == 'removed'")
    assert removed["cod_id"].tolist() == [gone] and removed.geometry.notna().all()


def test_different_hours_are_said(compare):
    assert "solved different hours" in compare(run(**{"flow.hour": 3})).summary()


def test_what_cannot_be_compared_is_refused_and_no_input_is_replaced(base, compare):
    with pytest.raises(bdgdflow.InputError, match="in common"):
        compare(run(bdgdflow.sample("jatai")))
    with pytest.raises(bdgdflow.InputError, match="no study"):
        compare(bdgdflow.check(bdgdflow.sample("jatai")))
    with pytest.raises(bdgdflow.InputError, match="itself"):
        bdgdflow.compare(base, base, base.path, overwrite=True)


def test_a_problem_that_was_not_looked_for_is_not_gone(base, compare):
    with_year = bdgdflow.run(
        bdgdflow.sample("town"), feeders="VEX02", studies="flow,year", overrides=HOUR, language="pt"
    )
    changed = compare(base, with_year)
    assert changed.problems.empty and "different hours" not in changed.summary()


def test_a_feeder_that_no_longer_solves_comes_first_and_has_solved_nothing(compare):
    changed = compare(run(**{"load.scale": 9}))
    assert changed.run.set_index("key").at["headline", "value"].startswith("No solution after the change")
    assert "Nobody loses" not in changed.summary()
    assert changed.problems.query("feeder == 'VEX02'")["kind"].tolist() == ["feeder_failed"]


def test_a_transfer_that_would_melt_a_link_leads_with_that(mux_path, tmp_path):
    switched = {"switches.open": ["1CS_92"], "switches.close": ["1CS_73"]}
    before, after = (
        bdgdflow.run(mux_path, studies="flow", overrides=each, language="en") for each in ({}, switched)
    )
    assert after.problems.nsmallest(1, "rank")["cod_id"].tolist() == ["1CF_30"]
    lines = bdgdflow.compare(before, after, tmp_path / "c.gpkg").run.set_index("key").at["headline", "value"]
    assert lines.startswith("Do not switch as planned: 1CF_30")
    assert "Nobody loses supply.\n690 consumer units move to another feeder." in lines

    closed = bdgdflow.run(mux_path, studies="flow", overrides={"switches.close": ["1CS_73"]}, language="en")
    refused = bdgdflow.compare(before, closed, tmp_path / "refused.gpkg")
    lines = refused.run.set_index("key").at["headline", "value"]
    assert lines.startswith("Closing switch 1CS_73 would put") and lines.count("1CS_73") == 1
    assert refused.problems["kind"].tolist() == ["sources_in_parallel"]
