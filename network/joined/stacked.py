"""Built feeders as one set of tables, from which each can be built again with another share of the buses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from network.arrays import BoolArray, IntArray
from network.feeder import EDGE_TABLES, Feeder
from network.mapped import MappedFeeder
from network.parts import Parts
from network.rejoin import as_filed, rejoined, with_rows
from network.ties import End, Tie


class StackedFeeders:
    """Buses are numbered through all the feeders, and so are `row_1`, `row_2` and `row` in the tables.

    A feeder is known by its position in `feeders`. `home` is that of the one that an element came from.
    """

    def __init__(self, feeders: Mapping[str, Feeder]) -> None:
        self.names = sorted(feeders)
        self.feeders = each = [MappedFeeder.of(feeders[name]) for name in self.names]
        sizes = [len(feeder.buses) for feeder in each]
        self.heads: IntArray = np.cumsum([0, *sizes[:-1]])
        self.home: IntArray = np.repeat(np.arange(len(each)), sizes)
        self.buses = pd.concat([feeder.buses for feeder in each], ignore_index=True)
        self.places = np.concatenate([feeder.places for feeder in each])
        self._pacs = [feeder.bus_index for feeder in each]

        self.tables = {
            name: self._stacked([getattr(f, name) for f in each]) for name in (*EDGE_TABLES, "capacitors")
        }
        if "closed" in (lines := self.tables["lines"]):  # only a feeder in which a span was opened has it
            lines["closed"] = lines["closed"].ne(False)
        self.tables["loads"] = self._stacked([feeder.demand.table for feeder in each])
        for name, column, counts in (
            ("lines", "line_type", [len(feeder.line_types) for feeder in each]),
            ("loads", "curve", [len(feeder.demand.curves) for feeder in each]),
            ("loads", "model", [len(feeder.demand.models) for feeder in each]),
        ):
            self.tables[name][column] += np.cumsum([0, *counts])[self.tables[name]["home"]]

    def bus(self, end: End) -> int:
        """-1 where there is no such bus."""
        if end.feeder not in self.names:
            return -1
        position = self.names.index(end.feeder)
        return int(self._numbers(position, [end.bus])[0])

    def end(self, bus: int) -> End:
        return End(self.names[self.home[bus]], self.buses["name"].iat[bus])

    def connect(self, tie: Tie) -> None:
        """Put a tie's switch between its true ends, adding it if it is the user's own."""
        ends, switches = [self.bus(tie.near), self.bus(tie.far)], self.tables["switches"]
        if min(ends) < 0 or tie.filed_under not in self.names:
            return
        home = self.names.index(tie.filed_under)
        # Earlier switching may have taken it to the feeder at one of its ends.
        homes = [home, *self.home[ends]]
        rows = switches.index[
            (switches["cod_id"] == tie.cod_id) & switches["home"].isin(homes) & (switches["node"] < 0)
        ]
        if len(rows):
            switches.loc[rows[0], ["row_1", "row_2"]] = ends
            return
        added = {
            "cod_id": tie.cod_id,
            "phases": tie.phases,
            "level": "MV",
            "closed": False,
            "kind": tie.kind,
            "rated_a": np.nan,
            "remote": tie.remote,
            "own": True,
            "operable": True,
            "layer": "UNSEMT",
            "geometry": tie.xy and shapely.Point(tie.xy),
            "node": -1,
            "row_1": ends[0],
            "row_2": ends[1],
            "home": home,
        }
        self.tables["switches"] = with_rows(switches, [added])

    def rebuilt(self, position: int, taken: Mapping[str, BoolArray]) -> tuple[MappedFeeder, pd.Series]:
        """A feeder made of these rows of each table, and the name in it of each of the buses that it has.

        Its findings are only those that joining the parts gives.
        """
        own, tables = (
            self.feeders[position],
            {name: table[taken[name]] for name, table in self.tables.items()},
        )
        pacs = self._bus_names(position, tables)
        for name, table in tables.items():
            columns = {"bus_1": "row_1", "bus_2": "row_2"} if name in EDGE_TABLES else {"bus": "row"}
            named = {}
            for bus, row in columns.items():
                found = pacs.reindex(table[row]).to_numpy(dtype=object)
                named[bus] = pd.Series(np.where(pd.isna(found), table[bus], found), table.index, object)
            kept = table.assign(**named).drop(columns=["row", "home"], errors="ignore")
            tables[name] = as_filed(kept).reset_index(drop=True)
        demands = [feeder.demand for feeder in self.feeders]
        if "owner" in (loads := tables["loads"]):  # a position in its feeder's table, or -1
            first = np.cumsum([0, *(len(each.table) for each in demands)])[self.tables["loads"]["home"]]
            owner = np.where(loads["owner"] < 0, -1, loads["owner"] + first[taken["loads"]])
            loads["owner"] = pd.Index(np.flatnonzero(taken["loads"])).get_indexer(owner)
        demand = replace(
            own.demand,
            table=tables.pop("loads"),
            kw=np.concatenate([each.kw for each in demands])[taken["loads"]],
            kvar=np.concatenate([each.kvar for each in demands])[taken["loads"]],
            curves=np.concatenate([each.curves for each in demands]),
            models=tuple(model for each in demands for model in each.models),
        )
        line_types = [line_type for feeder in self.feeders for line_type in feeder.line_types]
        first = pacs.drop_duplicates()
        places = dict(zip(first, self.places[first.index], strict=True))
        parts = Parts(own.name, own.source, demand, line_types, **tables)
        return rejoined(replace(own, findings=()), parts, places), pacs

    def _numbers(self, position: int, pacs: object) -> IntArray:
        rows = self._pacs[position].get_indexer(pacs)
        return np.where(rows < 0, -1, rows + self.heads[position])

    def _stacked(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        numbered = [
            table.assign(home=position, row=self._numbers(position, table["bus"]))
            if "bus" in table
            else table.assign(home=position, row_1=table["row_1"] + head, row_2=table["row_2"] + head)
            for position, (table, head) in enumerate(zip(tables, self.heads, strict=True))
        ]
        return pd.concat([table for table in numbered if len(table)] or numbered[:1], ignore_index=True)

    def _bus_names(self, position: int, tables: Mapping[str, pd.DataFrame]) -> pd.Series:
        """By bus, those that conduct first. A PAC that two feeders have gains the other feeder's name."""
        edges = [tables[name] for name in EDGE_TABLES]
        touched = np.unique(np.concatenate([table[["row_1", "row_2"]].to_numpy(np.int64) for table in edges]))
        closed = [table[table["closed"].astype(bool)] if "closed" in table else table for table in edges]
        ends = np.concatenate([table[["row_1", "row_2"]].to_numpy(np.int64) for table in closed])
        conducts = np.isin(touched, ends) | (touched == self.heads[position])
        order = np.lexsort((self.home[touched] != position, ~conducts))
        buses, conducts = touched[order], conducts[order]
        pacs = self.buses["name"].iloc[buses].astype(object)
        for bus in buses[pacs.duplicated().to_numpy() & conducts]:
            pacs[bus] = f"{pacs[bus]} ({self.names[self.home[bus]]})"
        return pacs
