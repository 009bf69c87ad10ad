"""A scenario's edits, tried on feeders that stay in memory. The route is a run's, and so are the figures."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from analysis.before_after import BeforeAndAfter, Condition, at_hour, before_and_after, in_year
from analysis.flow import FlowSettings, peak_hour
from analysis.openings import as_solved
from analysis.replacement.moves import costs_of_moves
from analysis.voltage_bands import VoltageSettings
from analysis.works.costs import costs_of
from analysis.works.settings import WorksSettings
from analysis.year import YearSettings
from bdgd_ingest.edits.checking import in_system
from bdgd_ingest.edits.faults import Faults
from bdgd_ingest.edits.fitting import fitted
from bdgd_ingest.edits.lookup import with_feeders
from bdgd_ingest.edits.table import NUMBERED, GivenEdits, edits_in_rows
from bdgd_ingest.joined import JoinedNetwork, may_move_load, needed_feeders
from bdgd_ingest.schema import FeederTables
from bdgd_ingest.sources import open_source
from bdgd_ingest.ties.index import TieIndex
from bdgdflow.api.edits import edits_of
from bdgdflow.api.results import Result
from bdgdflow.base.terms import terms_of
from bdgdflow.output.labels import hour_name
from bdgdflow.running.modelling import Modeller
from bdgdflow.studies import load_settings
from network.common.text import Text
from network.edits import Edit
from network.growth import GrowthSettings
from network.mapped import MappedFeeder

_OUT_OF_DATE = Text(
    "{path} no longer gives this result: it, a table or the program has changed. The figures for before "
    "are those of the BDGD as it is now, and not of the map. Run the study again."
)
_SAVED_SINCE = Text(
    "{path} has been saved since this result was made. If its data changed, the map is out of date: run "
    "the study again."
)
_SAME = 1e-4


def staleness(result: Result, source: Path, solved_now: Mapping[str, tuple[float, float]]) -> Text | None:
    """By each feeder's power at the head and losses, and then by the file, as a rating moves neither."""
    stored = result.feeders.set_index("feeder").reindex(
        index=list(solved_now), columns=["head_kw", "loss_kw"]
    )
    was, now = stored.to_numpy(dtype=float), np.array(list(solved_now.values()), dtype=float)
    if (np.abs(now - was) > _SAME * np.abs(was)).any():
        return _OUT_OF_DATE.format(path=source.name)
    is_in_place = source.resolve() == Path(result.source).resolve()  # a copy has another date too
    return (
        _SAVED_SINCE.format(path=source.name) if is_in_place and result.source_has_changed(source) else None
    )


@dataclass(frozen=True, eq=False)
class Trial:
    edits: list[Edit]  # as they fit the network
    costs: list[tuple[float, bool]]  # each with whether its equipment is moved, and not bought
    feeders: list[MappedFeeder]  # as they were before
    hours: list[Text]  # the hour solved on each; none for the year
    change: BeforeAndAfter
    warnings: list[Text]


