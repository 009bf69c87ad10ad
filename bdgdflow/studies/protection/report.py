"""The protection section: the work list, a settings sheet for each relay, what is left, and charts."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from bdgdflow.base.study import known_rows
from bdgdflow.report.blocks import Block, Cell, Heading, Table
from bdgdflow.report.composer import FEW_ROWS, Composer, worst_first
from bdgdflow.studies.protection.charts import time_current_chart
from bdgdflow.studies.protection.problems import summary
from bdgdflow.studies.protection.stored_curves import curve_name
from network.common.text import Text, joined

_MOST_RELAYS, _MOST_ROWS, _TOP_ROWS = 60, 10, 3
_RELAYS, _FUSES = ["breaker", "recloser", "sectionaliser"], ["fuse", "reclosing_fuse"]
_VERDICTS = ("out_of_range", "miscoordinated", "not_assessed", "coordinated")
_HEADINGS = {
    "device": Text("Device"),
    "load_a": Text("Peak (A)"),
    "consumers": Text("Consumers"),
    "fault_min_a": Text("Lowest fault (A)"),
    "fault_max_a": Text("Highest fault (A)"),
    "installed_link": Text("Installed link"),
    "recommended_link": Text("Proposed link"),
    "verdict": Text("Verdict today"),
    "reason": Text("Reason"),
    "recommended_verdict": Text("Verdict as proposed"),
    "recommended_action": Text("Action"),
    "spared_interruptions": Text("Interruptions spared a year"),
}
_CHANGE = "device consumers installed_setting recommended_setting spared_interruptions reason"
_REFIT = "device installed_setting recommended_setting reason"
_BASES = {
    "recommended": Text(
        "Both figures take the recommended relay settings, as the installed ones are unknown."
    ),
    "installed": Text("Both figures take the relay settings that you gave."),
    "mixed": Text(
        "Both figures take the relay settings that you gave, and the recommended ones for the rest."
    ),
}


def blocks(page: Composer) -> list[Block]:
    tree = page.rows("protection_tree")
    if "recommended_kind" in tree:  # the sheets are for the network that the works leave
        planned = {name: tree[f"recommended_{name}"] for name in ("kind", "backup", "load_a")}
        tree = tree.assign(**planned).dropna(subset="kind") if planned["kind"].notna().any() else tree
    relays, fuses = tree[tree["kind"].isin(_RELAYS)], tree[tree["kind"].isin(_FUSES)]
    is_optimised = page.row.get("protection_method") == "optimised"
    has_work = is_optimised and "protection_work" in page.result.layers
    work = page.rows("protection_work").sort_values("rank") if has_work else pd.DataFrame({"category": []})
    table = partial(page.table, headings=_HEADINGS)

    def listed(category: str, caption: str, columns: str, most: int) -> list[Block]:
        return table(caption, "protection_work", work[work["category"] == category], columns, most=most)

    unchanged = "device consumers installed_setting reason"
    sheets = {row["device"]: _sheet(page, row) for row in known_rows(relays.head(_MOST_RELAYS))}
    if charted := _charted(relays, fuses):
        relay, device = charted
        sheets[relay] = page.chart(partial(time_current_chart, device=device), *sheets.get(relay, []))
    return [
        *map(page.note, summary(pd.DataFrame([page.row]))),
        *listed("safety", page.say("Changes for safety, most consumers first"), _CHANGE, _MOST_ROWS),
        *listed("gain", page.say("Changes that spare interruptions, best first"), _CHANGE, FEW_ROWS),
        *listed("refit", page.say("Links for the new transformers"), _REFIT, FEW_ROWS),
        *([] if is_optimised else _by_rules(page, tree)),
        *listed("review", page.say("To review: no link or setting keeps every limit"), unchanged, FEW_ROWS),
        *([page.note(joined(*compared))] if (compared := list(_comparisons(page.row))) else []),
        *(block for sheet in sheets.values() for block in sheet),
        *listed("remark", page.say("Remarks on consumers' own equipment"), "device reason", _TOP_ROWS),
        *table(
            page.say("Links proposed for fuses whose link is unknown"),
            "protection_tree",
            fuses[fuses["recommended_action"] == "fit_link"].sort_values("consumers", ascending=False),
            "device backup consumers load_a fault_min_a fault_max_a recommended_link",
            most=FEW_ROWS,
        ),
        *page.table(
            page.say("Where a new fuse would help most"),
            "fuse_places",
            page.rows("fuse_places").sort_values("rank"),
            "pac toward_pac link length_km consumers spared_consumer_km",
            most=_TOP_ROWS,
        ),
    ]


def _comparisons(row: Any) -> Iterator[Text]:
    if "selective_pct" in row:
        text = Text(
            "Faults cleared selectively: {selective_pct:.1f} % as installed, {recommended_selective_pct:.1f} "
            "% as recommended."
        )
        yield joined(text.format(**row), _BASES[row["relay_basis"]])
    if "recommended_excess_interruptions" not in row:
        return
    excess, said = row["recommended_excess_interruptions"], []
    is_raised = row.get("safety_excess_interruptions", 0) > row.get("excess_interruptions", 0) + 0.5
    if is_raised and row.get("recommended_safety_count"):
        text = Text("The safety changes alone raise the excess to {safety_excess_interruptions:,.0f}.")
        said.append(text.format(**row))
    if "t_links_excess_interruptions" in row:
        text = Text(
            "With T links in stock too, the excess would be {t_links_excess_interruptions:,.0f} instead of "
            "{excess:,.0f}; links to change: {t_links_change_count:,.0f}."
        )
        gains = row["t_links_excess_interruptions"] < excess - 0.5
        said.append(
            text.format(**row, excess=excess) if gains else Text("Stocking T links would gain nothing.")
        )
    if "tighter_clearing_s" in row:
        text = Text(
            "With the relays limited to {tighter_clearing_s:g} s (protection.max_clearing_s), the excess "
            "would be {tighter_excess_interruptions:,.0f} instead of {excess:,.0f}."
        )
        free = Text(
            "Limiting the relays to {tighter_clearing_s:g} s (protection.max_clearing_s) would cost nothing."
        )
        said.append(
            (text if row["tighter_excess_interruptions"] > excess + 0.5 else free).format(
                **row, excess=excess
            )
        )
    if said:
        yield joined(*said)


def _sheet(page: Composer, row: dict[str, Any]) -> list[Block]:
    """One relay's settings, as they are keyed in, with what they rest on beneath."""
    bases = [("recommended", Text("Recommended"))]
    bases += [("installed", Text("Installed"))] if "installed_setting" in row else []
    lines = [dict(_settings(row, basis)) for basis, _ in bases]
    names = dict.fromkeys(name for each in lines for name in each)
    kind = page.column("protection_tree", "kind").shown(row["kind"])
    caption = page.say("Settings sheet: {device} ({kind})", device=row["device"], kind=kind)
    under = [Text("Peak {load_a:,.1f} A; faults from {fault_min_a:,.0f} A.").format(**row)]
    if "fault_max_a" in row:
        under = [
            Text("Peak {load_a:,.1f} A; faults of {fault_min_a:,.0f} to {fault_max_a:,.0f} A.").format(**row)
        ]
    under += [Text("Backup: {backup}.").format(**row)] if "backup" in row else []
    under.append(Text.verbatim(row.get("recommended_notes") or row.get("recommended_reason", "")))
    headings = [
        Heading(page.say("Function"), "word"),
        *(Heading(page.say(title), "prose") for _, title in bases),
    ]
    cells = [
        [Cell(page.say(name)), *(Cell(page.say(each[name]) if name in each else "–") for each in lines)]
        for name in names
    ]
    said = page.say(joined(*under))
    return (
        [Table(caption, headings, cells, footnote=said)]
        if cells
        else [page.note(Text.verbatim(f"{caption}. {said}"))]
    )


