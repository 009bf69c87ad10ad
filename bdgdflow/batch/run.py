"""A run from start to end, whether of one feeder or of a whole distributor."""

from __future__ import annotations

import logging
import shutil
import time
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from bdgd_ingest.edits.checking import CheckedEdits
from bdgd_ingest.files.cache import digest
from bdgd_ingest.joined import needed_feeders
from bdgd_ingest.kept import MOST_FEEDERS
from bdgd_ingest.sources import Source, open_source
from bdgd_ingest.split import Split
from bdgd_ingest.substations import find_substations
from bdgd_ingest.table_ids import table_notes
from bdgd_ingest.ties.index import TieIndex
from bdgd_ingest.ties.search import SEARCHED_LAYERS, find_ties
from bdgdflow.base.run_spec import RunSpec
from bdgdflow.batch.cluster import ClusterRunner
from bdgdflow.batch.pool import Job, LocalRunner, Runner, Task
from bdgdflow.batch.resources import default_jobs
from bdgdflow.batch.survey import surveyed
from bdgdflow.batch.workspace import Workspace
from bdgdflow.common.progress import Progress, ProgressCallback
from bdgdflow.output.part import FeederResult
from bdgdflow.output.target import check_target
from bdgdflow.result.writer import ResultWriter
from bdgdflow.settings.batch import BatchSettings
from network.common.findings import Rule
from network.common.text import Text
from network.edit import Edit
from network.feeder import Feeder

logger = logging.getLogger(__name__)

FEEDER_ADDED = Rule(
    "feeder_added",
    "info",
    Text("Feeder {cod_id} was not chosen, but it is in the result as it takes over load."),
)

_ACTIVITY = Text("{feeder}: {title}")
_HEARTBEAT_S = 0.5
_MAX_READING_THREADS = 4  # there are few large layers, and each thread holds a batch in memory


def run_batch(
    source: str | Path,
    output: Path,
    spec: RunSpec,
    *,
    feeders: Sequence[str] = (),
    substations: Sequence[str] = (),
    edits: CheckedEdits | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: ProgressCallback | None = None,
    study: str = "bdgdflow.running.pipeline:study_feeder",
) -> None:
    """`progress` is called from this thread alone; an exception from it interrupts the run as Ctrl-C does."""
    jobs = jobs or default_jobs()
    report = progress or (lambda _: None)
    job = Job(spec.to_json(), spec.fingerprint(), study, spec.settings.group(BatchSettings).feeder_timeout_s)
    with ExitStack() as stack:
        runner: Runner = ClusterRunner(job, scheduler) if scheduler else LocalRunner(job, jobs)
        stack.callback(runner.close)
        if isinstance(runner, LocalRunner):
            runner.workers.warm_up(1)
        opened = stack.enter_context(open_source(source))
        for file in opened.files:
            if file.name.lower() == output.name.lower():
                check_target(output, overwrite or resume, file)
        check_target(output, overwrite or resume, opened.path)
        ids = opened.select(feeders, substations)
        logger.info("Source %s; feeders: %d; studies: %s", opened.path, len(ids), ", ".join(spec.study_names))
        logger.info("Settings given: %s", spec.settings.given())
        notes = table_notes(spec.check(), opened, ids, spec.edits)
        for note in notes:
            logger.info("%s", note.message.en)
        identity = {"source": opened.digest, "feeders": digest(ids), "spec": job.fingerprint}

        workspace = stack.enter_context(Workspace(output))
        stack.callback(runner.close)  # before the workspace is tidied, no worker may be writing in it
        if resume and workspace.holds_result_of(identity):
            return
        workspace.begin(identity, resume=resume, overwrite=overwrite)
        if isinstance(runner, LocalRunner):
            runner.workers.warm_up(
                min(jobs, sum(not workspace.part(position).exists() for position in range(len(ids))))
            )
        if not Split.is_complete(workspace.split):
            _read(opened, ids, spec, workspace, min(jobs, _MAX_READING_THREADS), report)
        opened.close()
        split, ties = Split(workspace.split), TieIndex.stored_in(workspace.split)
        studied = ties.with_receivers(ids) if ties else ids
        spec = surveyed(spec, studied, workspace, runner, report)
        with ResultWriter(
            output,
            spec,
            source=str(opened.path.absolute()),
            crs=split.crs,
            overwrite=workspace.may_overwrite,
            scratch=workspace.drafts,
            fingerprint=digest(identity),
            facts={"source_digest": opened.digest},
            substations=split.substations,
            model=partial(_model, spec, split, ties),
        ) as writer:
            writer.add_edits(edits or CheckedEdits())
            _Gathering(studied, split, workspace, spec, runner, writer, report).run()
            added = [FEEDER_ADDED.found("CTMT", name) for name in sorted({*studied} - {*ids})]
            writer.add_findings([*notes, *split.findings, *(ties.unknown_switches() if ties else ()), *added])
        logger.info("Wrote %s", output)


def _model(
    spec: RunSpec, split: Split, ties: TieIndex | None, name: str, edits: Sequence[Edit], years: int
) -> Feeder:
    from bdgdflow.running.modelling import Modeller  # the engine is otherwise loaded by the workers alone

    modeller = Modeller(spec.settings).in_case(edits, years)
    return modeller.network(split.tables, ties and ties.with_edits(modeller.due)).feeder(name)


