"""Confirm banks with the real load flow.

Each hour is solved apart from the others, taps included. So one run with a bank on in every hour gives its
saving and its overvoltages hour by hour, and with them the exact result of any schedule.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from analysis.capacitors.control import Control
from analysis.capacitors.screen import Bank, Layout
from analysis.capacitors.settings import CapacitorSettings
from analysis.flow import AddedBank, Solution, Solver
from analysis.flow.compiled import HOURS
from analysis.voltage_bands import VoltageSettings, limits_pu
from analysis.works.check import Check, regulated_to_pu
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.calendar import YEAR_HOURS
from network.edits import Edit
from network.feeder import Feeder
from network.schedule import as_text

_FOLD = 64
_AT_ONCE = 250  # terminals of a feeder so small that its whole year is best solved in one block


@dataclass(frozen=True, eq=False)
class Hours:
    """The feeder in each of the 864 hours; only those that were solved mean anything."""

    loss_kw: FloatArray
    head_kvar: FloatArray
    v_min_pu: FloatArray
    v_max_pu: FloatArray

    @classmethod
    def blank(cls) -> Hours:
        return cls(*np.zeros((4, YEAR_HOURS)))

    def where(self, chosen: BoolArray, otherwise: Hours) -> Hours:
        pairs = ((getattr(self, each.name), getattr(otherwise, each.name)) for each in fields(self))
        return Hours(*(np.where(chosen, own, other) for own, other in pairs))


@dataclass(frozen=True, eq=False)
class Proposal(AddedBank):
    """A confirmed bank. Its saving is on top of the banks before it, so a plan's savings add up."""

    switched: bool = False
    saved_mwh: float = 0.0
    gain: float = 0.0  # a year: the saved energy's price less the bank's cost
    overvoltage_h: float = 0.0  # hours in which it is kept off for overvoltage

    def edit(self, feeder: Feeder) -> Edit:
        """The search solves it as an AddedBank, which is quicker. A test holds the two equal."""
        schedule = as_text(np.asarray(self.on)) if self.switched else None
        return Edit(
            "new_capacitor", pac=feeder.buses["name"].iat[self.node], value=self.kvar, schedule=schedule
        )


@dataclass(frozen=True, eq=False)
class Outcome:
    """A layout's banks that pay, and the feeder with them."""

    banks: tuple[Proposal, ...]
    hours: Hours

    @property
    def layout(self) -> Layout:
        return tuple(Bank(bank.node, bank.kvar) for bank in self.banks)

    @property
    def switched_count(self) -> int:
        return sum(bank.switched for bank in self.banks)

    @property
    def gain(self) -> float:
        return sum(bank.gain for bank in self.banks)


def allowance_pu(feeder: Feeder, settings: CapacitorSettings, bands: VoltageSettings) -> FloatArray:
    """By node, how far over its limit a voltage may go before a bank is to blame."""
    excess_pu = (regulated_to_pu(feeder) - bands.mv_limits_pu[2]).round(9)
    return excess_pu.clip(0, settings.regulator_allowance_pu)


