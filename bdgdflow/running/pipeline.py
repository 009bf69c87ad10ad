"""One feeder from its tables to its result: build the model, run the studies, take their advice."""

from __future__ import annotations

import logging
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.flow import FlowSettings, peak_hour
from analysis.openings import as_solved, findings_when_closed
from analysis.works.plan import Plan
from bdgd_ingest.edits.places import edit_places
from bdgd_ingest.schema import FeederTables
from bdgd_ingest.ties.index import TieIndex
from bdgdflow.base.problems import with_problems
from bdgdflow.base.run_spec import RunSpec
from bdgdflow.base.study import Study, StudyContext, StudyOutput, advising
from bdgdflow.measurements.model import Allocated
from bdgdflow.output import rows
from bdgdflow.output.edits import edit_rows
from bdgdflow.output.part import FeederResult, LayerColumns, Status
from bdgdflow.running import advice
from bdgdflow.running.modelling import Modeller
from bdgdflow.running.substations import hour_rows
from bdgdflow.running.survey import survey_feeder
from network.common.errors import FeederError, InputError
from network.common.findings import Assumption, Finding, Rule
from network.common.text import Text, joined
from network.edits import EditError
from network.feeder import Feeder, nodes_of
from network.mapped import MappedFeeder
from network.substations import Supply
from network.ties import Neighbours

OnStudy = Callable[[str], None] | None

_REASON = Text("{reason}")
FEEDER_FAILED = Rule("feeder_failed", "error", _REASON)
STUDY_FAILED = Rule("study_failed", "error", Text("{title}: {reason}"))
_NEEDS_FAILED = Text("not run, as it needs another study that failed.")
_WITHOUT_SUPPLY = Text(
    "{count:,} consumer has no supply: {kw:,.1f} kW, or {lost_pct:.3g} % of the energy. The findings say "
    "where.",
    "{count:,} consumers have no supply: {kw:,.1f} kW, or {lost_pct:.3g} % of the energy. The findings say "
    "where.",
)
_LOAD_WITHOUT_SUPPLY = Text(
    "{kw:,.1f} kW of load, or {lost_pct:.3g} % of the energy, has no supply. The findings say where."
)
_LOOPS_CLOSED = Text(
    "Loops are closed in the load flow, the year and the faults. The other studies and all advice have them "
    "open."
)
_MORE_ERRORS = Text("The data has {count:,} more error.", "The data has {count:,} more errors.")
_INTERNAL_ERROR = Text("Internal error ({kind}: {error}; {place}). Please report it to the project.")


def study_feeder(
    tables: FeederTables,
    spec: RunSpec,
    *,
    ties: TieIndex | None = None,
    read: Callable[[str], FeederTables] | None = None,
    modeller: Modeller | None = None,
    on_study: OnStudy = None,
) -> FeederResult:
    """`read` gives the tables of the feeders that `ties` lead to. `on_study` is told as each study starts.

    Only an InputError escapes: a bad setting or table would fail every other feeder too.
    """

    def tables_of(name: str) -> FeederTables:
        return read(name) if read and name != tables.feeder_id else tables

    try:
        modeller = modeller or Modeller(spec.settings, spec.edits)
        if spec.surveyed is None:  # it is studied alone, and not in a batch
            spec = spec.settled(
                {tables.feeder_id: survey_feeder(tables.feeder_id, spec, tables_of, ties, modeller)}
            )
        network = modeller.network(tables_of, ties)
        run = _FeederRun.of(network.feeder(tables.feeder_id), modeller.allocated[tables.feeder_id])
        run.supply = network.supply(tables.feeder_id)
        run.study(spec, network.neighbours(tables.feeder_id) if spec.uses_neighbours else None, on_study)
        return run.result(tables.feeder_id, tables, spec)
    except InputError:
        raise
    except Exception as error:
        return failed_feeder(tables.feeder_id, _explained(error, tables.feeder_id), spec, tables)


def study_built_feeder(feeder: Feeder, spec: RunSpec) -> FeederResult:
    """The same for a feeder that is already built."""
    modeller = Modeller(spec.settings, spec.edits)
    run = _FeederRun.of(modeller.ready(feeder), modeller.allocated[feeder.name])
    run.study(spec)
    return run.result(feeder.name, None, spec)


