"""Progress bars and the closing summary on a terminal."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import rich.progress
import rich.table
import typer

from bdgdflow.cli.common import SOME_FAILED, Options, console, printable, show
from bdgdflow.common.progress import STAGE_TITLES, Progress, ProgressCallback
from network.common.text import Text

if TYPE_CHECKING:
    from bdgdflow.api.results import Result
    from bdgdflow.result.summary import Summary, TextTable

_WRITTEN = Text("Written: {path}")
_OPEN_IT = Text("Drag the GeoPackage into QGIS: its layers come styled.")
_MAP_THEM = Text("With -o OUT.gpkg, each finding goes on the map.")

_LINE_INTERVAL_S = 30.0
_LEFT = Text("{done}, {time} left")


@contextmanager
def progress_bars(language: str) -> Iterator[ProgressCallback]:
    """One bar a stage on a terminal; redirected, a line now and then."""
    terminal = console(stderr=True)
    if not terminal.is_terminal:
        yield _Lines(language)
        return
    columns = (
        rich.progress.TextColumn("{task.description}"),
        rich.progress.BarColumn(),
        rich.progress.TextColumn("{task.fields[status]}", markup=False),
    )
    tasks: dict[str, rich.progress.TaskID] = {}
    clock = _Clock(language)
    with rich.progress.Progress(*columns, console=terminal, transient=True, refresh_per_second=4) as bars:

        def advance(step: Progress) -> None:
            if step.stage not in tasks:
                tasks[step.stage] = bars.add_task(STAGE_TITLES[step.stage].say(language), status="")
            bars.update(
                tasks[step.stage],
                completed=step.done + step.partly_done,
                total=step.total,
                status=clock.status(step),
            )

        yield advance


class _Clock:
    """Says how far a stage is and how long it has to go."""

    def __init__(self, language: str) -> None:
        self._language = language
        self._starts: dict[str, tuple[float, int]] = {}

    def status(self, step: Progress) -> str:
        now_s = time.monotonic()
        start_s, done_before = self._starts.setdefault(step.stage, (now_s, step.done))
        left_s = step.seconds_left
        if left_s is None and step.done > done_before:
            left_s = (now_s - start_s) * (step.total - step.done) / (step.done - done_before)
        done = (
            f"{step.done}/{step.total}" if step.stage == "solve" else f"{step.done / max(step.total, 1):.0%}"
        )
        if step.activity:
            done = f"{done} ({step.activity.say(self._language)})"
        if left_s is None or step.done >= step.total:
            return done
        return _LEFT.format(done=done, time=str(timedelta(seconds=round(left_s)))).say(self._language)


class _Lines:
    def __init__(self, language: str) -> None:
        self._language, self._clock = language, _Clock(language)
        self._last_line_s = time.monotonic()

    def __call__(self, step: Progress) -> None:
        status = self._clock.status(step)
        if time.monotonic() - self._last_line_s >= _LINE_INTERVAL_S:
            self._last_line_s = time.monotonic()
            show(f"{STAGE_TITLES[step.stage].say(self._language)}: {status}", stderr=True)


def show_table(table: TextTable) -> None:
    screen = console()
    if not screen.is_terminal:
        show("\n".join(table.lines()))
        return
    drawn = rich.table.Table(box=None, pad_edge=False, header_style="bold")
    for heading, is_number in zip(table.headings, table.is_number, strict=True):
        drawn.add_column(heading, justify="right" if is_number else "left", overflow="fold")
    for row in table.rows:
        drawn.add_row(*map(printable, row))
    screen.print(drawn)


def show_summary(summary: Summary) -> None:
    for section in summary.sections:
        show(section.title, style="bold")
        if section.table:
            show_table(section.table)
        for line in section.wrapped(min(console().width, 120) if console().is_terminal else None):
            show(line)
        show("")


def written(options: Options, *paths: Path | None) -> None:
    for path in filter(None, paths):
        show(_WRITTEN.format(path=path).say(options.language), style="bold")


def conclude(result: Result, options: Options, output: Path | None, report: Path | None = None) -> None:
    from bdgdflow.result.summary import summarise

    summary = summarise(result)
    show_summary(summary)
    written(options, output, report)
    show((_OPEN_IT if output else _MAP_THEM).say(options.language))
    if summary.some_failed:
        raise typer.Exit(SOME_FAILED)
