"""The works of protection and continuity agree with each other and with the rest, and replay to none."""

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

import bdgdflow
from analysis.flow import Solver
from analysis.protection.peaks import at_horizon, year_peaks
from analysis.protection.settings import ProtectionSettings
from bdgdflow.common.samples import town_path
from network.common.errors import InputError
from network.edits import Edit, apply
from network.growth import GrowthSettings, grown
from network.schedule import as_text
from tests.protection.tables import tree
from tests.support.feeders import DAILY, DELTA_WYE, OVERHEAD, head, seeds

OURS = ["link", "relay_setting", "recloser", "fuse", "remote_control"]
WHOLE_RELAY = "phase_pickup_a=120; curva_fase=IEC MI; dial_fase=0,2; earth_pickup_a=0"


def run(source, studies="protection", **options):
    result = bdgdflow.run(source, studies=studies, language="en", **options)
    assert result.feeders["failed_studies"].isna().all(), result.feeders["message"].tolist()
    return result


def ours(result):
    return result.layer("works").query("kind in @OURS")


def lateral(kw):
    built = head(fault_3ph_mva=100).switch("s", "a", kind="breaker", name="CB").line("a", "b", OVERHEAD, 3)
    built.switch("b", "c", kind="fuse", fuse_link="15K", name="F").line("c", "d", OVERHEAD, 1)
    return built.load("d", kw, curve=np.ones(24)).build()


@pytest.fixture(scope="module")
def town():
    return run(town_path(), "continuity,replacement")


@pytest.fixture(scope="module")
def mux(mux_path):
    return run(mux_path, "continuity,replacement")


def test_a_link_is_sized_for_the_horizon_and_audited_on_today_s_load():
    today, later = (run(lateral(320), overrides={"works.horizon_years": years}) for years in (0, 5))
    assert tree(today).loc["F", "recommended_action"] == "keep"
    fuse = tree(later).loc["F"]
    assert fuse["recommended_load_a"] == approx(fuse["load_a"] * 1.03**5, rel=1e-4)
    assert (fuse["load_a"], fuse["verdict"]) == tuple(tree(today).loc["F", ["load_a", "verdict"]])
    (message,) = ours(later).query("kind == 'link'")["message"]
    assert "from 15K to 25K" in message and "with the growth expected" in message


@settings(max_examples=8, derandomize=True, deadline=None)
@given(seeds)
def test_the_peak_at_the_horizon_covers_both_solved_years(seed):
    rng, built = np.random.default_rng(seed), head(fault_3ph_mva=100)
    built.switch("s", "a", kind="breaker").line("a", "b", OVERHEAD, 2).transformer("b", "lv", DELTA_WYE)
    built.load("lv", rng.uniform(5, 50), curve=DAILY).load("b", rng.uniform(0, 500), curve=DAILY)
    at_night = as_text(np.arange(864) % 24 < rng.integers(1, 8))
    plant = Edit("new_plant", pac="b", value=rng.uniform(1, 2000))
    feeder = apply(built.build(), [plant, Edit("new_capacitor", pac="b", value=600, schedule=at_night)])
    later = grown(feeder, GrowthSettings(load_pct_year=rng.uniform(0, 8)), 5)
    solved_a = max(
        bdgdflow.run(each, studies="year").layer("devices")["year_peak_a"].max() for each in (feeder, later)
    )
    peak_a = at_horizon(year_peaks(feeder, Solver(feeder)), feeder, later).current_a[feeder.node("a")]
    assert solved_a <= peak_a <= 1.1 * solved_a


def test_edits_win_over_the_devices_table(rural, tmp_path):
    (table := tmp_path / "devices.csv").write_text("cod_id,link,dial_max\nF1,40K,\nR1,,0.5\n")
    edits = [Edit("link", "F1", value="15K"), Edit("relay", "R1", value=WHOLE_RELAY)]
    rows = tree(run(rural().build(), edits=edits, overrides={"protection.devices_table": str(table)}))
    assert rows.loc["F1", "installed_link"] == "15K"
    assert rows.loc["R1", ["installed_phase_pickup_a", "installed_phase_dial"]].tolist() == [120, 0.2]


@pytest.mark.parametrize(
    ("value", "said"),
    [
        ("phase_pikup_a=120", "not a relay setting"),
        ("phase_pickup_a=much", 'cannot be "much"'),
        ("phase_pickup_a=120", "phase_curve is not"),
        (f"{WHOLE_RELAY}; phase_dial=0.3", "given twice"),
    ],
)
def test_a_faulty_relay_edit_is_refused(rural, value, said):
    with pytest.raises(InputError) as refused:
        run(rural().build(), edits=[Edit("relay", "R1", value=value)])
    assert said in refused.value.cause.en


