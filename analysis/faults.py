"""Short-circuit currents at every node, in phase coordinates (fault types as in Görgen 2014, 3.4).

The Thévenin impedance at a node is a sum along its path, Z_th(n) = A Z_th(parent) Aᵀ + Z(n), so all nodes
take time linear in the feeder. A fault joins terminals; with C its incidence and R its resistance,

    I = Cᵀ (C Z_th Cᵀ + R)⁻¹ C V_prefault

Where loops are closed, with T the nodes' transfer impedances to the seams and L the loops' own, every Z_th
is less by T L⁻¹ Tᵀ.

Loads and capacitors add nothing to the fault current. What generators add is in `infeed`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.flow import FlowResult, load_flow
from analysis.flow.meters import highest
from analysis.flow.seams import LEAST_LOOP_OHM
from network import phases as phase_sets
from network.arrays import ComplexArray, FloatArray, IntArray
from network.common.errors import InputError, near_name
from network.common.options import SettingsGroup, setting
from network.common.text import Text
from network.feeder import Feeder, nodes_of

PHASE_CHOICES: dict[str, tuple[str, ...]] = {
    "three_phase": ("ABC",),
    "phase_phase": ("AB", "BC", "CA"),
    "phase_phase_earth": ("AB", "BC", "CA"),
    "phase_earth": ("A", "B", "C"),
}

BREAKING_PU = 1.10  # IEC 60909's voltage factor c for the highest currents above 1 kV

_IDEAL_OHM = 1e-9  # below this the source is ideal, and the current has no finite value


@dataclass(frozen=True)
class FaultSettings(SettingsGroup):
    group = "faults"

    prefault: str = setting(
        "factor",
        'Pre-fault voltage: "factor" puts the pre-fault voltage factor (faults.prefault_pu) at the source, '
        'with no load and regulators at neutral; "flow" takes the load flow\'s voltages and taps.',
        choices=("factor", "flow"),
    )
    prefault_pu: float = setting(1.0, "Pre-fault voltage factor.", minimum=0.5, maximum=1.5)
    resistance_ohm: float = setting(
        40.0, "Resistance of the minimum phase-earth fault on MV.", minimum=0, maximum=1e5
    )
    lv_resistance_ohm: float = setting(
        0.0, "Resistance of the minimum phase-earth fault on LV.", minimum=0, maximum=1e5
    )


@dataclass(frozen=True, eq=False)
class FaultLevels:
    """By node, in amperes: the most loaded phase of the worst choice of phases, unless named `min`.

    NaN where the node's phases do not allow the fault, or nothing limits its current.
    """

    ik3_a: FloatArray
    ik2_a: FloatArray
    ik2_min_a: FloatArray
    ik2g_a: FloatArray
    ik2g_earth_a: FloatArray  # what that fault sends into the earth
    ik1_a: FloatArray
    ik1_min_a: FloatArray  # through the fault resistance
    x_over_r: FloatArray  # of the loop between phases, or to earth at a single-phase node
    ik_asymmetrical_a: FloatArray  # rms at the first half cycle, the highest of all types
    thevenin_ohm: ComplexArray  # (nodes, 3, 3)
    prefault_v: ComplexArray  # (nodes, 3)
    ratio: ComplexArray  # Feeder.branches.ratio at the taps used

    @property
    def ik_max_a(self) -> FloatArray:
        return np.fmax.reduce([self.ik3_a, self.ik2_a, self.ik2g_a, self.ik1_a])


@dataclass(frozen=True, eq=False)
class AppliedFault:
    """One fault. With the load flow's pre-fault state, currents and voltages include the load's."""

    node: int
    kind: str
    phases: str
    fault_a: ComplexArray  # (3,), into the fault
    current_a: ComplexArray  # (nodes, 3), delivered by each node's branch
    voltage_v: ComplexArray  # (nodes, 3)
    v_pu: FloatArray  # (nodes, 3)
    switch_a: FloatArray  # by row of Feeder.switches, its most loaded phase
    transformer_primary_a: FloatArray  # by row of Feeder.transformers: the fault current in its fuses


def fault_levels(
    feeder: Feeder, settings: FaultSettings | None = None, flow: FlowResult | None = None
) -> FaultLevels:
    """`flow` is used only when the settings ask for its voltages, and is solved here if not given."""
    settings = settings or FaultSettings()
    ratio, prefault_v, _ = _prefault(feeder, settings, flow)
    z_ohm = thevenin_ohm(feeder, ratio)

    def currents(kind: str, resistance_ohm: ArrayLike = 0.0) -> list[ComplexArray]:
        return [fault_currents(z_ohm, prefault_v, kind, on, resistance_ohm) for on in PHASE_CHOICES[kind]]

    solid = {kind: currents(kind) for kind in PHASE_CHOICES}
    by_choice_a = {kind: most_loaded_a(each) for kind, each in solid.items()}
    ik_a = {kind: np.fmax.reduce(each) for kind, each in by_choice_a.items()}
    resistance_ohm = np.where(feeder.is_mv, settings.resistance_ohm, settings.lv_resistance_ohm)

    between, to_earth = _loop_x_over_r(z_ohm, feeder)
    x_over_r = {
        "three_phase": between,
        "phase_phase": between,
        "phase_phase_earth": np.fmax(between, to_earth),
        "phase_earth": to_earth,
    }
    return FaultLevels(
        ik3_a=ik_a["three_phase"],
        ik2_a=ik_a["phase_phase"],
        ik2_min_a=np.fmin.reduce(by_choice_a["phase_phase"]),
        ik2g_a=ik_a["phase_phase_earth"],
        ik2g_earth_a=np.fmax.reduce(np.abs([each.sum(axis=1) for each in solid["phase_phase_earth"]])),
        ik1_a=ik_a["phase_earth"],
        ik1_min_a=np.fmin.reduce(most_loaded_a(currents("phase_earth", resistance_ohm))),
        x_over_r=np.where(feeder.has_phase.sum(axis=1) > 1, between, to_earth),
        ik_asymmetrical_a=np.fmax.reduce([ik_a[kind] * asymmetry(x_over_r[kind]) for kind in ik_a]),
        thevenin_ohm=z_ohm,
        prefault_v=prefault_v,
        ratio=ratio,
    )


def most_loaded_a(faults: Iterable[ComplexArray]) -> list[FloatArray]:
    """For each result of `fault_currents`, the current in the most loaded phase."""
    return [np.abs(each).max(axis=1) for each in faults]


def breaking_factor(feeder: Feeder, levels: FaultLevels) -> FloatArray:
    """By node, what turns a fault level into the current that a device there must be able to break."""
    prefault_pu = np.abs(levels.prefault_v).max(axis=1) / np.abs(feeder.nominal_v).max(axis=1)
    return np.fmax(BREAKING_PU / prefault_pu, 1.0)


def asymmetry(x_over_r: FloatArray) -> FloatArray:
    """Total over symmetrical rms current half a cycle after a fully offset fault begins."""
    with np.errstate(divide="ignore"):
        return np.sqrt(1 + 2 * np.exp(-2 * np.pi / np.abs(x_over_r)))


def fault_currents(
    z_ohm: ComplexArray, prefault_v: ComplexArray, kind: str, phases: str, resistance_ohm: ArrayLike = 0.0
) -> ComplexArray:
    """The current leaving each phase, (places, 3), for a fault on these phases at each of many places.

    The resistance lies between the two phases of a phase-phase fault, in each phase of a three-phase fault
    to earth, and in the earth path of the others. A phase whose voltage is 0 is absent, which gives NaN.
    """
    on = [phase_sets.LETTERS.index(letter) for letter in phases]
    z, v, fault_ohm = z_ohm.transpose(1, 2, 0), prefault_v.T, np.asarray(resistance_ohm)
    if kind == "phase_phase":
        one, other = on
        loop_ohm = [[z[one, one] + z[other, other] - z[one, other] - z[other, one] + fault_ohm]]
        loop_v = [v[one] - v[other]]
    else:
        shared_ohm = 0.0 if kind == "three_phase" else fault_ohm
        loop_ohm = [[z[i, j] + (fault_ohm if i == j else shared_ohm) for j in on] for i in on]
        loop_v = [v[i] for i in on]
    current_a = np.zeros((3, len(z_ohm)), dtype=complex)  # numpy is quicker along the long axis
    with np.errstate(all="ignore"):
        loop_a = _solve_small(loop_ohm, loop_v)
    current_a[on] = [loop_a[0], -loop_a[0]] if kind == "phase_phase" else loop_a
    possible = (v[on] != 0).all(axis=0) & (np.abs(loop_ohm[0][0]) > _IDEAL_OHM)
    return np.where(possible, current_a, np.nan).T


def _solve_small(matrix: list[list[ComplexArray]], right: list[ComplexArray]) -> list[ComplexArray]:
    """Gaussian elimination at all places at once, which beats LAPACK on systems of three or fewer."""
    if not right:
        return []
    (pivot, *top), *below = matrix
    inverse = 1 / pivot
    row, first = [entry * inverse for entry in top], right[0] * inverse
    rest = _solve_small(
        [[entry - lead * above for entry, above in zip(line, row, strict=True)] for lead, *line in below],
        [value - line[0] * first for value, line in zip(right[1:], below, strict=True)],
    )
    return [first - sum(above * value for above, value in zip(row, rest, strict=True)), *rest]


def thevenin_ohm(feeder: Feeder, ratio: ComplexArray) -> ComplexArray:
    z_ohm = feeder.branches.z_ohm.copy()
    z_ohm[0] = feeder.source.z_ohm
    total = _descend(feeder, z_ohm, lambda at, above: ratio[at] @ above @ ratio[at].transpose(0, 2, 1))
    if len(feeder.seams):
        seams = _Seams(feeder, ratio)
        total = total - seams.fall_v @ seams.per_gap_s @ seams.fall_v.transpose(0, 2, 1)
    return total * (feeder.has_phase[:, :, None] & feeder.has_phase[:, None, :])


def apply_fault(
    feeder: Feeder,
    node: int,
    kind: str,
    phases: str | None = None,
    resistance_ohm: float = 0.0,
    settings: FaultSettings | None = None,
    flow: FlowResult | None = None,
) -> AppliedFault:
    """Without `phases`, the fault takes those that give the highest current."""
    if kind not in PHASE_CHOICES:
        cause = Text('There is no fault type "{kind}".')
        remedy = Text("{near}Use one of: {known}.")
        near, known = near_name(kind, PHASE_CHOICES), ", ".join(PHASE_CHOICES)
        raise InputError(cause.format(kind=kind), remedy.format(near=near, known=known))
    ratio, prefault_v, load_a = _prefault(feeder, settings or FaultSettings(), flow)
    z_ohm = thevenin_ohm(feeder, ratio)[[node]]
    choices = {
        on: fault_currents(z_ohm, prefault_v[[node]], kind, on, resistance_ohm)[0]
        for on in PHASE_CHOICES[kind]
        if phases is None or phase_sets.mask_of(phases) == phase_sets.mask_of(on)
    }
    choices = {on: amps for on, amps in choices.items() if np.isfinite(amps).all() and resistance_ohm >= 0}
    if not choices:
        raise _impossible(feeder, node, kind, phases)
    phases = max(choices, key=lambda on: np.abs(choices[on]).max().round(6))

    drawn_a, primary_a = np.zeros((2, feeder.node_count, 3), dtype=complex)
    drawn_a[node] = choices[phases]
    current_a, fall_v = (each[..., 0] for each in response(feeder, ratio, drawn_a[..., None]))
    couplers = feeder.branches.couplers
    primary_a[couplers] = np.einsum("nji,nj->ni", ratio, current_a[couplers])

    absent = np.where(feeder.has_phase, 0.0, np.nan)
    voltage_v = prefault_v - fall_v + absent
    current_a += load_a + absent
    switch_node, transformer_node = nodes_of(feeder.switches), nodes_of(feeder.transformers)
    carries = phase_sets.present(feeder.switches["phases"]) & (switch_node >= 0)[:, None]
    poles = np.where(carries, switch_node[:, None] * 3 + np.arange(3), -1)
    return AppliedFault(
        node=node,
        kind=kind,
        phases=phases,
        fault_a=choices[phases],
        current_a=current_a,
        voltage_v=voltage_v,
        v_pu=np.abs(voltage_v) / (np.abs(feeder.nominal_v) + absent),
        switch_a=highest(np.abs(current_a).ravel(), poles),
        transformer_primary_a=highest(np.abs(primary_a).max(axis=1), transformer_node[:, None]),
    )


def _impossible(feeder: Feeder, node: int, kind: str, phases: str | None) -> InputError:
    cause = Text('A fault of type "{kind}" {phases}cannot be solved at bus {bus}, whose phasing is {has}.')
    remedy = Text(
        "Use phases that the bus has, a resistance that is not negative, and a source with a fault level."
    )
    bus = feeder.buses.iloc[node]
    on = f"({phases}) " if phases else ""
    return InputError(
        cause.format(kind=kind, phases=on, bus=bus["name"], has=phase_sets.NAMES[bus["phases"]]), remedy
    )


def _prefault(
    feeder: Feeder, settings: FaultSettings, flow: FlowResult | None
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """The couplers' ratios, the voltages and the branch currents before the fault."""
    if settings.prefault == "flow":
        flow = flow or load_flow(feeder)
        return (
            feeder.branches.ratio_at(flow.taps),
            np.where(feeder.has_phase, flow.voltage_v, 0),
            flow.current_a,
        )
    ratio, steps_v = feeder.branches.ratio, np.zeros_like(feeder.nominal_v)
    steps_v[0] = feeder.nominal_v[0] * settings.prefault_pu
    voltage_v = _voltages(feeder, ratio, steps_v) * feeder.has_phase
    if len(feeder.seams):  # transformers at unlike taps drive a current round their loop
        voltage_v = -_Seams(feeder, ratio).closed(0, -voltage_v[..., None])[1][..., 0]
    return ratio, voltage_v, np.zeros_like(steps_v)


