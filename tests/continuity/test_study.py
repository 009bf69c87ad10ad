from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

import bdgdflow
from analysis.protection.study import Protection
from bdgdflow.base.run_spec import RunSpec
from bdgdflow.charts.catalogue import charts_on_offer
from bdgdflow.report import write_report
from bdgdflow.result.writer import ResultWriter
from bdgdflow.running.modelling import Modeller
from bdgdflow.running.pipeline import study_feeder
from bdgdflow.running.survey import survey_feeder
from bdgdflow.studies import STUDIES, load_settings
from network.builder import FeederBuilder
from tests.support.bdgd import Bdgd
from tests.support.feeders import DELTA_WYE, OVERHEAD, head

GIVEN = {
    "line_faults_per_km_year": 0.1,
    "temporary_faults_per_km_year": 0.3,
    "transformer_faults_per_year": 0.02,
    "repair_h": 4.0,
    "switching_h": 1.0,
}


def run(feeder, **continuity):
    return bdgdflow.run(
        feeder, studies="continuity", settings={"continuity": GIVEN | continuity}, language="en"
    )


def trunk(recloser_at=None):
    """s -2 km- a -switch- 3 km- b -2 km- c, and a fused km from a to a transformer. 40 consumers at each."""
    built = head(fault_3ph_mva=200).switch("s", "h", kind="breaker", name="DJ")
    built.switch("a", "a1", name="CH", kind="recloser" if recloser_at == "CH" else "switch")
    built.switch("a", "f", kind="fuse", fuse_link="15K", name="FU").transformer(
        "t", "lv", DELTA_WYE, name="TR"
    )
    for near, far, km in (("h", "a", 2), ("a1", "b", 3), ("b", "c", 2), ("f", "t", 1)):
        if recloser_at == far:
            built.switch(near, near := f"{near} load side", kind="recloser", name=far)
        built.line(near, far, OVERHEAD, km, name=far)
    for bus in ("a", "b", "c", "lv"):
        for number in range(40):
            built.load(bus, 1.0, name=f"{bus}{number}")
    return built


@pytest.fixture(scope="module")
def simple():
    return run(trunk().build(), max_reclosers=1)


def test_each_consumer_gets_what_a_hand_calculation_gives(simple):
    consumers = simple.consumers.set_index("cod_id").loc[["a0", "c0", "lv0"]]
    assert consumers["fic"].tolist() == approx([0.7, 0.7, 0.7 + 0.1 + 0.3 + 0.02])
    assert consumers["dic_h"].tolist() == approx([0.2 * 4 + 0.5, 0.7 * 4, 1.3 + 0.1 * 4 + 0.3 + 0.02 * 4])
    assert simple.feeders.loc[0, ["dec_h", "fec"]].tolist() == approx(
        simple.consumers[["dic_h", "fic"]].mean().tolist()
    )
    assert simple.lines.set_index("cod_id").loc["c", "dic_h"] == approx(2.8)
    assert simple.transformers.loc[0, "fic"] == approx(1.12)
    assert (
        simple.feeders["recorded_dec_h"].isna().all() and "not checked against any record" in simple.summary()
    )


def test_the_recloser_saves_what_building_it_saves_and_protection_sets_it(simple):
    (best,) = simple.continuity_plan.query("kind == 'recloser'").itertuples()
    built = run(trunk(best.cod_id).build())
    before, after = simple.feeders.iloc[0], built.feeders.iloc[0]
    assert best.saved_consumer_h == approx(160 * (before["dec_h"] - after["dec_h"]))
    assert best.saved_interruptions == approx(160 * (before["fec"] - after["fec"]))
    assert (best.cod_id, best.verdict) == ("c", "too_costly")
    assert built.devices.query("kind == 'recloser'")["recommended_phase_pickup_a"].notna().all()


def test_no_recloser_is_proposed_where_protection_could_not_set_one(monkeypatch):
    feeder = trunk().build()
    monkeypatch.setattr(Protection, "can_set_recloser", lambda _, node: node != feeder.node("c"))
    assert run(feeder, max_reclosers=1).continuity_plan.query("kind == 'recloser'")["cod_id"].tolist() == [
        "CH"
    ]


