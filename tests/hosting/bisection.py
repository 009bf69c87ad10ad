"""Each limit of the map found again by bisection in OpenDSS, on our export of the same year.

A whole year for every step would take days. So the bisection runs at the hour that the map names, and its
answer is then tried at the hours, day types and months next to it, and lowered wherever it fails.
"""

import tempfile
import time
from functools import cache

import numpy as np
import pandas as pd
from scipy import sparse

from analysis.flow import Solver
from analysis.hosting.bounds import rating_a
from analysis.hosting.settings import HostingSettings
from analysis.voltage_bands import VoltageSettings, limits_pu
from bdgdflow.export.opendss import bus_names
from bdgdflow.export.opendss.circuit import Circuit
from network import phases
from network.calendar import Hour
from network.feeder import nodes_of
from tests.support.opendss import OpenDss

RULES = HostingSettings()
ALLOWANCE_PU = RULES.voltage_allowance_pct / 100
PRECISION = 0.005


class Judge:
    """One feeder in OpenDSS, with an idle connection on each phase of the buses to be tried."""

    def __init__(self, feeder, profile, buses):
        self.feeder, self.profile, self.solving_s = feeder, profile, 0.0
        with tempfile.TemporaryDirectory() as folder:
            self.dss = OpenDss(feeder, folder, script="daily")
            self._months = {m: (self.dss.folder / f"month_{m + 1:02}.dss").read_text() for m in range(12)}
        for bus in buses:
            for phase in np.flatnonzero(feeder.has_phase[bus]):
                name, kv = f"new_{bus}_{phase}", abs(feeder.nominal_v[bus, phase]) / 1e3
                element = "Generator" if profile.kind == "plant" else "Load"
                self.dss.run(
                    f"New Loadshape.{name} npts=1 interval=1 mult=[0]",
                    f"New {element}.{name} bus1={self.dss.buses[bus]}.{phase + 1} phases=1 kv={kv} kw=0.001 "
                    f"kvar={profile.kvar_per_kw / 1e3} model=1 vminpu=0.4 vmaxpu=2 daily={name}",
                )
        self.dss.run("Set number=1 Tolerance=1e-6")
        self.dss.solve()
        self._month = self._taps = None
        self._solver = Solver(feeder)
        self._voltages, self._currents = self._meters()
        self._rating_a, self._band_pu = rating_a(feeder), limits_pu(feeder, VoltageSettings())
        self._served = feeder.load_count("consumer", "rating") > 0
        self._before = cache(lambda position: self.state(position, currents=True))
        self._tap_commands = cache(
            lambda taps: Circuit(feeder, bus_names(feeder), np.array(taps), Hour.at(0)).tap_commands
        )
        self._taps_at = cache(lambda position: tuple(self._solver.solve([position]).taps[:, 0]))

    def _meters(self):
        """Where OpenDSS's lists hold each node's voltages, and the currents that its branch delivers."""
        engine, number = self.dss.engine, {name: node for node, name in enumerate(self.dss.buses)}
        place = {name: at for at, name in enumerate(engine.Circuit.AllNodeNames())}
        voltages = np.array([[place.get(f"{bus}.{phase}", -1) for phase in "123"] for bus in self.dss.buses])
        rows, columns, first = [], [], 0
        for name in engine.PDElements.AllNames():
            engine.Circuit.SetActiveElement(name)
            ends = [number[bus.split(".")[0]] for bus in engine.CktElement.BusNames()]
            conductors = engine.CktElement.NodeOrder()
            for at, (node, phase) in enumerate(
                zip(np.repeat(ends, len(conductors) // len(ends)), conductors, strict=True)
            ):
                if node > min(ends) and 1 <= phase <= 3:
                    rows.append(3 * node + phase - 1)
                    columns.append(first + at)
            first += len(conductors)
        return voltages, sparse.csr_array((-np.ones(len(rows)), (rows, columns)), (3 * len(number), first))

    def state(self, position, bus=None, mask=0, kw=0.0, currents=False):
        """Volts, amperes and the head's kW; None if there is no solution."""
        engine = self.dss.engine
        if self._month != position // 72:
            self._month = position // 72
            engine.Text.Commands(self._months[self._month])
        if len(self.feeder.branches.units) and self._taps != self._taps_at(position):
            self._taps = self._taps_at(position)
            self.dss.run(*self._tap_commands(self._taps))
        self._inject(bus, mask, kw * self.profile.shape[position])
        engine.Solution.DblHour(position % 72)
        started = time.process_time()
        engine.Solution.Solve()
        self.solving_s += time.process_time() - started
        volts = np.append(np.asarray(engine.Circuit.AllBusVolts()).view(complex), 0)[self._voltages]
        amperes = None
        if currents:
            amperes = (self._currents @ np.asarray(engine.PDElements.AllCurrents()).view(complex)).reshape(
                -1, 3
            )
        found = (volts, amperes, self.dss.head_kw()) if engine.Solution.Converged() else None
        self._inject(bus, mask, 0.0)
        return found

    def _inject(self, bus, mask, kw):
        for phase in np.flatnonzero(phases.present(mask)):
            self.dss.engine.LoadShape.Name(f"new_{bus}_{phase}")
            self.dss.engine.LoadShape.PMult([1e3 * kw / phases.COUNT[mask]])

    def _service_pu(self, volts):
        terminals = self._solver.terminals
        return terminals.by_node(
            terminals.service_pu(volts[terminals.node, terminals.phase] / terminals.base_v)
        )

    def holds(self, limit, bus, mask, kw, position):
        feeder, path = self.feeder, self.feeder.tree.path_to(bus)
        before = self._before(position)
        after = self.state(position, bus, mask, kw, currents=limit in ("thermal", "reverse"))
        if after is None:
            return False
        if limit in ("voltage", "step"):
            old, new = self._service_pu(before[0]), self._service_pu(after[0])
            if limit == "step":
                return not (abs(new - old)[bus] > RULES.step_pct / 100).any()
            too_high = (new > self._band_pu[..., 2]) & (new > old + ALLOWANCE_PU)
            too_low = (new < self._band_pu[..., 1]) & (new < old - ALLOWANCE_PU)
            watched = self._served | (np.arange(feeder.node_count) == bus)
            return not (too_high | too_low)[watched].any()
        if limit == "unbalance":
            node = path[feeder.has_phase[path].all(axis=1)][-1]
            old, new = (
                abs(v[node] @ phases.BALANCED / (v[node] @ phases.BALANCED.conj()))
                for v, _, _ in (before, after)
            )
            most_pct = RULES.mv_unbalance_pct if feeder.is_mv[node] else RULES.lv_unbalance_pct
            return new <= max(most_pct / 100, old + ALLOWANCE_PU)
        if limit == "thermal":
            old, new = (abs(amperes[path]) / self._rating_a[path] for _, amperes, _ in (before, after))
            beyond = path >= max(np.intersect1d(path, feeder.branches.couplers), default=0)
            new[np.ix_(beyond, ~phases.present(mask))] = 0
            return not (new > np.maximum(1, old + RULES.loading_allowance_pct / 100)).any()
        own = feeder.transformers[feeder.transformers["own"].astype(bool)]
        nodes = np.intersect1d(path, nodes_of(own[~feeder.is_mv[nodes_of(own)]])).astype(int)
        delivered_kw = (after[0][nodes] * after[1][nodes].conj()).real.sum(axis=1)
        return min([after[2], *delivered_kw]) >= 0

    def largest_kw(self, limit, bus, mask, position, guess_kw, most_kw):
        """At one hour. The guess only saves steps: the bracket is widened until it holds the answer."""

        def holds(kw):
            return self.holds(limit, bus, mask, kw, position)

        low, high = 0.0, min(max(1.04 * guess_kw, 0.05), most_kw)
        while holds(high):
            if high >= most_kw:
                return most_kw
            low, high = high, min(1.3 * high, most_kw)
        if not low and guess_kw > 0 and holds(0.96 * guess_kw):
            low = 0.96 * guess_kw
        while high - low > max(PRECISION * high, 0.05):
            middle = (low + high) / 2
            low, high = (middle, high) if holds(middle) else (low, middle)
        return (low + high) / 2 if low else 0.0


def neighbours(position):
    month, day, hour = np.unravel_index(position, (12, 3, 24))
    near = [(month, day, hour - 1), (month, day, hour + 1), (month, day - 1, hour), (month, day + 1, hour)]
    near += [(month - 1, day, hour), (month + 1, day, hour)]
    return [int(np.ravel_multi_index(each, (12, 3, 24), mode="wrap")) for each in near]


def compare(feeder, profile, found, buses):
    """A row for each bus and limit, with the map's kW and OpenDSS's; and the CPU time of OpenDSS's solver."""
    judge, rows, tries = Judge(feeder, profile, buses), [], []
    for bus in buses:
        own = int(feeder.has_phase[bus] @ (1, 2, 4))
        for name, limit in found.limits.items():
            is_open = limit.node[bus] < 0  # the search ended first, and then the limit must hold at its end
            hour = limit.position[bus]
            if is_open:
                hour = max(each.position[bus] for each in found.limits.values())
                hour = hour if hour >= 0 else profile.shape.argmax()
            most_kw = limit.kw[bus] if is_open else 2 * limit.kw[bus] + 10
            rows.append(
                {"bus": bus, "limit": name, "ours_kw": limit.kw[bus], "theirs_kw": most_kw, "open": is_open}
            )
            for mask in (1, 2, 4) if name == "unbalance" and own == phases.ABC else (own,):
                tries += [
                    (turn, at, mask, rows[-1])
                    for turn, hours in enumerate(([hour], neighbours(hour)))
                    for at in hours
                ]
    # By month, as OpenDSS takes long to change it.
    for turn, position, mask, row in sorted(tries, key=lambda each: each[:2]):
        asked = (row["limit"], row["bus"], mask)
        if profile.shape[position] and row["theirs_kw"]:
            if turn and judge.holds(*asked, row["theirs_kw"] * (1 - PRECISION), position):
                continue
            guess_kw = min(row["ours_kw"], row["theirs_kw"])
            row["theirs_kw"] = judge.largest_kw(*asked, int(position), guess_kw, row["theirs_kw"])
    table = pd.DataFrame(rows).assign(feeder=feeder.name, kind=profile.kind)
    excess_kw, margin_kw = table["ours_kw"] - table["theirs_kw"], np.maximum(0.05 * table["theirs_kw"], 1.0)
    return table.assign(close=excess_kw.abs() <= margin_kw, optimistic=excess_kw > margin_kw), judge.solving_s


def spread(feeder, count, seed=0):
    """Buses taken in turn from each sort: MV and LV, three phases or fewer, beyond a regulator or not."""
    regulated = np.zeros(feeder.node_count, dtype=bool)
    regulated[feeder.branches.units.node] = True
    sort = feeder.is_mv + 2 * feeder.has_phase.all(axis=1) + 4 * (feeder.tree.nearest_marked(regulated) >= 0)
    order = np.random.default_rng(seed).permutation(np.arange(1, feeder.node_count))
    turn = pd.Series(sort[order]).groupby(sort[order]).cumcount().to_numpy()
    return np.sort(order[np.argsort(turn, kind="stable")][:count])