class Baseline:
    """The year without new banks, and the comparison of any other solution with it."""

    def __init__(
        self,
        feeder: Feeder,
        check: Check,
        allowance_pu: FloatArray,
        watched: IntArray,
    ) -> None:
        # Where the last trial of the same hours ended: voltages and taps.
        self._starts: dict[bytes, tuple[ComplexArray, FloatArray]] = {}
        flow, bands = replace(check.flow, tolerance_pu=check.tolerance_pu), check.bands
        self._check = check
        self._sample_solver = Solver(feeder, flow, bank_sites=watched.tolist())
        solver = Solver(feeder, flow)
        self._terminals = terminals = solver.terminals
        self.terminal_count = len(terminals)
        limits = limits_pu(feeder, bands)[terminals.node, terminals.phase]
        self._adequate_max, self._critical_above = limits[:, 2], limits[:, 3]
        self._allowance_pu = allowance_pu[terminals.node]
        self._terminal_circuit = feeder.circuit[terminals.node]
        self._circuits = solver.circuits
        self._high_band = np.zeros((YEAR_HOURS, len(terminals)), dtype=np.int8)
        self._collapsed = np.zeros((len(solver.circuits), YEAR_HOURS), dtype=bool)
        self.hours = Hours.blank()
        self.flow_kvar = np.zeros((len(watched), YEAR_HOURS))  # delivered by the watched nodes' branches
        own = terminals.index[watched]

        def read(solution: Solution) -> None:
            at = solution.positions
            terminal, hour, band = self._above_adequate(
                self._read(solution, self.hours), np.zeros(len(terminals))
            )
            self._high_band[at[hour], terminal] = band
            self._collapsed[:, at] = solution.collapsed
            delivered_va = solution.v_pu[own] * solution.currents.at(own).conj()
            self.flow_kvar[:, at] = delivered_va.imag.sum(axis=1) / 1e3

        self._strain = check.strain(feeder, solver=solver, watch=read)

    @property
    def has_collapse(self) -> bool:
        return bool(self._collapsed.any())

    def with_banks(self, banks: Sequence[AddedBank], positions: IntArray) -> tuple[Hours, BoolArray]:
        """The feeder in these hours, and those in which no phase of any bus rises into a worse band.

        That rule is quick, and guides the search. The whole year must also pass the check of all advice.
        """
        hours, allowed = Hours.blank(), np.ones(YEAR_HOURS, dtype=bool)

        def read(solution: Solution) -> None:
            at = solution.positions
            terminal, hour, band = self._above_adequate(self._read(solution, hours), self._allowance_pu)
            # Load that a collapse drops would pass for a saving.
            worse = np.asarray((solution.collapsed > self._collapsed[:, at]).any(axis=0))
            worse[hour[band > self._high_band[at[hour], terminal]]] = True
            allowed[at] = solution.solved & ~worse

        if len(positions) == YEAR_HOURS:
            is_safe = self._check.safe_hours(self._strain, banks, read)
            return hours, allowed & is_safe
        for solution in self._solutions(self._sample_solver.with_banks(banks), positions):
            read(solution)
        return hours, allowed

    def _solutions(self, solver: Solver, positions: IntArray) -> Iterator[Solution]:
        if self.terminal_count <= _AT_ONCE:
            yield solver.solve(positions)
        else:
            for first in range(0, len(positions), HOURS):
                at = positions[first : first + HOURS]
                start, start_taps = self._starts.get(at.tobytes(), (None, None))
                solution = solver.solve(at, start=start, start_taps=start_taps)
                self._starts[at.tobytes()] = solution.port_v_pu, solution.taps
                yield solution

    def _read(self, solution: Solution, hours: Hours) -> FloatArray:
        """Fill in its hours. Returns its voltages as (terminals, hours), blank where they mean nothing."""
        at, v_pu = solution.positions, self._terminals.service_pu(solution.v_pu)
        for circuit, hour in zip(*np.nonzero(solution.collapsed), strict=True):
            v_pu[self._terminal_circuit == self._circuits[circuit], hour] = np.nan
        hours.loss_kw[at] = np.nan_to_num(solution.loss_kw)
        hours.head_kvar[at] = solution.head_kva.imag
        hours.v_min_pu[at], hours.v_max_pu[at] = _by_hour(np.fmin, v_pu), _by_hour(np.fmax, v_pu)
        return v_pu

    def _above_adequate(self, v_pu: FloatArray, allowance_pu: FloatArray) -> tuple[IntArray, ...]:
        """The few terminals and hours over the limit, and their band: 1 or 2."""
        is_over = v_pu.ravel() > (self._adequate_max + allowance_pu).repeat(v_pu.shape[1])
        terminal, hour = np.divmod(np.flatnonzero(is_over), v_pu.shape[1])
        return (
            terminal,
            hour,
            1 + (v_pu[terminal, hour] - allowance_pu[terminal] > self._critical_above[terminal]),
        )


def _by_hour(extreme: np.ufunc, v_pu: FloatArray) -> FloatArray:
    """Over the terminals. They are first laid side by side, as numpy is slow on short rows."""
    whole, count = len(v_pu) - len(v_pu) % _FOLD, v_pu.shape[1]
    folded = extreme.reduce(v_pu[:whole].reshape(-1, _FOLD * count), initial=np.nan).reshape(_FOLD, count)
    return extreme.reduce(np.vstack([folded, v_pu[whole:]]))


class Trials:
    """Layouts tried over some hours of the year."""

    def __init__(self, baseline: Baseline, control: Control, positions: IntArray) -> None:
        self._baseline, self._control, self._positions = baseline, control, positions
        self._outcomes: dict[Layout, Outcome] = {(): Outcome((), baseline.hours)}
        self.barred_by: set[str] = set()  # "voltage", "leading": but for it, some bank would have paid

    @property
    def run_count(self) -> int:
        return len(self._outcomes) - 1

    @property
    def outcomes(self) -> list[Outcome]:
        """Of the layouts tried, those in which some bank paid."""
        return [each for each in self._outcomes.values() if each.banks]

    def outcome(self, layout: Layout) -> Outcome:
        if layout not in self._outcomes:
            self._outcomes[layout] = self._add(self.outcome(layout[:-1]), layout[-1])
        return self._outcomes[layout]

    def _add(self, before: Outcome, bank: Bank) -> Outcome:
        at, weight_h = self._positions, self._control.weight_h
        hours, allowed = self._baseline.with_banks([*before.banks, AddedBank(*bank)], at)
        saved_kw, allowed = (before.hours.loss_kw - hours.loss_kw)[at], allowed[at]
        head_kvar = before.hours.head_kvar[at], hours.head_kvar[at]
        gain, on = self._control.best(bank.kvar, saved_kw, allowed, head_kvar)
        if not gain > 0:
            for cause, hours_on in (("leading", allowed), ("voltage", np.ones_like(allowed))):
                if self._control.unhindered(bank.kvar, saved_kw, hours_on)[0] > 0:
                    self.barred_by.add(cause)
                    break
            return before
        schedule = np.ones(YEAR_HOURS, dtype=bool)
        schedule[at] = on
        proposal = Proposal(
            *bank,
            on=schedule,
            switched=not on.all(),
            saved_mwh=float((saved_kw * on) @ weight_h) / 1e3,
            gain=float(gain),
            overvoltage_h=float(weight_h[~allowed].sum()),
        )
        return Outcome((*before.banks, proposal), hours.where(schedule, before.hours))
