"""Unbalanced load flow of a radial feeder, MV and LV together.

docs/load-flow.md defines the sweep's terms: coupler, section, stage, terminal, port and leg.
"""

from analysis.flow.loads import AddedBank
from analysis.flow.meters import Meters
from analysis.flow.settings import FlowSettings
from analysis.flow.snapshot import FlowResult, load_flow, peak_hour
from analysis.flow.solution import Solution
from analysis.flow.solver import Solver

__all__ = [
    "AddedBank",
    "FlowResult",
    "FlowSettings",
    "Meters",
    "Solution",
    "Solver",
    "load_flow",
    "peak_hour",
]
