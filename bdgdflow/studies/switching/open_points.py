"""A feeder's proposal of open points, as a sentence and as rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from analysis.flow import FlowSettings
from analysis.switching import Backfeed, Exchange
from analysis.switching.proposal import propose
from analysis.voltage_bands import VoltageSettings
from analysis.year import YearSettings
from bdgdflow.base.study import StudyContext
from network.common.text import Text, joined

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
    proposal = propose(backfeed, *map(context.settings, (FlowSettings, YearSettings, VoltageSettings)))
    change = _change(proposal.exchanges)
    if not proposal.is_advised:
        said = _NO_TIE if not backfeed.ties else _LEAVE if backfeed.limits.max_exchanges else _NOT_ASKED
        if proposal.objection:
            said = _REFUTED.format(change=change, why=_WHY[proposal.objection])
        return {"open_points": said, "open_point_count": 0}, []
    mwh, feeders = proposal.saving_mwh, ", ".join(proposal.feeders)
    return {
        "open_points": _PROPOSED.format(
            mwh=mwh, pct=100 * mwh / proposal.loss_mwh[0], feeders=feeders, change=change
        ),
        "open_point_count": len(proposal.exchanges),
        "open_point_loss_before_mwh": proposal.loss_mwh[0],
        "open_point_loss_after_mwh": proposal.loss_mwh[1],
        "open_point_loss_before_kw": proposal.peak_loss_kw[0],
        "open_point_loss_after_kw": proposal.peak_loss_kw[1],
    }, _steps(proposal.exchanges)


def _change(exchanges: Sequence[Exchange]) -> Text:
    return joined(*(_EXCHANGE.format(close=each.close, open=each.open) for each in exchanges), separator="; ")


def _steps(exchanges: Sequence[Exchange]) -> list[dict[str, Any]]:
    return [
        {"step": step, "other_feeder": each.other_feeder, "saving_kw": each.saving_kw} | operation
        for step, each in enumerate(exchanges, start=1)
        for operation in (
            {"action": "close", "cod_id": each.close, "node": each.close_node},
            {"action": "open", "cod_id": each.open, "node": each.open_node},
        )
    ]
