import numpy as np
import pyogrio
import pytest

import bdgdflow
from analysis.flow import Solver
from analysis.year import solve_year
from network.regulators import MAX_TAP
from tests.support.real import real_feeder

MONTHS = [f"ENE_{month:02d}" for month in range(1, 13)]


@pytest.fixture(scope="module")
def mux_year(mux_path):
    return bdgdflow.run(mux_path, studies=["year"], overrides={"load.model": "constant_power"})


def billed_mwh(path, *layers):
    """By feeder, straight from the file. LV rows belong to their transformer's feeder."""
    feeder_of = pyogrio.read_dataframe(path, layer="UNTRMT", read_geometry=False).set_index("COD_ID")["CTMT"]
    total = 0
    for layer in layers:
        rows = pyogrio.read_dataframe(path, layer=layer, read_geometry=False)
        feeder = (
            rows["UNI_TR_MT"].map(feeder_of).fillna(rows["CTMT"]) if "UNI_TR_MT" in rows else rows["CTMT"]
        )
        total += rows[MONTHS].sum(axis=1).groupby(feeder).sum() / 1e3
    return total


def test_the_year_spends_the_billed_energy_and_its_balance_closes(mux_year, mux_path):
    feeders = mux_year.feeders.set_index("feeder").sort_index()
    np.testing.assert_allclose(
        feeders["load_mwh"], billed_mwh(mux_path, "UCBT_tab", "UCMT_tab", "PIP"), rtol=1e-4
    )
    np.testing.assert_allclose(
        feeders["generation_mwh"], billed_mwh(mux_path, "UGBT_tab", "UGMT_tab"), rtol=1e-4
    )
    losses_mwh = feeders.eval("loss_mv_mwh + loss_transformer_mwh + loss_lv_mwh + loss_consumer_mwh")
    np.testing.assert_allclose(
        feeders["head_mwh"], feeders.eval("load_mwh - generation_mwh") + losses_mwh, rtol=1e-6
    )


def test_a_consumer_filed_in_two_rows_counts_once(mux_year, mux_path):
    filed = [pyogrio.read_dataframe(mux_path, layer=layer) for layer in ("UCBT_tab", "UCMT_tab")]
    distinct = sum(len(rows.drop_duplicates(["COD_ID", "PAC"])) for rows in filed)
    assert mux_year.buses["consumer_count"].sum() == distinct < sum(map(len, filed))


def test_head_energy_is_near_the_declared(mux_year):
    feeders = mux_year.feeders.set_index("feeder").sort_index()
    np.testing.assert_allclose(feeders["declared_head_mwh"], [39_789, 41_556], atol=1)
    np.testing.assert_allclose(feeders["head_mwh"], feeders["declared_head_mwh"], rtol=0.05)
    by_month = mux_year.layer("year_months").groupby("feeder")[["head_mwh", "declared_head_mwh"]].sum()
    np.testing.assert_allclose(by_month, feeders[["head_mwh", "declared_head_mwh"]])


@pytest.mark.parametrize(("network", "name"), [("mux_path", "2_TAP2_1"), ("ulau_path", "ULAU01")])
def test_in_every_hour_each_regulator_is_in_its_band_or_at_its_limit(request, network, name):
    feeder = real_feeder(request.getfixturevalue(network), name)
    solver, units = Solver(feeder), feeder.branches.units
    terminals = solver.terminals
    for solution in solve_year(solver):
        voltage_v = terminals.by_node(solution.v_pu * terminals.base_v[:, None], fill=0)[units.node]
        error_v = np.abs(np.einsum("up,uph->uh", units.across, voltage_v)) - units.target_v[:, None]
        at_limit = solution.taps == -np.sign(error_v) * MAX_TAP
        assert ((np.abs(error_v) <= units.half_band_v[:, None]) | at_limit).all()
        assert solution.sweeps < 40  # a hunting unit would need a solution for each of its moves
