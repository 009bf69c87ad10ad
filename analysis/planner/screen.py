"""Many plans for one area, solved side by side on its skeleton, and corrected by the full model.

All that a work can change is in one vector, and an option adds to it. The screen only tells how much a
margin or a loading changes; its level is that of the last whole year that was solved.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from analysis.planner.observation import HIGH, Observation
from analysis.planner.skeleton import MEAN, Skeleton
from analysis.voltage_bands import limits_at
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.edits import Edit
from network.regulators import MAX_TAP, STEP_PU

# The rows of the field `used`: what the options of one plan may not take more of than there is `room` for.
REBUILT, REGULATED, IN_CASCADE, KVAR, MOVES, SPLIT = range(6)
REACH_PU = MAX_TAP * STEP_PU

_FLAT = 0.2  # a current that goes with a smaller power of the voltage is taken as constant
_ROOM_PU = 0.002
_MOST_IN_CASCADE = 3  # regulators
_CAUTION_PU, _CAUTION = 0.001, 1.005  # asked beyond the limit of what has been seen to pass it


class Cut(NamedTuple):
    """A stretch and all beyond it are fed by a new transformer, at the end of another stretch."""

    stretch: int
    fed_at: int
    z_pu: ComplexArray


@dataclass(eq=False)
class Option:
    kind: str  # of work
    slot: tuple[str, int]  # the options of one slot exclude each other
    stretch: int  # it is tried where there is trouble at or beyond this one
    cost: float
    edits: Callable[[], Sequence[Edit]]
    changes: list[tuple[str, Any, Any]]  # a field, an index, and what is added there
    facts: dict[str, Any] = field(default_factory=dict)  # for its sentence; `cod_id` and `node` name it
    running: float = 0.0  # present cost that the screen does not see, such as a core's losses
    rank: int = 0  # of a conductor, from 1 for the thinnest
    is_entry: bool = True  # else it is tried only once its slot is taken
    cut: Cut | None = None
    added_mwh: float = 0.0  # losses a year that the screen does not see


class Reading(NamedTuple):
    """The last axis is the plans."""

    v_pu: FloatArray  # (stretches × 4 channels, 2, plans): the lowest voltage, and minus the highest
    place: IntArray  # (terminals, plans): each terminal's row of that
    loading: FloatArray  # (stretches, plans)
    winding: FloatArray  # the loading of a new transformer's worst one, else 0
    loss_kwh: FloatArray
    is_possible: BoolArray


class Screen:
    def __init__(self, skeleton: Skeleton, sweeps: int | None = None, in_steps: bool = False) -> None:
        """Taps are continuous unless `in_steps`: their rounding would hide what a small work changes."""
        self._in_steps = in_steps
        self.skeleton, ground, nodes = skeleton, skeleton.ground, skeleton.nodes
        feeder, tree, count = ground.feeder, skeleton.tree, len(skeleton.ends)
        self.is_beyond = np.arange(count)[:, None] <= np.arange(count)  # [a, b]: b is a or is fed by it
        self.is_beyond &= np.arange(count) < tree.subtree_end[:, None]
        self._sums = self.is_beyond.astype(np.float32)
        shares = [np.subtract(*each.p_shares[::2]) for each in feeder.demand.models] or [0.0]
        models = feeder.demand.table["model"].to_numpy(dtype=np.int64)[~feeder.demand.is_generator]
        self._exponent = (
            float(np.mean(np.take(shares, models))) if len(models) else 0.0
        )  # I ∝ V to this power
        self._sweeps = sweeps or 1 + (not skeleton.area) + (abs(self._exponent) > _FLAT)

        # Loading for each VA of the stretch's current.
        duty = np.zeros(count)
        by_span = skeleton.share / skeleton.base_v / ground.ampacity_a[nodes] * ground.is_own_line[nodes]
        np.fmax.at(duty, skeleton.home, by_span)
        target, self.reach_pu = np.zeros(count), np.full(count, REACH_PU)
        self._is_transformer = np.zeros(count, dtype=bool)
        for stretch, at in enumerate(skeleton.ends.tolist()):
            if (row := ground.transformer[nodes[at]]) >= 0:
                design = feeder.transformers["design"].iat[row]
                duty[stretch] = bool(ground.cell("transformers", row, "own")) / (1e3 * design.kva)
                self._is_transformer[stretch] = True
            for row in np.flatnonzero(feeder.regulators["node"] == nodes[at]) if not skeleton.area else ():
                design = feeder.regulators["design"].iat[row]
                duty[stretch] = np.nan_to_num(1 / (design.rated_a * skeleton.base_v[at]), posinf=0)
                target[stretch] = design.target_pu * (design.taps is None and skeleton.peak_va[at] > 0)
                self.reach_pu[stretch] *= 1.5 if design.connection == "closed_delta" else 1
        used = np.zeros((6, count))
        used[REGULATED] = target > 0
        used[IN_CASCADE] = used[REGULATED] @ self.is_beyond
        self.room = np.ones_like(used)
        self.room[IN_CASCADE] = np.maximum(used[IN_CASCADE], _MOST_IN_CASCADE)
        self.room[KVAR] = (-skeleton.flow_va[skeleton.tops].imag.sum(axis=1).max(axis=1) / 1e3).clip(0)
        self.room[MOVES] = ground.rules.stock.max_phase_moves
        row = ground.transformer[skeleton.area]
        source_pu = feeder.transformers["design"].iat[row].tap_pu if row >= 0 else 1.0
        self.base: dict[str, np.ndarray] = {
            "load": skeleton.gathered(skeleton.load_va),
            "z": skeleton.gathered(skeleton.z_pu * skeleton.share[:, None, None]),
            "duty": duty,
            "winding": np.zeros(1),  # the same for a circuit's heaviest phase, once its transformer is new
            "target": target,
            "source": np.array([source_pu if skeleton.area else feeder.source.voltage_pu]),
            "channel": skeleton.channel,
            "used": used,
        }
        points = nodes[skeleton.terminal]
        base_v = np.abs(ground.phasor_v[points]).min(axis=1)
        bands = limits_at(base_v, feeder.is_mv[points], ground.terms.check.bands)
        self.offset_pu: FloatArray = bands[:, 1:3] * [-1, 1]  # (terminals, 2): margin less `Reading.v_pu`
        self.factor = np.ones(count)  # true loading over the screen's
        self.scale = 1.0  # of all load
        self.offer([])

    def offer(self, options: Sequence[Option]) -> None:
        self._cuts = [(at, each.cut) for at, each in enumerate(options) if each.cut]
        self._added = {}
        for name, base in self.base.items():
            index = np.arange(base.size).reshape(base.shape)
            rows, columns, values = [], [], []
            for at, option in enumerate(options):
                for _, where, added in (each for each in option.changes if each[0] == name):
                    added = np.broadcast_to(added, np.shape(index[where])).ravel()
                    rows.append(np.ravel(index[where])[added != 0])
                    values.append(added[added != 0])
                    columns.append(np.full(len(rows[-1]), at))
            if rows:
                places = np.concatenate(rows), np.concatenate(columns)
                dtype = np.complex64 if np.iscomplexobj(base) else np.float32
                self._added[name] = sparse.csc_array(
                    (np.concatenate(values).astype(dtype), places), (base.size, len(options))
                )

    def _field(self, name: str, chosen: np.ndarray, is_used: BoolArray) -> np.ndarray:
        """With a last axis of plans, or of one where they are all alike."""
        base = self.base[name].astype(np.complex64 if np.iscomplexobj(self.base[name]) else np.float32)
        if (added := self._added.get(name)) is None:
            return base[..., None]
        if not (is_used & (np.diff(added.indptr) > 0)).any():
            return base[..., None]
        return (added @ chosen).reshape(*base.shape, -1) + base[..., None]

    def read(self, chosen: BoolArray) -> Reading:
        """`chosen` is (options, plans)."""
        skeleton, plans = self.skeleton, chosen.shape[1]
        weights, is_used = chosen.astype(np.float32), np.asarray(chosen.any(axis=1))
        given = {name: self._field(name, weights, is_used) for name in self.base}
        parent, end, z = skeleton.tree.parent, skeleton.tree.subtree_end, given["z"][:, :, :, None]
        load = np.broadcast_to(given["load"] * np.float32(self.scale), (*self.base["load"].shape, plans))
        target = np.broadcast_to(given["target"], (len(parent), plans))
        regulators = [(at, _among(target[at] > 0.5)) for at in np.flatnonzero((target > 0.5).any(axis=1))]
        cuts = [(cut, _among(chosen[at])) for at, cut in self._cuts if is_used[at]]
        drawn = load.copy()
        boosts: list[tuple[np.intp, np.ndarray, IntArray | slice]] = []
        for sweep in range(self._sweeps):
            for at, extra, which in boosts:  # what a regulator adds is drawn upstream of it
                drawn[parent[at]][..., which] += extra
            totals = [drawn[cut.stretch : end[cut.stretch]][..., which].sum(axis=0) for cut, which in cuts]
            for (cut, which), total in zip(cuts, totals, strict=True):
                drawn[cut.fed_at][..., which] -= total
            current = _times(self._sums, drawn)
            drop = z[:, :, 0] * current[:, None, 0]
            drop += z[:, :, 1] * current[:, None, 1]
            drop += z[:, :, 2] * current[:, None, 2]
            v, boosts = given["source"][0] - _times(self._sums.T, drop), []
            for at, which in regulators:
                v_in = v[parent[at]][..., which]
                boost = (target[at, which] / np.abs(v_in) - 1).clip(-self.reach_pu[at], self.reach_pu[at])
                boost = np.round(boost / STEP_PU) * STEP_PU if self._in_steps else boost
                v[at : end[at]][..., which] += (boost * v_in).astype(v.dtype)
                boosts.append((at, boost * current[at][..., which], which))
            for (cut, which), total in zip(cuts, totals, strict=True):
                fed_v = 1 - np.einsum("pq,qhc->phc", cut.z_pu, total)
                v[cut.stretch : end[cut.stretch]][..., which] += fed_v - v[cut.fed_at][..., which]
            # A lower voltage also sells less, so it is no saving. Constant power does gain by a higher one.
            if not sweep or self._exponent < -_FLAT:
                lossy = slice(np.flatnonzero(np.append(skeleton.weight_h, 1))[0], None)
                loss_w = (drop[:, :, lossy] * current[:, :, lossy].conj()).real.sum(axis=(0, 1), dtype=float)
            if sweep + 1 < self._sweeps:
                drawn = load * v * np.abs(v).clip(0.7) ** np.float32(self._exponent - 1)

        sides = []
        for hours, sign in ((skeleton.low, 1), (skeleton.high, -1)):
            size = sign * np.abs(v[:, :, hours])
            sides.append(np.concatenate([size, size.mean(axis=1, keepdims=True)], axis=1).min(axis=2))
        peak = np.abs(current).max(axis=(1, 2))
        winding = peak[0] * given["winding"][0]
        peak[self._is_transformer] = np.abs(current[self._is_transformer].sum(axis=1)).max(axis=1)
        for (cut, which), total in zip(cuts, totals, strict=True):
            loss_w[:, which] += np.einsum("phc,pq,qhc->hc", total.conj(), cut.z_pu, total).real[lossy]
        channel = np.rint(given["channel"]).astype(np.int64).clip(0, MEAN)
        return Reading(
            np.stack(sides, axis=2).reshape(-1, 2, plans),
            np.broadcast_to(skeleton.home[skeleton.terminal, None] * 4 + channel, (len(channel), plans)),
            peak * given["duty"] * self.factor[:, None],
            winding,
            skeleton.weight_h[lossy] @ loss_w / 1e3 / self.scale**2,
            np.broadcast_to((given["used"] <= self.room[..., None] + 1e-3).all(axis=(0, 1)), plans),
        )

    def margins(self, reading: Reading, terminals: IntArray | slice = slice(None)) -> FloatArray:
        """(terminals, plans, 2)"""
        place = reading.place[terminals]
        return reading.v_pu[place, :, np.arange(place.shape[1])] + self.offset_pu[terminals, None]

    def calibrate(self, chosen: BoolArray, seen: Observation) -> None:
        """Make the screen agree with a year that was solved with these options built."""
        skeleton, ground = self.skeleton, self.skeleton.ground
        reading = self.read(chosen[:, None])
        node, channel = skeleton.nodes[skeleton.terminal], reading.place[:, 0] % 4
        true_pu = seen.margin_pu[node, channel.clip(0, 2)]
        if not skeleton.area:
            worst_pu = np.full((len(ground.area), 2), np.inf)
            with np.errstate(invalid="ignore"):
                np.minimum.at(worst_pu, ground.area, seen.margin_pu.min(axis=1))
            # A circuit that collapses says nothing of the MV network.
            worst_pu = np.where(np.isnan(worst_pu), np.inf, worst_pu)
            true_pu = np.where(skeleton.is_circuit[skeleton.terminal, None], worst_pu[node], true_pu)
        true_pu = np.where(true_pu < 0, true_pu - _CAUTION_PU, np.minimum(true_pu + 1e-5, 1.0))
        # Dating may drop an MV work that the design had, so a tap may not take up all the room above.
        true_pu[:, HIGH] -= _ROOM_PU * (true_pu[:, HIGH] > 2 * _ROOM_PU) * bool(skeleton.area)
        self.offset_pu = np.where(
            np.isnan(true_pu), self.offset_pu, true_pu - reading.v_pu[reading.place[:, 0], :, 0]
        )
        true = np.full(len(self.factor), np.nan)
        np.fmax.at(
            true, skeleton.home[skeleton.on_stretch], seen.loading[skeleton.nodes[skeleton.on_stretch]]
        )
        true *= np.where(true > 1, _CAUTION, 1 - 1e-5)
        is_read = (true > 0) & (reading.loading[:, 0] > 1e-3)
        self.factor[is_read] *= true[is_read] / reading.loading[is_read, 0]


def _among(marked: BoolArray) -> IntArray | slice:
    return slice(None) if marked.all() else np.flatnonzero(marked)


def _times(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A real matrix times complex values, both in single precision."""
    flat = np.ascontiguousarray(values).reshape(len(values), -1).view(np.float32)
    return (matrix @ flat).view(np.complex64).reshape(values.shape)