def test_a_jumper_isolates_no_fault_and_gets_no_remote_control():
    feeder = trunk().build()
    result = run(replace(feeder, switches=feeder.switches.assign(operable=feeder.switches["cod_id"] != "CH")))
    assert result.consumers.set_index("cod_id").loc["a0", "dic_h"] == approx(0.7 * 4)
    assert "remote_switch" not in set(result.continuity_plan["kind"])


def test_no_device_is_proposed_on_a_consumer_s_own_network(simple):
    feeder, private = trunk().build(), {"CH", "b", "c"}
    assert private & set(simple.continuity_plan["cod_id"])
    tables = {"lines": feeder.lines, "switches": feeder.switches}
    marked = {name: table.assign(own=~table["cod_id"].isin(private)) for name, table in tables.items()}
    assert not private & set(run(replace(feeder, **marked)).continuity_plan["cod_id"])


@pytest.mark.parametrize(("tie_km", "far_dic_h"), [(1.0, 0.2 + 0.5 * 4), (900.0, 0.7 * 4)])
def test_a_tie_shortens_the_wait_only_if_it_can_carry_the_load(tie_km, far_dic_h):
    built = trunk().load("c", 400.0).switch("s", "h2", kind="breaker").line("h2", "end", OVERHEAD, tie_km)
    result = run(built.switch("end", "c", closed=False).build())
    assert result.consumers.set_index("cod_id").loc["c0", "dic_h"] == approx(far_dic_h)


@pytest.mark.parametrize(("system", "case", "transformer_h"), [("bus2", "E", 10.0), ("bus6", "base", 200.0)])
def test_rbts_built_as_a_feeder_matches_at_every_load_point(shared, system, case, transformer_h):
    folder, built = shared / "reference" / "rbts", FeederBuilder(system, "B1", 13.8, fault_3ph_mva=200)
    for row in pd.read_csv(folder / f"{system}_sections.csv").itertuples():
        near, far = row.from_bus, f"{row.to_bus} primary" if row.transformers else row.to_bus
        if pd.notna(row.protection_end) or pd.notna(row.disconnector_end):
            kind = "switch" if pd.isna(row.protection_end) else "fuse" if "LP" in far else "breaker"
            built.switch(near, near := row.section, kind=kind)
        built.line(near, far, OVERHEAD, row.km)
        if row.transformers:
            built.transformer(far, row.to_bus, DELTA_WYE)
        if "LP" in far:
            built.load(row.to_bus, 10.0, name=row.to_bus)
    for row in pd.read_csv(folder / f"{system}_ties.csv").itertuples():
        built.switch(row.bus_1, row.bus_2, closed=False)
    rates = dict(zip(GIVEN, (0.065, 0.0, 0.015, 5.0, 1.0), strict=True))
    result = run(built.build(), **rates, transformer_repair_h=transformer_h)
    points = pd.read_csv(folder / "results_load_points.csv").query("system == @system and case == @case")
    ours = result.consumers.set_index("cod_id").loc[points["load_point"], ["fic", "dic_h"]]
    assert ours.to_numpy() == approx(points[["failures_per_year", "hours_per_year"]].to_numpy(), abs=1e-9)


def recorded(fic, dic_h):
    return {"FIC_01": fic / 2, "FIC_07": fic / 2, "DIC_03": dic_h, "CONJ": "7", "SIT_ATIV": "AT"}


def run_tables(path, feeders, **groups):
    spec = RunSpec(STUDIES, load_settings(groups), STUDIES.to_run("continuity"), "en")
    tables = {
        name: replace(bdgd.change("CTMT", COD_ID=name).tables(), feeder_id=name)
        for name, bdgd in feeders.items()
    }
    modeller = Modeller(spec.settings)
    spec = spec.settled({name: survey_feeder(name, spec, tables.get, None, modeller) for name in tables})
    with ResultWriter(path / "result.gpkg", spec, source="test") as writer:
        for each in tables.values():
            writer.append(study_feeder(each, spec))
    return bdgdflow.open_result(path / "result.gpkg")


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """Two like feeders with unlike records, and one that fails."""
    calm = Bdgd().change("UCBT", **recorded(2, 1.0))
    rough = (
        Bdgd().change("UCBT", **recorded(4, 2.0) | {"SIT_ATIV": "DS"}).customer("C1", "u", **recorded(2, 3.0))
    )
    rough.customer("gone", "u", **recorded(90, 90.0) | {"SIT_ATIV": "DS"}).customer("lamp", "u", "PIP")
    broken = Bdgd().without("SSDMT", "UNSEMT")
    return run_tables(tmp_path_factory.mktemp("pair"), {"A": calm, "B": rough, "C": broken})


