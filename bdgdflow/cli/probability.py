"""`bdgdflow probability`: the probabilistic short circuit of a meshed network given as tables."""

from pathlib import Path
from typing import Any

import typer

from bdgdflow.cli.common import Options, show
from network.common.text import Text

_WORDS = {
    "three_phase": Text("three-phase"),
    "phase_phase": Text("phase-phase"),
    "phase_earth": Text("phase-earth"),
    "all": Text("all"),
    "network": Text("in the fault"),
    "other_lines": Text("{name}, faults elsewhere"),
    "any_line": Text("{name}, any fault"),
}
_VERDICTS = {True: Text("accepted"), False: Text("rejected")}
_CURRENTS = {
    "where": Text("Current"),
    "fault_type": Text("Fault"),
    "mean": Text("Mean (A)"),
    "deviation": Text("Deviation (A)"),
    "median": Text("Median (A)"),
    "third_quartile": Text("3rd quartile (A)"),
    "maximum": Text("Maximum (A)"),
    "gamma_fits_95": Text("Gamma 95 %"),
    "gamma_fits_99": Text("Gamma 99 %"),
}
_BREAKERS = {
    "line": Text("Line"),
    "bus": Text("Bus"),
    "chance_over_rating_pct": Text("Exceeds the rating (%)"),
    "chance_no_trip_pct": Text("No trip (%)"),
}
_MOST_BREAKERS = 20


def register(app: typer.Typer, options: Options) -> None:
    language = options.language

    @app.command(
        help=options.say(
            "Fault probabilities in a meshed network. The network is given as tables; for a BDGD, use "
            "`run --studies probability`."
        )
    )
    def probability(
        tables: Path = options.argument(
            "TABLES",
            help="A folder with buses.csv, lines.csv, sources.csv and, if any, couplings.csv and states.csv; "
            "or an .xlsx with a sheet for each table.",
        ),
        output: Path | None = options.output(None, "OUT.xlsx"),
        watch: list[str] = options.option(
            [],
            "--watch",
            metavar="LINE",
            help="Also give the current in this line for faults on the others; may be repeated.",
        ),
        settings: Path | None = options.settings,
        overrides: list[str] = options.overrides,
        lang: str | None = options.lang,
        log: Path | None = options.log,
        overwrite: bool = options.overwrite,
    ) -> None:
        from bdgdflow.api.fault_probability import fault_probability

        result = fault_probability(
            tables,
            output,
            watch=watch,
            settings=settings,
            overrides=overrides,
            language=language,
            overwrite=overwrite,
        )
        _show_currents(result.statistics, language)
        _show_breakers(result.breakers, language)
        for message in result.assumptions["message"]:
            show(f"- {message}")
        if output:
            show(options.say("Written: {path}", path=output))


def _show_currents(statistics: Any, language: str) -> None:
    shown = statistics[statistics["scope"].isin(_WORDS) & (statistics["quantity"] == "current_a")]
    words = {
        "where": [_WORDS[scope].format(name=name) for scope, name in shown[["scope", "name"]].to_numpy()],
        "fault_type": shown["fault_type"].map(_WORDS),
        "gamma_fits_95": shown["gamma_fits_95"].map(_VERDICTS),
        "gamma_fits_99": shown["gamma_fits_99"].map(_VERDICTS),
    }
    _show(shown.assign(**words), _CURRENTS, "{value:,.0f}", language)


def _show_breakers(breakers: Any, language: str) -> None:
    risk_pct = breakers[["chance_over_rating_pct", "chance_no_trip_pct"]].max(axis=1).dropna()
    if len(risk_pct):
        _show(breakers.loc[risk_pct.nlargest(_MOST_BREAKERS).index], _BREAKERS, "{value:.2f}", language)


def _show(rows: Any, headings: dict[str, Text], number: str, language: str) -> None:
    from bdgdflow.cli.display import show_table
    from bdgdflow.result.summary import TextTable

    def cell(value: object) -> str:
        if isinstance(value, float):
            return Text.verbatim(number).format(value=value).say(language) if value == value else "-"
        return value.say(language) if isinstance(value, Text) else str(value)

    cells = [list(map(cell, row)) for row in rows[list(headings)].itertuples(index=False)]
    is_number = [rows[name].dtype.kind == "f" for name in headings]
    show_table(TextTable([heading.say(language) for heading in headings.values()], cells, is_number))
    show("")
