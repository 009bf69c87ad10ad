"""The statement and ANEEL's rules, against hand calculations, the year and bdgd2opendss with OpenDSS."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from analysis.flow import FlowSettings, Solver
from analysis.losses import aneel
from analysis.losses.ledger import ledger_of
from analysis.losses.settings import LossSettings
from analysis.losses.statement import TECHNICAL, Books, balanced
from analysis.year import run_year
from benchmarks.losses import SEGMENTS, ours
from network.feeder import nodes_of
from network.line_types import LineType
from tests.support.bdgd import Bdgd, codes, monthly
from tests.support.feeders import head
from tests.support.real import MUX, real_feeder

PEER = json.loads(Path(__file__).with_name("bdgd2opendss_mux.json").read_text())


def year_of(layers):
    return layers["loss_statement"].set_index("segment")["loss_mwh"]


def ruled(bdgd, rule, **given):
    return rule(bdgd.feeder(), LossSettings(**given))


def test_the_ledger_agrees_with_the_year_on_every_element(bdgd):
    bdgd.line("L1b", "h", "a", FAS_CON="AB").without("UNSEMT").regulator("b", "c", PER_FER=200, PER_TOT=900)
    feeder = bdgd.customer("C2", "t", FAS_CON="AN").customer("G", "u", "UGBT", 900).feeder()
    year, ledger = run_year(feeder), ledger_of(Solver(feeder))
    found = (ledger.lines, ledger.iron + ledger.copper, ledger.regulators)
    for name, mwh in zip(("lines", "transformers", "regulators"), found, strict=True):
        node = nodes_of(getattr(feeder, name))  # lines in parallel count together
        by_node = np.bincount(node, getattr(year, name)["loss_kwh"])
        assert np.bincount(node, 1e3 * mwh.sum(axis=1)) == approx(by_node, rel=1e-3)


def test_a_flat_load_gives_the_statement_of_a_hand_calculation(bdgd, studied):
    days = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    bdgd.change("UCBT", **monthly(20 * 24 * days)).change("CTMT", **monthly(22 * 24 * days), PERD_B=900)
    layers = studied(bdgd, ("losses",))
    mwh, amperes = year_of(layers), 21.5 / 0.92 / (3**0.5 * 0.375)  # 0.5 kW and 5 V are lost on the way
    assert [mwh["injected"], mwh["billed"], mwh["meters"]] == approx(
        [22 * 8.76, 20 * 8.76, 3 * 0.75 * 8.76e-3]
    )
    assert mwh["service_drops"] == approx(3 * amperes**2 * 0.5 * 0.015 * 8.76e-3, rel=0.03)
    assert mwh["transformer_copper"] == approx(1.2 * (amperes / 114) ** 2 * 8.76, rel=0.03)
    assert mwh["transformer_iron"] == approx(0.3 * 8.76, rel=0.03)
    assert mwh["non_technical"] == approx(2 * 8.76 - mwh[list(TECHNICAL)].sum())
    lv = layers["loss_statement"].set_index("segment").loc["lv_lines"]
    assert [lv["heading_mwh"], lv["declared_mwh"]] == approx([3 * mwh["service_drops"], 0.9])
    assert layers["loss_places"]["loss_mwh"].sum() == approx(mwh["technical"] - mwh["meters"])


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.floats(1e3, 3e4), st.floats(0, 5e3), st.none() | st.floats(0.9, 1.4), st.booleans())
def test_the_load_flow_takes_what_the_books_say(kwh, plant_kwh, excess, by_level):
    bdgd = Bdgd().customer("M", "a", "UCMT", kwh, FAS_CON="ABC").customer("G", "u", "UGBT", plant_kwh)
    feeder = bdgd.feeder()
    head_mwh = np.nan if excess is None else (excess * (kwh + 7200) - plant_kwh) / 1e3
    books = replace(Books.of(feeder, {}, 1), head=np.full(12, head_mwh), mv_share=np.full(12, 0.3))
    statement = balanced(feeder, books, Solver, by_level=by_level)
    assert statement.ledger.head.sum() == approx(
        statement.mwh["injected"].sum(), abs=1e-4 * statement.supply.sum()
    )
    if by_level:
        added = (books.billed * (statement.factor - 1)).sum(axis=1)
        assert added[feeder.demand.table["cod_id"] == "M"] == approx(0.3 * added.sum())


def test_allocation_and_cores_behind_meters_do_not_change_the_statement(bdgd, studied):
    bdgd.customer("M", "a", "UCMT", FAS_CON="ABC").change("CTMT", **monthly(16_000))
    plain = year_of(studied(bdgd, ("losses",)))
    bdgd.transformer("T2", "a", "x", POS="CS")
    allocated = year_of(studied(bdgd, ("losses",), measurements={"match_declared_energy": True}))
    assert allocated.to_dict() == approx(plain.to_dict(), abs=2e-3)


def test_the_bridge_names_what_the_tariff_does_not_pay_for(bdgd, studied):
    bdgd.transformer("IDLE", "a", "x").change("RAMLIG", COMP=90).change("CTMT", **monthly(8000))
    physical = year_of(studied(bdgd, ("losses",)))
    layers = studied(bdgd, ("losses",), losses={"method": "aneel"})
    change, mwh = layers["loss_bridge"].set_index("rule")["change_mwh"], year_of(layers)
    assert physical["technical"] + change.sum() == approx(mwh["technical"])
    assert change["without_idle_transformers"] == approx(-0.255 * 8.76, rel=0.02)
    assert change["drop_cap_m"] == approx(-physical["service_drops"] * 2 / 3, rel=0.1)
    assert mwh["connections"] == approx(mwh["technical"] / 21)
    assert mwh["transformer_iron"] == approx(0.255 * 8.76, rel=0.03)


def test_each_rule_changes_what_it_says(bdgd):
    bdgd.change("CTMT", TEN_OPE=1.08).change("UNTRMT", MRT=1, TAP=1.025).change("UCBT", **monthly(2e5))
    assert ruled(bdgd, aneel.source_cap_pu).source.voltage_pu == 1.05
    assert ruled(bdgd, aneel.declared_taps).transformers["design"][0].tap_pu == 1.025
    assert ruled(bdgd, aneel.cap_lv_loads).demand.kw == approx(0.92 * 75)
    unit = ruled(bdgd, aneel.earth_return_ohm).transformers["design"][0].units[0]
    assert unit.r_pct - 1.6 == approx(100 * 15 / (13.8e3**2 / 25e3))
    names = dict(aneel.steps(bdgd.feeder(), LossSettings(declared_taps=False)))
    assert "declared_taps" not in names and "drop_cap_m" in names


@pytest.mark.parametrize("kernel", ["numpy", "numba"])
def test_a_load_under_its_floor_is_the_impedance_that_it_has_there(kernel):
    line = LineType.from_sequence("weak", 10, 10)
    feeder = head().line("s", "a", line, 1).load("a", 3000, model="constant_power").build()
    feeder = aneel.impedance_below(feeder, LossSettings())
    load_ohm = (0.93 * 13.8e3) ** 2 / 3e6
    solution = Solver(feeder, FlowSettings(kernel=kernel)).solve([0])
    assert solution.head_kva.real == approx(13.8e3**2 / (10 + load_ohm) / 1e3)


def test_aneels_warnings(bdgd):
    bdgd.change("CTMT", ATIP=1).without("UNSEMT").regulator("b", "c", PER_FER=900, PER_TOT=7100)
    for name, kva, watts in (("BIG", 500, 6000), ("ODD", 20, 700), ("LISTED", 15, 500)):
        bdgd.transformer(name, "a", name, (), POT_NOM=kva, PER_FER=100, PER_TOT=watts)
    found = {(each.code, each.cod_id) for each in bdgd.feeder().findings if each.severity == "info"}
    assert found >= {
        ("transformer_large", "BIG"),
        ("regulator_total_loss_high", "RG"),
        ("feeder_atypical", "F"),
    }
    assert {name for code, name in found if code == "transformer_unlisted_losses_high"} == {"ODD"}
    assert not codes(Bdgd().feeder())


@pytest.mark.parametrize("name", PEER["feeders"])
def test_mux_agrees_with_bdgd2opendss(name):
    found, aligned = ours(real_feeder(MUX, name)).sum(), PEER["feeders"][name]["aligned"]
    assert found[list(SEGMENTS)].to_dict() == approx({each: aligned[each] for each in SEGMENTS}, rel=0.02)
