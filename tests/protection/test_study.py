"""Zones, the audit and the recommendation, on feeders small enough to work out by hand."""

from math import sqrt

import numpy as np
import pandas as pd
import pytest

from analysis.faults import FaultSettings, apply_fault, fault_levels
from analysis.flow import load_flow
from analysis.protection.settings import ProtectionSettings
from analysis.protection.study import study_protection
from network import transformers
from network.builder import FeederBuilder
from network.common.errors import InputError
from network.regulators import WYE, RegulatorDesign
from tests.protection.tables import pairs, said, tree
from tests.support.feeders import DAILY, DELTA_WYE, OVERHEAD, head

SETTINGS = """cod_id,phase_pickup_a,phase_curve,phase_dial,earth_pickup_a,earth_curve,earth_dial
CB,190,IEC VI,{dial},55,IEC VI,1
R1,100,IEC VI,0.1,30,IEC VI,0.5
"""


def chain(*kinds, km=3.0):
    builder = head(fault_3ph_mva=50)
    for number, kind in enumerate(kinds):
        builder.switch(f"b{number}" if number else "s", f"a{number}", kind=kind, name=f"D{number}")
        builder.line(f"a{number}", f"b{number + 1}", OVERHEAD, km).load(f"b{number + 1}", 20)
    return builder


def test_zones_backups_consumers_and_fault_levels(rural, study):
    result = study(rural())
    devices = tree(result)
    assert devices["backup"].fillna("").to_dict() == {"CB": "", "R1": "CB", "F1": "R1", "T1": "F1"}
    assert devices["consumers"].tolist() == [3, 2, 1, 1]
    assert devices["zone_km"].tolist() == [4, 8, 12, 0]
    assert result.lines["zone"].tolist() == ["CB", "R1", "F1"]
    assert result.lines["zone_colour"].nunique() == 3
    assert result.buses["zone"].fillna("").tolist() == ["", "CB", "CB", "R1", "R1", "F1", "F1", "T1"]
    assert result.transformers[["zone", "device"]].to_numpy().tolist() == [["F1", "T1"]]

    source, volts = 13.8**2 / 100 * (1 + 10j) / abs(1 + 10j), 13800 / sqrt(3)
    assert devices.loc["F1", "fault_max_a"] == pytest.approx(volts / abs(source + 12 * (0.3 + 0.4j)))
    assert devices.loc["F1", "fault_min_a"] == pytest.approx(volts / abs(source + 24 * (1.2 + 2.3j) / 3 + 40))
    load_a = 1.02 * 40 / 13.8 / sqrt(3)  # with the allowance of an estimated peak
    assert devices.loc[["F1", "T1"], "load_a"].tolist() == pytest.approx([load_a] * 2, rel=0.05)


def test_the_audit_and_the_recommendation_are_apart(rural, study):
    result = study(rural(link="10K"))
    pair, fuse = pairs(result).loc["T1", "F1"], tree(result).loc["F1"]
    assert (fuse["installed_link"], pair["verdict"], fuse["verdict"]) == ("10K", *["miscoordinated"] * 2)
    assert pair["margin_a"] == pytest.approx(45 - pair["fault_max_a"])
    assert not fuse["selective_at_lowest"]
    assert tree(study(rural(link="15K"))).loc["F1", ["verdict", "selective_at_lowest"]].tolist() == [
        "miscoordinated",
        True,
    ]
    assert (fuse["recommended_link"], fuse["recommended_action"]) == ("25K", "change_link")
    assert set(pairs(result)["recommended_verdict"]) == {"coordinated"}


@pytest.mark.parametrize(("link", "why"), [(None, "link of F1 is not given"), ("25EF", "no table or curve")])
def test_a_link_that_is_missing_or_has_no_data_is_not_assessed(rural, study, link, why):
    result = study(rural(link=link))
    assert pairs(result).loc["T1", "F1"]["verdict"] == tree(result).loc["F1", "verdict"] == "not_assessed"
    assert why in pairs(result).loc["T1", "F1"]["reason"]


def test_a_device_is_coordinated_only_when_all_its_pairs_are_known_to_be(rural, study):
    assert tree(study(rural()))["verdict"].tolist() == [*["not_assessed"] * 3, "coordinated"]
    assert set(
        tree(study(rural(), devices=SETTINGS.format(dial=0.6).replace("0.1,30", "0.3,30")))["verdict"]
    ) == {"coordinated"}


