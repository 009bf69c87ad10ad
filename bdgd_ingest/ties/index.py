"""The ties of a source, and which feeders a study's switching brings together."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import networkx as nx

from bdgd_ingest import refusals
from bdgd_ingest.split import write_whole
from network.common.errors import near_name
from network.common.findings import Finding
from network.common.text import Text
from network.edit import Edit
from network.joined.rules import SWITCH_UNKNOWN
from network.ties import End, Tie

_FILE = "ties.json"


@dataclass(frozen=True)
class TieIndex:
    ties: tuple[Tie, ...]
    findings: Mapping[str, Sequence[Finding]]  # by feeder
    homes: Mapping[str, Sequence[str]]  # the feeders that have each MV switch that the settings name
    unknown: Mapping[str, str | None]  # the names that are no switch's, each with one that looks like it
    opened: Sequence[str]
    closed: Sequence[str]
    # What edits add: the ties that they close, and the feeders in which they open something.
    closed_by_edits: Sequence[str] = ()
    opened_in: Sequence[str] = ()

    def with_edits(self, edits: Iterable[Edit]) -> TieIndex:
        edits = [edit for edit in edits if edit.action in ("open", "close")]
        closed = {
            t.cod_id for edit in edits for t in self.ties if edit.action == "close" and t.is_named_by(edit)
        }
        opened_in = {edit.feeder for edit in edits if edit.action == "open" and edit.feeder}
        return replace(
            self,
            closed_by_edits=sorted({*self.closed_by_edits, *closed}),
            opened_in=sorted({*self.opened_in, *opened_in}),
        )

    def as_filed(self) -> TieIndex:
        return replace(self, opened=(), closed=(), closed_by_edits=(), opened_in=())

    def ties_of(self, feeders: Iterable[str]) -> list[Tie]:
        """Those with an end on one of these feeders, or filed under one."""
        return [self.ties[at] for at in sorted({at for name in feeders for at in self._places.get(name, ())})]

    def joined_to(self, feeder: str) -> tuple[str, ...]:
        """This feeder and those that the ties being closed join to it."""
        joined = nx.node_connected_component(self._closings, feeder) if feeder in self._closings else {feeder}
        return tuple(sorted(joined))

    def is_switched(self, feeder: str) -> bool:
        """Whether the settings switch something on it, or on a feeder that is joined to it."""
        named = self._having([*self.opened, *self.closed])
        return bool(named.intersection(self.joined_to(feeder)))

    def with_receivers(self, feeders: Iterable[str]) -> list[str]:
        """These feeders, and those that may take over load from them."""
        found, giving = set(feeders), self._having(self.opened) | set(self.opened_in)
        while (
            more := {other for name in found & giving & set(self._closings) for other in self._closings[name]}
            - found
        ):
            found |= more
        return sorted(found)

    def needed_for(self, feeders: Iterable[str], *, neighbours: bool) -> list[str]:
        """The feeders to read so as to study these."""
        found = {other for name in feeders for other in self.joined_to(name)}
        for tie in self.ties_of(found) if neighbours else ():
            found |= {other for name in tie.feeders for other in self.joined_to(name)}
        return sorted(found)

    def unknown_switches(self) -> list[Finding]:
        return [
            SWITCH_UNKNOWN.found(
                "UNSEMT",
                name,
                setting="switches.open" if name in self.opened else "switches.close",
                near=near_name(like, [like]) if like else Text("Check its COD_ID."),
            )
            for name, like in self.unknown.items()
        ]

    def store_in(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            write_whole(folder / _FILE, json.dumps(asdict(self)).encode())
        except OSError as error:
            raise refusals.unwritable(folder, error) from error

    @classmethod
    def stored_in(cls, folder: Path) -> TieIndex | None:
        return (
            cls.from_json(json.loads((folder / _FILE).read_bytes())) if (folder / _FILE).is_file() else None
        )

    @classmethod
    def from_json(cls, stored: Any) -> TieIndex:
        ties = tuple(
            Tie(
                **tie
                | {"near": End(*tie["near"]), "far": End(*tie["far"]), "xy": tuple(tie["xy"] or ()) or None}
            )
            for tie in stored["ties"]
        )
        findings = {feeder: [*map(Finding.from_json, found)] for feeder, found in stored["findings"].items()}
        return cls(**stored | {"ties": ties, "findings": findings})

    def _having(self, switches: Iterable[str]) -> set[str]:
        return {feeder for name in switches for feeder in self.homes.get(name, ())}

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places = defaultdict(list)
        for at, tie in enumerate(self.ties):
            for feeder in tie.feeders | {tie.filed_under}:
                places[feeder].append(at)
        return dict(places)

    @cached_property
    def _closings(self) -> nx.Graph:
        graph, closed = nx.Graph(), {*self.closed, *self.closed_by_edits}
        for tie in self.ties:
            if tie.cod_id in closed:
                graph.add_edges_from([(tie.near.feeder, tie.far.feeder), (tie.near.feeder, tie.filed_under)])
        return graph
