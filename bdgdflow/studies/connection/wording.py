"""A trial's outcome in sentences."""

from __future__ import annotations

from collections.abc import Iterator
from math import isnan

from analysis.connection.trial import Breach, Outcome, Trial
from analysis.hosting.settings import MINIGENERATION_KW, MV_DEMAND_KW
from bdgdflow.output.labels import hour_name
from bdgdflow.studies.hosting.assumptions import unchecked
from network.calendar import Hour
from network.common.findings import short_id
from network.common.text import Text, joined

_ELEMENTS = {
    "bus": Text("bus {element}"),
    "line": Text("line {element}"),
    "transformer": Text("transformer {element}"),
    "regulator": Text("regulator {element}"),
    "feeder": Text("the head of feeder {element}"),
    "substation": Text("substation transformer {element}"),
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


def element_said(kind: str, name: str, is_anothers: bool = False) -> Text:
    return Text("another consumer's bus") if is_anothers else _ELEMENTS[kind].format(element=short_id(name))


def short_reason(breach: Breach) -> Text:
    return _SHORT[breach.limit].format(place=element_said(*breach.element))


def figures_of(breach: Breach) -> Text:
    return (_COLLAPSE if isnan(breach.after) else _FIGURES[breach.limit]).format(
        when=hour_name(*Hour.at(breach.position)),
        reverse_kw=-breach.after,
        step_pct=100 * abs(breach.after - breach.before),
        before_pct=100 * breach.before,
        after_pct=100 * breach.after,
        **vars(breach),
    )


def tolerated_said(outcome: Outcome) -> list[Text]:
    why = Text("It is accepted only because the change is within the allowance.")
    return [joined(short_reason(each), figures_of(each), why) for each in outcome.tolerated]


def overloaded_already(breach: Breach) -> list[Text]:
    return [Text("It is overloaded even without the request.")] if breach.was_overloaded else []


def remarks(trial: Trial) -> Iterator[Text]:
    """What does not change the verdict, but must be known with it."""
    if trial.connection.is_plant and trial.connection.kw > MINIGENERATION_KW:
        yield Text(
            "A solar plant over {kw:,g} kW is not minigeneration (Law 14.300), so other rules apply."
        ).format(kw=MINIGENERATION_KW)
    if not trial.connection.is_plant and trial.connection.kw > MV_DEMAND_KW:
        yield Text(
            "Demand over {kw:,g} kW belongs on 69 kV or above, unless the distributor agrees otherwise "
            "(REN 1000/2021, art. 23)."
        ).format(kw=MV_DEMAND_KW)
    yield from unchecked(trial.base.upstream)
    for name, kw in trial.reversed_regulators():
        yield Text(
            "Up to {kw:,.1f} kW flow back through regulator {name}. Art. 73 does not forbid that, but its "
            "control must be set for it."
        ).format(kw=kw, name=short_id(name))


def room_said(outcome: Outcome) -> Text:
    if outcome.largest_kw:
        return Text("Up to {kw:,.1f} kW would fit.").format(kw=outcome.largest_kw)
    return Text("There is no room left.")
