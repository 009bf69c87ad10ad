"""A feeder's elements before they are joined up: unordered tables that name their buses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from network.arrays import ComplexArray
from network.common.findings import Assumption, Finding
from network.demand import Demand
from network.line_types import LineType, phase_matrix

LV_LIMIT_KV = 1.0

# Columns that each table must have. Any other (`geometry`, `layer`, `own`...) passes through, and `layer`
# names the table in findings. Buses are text, `phases` is a mask, and a missing number is NaN.
COLUMNS = {
    # level: MV or LV as filed, used where the source does not reach. line_type: a position in line_types.
    "lines": ("cod_id", "bus_1", "bus_2", "phases", "level", "length_km", "line_type"),
    # kind: breaker, recloser, sectionaliser, fuse, reclosing_fuse, or a plain switch under any other name.
    "switches": ("cod_id", "bus_1", "bus_2", "phases", "level", "closed", "kind", "fuse_link", "rated_a"),
    # bus_1 is the primary. design: a TransformerDesign. own: False for a consumer's equipment.
    "transformers": ("cod_id", "bus_1", "bus_2", "design", "fuse_link", "own"),
    # design: a RegulatorDesign. It regulates whichever bus turns out to be farther from the source.
    "regulators": ("cod_id", "bus_1", "bus_2", "design"),
    # kvar: the total at nominal voltage, in earthed wye. An optional `schedule` has a switched bank's hours.
    "capacitors": ("cod_id", "bus", "phases", "kvar", "on"),
}


@dataclass(frozen=True)
class Source:
    """The head. A load flow holds it at `voltage_pu`; the impedances are for faults alone."""

    bus: str
    nominal_kv: float  # line to line
    voltage_pu: float = 1.0
    z1_ohm: complex = 0j
    z0_ohm: complex = 0j
    level_origin: Literal["given", "estimated", "typical"] = "given"

    @property
    def z_ohm(self) -> ComplexArray:
        return phase_matrix(self.z1_ohm, self.z0_ohm)


def source_impedances_ohm(
    nominal_kv: float, fault_3ph_mva: float, fault_1ph_mva: float, x_over_r: float
) -> tuple[complex, complex]:
    """Z1 and Z0 for levels given as √3 × kV × kA. The phase-earth one is at most 1.5 times the other."""
    direction = complex(1, x_over_r) / abs(complex(1, x_over_r))
    z1_ohm = nominal_kv**2 / fault_3ph_mva
    return z1_ohm * direction, (3 * nominal_kv**2 / fault_1ph_mva - 2 * z1_ohm) * direction


def empty_table(name: str) -> pd.DataFrame:
    return pd.DataFrame(columns=list(COLUMNS[name]))


@dataclass(frozen=True, eq=False)
class Parts:
    name: str
    source: Source
    demand: Demand
    line_types: Sequence[LineType] = ()
    lines: pd.DataFrame = field(default_factory=lambda: empty_table("lines"))
    switches: pd.DataFrame = field(default_factory=lambda: empty_table("switches"))
    transformers: pd.DataFrame = field(default_factory=lambda: empty_table("transformers"))
    regulators: pd.DataFrame = field(default_factory=lambda: empty_table("regulators"))
    capacitors: pd.DataFrame = field(default_factory=lambda: empty_table("capacitors"))
    findings: Sequence[Finding] = ()
    assumptions: Sequence[Assumption] = ()
