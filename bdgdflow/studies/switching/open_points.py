"""The least-loss open points of one feeder, tried over the year and said in a sentence."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

from analysis.flow import FlowSettings, load_flow
from analysis.switching import Backfeed, Exchange, least_loss_exchanges
from analysis.switching.confirmation import YearFigures, objection
from analysis.voltage_bands import VoltageSettings
from analysis.year import YearSettings, run_year
from bdgd_ingest.transfer import switched
from bdgdflow.base.study import StudyContext
from network.common.errors import FeederError
from network.common.text import Text, joined
from network.feeder import Feeder

_NO_TIE = Text("There is no usable tie, so no open point can be moved.")
_NOT_ASKED = Text("No new open point was sought (switching.max_exchanges).")
_LEAVE = Text("Leave the open points as they are: moving one saves too little, or breaks a limit.")
_REFUTED = Text(
    "Leave the open points as they are. The best change ({change}) was tried over the year, and {why}."
)
_WHY = {
    "small_saving": Text("saves too little"),
    "undervoltage": Text("lowers the MV voltage too far"),
    "overload": Text("overloads an MV line or regulator"),
    "consumer_voltage": Text("puts more consumers beyond the DRP or DRC limit"),
    "collapse": Text("a feeder has no solution at some hour"),
}
_EXCHANGE = Text("close {close} and open {open}")
_PROPOSED = Text("To save {mwh:,.1f} MWh a year, or {pct:.1f} % of the losses of {feeders}: {change}.")


def open_points(context: StudyContext, backfeed: Backfeed) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """What goes in the feeder's row, and the rows of `open_points`."""
    feeder, flow, bands = context.feeder, context.settings(FlowSettings), context.settings(VoltageSettings)
    if not (exchanges := least_loss_exchanges(backfeed)):
        said = _NO_TIE if not backfeed.ties else _LEAVE if backfeed.limits.max_exchanges else _NOT_ASKED
        return {"open_points": said, "open_point_count": 0}, []

    @cache
    def figures(each: Feeder) -> YearFigures:
        year = context.earlier.get("year") if each is feeder else None
        return YearFigures.of(
            each, year or run_year(each, context.settings(YearSettings), flow, bands), bands
        )

    for tried in [exchanges, exchanges[:1]][: len(exchanges)]:
        names = dict.fromkeys([feeder.name, *(each.close.far.feeder for each in tried)])
        today = {name: feeder if name == feeder.name else context.neighbours.feeder(name) for name in names}
        ties = [each.close for each in tried]
        changed = switched(today, ties, [each.open for each in tried], [tie.cod_id for tie in ties])
        try:
            before, after = (list(map(figures, each.values())) for each in (today, changed))
            why: str | None = objection(before, after, len(tried), backfeed.limits)
        except FeederError:
            why = "collapse"
        if why is None:
            before_mwh, after_mwh = (sum(each.loss_mwh for each in years) for years in (before, after))
            before_kw, after_kw = (
                sum(load_flow(f, flow).loss_kw for f in each.values()) for each in (today, changed)
            )
            mwh = before_mwh - after_mwh
            said = _PROPOSED.format(
                mwh=mwh, pct=100 * mwh / before_mwh, feeders=", ".join(names), change=_change(tried)
            )
            return {
                "open_points": said,
                "open_point_count": len(tried),
                "open_point_loss_before_mwh": before_mwh,
                "open_point_loss_after_mwh": after_mwh,
                "open_point_loss_before_kw": before_kw,
                "open_point_loss_after_kw": after_kw,
            }, _steps(feeder, tried)
    return {
        "open_points": _REFUTED.format(change=_change(tried), why=_WHY[str(why)]),
        "open_point_count": 0,
    }, []


def _change(exchanges: Sequence[Exchange]) -> Text:
    return joined(
        *(_EXCHANGE.format(close=each.close.cod_id, open=each.open) for each in exchanges), separator="; "
    )


def _steps(feeder: Feeder, exchanges: Sequence[Exchange]) -> list[dict[str, Any]]:
    return [
        {"step": step, "other_feeder": each.close.far.feeder, "saving_kw": each.saving_kw} | operation
        for step, each in enumerate(exchanges, start=1)
        for operation in (
            {"action": "close", "cod_id": each.close.cod_id, "node": feeder.node(each.close.near.bus)},
            {"action": "open", "cod_id": each.open, "node": each.node},
        )
    ]
