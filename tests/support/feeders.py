"""Small feeders built in code, and a hypothesis strategy for random ones."""

import numpy as np
from hypothesis import strategies as st

from network import transformers
from network.builder import FeederBuilder
from network.line_types import LineType
from network.regulators import CLOSED_DELTA, OPEN_DELTA, WYE, RegulatorDesign

OVERHEAD = LineType.from_sequence("overhead", 0.3 + 0.4j, 0.6 + 1.5j, ampacity_a=200)
CABLE = LineType.from_sequence("cable", 0.6 + 0.1j, 1.8 + 0.4j, ampacity_a=120)
DELTA_WYE = transformers.three_phase(75, 13.8, 0.38, 1.5, 3.2, iron_pct=0.4)
DAILY = 0.6 + 0.4 * np.sin((np.arange(24) - 13) / 24 * 2 * np.pi)  # 1 at 19 h
SOLAR = np.clip(np.cos((np.arange(24) - 12) / 12 * np.pi), 0, None).round(9)


def head(**options):
    return FeederBuilder("test", "s", 13.8, **options)


def codes(feeder):
    return sorted(finding.code for finding in feeder.findings)


def _design(rng, phases):
    def unit(primary, secondary):
        kv = 13.8 if len(primary) == 2 else 13.8 / np.sqrt(3)
        return transformers.single_phase(
            37.5, kv, 0.24, 1.4, 2, primary=primary, secondary=secondary, iron_pct=0.4
        )

    designs = [unit(phases[0], "A"), unit(phases[:2], "AB")]
    if phases == "ABC":
        designs += [
            DELTA_WYE,
            transformers.three_phase(75, 13.8, 0.22, 1.5, 3.2, connection="wye_wye"),
            transformers.delta_bank(unit("A", "AB"), [unit("B", "A")]),
            transformers.delta_bank(unit("AB", "AB"), [unit("BC", "A"), unit("CA", "A")]),
        ]
    return designs[rng.integers(len(designs))]


def random_steps(seed):
    """Calls on a FeederBuilder, as (method, arguments, keywords), that make a sound feeder."""
    rng = np.random.default_rng(seed)
    models = ["aneel", "constant_power", "constant_current", "constant_impedance"]
    buses, steps = {"s": "ABC"}, []

    def load(bus, kw, phases):
        shape = {"phases": phases, "delta": bool(rng.integers(2)), "model": models[rng.integers(4)]}
        steps.append(("load", (bus, kw * rng.uniform(0.5, 1, 12), kw * 0.3), {**shape, "curve": DAILY}))

    for index in range(rng.integers(2, 16)):
        near = list(buses)[rng.integers(len(buses))]
        far, phases, roll = f"m{index}", buses[near], rng.random()
        if roll < 0.2 and phases == "ABC":
            units = (WYE, OPEN_DELTA, CLOSED_DELTA)[rng.integers(3)]
            design = RegulatorDesign(units, 0.1 + 0.4j, 0.5, 200, rng.uniform(1, 1.05))
            steps.append(("regulator", (near, far, design), {"name": far}))
        elif roll < 0.3:
            steps.append(("switch", (near, far), {"phases": phases, "name": far}))
        else:
            phases = phases if roll < 0.8 else phases[rng.integers(len(phases)) :]
            steps.append(
                ("line", (near, far, OVERHEAD, rng.uniform(0.1, 3)), {"phases": phases, "name": far})
            )
        buses[far] = phases
        load(far, rng.uniform(0, 60) * len(phases), phases)
        if rng.random() < 0.2:
            steps.append(("capacitor", (far, 100.0), {"phases": phases}))
        if rng.random() < 0.5:
            design = _design(rng, phases)
            legs = "ABC"[: design.secondary_phases.bit_count()]
            steps.append(("transformer", (far, f"t{index}", design), {}))
            steps.append(
                ("line", (f"t{index}", f"u{index}", CABLE, 0.03), {"phases": legs, "name": f"u{index}"})
            )
            load(f"u{index}", rng.uniform(1, 15), legs)
            steps.append(("generator", (f"u{index}", rng.uniform(0, 10)), {"phases": "A", "curve": SOLAR}))
    return steps


def built(steps):
    builder = head(fault_3ph_mva=200, fault_1ph_mva=150)
    for method, arguments, keywords in steps:
        getattr(builder, method)(*arguments, **keywords)
    return builder.build()


seeds = st.integers(0, 2**32 - 1)
random_feeders = seeds.map(lambda seed: built(random_steps(seed)))