def _voltages(feeder: Feeder, ratio: ComplexArray, steps_v: ComplexArray) -> ComplexArray:
    return _descend(feeder, steps_v, lambda at, above: np.einsum("nij,nj->ni", ratio[at], above))


def response(feeder: Feeder, ratio: ComplexArray, drawn_a: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Each branch's current and each node's fall of voltage, for cases of currents (nodes, 3, cases)."""
    if not drawn_a.any():
        return np.zeros_like(drawn_a), np.zeros_like(drawn_a)
    in_tree = _in_tree(feeder, ratio, drawn_a)
    return _Seams(feeder, ratio).closed(*in_tree) if len(feeder.seams) else in_tree


class _Seams:
    """What the tree does for one ampere through each wire of each seam."""

    def __init__(self, feeder: Feeder, ratio: ComplexArray) -> None:
        seam, self._phase = np.nonzero(feeder.has_phase[feeder.seams].all(axis=1))
        self._ends, wire = feeder.seams[seam].T, np.arange(len(seam))
        drawn_a = np.zeros((feeder.node_count, 3, len(seam)), dtype=complex)
        drawn_a[self._ends, self._phase, wire] = [[1], [-1]]
        self._current_a, self.fall_v = _in_tree(feeder, ratio, drawn_a)
        self.per_gap_s = np.linalg.inv(self._gaps(self.fall_v) + LEAST_LOOP_OHM * np.eye(len(seam)))

    def _gaps(self, fall_v: ComplexArray) -> ComplexArray:
        return np.subtract(*fall_v[self._ends, self._phase])

    def closed(
        self, current_a: ComplexArray | float, fall_v: ComplexArray
    ) -> tuple[ComplexArray, ComplexArray]:
        """The tree's currents and falls, once the seams carry what closes their gaps."""
        seam_a = -self.per_gap_s @ self._gaps(fall_v)
        return current_a + self._current_a @ seam_a, fall_v + self.fall_v @ seam_a


def _in_tree(feeder: Feeder, ratio: ComplexArray, drawn_a: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    tree, couplers = feeder.tree, feeder.branches.couplers
    depth, drawn_a = _coupler_depth(feeder), drawn_a.copy()
    for level in range(depth.max(initial=0), 0, -1):
        at = np.flatnonzero(depth == level)
        beyond_a = tree.subtree_sum(drawn_a)[couplers[at]]
        np.add.at(drawn_a, tree.parent[couplers[at]], ratio[at].transpose(0, 2, 1) @ beyond_a - beyond_a)
    current_a = tree.subtree_sum(drawn_a)
    drop_v = feeder.branches.z_ohm @ current_a
    drop_v[0] = feeder.source.z_ohm @ current_a[0]
    fall_v = _descend(feeder, drop_v, lambda at, above: ratio[at] @ above)
    return current_a, fall_v * feeder.has_phase[:, :, None]


def _coupler_depth(feeder: Feeder) -> IntArray:
    """For each coupler, how many lie on its path, itself included."""
    is_coupler = np.zeros(feeder.node_count, dtype=np.int64)
    is_coupler[feeder.branches.couplers] = 1
    return feeder.tree.path_sum(is_coupler)[feeder.branches.couplers]


def _descend(
    feeder: Feeder, steps: ComplexArray, through: Callable[[np.ndarray, ComplexArray], ComplexArray]
) -> ComplexArray:
    """Sum `steps` down every path, passing what has been summed `through` each coupler on the way."""
    tree, couplers = feeder.tree, feeder.branches.couplers
    is_coupler = np.zeros(len(tree), dtype=bool)
    is_coupler[couplers] = True
    section = np.maximum(tree.nearest_marked(is_coupler), 0)
    depth = _coupler_depth(feeder)
    summed, offset = tree.path_sum(steps), np.zeros_like(steps)
    for level in range(1, depth.max(initial=0) + 1):
        at = np.flatnonzero(depth == level)
        above = tree.parent[couplers[at]]
        offset[couplers[at]] = through(at, summed[above] + offset[section[above]]) - summed[above]
    return summed + offset[section]


def _loop_x_over_r(z_ohm: ComplexArray, feeder: Feeder) -> tuple[FloatArray, FloatArray]:
    """X/R of the loops between phases and of those to earth, each averaged over the node's phases."""
    count = feeder.has_phase.sum(axis=1)
    to_earth = np.trace(z_ohm, axis1=1, axis2=2)
    between = count * to_earth - z_ohm.sum(axis=(1, 2))
    between_ratio, earth_ratio = (
        np.where(np.abs(loop) > _IDEAL_OHM, loop.imag / np.maximum(loop.real, _IDEAL_OHM), np.nan)
        for loop in (between, to_earth)
    )
    return between_ratio, earth_ratio