def test_real_settings_are_audited(rural, study):
    pair = pairs(study(rural(), devices=SETTINGS.format(dial=0.1))).loc["R1", "CB"]
    fault_a = pair["fault_max_a"]
    assert pair["verdict"] == "miscoordinated"
    assert pair["margin_s"] == pytest.approx(1.35 / (fault_a / 190 - 1) - 1.35 / (fault_a / 100 - 1))


def test_phase_settings_alone_can_fail_a_pair_but_not_pass_it(rural, study):
    table = "cod_id,phase_pickup_a,phase_curve,phase_dial\nCB,190,IEC VI,{dial}\nR1,100,IEC VI,0.1"
    assert pairs(study(rural(), table.format(dial=0.9))).loc["R1", "CB"]["verdict"] == "not_assessed"
    assert pairs(study(rural(), table.format(dial=0.1))).loc["R1", "CB"]["verdict"] == "miscoordinated"


def test_a_recloser_with_no_earth_unit_loses_to_its_backup(rural, study):
    result = study(rural(), SETTINGS.format(dial=0.3).replace("100,IEC VI,0.1,30", "180,IEC VI,0.1,0"))
    assert pairs(result).loc["R1", "CB"]["verdict"] == "miscoordinated"
    assert "may go unseen" in tree(result).loc["R1", "reason"]


@pytest.mark.parametrize(
    ("links", "device", "why"),
    [
        ({"link": "65K"}, "F1", "too large for the zone's lowest"),
        ({"transformer_link": "1H"}, "T1", "overload or inrush"),
        ({"link": "200K", "transformer_link": "15K"}, "T1", "too large to protect"),
    ],
)
def test_a_link_of_the_wrong_size_is_out_of_range(rural, study, links, device, why):
    row = tree(study(rural(**links))).loc[device]
    assert row["verdict"] == "out_of_range"
    assert why in row["reason"]


def test_reclosers_get_the_whole_of_nd_4_15(rural, study):
    devices = tree(study(rural())).filter(like="recommended_").rename(columns=lambda name: name[12:])
    breaker, recloser = devices.loc["CB"], devices.loc["R1"]
    assert (breaker["phase_pickup_a"], breaker["earth_pickup_a"]) == (200, 60)
    assert (recloser["phase_pickup_a"], recloser["earth_pickup_a"]) == (180, 50)
    assert (recloser["phase_curve"], recloser["phase_dial"]) == ("iec_very_inverse", 0.1)
    assert (recloser["fast_curve"], recloser["fast_dial"]) == ("iec_standard_inverse", 0.01)
    assert (recloser["fast_trips"], recloser["trips"], recloser["reclose_s"], recloser["reset_s"]) == (
        1,
        3,
        "10; 20",
        30,
    )
    assert np.isnan(recloser["phase_instantaneous_a"])
    assert breaker["phase_instantaneous_a"] >= 1.2 * tree(study(rural())).loc["R1", "fault_max_a"]


def test_the_fast_curve_saves_the_link_until_it_melts_too_soon(rural, study):
    pair = pairs(study(rural(), link_series=["25K"])).loc["F1", "R1"]
    top_a = pair["recommended_saving_to_a"]
    # 25K melts in 0.1 s at 350 A, and the earth unit's fast trip takes the interrupter's 0.05 s.
    assert pair["recommended_saving_from_a"] == pytest.approx(pair["fault_min_a"])
    assert top_a < pair["fault_max_a"] == pytest.approx(pair["recommended_selective_to_a"])
    assert top_a == pytest.approx(350 * sqrt(0.1 / (1.2 * 0.05)), rel=0.015)


def test_a_blocked_chain_names_its_pair_and_the_rest_is_set(study):
    result = study(chain(*["recloser"] * 5, km=0.5), dial_max=0.3)
    verdicts = pairs(result)["recommended_verdict"]
    assert {"coordinated", "miscoordinated"} == set(verdicts)
    for far, near in verdicts.index[verdicts == "miscoordinated"]:
        assert any(f"{far} with {near}" in message for message in said(result, "chain_blocked"))
        assert "would need a dial of" in pairs(result).loc[far, near]["recommended_reason"]
    assert tree(result)[["recommended_phase_dial", "recommended_earth_dial"]].le(0.3).all(axis=None)


def test_dials_lie_on_each_devices_own_steps(rural, study):
    devices = tree(study(rural(), "cod_id,dial_min,dial_max,dial_step\nCB,,2,0.25\nR1,0.05,,0.15"))
    dials = devices[["recommended_phase_dial", "recommended_earth_dial"]]
    for steps in (dials.loc["CB"] / 0.25, (dials.loc["R1"] - 0.05) / 0.15):
        assert steps.tolist() == pytest.approx(steps.round().tolist())
    assert set(devices["recommended_verdict"]) == {"coordinated"}