def _read(
    source: Source,
    ids: list[str],
    spec: RunSpec,
    workspace: Workspace,
    threads: int,
    report: ProgressCallback,
) -> None:
    """Split the source. The search for ties comes first, as it says which other feeders are needed."""
    pace, searched, ties = _Pace(), 0, None
    rows = source.row_counts

    def reading(done: int, _: int) -> None:
        report(
            Progress("read", searched + done, total, seconds_left=pace.seconds_left(searched + done, total))
        )

    total = sum(rows.values())
    if spec.needs_ties:
        total += sum(rows.get(name, 0) for name in SEARCHED_LAYERS)
        if len(ids) < min(MOST_FEEDERS, len(source.names.ids)):  # a question, which others usually follow
            total += sum(rows.values())
            source.keep(reading)
            searched = sum(rows.values())
        scratch = workspace.drafts / "ties"
        ties = find_ties(source, spec.settings.model.switches, scratch, threads=threads, progress=reading)
        shutil.rmtree(scratch, ignore_errors=True)
        ties = ties.with_edits(spec.due_edits)
        ties.store_in(workspace.split)
        ids = ties.with_receivers(ids)
        searched = total - sum(rows.values())
    substations = find_substations(source, ids)
    source.split(
        needed_feeders(ids, substations, ties, neighbours=spec.uses_neighbours),
        workspace.split,
        substations=substations,
        threads=threads,
        every_column=any(study.uses_every_column for study in spec.studies),
        progress=reading,
    )
    reading(total - searched, total)  # the cache tells no progress


class _Pace:
    """The time left, if the rest goes at the pace so far."""

    def __init__(self) -> None:
        self._started = time.monotonic()

    def seconds_left(self, done: float, total: float) -> float | None:
        return (time.monotonic() - self._started) * (total - done) / done if done else None


class _Gathering:
    """Feeders finish in any order, and are written in the order of their ids while the others are studied."""

    def __init__(
        self,
        ids: list[str],
        split: Split,
        workspace: Workspace,
        spec: RunSpec,
        runner: Runner,
        writer: ResultWriter,
        report: ProgressCallback,
    ) -> None:
        self._split, self._workspace, self._spec = split, workspace, spec
        self._runner, self._writer, self._report = runner, writer, report
        self._ids = ids
        self._waiting = {
            position for position in range(len(self._ids)) if not workspace.part(position).exists()
        }
        # Not kept on disk: a resumed run tries again, perhaps with more time or more memory.
        self._given_up: dict[int, Text] = {}
        self._done: SimpleQueue[tuple[int, Any]] = SimpleQueue()
        self._shares: dict[int, float] = {}  # how far each feeder under way has come
        self._pace, self._rows_done = _Pace(), 0
        self._rows = sum(self._size(position) for position in self._waiting)

    def run(self) -> None:
        for position in self._workspace.studies_reached():  # left by an interrupted run
            self._workspace.forget_study(position)
        self._report_solving(None)
        for position in sorted(self._waiting):
            task = Task(self._ids[position], str(self._workspace.split), str(self._workspace.part(position)))
            self._runner.submit(task, partial(self._arrived, position))
        writing = _Pace()
        writing_from = 0
        for position, feeder_id in enumerate(self._ids):
            while position in self._waiting or not self._done.empty():
                self._receive()
                writing, writing_from = _Pace(), position
            if not self._waiting:
                left = writing.seconds_left(position - writing_from, len(self._ids) - writing_from)
                self._report(Progress("write", position, len(self._ids), feeder_id, seconds_left=left))
            if position in self._given_up:
                self._writer.append(self._failed(feeder_id, self._given_up[position]))
            else:
                self._writer.append_part(self._workspace.part(position))
        self._report(Progress("write", len(self._ids), len(self._ids), seconds_left=0.0))

    def _arrived(self, position: int, done: Any) -> None:
        self._done.put((position, done))

    def _receive(self) -> None:
        try:
            position, done = self._done.get(timeout=_HEARTBEAT_S)
        except Empty:
            self._runner.check()
            self._report_solving(None)
            return
        if reason := self._runner.failure(done):
            self._given_up[position] = reason
            logger.error("Feeder %s was given up. %s", self._ids[position], reason)
        else:
            logger.info("Finished feeder %s", self._ids[position])
        self._waiting.discard(position)
        self._workspace.forget_study(position)
        self._shares.pop(position, None)
        self._rows_done += self._size(position)
        self._report_solving(self._ids[position])

    def _size(self, position: int) -> int:
        return self._split.rows[self._ids[position]] + 1

    def _report_solving(self, feeder_id: str | None) -> None:
        studies = self._spec.study_names
        reached = self._workspace.studies_reached().items()
        under_way = {
            position: name for position, name in reached if position in self._waiting and name in studies
        }
        for position, name in under_way.items():  # building and writing count as one study each
            self._shares[position] = (studies.index(name) + 1) / (len(studies) + 2)
        rows_under_way = sum(share * self._size(position) for position, share in self._shares.items())
        total = len(self._ids)
        left = self._pace.seconds_left(self._rows_done and self._rows_done + rows_under_way, self._rows)
        done, first = total - len(self._waiting), min(under_way, default=None)
        self._report(
            Progress(
                "solve",
                done,
                total,
                feeder_id,
                seconds_left=left,
                partly_done=sum(self._shares.values()),
                activity=None
                if first is None
                else _ACTIVITY.format(
                    feeder=self._ids[first], title=self._spec.table[under_way[first]].title
                ),
            )
        )

    def _failed(self, feeder_id: str, reason: Text) -> FeederResult:
        from bdgdflow.running.pipeline import (
            failed_feeder,  # the engine is otherwise loaded by the workers alone
        )

        try:
            return failed_feeder(feeder_id, reason, self._spec, self._split.tables(feeder_id))
        except Exception:  # its tables, which would place it on the map, may be what failed
            return failed_feeder(feeder_id, reason, self._spec)
