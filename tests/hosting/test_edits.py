"""Hosting and `connect` study the edited case, and the works that `connect` advises are edits that serve."""

import numpy as np
import pytest

import bdgdflow
from analysis.flow import FlowSettings, Solver
from analysis.hosting.capacity import capacity
from analysis.hosting.scenario import Profile, background
from analysis.hosting.settings import HostingSettings
from analysis.plants import PlantSettings
from network import phases
from network.edits import Edit, apply
from network.edits.demand import with_customers
from network.line_types import LineType
from tests.hosting.test_capacity import assert_real_years_agree
from tests.support.bdgd import Bdgd
from tests.support.feeders import OVERHEAD, head
from tests.switching.networks import Pair

HOURS = np.arange(5, 864, 71)


def v_pu(feeder):
    return Solver(feeder, FlowSettings()).solve(HOURS).v_pu


@pytest.mark.parametrize("letters", ["ABC", "B"])
def test_a_request_is_the_load_or_the_plant_that_an_edit_makes(letters):
    feeder, plants = Bdgd().feeder(load={"model": "constant_power"}), PlantSettings()
    for action, profile in (
        ("new_load", Profile.load(0.92)),
        ("new_plant", Profile.plant(feeder, HostingSettings())),
    ):
        edited = apply(feeder, [Edit(action, pac="t", value=12, phases=letters)])
        asked = profile.at(feeder.node("t"), phases.mask_of(letters), 12)
        in_use = profile.shape[HOURS] > 0  # a request leaves out the twilight
        np.testing.assert_allclose(
            v_pu(background(edited, profile.kind, plants, []))[:, in_use],
            v_pu(background(feeder, profile.kind, plants, [asked]))[:, in_use],
            atol=1e-9,
        )


def test_the_map_s_quick_trial_of_one_load_among_several_is_that_of_the_edit():
    feeder, profile = Bdgd().feeder(load={"model": "constant_power"}), Profile.load(0.92)
    both = with_customers(feeder, [profile.at(feeder.node(pac), phases.ABC, 20) for pac in "st"])
    only_the_last = np.append(np.ones(len(feeder.demand.table)), [0, 1])[:, None]
    np.testing.assert_allclose(
        Solver(both, FlowSettings()).scaled(only_the_last).solve(HOURS).v_pu,
        v_pu(apply(feeder, [Edit("new_load", pac="t", value=20)])),
        atol=1e-9,
    )


def test_the_map_has_the_room_that_a_new_conductor_gives():
    """At 13.8 kV and a power factor of 0.92, an ampere is 22 kW."""
    wire = LineType.from_sequence("thin", 0.3 + 0.3j, 0.3 + 0.3j, ampacity_a=100)
    feeder = head().line("s", "a", wire, 0.1, name="L1").load("a", 920, 392).build()
    rooms_kw = [
        bdgdflow.run(feeder, studies="hosting", edits=edits)
        .buses.set_index("pac")
        .at["a", "load_headroom_kw"]
        for edits in ([], [Edit("conductor", "L1", value="2 CAA")])
    ]
    assert rooms_kw == pytest.approx([100 * 22 - 920, 180 * 22 - 920], rel=0.01)


def test_the_map_holds_with_a_switched_bank():
    feeder = head().line("s", "a", OVERHEAD, 12).load("a", 900, 400).build()
    edited, profile = (
        apply(feeder, [Edit("new_capacitor", pac="a", value=900, schedule="0-23")]),
        Profile.load(0.92),
    )
    assert_real_years_agree(edited, profile, capacity(edited, profile), [edited.node("a")])


def test_a_request_fits_once_the_works_that_it_was_advised_are_made(tmp_path):
    feeder, asked = Bdgd().change("SEGCON", CNOM=100, CMAX=100).feeder(), {"pac": "t", "load_kw": 80}
    first = bdgdflow.connect(feeder, tmp_path / "first.gpkg", **asked)
    edits = first.layer("edits").set_index("cod_id")
    assert first.requests["verdict"].tolist() == ["fails"]
    sizes, links = (
        edits["value"][edits["action"].isin(each)] for each in (["transformer", "conductor"], ["link"])
    )
    assert links.to_dict() == {"T1": "6K"}  # 112.5 kVA at 13.8 kV are 4.7 A
    assert sizes.to_dict() == {"T1": "112.5", "B1": "120 mm² multiplex"}
    assert edits["advised"].all() and edits.geometry.notna().all()
    again = bdgdflow.connect(feeder, tmp_path / "again.gpkg", edits=first, **asked)
    assert again.requests["verdict"].tolist() == ["passes"]
    assert not again.layer("edits")["advised"].any()


def test_a_plant_fits_once_the_load_that_it_was_advised_is_moved(tmp_path):
    source, asked = Pair().written(tmp_path / "pair.gpkg"), {"pac": "A4", "solar_kw": 75}
    asked["overrides"] = {"hosting.reverse_at": ["feeder"]}
    first = bdgdflow.connect(source, tmp_path / "first.gpkg", **asked)
    assert first.requests["limit"].tolist() == ["reverse"]
    assert first.layer("edits").set_index("cod_id")["action"].to_dict() == {"T": "close", "SB": "open"}
    assert first.layer("edits").geometry.notna().all()
    again = bdgdflow.connect(source, tmp_path / "again.gpkg", edits=first, **asked)
    assert again.requests["verdict"].tolist() == ["passes"]


@pytest.mark.parametrize("substation", ["S", "another"])
def test_a_request_is_studied_on_the_feeder_that_edits_give_its_bus(tmp_path, substation):
    pair = Pair()
    pair.b.change("CTMT", SUB=substation)
    move, source = [Edit("open", "SA"), Edit("close", "T")], pair.written(tmp_path / "pair.gpkg")
    found = bdgdflow.connect(source, tmp_path / "out.gpkg", consumer="CA2", load_kw=5, edits=move)
    assert found.requests["feeder"].tolist() == ["B"]
