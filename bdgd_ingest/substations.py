"""Which substation transformer supplies each feeder of a source, and which feeder supplies a transformer."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import shapely

from bdgd_ingest import codes
from bdgd_ingest.files.cells import number_column, row_count, text_column
from bdgd_ingest.files.crs import reprojected
from bdgd_ingest.files.packing import shapes_of
from bdgd_ingest.files.routing import NO_FEEDER, FeederNames
from bdgd_ingest.model.source import rating_mva
from bdgd_ingest.schema import LAYERS
from bdgd_ingest.sources import Source
from network.common.findings import Finding, Rule
from network.common.text import Text
from network.substations import Substation, Substations

Row = dict[str, Any]

LINK_INFERRED = Rule(
    "substation_link_inferred",
    "info",
    Text("CTMT gives feeder {cod_id} no UNI_TR_AT. It was put on {unit}, {how}."),
)
LINK_REPLACED = Rule(
    "substation_link_replaced",
    "warning",
    Text("CTMT puts feeder {cod_id} on {named}, which is no active UNTRAT. It was put on {unit}, {how}."),
)
LINK_UNKNOWN = Rule(
    "substation_link_unknown",
    "warning",
    Text(
        "Nothing tells which transformer of substation {substation} ({units}) supplies feeder {cod_id}. "
        "{done} Fill in CTMT.UNI_TR_AT."
    ),
)
RATING_IN_KVA = Rule(
    "substation_rating_in_kva",
    "warning",
    Text("Substation transformer {cod_id} has POT_NOM {value:,g}, which was read as {mva:g} MVA."),
)
RATING_UNUSABLE = Rule(
    "substation_rating_unusable",
    "warning",
    Text("Substation transformer {cod_id} has no usable POT_NOM, so its loading limits nothing."),
)
SUPPLY_IN_DOUBT = Rule(
    "substation_supply_in_doubt",
    "warning",
    Text("Substation transformer {cod_id} has its primary at {bus}, but is no load of {feeders}: {why}."),
)
_BY_BUS = Text("which has its busbar")
_ONLY_ONE = Text("the only transformer of its substation")
_POOLED = Text("They were taken as one, so the overload of one of them may be missed.")
_LEFT_OUT = Text("Its load is counted on none of them, and none limits it.")
_SEVERAL = Text("several feeders have that PAC")
_CIRCLE = Text("it would then supply itself")


def find_substations(source: Source, chosen: Sequence[str] = ()) -> Substations:
    stored = source.cache.remembered("substations", lambda: asdict(_substations(source)))
    return Substations.from_json(stored | {"chosen": chosen})


def _substations(source: Source) -> Substations:
    """It reads CTMT, UNTRAT, BAR and SUB, and the PACs of the MV network if a transformer names a primary."""
    listed = source.substation_codes
    circuits = {name: {"COD_ID": name, "SUB": code} for name, code in listed.items()}
    for row in reversed(_rows(source, "CTMT", "COD_ID", "PAC_INI", "BARR", "UNI_TR_AT")):
        if (number := source.names.number(row.pop("COD_ID"))) != NO_FEEDER:
            circuits[source.names.ids[number]] |= row
    busbars = {row["COD_ID"]: row["PAC"] for row in _rows(source, "BAR", "COD_ID", "PAC")}
    units = {
        (row["SUB"], row["COD_ID"]): row
        for row in _rows(source, "UNTRAT", *LAYERS["UNTRAT"].columns, "geometry")
        if row["COD_ID"] and row["SIT_ATIV"] != codes.DEACTIVATED
    }
    search = _Search(circuits, list(units.values()), busbars)
    found = search.with_supplies(list(search.substations()), source)
    yards = {row["COD_ID"]: row["geometry"] for row in _rows(source, "SUB", "COD_ID", "geometry")}
    return Substations(
        tuple(replace(each, xy=each.xy or _xy(yards.get(each.code))) for each in found),
        {name: tuple(each) for name, each in search.findings.items()},
    )


def _rows(source: Source, layer: str, *columns: str) -> list[Row]:
    rows = []
    for batch in source.batches(layer, *columns):
        read = {
            name: number_column(batch, name) if kind == "number" else text_column(batch, name, kind)
            for name, kind in LAYERS[layer].columns.items()
            if name in columns
        }
        read["geometry"] = np.full(row_count(batch), None)
        if "geometry" in batch:
            shapes, crs = shapes_of(batch["geometry"]), source.layer_crs.get(layer)
            read["geometry"] = shapes if crs == source.crs else reprojected(shapes, crs, source.crs)
        rows += [dict(zip(read, values, strict=True)) for values in zip(*read.values(), strict=True)]
    return rows


def _xy(shape: shapely.Geometry | None) -> tuple[float, float] | None:
    return (shape.centroid.x, shape.centroid.y) if shape else None


def _named(units: Sequence[Row], name: str | None) -> list[Row]:
    known = FeederNames(each["COD_ID"] for each in units)  # which forgives case and leading zeros
    number = known.number(name)
    return [each for each in units if number != NO_FEEDER and each["COD_ID"] == known.ids[number]]


class _Search:
    def __init__(self, circuits: Mapping[str, Row], units: list[Row], busbars: Mapping[str, str]) -> None:
        self._circuits, self._units, self._busbars = circuits, units, busbars
        self.findings: dict[str, list[Finding]] = defaultdict(list)
        self._primaries: dict[Substation, str] = {}

    def substations(self) -> Iterator[Substation]:
        """One that another feeds from its busbar comes before that one."""
        units_in, circuits_in = defaultdict(list), defaultdict(list)
        for unit in self._units:
            units_in[unit["SUB"]].append(unit)
        for circuit in self._circuits.values():
            code, name = circuit["SUB"], circuit.get("UNI_TR_AT")
            if name and not _named(units_in[code], name):
                # Each substation may have its own "TR1", so a name elsewhere counts only if it is unique.
                elsewhere = [each for each in self._units if each["COD_ID"] == name]
                if len(elsewhere) == 1 and not (elsewhere[0]["SUB"] and units_in[code]):
                    if elsewhere[0]["SUB"] or not code:
                        code = elsewhere[0]["SUB"]
                    else:
                        units_in[code].append(elsewhere[0])
            if code or _named(units_in[code], name):
                circuits_in[code].append(circuit)
        for code, circuits in circuits_in.items():
            names = dict.fromkeys(filter(None, (each.get("UNI_TR_AT") for each in circuits)))
            units = units_in[code] or [{"COD_ID": name} for name in names]
            yield from self._of_yard(code or "", circuits, units)

    def _buses(self, row: Row, *columns: str) -> set[tuple[bool, str]]:
        """Busbars and PACs, whose ids may look alike."""
        named = {(name.startswith("BARR"), row[name]) for name in columns if row.get(name)}
        return named | {(False, pac) for is_bar, bar in named if is_bar and (pac := self._busbars.get(bar))}

    def _of_yard(self, code: str, circuits: list[Row], units: list[Row]) -> Iterator[Substation]:
        banks: list[list[Row]] = []  # units on one secondary bus work in parallel
        for unit in units:
            own = self._buses(unit, "BARR_2", "PAC_2")
            bank = next((each for each in banks if own & self._buses(each[0], "BARR_2", "PAC_2")), None)
            bank.append(unit) if bank else banks.append([unit])
        outputs = [
            {bus for unit in bank for bus in self._buses(unit, "BARR_2", "PAC_2", "BARR_3", "PAC_3")}
            for bank in banks
        ]
        served, lost = self._served(circuits, units, banks, outputs)
        is_pooled = not any(served)
        listed = {"substation": code, "units": ", ".join(each["COD_ID"] for each in units)}
        for name in lost if units else ():
            done = _POOLED if is_pooled else _LEFT_OUT
            self.findings[name].append(LINK_UNKNOWN.found("CTMT", name, done=done, **listed))
        if lost:
            yield self._substation(code, units if is_pooled else [], lost, is_pooled=True)

        def below(at: int, seen: tuple[int, ...] = ()) -> list[int]:
            fed = [
                other
                for other, bank in enumerate(banks)
                if other not in (at, *seen) and self._buses(bank[0], "BARR_1", "PAC_1") & outputs[at]
            ]
            return [at, *(each for other in fed for each in below(other, (*seen, at)))]

        for beyond in sorted(map(below, range(len(banks))), key=len):
            if feeders := {name for at in beyond for name in served[at]}:
                yield self._substation(code, banks[beyond[0]], sorted(feeders))

    def _served(
        self, circuits: list[Row], units: list[Row], banks: list[list[Row]], outputs: list[set]
    ) -> tuple[list[list[str]], list[str]]:
        """The feeders of each bank, and those of none."""
        served: list[list[str]] = [[] for _ in banks]
        buses, unnamed, lost = [set(each) for each in outputs], [], []
        for circuit in circuits:
            if named := _named(units, circuit.get("UNI_TR_AT")):
                at = next(at for at, bank in enumerate(banks) if any(each is named[0] for each in bank))
                served[at].append(circuit["COD_ID"])
                buses[at] |= self._buses(circuit, "BARR", "PAC_INI")
            else:
                unnamed.append(circuit)
        for circuit in unnamed:
            name, given = circuit["COD_ID"], circuit.get("UNI_TR_AT")
            on_bus = [at for at, each in enumerate(buses) if each & self._buses(circuit, "BARR", "PAC_INI")]
            if len(on_bus) != 1 and len(banks) != 1:
                lost.append(name)
                continue
            at = on_bus[0] if on_bus else 0
            served[at].append(name)
            unit, how = " + ".join(each["COD_ID"] for each in banks[at]), _BY_BUS if on_bus else _ONLY_ONE
            rule = LINK_REPLACED if given else LINK_INFERRED
            self.findings[name].append(rule.found("CTMT", name, named=given, unit=unit, how=how))
        return served, lost

    def _substation(
        self, code: str, units: list[Row], feeders: list[str], *, is_pooled: bool = False
    ) -> Substation:
        ratings = [float(rating_mva(each.get("POT_NOM", np.nan))) for each in units]
        for unit, mva in zip(units, ratings, strict=True):
            if "POT_NOM" in unit and mva != unit["POT_NOM"]:
                rule = RATING_UNUSABLE if np.isnan(mva) else RATING_IN_KVA
                for name in feeders:
                    self.findings[name].append(
                        rule.found("UNTRAT", unit["COD_ID"], value=unit["POT_NOM"], mva=mva)
                    )
        found = Substation(
            code,
            tuple(each["COD_ID"] for each in units),
            sum(ratings) if sum(ratings) > 0 else None,
            tuple(sorted(feeders)),
            xy=next(filter(None, (_xy(each.get("geometry")) for each in units)), None),
            is_pooled=is_pooled,
        )
        primaries = (each.get("PAC_1") or self._busbars.get(each.get("BARR_1") or "") for each in units)
        if primary := next(filter(None, primaries), None):
            self._primaries[found] = primary
        return found

    def with_supplies(self, found: list[Substation], source: Source) -> list[Substation]:
        owners = _feeders_at(source, set(self._primaries.values()))
        for at, each in enumerate(found):
            pac, so_far = self._primaries.get(each), Substations(tuple(found))
            feeders = sorted(owners.get(pac or "", ()))
            if not feeders or so_far.above(each.feeders[0])[-1] is not each:  # on HV, or on a busbar
                continue
            if feeders[1:] or each in so_far.above(feeders[0]):
                why = _SEVERAL if feeders[1:] else _CIRCLE
                doubt = SUPPLY_IN_DOUBT.found("UNTRAT", each.name, pac, feeders=", ".join(feeders), why=why)
                for name in {*feeders, *each.feeders}:
                    self.findings[name].append(doubt)
            else:
                found[at] = replace(each, fed_by=feeders[0], fed_at=pac)
        return found


def _feeders_at(source: Source, pacs: set[str]) -> dict[str, set[str]]:
    found = defaultdict(set)
    for layer in ("SSDMT", "UNSEMT", "UNREMT") if pacs else ():
        for batch in source.batches(layer, "CTMT", "PAC_1", "PAC_2"):
            for ends in (text_column(batch, end).tolist() for end in ("PAC_1", "PAC_2")):
                if pacs.isdisjoint(ends):
                    continue
                for pac, name in zip(ends, text_column(batch, "CTMT"), strict=True):
                    if pac in pacs and (number := source.names.number(name)) != NO_FEEDER:
                        found[pac].add(source.names.ids[number])
    return found