def test_a_load_beyond_the_conductor_gets_no_pickup(rural, study):
    result = study(rural().load("b", 3500))
    breaker = tree(result).loc["CB"]
    assert np.isnan(breaker["recommended_phase_pickup_a"])
    assert (breaker["recommended_verdict"], breaker["recommended_action"]) == ("out_of_range", "review")
    assert pairs(result).loc["R1", "CB"]["recommended_verdict"] == "not_assessed"
    assert "No phase pick-up fits CB" in said(result, "no_setting_fits")[0]


def test_the_fourth_fuse_in_series_is_flagged(study):
    result = study(chain("breaker", *["fuse"] * 4))
    assert tree(result)["fuses_in_series"].tolist()[1:] == [1, 2, 3, 4]
    assert [message[:3] for message in said(result, "fuses_in_series")] == ["D4:"]


def test_sectionalisers_count_one_less_each_and_ride_through_a_blown_link(study):
    devices = tree(study(chain("breaker", "recloser", "sectionaliser", "sectionaliser")))
    assert (devices.loc["D1", "recommended_trips"], *devices["recommended_counts"][2:]) == (3, 2, 1)
    assert (
        devices.loc["D2", "recommended_earth_pickup_a"]
        == 0.8 * devices.loc["D1", "recommended_earth_pickup_a"]
    )

    with_fuse = chain("breaker", "recloser", "sectionaliser", "fuse")
    result = study(with_fuse, "cod_id,trips,fast_trips,counts\nD1,3,1,\nD2,,,2")
    devices = tree(result)
    assert (devices.loc["D1", "recommended_reclose_s"], devices.loc["D2", "recommended_counts"]) == (
        "10; 20; 20",
        3,
    )
    assert devices.loc["D3", "backup"] == "D1"
    assert pairs(result).loc["D2", "D1"][["verdict", "recommended_verdict"]].tolist() == [
        "miscoordinated",
        "coordinated",
    ]


def test_a_missing_breaker_is_assumed_and_takes_settings_under_the_feeders_name(study):
    result = study(
        chain("switch", "recloser"), SETTINGS.format(dial=0.5).replace("CB", "test").replace("R1", "D1")
    )
    assert tree(result).loc["test", "installed_phase_dial"] == 0.5
    assert pairs(result).loc["D1", "test"]["verdict"] == "coordinated"
    assert "protection_breaker" in set(result.assumptions["code"])


def test_open_and_bypassed_devices_protect_nothing(rural, study):
    builder = rural().switch("b", "c", name="BY-PASS").switch("f", "z", kind="fuse", closed=False, name="TIE")
    result = study(builder)
    devices = result.devices.set_index("cod_id")
    assert devices.loc["F1", "backup"] == "CB"
    assert devices.loc[["R1", "TIE"], "verdict"].tolist() == ["not_assessed"] * 2
    assert "by-pass" in devices.loc["R1", "reason"]
    assert pd.isna(devices.loc["BY-PASS", "verdict"])


def test_a_transformer_that_shares_a_switchs_code_is_told_apart(rural, study):
    result = study(rural(names=("CB", "R1", "7", "7")), "cod_id,kind,link\n7,transformer,3H\n7,fuse,15K")
    assert tree(result)["installed_link"].dropna().to_dict() == {"7": "15K", "7 (TR)": "3H"}


def test_pairs_across_a_transformer_or_at_an_ideal_source_are_not_assessed(rural, study):
    builder = rural().transformer("d", "up", transformers.three_phase(1000, 13.8, 34.5, 1, 5), name="UP")
    builder.switch("up", "x", kind="fuse", fuse_link="6K", name="F2").line("x", "y", OVERHEAD, 5).load(
        "y", 50
    )
    assert "opposite sides" in pairs(study(builder)).loc["F2", "UP"]["recommended_reason"]

    ideal = rural(fault_3ph_mva=None).transformer("a", "own", DELTA_WYE, fuse_link="5H", name="T0")
    result = study(ideal)
    assert pairs(result).loc["T0", "CB"]["recommended_verdict"] == "not_assessed"
    assert tree(result).loc["CB", ["fault_max_a", "recommended_phase_instantaneous_a"]].isna().all()


