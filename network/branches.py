"""Every branch in one form, by far node n with parent p:

    V_n = A_n V_p − Z_n I_n        I_p = A_nᵀ I_n

I_n is the current that the branch delivers. A is 1 for lines and switches; transformers and regulators,
the couplers, have their own. Shunt admittances sit on the nodes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from network import phases
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray, sharing_count
from network.calendar import YEAR_HOURS
from network.line_types import LineType
from network.regulators import STEP_PU
from network.schedule import hours_on
from network.transformers import two_port

_PARALLEL_FLOOR_OHM = 1e-9  # lets lines of no length share a current


@dataclass(frozen=True, eq=False)
class RegulatorUnits:
    """The single-phase units in service, in order of node."""

    row: IntArray  # in Feeder.regulators
    node: IntArray
    phase: IntArray
    across: FloatArray  # (units, 3): phase voltages to the unit's own
    fixed_tap: FloatArray  # NaN when automatic
    target_v: FloatArray
    half_band_v: FloatArray
    iron_s: FloatArray
    rated_a: FloatArray  # NaN when unknown
    z_ohm: ComplexArray

    def __len__(self) -> int:
        return len(self.row)


@dataclass(frozen=True, eq=False)
class Branches:
    z_ohm: ComplexArray  # (nodes, 3, 3)
    shunt_s: ComplexArray  # (nodes, 3, 3): line charging and cores; not capacitors
    capacitor_s: FloatArray  # (nodes, 3): susceptance of the banks that are always on
    couplers: IntArray  # nodes, ascending
    ratio: ComplexArray  # (couplers, 3, 3), with regulators at neutral
    units: RegulatorUnits
    line_z_ohm: ComplexArray  # (lines, 3, 3), by row of Feeder.lines
    line_share: ComplexArray  # (lines, 3, 3): a node's branch current to this line's

    def ratio_at(self, taps: FloatArray) -> ComplexArray:
        """`ratio` with the regulator units at these taps."""
        ratio = self.ratio.copy()
        place = (np.searchsorted(self.couplers, self.units.node), self.units.phase)
        ratio[place] += STEP_PU * taps[:, None] * self.units.across
        return ratio


def branches_of(
    parent: IntArray,
    nominal_v: ComplexArray,
    line_types: Sequence[LineType],
    lines: pd.DataFrame,
    transformers: pd.DataFrame,
    regulators: pd.DataFrame,
    capacitors: pd.DataFrame,
) -> Branches:
    z_ohm = np.zeros((len(parent), 3, 3), dtype=complex)
    shunt_s = np.zeros_like(z_ohm)
    has_phase = nominal_v != 0
    node_phases = has_phase @ (1, 2, 4)

    line_z_ohm, charging_s, share = _line_matrices(lines, line_types)
    node = lines["node"].to_numpy(dtype=np.int64)
    live = node >= 0
    z_ohm[node[live]] = line_z_ohm[live]
    _combine_parallel_lines(lines, has_phase, line_z_ohm, z_ohm, share)
    charged = np.flatnonzero(charging_s.any(axis=(1, 2)))
    for end in (node[charged], parent[node[charged]]):
        np.add.at(shunt_s, end, 1j * charging_s[charged])

    ratios = {}
    for at, designs in _designs_by_node(transformers).items():
        if len(designs) == 1:
            model = designs[0].two_port
        else:  # one of them alone may have no earthed point
            model = two_port(np.sum([each.admittance_s for each in designs], axis=0), node_phases[at])
        ratios[at], z_ohm[at] = model.ratio, model.z_ohm
        shunt_s[parent[at]] += model.shunt_s

    units = _regulator_units(regulators, nominal_v, node_phases)
    ratios |= {at: np.diag(has_phase[at]) for at in _designs_by_node(regulators)}
    z_ohm[units.node, units.phase, units.phase] = units.z_ohm
    cores_s = units.iron_s[:, None, None] * units.across[:, :, None] * units.across[:, None, :]
    np.add.at(shunt_s, parent[units.node], cores_s)

    couplers = np.array(sorted(ratios), dtype=np.int64)
    ratio = np.array([ratios[at] for at in couplers], dtype=complex).reshape(-1, 3, 3)
    capacitor_s = banks_on_s(capacitors, nominal_v)
    return Branches(z_ohm, shunt_s, capacitor_s, couplers, ratio, units, line_z_ohm, share)


def patched(
    branches: Branches,
    nodes: Sequence[int],
    parent: IntArray,
    nominal_v: ComplexArray,
    line_types: Sequence[LineType],
    lines: pd.DataFrame,
    transformers: pd.DataFrame,
    regulators: pd.DataFrame,
    capacitors: pd.DataFrame,
) -> Branches:
    """As `branches_of` would give them, where only the elements at these nodes have changed."""
    if not len(nodes):
        return branches
    # A shunt gathers all that touches its node, so the neighbours' elements are taken too.
    is_renewed = np.zeros(len(parent) + 1, dtype=bool)  # the last place serves what is off the tree
    is_renewed[nodes] = is_renewed[parent[nodes].clip(0)] = True
    is_taken = is_renewed | np.append(is_renewed[parent], False)
    rows = [np.flatnonzero(is_taken[each["node"].to_numpy(np.int64)]) for each in (lines, transformers)]
    at = np.flatnonzero(is_renewed)
    part = branches_of(
        parent, nominal_v, line_types, lines.take(rows[0]), transformers.take(rows[1]), regulators, capacitors
    )

    def renewed(whole: np.ndarray, where: IntArray, values: np.ndarray) -> np.ndarray:
        if np.array_equal(whole[where], values):
            return whole  # by which a solver knows what it may keep
        whole = whole.copy()
        whole[where] = values
        return whole

    return Branches(
        renewed(branches.z_ohm, at, part.z_ohm[at]),
        renewed(branches.shunt_s, at, part.shunt_s[at]),
        renewed(branches.capacitor_s, at, part.capacitor_s[at]),
        branches.couplers,
        renewed(branches.ratio, np.searchsorted(branches.couplers, part.couplers), part.ratio),
        part.units,
        renewed(branches.line_z_ohm, rows[0], part.line_z_ohm),
        renewed(branches.line_share, rows[0], part.line_share),
    )


def _designs_by_node(table: pd.DataFrame) -> dict[int, list]:
    designs: dict[int, list] = {}
    for node, design in zip(table["node"].tolist(), table["design"], strict=True):
        if node >= 0:
            designs.setdefault(node, []).append(design)
    return designs


def _line_matrices(
    lines: pd.DataFrame, types: Sequence[LineType]
) -> tuple[ComplexArray, FloatArray, ComplexArray]:
    has = phases.present(lines["phases"]) & (lines["node"].to_numpy() >= 0)[:, None]
    length_km = lines["length_km"].to_numpy(dtype=float)[:, None, None] * (has[:, :, None] & has[:, None, :])
    line_type = lines["line_type"].to_numpy(dtype=np.int64)
    z_ohm_km = np.array([each.z_ohm_km for each in types], dtype=complex).reshape(-1, 3, 3)
    b_us_km = np.array([each.b_us_km for each in types]).reshape(-1, 3, 3)
    share = has[:, :, None] * np.eye(3, dtype=complex)
    return z_ohm_km[line_type] * length_km, b_us_km[line_type] * length_km * 0.5e-6, share


def _combine_parallel_lines(
    lines: pd.DataFrame,
    has_phase: BoolArray,
    line_z_ohm: ComplexArray,
    z_ohm: ComplexArray,
    share: ComplexArray,
) -> None:
    node = lines["node"].to_numpy(dtype=np.int64)
    rows = np.flatnonzero((sharing_count(node) > 1) & (node >= 0))
    at = node[rows]
    has = phases.present(lines["phases"])[rows]
    admittance_s = inverse_over(line_z_ohm[rows] + _PARALLEL_FLOOR_OHM * np.eye(3), has)
    nodes, group = np.unique(at, return_inverse=True)
    total_s = np.zeros((len(nodes), 3, 3), dtype=complex)
    np.add.at(total_s, group, admittance_s)
    z_ohm[nodes] = inverse_over(total_s, has_phase[nodes])
    share[rows] = admittance_s @ z_ohm[at]


def inverse_over(matrices: ComplexArray, has: np.ndarray) -> ComplexArray:
    """The inverse of each 3 × 3 matrix over the phases that it has, and zeros elsewhere."""
    both = has[:, :, None] & has[:, None, :]
    return np.linalg.inv(np.where(both, matrices, np.eye(3))) * both


def _regulator_units(table: pd.DataFrame, nominal_v: ComplexArray, node_phases: IntArray) -> RegulatorUnits:
    records = []
    for row, (node, bank) in enumerate(zip(table["node"].tolist(), table["design"], strict=True)):
        for index, ends in enumerate(bank.units if node >= 0 else ()):
            if phases.mask_of(ends) & ~node_phases[node]:
                continue
            unit, rated_v = bank.unit(index), abs(phases.across(ends) @ nominal_v[node])
            tap = np.nan if unit.taps is None else unit.taps[0]
            setpoints = (unit.target_pu * rated_v, unit.band_pu / 2 * rated_v)
            place = (node, phases.LETTERS.index(ends[0]), row)
            figures = (unit.iron_kw * 1e3 / rated_v**2, unit.rated_a, unit.z_ohm.real, unit.z_ohm.imag)
            records.append((*place, *phases.across(ends), tap, *setpoints, *figures))
    columns = np.array(sorted(records), dtype=float).reshape(-1, 13).T
    node, phase, row = columns[:3].astype(np.int64)
    fixed_tap, target_v, half_band_v, iron_s, rated_a, r_ohm, x_ohm = columns[6:]
    return RegulatorUnits(
        row,
        node,
        phase,
        columns[3:6].T,
        fixed_tap,
        target_v,
        half_band_v,
        iron_s,
        rated_a,
        r_ohm + 1j * x_ohm,
    )


def bank_susceptance_s(nominal_v: ComplexArray, has: np.ndarray, kvar: FloatArray) -> FloatArray:
    """Each phase's susceptance, (banks, 3), for wye banks of these totals at these nominal voltages."""
    var_per_phase = kvar * 1e3 / has.sum(axis=1)
    return has * var_per_phase[:, None] / np.where(has, np.abs(nominal_v) ** 2, 1.0)