def _settings(row: dict[str, Any], basis: str) -> Iterator[tuple[Text, Text]]:
    has = {name.removeprefix(f"{basis}_"): value for name, value in row.items() if name.startswith(basis)}
    for side, timed, instant in (
        ("phase", Text("Phase (51)"), Text("Phase instantaneous (50)")),
        ("earth", Text("Earth (51N)"), Text("Earth instantaneous (50N)")),
    ):
        if pickup_a := has.get(f"{side}_pickup_a"):
            value = Text.verbatim("{current:g} A").format(current=pickup_a)
            if curve := has.get(f"{side}_curve"):
                text = Text("{pickup:g} A, {curve}, dial {dial:g}")
                value = text.format(pickup=pickup_a, curve=curve_name(curve), dial=has[f"{side}_dial"])
            yield timed, value
        if current_a := has.get(f"{side}_instantaneous_a"):
            yield instant, Text.verbatim("{current:,.0f} A").format(current=current_a)
    if "sensitive_earth_a" in has:
        text = Text("{sensitive_earth_a:g} A, definite time of {sensitive_earth_s:g} s, no reclosing")
        yield Text("Sensitive earth fault"), text.format(**has)
    if has.get("fast_trips") and "fast_curve" in has:
        text = Text("{count:g} trip, {curve}, dial {dial:g}", "{count:g} trips, {curve}, dial {dial:g}")
        yield (
            Text("Fast curve"),
            text.format(count=has["fast_trips"], curve=curve_name(has["fast_curve"]), dial=has["fast_dial"]),
        )
    if "trips" in has:
        value = Text("{count:g} trip to lock-out", "{count:g} trips to lock-out").format(count=has["trips"])
        if "reclose_s" in has:
            text = Text("{trips}; dead times {reclose_s} s; reset in {reset_s:g} s")
            value = text.format(**has | {"trips": value, "reclose_s": has["reclose_s"].replace("; ", " / ")})
        yield Text("Reclosing"), value
    if "counts" in has:
        yield Text("Counts"), Text.verbatim("{counts:g}").format(**has)
    if "clearing_s" in has:
        value = Text.verbatim("{clearing_s:.1f} s").format(**has)
        backup = Text("{own}; {backup_s:.1f} s as a backup")
        yield (
            Text("Time at the lowest fault"),
            backup.format(own=value, **has) if "backup_s" in has else value,
        )


