"""The study as it goes to the applicant: the verdict, the ways out, the figures, and what they rest on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from bdgdflow.base.study import known_rows
from bdgdflow.output.labels import DAY_TYPES, stored_hour_name
from bdgdflow.report.blocks import Block, Cell, KeyFigures, Note, Verdict
from bdgdflow.report.composer import Composer
from bdgdflow.report.map import network_map
from bdgdflow.report.overview import settings_chapter
from bdgdflow.studies.connection.charts import worst_day
from bdgdflow.studies.connection.columns import COLUMNS
from bdgdflow.studies.connection.wording import element_said
from bdgdflow.studies.hosting.gathering import SIGNED_NOWHERE
from bdgdflow.studies.hosting.placing import LV_MOST_KW
from network.common.findings import short_id
from network.common.text import Text

_FAST_TRACK_KW, _MICRO_KW = 7.5, 75.0  # REN 1000/2021, art. 73-A; Law 14.300
_FREE_KW = 50.0
_DECIMALS = {"own_voltage": 3, "voltage": 3, "fault": 0}
_MOST_WORKS = 15


def blocks(page: Composer) -> list[Block]:
    requests = pd.DataFrame(page.result.layer("requests")).sort_values("turn")
    feeders = {row["feeder"]: replace(page, row=row) for row in known_rows(page.result.feeders)}
    said: list[Block] = []
    if SIGNED_NOWHERE.code in page.result.layer("findings", columns=["code"])["code"].tolist():
        # The finding names other applicants.
        said.append(
            page.note(
                "Some signed connections were not found, and are left out. The findings list them.", "warning"
            )
        )
    if len(requests) > 1:
        columns = "turn request filed kind kw feeder verdict limit largest_kw"
        said += page.table(page.say("Requests, in order of filing"), "requests", requests, columns)
        said.append(
            page.note("Each request meets the earlier ones of its kind as built, with the power that fits.")
        )
        said.append(
            page.note(
                "This report names every request of the table. Do not send it to an applicant.", "warning"
            )
        )
    for request in known_rows(requests):
        said += _request(feeders[request["feeder"]], request)
    for each in feeders.values():
        # The applicant is not to read of the network's problems, which name other consumers.
        said += [*network_map(each, view_alone=True), *_grounds(each)]
    said += [
        block
        for section in settings_chapter(page).sections
        for block in section.blocks[:-1]
        if not isinstance(block, Note)
    ]
    return [
        *said,
        page.note(
            "Method: unbalanced three-phase load flows of the feeder, MV and LV, through a year of 12 months "
            "and 3 types of day, hour by hour, without the connection and with it. The network and the "
            "energies are those of the BDGD, not measurements. This is a technical study. It is not a legal "
            "opinion, nor the distributor's quote."
        ),
    ]


def _request(page: Composer, request: dict[str, Any]) -> Iterator[Block]:
    def rows(layer: str) -> pd.DataFrame:
        found = page.rows(layer)
        return found[found["request"] == request["request"]]

    fails = request["verdict"] == "fails"
    lines = request.get("reasons", "").splitlines()
    reasons = [Note(line, "bad" if fails else "warning") for line in lines]
    devices = rows("request_devices")
    if not reasons:
        reasons.append(page.note("It causes no violation at any hour of the year that was studied.", "good"))
    if len(upset := devices[devices["outcome"].isin(["overloaded", "backfed"])]):
        reasons.append(
            page.note(
                "The distributor must review these fuse links: {ids}.",
                "warning",
                ids=", ".join(upset["cod_id"]),
            )
        )
    if request["level"] == "LV" and request["kw"] > LV_MOST_KW:
        reasons.append(
            page.note("Above {kw:g} kW a connection is normally made on MV.", "warning", kw=LV_MOST_KW)
        )
    if "protocol" in request:
        yield KeyFigures([(page.say("Protocol"), request["protocol"])])
    yield Verdict(Note(request["message"], "bad" if fails else "good"), reasons)
    known = [
        page.column("requests", name)
        for name in ("kw", "largest_kw", "no_reversal_kw", "earlier_kw", "works_cost", "applicant_share")
        if name in request
    ]
    figures = KeyFigures([(page.say(each.alias), page.cell(each, request[each.name]).text) for each in known])
    yield from page.chart(partial(worst_day, request=request), figures)
    where = pd.DataFrame([request | {"pac": short_id(request["pac"])}])
    yield from page.table(
        page.say("Point of connection"),
        "requests",
        where,
        "feeder transformer pac level phases latitude longitude distance_m",
    )

    is_reversal = "reverse" in request.get("limits", "")
    caption = page.say("Options (REN 1000/2021, art. 73)") if is_reversal else page.say("Options")
    yield from page.table(caption, "request_options", rows("request_options"), "option outcome message")
    if is_reversal:
        yield page.note(
            "Options may be combined. This study prices the works alone, and the distributor compares the "
            "costs. Caps are at the applicant's expense."
        )
    yield from _caps(page, rows("request_hours"))
    yield from _exemptions(page, request) if is_reversal else ()
    if "works_cost" in request:
        yield from _plan(page, request, rows("request_plan"))
    else:
        yield from _works(page, rows("request_works"))
    yield from _checks(page, rows("request_checks"))
    shown = devices
    if request["kind"] == "load":
        shown = shown.drop(columns=["backfeed_before_a", "backfeed_after_a"])
    yield from page.table(
        page.say("Protective devices on the way"),
        "request_devices",
        shown,
        "cod_id kind fuse_link before_a after_a backfeed_before_a backfeed_after_a outcome",
    )


def _caps(page: Composer, hours: pd.DataFrame) -> list[Block]:
    caps = (
        hours.dropna(subset="cap_kw")
        .pivot_table("cap_kw", "day_type", "hour", "min")
        .reindex(list(DAY_TYPES))
    )
    if caps.empty:
        return []
    names = {hour: f"at_{hour}" for hour in caps}
    table = caps.rename(columns=names).assign(day_type=[page.say(name) for name in DAY_TYPES.values()])
    headings = {name: Text.verbatim(f"{hour:.0f} h") for hour, name in names.items()}
    caption = page.say("Caps by hour, in kW, for every month. A dash or an absent hour has no cap")
    return page.table(caption, "request_hours", table, " ".join(["day_type", *headings]), headings=headings)


def _exemptions(page: Composer, request: dict[str, Any]) -> list[Block]:
    def by_power(most_kw: float) -> str:
        if request["kw"] <= most_kw:
            return page.say("The power qualifies. The distributor must confirm the rest.")
        return page.say("Not with this power: the most is {kw:g} kW.", kw=most_kw)

    cases = [
        (
            page.say("The plant injects nothing into the network."),
            page.say("The distributor must confirm it."),
        ),
        (
            page.say(
                "Microgeneration with the right to a free connection, sized to the consumer's daytime use."
            ),
            by_power(_MICRO_KW),
        ),
        (
            page.say("Local self-consumption, giving up the transfer of credits to other units."),
            by_power(_FAST_TRACK_KW),
        ),
    ]
    if request.get("transformer_consumers", 2) <= 1:
        own = page.say(
            "A transformer that serves this unit alone is not tested, but only the level above it (art. 73, "
            "§ 6)."
        )
        cases.append((own, page.say("The distributor must confirm it.")))
    return page.table(
        page.say("Exemptions from the test of reverse flow (art. 73-A)"),
        "requests",
        pd.DataFrame(cases, columns=["condition", "here"]),
        "condition here",
        headings={"condition": Text("Condition"), "here": Text("For this request")},
    )


def _plan(page: Composer, request: dict[str, Any], works: pd.DataFrame) -> Iterator[Block]:
    caption = page.say("Works of least global cost (REN 1000/2021, art. 79)")
    yield from page.table(caption, "request_plan", works, "message cost", headings={"message": Text("Work")})
    if "applicant_share" in request:
        yield page.note(
            "The applicant's share (arts. 108 and 109) is R$ {works_cost:,.0f} × {kw:,g} kW asked for / "
            "{available_kw:,.1f} kW that then fit, less {kw:,g} kW × K of R$ {k:,.2f}, and never "
            "less than zero: R$ {applicant_share:,.0f}.",
            k=page.result.settings["prices.k_per_kw"],
            **request,
        )
    if request["kind"] == "load" and request["level"] == "LV" and request["kw"] <= _FREE_KW:
        yield page.note(
            "Up to {kw:g} kW, a connection on LV may be free (arts. 104 and 105). The distributor "
            "must confirm it.",
            kw=_FREE_KW,
        )


def _works(page: Composer, works: pd.DataFrame) -> Iterator[Block]:
    """Spans in a row with one conductor are one work."""
    if works.empty:
        return
    keys = works[["place", "level", "reason", "rating_a"]].astype(str)
    run = (
        keys.ne(keys.shift()).any(axis=1) | works["place"].ne("line") | works["reason"].eq("voltage")
    ).cumsum()
    grouped = works.groupby(run).agg(
        dict.fromkeys(("place", "level", "reason"), "first")
        | dict.fromkeys(works.filter(regex="_(pct|a|kva)$"), "max")
    )
    grouped["length_m"] = works["length_m"].groupby(run).sum(min_count=1)
    grouped["cod_id"] = [
        short_id(ids.iloc[0])
        if len(ids) == 1
        else page.say(
            "{count} spans, from {first} to {last}", count=len(ids), first=ids.iloc[-1], last=ids.iloc[0]
        )
        for _, ids in works["cod_id"].groupby(run)
    ]
    columns = " ".join(each.name for each in COLUMNS["request_works"])
    yield from page.table(page.say("What to reinforce"), "request_works", grouped, columns, most=_MOST_WORKS)
    if (works["reason"] == "voltage").any():
        yield page.note(
            "What is listed for the voltage moves it most on the way to the consumer affected, and is where "
            "to begin. Study the design again once it is chosen."
        )


def _checks(page: Composer, checks: pd.DataFrame) -> list[Block]:
    def shown(name: str) -> list[Cell]:
        declared = page.column("request_checks", name)
        return [
            page.cell(replace(declared, decimals=_DECIMALS.get(row["quantity"], 1)), row[name])
            for row in records
        ]

    records = checks.to_dict("records")
    table = checks.assign(
        place=[
            page.say(element_said(row["place"], row["element"], row["quantity"] == "voltage"))
            for row in records
        ],
        at=[page.say(stored_hour_name(row["at"])) if isinstance(row["at"], str) else None for row in records],
        **{name: shown(name) for name in ("before", "after", "bound")},
    )
    caption = page.say("Before and after, each at its worst hour")
    return page.table(caption, "request_checks", table, "quantity place at before after bound outcome")


def _grounds(page: Composer) -> Iterator[Block]:
    if page.row["error_count"]:
        yield page.note(
            Text(
                "The BDGD has {count:,} error on feeder {feeder}, which may affect this study. The findings "
                "list it.",
                "The BDGD has {count:,} errors on feeder {feeder}, which may affect this study. The findings "
                "list them.",
            ).format(count=int(page.row["error_count"]), feeder=page.feeder),
            "warning",
        )
    caption = page.say("Assumptions for feeder {feeder} (REN 1000/2021, art. 78)", feeder=page.feeder)
    yield from page.table(
        caption, "assumptions", page.rows("assumptions"), "message", headings={"message": Text("Assumption")}
    )
