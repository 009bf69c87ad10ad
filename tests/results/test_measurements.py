import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import bdgdflow
from analysis.allocation import HeadReading, match_demand
from analysis.flow import FlowSettings, load_flow
from bdgdflow.base.run_spec import RunSpec
from bdgdflow.common.samples import town_path
from bdgdflow.measurements.table import measurements_of
from bdgdflow.running.pipeline import study_feeder
from bdgdflow.studies import STUDIES, load_settings
from network.common.errors import InputError
from network.regulators import RegulatorDesign
from tests.support.bdgd import monthly
from tests.support.feeders import OVERHEAD, head, random_feeders


@pytest.fixture
def table(tmp_path):
    def write(*lines, header="feeder,month,head_kw,power_factor"):
        (tmp_path / "medido.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
        return {"table": str(tmp_path / "medido.csv")}

    return write


def head_of(row):
    return row["head_kw"], row["head_kw"] / np.hypot(row["head_kw"], row["head_kvar"])


def test_the_load_behind_one_line_is_the_head_less_that_lines_loss():
    feeder = head().line("s", "a", OVERHEAD, 10).load("a", 1000, 300, model="constant_power").build()
    demand = match_demand(feeder, [HeadReading(None, 2000, 0.5)]).allocation.applied(feeder).demand
    loss_kva = (2000**2 + 1000**2) / 13.8**2 * (3 + 4j) / 1e3
    assert demand.kw[0, 0] + 1j * demand.kvar[0, 0] == approx(2000 + 1000j - loss_kva, rel=1e-4)


@settings(max_examples=8)
@given(random_feeders, st.floats(0.7, 1.6), st.floats(-0.1, 0.3))
def test_any_feeder_meets_a_reading_in_each_month(feeder, growth, more_tan):
    before = {month: load_flow(feeder, FlowSettings(month=month)) for month in (2, 7)}
    readings = [
        HeadReading(month, growth * flow.head_kw, (flow.head_kvar / flow.head_kw + more_tan) / growth)
        for month, flow in before.items()
    ]
    allocated = match_demand(feeder, readings).allocation.applied(feeder)
    for reading in readings:
        flow = load_flow(allocated, FlowSettings(month=reading.month))
        assert head_of(vars(flow)) == approx((reading.kw, 1 / np.hypot(1, reading.tan_phi)), rel=1e-3)
        assert flow.generation_kw == approx(before[reading.month].generation_kw)


def test_a_reading_that_falls_between_two_taps_is_met_all_the_same():
    builder = head().line("s", "a", OVERHEAD, 15).regulator("a", "b", RegulatorDesign(target_pu=1.02))
    feeder = builder.load("b", 1000, 400, model="constant_impedance").build()
    shifts = []
    for kw in range(1000, 1200, 12):
        allocation = match_demand(feeder, [HeadReading(None, kw, np.nan)]).allocation
        assert load_flow(allocation.applied(feeder)).head_kw == approx(kw, rel=1e-3)
        shifts.append(abs(allocation.target_shift_pu))
    assert 0 < max(shifts) < 0.004


def test_the_result_meets_the_table_and_keeps_the_bills(bdgd, studied, table):
    layers = studied(bdgd, measurements=table("f,,14,0.85"))
    assert head_of(layers["feeders"].iloc[0]) == approx((14, 0.85), rel=1e-4)
    assert layers["allocation"]["head_kw"][0] == approx(14, rel=1e-4)
    assert layers["consumers"]["energy_kwh"][0] == approx(86_400)
    assert "power_factor" not in set(layers["assumptions"]["code"])


def test_a_month_with_no_reading_follows_the_others(bdgd, studied, table):
    measured = table("F,jan,8,", "F,03/2023,12,", "F,5,,")
    hours = studied(bdgd, ("year",), measurements=measured)["year_hours"]
    assert list(hours.groupby("month")["head_kw"].max()[[1, 3, 5]]) == approx([8, 12, 10], rel=1e-3)


def test_growth_and_switching_come_after_the_allocation(bdgd, studied, table):
    bdgd.customer("MILL", "a", "UCMT")
    fixed = {"measurements": table("F,,30,"), "load": {"model": "constant_power"}}
    load_kw = studied(bdgd, **fixed)["feeders"]["load_kw"][0]
    assert studied(bdgd, **fixed, switches={"open": ["F1"]})["feeders"]["load_kw"][0] == approx(load_kw / 2)
    fixed["load"]["scale"] = 1.2
    assert studied(bdgd, **fixed)["feeders"]["load_kw"][0] == approx(1.2 * load_kw)


def test_a_feeder_that_the_table_lacks_says_so(bdgd, studied, table):
    assert list(studied(bdgd, measurements=table("G,,14,0.9"))["findings"]["code"]) == ["not_measured"]


@pytest.mark.parametrize(
    "line",
    [
        "F,2,-5,",
        "F,2,0,",
        "F,2,9000000,",
        "F,2,9,92",
        "F,2,9,0",
        "F,13,9,",
        "F,01/02/2023,9,",
        ",2,9,",
        "F,1,8,",
        "F,,9,",
    ],
)
def test_an_impossible_line_is_refused_before_any_feeder(table, line):
    with pytest.raises(InputError, match=r'medido\.csv", line 3'):
        RunSpec(STUDIES, load_settings({"measurements": table("F,1,9,", line)}), ("flow",), "en").check()


@pytest.mark.parametrize("line", ["F,2,0.012,", "F,2,5000,", "F,2,10,0.3", "F,2,10,-0.5"])
def test_a_line_that_the_feeder_cannot_meet_fails_it_and_is_named(bdgd, table, line):
    spec = RunSpec(STUDIES, load_settings({"measurements": table("F,1,9,", line)}), ("flow",), "en")
    result = study_feeder(bdgd.tables(), spec)
    assert result.status == "failed"
    assert 'medido.csv", line 3' in result.layers["feeders"]["message"][0].en


def test_a_table_as_a_brazilian_spreadsheet_saves_it(table):
    path = table(
        "4;Março/24;5.200,5;;-0,8", "4;2024-07-01;4000;3000;", header="Alimentador;Mês;Demanda (kW);kvar;FP"
    )
    march, july = measurements_of(path["table"], "004")
    assert (march.month, march.kw, march.tan_phi, july.month, july.tan_phi) == approx(
        (3, 5200.5, -0.75, 7, 0.75)
    )


def test_declared_energy_is_met_and_the_unbilled_part_is_non_technical(bdgd, studied):
    declared_kwh = np.linspace(8000, 9100, 12)
    bdgd.change("CTMT", **monthly(declared_kwh))
    layers = studied(bdgd, ("year",), measurements={"match_declared_energy": True})
    assert list(layers["year_months"]["head_mwh"]) == approx(declared_kwh / 1e3, rel=1e-3)
    row = layers["feeders"].iloc[0]
    assert row["loss_non_technical_mwh"] == approx(row["head_mwh"] - row["loss_mwh"] - 86.4, rel=1e-4)


def test_a_loaded_feeder_is_allocated_and_consumers_can_be_left_out(table):
    name = bdgdflow.feeders(town_path())["feeder"][0]
    kw = round(1.2 * load_flow(bdgdflow.load_feeder(town_path(), name)).head_kw)
    feeder = bdgdflow.load_feeder(town_path(), name, settings={"measurements": table(f"{name},,{kw},0.95")})
    result = bdgdflow.run(feeder, studies="flow", settings={"output.consumers": False})
    assert head_of(result.feeders.iloc[0]) == approx((kw, 0.95), rel=1e-3)
    assert "consumers" not in {*result.layers, *result.layer("views")["name"]}


def test_a_core_behind_an_mv_meter_is_counted_once(bdgd, studied):
    bdgd.transformer("T2", "a", "x", POS="CS").customer("M", "a", "UCMT", FAS_CON="ABC")
    plain = studied(bdgd, ("year",), load={"model": "constant_power"})["feeders"].iloc[0]
    assert [plain["behind_meter_mwh"], plain["loss_consumer_mwh"]] == approx([0.3 * 8.76, 0], abs=1e-3)
    assert plain["head_mwh"] == approx(2 * 86.4 + plain["loss_mwh"])
    bdgd.change("CTMT", **monthly(16_000))
    row = studied(bdgd, ("year",), measurements={"match_declared_energy": True})["feeders"].iloc[0]
    assert row["loss_non_technical_mwh"] == approx(192 - 2 * 86.4 - row["loss_mwh"], abs=0.1)
