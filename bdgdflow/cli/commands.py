"""The commands. Each reads its options, calls the API, and shows what came of it."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

import bdgdflow
from bdgdflow import studies as study_table
from bdgdflow.cli.common import Options, show
from bdgdflow.cli.connect import add_connect
from bdgdflow.cli.display import conclude, progress_bars, show_table, written
from bdgdflow.cli.stored import add_compare, add_kmz
from network.common.text import Text

_RESUME = Text("Interrupted. To continue from here, repeat the command with --resume.")


def register(app: typer.Typer, options: Options) -> None:
    for add in (
        _add_demo,
        _add_feeders,
        _add_check,
        _add_run,
        _add_convert,
        _add_export,
        add_connect,
        add_compare,
        _add_report,
        _add_catalogue,
        _add_settings,
    ):
        add(app, options)


@contextmanager
def _offering_to_resume(output: Path, options: Options) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        from bdgdflow.batch.workspace import work_folder

        if work_folder(output).is_dir():
            show(_RESUME.say(options.language), stderr=True)
        raise


def _is_a_demo(path: Path) -> bool:
    from bdgdflow.common.samples import town_path

    try:
        return Path(bdgdflow.open_result(path).source).parts[-2:] == town_path().parts[-2:]
    except bdgdflow.InputError:
        return False


def _add_demo(app: typer.Typer, options: Options) -> None:
    @app.command(help=options.say("Run every study on the sample town."))
    def demo(
        output: Path | None = options.option(
            None, "--output", "-o", metavar="OUT.gpkg", help="Default: demo.gpkg."
        ),
        edits: Path | None = options.edits,
        report: Path | None = options.report,
        lang: str | None = options.lang,
        log: Path | None = options.log,
        overwrite: bool = options.overwrite,
    ) -> None:
        from bdgdflow.common.samples import sample, town_path

        target = output or Path("demo.gpkg")
        # Trying the demo twice should just work; any other file is as safe as ever.
        overwrite = overwrite or (output is None and report is None and _is_a_demo(target))
        with progress_bars(options.language) as progress:
            result = bdgdflow.run(
                town_path(),
                target,
                studies="all",
                settings={"losses.balance_meters": str(sample("town_meters.csv"))},
                edits=edits,
                language=options.asked,
                report=report,
                overwrite=overwrite,
                progress=progress,
            )
        conclude(result, options, target, report)


def _add_feeders(app: typer.Typer, options: Options) -> None:
    @app.command(help=options.say("List the feeders in a BDGD."))
    def feeders(
        source: str = options.source,
        as_json: bool = options.option(False, "--json", help="As JSON, for programs."),
        lang: str | None = options.lang,
        log: Path | None = options.log,
    ) -> None:
        from bdgdflow.result.summary import feeder_listing

        listed = bdgdflow.feeders(source)
        if as_json:
            print(json.dumps(json.loads(listed.to_json(orient="records")), indent=2))
        else:
            show_table(feeder_listing(listed, options.language))


def _add_check(app: typer.Typer, options: Options) -> None:
    @app.command(help=options.say("Find the errors in the data, with no study."))
    def check(
        source: str = options.source,
        feeders: list[str] = options.feeders,
        substations: list[str] = options.substations,
        output: Path | None = options.output(None),
        edits: Path | None = options.edits,
        settings: Path | None = options.settings,
        overrides: list[str] = options.overrides,
        lang: str | None = options.lang,
        log: Path | None = options.log,
        jobs: int | None = options.jobs,
        overwrite: bool = options.overwrite,
    ) -> None:
        with progress_bars(options.language) as progress:
            result = bdgdflow.check(
                source,
                output,
                feeders=feeders,
                substations=substations,
                edits=edits,
                settings=settings,
                overrides=overrides,
                language=options.asked,
                jobs=jobs,
                overwrite=overwrite,
                progress=progress,
            )
        conclude(result, options, output)


def _add_run(app: typer.Typer, options: Options) -> None:
    @app.command(help=options.say("Study feeders and write a GeoPackage."))
    def run(
        source: str = options.source,
        feeders: list[str] = options.feeders,
        substations: list[str] = options.substations,
        output: Path = options.output(...),
        studies: list[str] = options.option(
            [",".join(study_table.DEFAULT_STUDIES)],
            "--studies",
            metavar="A,B",
            help=Text("Any of {names}; or all. Default: {default}.").format(
                names=", ".join(study_table.STUDY_NAMES), default=", ".join(study_table.DEFAULT_STUDIES)
            ),
        ),
        edits: Path | None = options.edits,
        settings: Path | None = options.settings,
        overrides: list[str] = options.overrides,
        report: Path | None = options.report,
        lang: str | None = options.lang,
        log: Path | None = options.log,
        jobs: int | None = options.jobs,
        scheduler: str | None = options.option(
            None, "--scheduler", metavar="ADDRESS", help="Run on a Dask cluster."
        ),
        resume: bool = options.option(False, "--resume", help="Continue an interrupted run."),
        overwrite: bool = options.overwrite,
    ) -> None:
        with _offering_to_resume(output, options), progress_bars(options.language) as progress:
            result = bdgdflow.run(
                source,
                output,
                feeders=feeders,
                substations=substations,
                studies=studies,
                edits=edits,
                settings=settings,
                overrides=overrides,
                language=options.asked,
                report=report,
                jobs=jobs,
                scheduler=scheduler,
                resume=resume,
                overwrite=overwrite,
                progress=progress,
            )
        conclude(result, options, output, report)


def _add_convert(app: typer.Typer, options: Options) -> None:
    @app.command(help=options.say("Copy feeders to a BDGD in a GeoPackage."))
    def convert(
        source: str = options.source,
        feeders: list[str] = options.feeders,
        substations: list[str] = options.substations,
        output: Path = options.output(...),
        lang: str | None = options.lang,
        log: Path | None = options.log,
        overwrite: bool = options.overwrite,
    ) -> None:
        with progress_bars(options.language) as progress:
            bdgdflow.convert(
                source,
                output,
                feeders=feeders,
                substations=substations,
                overwrite=overwrite,
                progress=progress,
            )
        written(options, output)


def _add_export(app: typer.Typer, options: Options) -> None:
    export = typer.Typer(rich_markup_mode=None)
    title = options.say("Export a feeder to another program.")
    app.add_typer(export, name="export", help=title)
    add_kmz(export, options)

    @export.command(help=options.say("Write FOLDER/master.dss, at the hour of the load flow."))
    def opendss(
        source: str = options.source,
        feeder: str | None = options.option(
            None, "--feeder", "-f", metavar="ID", help="The feeder (CTMT.COD_ID)."
        ),
        output: Path = options.output(..., "FOLDER"),
        edits: Path | None = options.edits,
        settings: Path | None = options.settings,
        overrides: list[str] = options.overrides,
        lang: str | None = options.lang,
        log: Path | None = options.log,
        overwrite: bool = options.overwrite,
    ) -> None:
        with warnings.catch_warnings(record=True) as cautions:
            master = bdgdflow.export_opendss(
                source,
                output,
                feeder=feeder,
                edits=edits,
                settings=settings,
                overrides=overrides,
                language=options.language,
                overwrite=overwrite,
            )
        for caution in cautions:
            show(str(caution.message), style="yellow", stderr=True)
        written(options, master)


def _add_report(app: typer.Typer, options: Options) -> None:
    @app.command(help=options.say("Write a result as a report or a spreadsheet."))
    def report(
        result: Path = options.argument(
            "RESULT.gpkg", help="The GeoPackage that the run or check command wrote."
        ),
        output: Path = options.output(..., "OUT.html|OUT.xlsx"),
        feeders: list[str] = options.feeders,
        lang: str | None = options.lang,
        log: Path | None = options.log,
        overwrite: bool = options.overwrite,
    ) -> None:
        from bdgdflow.output.target import check_target

        is_spreadsheet = output.suffix.lower() == ".xlsx"
        check_target(output, overwrite, suffix=".xlsx" if is_spreadsheet else ".html")
        write = bdgdflow.write_xlsx if is_spreadsheet else bdgdflow.write_report
        write(bdgdflow.open_result(result), output, options.asked, feeders=feeders)
        written(options, output)


def _add_catalogue(app: typer.Typer, options: Options) -> None:
    @app.command(help=options.say("List the conductors that an edit may name."))
    def catalogue(
        source: str | None = typer.Argument(
            None, metavar="[SOURCE]", help=options.say("A BDGD, whose SEGCON is then listed too.")
        ),
        output: Path | None = options.option(
            None,
            "--output",
            "-o",
            metavar="FOLDER",
            help="Instead, write the conductors, transformers and regulators as tables to change.",
        ),
        settings: Path | None = options.settings,
        overrides: list[str] = options.overrides,
        lang: str | None = options.lang,
        log: Path | None = options.log,
        overwrite: bool = options.overwrite,
    ) -> None:
        from bdgdflow.result.summary import conductor_listing

        listed = bdgdflow.catalogue(
            source, output, settings=settings, overrides=overrides, overwrite=overwrite
        )
        if output is None:
            show_table(conductor_listing(listed, options.language))
        else:
            written(options, output)


def _add_settings(app: typer.Typer, options: Options) -> None:
    @app.command(help=options.say("Write a commented file of every setting."))
    def settings(
        output: Path | None = options.output(None, "FILE.toml"),
        lang: str | None = options.lang,
        overwrite: bool = options.overwrite,
    ) -> None:
        from bdgdflow.output.target import check_target, explaining_storage_faults, replacing
        from bdgdflow.settings import settings_file
        from bdgdflow.studies import STUDIES

        text = settings_file(STUDIES.settings_catalogue, options.language)
        if output is None:
            print(text, end="")
            return
        check_target(output, overwrite, suffix=".toml")
        with replacing(output) as draft, explaining_storage_faults(output):
            draft.write_text(text, encoding="utf-8")
        written(options, output)
