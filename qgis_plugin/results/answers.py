"""The verdict of a connection or of a switching, in the sentences that the dock shows."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from pathlib import Path

from ..language import say
from .stored import CLOSE, OPEN, StoredResult, switching_sentences

_MOST_LISTED = 4
# The first line of a comparison has said these.
_OF_LOST_SUPPLY = ("feeder_partial", "behind_open_switch", "switched_off")


@dataclass(frozen=True)
class Answer:
    verdict: str
    paragraphs: list[str]

    @property
    def remarks(self) -> str:
        return "\n\n".join(filter(None, self.paragraphs))


def connection_answer(stored: StoredResult) -> Answer:
    verdict, *rest = re.split(r"(?<=\.)\s+", stored.headline.strip(), maxsplit=1)
    requests = stored.rows("SELECT * FROM requests")
    if len(requests) != 1:  # a table of requests, whose report tells of each
        return Answer(verdict, rest)
    request = requests[0]
    if request["level"] == "LV":
        where = say("Studied on the LV of transformer {transformer}, phases {phases}.", **request)
    else:
        where = say("Studied on the MV of feeder {feeder}, phases {phases}.", **request)
    studied = [*switching_sentences(stored.recipe.settings), where]
    if (request["distance_m"] or 0) >= 10:
        studied.append(say("That bus is {distance_m:,.0f} m from the point given.", **request))
    if request["kind"] == "load":
        factor = json.loads(stored.settings["load.power_factor"])
        in_kva = {"kw": request["kw"], "kva": request["kw"] / factor, "factor": factor}
        studied.append(say("{kw:,.1f} kW is {kva:,.1f} kVA at a power factor of {factor:g}.", **in_kva))
    working = stored.rows("SELECT message FROM request_options WHERE outcome = 'works'")
    fuses = stored.rows(
        "SELECT * FROM request_devices WHERE outcome LIKE 'overloaded%' AND after_a > before_a ORDER BY "
        "outcome LIMIT ?",
        (_MOST_LISTED,),
    )
    of_fuses = [
        say(
            "Fuse {cod_id} ({fuse_link}) would carry {after_a:,.1f} A, against {before_a:,.1f} A today.",
            **fuse,
        )
        for fuse in fuses
    ]
    return Answer(
        " ".join([verdict, *rest]),
        [
            " ".join(studied),
            _listed(say("Bear in mind:"), [*(request["reasons"] or "").splitlines(), *of_fuses]),
            _listed(say("What would make it fit:"), [row["message"] for row in working]),
            _listed(say("What to reinforce") + ":", _works(stored)),  # which cures no reverse flow
        ],
    )


def _works(stored: StoredResult) -> list[str]:
    if planned := stored.rows("SELECT message FROM request_plan"):
        return [f"{row['message']}." for row in planned]
    ((count, length_m),) = stored.rows(
        "SELECT count(*), total(length_m) FROM request_works WHERE place = 'line'"
    )
    lines = say(
        "{count:,} line section ({length_m:,.0f} m), in orange on the map.",
        "{count:,} line sections ({length_m:,.0f} m), in orange on the map.",
        count=count,
        length_m=length_m,
    )
    units = stored.rows("SELECT * FROM request_works WHERE place = 'transformer' AND needed_kva")
    larger = [
        say("Transformer {cod_id} ({rating_kva:g} kVA) would need {needed_kva:g} kVA.", **unit)
        for unit in units
    ]
    return [*[lines] * bool(count), *larger]


def after_path(comparison: StoredResult) -> Path:
    """Beside the comparison: the path that it records is that of a draft."""
    return comparison.path.with_name(Path(comparison.facts.get("after") or "-").name)


def switching_answer(comparison: StoredResult) -> Answer:
    """A danger, or a closing that was refused, is part of the verdict."""
    first, *rest = comparison.headline.splitlines() or [""]
    after = StoredResult(after_path(comparison)) if after_path(comparison).is_file() else None
    settings = after.recipe.settings if after else {}
    dangers = {row["danger"] for row in comparison.feeders}
    is_supply_lost = any(
        row["supply_lost_count"] or row["transformer_lost_count"] for row in comparison.feeders
    )
    verdict = [first, *(line for line in rest if line in dangers), *_unlike_cases(comparison)]
    rest = [line for line in rest if line not in verdict]
    if switching_sentences(settings) and not settings.get(CLOSE) and not is_supply_lost:
        rest.insert(
            0, say("Nothing was closed: either no consumer is beyond, or the BDGD has another closed path.")
        )
    new = [
        row["message"]
        for row in comparison.rows(
            "SELECT kind, message FROM problems WHERE severity != 'info' ORDER BY rank"
        )
        if row["kind"] not in _OF_LOST_SUPPLY and not any(said in row["message"] for said in verdict + rest)
    ]
    new = list(dict.fromkeys(new))
    more = [say("The Problems tab has the others.")] * (len(new) > _MOST_LISTED)
    return Answer(
        "\n".join(verdict),
        ["\n".join([*switching_sentences(settings), *rest]), _listed("", new[:_MOST_LISTED] + more)],
    )


def _unlike_cases(comparison: StoredResult) -> list[str]:
    """Else some years of growth would pass for the effect of a work."""
    changes = (comparison.facts.get("settings_changed") or "").split("; ")
    changes = [each for each in changes if each and not each.startswith((OPEN, CLOSE))]
    years = next((re.findall(r"\d+", each) for each in changes if each.startswith("growth.years:")), None)
    others = [each for each in changes if not each.startswith("growth.years:")]
    said = []
    if years:
        sentence = say(
            "Mind: before has the load of year {before}, and after has that of year {after}.",
            before=years[0],
            after=years[-1],
        )
        said.append(sentence)
    if others:
        listed = "; ".join(others[:_MOST_LISTED] + ["…"] * (len(others) > _MOST_LISTED))
        said.append(say("Settings that differ: {changes}.", changes=listed))
    return said


def _listed(heading: str, items: list[str]) -> str:
    return "\n".join([heading, *(f"• {item}" for item in items)]).strip() if items else ""