@dataclass
class Bench:
    """Some feeders of a result's BDGD, with its settings."""

    modeller: Modeller
    tables: dict[str, FeederTables]
    ties: TieIndex | None
    warnings: list[Text] = field(default_factory=list)
    _filed: dict[int, JoinedNetwork] = field(default_factory=dict)  # by year of growth
    _before: dict[tuple[str, int, bool], Condition] = field(default_factory=dict)
    _modellers: dict[int, Modeller] = field(default_factory=dict)
    _last: tuple[list[Edit], int, JoinedNetwork] | None = None  # its year is asked for after its hour

    def network(self, edits: Sequence[Edit], years: int) -> JoinedNetwork:
        if years not in self._modellers:
            self._modellers[years] = replace(self.modeller.in_case((), years), keep=2 * len(self.tables))
        modeller = replace(self._modellers[years], edits=edits)  # it shares the feeders that are built
        return modeller.network(self.tables.__getitem__, self.ties and self.ties.with_edits(modeller.due))

    def solved(self, feeder: MappedFeeder, flow: FlowSettings, *, whole_year: bool) -> Condition:
        settings = self.modeller.settings
        feeder, bands = as_solved(feeder, settings.model.network.loops), settings.group(VoltageSettings)
        if whole_year:
            return in_year(feeder, flow, bands, settings.group(YearSettings))
        return at_hour(feeder, flow, bands)

    def tried(self, given: GivenEdits, names: Sequence[str], years: int, *, whole_year: bool) -> Trial:
        """One hour is each feeder's peak before the edits, so that they are all that differs."""
        if years not in self._filed:
            self._filed[years] = self.network((), years)
        filed, settings, faults = self._filed[years], self.modeller.settings, Faults()
        drawn = in_system(given, filed.feeder(names[0]).crs, faults)
        own = {
            name: fitted([e for e in drawn if e.feeder == name], filed.feeder(name), faults) for name in names
        }
        faults.refuse()
        edits = [edit for name in names for edit in own[name]]
        if self._last is None or self._last[:2] != (edits, years):
            self._last = edits, years, self.network(edits, years)
        network = self._last[2]
        joined = {
            other for name in names for other in (network.index.joined_to(name) if network.index else [name])
        }
        before, after, hours, warnings = [], [], [], list(self.warnings)
        for name in sorted(joined):
            old, new, flow = filed.feeder(name), network.feeder(name), settings.group(FlowSettings)
            hour = peak_hour(old, flow)
            hours += [] if whole_year else [hour_name(*hour)]
            flow = replace(flow, **hour._asdict())
            if (key := (name, years, whole_year)) not in self._before:
                self._before[key] = self.solved(old, flow, whole_year=whole_year)
            before.append(self._before[key])
            after.append(self.solved(new, flow, whole_year=whole_year) if edits else before[-1])
            known = {(each.code, each.cod_id) for each in old.findings}
            warnings += [
                each.message
                for each in new.findings
                if each.severity != "info" and (each.code, each.cod_id) not in known
            ]
        prices = terms_of(settings.groups).prices
        left = {} if may_move_load(edits) else {name: network.feeder(name) for name in names}
        costs = []
        for name in names:
            moves = costs_of_moves(filed.feeder(name), own[name], prices)
            bought = costs_of(filed.feeder(name), own[name], prices, left.get(name))
            costs += [(moves.get(at, cost), at in moves) for at, cost in enumerate(bought)]
        feeders = [filed.feeder(name) for name in sorted(joined)]
        return Trial(edits, costs, feeders, hours, before_and_after(before, after), warnings)

    def on_offer(self, feeder: MappedFeeder) -> dict[str, Any]:
        """The catalogue's conductors and those that this feeder has, by level; sizes and taps."""
        catalogue, lines = feeder.catalogue, feeder.lines
        used = set(zip(lines["conductor"].tolist(), lines["level"].tolist(), strict=True))
        offered: dict[str, Any] = {
            level: [
                {
                    "name": each.name,
                    # A name that several of SEGCON's share would bring the first of them.
                    "value": each.name if catalogue.conductors_called(each.name) == [each] else each.key,
                    "ampacity_a": each.ampacity_a if each.ampacity_a > 0 else None,
                }
                for each in sorted(catalogue.conductors, key=lambda each: each.cod_id is not None)
                if ((each.key, level) in used if each.cod_id else each.level in (level, None))
            ]
            for level in ("MV", "LV")
        }
        for level, listed in offered.items():
            offered[level] = list({each["name"]: each for each in listed[::-1]}.values())[::-1]
        offered["kva"] = sorted({each.kva for each in catalogue.transformers})
        offered["tap"] = list(self.modeller.settings.group(WorksSettings).taps_pu)
        return offered