@pytest.mark.parametrize("method", ["optimised", "rules"])
def test_a_sectionaliser_an_assumed_breaker_and_a_corrected_kind_are_replayed(tmp_path, method):
    built = head(fault_3ph_mva=100).line("s", "a", OVERHEAD, 3).switch("a", "b", kind="recloser", name="R")
    built.line("b", "c", OVERHEAD, 3).switch("c", "d", kind="sectionaliser", name="S")
    feeder = built.line("d", "e", OVERHEAD, 1).switch("e", "f", name="F").line("f", "g", OVERHEAD, 1)
    feeder = feeder.load("g", 200, curve=DAILY).build()
    (table := tmp_path / "devices.csv").write_text("cod_id,kind,link\nF,fuse,6K\n")
    overrides = {"protection.devices_table": str(table), "protection.method": method}
    first = run(feeder, overrides=overrides)
    assert set(ours(first)["cod_id"]) == {feeder.name, "R", "S", "F"}
    assert ours(run(feeder, edits=first.path, overrides=overrides)).empty


def test_a_new_transformer_gets_its_own_link_in_the_same_work(town):
    row = town.transformers.set_index("cod_id").loc["TR030"]
    assert (row["rating_kva"], row["recommended_link"], row["recommended_action"]) == (
        45,
        "6K",
        "change_link",
    )
    (message,) = town.layer("works").query("cod_id == 'TR030'")["message"]
    assert "112.5 kVA" in message and "6K" in message


def test_mux_s_links_suit_the_planned_transformers_and_the_grown_load(mux):
    edits, links = mux.layer("edits"), mux.transformers.set_index("cod_id")["recommended_link"]
    usual = {float(kva): link for kva, link in ProtectionSettings().three_phase_links.items()}
    sizes = edits.query("action == 'transformer'").set_index("cod_id")["value"].astype(float)
    sizes = sizes[sizes.isin(usual)]
    assert {"1_107", "1_156"} <= {*sizes.index} and links[sizes.index].tolist() == sizes.map(usual).tolist()
    assert tree(mux).loc["1CF_132", "recommended_link"] == "40K"


@pytest.mark.parametrize("name", ["town", "mux"])
def test_the_works_agree_with_each_other_and_with_the_columns(request, name):
    result = request.getfixturevalue(name)
    edits, devices = result.layer("edits"), result.layer("protection_tree").set_index(["feeder", "device"])
    at_devices = edits[edits["action"].isin(["link", "relay", "remote", "new_fuse", "new_recloser"])]
    assert at_devices.groupby(["feeder", "layer", "cod_id"], dropna=False)["work"].nunique().max() == 1
    changed = devices.query("recommended_action == 'change_link'")["recommended_link"]
    links = edits.query("action == 'link'").set_index(["feeder", "cod_id"])["value"]
    assert changed.to_dict() == links.to_dict()

    proposed = result.continuity_plan.query("verdict == 'recommended'")
    listed = ours(result).query("kind in ['recloser', 'fuse', 'remote_control']")
    assert sorted(proposed[["cod_id", "investment"]].values.tolist()) == sorted(
        listed[["cod_id", "cost"]].values.tolist()
    )
    new = devices.query("recommended_action == 'new'")
    assert len(new) == proposed["kind"].isin(["recloser", "fuse"]).sum() > 0
    assert sorted(new["recommended_link"].dropna()) == sorted(proposed["link"].dropna())
    assert (new["recommended_selective_pct"] >= 99).all()
    assert "40K" not in {*proposed["link"], *result.layer("fuse_places").query("backup == '1DJ_15'")["link"]}
    assert "chain_blocked" not in set(result.findings["code"])


def test_both_studies_use_the_fitted_rates(mux):
    (rate,) = mux.feeders["line_faults_per_km_year"].unique()
    said = mux.layer("assumptions").query("code == 'protection_faults'")["message"]
    assert rate != 0.2 and said.str.contains(f"on {rate:.3g} permanent").all()


@pytest.mark.parametrize("name", ["town", "mux"])
def test_a_replay_asks_for_nothing_more_and_keeps_the_rates(request, name):
    first = request.getfixturevalue(name)
    source = town_path() if name == "town" else request.getfixturevalue("mux_path")
    again = run(source, "continuity", edits=first.path)
    assert ours(again)["work"].tolist() == []
    assert again.feeders["repair_h"].tolist() == first.feeders["repair_h"].tolist()
    saved_h = (
        first.continuity_plan.query("verdict == 'recommended'").groupby("feeder")["saved_consumer_h"].sum()
    )
    fall_h = (first.feeders["dec_h"] - again.feeders["dec_h"]) * first.feeders["continuity_consumer_count"]
    assert fall_h.tolist() == approx(saved_h.tolist(), rel=1e-3)


def test_only_a_relay_with_a_fast_trip_saves_fuses(rural):
    def blown_km(*edits, **overrides):
        result = run(
            rural().build(),
            "continuity",
            edits=list(edits),
            overrides={"protection.fast_trips": 0, **overrides},
        )
        return result.layer("continuity_sections")["temporary_km"].max()

    assert blown_km() == 12
    assert (
        blown_km(Edit("relay", "R1", value=f"{WHOLE_RELAY}; fast_curve=IEC SI; fast_dial=0.01; fast_trips=1"))
        == 0
    )
    assert blown_km(**{"continuity.fuse_saving": True}) == 0
