"""Which hours decide whether a switched feeder keeps its limits.

A pool of hours holds the extremes of every large part of the feeders, and of the sums and differences that
switching can make of them. For one setting of the switches, a lossless estimate then picks from the pool:

    I = |S beyond| / V        ΔV = Σ along the path of Re(z conj(S beyond)) / V²
"""

from __future__ import annotations

import numpy as np

from analysis.switching.mv_flow import Radial
from analysis.switching.mv_network import MvNetwork
from analysis.works.hours import all_hours, beyond_kva, covering, near_extremes, near_highest
from network.arrays import ComplexArray, FloatArray, IntArray
from network.branches import banks_on_s
from network.calendar import YEAR_HOURS
from network.feeder import Feeder, nodes_of
from network.topology import Kind

_LARGE = 0.01  # of the feeder's peak
_MIXED = 12  # parts of each feeder
_NEAR_PU, _NEAR_PCT = 0.001, 0.5  # an hour this near the worst stands for it
_ROUGH, _ROUGH_PU = 1.3, 0.01  # how far the estimate may fall short


class Screen:
    def __init__(self, network: MvNetwork) -> None:
        self._network, hours = network, all_hours(*network.feeders)
        parts = [self._parts_kva(feeder_no, hours) for feeder_no in range(len(network.feeders))]
        own, *others = (each[np.linspace(0, len(each) - 1, _MIXED).astype(int)] for each in parts)
        mixed = [(own[:, None] + each).reshape(-1, len(hours)) for each in (own, -own, *others)]
        pool = hours[covering(np.vstack([near_extremes(each) for each in parts + mixed]))]
        self.hours: IntArray = np.array(list(dict.fromkeys([*network.peaks, *pool])))
        self._va = np.vstack(
            [np.column_stack([self._drawn_va(no, hour) for hour in self.hours]) for no in range(len(parts))]
        )

    def critical(self, radial: Radial, low_pu: float, high_pu: float, most_pct: float) -> list[int]:
        """The hours of its lowest voltage and highest loading, and of all that comes near a limit."""
        loading_pct, drop_pu = self._estimated(radial)
        is_conductor = radial.kind != Kind.SWITCH
        peak_pct = loading_pct.max(axis=1)
        is_near = (peak_pct > most_pct / _ROUGH) | (peak_pct == peak_pct[is_conductor].max())
        suits = [near_highest(loading_pct[is_near], _NEAR_PCT)]
        head_pu = self._network.feeders[radial.feeder_no].source.voltage_pu
        # A regulator holds its voltage until it runs out of taps, so both cases count.
        cases: list[tuple[FloatArray | float, FloatArray]] = [(head_pu, drop_pu)]
        if radial.zone.any():
            held_pu = np.where(radial.zone > 0, radial.regulated_to_pu, head_pu)
            cases.append((held_pu, drop_pu - drop_pu[radial.zone]))
        for start_pu, fall_pu in cases:
            most_pu, least_pu = fall_pu.max(axis=1), fall_pu.min(axis=1)
            lowest_pu = start_pu - _ROUGH * most_pu
            is_low = lowest_pu < low_pu + _ROUGH_PU
            suits.append(near_highest(fall_pu[[lowest_pu.argmin()]], 1e-9))
            is_high = start_pu - least_pu > high_pu - _ROUGH_PU
            suits += [near_highest(fall_pu[is_low], _NEAR_PU), near_highest(-fall_pu[is_high], _NEAR_PU)]
        return self.hours[covering(np.vstack(suits))].tolist()

    def across(self, sides: list[tuple[Radial, int]]) -> list[int]:
        """For a tie between two nodes: each side's deepest drop, and the extremes of their difference."""
        one, other = (self._estimated(radial)[1][node] for radial, node in sides)
        return np.unique(self.hours[np.argmax([one, other, one - other, other - one], axis=1)]).tolist()

    def _estimated(self, radial: Radial) -> tuple[FloatArray, FloatArray]:
        """Loading and voltage drop, (nodes, hours)."""
        size_v = np.abs(self._network.nominal_v[radial.bus])
        count, size_v = (size_v > 0).sum(axis=1), size_v.max(axis=1)
        own_ohm = np.trace(radial.z_ohm, axis1=1, axis2=2)
        mutual_ohm = (radial.z_ohm.sum(axis=(1, 2)) - own_ohm) / np.maximum(count * (count - 1), 1)
        per_va = (own_ohm / count - mutual_ohm) / (count * size_v**2)
        va = radial.tree.subtree_sum(self._va[radial.bus])
        pct_per_va = np.nan_to_num(100 / (count * size_v * radial.limit_a))
        fall = va.real * per_va.real[:, None] + va.imag * per_va.imag[:, None]
        return np.abs(va) * pct_per_va[:, None], radial.path_sum(fall)

    def _parts_kva(self, feeder_no: int, hours: IntArray) -> ComplexArray:
        """What lies beyond the head and each switch and fork, if it is large; the largest first."""
        network, nodes = self._network, self._network.nodes[feeder_no]
        parent = network.feeders[feeder_no].tree.parent[nodes[1:]]
        devices = network.other[(network.kind != Kind.LINE) & (network.home[network.other] == feeder_no)]
        tops = np.unique([0, *nodes[1:][np.bincount(parent)[parent] > 1], *network.node[devices]])
        skies = network.skies[feeder_no]
        large_kva = _LARGE * np.abs(beyond_kva(skies, tops[:1])[:, hours]).max()
        may_be_large = np.maximum(*map(_sum_of_peaks_kva, skies))[tops] >= 0.99 * large_kva
        kva = beyond_kva(skies, tops[may_be_large])[:, hours]
        peak_kva = np.abs(kva).max(axis=1).round(6)
        sizes, first = np.unique(peak_kva, return_index=True)
        return kva[first[sizes >= _LARGE * peak_kva[0]][::-1]]

    def _drawn_va(self, feeder_no: int, hour: int) -> ComplexArray:
        network, feeder = self._network, self._network.feeders[feeder_no]
        sign, nodes = np.where(feeder.demand.is_generator, -1, 1), network.nodes[feeder_no]
        bank_s = banks_on_s(feeder.capacitors, feeder.nominal_v, hour % YEAR_HOURS)[nodes]
        bank_var = (bank_s * np.abs(feeder.nominal_v[nodes]) ** 2).sum(axis=1)
        return network.demand_va(feeder_no, hour, sign, sign) - 1j * bank_var


def _sum_of_peaks_kva(feeder: Feeder) -> FloatArray:
    """By node, of all the loads and plants beyond it: more than it ever carries."""
    demand = feeder.demand
    peak_kva = np.hypot(demand.kw, demand.kvar).max(axis=1) * np.abs(demand.hourly).max(axis=1)[demand.curve]
    return feeder.tree.subtree_sum(
        np.bincount(nodes_of(demand.table) + 1, peak_kva, feeder.node_count + 1)[1:]
    )