def _bench_for(
    result: Path, source: Path, overrides: Mapping[str, Any], given: GivenEdits, near: str
) -> tuple[Bench, GivenEdits, list[str]]:
    """With the edits, which now name their feeders, and those feeders; or else the feeder `near`."""
    if not all(edit.feeder for edit in given.edits):  # drawn with QGIS's own tools
        with open_source(source) as opened:
            faults = Faults()
            edits = with_feeders(
                in_system(given, opened.crs, faults), opened, Result(result).feeder_ids, faults
            )
            faults.refuse()
        given = GivenEdits.of(edits)
    names = sorted({str(edit.feeder) for edit in given.edits}) or [near]
    # A GeoPackage that is open in QGIS has its latest changes in a second file.
    files = [result, source, Path(f"{source}-wal"), *(source.iterdir() if source.is_dir() else ())]
    files += [Path(each) for each in overrides.values() if isinstance(each, str)]  # the user's tables
    stamp = tuple(each.stat().st_mtime_ns for each in files if each.is_file() and each.stat().st_size)
    bench = _bench(result, source, json.dumps(overrides), tuple(names), may_move_load(given.edits), stamp)
    return bench, given, names


@lru_cache(maxsize=3)
def _bench(
    path: Path, source: Path, overrides: str, names: tuple[str, ...], with_ties: bool, _stamp: object
) -> Bench:
    result, settings = Result(path), load_settings(None, json.loads(overrides))
    own = edits_of(result)
    with_ties |= may_move_load(own)
    with (
        open_source(source) as opened,
        Modeller(settings, own).opened(opened, opened.select(names, ()), neighbours=with_ties) as network,
    ):
        substations = network.supply(names[0]).substations
        needed = needed_feeders(names, substations, network.index, neighbours=with_ties)
        ties = network.index and replace(network.index, closed_by_edits=(), opened_in=())
        bench = Bench(Modeller(settings), {name: network.tables(name) for name in needed}, ties)
    as_stored = bench.network(own, settings.group(GrowthSettings).years)
    now = [
        bench.solved(as_stored.feeder(name), settings.group(FlowSettings), whole_year=False) for name in names
    ]
    solved_now = {name: (each.head, each.loss) for name, each in zip(names, now, strict=True)}
    bench.warnings += filter(None, [staleness(result, source, solved_now)])
    return bench


def scenario_answer(
    result: Path,
    source: Path,
    overrides: Mapping[str, Any],
    rows: Sequence[Mapping[str, Any]],
    crs: str | None,
    near: str,
    years: int,
    whole_year: bool,
    language: str,
) -> dict[str, Any]:
    """Rows are numbered from 1, as the dock lists them."""
    given = edits_in_rows(dict(enumerate(rows, start=1)), crs, source.name)
    bench, given, names = _bench_for(result, source, overrides, given, near)
    trial = bench.tried(given, names, years, whole_year=whole_year)
    numbers = {NUMBERED.format(line=at + 1).en: at for at in range(len(rows))}
    priced: list[dict[str, Any]] = [{"cost": None}] * len(rows)  # a row may be blank, or turned off
    for edit, (cost, is_moved) in zip(trial.edits, trial.costs, strict=True):
        priced[numbers[edit.origin.en if edit.origin else ""]] = {
            "cost": cost,
            "is_moved": is_moved,
            "cod_id": edit.cod_id,
            "length_m": edit.length_m,
        }
    change, first = trial.change, trial.feeders[0]
    places = change.consumers
    return {
        "edits": priced,
        "feeders": [each.name for each in trial.feeders],
        "hours": list(dict.fromkeys(hour.say(language) for hour in trial.hours)),
        "figures": {name: [_known(each) for each in pair] for name, pair in change.figures.items()},
        "consumers": {
            name: [[_known(at.real), _known(at.imag)] for at in own] for name, own in places.items()
        },
        "newly_overloaded": change.newly_overloaded,
        "newly_collapsed": change.newly_collapsed,
        "warnings": list(dict.fromkeys(each.say(language) for each in trial.warnings)),
        "offer": bench.on_offer(first),
    }


def _known(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
