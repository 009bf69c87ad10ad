"""What users call from Python. The command line and the QGIS plugin go through the same functions."""

from __future__ import annotations

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.flow import FlowSettings, load_flow
from bdgd_ingest.build import MappedFeeder, build_feeder
from bdgd_ingest.convert import convert as convert_source
from bdgd_ingest.sources import open_source
from bdgdflow.batch import run_batch
from bdgdflow.language import checked_language, system_language
from bdgdflow.output.target import check_target
from bdgdflow.output.writer import ResultWriter
from bdgdflow.pipeline import study_built_feeder
from bdgdflow.plan import Plan, studies_to_run
from bdgdflow.progress import Progress, ProgressCallback
from bdgdflow.result import Result
from bdgdflow.settings import Overrides, Settings, SettingsSource, load_settings
from bdgdflow.settings.catalogue import model_groups
from bdgdflow.studies import DEFAULT_STUDIES
from network.errors import InputError
from network.feeder import Feeder
from network.text import Text

FilePath = str | os.PathLike[str]
Names = str | Iterable[str]


def run(
    source: FilePath | Feeder,
    output: FilePath | None = None,
    *,
    feeders: Names = (),
    substations: Names = (),
    studies: Names = DEFAULT_STUDIES,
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
    core. An exception raised by `progress` cancels the run.
    """
    plan = _plan(studies_to_run(studies), settings, overrides, language)
    if report is not None:
        check_target(Path(report), overwrite, suffix=".html")

    def write(target: Path) -> None:
        if isinstance(source, Feeder):
            refuse_model_settings(plan.settings)
            with ResultWriter(target, plan, source=source.name, overwrite=overwrite) as writer:
                writer.append(study_built_feeder(source, plan))
            return
        batch = {"jobs": _jobs(jobs), "scheduler": scheduler, "resume": resume, "overwrite": overwrite}
        _run_source(source, target, plan, feeders, substations, progress, **batch)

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
    settings: SettingsSource = None,
    overrides: Overrides = (),
    language: str | None = None,
    jobs: int | None = 1,
    overwrite: bool = False,
    progress: ProgressCallback | None = None,
) -> Result:
    """Find the faults in a BDGD's data, with no study: see `findings` and the layer `finding_counts`."""
    plan = _plan((), settings, overrides, language)
    batch = {"jobs": _jobs(jobs), "overwrite": overwrite}
    return _stored(
        output, lambda target: _run_source(source, target, plan, feeders, substations, progress, **batch)
    )


def feeders(source: FilePath) -> pd.DataFrame:
    """One row for each feeder in a BDGD."""
    with open_source(source) as opened:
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
    check_target(target, overwrite, Path(source))
    convert_source(
        source, target, feeders=_names(feeders), substations=_names(substations), overwrite=overwrite
    )
    return target


def load_feeder(
    source: FilePath, feeder: str | None = None, *, settings: SettingsSource = None, overrides: Overrides = ()
) -> Feeder:
    """One feeder's electrical model, with its networkx `graph`. A source's only feeder needs no name."""
    return mapped_feeder(source, feeder, load_settings(settings, overrides)).feeder


def export_opendss(
    source: FilePath | Feeder,
    folder: FilePath,
    *,
    feeder: str | None = None,
    settings: SettingsSource = None,
    overrides: Overrides = (),
    overwrite: bool = False,
) -> Path:
    """Write one feeder for OpenDSS, at the hour and the taps that `flow` solves. Returns `master.dss`."""
    from bdgdflow.opendss import export_feeder

    chosen = load_settings(settings, overrides)
    master = Path(folder) / "master.dss"
    if master.parent.exists():
        check_target(master, overwrite, suffix=".dss")
    if isinstance(source, Feeder):
        refuse_model_settings(chosen)
    model = source if isinstance(source, Feeder) else mapped_feeder(source, feeder, chosen).feeder
    export_feeder(model, master.parent, load_flow(model, chosen.group(FlowSettings)))
    return master


def mapped_feeder(source: FilePath, feeder: str | None, settings: Settings) -> MappedFeeder:
    with open_source(source) as opened:
        chosen = opened.select(_names(feeder or ()), ())
        if len(chosen) != 1:
            cause = Text(pt="{path} tem {count} alimentadores.", en="{path} has {count} feeders.")
            remedy = Text(pt="Escolha um, como {first}.", en="Choose one, such as {first}.")
            raise InputError(cause.format(path=source, count=len(chosen)), remedy.format(first=chosen[0]))
        (tables,) = opened.read(chosen)
    return build_feeder(tables, settings.model)


def refuse_model_settings(settings: Settings) -> None:
    """A Feeder is already built, so a setting that shapes the model would be ignored in silence."""
    shaping = {group.group for group in model_groups().values()}
    for key in settings.origins:
        if key.partition(".")[0] in shaping:
            cause = Text(
                pt="A configuração {key} molda o modelo, e este Feeder já está montado.",
                en="The setting {key} shapes the model, and this Feeder is already built.",
            )
            remedy = Text(
                pt="Dê esse valor a load_feeder ou a FeederBuilder.",
                en="Give that figure to load_feeder or to FeederBuilder.",
            )
            raise InputError(cause.format(key=key), remedy)


def _run_source(
    source: FilePath,
    target: Path,
    plan: Plan,
    feeders: Names,
    substations: Names,
    progress: ProgressCallback | None,
    **batch: Any,
) -> None:
    check_target(target, batch["overwrite"], Path(source))
    run_batch(
        source,
        target,
        plan,
        feeders=_names(feeders),
        substations=_names(substations),
        progress=progress,
        **batch,
    )


def _plan(
    studies: tuple[str, ...], settings: SettingsSource, overrides: Overrides, language: str | None
) -> Plan:
    asked = language and checked_language(language)
    plan = Plan(load_settings(settings, overrides), studies, asked or system_language(), asked or "pt")
    plan.check()
    return plan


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


def _names(names: Names) -> tuple[str, ...]:
    return tuple(str(name) for name in ([names] if isinstance(names, str | int) else names))


def _jobs(jobs: int | None) -> int | None:
    if jobs is not None and jobs < 1:
        raise InputError(
            Text(pt="Não é possível usar {jobs} processos.", en="There cannot be {jobs} jobs.").format(
                jobs=jobs
            ),
            Text(pt="Use --jobs 1 ou mais.", en="Use --jobs 1 or more."),
        )
    return jobs
