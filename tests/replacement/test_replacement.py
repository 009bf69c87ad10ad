"""The work list for transformers, against hand calculations and a year run anew with its remedies."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bdgdflow
from analysis.replacement.remedies import find_remedies
from analysis.replacement.settings import ReplacementSettings
from analysis.works.terms import Terms
from analysis.year import run_year
from network import transformers
from network.edits import apply
from tests.support.feeders import DAILY, OVERHEAD, head


def feeder(*circuits):
    """Each circuit is a rating and its loads: kW at the peak, or kW and phases."""
    builder = head()
    builder.line("s", "m", OVERHEAD, 0.1)
    for number, (kva, *loads) in enumerate(circuits):
        design = transformers.three_phase(kva, 13.8, 0.38, 1.5, 3.2)
        builder.transformer("m", f"t{number}", design, name=f"T{number}")
        for load in loads:
            kw, phases = load if isinstance(load, tuple) else (load, "ABC")
            builder.load(f"t{number}", kw, 0, phases=phases, curve=DAILY, model="constant_power")
    return builder.build()


def plan(*circuits, **overrides):
    given = {f"replacement.{key}": value for key, value in overrides.items()}
    return bdgdflow.run(feeder(*circuits), studies="replacement", overrides=given, language="en")


def test_a_new_size_is_the_smallest_that_holds_the_peak_after_the_growth():
    # 68 kW and the losses are 69.8 kVA: 75 kVA holds that today, and 112.5 kVA after 1.03^5 = 1.159.
    (row,) = plan((45, 68)).transformer_plan.itertuples()
    assert (row.action, row.recommended_kva) == ("replace", 112.5)
    assert row.after_loading_pct == pytest.approx(100 * 68 / 112.5, abs=1.5)
    assert plan((45, 68), growth_pct_year=0).transformers["recommended_kva"].tolist() == [75]


def test_an_idle_transformer_is_swapped_only_if_it_fits_the_smaller_one():
    result = plan((45, 55), (75, 42), (75, 20))
    (row,) = result.transformer_plan.itertuples()
    assert (row.action, row.swap_with) == ("swap", "T2")
    assert row.swap_loading_pct == pytest.approx(100 * 20 / 45, abs=1)
    assert result.transformers["recommended_kva"].tolist() == [75, 75, 45]
    assert "Swap T0 (45 kVA) with T2 (75 kVA)" in result.summary()


def test_a_new_transformer_is_bought_where_a_swap_costs_more(tmp_path):
    (tmp_path / "prices.csv").write_text("item,price\ntransformer_move,11000\n")
    given = {"prices.table": tmp_path / "prices.csv"}
    result = bdgdflow.run(feeder((45, 55), (75, 20)), studies="replacement", overrides=given)
    assert result.works[["kind", "cost"]].to_numpy().tolist() == [["transformer", 21_000]]


def test_a_hot_winding_gets_phase_moves_and_no_new_transformer():
    result = plan((45, (7, "A"), (7, "A"), (7, "A"), (7, "B")))
    (row,) = result.transformer_plan.itertuples()
    assert row.action == "balance" and row.winding_loading_pct > 135
    assert row.after_winding_loading_pct == pytest.approx(100 * 14 / 15, abs=3)
    assert result.phase_moves[["phases", "recommended_phases"]].to_numpy().tolist() == [["A", "C"]]


def test_a_load_beyond_the_stock_splits_the_circuit_and_a_sound_feeder_is_left_alone():
    (row,) = plan((45, 60), three_phase_kva=[45]).transformer_plan.itertuples()
    assert row.action == "split" and np.isnan(row.recommended_kva)
    assert "No transformer needs to be replaced." in plan((45, 30)).summary()


@settings(max_examples=6)
@given(st.lists(st.tuples(st.sampled_from([30, 45, 75, 150]), st.floats(0.1, 1.7)), min_size=2, max_size=6))
def test_with_the_remedies_no_transformer_is_overloaded_in_the_year(circuits):
    built = feeder(*((kva, kva * share) for kva, share in circuits))
    remedies = find_remedies(built, run_year(built), ReplacementSettings(), Terms()).remedies
    edits = [edit for each in remedies for edit in each.edits(built)]
    assert (run_year(apply(built, edits)).transformers["overloaded_h"] == 0).all()


def test_a_circuit_that_collapses_heads_the_list():
    listed = plan((45, 68), (15, 400)).transformer_plan.sort_values("rank")
    assert listed[["cod_id", "action"]].to_numpy().tolist() == [["T1", "review"], ["T0", "replace"]]
