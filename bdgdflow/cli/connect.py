"""`bdgdflow connect`: whether a plant or a load can connect at a place."""

from pathlib import Path

import typer

import bdgdflow
from bdgdflow.cli.common import Options
from bdgdflow.cli.display import conclude, progress_bars


def add_connect(app: typer.Typer, options: Options) -> None:
    @app.command(help=options.say("Study a request to connect a solar plant or a load."))
    def connect(
        source: str = options.source,
        at: str | None = options.option(
            None, "--at", metavar="LAT,LON", help="Its place, in decimal degrees."
        ),
        pac: str | None = options.option(
            None, "--pac", metavar="PAC", help="Or the bus that it connects to."
        ),
        consumer: str | None = options.option(
            None, "--consumer", metavar="ID", help="Or the consumer unit where it connects."
        ),
        solar_kw: float | None = options.option(None, "--solar-kw", metavar="N", help="The plant's power."),
        load_kw: float | None = options.option(None, "--load-kw", metavar="N", help="Or the load's demand."),
        phases: str | None = options.option(
            None, "--phases", metavar="ABC", help="Its phases. Default: all that the bus has."
        ),
        level: str | None = options.option(
            None, "--level", metavar="MV|LV", help="With coordinates. Default: LV up to 75 kW, and MV above."
        ),
        feeder: str | None = options.option(
            None, "--feeder", "-f", metavar="ID", help="Its feeder, if the place leaves a doubt."
        ),
        protocol: str | None = options.option(
            None, "--protocol", metavar="ID", help="Its protocol number, for the report."
        ),
        requests: Path | None = options.option(
            None, "--requests", metavar="TABLE", help="Instead, a table of requests (CSV or xlsx)."
        ),
        output: Path = options.output(...),
        report: Path | None = options.report,
        edits: Path | None = options.edits,
        settings: Path | None = options.settings,
        overrides: list[str] = options.overrides,
        lang: str | None = options.lang,
        log: Path | None = options.log,
        overwrite: bool = options.overwrite,
    ) -> None:
        with progress_bars(options.language) as progress:
            result = bdgdflow.connect(
                source,
                output,
                at=at,
                pac=pac,
                consumer=consumer,
                solar_kw=solar_kw,
                load_kw=load_kw,
                phases=phases,
                level=level,
                feeder=feeder,
                protocol=protocol,
                requests=requests,
                edits=edits,
                settings=settings,
                overrides=overrides,
                language=options.asked,
                report=report,
                overwrite=overwrite,
                progress=progress,
            )
        conclude(result, options, output, report)
