"""What the card says: the verdict first."""

from __future__ import annotations

from collections.abc import Iterator

from bdgdflow.consumer_card.voltages import Card
from bdgdflow.output.labels import hour_name
from network.common.text import Text

_WHERE = {
    "mv": Text("on the MV network"),
    "transformer": Text("in transformer {name}"),
    "lv": Text("on the LV network of {name}"),
    "drop": Text("on the service drop"),
}


def card_lines(card: Card) -> Iterator[Text]:
    critical_below, low, high, critical_above = card.limits_v
    if card.collapsed_h:
        yield Text("Its circuit collapses in {hours:,.0f} h of the year. Check that circuit's data.").format(
            hours=card.collapsed_h
        )
    if low <= card.worst_v <= high:
        verdict = Text("Adequate all year: never below {volts:,.1f} V.")
        verdict = Text("In the other hours, never below {volts:,.1f} V.") if card.collapsed_h else verdict
    elif critical_below <= card.worst_v <= critical_above:
        verdict = Text("Precarious voltage: it reaches {volts:,.1f} V.")
    else:
        verdict = Text("Critical voltage: it reaches {volts:,.1f} V.")
    yield verdict.format(volts=card.worst_v)
    yield Text("Adequate band: {low:,.0f} to {high:,.0f} V. Worst hour: {hour}.").format(
        low=low, high=high, hour=hour_name(*card.worst)
    )
    yield _where(card)
    if card.drp_pct or card.drc_pct:
        indicators = Text("DRP {drp:.1f} % (limit {drp_limit:g} %), DRC {drc:.1f} % (limit {drc_limit:g} %).")
        limits = {"drp_limit": card.bands.drp_limit_pct, "drc_limit": card.bands.drc_limit_pct}
        yield indicators.format(drp=card.drp_pct, drc=card.drc_pct, **limits)


def _where(card: Card) -> Text:
    sign = -1 if card.is_too_high else 1
    part = max(card.lost_v, key=lambda each: sign * card.lost_v[each])
    volts, where = sign * card.lost_v[part], _WHERE[part].format(name=card.transformer)
    if card.is_too_high and card.head_v - (card.limits_v[1] + card.limits_v[2]) / 2 > volts:
        high_head = Text("The feeder head is itself high: {volts:,.1f} V on this consumer's scale.")
        return high_head.format(volts=card.head_v)
    if card.is_too_high:
        return Text("The largest rise, {volts:,.1f} V, is {where}.").format(volts=volts, where=where)
    return Text("The largest drop, {volts:,.1f} V, is {where}.").format(volts=volts, where=where)
