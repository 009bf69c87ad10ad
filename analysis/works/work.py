"""A work: edits, what they cost, and why they are advised."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, Literal

from network.common.text import Text, joined

if TYPE_CHECKING:
    from network.edits import Edit

# limit: a rating or a rule of safety requires it. pays: it is worth its cost. check: a person must decide.
Need = Literal["limit", "pays", "check"]
# The classes of the yearly plan that distributors file with ANEEL: for more load, for quality, for wear.
PddClass = Literal["expansion", "improvement", "renewal"]


class Stage(IntEnum):
    """The engineering order. Each stage advises on the network that the earlier ones leave."""

    OPEN_POINTS = 1
    TRANSFORMERS = 2
    CAPACITORS = 3
    WORKS = 4  # the last to change the load flow, so that what it claims holds for the whole list
    CONTINUITY = 5
    PROTECTION = 6


KINDS = {
    "open_point": Text("move an open point"),
    "transformer": Text("replace a transformer"),
    "transformer_swap": Text("swap two transformers"),
    "phase_moves": Text("move phases"),
    "circuit_split": Text("split the circuit"),
    "review": Text("review"),
    "protection_review": Text("review the protection"),
    "notice": Text("tell the owner"),
    "capacitor": Text("new capacitor bank"),
    "head_voltage": Text("set the head voltage"),
    "regulator_target": Text("set a regulator"),
    "regulator": Text("new regulator"),
    "regulator_move": Text("move a regulator"),
    "regulator_in_series": Text("put a regulator in service"),
    "tap": Text("change a tap"),
    "conductor": Text("change the conductor"),
    "new_span": Text("new line"),
    "added_phases": Text("add phases"),
    "recloser": Text("new recloser"),
    "fuse": Text("new fuse"),
    "switch": Text("switch in place of a fuse"),
    "remote_control": Text("remote control"),
    "link": Text("change a fuse link"),
    "relay_setting": Text("set a relay or recloser"),
}
OF_A_CIRCUIT = ("transformer", "transformer_swap", "phase_moves", "circuit_split", "tap")

_AND = Text("{what} and {last}")
_LARGE_GAIN = 100_000  # R$. It only spreads priorities over their range, and changes no order
_PRICED = Text("{what}, for about R$ {cost:,.0f}: {reason}.")
_UNPRICED = Text("{what}: {reason}.")


@dataclass(frozen=True, kw_only=True)
class Work:
    kind: str  # of KINDS
    what: Text  # what to do and where, as an order with no full stop
    also: tuple[Text, ...] = ()  # further orders, with no capital
    reason: Text  # a clause, with no capital and no full stop
    edits: tuple[Edit, ...] = ()  # none where the model has nothing to change, as for a review
    cost: float = math.nan
    need: Need = "limit"
    urgency: float = 0.0  # orders works of one need. About 1 where the cause becomes grave
    present_benefit: float = math.nan  # `Prices.present_value` of what it saves a year
    pdd_class: PddClass = "improvement"
    cod_id: str | None = None
    pac: str | None = None  # its place on the map
    # The id of an earlier work that this one completes, as a link does a new transformer. Its edits and its
    # cost are added to that one's, and its `what`, with no capital, joins that one's `also`.
    part_of: str | None = None
    id: str = ""  # given when it joins a Plan, if it has none
    year: int | None = None  # counted from the filed one. A Plan gives the year studied to one that has none
    requires: tuple[str, ...] = ()  # the ids of works that must be built no later
    cures: int = 0  # violations that it ends, once those are built. Each counts for one work alone
    relief_year: float = 0.0  # R$ a year of compensation for voltage that this avoids
    level: str | None = None  # MV or LV, where it is known
    settles: tuple[str, ...] = ()  # the ids of earlier works without edits, which this one makes needless
    beat: Text | None = None  # a further sentence, as on the next best option

    @property
    def order(self) -> Text:
        """All that is to be done, with no full stop."""
        what = joined(self.what, *self.also[:-1], separator=", ")
        return _AND.format(what=what, last=self.also[-1]) if self.also else what

    @property
    def message(self) -> Text:
        said = _UNPRICED if math.isnan(self.cost) else _PRICED
        said = said.format(what=self.order, cost=self.cost, reason=self.reason)
        return joined(said, self.beat) if self.beat else said

    @property
    def priority(self) -> float:
        """From 2 to 3 where a limit requires it, 1 to 2 where it pays (by its net benefit), else 0 to 1."""
        weight = max(self.urgency, 0.0)
        if self.need == "pays" and self.present_benefit > 0:
            weight = max(self.present_benefit - self.cost, 0.0) / _LARGE_GAIN
        return round(("check", "pays", "limit").index(self.need) + weight / (1 + weight), 8)
