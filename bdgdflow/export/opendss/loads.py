"""Loads, generators and their curves as OpenDSS commands.

Rows that share a bus, a connection, a model and a curve are one element, named after the first of them.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bdgdflow.export.opendss.circuit import wye_groups
from bdgdflow.export.opendss.script import Names, letters_of, listed, number, terminal
from network import phases
from network.arrays import BoolArray
from network.calendar import Hour
from network.demand import LOAD_MODELS, LoadModel
from network.feeder import Feeder, nodes_of

_OWN_MODELS = {
    LOAD_MODELS["constant_power"]: "model=1",
    LOAD_MODELS["constant_impedance"]: "model=2",
    LOAD_MODELS["constant_current"]: "model=5",
}
# By default OpenDSS turns every model into an impedance outside 0.95 to 1.05 pu.
_LOAD_RANGE = "vminpu=0.4 vlowpu=0.3 vmaxpu=2"
_GENERATOR_MODEL = "model=1 vminpu=0.4 vmaxpu=2"


class Loads:
    def __init__(self, feeder: Feeder, buses: list[str], collapsed: BoolArray) -> None:
        self._demand = demand = feeder.demand
        rows = np.flatnonzero(
            (nodes_of(demand.table) >= 0) & (demand.kw.any(axis=1) | demand.kvar.any(axis=1))
        )
        table = demand.table.assign(generator=demand.is_generator).iloc[rows]
        keys = table[["node", "phases", "delta", "generator", "model", "curve"]].to_numpy(dtype=np.int64)
        _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        monthly_kva = np.zeros((len(first), 12), dtype=complex)
        np.add.at(monthly_kva, group.ravel(), demand.kw[rows] + 1j * demand.kvar[rows])

        names = Names()
        self._elements: list[tuple[str, str, int, np.ndarray]] = []  # name, properties, curve, monthly kVA
        for load, kva in zip(table.iloc[first].itertuples(), monthly_kva, strict=True):
            kind, connection = "Generator" if load.generator else "Load", "delta" if load.delta else "wye"
            model = _GENERATOR_MODEL if load.generator else _load_model(demand.models[load.model])
            for letters, kv, share in (_delta_groups if load.delta else wye_groups)(
                feeder, load.node, load.phases
            ):
                count = 1 if load.delta and len(letters) == 2 else len(letters)
                properties = (
                    f"bus1={terminal(buses[load.node], letters)} phases={count} conn={connection} "
                    f"kv={number(kv)} {model} daily=curve_{load.curve}"
                )
                if collapsed[load.node]:
                    properties += " enabled=no ! voltage collapse"
                self._elements.append(
                    (f"{kind}.{names.new(load.cod_id)}", properties, load.curve, kva * share)
                )

    def commands(self, hour: Hour) -> Iterator[str]:
        """Every element at its power of that hour."""
        for name, points in self._shapes(hour.month):
            yield f"New {name} npts={len(points)} interval=1 mult={listed(points)}"
        factors = self._demand.hourly[:, hour.position]
        for name, properties, curve, kva in self._elements:
            yield f"New {name} {_power(kva[hour.month - 1] * factors[curve])} {properties}"

    def month_commands(self, month: int) -> Iterator[str]:
        """Give every element the power that its curve multiplies in that month, and that month's curve."""
        for name, points in self._shapes(month):
            yield f"Edit {name} mult={listed(points)}"
        for name, _, _, kva in self._elements:
            yield f"Edit {name} {_power(kva[month - 1])}"

    def _shapes(self, month: int) -> Iterator[tuple[str, np.ndarray]]:
        for curve in sorted({curve for _, _, curve, _ in self._elements}):
            yield f"Loadshape.curve_{curve}", self._demand.curves[curve, month - 1].ravel()


def _power(kva: complex) -> str:
    return f"kw={number(kva.real)} kvar={number(kva.imag)}"


def _load_model(model: LoadModel) -> str:
    own = _OWN_MODELS.get(model) or f"model=8 zipv={listed([*model.p_shares, *model.q_shares, 0])}"
    return f"{own} {_LOAD_RANGE}"


def _delta_groups(feeder: Feeder, node: int, mask: int) -> list[tuple[str, float, float]]:
    """As `wye_groups`, between phases."""
    letters = letters_of(mask)
    sides = [letters] if len(letters) == 2 else ["AB", "BC", "CA"]
    kv = [abs(phases.across(side) @ feeder.nominal_v[node]) / 1e3 for side in sides]
    if max(kv) - min(kv) < 1e-9:
        return [(letters, kv[0], 1.0)]
    return [(side, side_kv, 1 / 3) for side, side_kv in zip(sides, kv, strict=True)]
