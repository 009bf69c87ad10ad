"""The QGIS plugin's way in: `python -m bdgdflow.bridge`. It is private to the two, which ship together.

Each line of standard input is a JSON request: `command`, `language`, `arguments`. For each, standard output
gets one JSON object a line: any number of `progress` events, then `done` with the `answer`, or `error` with
a `message`. The process ends with its input.
Neither typer nor rich may be imported from here, as QGIS's Python has neither.
"""

from __future__ import annotations

import base64
import json
import os
import tempfile
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import bdgdflow
from bdgdflow.common.progress import STAGE_TITLES, Progress
from bdgdflow.common.samples import town_path
from bdgdflow.output.target import explaining_storage_faults, replacing
from network.common.errors import BdgdflowError
from network.common.text import Text

Answer = dict[str, Any]

_STAGE_PERCENT = {"read": (0, 20), "solve": (20, 90), "write": (90, 95), "report": (95, 100)}
_SCREEN_DPI = 92
_CARD = Text("Voltage through the year")
_COUNTED = Text("{title}: {done} of {total}")
_UNEXPECTED = Text(
    "Unexpected error in the calculation ({error}). Please report it with the details in the message log."
)


def _with_edits(edits_from: str | None = None, **arguments: Any) -> Answer:
    """A question on a stored result is about its case: with the edits that it was given, not its works."""
    if edits_from is None:
        return arguments
    from bdgdflow.api.edits import edits_of

    return arguments | {"edits": edits_of(bdgdflow.open_result(edits_from))}


