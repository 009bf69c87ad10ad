"""What `continuity` says of its rates, and of how far its prediction can be trusted."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from math import isnan

from analysis.continuity.fit import FREQUENCIES, TIMES, Fit
from analysis.continuity.settings import ContinuitySettings
from network.common.findings import Assumption
from network.common.text import Text, joined

GOOD_CORRELATION, SOME_CORRELATION = 0.6, 0.3
_MOST_NAMED = 6

_FREQUENCIES = Text(
    "Continuity: {line_faults_per_km_year:.3g} permanent and {temporary_faults_per_km_year:.3g} temporary "
    "faults a year per km of MV line, and {transformer_faults_per_year:.3g} per transformer. {origin}"
)
_TIMES = Text("Continuity: {repair_h:.3g} h to repair and {switching_h:.3g} h to switch by hand. {origin}")
_ORIGINS = {
    "fitted": Text("What you did not give was fitted to the recorded {index}."),
    "typical": Text("What you did not give is a typical value, as there is no recorded {index} to fit."),
    "unfitted": Text("What you did not give is a typical value, as no value matches the recorded {index}."),
}
_COVERED = Text(
    "Continuity: the fit covers only feeder {names}; run all feeders to fit the distributor's rates.",
    "Continuity: the fit covers the {count:,} feeders of this run that have a record ({names}).",
)
_LUMPED = Text(
    "The record leaves out emergencies, critical days and causes outside the distribution system, so the "
    "prediction is of ordinary days. It holds planned and LV interruptions, which no new device prevents, so "
    "the savings on those days are upper estimates."
)


def rates(fit: Fit, settings: ContinuitySettings, covered: Sequence[str]) -> Iterator[Assumption]:
    for code, message, names, origin, index in (
        ("continuity_rates", _FREQUENCIES, FREQUENCIES, fit.frequencies, "FIC"),
        ("continuity_times", _TIMES, TIMES, fit.times, "DIC"),
    ):
        if origin != "given":
            key = next(name for name in names if getattr(settings, name) is None)
            said = message.format(**asdict(fit.rates), origin=_ORIGINS[origin].format(index=index))
            yield Assumption(code, said, f"continuity.{key}")
    if covered:
        listed = ", ".join(covered[:_MOST_NAMED]) + (", …" if len(covered) > _MOST_NAMED else "")
        yield Assumption(
            "continuity_fit", joined(_COVERED.format(count=len(covered), names=listed), _LUMPED), None
        )


def agreement(fit: Fit, correlation: float, points: int) -> Text:
    if not points:
        return Text("There is no recorded DIC or FIC, so the prediction is not checked against any record.")
    by_design = Text("The means agree only because they were fitted.")
    is_fitted = fit.frequencies == fit.times == "fitted"
    return joined(*[by_design][:is_fitted], _verdict(correlation))


def _verdict(correlation: float) -> Text:
    if isnan(correlation):
        return Text("The record is too small or too even to show whether the prediction follows it.")
    if correlation >= GOOD_CORRELATION:
        verdict = Text("The network's layout explains the record well")
    elif correlation >= SOME_CORRELATION:
        verdict = Text("The network's layout explains only part of the record")
    else:
        verdict = Text("The network's layout does not explain the record")
    said = Text(
        "{verdict}: predicted and recorded FIC, by transformer, have a rank correlation of {correlation:.2f}."
    )
    advice = Text("Read the prediction and the savings as a long-run average, not as this year's.")
    return joined(
        said.format(verdict=verdict, correlation=correlation), *[advice][: correlation < GOOD_CORRELATION]
    )
