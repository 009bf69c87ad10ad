"""The commands that start from stored results: `compare` and `export kmz`."""

from pathlib import Path

import typer

import bdgdflow
from bdgdflow.cli.common import Options
from bdgdflow.cli.display import conclude, written


def add_compare(app: typer.Typer, options: Options) -> None:
    @app.command(help=options.say("Map what changed from one result to another."))
    def compare(
        before: Path = options.argument("BEFORE.gpkg", help="The result of the base case."),
        after: Path = options.argument("AFTER.gpkg", help="The result to compare with it."),
        output: Path = options.output(...),
        report: Path | None = options.report,
        lang: str | None = options.lang,
        log: Path | None = options.log,
        overwrite: bool = options.overwrite,
    ) -> None:
        result = bdgdflow.compare(
            before, after, output, report=report, language=options.asked, overwrite=overwrite
        )
        conclude(result, options, output, report)


def add_kmz(export: typer.Typer, options: Options) -> None:
    @export.command(help=options.say("Write a result's map for a phone or Google Earth."))
    def kmz(
        result: Path = options.argument(
            "RESULT.gpkg", help="The GeoPackage that the run or check command wrote."
        ),
        feeders: list[str] = options.feeders,
        view: str | None = options.option(
            None, "--view", metavar="NAME", help="The map view. Default: the first."
        ),
        output: Path = options.output(..., "OUT.kmz"),
        lv: bool = options.option(False, "--lv", help="Draw the LV network too."),
        consumer_ids: bool = options.option(
            False, "--consumer-ids", help="Keep the codes that name consumers."
        ),
        lang: str | None = options.lang,
        log: Path | None = options.log,
        overwrite: bool = options.overwrite,
    ) -> None:
        bdgdflow.export_kmz(
            bdgdflow.open_result(result),
            output,
            feeders=feeders,
            view=view,
            lv=lv,
            consumer_ids=consumer_ids,
            language=options.asked,
            overwrite=overwrite,
        )
        written(options, output)
