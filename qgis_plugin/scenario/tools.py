"""What the user can draw: the clicks that each tool asks for, and the edits that they make."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from qgis.core import QgsGeometry, QgsPointXY

from ..errors import Failure
from ..language import say
from ..results.stored import StoredResult
from .layer import COLUMNS, Drawn
from .snapping import Network, Spot, Target

_SAME_POLE_M = 5  # as far as the engine snaps


class Choice(NamedTuple):
    """What the form holds."""

    value: str | None
    load_kw: str | None  # at the end of a new span
    mv_conductor: str  # for the span to the transformer of a split


@dataclass(frozen=True)
class Tool:
    title: str
    clicks: Sequence[tuple[Target, str]]  # each with what to tell the user
    make: Callable[[Sequence[Spot], Choice, Network], list[Drawn]]
    offers: str | None = None  # a key of the engine's offer, or else a unit
    usual: str = ""

    @property
    def is_line(self) -> bool:
        """It takes any number of clicks."""
        return self.clicks[-1][0].or_anywhere


def tools() -> dict[str, Tool]:
    pole = {"MV": say("Click an MV pole."), "LV": say("Click an LV pole.")}
    at_pole = {level: [(Target("pole", level), hint)] for level, hint in pole.items()}
    on_span = [(Target("span", "MV"), say("Click the MV span. It goes at the end nearer the source."))]
    on_unit = [(Target("transformer"), say("Click the transformer."))]
    onward = say("Click each bend, and double-click the end.")
    other_end = say("Click the pole at the other end of the stretch.")

    def span(title: str, level: str, usual: str) -> Tool:
        return Tool(
            title,
            [*at_pole[level], (Target("pole", level, True), onward)],
            partial(_span, level),
            level,
            usual,
        )

    def path(title: str, level: str, usual: str) -> Tool:
        return Tool(title, [*at_pole[level], (Target("pole", level), other_end)], _reconductor, level, usual)

    def at_bus(title: str, action: str, level: str, offers: str, usual: str) -> Tool:
        return Tool(title, at_pole[level], partial(_at_bus, action, level), offers, usual)

    splitting = [
        (Target("span", "LV"), say("Click the LV span to open.")),
        (Target("pole", "LV"), say("Click the pole for the new transformer, beyond that span.")),
        (Target("pole", "MV"), say("Click the MV pole that will feed it. It may be the same one.")),
    ]
    return {
        "mv_span": span(say("New MV line"), "MV", "1/0 CAA"),
        "lv_span": span(say("New LV line"), "LV", "70 mm² multiplex"),
        "mv_conductor": path(say("Reconductor MV"), "MV", "4/0 CAA"),
        "lv_conductor": path(say("Reconductor LV"), "LV", "120 mm² multiplex"),
        "split": Tool(say("Split an LV circuit"), splitting, _split, "kva", "45"),
        "transformer": Tool(say("Replace a transformer"), on_unit, partial(_on, "transformer"), "kva", "75"),
        "tap": Tool(say("Change a tap"), on_unit, partial(_on, "tap"), "tap", "1.045"),
        "new_transformer": at_bus(say("New transformer"), "new_transformer", "MV", "kva", "45"),
        "new_regulator": Tool(say("New regulator"), on_span, partial(_on, "new_regulator"), "pu", "1.03"),
        "new_capacitor": at_bus(say("New capacitor bank"), "new_capacitor", "MV", "kvar", "300"),
        "new_switch": Tool(say("New switch"), on_span, partial(_on, "new_switch")),
        "new_recloser": Tool(say("New recloser"), on_span, partial(_on, "new_recloser")),
        "throw": Tool(say("Open or close a switch"), [(Target("switch"), say("Click the switch."))], _throw),
        "lv_load": at_bus(say("New load on LV"), "new_load", "LV", "kW", "10"),
        "mv_load": at_bus(say("New load on MV"), "new_load", "MV", "kW", "300"),
        "lv_plant": at_bus(say("New solar plant on LV"), "new_plant", "LV", "kW", "10"),
        "mv_plant": at_bus(say("New solar plant on MV"), "new_plant", "MV", "kW", "500"),
    }


def _edit(action: str, spot: Spot, **cells: Any) -> dict[str, Any]:
    return {
        name: value for name, value in {"action": action, "feeder": spot.feeder, **cells}.items() if value
    }


def _span(level: str, spots: Sequence[Spot], choice: Choice, _: Network) -> list[Drawn]:
    first, last = spots[0], spots[-1]
    if last.feeder not in (None, first.feeder):
        raise Failure(
            say("A new line cannot join two feeders. End it on the same feeder, or off the network.")
        )
    cells = _edit("new_span", first, value=choice.value, layer=level, pac=first.pac, pac_2=last.pac)
    load = _edit("new_load", first, value=choice.load_kw, layer=level, pac=last.pac)
    return [Drawn(cells, [each.point for each in spots]), *[Drawn(load, [last.point])] * bool(choice.load_kw)]


def _reconductor(spots: Sequence[Spot], choice: Choice, network: Network) -> list[Drawn]:
    first, last = spots
    route = network.path(first.feeder, first.pac, last.pac) if first.feeder == last.feeder else []
    if len(route) < 2:
        raise Failure(say("Click two different poles of one existing circuit."))
    level = first.cells["level"]
    return [
        Drawn(
            _edit("conductor", first, value=choice.value, layer=level, pac=first.pac, pac_2=last.pac), route
        )
    ]


def _split(spots: Sequence[Spot], choice: Choice, network: Network) -> list[Drawn]:
    span, low, high = spots
    if len({each.feeder for each in spots}) > 1:
        raise Failure(say("The span and both poles must be of one feeder."))
    edits = _on("open", [span], choice._replace(value=None), network)
    unit = _edit("new_transformer", low, value=choice.value, pac_2=low.pac)
    if network.metres(high.point, low.point) <= _SAME_POLE_M:
        return [*edits, Drawn({**unit, **_edit("new_transformer", low, pac=high.pac)}, [low.point])]
    supply = _edit("new_span", high, value=choice.mv_conductor, layer="MV", pac=high.pac)
    return [*edits, Drawn(supply, [high.point, low.point]), Drawn(unit, [low.point])]


def _on(action: str, spots: Sequence[Spot], choice: Choice, _: Network) -> list[Drawn]:
    (spot,) = spots
    named = {name: spot.cells.get(name) for name in ("cod_id", "layer")}
    return [Drawn(_edit(action, spot, value=choice.value, **named), [spot.point])]


def _throw(spots: Sequence[Spot], choice: Choice, network: Network) -> list[Drawn]:
    return _on("open" if spots[0].cells.get("closed") else "close", spots, choice, network)


def _at_bus(action: str, level: str, spots: Sequence[Spot], choice: Choice, _: Network) -> list[Drawn]:
    (spot,) = spots
    pac = None if action == "new_transformer" else spot.pac  # the engine finds both its buses by the place
    return [Drawn(_edit(action, spot, value=choice.value, layer=level, pac=pac), [spot.point])]


def edits_of(stored: StoredResult, works: Sequence[str], network: Network) -> list[Drawn]:
    """Those that a result was given, and those of these works of it. Their years become steps."""
    every = stored.rows("SELECT * FROM edits ORDER BY year, step, fid") if "edits" in stored.columns else []
    rows = [dict(row) for row in every if (row["work"] in works if row["advised"] else row["applied"])]
    steps = sorted({(row["year"] or 0, row["step"] or 0) for row in rows})
    edits = []
    for row in rows:
        cells = {name: row[name] for name in COLUMNS if row.get(name) is not None}
        cells["step"] = steps.index((row["year"] or 0, row["step"] or 0))
        edits.append(Drawn(cells, _route(row, network) or network.places("edits", [row["fid"]])))
    return edits


def _route(row: dict[str, Any], network: Network) -> list[QgsPointXY]:
    feeder = row["feeder"]
    if row["action"] == "conductor":
        by_id = row["cod_id"] and network.span(feeder, row["cod_id"], row["layer"])
        return by_id or network.path(feeder, row["pac"], row["pac_2"])
    if row["action"] != "new_span":
        return []
    drawn = [QgsPointXY(each) for each in QgsGeometry.fromWkt(row.get("drawing") or "").vertices()]
    return (
        drawn
        if drawn[1:]
        else [*network.bus(feeder, row["pac"]), *(drawn or network.bus(feeder, row["pac_2"]))]
    )
