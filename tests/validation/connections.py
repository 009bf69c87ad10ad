"""Small feeders that hold one transformer connection or one kind of regulator each."""

from network import regulators
from network.builder import FeederBuilder
from network.demand import LoadModel
from network.line_types import LineType
from network.regulators import RegulatorDesign
from network.transformers import delta_bank, in_parallel, single_phase, three_phase

CROSSARM = LineType.from_geometry("crossarm", 0.696, 1.36e-3, [(0, 9), (1.5, 9), (2.2, 9), (1, 7)])
CABLE = LineType.from_sequence("cable", 0.32 + 0.12j, 1.1 + 0.6j, b1_us_km=80, b0_us_km=80, ampacity_a=200)
RACK = LineType.from_sequence("rack", 0.6 + 0.3j, 1.4 + 1.1j)
ZIP = LoadModel((0.2, 0.3, 0.5), (0.6, 0.3, 0.1))


def _unit(primary, secondary, secondary_kv=0.24, kva=25, **more):
    primary_kv = 13.8 if len(primary) == 2 else 7.967
    return single_phase(
        kva, primary_kv, secondary_kv, 1.6, 2.1, primary=primary, secondary=secondary, iron_pct=0.4, **more
    )


# Each case is a list of transformers between the same two buses.
TRANSFORMERS = {
    "delta_wye": [three_phase(75, 13.8, 0.22, 1.5, 3.2, iron_pct=0.4)],
    "delta_wye_tapped": [three_phase(75, 13.2, 0.38, 1.5, 3.2, iron_pct=0.4, tap_pu=0.975)],
    "wye_wye": [three_phase(75, 13.8, 0.38, 1.5, 3.2, iron_pct=0.4, connection="wye_wye")],
    "mv_step_down": [three_phase(300, 13.8, 4.16, 1.0, 5.0, iron_pct=0.2)],
    "mv_step_up": [three_phase(300, 13.8, 34.5, 1.0, 5.0, iron_pct=0.2)],
    "phase_neutral": [_unit("B", "A", 0.22)],
    "phase_phase": [_unit("CA", "B", 0.22)],
    "centre_tapped_phase_neutral": [_unit("C", "AB")],
    "centre_tapped_phase_phase": [_unit("BC", "CA", 0.44, tap_pu=1.025, xht_pct=2.4, xlt_pct=1.8)],
    "open_wye_open_delta": [delta_bank(_unit("A", "AB", kva=50), [_unit("B", "A")])],
    "open_delta_open_delta": [delta_bank(_unit("AB", "AB", kva=50), [_unit("CA", "A")])],
    "closed_delta": [delta_bank(_unit("AB", "AB", kva=50), [_unit("BC", "A"), _unit("CA", "A")])],
    "banked_in_wye": [in_parallel([_unit(phase, phase, 0.127) for phase in "ABC"])],
    "two_side_by_side": [three_phase(45, 13.8, 0.22, 1.5, 3.2), three_phase(75, 13.8, 0.22, 1.2, 4.0)],
}


def _bank(units, taps=None):
    return RegulatorDesign(units, 0.04 + 0.15j, iron_kw=0.4, rated_a=200, target_pu=1.03, taps=taps)


REGULATORS = {
    "wye_fixed": [_bank(regulators.WYE, (12, -5, 16))],
    "wye_automatic": [_bank(regulators.WYE)],
    "wye_ideal": [RegulatorDesign(taps=(4, 0, -16))],
    "one_phase": [_bank(("BN",))],
    "a_row_for_each_phase": [_bank((ends,)) for ends in regulators.WYE],
    "open_delta_fixed": [_bank(regulators.OPEN_DELTA, (14, -6))],
    "open_delta_automatic": [_bank(regulators.OPEN_DELTA)],
    "closed_delta_fixed": [_bank(regulators.CLOSED_DELTA, (10, -4, 7))],
    "closed_delta_automatic": [_bank(regulators.CLOSED_DELTA)],
}


def _trunk(name):
    builder = FeederBuilder(
        name, "head", 13.8, voltage_pu=1.02, fault_3ph_mva=150, fault_1ph_mva=110, x_over_r=8
    )
    builder.switch("head", "out", kind="breaker").line("out", "in", CROSSARM, 6)
    return builder.load("in", 500, 200, phases="A").load("in", 900, 400, delta=True)


def with_transformer(case):
    builder = _trunk(case)
    for design in TRANSFORMERS[case]:
        builder.transformer("in", "secondary", design)
    builder.line("secondary", "house", RACK, 0.04)
    builder.load("house", 5, 2, phases="A", model="aneel").load("house", 2, 1, phases="C", model=ZIP)
    builder.load("house", 6, 3, phases="AB", delta=True, model="constant_current")
    builder.load("house", 6, 2, delta=True).load("house", 3, 1, model="constant_impedance")
    return builder.generator("secondary", 4, -1, phases="AB").build()


def with_regulator(case):
    builder = _trunk(case)
    for design in REGULATORS[case]:
        builder.regulator("in", "regulated", design)
    builder.line("regulated", "town", CABLE, 2).line("town", "farm", CROSSARM, 3, phases="B")
    builder.line("town", "mill", CROSSARM, 2, phases="CA").line("town", "mill", CROSSARM, 3, phases="CA")
    builder.load("town", 1200, 600, model="aneel").load("farm", 250, 90, phases="B")
    builder.load("mill", 200, 120, phases="CA", delta=True).generator("town", 300)
    builder.capacitor("town", 300).capacitor("farm", 50, phases="B").capacitor("in", 600, on=False)
    builder.transformer("town", "shop", TRANSFORMERS["delta_wye"][0]).load("shop", 20, 8, phases="A")
    return builder.build()


def small_feeder(case):
    return with_transformer(case) if case in TRANSFORMERS else with_regulator(case)


CASES = [*TRANSFORMERS, *REGULATORS]
