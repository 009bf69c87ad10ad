"""`connect`: requests in, and a result with a verdict for each out."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis import planner
from analysis.capacitors.settings import CapacitorSettings
from analysis.connection.grid import Grid, Rules
from analysis.connection.request import Request
from analysis.faults import FaultSettings
from analysis.flow import FlowSettings
from analysis.hosting.settings import HostingSettings
from analysis.infeed import InfeedSettings
from analysis.plants import PlantSettings
from analysis.replacement.settings import ReplacementSettings
from analysis.switching import SwitchingSettings
from analysis.voltage_bands import VoltageSettings
from analysis.works.settings import WorksSettings
from bdgd_ingest.edits.checking import CheckedEdits, checked_on_feeder, checked_on_source
from bdgd_ingest.edits.places import edit_places
from bdgd_ingest.readings import Reading, gathered, unused_parts
from bdgd_ingest.sources import open_source
from bdgd_ingest.table_ids import table_notes
from bdgdflow.api.edits import Edits, given_edits
from bdgdflow.api.results import Result
from bdgdflow.base.run_spec import RunSpec
from bdgdflow.base.terms import terms_of
from bdgdflow.common.language import checked_language
from bdgdflow.common.progress import Progress, ProgressCallback
from bdgdflow.output import rows
from bdgdflow.output.edits import edit_rows
from bdgdflow.output.part import FeederResult, LayerColumns
from bdgdflow.output.schema import Layer
from bdgdflow.output.target import check_target
from bdgdflow.result.writer import ResultWriter
from bdgdflow.running.modelling import Modeller
from bdgdflow.settings import Overrides, Settings, SettingsSource
from bdgdflow.studies import STUDIES, load_settings
from bdgdflow.studies.connection import STUDY
from bdgdflow.studies.connection.answer import Answer, advised_edits, answer, protection_of
from bdgdflow.studies.connection.finding import feeders_of, point_of, unplaced
from bdgdflow.studies.hosting.gathering import signed_nowhere
from bdgdflow.studies.hosting.placing import point_in_reach, read_signed
from bdgdflow.studies.hosting.requests import read_requests, request_of
from bdgdflow.studies.protection import check_settings as check_protection
from network.common.errors import InputError
from network.common.findings import Finding
from network.common.text import Text, joined
from network.edit import Edit
from network.feeder import Feeder, nodes_of
from network.mapped import MappedFeeder
from network.ties import Neighbours

FilePath = str | os.PathLike[str]

_MOST_REQUESTS = 20_000  # at some seconds each, they take a day


class _ConnectionSpec(RunSpec):
    @property
    def layers(self) -> dict[str, Layer]:
        kept = (*STUDY.columns, "edits", "problems", "assumptions", "findings", "finding_counts")
        return {name: layer for name, layer in super().layers.items() if name in kept}


def connect(
    source: FilePath | Feeder,
    output: FilePath,
    *,
    at: str | Sequence[float] | None = None,
    pac: str | None = None,
    consumer: str | None = None,
    solar_kw: float | None = None,
    load_kw: float | None = None,
    phases: str | None = None,
    level: str | None = None,
    feeder: str | None = None,
    protocol: str | None = None,
    requests: FilePath | None = None,
    edits: Edits = None,
    settings: SettingsSource = None,
    overrides: Overrides = (),
    language: str | None = None,
    report: FilePath | None = None,
    overwrite: bool = False,
    progress: ProgressCallback | None = None,
) -> Result:
    """Study one request for a solar plant or a load, or a table of `requests` in order of filing.

    A request is placed `at` a latitude and a longitude, or by `pac` or `consumer`. The verdicts are in the
    layer `requests`, and the works in `request_plan`. `protocol` heads the applicant's report.
    As the report goes to the applicant, the language is Portuguese unless one is given.
    """
    one = {"at": at, "pac": pac, "consumer": consumer, "solar_kw": solar_kw, "load_kw": load_kw}
    one["id"] = " ".join(str(protocol or "").split()) or None
    language = checked_language(language or "pt")
    spec = _ConnectionSpec(STUDIES, load_settings(settings, overrides), (STUDY.name,), language, language)
    with gathered() as readings:
        asked = _asked(one | {"phases": phases, "level": level, "feeder": feeder}, requests)
        spec.check()
        check_protection(spec.settings.groups)
        if signed := spec.settings.group(HostingSettings).signed:
            read_requests(signed)
    check_target(Path(output), overwrite, None if isinstance(source, Feeder) else Path(source))
    if report is not None:
        check_target(Path(report), overwrite, suffix=".html")
    notify = progress or (lambda _: None)

    notify(Progress("read", 0, 1))
    checked = _checked(source, edits, Path(output), overwrite, spec.settings)
    spec, asked = replace(spec, edits=checked.edits), [_on_edited(each, checked.edits) for each in asked]
    answers: dict[str, list[Answer]] = {}
    terms = terms_of(spec.settings.groups)
    group = spec.settings.group
    allowed = planner.Rules(group(WorksSettings), group(ReplacementSettings), group(CapacitorSettings))
    with _grid(source, asked, spec.settings, spec.edits, readings) as (grid, candidates, notes, facts):
        # All are placed first, so that a bad row stops it early.
        points = [point_of(grid, each, candidates[each.id]) for each in asked]
        notify(Progress("read", 1, 1))
        for turn, (request, point) in enumerate(zip(asked, points, strict=True), start=1):
            notify(Progress("solve", turn - 1, len(asked), point.feeder.name))
            found = answer(
                grid,
                request,
                point,
                [*candidates[request.id], *grid.siblings[point.feeder.name]],
                terms,
                allowed,
                partial(protection_of, spec.settings.groups),
            )
            found.row["turn"] = turn
            if len(asked) > 1:
                found.row["message"] = Text("{request}: {message}").format(**found.row)
            answers.setdefault(point.feeder.name, []).append(found)
            grid.grant(request, point, found.row.get("largest_kw", request.kw))
    notify(Progress("solve", len(asked), len(asked)))

    name = source.name if isinstance(source, Feeder) else os.fspath(source)
    with ResultWriter(Path(output), spec, source=name, overwrite=overwrite, facts=facts) as writer:
        writer.add_edits(checked)
        writer.add_findings(notes)
        for each in answers.values():
            writer.append(_feeder_result(each))
        step = 1 + max((each.step for each in spec.edits), default=0)
        for edited, edits in advised_edits(sorted(chain(*answers.values()), key=lambda a: a.row["turn"])):
            works = [replace(each, step=step + each.step, year=spec.years or None) for each in edits]
            layers = {"edits": edit_rows(works, edit_places(edited, works), years=None)}
            writer.append(FeederResult(edited.name, "ok", edited.crs, layers))
    result = Result(output)
    if report is not None:
        from bdgdflow.report import write_report

        notify(Progress("report", 0, 1))
        write_report(result, report)
        notify(Progress("report", 1, 1))
    return result


def _asked(one: dict[str, Any], table: FilePath | None) -> list[Request]:
    if table is None:
        return [request_of(one)]
    if any(value is not None for value in one.values()):
        cause = Text("Both a table of requests and a single request were given.")
        raise InputError(cause, Text("Put everything about each request in the table."))
    if asked := read_requests(Path(table), _MOST_REQUESTS):
        return asked
    raise InputError(
        Text('"{path}" lists no request.').format(path=table), Text("Add a row for each request.")
    )


def _checked(
    source: FilePath | Feeder, edits: Edits, output: Path, overwrite: bool, settings: Settings
) -> CheckedEdits:
    """On every feeder, as the options for a request may reach any."""
    given = given_edits(edits)
    check_target(output, overwrite, given.path)
    if isinstance(source, Feeder):
        return checked_on_feeder(given, MappedFeeder.of(source))
    if not given.edits:
        return CheckedEdits(notes=tuple(given.notes))
    with open_source(os.fspath(source)) as opened:
        return checked_on_source(given, opened, opened.select(), settings.model, neighbours=False)


def _on_edited(request: Request, edits: Sequence[Edit]) -> Request:
    """A bus or a consumer that an edit makes is not in the source, so the edit gives the feeder."""
    for edit in (each for each in edits if each.action.startswith("new_") and not request.feeder):
        if (request.pac or request.consumer or "") in (edit.pac_2, edit.new_id):
            return replace(request, feeder=edit.feeder)
    return request


@contextmanager
def _grid(
    source: FilePath | Feeder,
    asked: Sequence[Request],
    settings: Settings,
    edits: Sequence[Edit],
    readings: Sequence[Reading],
) -> Iterator[tuple[Grid, dict[str, list[str]], list[Finding], dict[str, str]]]:
    """The grid; by request, the feeders that it may be on; what of the tables was not used; and facts."""
    group, hosting = settings.group, settings.group(HostingSettings)
    rules = Rules(
        hosting,
        group(PlantSettings),
        group(FlowSettings),
        group(VoltageSettings),
        group(FaultSettings),
        group(InfeedSettings),
        group(SwitchingSettings),
        settings.model.load.power_factor,
    )
    signed = read_signed(hosting.signed)
    common = (
        partial(point_in_reach, reach_m=hosting.reach_m),
        partial(signed.near, reach_m=hosting.reach_m),
        rules,
    )
    if isinstance(source, Feeder):
        settings.refuse_model_settings()
        built = Modeller(settings, edits).ready(source)
        grid = Grid(
            lambda _: built, {built.name: []}, lambda _: nullcontext(Neighbours.alone(built)), *common
        )
        yield grid, {each.id: [built.name] for each in asked}, unused_parts(readings), {}
        return
    with open_source(os.fspath(source)) as opened, ExitStack() as stack:
        opened.keep()
        filed_on = feeders_of(opened, asked, hosting.reach_m)
        listed = opened.feeders().set_index("feeder")["substation"]
        siblings = _siblings(listed, filed_on)
        network = stack.enter_context(Modeller(settings, edits).opened(opened, list(siblings)))
        candidates = filed_on
        if index := network.index:  # switching may have moved a request's bus to another feeder
            candidates = {key: index.needed_for(names, neighbours=False) for key, names in filed_on.items()}
            if (wider := _siblings(listed, candidates)) != siblings:
                siblings, network = (
                    wider,
                    stack.enter_context(Modeller(settings, edits).opened(opened, list(wider))),
                )

        @contextmanager
        def neighbours(name: str) -> Iterator[Neighbours]:
            """Ties are looked for in the whole source, so only when a load transfer is studied."""
            with Modeller(settings, edits).opened(opened, [name], neighbours=True) as tied:
                yield tied.neighbours(name)

        grid = Grid(network.feeder, siblings, neighbours, *common, network.supply)
        notes = table_notes(readings, opened, opened.select(), edits)
        lost = unplaced(opened, grid, signed)
        yield (
            grid,
            candidates,
            [*notes, *[signed_nowhere(lost)] * bool(lost)],
            {"source_digest": opened.digest},
        )


def _siblings(substations: pd.Series, candidates: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    """The candidates and the other feeders of their substations, each with the others of its own."""
    near = list({name for names in candidates.values() for name in names})
    needed = substations[substations.index.isin(near) | substations.isin(substations[near].dropna())]
    return {
        name: [*needed.index[(needed == code) & (needed.index != name)]]
        for name, code in needed.to_dict().items()
    }


def _feeder_result(answers: Sequence[Answer]) -> FeederResult:
    feeder = answers[0].point.feeder
    layers: dict[str, LayerColumns] = {}
    for name in answers[0].layers:
        table = pd.DataFrame([row for each in answers for row in each.layers[name]])
        layers[name] = {str(column): values for column, values in table.items()}
        if "node" in table:
            layers[name]["geometry"] = feeder.points[nodes_of(table)]
    node = nodes_of(feeder.lines)
    role = np.where(np.isin(node, np.concatenate([each.path for each in answers])), "path", np.array(None))
    role[np.isin(node, layers["request_works"].get("node", []))] = "reinforce"
    layers["lines"] = rows.network_rows(feeder)["lines"] | {"role": role}
    assumed = {each.code: each for found in answers for each in found.assumptions}
    # The filed generation is that of a load's year; a plant meets clear days.
    of_model = [each for each in feeder.assumptions if each.code != "generation" or "new_load" in assumed]
    layers["assumptions"] = rows.assumption_rows([*assumed.values(), *of_model])
    layers |= rows.finding_rows(feeder.findings, feeder)
    severities = Counter(finding.severity for finding in feeder.findings)
    row = {
        "geometry": rows.outline(feeder.places),
        "name": feeder.title,
        "substation": feeder.substation,
        "status": "ok",
        "nominal_kv": feeder.source.nominal_kv,
        "bus_count": len(feeder.buses),
        "load_reached_pct": 100 * feeder.load_reached_share,
        "error_count": severities["error"],
        "warning_count": severities["warning"],
        "source_level": feeder.source.level_origin,
        "request_count": len(answers),
        "failing_count": sum(each.row["verdict"] == "fails" for each in answers),
        "verdicts": joined(*(each.row["message"] for each in answers), separator="\n"),
    }
    return FeederResult(
        feeder.name, "ok", feeder.crs, layers | {"feeders": {name: [value] for name, value in row.items()}}
    )
