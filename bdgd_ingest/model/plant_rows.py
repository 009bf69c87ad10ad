"""One row for each plant, whatever rows and layers the file gives it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bdgd_ingest import codes
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.rows import LayerRows, groups
from bdgd_ingest.user_tables import fold
from network.arrays import FloatArray
from network.common.findings import Rule, short_id
from network.common.text import Text

_POWERS = ("POT_INST", "DEM_CONT")
_MOST_PLACES = 3  # a CEG at more PACs than this is a filler
_SAME_ENERGY = 0.05  # allows for a meter on each side of a transformer
_LV_MOST_KWH = 75.0 * 1400  # a year of the largest solar plant that is normally on LV
_FULL_SOLAR_H = 1750.0

REPEATED = Rule(
    "plant_repeated",
    "warning",
    Text("{subject} {cod_id} is also {other} of {other_layer}, with the same energy; it was counted once."),
)
JOINED = Rule(
    "plant_rows_joined",
    "info",
    Text(
        "{subject} {cod_id} is also {other} of {other_layer}; the two were read as one plant, with the "
        "energy of both."
    ),
)
CEG_SHARED = Rule(
    "plant_code_shared",
    "warning",
    Text("{subject} {cod_id} has the CEG of {other}, but another place and other energy; both count."),
)
DEACTIVATED = Rule(
    "plant_deactivated",
    "info",
    Text("{subject} {cod_id} is recorded as deactivated, and has no energy; its POT_INST was not counted."),
)


@dataclass(frozen=True, eq=False)
class _Row:
    rows: LayerRows
    position: int

    def __getitem__(self, column: str) -> Any:
        return self.rows[column][self.position]

    @property
    def kwh(self) -> FloatArray:
        return self["kwh"]

    @property
    def gives_power(self) -> bool:
        """Less than one panel's is a filler, unless DEM_CONT shows it to be in MW."""
        return bool(self["POT_INST"] >= 0.25 or (self["POT_INST"] > 0 and self["DEM_CONT"] > 0))


def one_row_each(layers: list[LayerRows], is_bus: Callable[[str], bool], audit: Audit) -> list[LayerRows]:
    """The layers of plants, which have `kwh`, with each plant's energy and power in one of its rows."""
    layers = [
        rows.having(kept=np.ones(len(rows), bool), **{name: rows[name].copy() for name in ("kwh", *_POWERS)})
        for rows in layers
    ]
    for namesakes in _namesakes([_Row(rows, at) for rows in layers for at in range(len(rows))]):
        first, *others = sorted(namesakes, key=lambda row: _fitness(row, is_bus), reverse=True)
        plants = [first]
        for row in others:
            said = {"other": short_id(row["COD_ID"]), "other_layer": row.rows.layer}
            for plant in plants:
                if rule := _absorb(plant, row):
                    audit.at(rule, plant.rows, plant.position, **said)
                    row.rows["kept"][row.position] = False
                    break
            else:
                plants.append(row)
                if _ceg(row):
                    audit.at(CEG_SHARED, first.rows, first.position, **said)
    layers = [rows.take(rows["kept"]) for rows in layers]
    for rows in layers:
        is_gone = (rows["SIT_ATIV"] == codes.DEACTIVATED) & ~rows["kwh"].any(axis=1) & (rows["POT_INST"] > 0)
        audit.each(DEACTIVATED, rows, is_gone)
        rows["POT_INST"][is_gone] = np.nan
    return [rows.having(continued=np.zeros(len(rows), dtype=bool)) for rows in layers]


def _ceg(row: _Row) -> str | None:
    code = fold(row["CEG_GD"] or "")
    return code if set(code) & set("123456789") else None


def _namesakes(rows: list[_Row]) -> Iterator[list[_Row]]:
    """The rows that have one CEG; and, where that tells nothing, one id in one layer."""
    ceg = [_ceg(row) for row in rows]
    by_ceg = groups(ceg)
    fillers = {code for code, own in by_ceg.items() if len({rows[at]["PAC"] for at in own}) > _MOST_PLACES}
    ceg = [None if code in fillers else code for code in ceg]
    ids = [(row.rows.layer, row["COD_ID"]) for row in rows]
    ceg_of_id = {name: code for name, code in zip(ids, ceg, strict=True) if code}
    keys = (code or ceg_of_id.get(name, name) for name, code in zip(ids, ceg, strict=True))
    return ([rows[at] for at in own] for own in groups(keys).values() if len(own) > 1)


def _fitness(row: _Row, is_bus: Callable[[str], bool]) -> tuple:
    """The best row of a plant can be placed, is active, gives its power, and has the level for its size."""
    is_wired, size_kwh = is_bus(row["PAC"]), row.kwh.sum()
    return (
        is_wired or bool(row["PN_CON"]),
        row["SIT_ATIV"] != codes.DEACTIVATED,
        np.flatnonzero(row.kwh).max(initial=-1),
        row.gives_power,
        is_wired,
        (size_kwh > _LV_MOST_KWH) == (row.rows.layer == "UGMT"),
        size_kwh,
    )


def _absorb(plant: _Row, row: _Row) -> Rule | None:
    """Add to the plant what the row adds, and say how; None if the row is another plant."""
    together = (plant.kwh > 0) & (row.kwh > 0)
    same_layer, kw = plant.rows.layer == row.rows.layer, plant["POT_INST"]
    same_place = plant["PAC"] == row["PAC"] or (plant["PN_CON"] and plant["PN_CON"] == row["PN_CON"])
    is_alike = np.allclose(plant.kwh[together], row.kwh[together], rtol=_SAME_ENERGY)
    if is_alike and (together.sum() > 1 or (together.any() and (plant.kwh == row.kwh).all())):
        if not (same_place or _ceg(row)):
            return None
        plant.kwh[~together] += row.kwh[~together]
        rule = REPEATED
    elif together.sum() <= 1 or same_place or not same_layer:  # one that changes rows has a month in both
        plant.kwh[:] += row.kwh
        rule = JOINED
        # Rows that work at once are units of the plant, unless each gives the power of the whole.
        is_whole = kw == row["POT_INST"] and not kw * _FULL_SOLAR_H < plant.kwh.sum() < 2 * kw * 8760
        if together.sum() > 1 and same_layer and not is_whole:
            kw += np.nan_to_num(row["POT_INST"])
    else:
        return None
    plant.rows["POT_INST"][plant.position] = kw
    if not kw > 0 or (row.gives_power and not plant.gives_power):
        for column in _POWERS:
            plant.rows[column][plant.position] = row[column]
    return rule