def _by_rules(page: Composer, tree: pd.DataFrame) -> list[Block]:
    links = tree[~tree["kind"].isin(_RELAYS) & tree["recommended_action"].isin(["change_link", "recloser"])]
    links = worst_first(links.sort_values("consumers", ascending=False), "verdict", _VERDICTS)
    if "excess_interruptions" in links:
        links = links.sort_values("excess_interruptions", ascending=False, kind="stable")
    return page.table(
        page.say("Links to change by the sizing rules, worst first"),
        "protection_tree",
        links,
        "device kind backup load_a fault_min_a fault_max_a installed_link verdict recommended_action "
        "recommended_link recommended_verdict",
        most=_MOST_ROWS,
        headings=_HEADINGS,
    )


def _charted(relays: pd.DataFrame, fuses: pd.DataFrame) -> tuple[str, str] | None:
    """Of the last relays, that with the most consumers; and its most loaded fuse, or else itself."""
    tripping = relays[relays["kind"] != "sectionaliser"]
    last = tripping[~tripping["device"].isin(tripping["backup"])].sort_values("consumers", ascending=False)
    if last.empty:
        return None
    relay = last["device"].iloc[0]
    linked = fuses[fuses["backup"] == relay].dropna(subset="recommended_link").sort_values("load_a")
    return relay, [relay, *linked["device"]][-1]