def is_switched(banks: pd.DataFrame) -> BoolArray:
    """The banks that follow a time clock."""
    return banks["schedule"].notna().to_numpy() if "schedule" in banks else np.zeros(len(banks), dtype=bool)


def bank_hours_on(banks: pd.DataFrame) -> BoolArray:
    """(banks, 864)"""
    on = np.repeat(banks["on"].to_numpy(dtype=bool)[:, None], YEAR_HOURS, axis=1)
    for row in np.flatnonzero(is_switched(banks)).tolist():
        on[row] &= hours_on(banks["schedule"].iat[row])
    return on


def banks_on_s(banks: pd.DataFrame, nominal_v: ComplexArray, position: int | None = None) -> FloatArray:
    """(nodes, 3): the susceptance of the banks that are on at one of the year's hours, or else at all."""
    node = banks["node"].to_numpy(dtype=np.int64)
    on = (node >= 0) & banks["on"].to_numpy(dtype=bool)
    on &= ~is_switched(banks) if position is None else bank_hours_on(banks)[:, position]
    node, kvar = node[on], banks["kvar"].to_numpy(dtype=float)[on]
    each_s = bank_susceptance_s(nominal_v[node], phases.present(banks["phases"])[on], kvar)
    total_s = np.zeros((len(nominal_v), 3))
    np.add.at(total_s, node, each_s)
    return total_s