def failed_feeder(
    feeder_id: str, reason: Text, spec: RunSpec, tables: FeederTables | None = None
) -> FeederResult:
    row: dict[str, Any] = {"status": "failed", "message": reason, "error_count": 1}
    layers = rows.finding_rows([FEEDER_FAILED.found("CTMT", feeder_id, reason=reason)])
    if tables is not None:
        row["geometry"] = rows.outline_of_tables(tables)
        layers["findings"]["geometry"][0] = row["geometry"] and row["geometry"].centroid
        for _, circuit in tables["CTMT"].head(1).iterrows():
            row |= {"name": circuit["NOME"], "substation": circuit["SUB"]}
    layers["feeders"] = {name: [value] for name, value in row.items()}
    return FeederResult(feeder_id, "failed", tables.crs if tables else None, with_problems(layers, spec))


def _without_supply(feeder: Feeder, flow: FlowSettings) -> list[Text]:
    """The load that the source does not reach, at the hour that is solved."""
    if (share := feeder.load_reached_share) >= 1 - 1e-9:
        return []
    table = feeder.demand.table
    is_dead = (nodes_of(table) < 0) & ~feeder.demand.is_generator
    consumers = table[is_dead & (table["kind"] == "consumer")]
    count = (
        len(consumers) - (consumers.get("continued", False) & consumers.duplicated(["cod_id", "bus"])).sum()
    )
    kw = feeder.demand.power_kva(peak_hour(feeder, flow)).real[is_dead].sum()
    return [
        (_WITHOUT_SUPPLY if count else _LOAD_WITHOUT_SUPPLY).format(
            count=count, kw=kw, lost_pct=100 * (1 - share)
        )
    ]


def _explained(error: Exception, feeder_id: str) -> Text:
    if isinstance(error, FeederError):
        return joined(error.cause, error.remedy)
    logging.getLogger(__name__).error("Feeder %s failed unexpectedly", feeder_id, exc_info=error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}:{frame.lineno}"
    return _INTERNAL_ERROR.format(kind=type(error).__name__, error=error, place=place)


