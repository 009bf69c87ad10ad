"""A result stores one hour, so the consumer's feeder is solved again from its source and settings."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.consumers import consumers_of
from analysis.flow import FlowSettings, Solver
from analysis.voltage_bands import VoltageSettings, band_of, limits_pu
from analysis.year import YearSettings, solve_year
from bdgdflow.api.one_feeder import load_feeder
from bdgdflow.api.results import Result
from bdgdflow.charts.stored import feeder_row
from bdgdflow.result.stored import StoredResult
from bdgdflow.studies import load_settings
from network.arrays import FloatArray
from network.calendar import YEAR_HOURS, Hour, hour_weights_h
from network.common.errors import FeederError, InputError
from network.common.text import Text
from network.feeder import nodes_of

_SAME_PU = 1e-3
_ONE_HOUR = Text("Only the hour that the result stores can be shown. Run the study again to see the year.")


@dataclass(frozen=True, eq=False)
class ConsumerVoltages:
    cod_id: str
    transformer: str | None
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


def consumer_voltages(
    result: StoredResult, feeder: str, cod_id: str, pac: str | None, moved_to: str | None = None
) -> ConsumerVoltages:
    """The first call on a feeder takes seconds, and the next ones on it a few hundredths.

    `moved_to` is the result's BDGD, where it is no longer at the path that the result records.
    """
    source = Path(moved_to or result.source)
    if not source.exists():
        cause = Text("The BDGD of this result is no longer at {path}.")
        remedy = Text("Only the stored hour can be shown. Open the BDGD in the Study tab to see the year.")
        raise InputError(cause.format(path=source), remedy)
    year = _feeder_year(result.path, source, feeder, (result.path.stat().st_mtime, source.stat().st_mtime))
    return year.of(cod_id, pac)


@lru_cache(maxsize=2)
def _feeder_year(path: Path, source: Path, feeder: str, _modified: tuple[float, float]) -> _FeederYear:
    return _FeederYear(Result(path), source, feeder)


class _FeederYear:
    def __init__(self, result: StoredResult, source: Path, name: str) -> None:
        self._stored = result.layer("consumers", name, ["cod_id", "pac", "transformer", "v_min_v"])
        given = result.layer("run").query("origin not in ('run', 'default')")["key"]
        values = {key: result.settings[key] for key in given if result.settings[key] is not None}
        settings = load_settings(values)
        self._feeder = feeder = load_feeder(source, name, settings=values)
        self._consumers, self._bands = consumers_of(feeder), settings.group(VoltageSettings)
        self._limits_pu = limits_pu(feeder, self._bands)
        tolerance_pu = settings.group(YearSettings).tolerance_pu
        self._solver = Solver(feeder, replace(settings.group(FlowSettings), tolerance_pu=tolerance_pu))
        self._solve()
        row = feeder_row(result, name)
        if not self._gives_the_stored(Hour(row["month"], row["day_type"], row["hour"])):
            cause = Text("{path} no longer gives this result: it, a table or the program has changed.")
            raise InputError(cause.format(path=source), _ONE_HOUR)

    def _solve(self) -> None:
        solver, node = self._solver, self._consumers.node
        terminal = np.where(self._consumers.on_phase & (node >= 0)[:, None], solver.terminals.index[node], -1)
        kept, place = np.unique(terminal, return_inverse=True)
        self._place = place.reshape(terminal.shape)
        self._v_pu = np.empty((len(kept), YEAR_HOURS), dtype=np.float32)
        self._collapsed = np.zeros((len(solver.circuits) + 1, YEAR_HOURS), dtype=bool)  # the last is MV
        for solution in solve_year(solver):
            self._v_pu[:, solution.positions] = solver.terminals.service_pu(solution.v_pu)[kept]
            self._collapsed[:-1, solution.positions] = solution.collapsed
            self._collapsed[:, solution.positions] |= ~solution.solved
        self._v_pu[kept < 0] = np.nan

    def _gives_the_stored(self, hour: Hour) -> bool:
        if len(self._consumers) != len(self._stored):
            return False
        base_v = np.abs(self._feeder.nominal_v)[self._consumers.node]
        volts = np.fmin.reduce(self._v_pu[self._place, hour.position] * base_v, axis=1)
        stored_v = self._stored["v_min_v"].to_numpy()
        known = np.isfinite(stored_v)
        return bool(np.allclose(volts[known], stored_v[known], rtol=_SAME_PU))

    def of(self, cod_id: str, pac: str | None) -> ConsumerVoltages:
        stored, feeder = self._stored, self._feeder
        is_it = (stored["cod_id"].fillna("") == cod_id) & (stored["pac"].fillna("") == (pac or ""))
        row = int(is_it.argmax())
        node = self._consumers.node[row]
        if not is_it.any() or node < 0:
            raise FeederError(
                Text("The source does not reach this consumer unit, so it has no voltage."),
                Text("Check its PAC, and the switches on the way to it."),
            )
        circuit = feeder.circuit[node]
        collapsed = self._collapsed[np.searchsorted(self._solver.circuits, circuit) if circuit >= 0 else -1]
        v_pu = np.where(collapsed[:, None], np.nan, self._v_pu[self._place[row]].T.astype(float))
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
            cod_id=cod_id,
            transformer=stored["transformer"].iat[row],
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
