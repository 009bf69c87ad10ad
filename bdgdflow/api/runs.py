"""What users call from Python. The command line and the QGIS plugin go through the same functions."""

from __future__ import annotations

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bdgd_ingest.edits.checking import CheckedEdits, checked_on_feeder, checked_on_source
from bdgd_ingest.edits.table import GivenEdits
from bdgd_ingest.readings import unused_parts
from bdgd_ingest.sources import open_source
from bdgdflow.api.edits import Edits, given_edits
from bdgdflow.api.results import Result
from bdgdflow.base.run_spec import RunSpec
from bdgdflow.batch.convert import convert as convert_source
from bdgdflow.batch.run import run_batch
from bdgdflow.batch.workspace import has_earlier_run
from bdgdflow.common.language import checked_language, system_language
from bdgdflow.common.progress import Progress, ProgressCallback
from bdgdflow.output.target import check_target
from bdgdflow.result.writer import ResultWriter
from bdgdflow.settings import Overrides, SettingsSource
from bdgdflow.studies import DEFAULT_STUDIES, STUDIES, load_settings
from network.common.errors import InputError
from network.common.text import Text
from network.mapped import MappedFeeder

if TYPE_CHECKING:
    from network.edit import Edit
from network.feeder import Feeder

FilePath = str | os.PathLike[str]
Names = str | Iterable[str]


def run(
    source: FilePath | Feeder,
    output: FilePath | None = None,
    *,
    feeders: Names = (),
    substations: Names = (),
    studies: Names = DEFAULT_STUDIES,
    edits: Edits = None,
    settings: SettingsSource = None,
    overrides: Overrides = (),
    language: str | None = None,
    report: FilePath | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: ProgressCallback | None = None,
) -> Result:
    """Study the chosen feeders of a BDGD (all, if none is chosen), or one Feeder.

    A feeder that fails is a `failed` row of `Result.feeders`; unusable input raises InputError. With no
    `output`, the result lives in a temporary file for as long as the Result does. `jobs=None` uses every
    core that the free memory allows. An exception raised by `progress` cancels the run.
    """
    feeders, substations = names(feeders), names(substations)
    if (feeders or substations) and not isinstance(source, str | os.PathLike):
        raise already_chosen("feeders" if feeders else "substations", source)
    spec = _spec(STUDIES.to_run(studies), settings, overrides, language)
    given = given_edits(edits)
    if report is not None:
        resumed = resume and output is not None and has_earlier_run(Path(output))
        check_target(Path(report), overwrite or resumed, suffix=".html")

    def write(target: Path) -> None:
        if not isinstance(source, str | os.PathLike):
            _run_built(source, target, spec, given, overwrite)
            return
        _run_edited(
            os.fspath(source),
            target,
            spec,
            given,
            feeders=feeders,
            substations=substations,
            jobs=jobs,
            scheduler=scheduler,
            resume=resume,
            overwrite=overwrite,
            progress=progress,
        )

    result = _stored(output, write)
    if report is not None:
        from bdgdflow.report import write_report

        notify = progress or (lambda _: None)
        notify(Progress("report", 0, 1))
        write_report(result, Path(report))
        notify(Progress("report", 1, 1))
    return result


def check(
    source: FilePath,
    output: FilePath | None = None,
    *,
    feeders: Names = (),
    substations: Names = (),
    edits: Edits = None,
    settings: SettingsSource = None,
    overrides: Overrides = (),
    language: str | None = None,
    jobs: int | None = 1,
    overwrite: bool = False,
    progress: ProgressCallback | None = None,
) -> Result:
    """Find the errors in a BDGD's data, with no study: see `findings` and the layer `finding_counts`."""
    spec, given = _spec((), settings, overrides, language), given_edits(edits)

    def write(target: Path) -> None:
        _run_edited(
            os.fspath(source),
            target,
            spec,
            given,
            feeders=names(feeders),
            substations=names(substations),
            jobs=jobs,
            overwrite=overwrite,
            progress=progress,
        )

    return _stored(output, write)


def feeders(source: FilePath) -> pd.DataFrame:
    """One row for each feeder in a BDGD."""
    with open_source(os.fspath(source)) as opened:
        return opened.feeders()


def convert(
    source: FilePath,
    output: FilePath,
    *,
    feeders: Names = (),
    substations: Names = (),
    overwrite: bool = False,
    progress: ProgressCallback | None = None,
) -> Path:
    """Write the chosen feeders' BDGD layers as a GeoPackage, which is itself a valid source."""
    target = Path(output)
    convert_source(
        os.fspath(source),
        target,
        feeders=names(feeders),
        substations=names(substations),
        overwrite=overwrite,
        progress=progress,
    )
    return target


def _spec(
    studies: tuple[str, ...], settings: SettingsSource, overrides: Overrides, language: str | None
) -> RunSpec:
    asked = language and checked_language(language)
    spec = RunSpec(
        STUDIES, load_settings(settings, overrides), studies, asked or system_language(), asked or "pt"
    )
    spec.check()
    return spec


def _stored(output: FilePath | None, write: Callable[[Path], None]) -> Result:
    if output is not None:
        write(Path(output))
        return Result(output)
    folder = Path(tempfile.mkdtemp(prefix="bdgdflow-"))
    try:
        result = _stored(folder / "result.gpkg", write)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    return result


def _run_edited(source: str, target: Path, spec: RunSpec, given: GivenEdits, **batch: Any) -> None:
    edits = CheckedEdits(notes=tuple(given.notes))
    if given.edits:
        check_target(target, batch["overwrite"] or batch.get("resume", False), given.path)
        with open_source(source) as opened:
            studied, model = opened.select(batch["feeders"], batch["substations"]), spec.settings.model
            edits = checked_on_source(given, opened, studied, model, neighbours=spec.uses_neighbours)
    run_batch(source, target, spec.with_edits(edits.edits), edits=edits, **batch)


def _run_built(feeder: Feeder, target: Path, spec: RunSpec, given: GivenEdits, overwrite: bool) -> None:
    from bdgdflow.running.modelling import Modeller
    from bdgdflow.running.pipeline import study_built_feeder
    from bdgdflow.running.survey import surveyed_alone

    spec.settings.refuse_model_settings()
    check_target(target, overwrite, given.path)
    edits = checked_on_feeder(given, MappedFeeder.of(feeder))
    spec = spec.with_edits(edits.edits)
    spec = surveyed_alone(feeder, spec, Modeller(spec.settings, spec.edits))

    def model(_: str, edits: Sequence[Edit], years: int) -> Feeder:
        return Modeller(spec.settings).in_case(edits, years).ready(feeder)

    with ResultWriter(target, spec, source=feeder.name, overwrite=overwrite, model=model) as writer:
        writer.add_edits(edits)
        writer.add_findings(unused_parts(spec.check()))
        writer.append(study_built_feeder(feeder, spec))


def already_chosen(argument: str, feeder: Feeder) -> InputError:
    cause = Text(
        'The argument "{name}" chooses among the feeders of a BDGD, but the source is one Feeder, {feeder}.'
    )
    return InputError(
        cause.format(name=argument, feeder=feeder.name), Text("Leave it out, or give the BDGD's path.")
    )


def names(given: Names) -> tuple[str, ...]:
    """One name or many, as text."""
    return tuple(str(name) for name in ([given] if isinstance(given, str | Integral) else given))
