"""A trial's outcome in sentences."""

from __future__ import annotations

from math import floor, isnan

import numpy as np

from analysis.hosting.request import Breach, Trial
from bdgd_ingest.mapped import MappedFeeder
from bdgdflow.output.labels import hour_name
from bdgdflow.studies.hosting.naming import places_of
from network.calendar import Hour
from network.common.findings import short_id
from network.common.text import Text, joined

_PLACES = {
    "bus": Text("bus {element}"),
    "line": Text("line {element}"),
    "transformer": Text("transformer {element}"),
    "regulator": Text("regulator {element}"),
    "feeder": Text("the head of feeder {element}"),
    "substation": Text("the transformer of substation {element}"),
}
_SHORT = {
    "reverse": Text("Reverse flow: {place}."),
    "voltage": Text("Voltage outside the adequate band: {place}."),
    "step": Text("Voltage step above its limit: {place}."),
    "unbalance": Text("Voltage unbalance above its limit: {place}."),
    "thermal": Text("Overload: {place}."),
}
_FIGURES = {
    "reverse": Text(
        "It reaches {reverse_kw:,.1f} kW ({when}), and lasts {hours_h:,.0f} h a year if every day is clear."
    ),
    "voltage": Text("It goes from {before:.3f} to {after:.3f} pu ({when})."),
    "step": Text("It is {step_pct:.1f} % ({when})."),
    "unbalance": Text("It goes from {before_pct:.1f} to {after_pct:.1f} % ({when})."),
    "thermal": Text("The loading goes from {before_pct:,.0f} to {after_pct:,.0f} % ({when})."),
}
_COLLAPSE = Text("The network cannot carry that power at all: the voltage collapses ({when}).")


def rounded_down(kw: float) -> float:
    """To what is printed, so that the printed figure still fits."""
    return floor(kw * 10 + 1e-6) / 10 if np.isfinite(kw) else np.nan


def largest_kw(trial: Trial) -> float:
    """Of a connection that does not fit."""
    return rounded_down(min(trial.breaches[0].largest_kw, trial.connection.kw))


def place_of(trial: Trial, limit: str, node: int, reversing: str | None = None) -> tuple[str, str]:
    feeder = MappedFeeder.of(trial.base.feeder)
    if reversing == "substation":
        return reversing, feeder.substation or ""
    place, element = places_of(feeder, np.array([limit]), np.array([node]))
    return place[0], element[0]


def place_said(place: str, element: str) -> Text:
    return _PLACES[place].format(element=short_id(element))


def short_reason(trial: Trial, breach: Breach) -> Text:
    return _SHORT[breach.limit].format(
        place=place_said(*place_of(trial, breach.limit, breach.node, breach.place))
    )


def figures_of(breach: Breach) -> Text:
    return (_COLLAPSE if isnan(breach.after) else _FIGURES[breach.limit]).format(
        when=hour_name(*Hour.at(breach.position)),
        reverse_kw=-breach.after,
        step_pct=100 * abs(breach.after - breach.before),
        before_pct=100 * breach.before,
        after_pct=100 * breach.after,
        **vars(breach),
    )


def tolerated_said(trial: Trial) -> list[Text]:
    why = Text("It is accepted only because the change is within the allowance.")
    return [joined(short_reason(trial, each), figures_of(each), why) for each in trial.tolerated()]


def overloaded_already(trial: Trial, breach: Breach) -> list[Text]:
    if breach.limit != "thermal" or 100 * breach.before <= trial.base.bounds.settings.loading_pct:
        return []
    return [Text("It is overloaded even without the request.")]


def room_said(trial: Trial) -> Text:
    if kw := largest_kw(trial):
        return Text("Up to {kw:,.1f} kW would fit.").format(kw=kw)
    return Text("There is no room left.")
