"""Souza 2021, chapters 5 and 6: five reclosers on a Cemig feeder."""

import pytest

from analysis.protection.dials import DialRange, Grading, least_dials
from analysis.protection.pairs import SharedFaults, Span, relay_behind_relay
from analysis.protection.relay_curves import STANDARD_CURVES, Relay, Unit
from analysis.protection.relay_rules import earth_window, graded_pickups, instantaneous_a, phase_window
from analysis.protection.settings import ProtectionSettings

RULES = ProtectionSettings()
PICKUPS_A = {"SE": 500, "R1": 495, "R2": 450, "R3": 350, "R4": 150}
HIS_DIALS = {"SE": 0.4, "R1": 0.3, "R2": 0.2, "R3": 0.2, "R4": 0.1}
PAIRS = [("R4", "R3"), ("R4", "R2"), ("R3", "R1"), ("R2", "R1"), ("R1", "SE")]
AT_R1_A = 4694.76


def slow(name, dial):
    return Unit(PICKUPS_A[name], STANDARD_CURVES["iec_very_inverse"], dial)


def outcome(far, near, dials, highest_a):
    faults = SharedFaults(Span(1000, highest_a), None)
    return relay_behind_relay(Relay(slow(far, dials[far])), Relay(slow(near, dials[near])), faults, RULES)


@pytest.mark.parametrize(
    ("load_a", "fault_a", "ampacity_a", "low_a", "sensitive_a"),
    [
        (394.1, 1673.52, 592.8, 492.625, 1394.6),
        (116.9, 2619.05, 552.5, 146.125, 2182.54),
        (175.3, 1802.1, 353.6, 219.125, 1501.75),
        (43.96, 2081.43, 176.8, 54.95, 1734.525),
        (0, 4054.89, 501.8, 0, 3379.075),
    ],
)
def test_phase_windows(load_a, fault_a, ampacity_a, low_a, sensitive_a):
    window = phase_window(load_a, fault_a, ampacity_a, RULES)
    assert (window.low_a, window.high_a) == pytest.approx((low_a, ampacity_a), abs=1e-9)
    assert phase_window(load_a, fault_a, float("nan"), RULES).high_a == pytest.approx(sensitive_a, abs=0.005)


def test_earth_pickups_are_60_a_at_the_substation_50_a_on_the_line_and_45_a_at_r4():
    faults_a = {"SE": 4403.99, "R1": 1998.1, "R4": 2406.78}
    windows = [earth_window(0, fault_a, PICKUPS_A[name], RULES) for name, fault_a in faults_a.items()]
    assert windows[2].high_a == pytest.approx(45)
    chosen = graded_pickups(dict(enumerate(windows)), {0: 60, 1: 50, 2: 50}, {1: 0, 2: 1}, RULES)
    assert chosen == {0: 60, 1: 50, 2: 45}


def test_instantaneous_units():
    assert instantaneous_a(83608.6, 4805.57, RULES) == pytest.approx(5766.684)
    assert instantaneous_a(79670.9, AT_R1_A, RULES) == pytest.approx(5633.712)


@pytest.mark.parametrize(
    ("bus_a", "next_a", "setting_a"),
    [(8000, 2000, 4800), (8000, 5000, 6000), (8000, 7000, None), (2500, 1000, 1200), (2500, 0, None)],
)
def test_an_instantaneous_unit_never_reaches_the_next_device(bus_a, next_a, setting_a):
    assert instantaneous_a(bus_a, next_a, RULES) == (setting_a and pytest.approx(setting_a))


@pytest.mark.parametrize(
    ("name", "dial", "times_s"),
    [
        ("R3", 0.1, (0.726923, 0.286364, 0.178302, 0.129452)),  # table 12
        ("R4", 0.1, (0.238235, 0.109459, 0.071053, 0.052597)),  # 12 to 14
        ("R3", 0.2, (1.453846, 0.572727, 0.356604, 0.258904)),  # 13, and 15 with its misprint put right
        ("R2", 0.2, (2.209091, 0.783871, 0.476471, 0.342254)),  # 14, 16
        ("R1", 0.3, (3.969802, 1.33206, 0.800299, 0.571969)),  # 15 to 18
        ("SE", 0.3, (4.05, 1.35, 0.81, 0.578571)),  # 17
        ("SE", 0.4, (5.4, 1.8, 1.08, 0.771429)),  # 18, with its misprint put right
    ],
)
def test_times_of_tables_12_to_18(name, dial, times_s):
    assert slow(name, dial).time_s([1000, 2000, 3000, 4000]) == pytest.approx(times_s, abs=6e-7)


@pytest.mark.parametrize(("far", "near"), PAIRS)
def test_his_final_dials_pass_at_3000_a(far, near):
    assert outcome(far, near, HIS_DIALS, 3000).verdict == "coordinated"


def test_his_first_dials_fail_as_he_says():
    assert outcome("R4", "R3", {"R4": 0.1, "R3": 0.1}, 3000).verdict == "miscoordinated"
    assert outcome("R1", "SE", {"R1": 0.3, "SE": 0.3}, 3000).verdict == "miscoordinated"


def test_the_substation_and_r1_are_flagged_at_the_real_fault_level():
    flagged = outcome("R1", "SE", HIS_DIALS, AT_R1_A)
    assert flagged.verdict == "miscoordinated"
    assert flagged.margin_s == pytest.approx(0.166, abs=5e-4)
    assert "4,695 A" in flagged.reason.en


@pytest.mark.parametrize("step", [0.01, 0.05, 0.1])
def test_our_dials_hold_the_margin_there(step):
    # He gives no fault level at R2, R3 or R4, so every pair is held to R1's, which none of them can exceed.
    names, current_a = list(PICKUPS_A), Span(1000, AT_R1_A).sweep()
    at_one = {name: slow(name, 1).time_s(current_a) for name in names}
    gradings = [
        Grading(names.index(far), names.index(near), at_one[far], at_one[near]) for far, near in PAIRS
    ]
    solved = least_dials(
        [DialRange(0.1, 1, step)] * 5, [at_one[name][-1] for name in names], gradings, [], 0.2
    )
    dials = dict(zip(names, solved.dials, strict=True))
    for far, near in PAIRS:
        far_s, near_s = (dials[name] * 13.5 / (AT_R1_A / PICKUPS_A[name] - 1) for name in (far, near))
        assert near_s - far_s >= 0.2
        assert near_s * (1 - step / dials[near]) - far_s < 0.2 or near == "R1"
        assert outcome(far, near, dials, AT_R1_A).verdict == "coordinated"
