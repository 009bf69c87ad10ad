"""A feeder while one step's edits are made: its tables, what has gone stale, and which edit set what."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from enum import Flag, auto
from typing import Any

import numpy as np
import pandas as pd

from network.arrays import IntArray
from network.assemble import FILED
from network.common.findings import Finding
from network.common.text import Text
from network.edit import Edit
from network.edits.finding import candidates, element_in, elements_of, tables_of
from network.feeder import Feeder
from network.line_types import LineType
from network.mapped import MappedFeeder
from network.rejoin import parts_of, rejoined, with_rows

_BLANK = {
    "closed": True,
    "operable": True,
    "remote": False,
    "declared_tap_pu": 1.0,
}  # in a column that a table lacked


class Stale(Flag):
    NOTHING = 0
    DEMAND = auto()
    IMPEDANCE = auto()
    TOPOLOGY = auto()


class Draft:
    """Rows keep their positions until `drop`, and new ones go at the end."""

    def __init__(self, feeder: Feeder) -> None:
        self.start = self._feeder = feeder
        self.tables = tables_of(feeder)
        self.source, self.demand, self.line_types = feeder.source, feeder.demand, list(feeder.line_types)
        self.places: dict[str, complex] = {}  # of new buses
        self.findings: list[Finding] = []
        self.stale = self.ever_stale = Stale.NOTHING
        self.phased: dict[tuple[str, str], Edit] = {}  # the elements that an edit has put on some phases
        self._touched = False
        self._nodes_changed: set[int] = set()
        self._claims: dict[tuple[str, ...], dict[str, tuple[object, Edit]]] = {}
        self._dropped: list[tuple[Edit, Mapping[str, pd.DataFrame]]] = []

    def settle(self) -> Feeder:
        """The feeder as the edits so far leave it. Only what they have made stale is rebuilt."""
        if not self._touched:
            return self._feeder
        before, tables = self._feeder, dict(self.tables)
        loads = tables.pop("loads")
        demand = self.demand if loads is self.demand.table else replace(self.demand, table=loads)
        feeder = replace(
            before, source=self.source, line_types=tuple(self.line_types), demand=demand, **tables
        )
        if Stale.TOPOLOGY in self.stale:
            feeder = rejoined(feeder, parts_of(feeder), self.places)
        else:
            feeder.reuse(before, changed_nodes=sorted(self._nodes_changed - {-1}))
        self._feeder, self.tables, self.demand = feeder, tables_of(feeder), feeder.demand
        self.stale, self._touched, self._nodes_changed = Stale.NOTHING, False, set()
        return feeder

    @property
    def feeder(self) -> Feeder:
        """As last settled. Within a stage, every edit is judged on that same network."""
        return self._feeder

    def mark(self, stale: Stale) -> None:
        self.stale, self.ever_stale, self._touched = self.stale | stale, self.ever_stale | stale, True

    def find(self, edit: Edit) -> tuple[str, IntArray]:
        if not edit.cod_id:
            return elements_of(self.feeder, edit)
        for removal, dropped in self._dropped:
            if candidates(dropped, edit) and not candidates(self.tables, edit):
                raise edit.conflict(removal, edit.cod_id)
        return element_in(self.tables, edit, self.start.name)

    def cell(self, name: str, row: int, column: str, default: Any = None) -> Any:
        return self.tables[name][column].iat[row] if column in self.tables[name] else default

    def place_of(self, pac: str) -> complex:
        feeder = self.feeder
        if pac in self.places or not isinstance(feeder, MappedFeeder) or pac not in feeder.bus_index:
            return self.places.get(pac, complex(np.nan, np.nan))
        return complex(feeder.places[feeder.bus_index.get_loc(pac)])

    def claim(self, edit: Edit, name: str, rows: Iterable[int], what: str, value: object) -> None:
        """Refuse an edit that sets what another has set otherwise. To remove is to set everything."""
        for row in rows:
            cod_id = self.cell(name, row, "cod_id")
            self.claim_on(edit, (name, cod_id, self.cell(name, row, "layer")), what, value)

    def claim_on(self, edit: Edit, element: tuple[str, ...], what: str, value: object) -> None:
        claims = self._claims.setdefault(element, {})
        for other_what, (other_value, other) in claims.items():
            if (other_what == what and other_value != value) or (other_what == "remove") != (
                what == "remove"
            ):
                raise edit.conflict(other, element[1])
        claims[what] = value, edit

    def set(self, name: str, rows: Sequence[int] | IntArray, stale: Stale, **columns: Any) -> None:
        """A value that is a function is applied to each row's own. The filed value changes with it."""
        table, changed = self.tables[name], {}
        if name == "transformers":  # its phases are its design's
            columns.pop("phases", None)
        for column, value in columns.items():
            for each in (column, *filter(table.__contains__, [FILED.get(column)])):
                cells = (
                    table[each].to_numpy(copy=True)
                    if each in table
                    else np.full(len(table), _BLANK.get(each))
                )
                cells = cells.astype(object) if isinstance(value, str) or value is None else cells
                for row in rows:
                    cells[row] = value(cells[row]) if callable(value) else value
                changed[each] = pd.Series(cells, table.index, cells.dtype)
        self.tables[name] = table.assign(**changed)
        if stale is Stale.IMPEDANCE:
            self._nodes_changed.update(table["node"].to_numpy()[rows].tolist())
        self.mark(stale)

    def require_free(self, edit: Edit, name: str, cod_id: str) -> None:
        if (self.tables[name]["cod_id"].to_numpy(dtype=object) == cod_id).any():
            cause = Text('Feeder {feeder} already has an element "{cod_id}" of this kind.')
            remedy = Text("Keep one of the two, or give the new one another name in the column cod_id.")
            raise edit.refusal(cause, remedy, feeder=self.start.name, cod_id=cod_id)

    def add(self, edit: Edit, name: str, stale: Stale = Stale.TOPOLOGY, /, **cells: Any) -> None:
        self.require_free(edit, name, cells["cod_id"])
        self.tables[name] = with_rows(self.tables[name], [{"node": -1, "row_1": -1, "row_2": -1} | cells])
        self.phased[name, cells["cod_id"]] = edit
        self._nodes_changed.add(cells.get("node", -1))
        self.mark(stale)

    def drop(self, edit: Edit, name: str, rows: IntArray) -> None:
        table = self.tables[name]
        self._dropped.append(
            (edit, {key: each.iloc[rows if key == name else []] for key, each in self.tables.items()})
        )
        kept = np.delete(np.arange(len(table)), rows)
        table = table.iloc[kept].reset_index(drop=True)
        if name == "loads":
            table = table.assign(owner=pd.Index(kept).get_indexer(table["owner"]))
            self.demand = replace(
                self.demand, table=table, kw=self.demand.kw[kept], kvar=self.demand.kvar[kept]
            )
        self.tables[name] = table
        self.mark(Stale.TOPOLOGY)

    def position_of(self, line_type: LineType) -> int:
        for position, known in enumerate(self.line_types):
            if known.name == line_type.name and np.array_equal(known.z_ohm_km, line_type.z_ohm_km):
                return position
        self.line_types.append(line_type)
        return len(self.line_types) - 1


Change = Callable[[Draft, Edit], None]