@dataclass(frozen=True)
class Commands:
    """Each public method is a command, and the request's arguments are its keywords.

    Libraries are imported by the command that needs them, since every long job starts a new process.
    """

    language: str
    send: Callable[[Answer], None]

    def describe(self) -> Answer:
        from bdgdflow.settings import describe_settings
        from bdgdflow.studies import DEFAULT_STUDIES, STUDIES

        studies = [
            {
                "name": study.name,
                "title": study.title.say(self.language),
                "default": study.name in DEFAULT_STUDIES,
            }
            for study in STUDIES
        ]
        return {"studies": studies, "settings": describe_settings(STUDIES.settings_catalogue, self.language)}

    def prepare(self) -> None:
        """Load what a first click would wait for."""
        from bdgdflow.charts.figure import figure_bytes, new_chart
        from bdgdflow.studies import STUDIES

        if [STUDIES.module(study, "charts") for study in STUDIES]:
            figure_bytes(new_chart("bdgdflow")[0], "png")

    def read_settings(self, settings: str) -> Answer:
        from bdgdflow.studies import load_settings

        return {"values": load_settings(settings).given()}

    def write_settings(self, output: str, values: Answer | None = None) -> None:
        from bdgdflow.settings import settings_file
        from bdgdflow.studies import STUDIES

        with replacing(Path(output)) as draft, explaining_storage_faults(Path(output)):
            draft.write_text(
                settings_file(STUDIES.settings_catalogue, self.language, values), encoding="utf-8"
            )

    def feeders(self, source: str | None, output: str | None = None) -> Answer:
        source = source or str(town_path())
        listed = bdgdflow.feeders(source)
        if output:
            # The apostrophe keeps a spreadsheet from taking a name for a formula.
            quoted = listed.replace(r"^([=+@-])", r"'\1", regex=True)
            with replacing(Path(output)) as draft, explaining_storage_faults(Path(output)):
                quoted.to_csv(draft, index=False, encoding="utf-8-sig")
        return {"source": source, "feeders": json.loads(listed.to_json(orient="records"))}

    def overview(self, source: str, output: str) -> None:
        from bdgdflow.bridge.overview import write_overview

        write_overview(source, output)

    def demo(self, **arguments: Any) -> Answer:
        return self.run(source=town_path(), studies="all", **arguments)

    def run(self, jobs: int | None = None, **arguments: Any) -> Answer:
        return self._outcome(
            bdgdflow.run(**_with_edits(**arguments), jobs=jobs, language=self.language, progress=self._tell)
        )

    def check(self, **arguments: Any) -> Answer:
        return self._outcome(
            bdgdflow.check(**arguments, jobs=None, language=self.language, progress=self._tell)
        )

    def convert(self, **arguments: Any) -> None:
        bdgdflow.convert(**arguments, progress=self._tell)

    def export_opendss(self, output: str, **arguments: Any) -> None:
        bdgdflow.export_opendss(folder=output, **arguments)

    def probability(self, **arguments: Any) -> None:
        bdgdflow.fault_probability(**arguments, language=self.language)

    def problems(self, result: str) -> Answer:
        """For a result of format 1, which stores neither its problems nor its headline."""
        from bdgdflow.result.summary import headline

        stored = bdgdflow.open_result(result)
        found = stored.problems.sort_values("rank")
        table = found.assign(x=found.geometry.x, y=found.geometry.y).drop(columns="geometry")
        return {
            "headline": headline(
                stored.feeders.sort_values("rank"), stored.declared_studies, stored.language
            ),
            "problems": json.loads(table.to_json(orient="records", double_precision=15)),
        }

    def report(self, result: str, output: str) -> None:
        bdgdflow.write_report(bdgdflow.open_result(result), output, language=self.language)

    def xlsx(self, result: str, output: str, **arguments: Any) -> None:
        bdgdflow.write_xlsx(bdgdflow.open_result(result), output, **arguments, language=self.language)

    def time_current(self, result: str, output: str, feeder: str | None = None, **arguments: Any) -> None:
        from bdgdflow.charts.figure import save_figure

        stored = bdgdflow.open_result(result)
        save_figure(bdgdflow.time_current_chart(stored, feeder, **arguments, language=self.language), output)

    def kmz(self, result: str, output: str, **arguments: Any) -> None:
        bdgdflow.export_kmz(bdgdflow.open_result(result), output, **arguments, language=self.language)

    def compare(self, **arguments: Any) -> None:
        bdgdflow.compare(**arguments, language=self.language)

    def what_if(
        self, output: str, after: str, overrides: Answer, switches: Answer, shown: str = "", **arguments: Any
    ) -> Answer:
        """Both cases are solved now, on the same feeders, so that the switching is all that differs."""
        from bdgdflow.bridge.scenario import staleness

        self.run(output=after, overrides=overrides | switches, **arguments)
        arguments["feeders"] = bdgdflow.open_result(after).feeder_ids  # with those that take over load
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            before = Path(folder, "base.gpkg")
            self.run(output=before, overrides=overrides, **arguments)
            bdgdflow.compare(before, after, output, language=self.language)
            now = bdgdflow.open_result(before).feeders.set_index("feeder")[["head_kw", "loss_kw"]]
        source, solved_now = Path(arguments["source"]), {name: (a, b) for name, a, b in now.itertuples()}
        warning = staleness(bdgdflow.open_result(shown), source, solved_now) if shown else None
        return {"warning": warning.say(self.language) if warning else ""}

    def scenario(
        self,
        result: str,
        source: str,
        overrides: Answer,
        rows: list[Answer],
        crs: str | None,
        near: str,
        years: int = 0,
        whole_year: bool = False,
    ) -> Answer:
        """The price of each row of edits, and before and after. With no row, the feeder `near` as it is."""
        from bdgdflow.bridge.scenario import scenario_answer

        inputs = Path(result), Path(source), overrides
        return scenario_answer(*inputs, rows, crs, near, years, whole_year, self.language)

    def connect(self, at: list[float] | None = None, **arguments: Any) -> None:
        place: Answer = {"at": tuple(at)} if at else {}
        bdgdflow.connect(**_with_edits(**arguments), **place, language=self.language, progress=self._tell)

    def poles(self, source: str, code: str) -> Answer:
        from bdgdflow.bridge.poles import poles_named

        return {"poles": poles_named(Path(source), code).to_dict("records")}

    def chart(
        self,
        result: str,
        feeder: str,
        bus: str | None = None,
        device: str | None = None,
        consumer: str | None = None,
        chart: str | None = None,
        source: str | None = None,
        size_px: list[int] | None = None,
    ) -> Answer:
        """The titles of the charts on offer, and one of them (else the first) as a PNG or a refusal.

        A consumer's card comes with `lines` of text. Where it cannot be made, the next chart stands in.
        With `size_px`, the chart is laid out for a panel of that size.
        """
        from bdgdflow.charts.catalogue import charts_on_offer
        from bdgdflow.charts.figure import figure_bytes
        from bdgdflow.charts.fitting import fit_figure

        stored = bdgdflow.open_result(result)
        offered = charts_on_offer(stored, feeder, bus, device)
        answer: Answer = {}
        if device and not chart:
            of_others = charts_on_offer(stored, feeder, bus)
            chart = next((name for name in offered if name not in of_others), None)
        if consumer is not None:
            from bdgdflow.consumer_card import card_chart, card_lines, consumer_voltages

            try:
                card = consumer_voltages(stored, feeder, consumer, bus, source)
            except BdgdflowError as error:
                answer["refusal"] = error.say(self.language)
            else:
                offered = {"consumer_card": (_CARD, partial(card_chart, card)), **offered}
                answer["lines"] = [line.say(self.language) for line in card_lines(card)]
        chart = chart or next(iter(offered), None)
        titles = {name: title.say(self.language) for name, (title, _) in offered.items()}
        answer |= {"chart": chart, "charts": titles}
        if chart not in offered:
            return answer
        try:
            figure = offered[chart][1](language=self.language)
        except BdgdflowError as error:
            return {"refusal": error.say(self.language), **answer}
        if size_px:
            fit_figure(figure, *(side / _SCREEN_DPI for side in size_px))
        return {**answer, "png": base64.b64encode(figure_bytes(figure, "png", dpi=200)).decode()}

    def _tell(self, progress: Progress) -> None:
        title, (start, end) = STAGE_TITLES[progress.stage], _STAGE_PERCENT[progress.stage]
        if progress.stage == "solve":
            title = _COUNTED.format(title=title, done=progress.done, total=progress.total)
        if progress.activity:
            title = Text.verbatim("{title} ({activity})").format(title=title, activity=progress.activity)
        percent = start + (end - start) * (progress.done + progress.partly_done) / max(progress.total, 1)
        self.send({"event": "progress", "percent": percent, "message": title.say(self.language)})

    @staticmethod
    def _outcome(result: bdgdflow.Result) -> Answer:
        failed = result.layer("feeders", columns=["status"])["status"].eq("failed").sum()
        return {"summary": result.summary(), "failed": int(failed)}


def serve(request: Answer, send: Callable[[Answer], None]) -> int:
    language = request["language"]
    try:
        answer = getattr(Commands(language, send), request["command"])(**request["arguments"])
    except BdgdflowError as error:
        send({"event": "error", "message": error.say(language), "details": ""})
        return 2
    except Exception as error:
        message = _UNEXPECTED.format(error=f"{type(error).__name__}: {error}").say(language)
        send({"event": "error", "message": message, "details": traceback.format_exc()})
        return 1
    send({"event": "done", "answer": answer or {}})
    return 0


def main() -> None:
    # Requests and events get descriptors of their own: no worker inherits them, and whatever a library
    # prints goes to standard error.
    with os.fdopen(os.dup(0), "rb") as requests, os.fdopen(os.dup(1), "w", encoding="ascii") as events:
        with Path(os.devnull).open("rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        for line in requests:
            serve(json.loads(line), lambda event: print(json.dumps(event), file=events, flush=True))