def test_the_margin_holds_across_a_regulator_that_boosts(study):
    builder = FeederBuilder("AL1", "s", 13.8, fault_3ph_mva=100)
    builder.switch("s", "a", kind="breaker", name="CB").line("a", "b", OVERHEAD, 6)
    builder.regulator("b", "c", RegulatorDesign(WYE, 0.1j, 0.5, 200, 1.09))
    builder.switch("c", "d", kind="recloser", name="R1").line("d", "e", OVERHEAD, 5).load("e", 1)
    devices, feeder = tree(study(builder, **{"faults.prefault": "flow"})), builder.build()
    fault = apply_fault(
        feeder, feeder.node("d"), "three_phase", None, 0, FaultSettings("flow"), load_flow(feeder)
    )
    assert fault.switch_a[0] > 1.07 * fault.switch_a[1]
    times_s = (
        13.5
        * devices["recommended_phase_dial"]
        / (fault.switch_a / devices["recommended_phase_pickup_a"] - 1)
    )
    assert 0.2 <= times_s["CB"] - times_s["R1"] < 0.23


def test_the_years_peak_sizes_a_lateral_that_peaks_at_another_hour(rural, study):
    def builder():
        return rural().load("b", 2000, curve=DAILY).load("f", 700, curve=np.arange(24) == 7)

    fuse = tree(study(builder(), studies=("year", "protection"))).loc["F1"]
    assert 31 < fuse["load_a"] <= tree(study(builder())).loc["F1", "load_a"] < 1.03 * fuse["load_a"]
    assert fuse["link_min_a"] == pytest.approx(1.25 * fuse["load_a"])


def test_fuse_places_are_ranked_by_consumer_kilometres(study):
    builder = head(fault_3ph_mva=50).switch("s", "a", kind="breaker", name="CB").line("a", "b", OVERHEAD, 5)
    for name, km, consumers in (("trunk", 9, 10), ("long", 4, 1), ("busy", 3, 5), ("stub", 0.05, 1)):
        builder.line("b", name, OVERHEAD, km)
        for _ in range(consumers):
            builder.load(name, 5)
    builder.line("long", "twig", OVERHEAD, 1).line("long", "leaf", OVERHEAD, 1)
    builder.switch("b", "f", kind="fuse", name="F").line("f", "fused", OVERHEAD, 8).load("fused", 5)
    places = study(builder).layer("fuse_places")
    assert places[["rank", "pac", "toward_pac", "link"]].to_numpy().tolist() == [
        [1, "b", "long", "6K"],
        [2, "b", "busy", "6K"],
    ]
    assert places["spared_consumer_km"].tolist() == pytest.approx([6 * (18 - 1), 3 * (18 - 5)])


def test_the_rules_numbers_are_a_profile(rural, study):
    result = study(
        rural(link="10K"),
        three_phase_links={"75": "3H"},
        link_pair_limits_a={"5h/10k": 2000},
        margin_s=0.4,
        earth_max_a=25,
    )
    assert tree(result).loc["T1", "recommended_link"] == "3H"
    assert pairs(result).loc["T1", "F1"]["verdict"] == "coordinated"
    assert pairs(result).loc["R1", "CB"]["recommended_margin_s"] >= 0.4
    assert tree(result).loc["R1", "recommended_earth_pickup_a"] == 25


@pytest.mark.parametrize(
    "bad",
    [
        {"dial_max": 0.05},
        {"reclosures": 4},
        {"link_series": ("big",)},
        {"link_series": ()},
        {"slow_curves": ()},
        {"three_phase_links": {"small": "2H"}},
        {"link_pair_limits_a": {"6K": 100}},
    ],
)
def test_a_profile_that_makes_no_sense_is_refused_by_name(bad):
    with pytest.raises(InputError, match=f"protection.{next(iter(bad))}"):
        ProtectionSettings(**bad)


def test_a_link_gives_way_to_its_recloser_and_says_so(rural, study):
    result = study(rural(), "cod_id,dial_max\nR1,0.15", slow_curves=["iec_standard_inverse"])
    fuse = tree(result).loc["F1"]
    assert fuse["recommended_link"] == "15K"
    assert "F1 is limited to 15K" in fuse["recommended_reason"]
    assert "R1 would trip before a 25K clears" in fuse["recommended_reason"]
    assert pairs(result).loc["F1", "R1"]["recommended_verdict"] == "coordinated"


def test_a_recloser_can_be_set_where_a_pickup_fits_and_no_fuse_backs_it(rural):
    def settable(builder):
        feeder = builder.build()
        protection = study_protection(feeder, load_flow(feeder), fault_levels(feeder))
        return [bus for bus in "bdefg" if protection.can_set_recloser(feeder.node(bus))]

    assert settable(rural()) == ["b", "d", "e"]
    assert settable(rural().load("b", 3500)) == ["d", "e"]
