"""OpenDSS as the judge: compile an export, and read its answers by our node numbers."""

from itertools import combinations
from pathlib import Path

import numpy as np
from opendssdirect import dss

from analysis.flow import load_flow
from bdgdflow.opendss import bus_names, export_feeder
from network.calendar import DAY_TYPES

BOLTED_OHM = 1e-7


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
        self._has_faults = False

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
        bus, first = self.buses[node], joined[0] + 1
        if earthed:
            links = [(phase + 1, 0) for phase in joined]
        else:
            links = [(phase + 1, first) for phase in joined[1:]]
        if not self._has_faults:
            self.run(*(f"New Fault.f{at} phases=1 bus1={bus}.{first} enabled=no" for at in range(3)))
            self._has_faults = True
        for at, (one, other) in enumerate(links):
            self.run(f"Edit Fault.f{at} bus1={bus}.{one} bus2={bus}.{other} r={resistance_ohm} enabled=yes")
        self.engine.Solution.SolveDirect()
        drawn_a = np.zeros(4, dtype=complex)
        for at, (one, other) in enumerate(links):
            self.engine.Circuit.SetActiveElement(f"Fault.f{at}")
            drawn_a[[one, other]] += np.array(self.engine.CktElement.Currents()).view(complex)
            self.run(f"Edit Fault.f{at} enabled=no")
        return np.abs(drawn_a[1:]).max()

    def fault_currents_a(self, node, joined_count, earthed, resistance_ohm=BOLTED_OHM):
        """The same for every choice of that many of the node's phases."""
        choices = combinations(np.flatnonzero(self.feeder.has_phase[node]).tolist(), joined_count)
        return [self.fault_a(node, joined, earthed, resistance_ohm) for joined in choices]
