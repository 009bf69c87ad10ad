"""A scenario's edits and the engine's answer, in the words of the dock. No QGIS."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..language import decimal_mark, say
from ..results.search import short


def money(amount: float | None) -> str:
    return "" if amount is None else say("R$ {amount:,.0f}", amount=amount)


def described(row: Mapping[str, Any], priced: Mapping[str, Any], names: Mapping[str, str]) -> str:
    """`priced` is what the engine says of it, if anything yet. `names` are conductors', by their id."""
    action, value = row.get("action", ""), str(row.get("value", ""))
    is_number = value.replace(".", "", 1).isdecimal() and action not in ("conductor", "new_span")
    said = {"value": value.replace(".", decimal_mark()) if is_number else names.get(value, value)}
    said["name"] = short(row.get("cod_id") or priced.get("cod_id") or "")
    words = {
        "new_span": say("New line, {value}", **said),
        "conductor": say("Reconductor with {value}", **said),
        "phases": say("Move {name} to phases {value}", **said),
        "transformer": say("Transformer {name} to {value} kVA", **said),
        "tap": say("Tap of {name} to {value} pu", **said),
        "open": say("Open {name}", **said),
        "close": say("Close {name}", **said),
        "remove": say("Remove {name}", **said),
        "source_voltage": say("Head voltage to {value} pu", **said),
        "regulator_target": say("Regulator {name} to {value} pu", **said),
        "new_transformer": say("New transformer, {value} kVA", **said),
        "new_regulator": say("New regulator, {value} pu", **said),
        "new_capacitor": say("New capacitor bank, {value} kvar", **said),
        "new_switch": say("New switch"),
        "new_recloser": say("New recloser"),
        "new_fuse": say("New fuse {value}", **said),
        "link": say("Link of {name} to {value}", **said),
        "relay": say("Settings of {name}", **said),
        "remote": say("Remote control of {name}", **said),
        "in_series": say("Regulator {name} into service", **said),
        "new_load": say("New load, {value} kW", **said),
        "new_plant": say("New solar plant, {value} kW", **said),
    }.get(action, " ".join([action, *said.values()]))
    length = [say("{metres:,.0f} m", metres=priced["length_m"])] if priced.get("length_m") else []
    return ", ".join([words, *length, *[say("moved", context="equipment")] * priced.get("is_moved", False)])


def verdict(answer: Mapping[str, Any]) -> str:
    """Harm comes first. One hour misses most poor voltage, so only the year says whose changes."""
    count = {name: len(places) for name, places in answer["consumers"].items()}
    harm = [
        (
            answer["newly_collapsed"],
            say(
                "The LV of transformer {names} cannot carry this: its voltage collapses.",
                names=", ".join(map(short, answer["newly_collapsed"])),
            ),
        ),
        (
            count["cut_off"],
            say(
                "{count:,} consumer loses supply.", "{count:,} consumers lose supply.", count=count["cut_off"]
            ),
        ),
        (
            count["made_poor"] and not answer["hours"],
            say(
                "{count:,} more consumer has poor voltage.",
                "{count:,} more consumers have poor voltage.",
                count=count["made_poor"],
            ),
        ),
        (
            answer["newly_overloaded"],
            say("{count:,} new overload.", "{count:,} new overloads.", count=answer["newly_overloaded"]),
        ),
    ]
    cost = money(sum(each["cost"] or 0 for each in answer["edits"]))
    if answer["hours"]:
        gain = say("It costs about {cost}.", cost=cost)
    elif count["put_right"]:
        gain = say(
            "It puts {count:,} consumer right, for about {cost}.",
            "It puts {count:,} consumers right, for about {cost}.",
            count=count["put_right"],
            cost=cost,
        )
    else:
        gain = say("It costs about {cost}, and puts no consumer's voltage right.", cost=cost)
    return " ".join([*(sentence for happens, sentence in harm if happens), gain])


def figures(answer: Mapping[str, Any]) -> list[tuple[str, ...]]:
    titles = {
        "poor_count": (say("Consumers with poor voltage"), 0),
        "collapsed_count": (say("LV circuits in collapse, with no figures"), 0),
        "overload_count": (say("Overloaded elements"), 0),
        "local_v_min_pu": (say("Lowest voltage where it acts (pu)"), 3),
        "local_loading_pct": (say("Highest loading where it acts (%)"), 0),
        "v_min_pu": (say("Lowest voltage of all (pu)"), 3),
        "v_max_pu": (say("Highest voltage of all (pu)"), 3),
        "loss": (say("Losses (kW)") if answer["hours"] else say("Losses (MWh a year)"), 1),
    }
    return [
        (
            title,
            *(
                "–" if each is None else say("{value:,.{places}f}", value=each, places=places)
                for each in pair
            ),
        )
        for name, (title, places) in titles.items()
        if (pair := answer["figures"][name]) != [None, None]
    ]
