"""OpenDSS as the judge: compile an export, and read its answers by our node numbers."""

from itertools import combinations
from pathlib import Path

import numpy as np
from opendssdirect import dss

from analysis.flow import load_flow
from bdgdflow.export.opendss import bus_names, export_feeder
from network.calendar import DAY_TYPES

BOLTED_OHM, OPEN_OHM = 1e-7, 1e15


class OpenDss:
    """One exported feeder in an engine of its own. `script` is master, daily or faults."""

    def __init__(self, feeder, folder, flow=None, script="master"):
        self.feeder, self.folder = feeder, Path(folder)
        self.flow = flow or load_flow(feeder)
        export_feeder(feeder, self.folder, self.flow, overwrite=True)
        self.buses = [name.lower() for name in bus_names(feeder)]
        self.engine = dss.NewContext()
        self.engine.Basic.AllowChangeDir(False)
        self.compile(script)

    def compile(self, script):
        self.run(f'Redirect "{self.folder / script}.dss"')
        self._links = {}

    def run(self, *commands):
        for command in commands:
            self.engine.Text.Command(command)

    def solve(self):
        self.engine.Solution.Solve()
        assert self.engine.Solution.Converged()

    def voltage_v(self):
        """(nodes, 3) phasors to neutral; NaN where the phase is absent."""
        assert self.engine.Solution.Converged()
        circuit = self.engine.Circuit
        by_name = dict(
            zip(circuit.AllNodeNames(), np.array(circuit.AllBusVolts()).view(complex), strict=True)
        )
        return np.array([[by_name.get(f"{bus}.{phase}", np.nan) for phase in "123"] for bus in self.buses])

    def v_pu(self):
        return np.abs(self.voltage_v()) / np.where(
            self.feeder.has_phase, np.abs(self.feeder.nominal_v), np.nan
        )

    def loss_kw(self):
        return self.engine.Circuit.Losses()[0] / 1e3

    def head_kw(self):
        return -self.engine.Circuit.TotalPower()[0]

    def set_month(self, month):
        """After compiling `daily`."""
        self.run(f'Redirect "{self.folder / f"month_{month:02}.dss"}"')

    def hours(self, day_type):
        """Solve the 24 hours of a day of the month that is set, yielding after each."""
        self.run("Set number=1", f"Set hour={24 * DAY_TYPES.index(day_type)}")
        for hour in range(24):
            self.solve()
            yield hour

    def fault_a(self, node, joined, earthed, resistance_ohm=BOLTED_OHM):
        """After compiling `faults`: the highest phase current of a fault that joins these phases (0 to 2)."""
        links = self._fault_links(node)
        if earthed:
            closed = [(phase + 1, 0) for phase in joined]
        else:
            closed = [(joined[0] + 1, phase + 1) for phase in joined[1:]]
        self.run(*(f"Edit {links[ends]} r={resistance_ohm}" for ends in closed))
        self.engine.Solution.SolveDirect()
        drawn_a = np.zeros(4, dtype=complex)
        for ends in closed:
            self.engine.Circuit.SetActiveElement(links[ends])
            drawn_a[list(ends)] += np.array(self.engine.CktElement.Currents()).view(complex)
        self.run(*(f"Edit {links[ends]} r={OPEN_OHM}" for ends in closed))
        return np.abs(drawn_a[1:]).max()

    def _fault_links(self, node):
        """Open fault elements between all of a bus's conductors. Changing only their ohms is much quicker."""
        if node not in self._links:
            bus, live = self.buses[node], (np.flatnonzero(self.feeder.has_phase[node]) + 1).tolist()
            pairs = [*((phase, 0) for phase in live), *combinations(live, 2)]
            self._links[node] = {(one, other): f"Fault.f{node}_{one}{other}" for one, other in pairs}
            for (one, other), name in self._links[node].items():
                self.run(f"New {name} phases=1 bus1={bus}.{one} bus2={bus}.{other} r={OPEN_OHM}")
        return self._links[node]

    def fault_currents_a(self, node, joined_count, earthed, resistance_ohm=BOLTED_OHM):
        """The same for every choice of that many of the node's phases."""
        choices = combinations(np.flatnonzero(self.feeder.has_phase[node]).tolist(), joined_count)
        return [self.fault_a(node, joined, earthed, resistance_ohm) for joined in choices]
