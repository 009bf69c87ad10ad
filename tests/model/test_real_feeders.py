from dataclasses import replace

import numpy as np
import pytest
import shapely
from pytest import approx

from analysis.flow import load_flow
from bdgd_ingest.build import build_feeder
from bdgd_ingest.settings import ModelSettings, NetworkSettings

# Distinct PACs that the source reaches (Mux's breakers included), and MWh a year of load and generation.
COUNTED = {"1_TAP2_1": (6811, 39_753, 2841), "2_TAP2_1": (7205, 45_037, 6361), "ULAU01": (13_527, 16_869, 0)}


@pytest.fixture(scope="module", params=COUNTED)
def case(request, real_tables):
    return real_tables[request.param], build_feeder(real_tables[request.param])


def test_the_source_reaches_every_counted_node_and_all_the_energy(case):
    tables, mapped = case
    demand = mapped.demand
    mwh = [
        round(demand.energy_kwh()[rows].sum() / 1e3) for rows in (~demand.is_generator, demand.is_generator)
    ]
    assert (mapped.node_count, *mwh) == COUNTED[tables.feeder_id]
    assert (demand.table["node"] >= 0).all()


def test_findings_are_few_and_none_is_an_error(case):
    findings = case[1].findings
    aneel_only = (
        "transformer_large",
        "feeder_atypical",
    )  # they repeat ANEEL's warnings, and change no figure
    assert 5 < sum(each.code not in aneel_only for each in findings) < 60
    assert all(finding.severity != "error" for finding in findings)


def test_a_drawn_mv_line_runs_between_its_buses_or_is_reported(case):
    _, mapped = case
    lines = mapped.lines.query("layer == 'SSDMT'")
    points = shapely.points(mapped.x, mapped.y)
    tips = shapely.boundary(lines["geometry"].to_numpy())
    between = shapely.multipoints(np.column_stack([points[lines["row_1"]], points[lines["row_2"]]]))
    apart_m = shapely.hausdorff_distance(tips, between) * 111e3
    astray = {finding.cod_id for finding in mapped.findings if finding.code == "drawn_apart"}
    assert set(lines["cod_id"][apart_m > 26]) <= astray
    assert (apart_m < 0.5).mean() > 0.98
    assert np.isfinite(mapped.x).all()


def test_row_order_pac_order_and_drawing_direction_change_nothing(case):
    tables, mapped = case
    layers = {name: frame.sample(frac=1, random_state=1) for name, frame in tables.layers.items()}
    for name in {"SSDMT", "SSDBT", "RAMLIG", "UNSEMT", "UNREMT"} & set(layers):
        frame, swap = layers[name], np.arange(len(layers[name])) % 2 == 0
        frame.loc[swap, ["PAC_1", "PAC_2"]] = frame.loc[swap, ["PAC_2", "PAC_1"]].to_numpy()
        if "geometry" in frame:
            frame["geometry"] = shapely.reverse(frame["geometry"].to_numpy())
    other = build_feeder(replace(tables, layers=layers))
    assert other.buses.equals(mapped.buses)
    assert other.findings == mapped.findings
    np.testing.assert_array_equal([other.x, other.y], [mapped.x, mapped.y])
    np.testing.assert_array_equal(load_flow(other).v_pu, load_flow(mapped).v_pu)


def test_lumping_lv_keeps_the_load_and_the_mv_voltages(case):
    tables, mapped = case
    lumped = build_feeder(tables, ModelSettings(network=NetworkSettings(lv="lumped")))
    assert (lumped.demand.table["node"] >= 0).all()
    assert lumped.node_count == lumped.is_mv.sum() + len(lumped.transformers)
    assert load_flow(lumped).load_kw == approx(load_flow(mapped).load_kw, rel=0.02)


def test_the_four_required_layers_alone_run_and_say_what_they_lack(case):
    tables, _ = case
    layers = {name: tables.layers[name] for name in ("SSDMT", "SEGCON", "UNSEMT", "UNTRMT")}
    feeder = build_feeder(replace(tables, layers=layers))
    found = {finding.code for finding in feeder.findings}
    assert {"load_from_rating", "little_reached"} <= found  # the regulators are missing
    assert found & {"head_found_elsewhere", "head_guessed"}
    assert np.nanmin(load_flow(feeder).v_pu) > 0.8
