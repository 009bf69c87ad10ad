"""Each consumer's voltage through the year, and the part of the network in which it is lost."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.consumers import consumers_of
from analysis.flow import FlowSettings, Solver
from analysis.voltage_bands import VoltageSettings, band_of, limits_pu
from analysis.year import YearSettings, solve_year
from network.arrays import FloatArray
from network.calendar import YEAR_HOURS, Hour, hour_weights_h
from network.common.errors import FeederError
from network.common.text import Text
from network.feeder import Feeder, nodes_of


@dataclass(frozen=True, eq=False)
class ConsumerVoltages:
    volts: FloatArray  # (864, 3), to neutral; NaN on a phase that it does not take, and in a collapse
    limits_v: FloatArray  # critical below, lowest adequate, highest adequate, critical above
    worst: Hour  # of the lowest voltage, unless the highest is farther outside the adequate band
    worst_v: float
    is_too_high: bool
    head_v: float  # the feeder head's voltage at that hour, on the consumer's scale
    lost_v: dict[str, float]  # from there, by part: mv, and for an LV consumer transformer, lv and drop
    drp_pct: float
    drc_pct: float
    collapsed_h: float
    bands: VoltageSettings


class ConsumerYears:
    """It takes seconds to make, and then a few hundredths for each consumer. Rows are `consumers_of`'s."""

    def __init__(
        self, feeder: Feeder, flow: FlowSettings, year: YearSettings, bands: VoltageSettings
    ) -> None:
        self._feeder, self._consumers, self._bands = feeder, consumers_of(feeder), bands
        self._limits_pu = limits_pu(feeder, bands)
        self._solver = Solver(feeder, replace(flow, tolerance_pu=year.tolerance_pu))
        self._solve()

    def _solve(self) -> None:
        solver, node = self._solver, self._consumers.node
        terminal = np.where(self._consumers.on_phase & (node >= 0)[:, None], solver.terminals.index[node], -1)
        kept, row = np.unique(terminal, return_inverse=True)
        self._kept_row = row.reshape(terminal.shape)
        self._v_pu = np.empty((len(kept), YEAR_HOURS), dtype=np.float32)
        self._collapsed = np.zeros((len(solver.circuits) + 1, YEAR_HOURS), dtype=bool)  # the last is MV
        for solution in solve_year(solver):
            self._v_pu[:, solution.positions] = solver.terminals.service_pu(solution.v_pu)[kept]
            self._collapsed[:-1, solution.positions] = solution.collapsed
            self._collapsed[:, solution.positions] |= ~solution.solved
        self._v_pu[kept < 0] = np.nan

    def lowest_v(self, hour: Hour) -> FloatArray:
        """By consumer."""
        base_v = np.abs(self._feeder.nominal_v)[self._consumers.node]
        return np.fmin.reduce(self._v_pu[self._kept_row, hour.position] * base_v, axis=1)

    def of(self, row: int | None) -> ConsumerVoltages:
        feeder = self._feeder
        if row is None or (node := self._consumers.node[row]) < 0:
            raise FeederError(
                Text("The source does not reach this consumer unit, so it has no voltage."),
                Text("Check its PAC, and the switches on the way to it."),
            )
        circuit = feeder.circuit[node]
        collapsed = self._collapsed[np.searchsorted(self._solver.circuits, circuit) if circuit >= 0 else -1]
        v_pu = np.where(collapsed[:, None], np.nan, self._v_pu[self._kept_row[row]].T.astype(float))
        if np.isnan(v_pu).all():
            raise FeederError(
                Text("This consumer unit's circuit is in voltage collapse all year."),
                Text("Check its energies, conductors and rating."),
            )
        limits, base_v = self._limits_pu[node], np.abs(feeder.nominal_v[node])
        over, under = v_pu - limits[:, 2], limits[:, 1] - v_pu
        is_too_high = bool(np.nanmax(over) > max(np.nanmax(under), 0))
        position, phase = divmod(int(np.nanargmax(over if is_too_high else under)), 3)
        # PRODIST counts each phase apart and takes the worst. A collapse counts as critical.
        band = np.where(collapsed[:, None], 2, band_of(v_pu, limits))
        weight_h = hour_weights_h(feeder.demand.year)
        drp_pct, drc_pct = (100 * (weight_h @ (band == each)).max() / weight_h.sum() for each in (1, 2))
        levels_v = pd.Series(self._levels_pu(node, phase, position)) * base_v[phase]
        return ConsumerVoltages(
            volts=v_pu * base_v,
            limits_v=limits[phase] * base_v[phase],
            worst=Hour.at(position),
            worst_v=v_pu[position, phase] * base_v[phase],
            is_too_high=is_too_high,
            head_v=levels_v["head"],
            lost_v=(-levels_v.diff()).iloc[1:].to_dict(),
            drp_pct=drp_pct,
            drc_pct=drc_pct,
            collapsed_h=float(weight_h @ collapsed),
            bands=self._bands,
        )

    def _levels_pu(self, node: int, phase: int, position: int) -> dict[str, float]:
        """The voltage at the head, and at the far end of each part of the way, on one phase."""
        feeder, solution = self._feeder, self._solver.solve([position])
        terminal = self._solver.terminals.index[:, phase]
        v_pu = self._solver.terminals.service_pu(solution.v_pu)[:, 0]
        levels, secondary = {"head": feeder.source.voltage_pu}, feeder.circuit[node]
        if secondary < 0:
            return levels | {"mv": v_pu[terminal[node]]}
        drops = set(nodes_of(feeder.lines[feeder.lines["layer"] == "RAMLIG"]))
        pole = node
        while pole in drops and pole != secondary:
            pole = feeder.tree.parent[pole]
        # An LV phase is no one MV phase, so the MV side is the winding's voltage behind its impedance.
        behind = solution.v_pu[terminal[secondary], 0] + solution.drop_pu[terminal[secondary], 0]
        ends = {"transformer": secondary, "lv": pole, "drop": node}
        return levels | {"mv": abs(behind)} | {part: v_pu[terminal[end]] for part, end in ends.items()}
