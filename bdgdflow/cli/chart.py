"""`bdgdflow chart`: the time-current chart of a device, from a stored result."""

from pathlib import Path

import typer

from bdgdflow.cli.common import Options, show


def register(app: typer.Typer, options: Options) -> None:
    @app.command(
        help=options.say(
            "Draw a device's time-current chart. It has every backup up to the source, and is saved as SVG "
            "or PNG."
        )
    )
    def chart(
        result: Path = options.argument("RESULT.gpkg", help="A result with the protection study."),
        device: str = options.argument("DEVICE", help="The code of a switch or a transformer."),
        output: Path = options.output(..., "OUT.svg|png"),
        feeder: str | None = options.option(
            None, "--feeder", "-f", metavar="ID", help="The feeder, if the code is on more than one."
        ),
        backup: str | None = options.option(
            None, "--backup", metavar="DEVICE", help="Draw only the pair with this backup."
        ),
        installed: bool = options.option(
            False, "--installed", help="The installed links and settings, in place of the recommended ones."
        ),
        lang: str | None = options.lang,
        log: Path | None = options.log,
        overwrite: bool = options.overwrite,
    ) -> None:
        from bdgdflow.api.results import open_result
        from bdgdflow.charts.figure import save_figure
        from bdgdflow.output.target import check_target
        from bdgdflow.studies.protection.charts import time_current_chart

        check_target(output, overwrite, result, ".png" if output.suffix.lower() == ".png" else ".svg")
        basis = "installed" if installed else "recommended"
        figure = time_current_chart(open_result(result), feeder, device, backup, basis=basis, language=lang)
        save_figure(figure, output)
        show(options.say("Written: {path}", path=output))