@dataclass
class _FeederRun:
    """What is known of one feeder so far."""

    feeder: MappedFeeder
    feeder_row: dict[str, Any] = field(default_factory=dict)
    layers: dict[str, LayerColumns] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    assumptions: list[Assumption] = field(default_factory=list)
    reservations: list[Text] = field(default_factory=list)
    solved: dict[str, Any] = field(default_factory=dict)
    failed: dict[str, Study] = field(default_factory=dict)
    plan: Plan | None = None
    supply: Supply | None = None

    @classmethod
    def of(cls, feeder: MappedFeeder, allocated: Allocated) -> _FeederRun:
        return cls(feeder, dict(allocated.feeder_row), {"allocation": allocated.rows})

    def study(
        self,
        spec: RunSpec,
        neighbours: Neighbours | None = None,
        on_study: OnStudy = None,
    ) -> None:
        self.layers |= rows.network_rows(self.feeder)
        if "consumers" in spec.layers:
            self.layers["consumers"] = rows.consumer_rows(self.feeder)
        meshed = as_solved(self.feeder, spec.settings.model.network.loops)
        self.findings += (
            self.feeder.findings if meshed is self.feeder else findings_when_closed(self.feeder, meshed)
        )
        self.assumptions += self.feeder.assumptions
        self.reservations += _without_supply(self.feeder, spec.settings.group(FlowSettings))
        if errors := [finding.message for finding in self.findings if finding.severity == "error"]:
            self.reservations.append(errors[0])
            self.reservations += [_MORE_ERRORS.format(count=len(errors) - 1)] if errors[1:] else []
        context = StudyContext(
            self.feeder,
            spec.settings.groups,
            spec.language,
            self.solved,
            self.feeder.declared,
            neighbours,
            surveyed=spec.surveyed or {},
            edits=spec.edits,
            substations=self.supply,
        )
        if self.supply and spec.studies:
            flow = spec.settings.group(FlowSettings)
            self.layers["substation_hours"] = hour_rows(self.feeder, self.supply, flow)
        closed = replace(context, feeder=meshed, made={})
        if meshed is not self.feeder:  # the other studies need these results of the radial feeder
            self.assumptions.append(Assumption("loops_closed", _LOOPS_CLOSED, "network.loops"))
            radial = advice.SolvedOnDemand({})
            radial.context = context = replace(context, earlier=radial)
        for adapter in spec.studies:
            if set(adapter.needs) & set(self.failed):
                self._fail(adapter, _NEEDS_FAILED)
                continue
            with self._attempt(adapter, on_study):
                own = closed if adapter.solves_loops and meshed is not self.feeder else context
                output = adapter.run(own)
                self._take(adapter, output, own.feeder)
                self.solved[adapter.name] = output.result
                if meshed is not self.feeder:
                    radial.offer(adapter, None if own is closed else output)
        if advisers := [each for each in advising(spec.studies) if each.name not in self.failed]:
            self._advise(advisers, spec, context, on_study)

    def _advise(self, advisers: list[Study], spec: RunSpec, context: StudyContext, on_study: OnStudy) -> None:
        # After every given edit, also a neighbour's: a replay may join the two feeders.
        last_step = max((edit.step for edit in (*self.feeder.edits, *spec.edits)), default=0)
        plan = replace(Plan.of(self.feeder), last_given_step=last_step)
        for adapter in advisers:
            if adapter.name in self.failed:  # at its earlier stage
                continue
            with self._attempt(adapter, on_study):
                if not (adapter.advise and adapter.stage):
                    raise TypeError(f"{adapter.name} gives no advice")
                output, advised = adapter.advise(context), context.feeder
                longer = plan.followed_by(adapter.stage, output.works, output.planned)
                if adapter is not advisers[-1]:
                    context = advice.context_after(longer, output.planned_around, context, spec.studies)
                plan = longer
                self._take(adapter, output, advised)
        self.plan = plan
        self.layers["works"] = advice.work_rows(plan, self.feeder)
        edits = [edit for work in plan.works for edit in work.edits]
        self.layers["edits"] = edit_rows(edits, edit_places(self.feeder, edits), years=None)
        self.assumptions += advice.assumptions(plan, context.terms)

    @contextmanager
    def _attempt(self, adapter: Study, on_study: OnStudy) -> Iterator[None]:
        if on_study:
            on_study(adapter.name)
        try:
            yield
        except Exception as error:
            # The user's edits were applied before any study, so an EditError is about one of our own.
            if isinstance(error, InputError) and not isinstance(error, EditError):
                raise
            self.solved.pop(adapter.name, None)
            self._fail(adapter, _explained(error, self.feeder.name))

    def _fail(self, adapter: Study, reason: Text) -> None:
        head = self.feeder.source.bus
        finding = STUDY_FAILED.found("CTMT", self.feeder.name, head, title=adapter.title, reason=reason)
        self.failed[adapter.name] = adapter
        self.findings.append(finding)
        self.reservations.append(finding.message)

    def _take(self, adapter: Study, output: StudyOutput, studied: Feeder) -> None:
        for layer in output.columns.keys() & self.layers.keys():  # `consumers` may be turned off
            columns = output.columns[layer]
            if layer == "buses":
                columns = {name: rows.padded(values, len(studied.buses)) for name, values in columns.items()}
            if studied is not self.feeder:
                columns = advice.on_given_rows(columns, layer, studied, self.feeder)
            self.layers[layer] |= columns
        for layer, table in output.tables.items():
            self.layers[layer] = dict(table.items())
            if layer in adapter.point_layers and "node" in table:
                node = np.asarray(table["node"], dtype=np.int64)
                self.layers[layer]["geometry"] = rows.at_nodes(MappedFeeder.of(studied).places, node)
                if studied is not self.feeder:
                    self.layers[layer]["node"] = advice.given_nodes(node, studied, self.feeder)
        self.feeder_row |= output.feeder_row
        self.findings += output.findings
        self.assumptions += output.assumptions
        self.reservations += [output.partial] if output.partial else []

    @property
    def status(self) -> Status:
        if any(study.is_essential for study in self.failed.values()) or (self.failed and not self.solved):
            return "failed"
        return "partial" if self.reservations else "ok"

    def result(self, feeder_id: str, tables: FeederTables | None, spec: RunSpec) -> FeederResult:
        feeder, lines = self.feeder, self.layers["lines"]
        severities = Counter(finding.severity for finding in self.findings)
        length_km = np.asarray(lines["length_km"], dtype=float)
        row = self.feeder_row | {
            "geometry": rows.outline(feeder.places),
            "name": feeder.title,
            "substation": feeder.substation,
            "status": self.status,
            "message": joined(*self.reservations),
            "failed_studies": ",".join(self.failed),
            "nominal_kv": feeder.source.nominal_kv,
            "bus_count": len(feeder.buses),
            "energized_bus_count": feeder.node_count,
            "mv_km": length_km[lines["level"] == "MV"].sum(),
            "lv_km": length_km[lines["level"] == "LV"].sum(),
            "transformer_count": len(feeder.transformers),
            "load_reached_pct": 100 * feeder.load_reached_share,
            "error_count": severities["error"],
            "warning_count": severities["warning"],
        }
        layers = {
            **self.layers,
            **rows.finding_rows(self.findings, feeder, tables),
            "assumptions": rows.assumption_rows(self.assumptions),
            "feeders": {name: [value] for name, value in row.items()},
        }
        return FeederResult(feeder_id, self.status, feeder.crs, with_problems(layers, spec))