def test_one_set_of_rates_is_fitted_to_all_feeders(pair):
    feeders = pair.feeders.set_index("feeder").loc[["A", "B"]]
    assert feeders["recorded_fec"].tolist() == [
        2,
        6,
    ]  # a year in two rows is joined; who has left does not count
    assert feeders["recorded_dec_h"].tolist() == [1, 5]
    assert feeders[["fec", "dec_h"]].to_numpy().ravel() == approx([4, 3, 4, 3])
    (conjunto,) = pair.conjuntos.itertuples()
    assert (conjunto.conjunto, conjunto.feeder_count, conjunto.consumer_count) == ("7", 2, 2)
    assert (conjunto.fec, conjunto.recorded_fec) == approx((4, 4))
    assert "2 feeders of this run that have a record (A, B)" in pair.summary()


def test_the_report_and_the_charts_show_the_record(pair, tmp_path):
    _, draw = charts_on_offer(pair, "B")["recorded_fic"]
    assert draw().axes[0].collections[0].get_offsets().tolist() == [approx([4, 6])]
    write_report(pair, tmp_path / "report.html", feeders=["B"])
    assert "only because they were fitted" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("record", [recorded(0, 0.0), recorded(-2, 1.0), recorded(2, 9999.0)])
def test_zeros_and_impossible_figures_are_no_record(tmp_path, record):
    result = run_tables(tmp_path, {"A": Bdgd().change("UCBT", **record)})
    assert result.feeders.loc[0, "line_faults_per_km_year"] == 0.2
    assert pd.isna([result.feeders.loc[0, "recorded_fec"], result.consumers.loc[0, "recorded_fic"]]).all()


def test_transformers_stand_in_for_consumers_that_were_not_read(tmp_path):
    result = run_tables(
        tmp_path, {"A": Bdgd()}, load={"source": "rating"}, output={"consumers": False}, continuity=GIVEN
    )
    assert result.feeders.loc[0, "fec"] == approx(0.3 * 0.1 + 0.1 * 0.3 + 0.02)


def test_a_feeder_with_no_active_consumer_has_no_dec(tmp_path):
    result = run_tables(tmp_path, {"A": Bdgd().change("UCBT", SIT_ATIV="DS")})
    assert result.feeders["failed_studies"].isna().all() and result.feeders["dec_h"].isna().all()
    assert "Predicted DEC" not in result.summary()


def test_the_layout_explains_the_record_of_a_rural_distributor(eflul_path):
    overrides = {"network.lv": "lumped", "continuity.fuse_saving": True}
    result = bdgdflow.run(eflul_path, studies="continuity", overrides=overrides)
    (conjunto,) = result.conjuntos.itertuples()
    assert (conjunto.recorded_dec_h, conjunto.recorded_fec) == approx((4.49, 4.05), abs=0.01)
    assert (conjunto.dec_h, conjunto.fec) == approx((conjunto.recorded_dec_h, conjunto.recorded_fec))
    assert conjunto.fic_correlation == approx(0.74, abs=0.05)
    spec = result.continuity_plan.sort_values("rank")
    assert spec["saved_consumer_h"].round(5).is_monotonic_decreasing
    assert "fuse_will_do" in set(spec["verdict"])
    # It would be the third best fuse, but tie CH-020 feeds most of its feeder through there.
    assert "CH-010" not in set(spec.query("kind == 'fuse'")["cod_id"])
    small = spec.query("feeder == '002' and kind == 'recloser'")  # it has 48 consumers
    assert len(small) and "recommended" not in set(small["verdict"])
