"""Build a Feeder in code."""

from __future__ import annotations

from math import isfinite
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from network import phases as phase_sets
from network.assemble import assemble
from network.common.errors import InputError, near_name
from network.common.text import Text
from network.demand import LOAD_MODELS, UNKNOWN, Demand, LoadModel
from network.feeder import Feeder
from network.line_types import LineType
from network.parts import COLUMNS, Parts, Source, source_impedances_ohm
from network.regulators import RegulatorDesign
from network.transformers import TransformerDesign

_LOAD_COLUMNS = ("cod_id", "bus", "phases", "delta", "kind", "curve", "model")


class FeederBuilder:
    """Add elements in any order, then call `build`. Without a fault level the source is ideal."""

    def __init__(
        self,
        name: str,
        source_bus: str,
        nominal_kv: float,
        *,
        voltage_pu: float = 1.0,
        fault_3ph_mva: float | None = None,
        fault_1ph_mva: float | None = None,
        x_over_r: float = 10.0,
        year: int = 2024,
    ) -> None:
        impedances_ohm = (0j, 0j)
        if fault_3ph_mva is not None:
            earth_mva = fault_1ph_mva or fault_3ph_mva
            _require(0 < earth_mva <= 1.5 * fault_3ph_mva, name, "0 < fault_1ph_mva <= 1.5 * fault_3ph_mva")
            impedances_ohm = source_impedances_ohm(nominal_kv, fault_3ph_mva, earth_mva, x_over_r)
        _require(nominal_kv > 0 and voltage_pu > 0, name, "nominal_kv > 0, voltage_pu > 0")
        self._name, self._year = name, year
        self._source = Source(str(source_bus), nominal_kv, voltage_pu, *impedances_ohm)
        self._rows: dict[str, list[tuple[Any, ...]]] = {table: [] for table in (*COLUMNS, "loads")}
        self._line_types: dict[LineType, int] = {}
        self._models: dict[LoadModel, int] = {}
        self._curves: dict[tuple[float, ...], int] = {}
        self._kva: list[np.ndarray] = []

    def line(
        self,
        bus_1: str,
        bus_2: str,
        line_type: LineType,
        length_km: float,
        *,
        phases: str = "ABC",
        name: str | None = None,
    ) -> FeederBuilder:
        _require(isfinite(length_km) and length_km >= 0, name or f"{bus_1}-{bus_2}", "length_km >= 0")
        position = self._line_types.setdefault(line_type, len(self._line_types))
        return self._edge("lines", name, bus_1, bus_2, phase_sets.mask_of(phases), "MV", length_km, position)

    def switch(
        self,
        bus_1: str,
        bus_2: str,
        *,
        kind: str = "switch",
        closed: bool = True,
        phases: str = "ABC",
        fuse_link: str | None = None,
        rated_a: float = float("nan"),
        name: str | None = None,
    ) -> FeederBuilder:
        """`kind` is breaker, recloser, sectionaliser, fuse, reclosing_fuse or switch."""
        mask = phase_sets.mask_of(phases)
        return self._edge("switches", name, bus_1, bus_2, mask, "MV", closed, kind, fuse_link, rated_a)

    def transformer(
        self,
        primary_bus: str,
        secondary_bus: str,
        design: TransformerDesign,
        *,
        fuse_link: str | None = None,
        own: bool = True,
        name: str | None = None,
    ) -> FeederBuilder:
        return self._edge("transformers", name, primary_bus, secondary_bus, design, fuse_link, own)

    def regulator(
        self, bus_1: str, bus_2: str, design: RegulatorDesign, *, name: str | None = None
    ) -> FeederBuilder:
        return self._edge("regulators", name, bus_1, bus_2, design)

    def capacitor(
        self, bus: str, kvar: float, *, phases: str = "ABC", on: bool = True, name: str | None = None
    ) -> FeederBuilder:
        name = name or f"capacitor {len(self._rows['capacitors']) + 1}"
        _require(isfinite(kvar), name, "kvar")
        self._rows["capacitors"].append((name, str(bus), phase_sets.mask_of(phases), kvar, on))
        return self

    def load(
        self,
        bus: str,
        kw: ArrayLike,
        kvar: ArrayLike = 0.0,
        *,
        phases: str = "ABC",
        delta: bool = False,
        model: str | LoadModel = "constant_power",
        curve: ArrayLike = 1.0,
        name: str | None = None,
    ) -> FeederBuilder:
        """`kw` and `kvar` are totals, one value or 12 monthly; `curve` (24, or 3 × 24) multiplies them."""
        if isinstance(model, str):
            if model not in LOAD_MODELS:
                cause = Text('There is no load model "{model}".')
                remedy = Text("{near}Use one of: {known}.")
                near, known = near_name(model, LOAD_MODELS), ", ".join(LOAD_MODELS)
                raise InputError(cause.format(model=model), remedy.format(near=near, known=known))
            model = LOAD_MODELS[model]
        return self._demand("consumer", name, bus, kw, kvar, phases, delta, model, curve)

    def generator(
        self,
        bus: str,
        kw: ArrayLike,
        kvar: ArrayLike = 0.0,
        *,
        phases: str = "ABC",
        curve: ArrayLike = 1.0,
        name: str | None = None,
    ) -> FeederBuilder:
        """Constant power, given as for a load."""
        return self._demand(
            "generator", name, bus, kw, kvar, phases, False, LOAD_MODELS["constant_power"], curve
        )

    def build(self) -> Feeder:
        kva = np.array(self._kva, dtype=complex).reshape(-1, 12)
        demand = Demand(
            table=pd.DataFrame(self._rows["loads"], columns=list(_LOAD_COLUMNS)).assign(**UNKNOWN),
            kw=kva.real,
            kvar=kva.imag,
            curves=np.array(list(self._curves), dtype=float).reshape(-1, 1, 3, 24).repeat(12, axis=1),
            models=tuple(self._models),
            year=self._year,
        )
        tables = {name: pd.DataFrame(self._rows[name], columns=list(COLUMNS[name])) for name in COLUMNS}
        return assemble(Parts(self._name, self._source, demand, tuple(self._line_types), **tables))

    def _edge(self, table: str, name: str | None, bus_1: str, bus_2: str, *rest: object) -> FeederBuilder:
        self._rows[table].append((name or f"{bus_1}-{bus_2}", str(bus_1), str(bus_2), *rest))
        return self

    def _demand(
        self,
        kind: str,
        name: str | None,
        bus: str,
        kw: ArrayLike,
        kvar: ArrayLike,
        phases: str,
        delta: bool,
        model: LoadModel,
        curve: ArrayLike,
    ) -> FeederBuilder:
        name = name or f"{kind} {len(self._kva) + 1}"
        kva, shape = np.asarray(kw) + 1j * np.asarray(kvar), np.asarray(curve, dtype=float)
        _require(kva.shape in ((), (12,)) and np.isfinite(kva).all(), name, "kw, kvar: 1 | 12")
        _require(shape.shape in ((), (24,), (3, 24)) and np.isfinite(shape).all(), name, "curve: 24 | 3 × 24")
        self._kva.append(np.broadcast_to(kva, 12))
        values = tuple(np.broadcast_to(shape, (3, 24)).ravel().tolist())
        positions = (
            self._curves.setdefault(values, len(self._curves)),
            self._models.setdefault(model, len(self._models)),
        )
        self._rows["loads"].append((name, str(bus), phase_sets.mask_of(phases), delta, kind, *positions))
        return self


def _require(holds: object, name: str, rule: str) -> None:
    if not holds:
        cause = Text("{name} has an impossible value.")
        remedy = Text("Use finite numbers: {rule}.")
        raise InputError(cause.format(name=name), remedy.format(rule=rule))
