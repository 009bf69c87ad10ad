"""The findings and assumptions of the protection study."""

from __future__ import annotations

from collections import defaultdict

from analysis.protection import reasons
from analysis.protection.devices import Device, Pair
from analysis.protection.pairs import Outcome
from analysis.protection.study import Protection
from network.common.findings import Assumption, Finding, Rule
from network.common.text import Text
from network.feeder import Feeder

_SAID = Text("{reason}")
NO_LINK_FITS = Rule("no_link_fits", "warning", _SAID)
NO_SETTING_FITS = Rule("no_setting_fits", "warning", _SAID)
FUSES_IN_SERIES = Rule("fuses_in_series", "warning", Text("{cod_id}: {reason}"))
CHAIN_BLOCKED = Rule(
    "chain_blocked",
    "warning",
    Text("The recommended settings do not coordinate {cod_id} with {backup}. {reason}"),
)
LINKS_PARTLY_COORDINATED = Rule(
    "links_partly_coordinated",
    "warning",
    Text(
        "With the recommended link, {cod_id} may melt together with {count} link beyond it at the higher "
        "faults. With {far}: {reason} Accept that, or fit a recloser.",
        "With the recommended link, {cod_id} may melt together with {count} links beyond it at the higher "
        "faults. With {far}: {reason} Accept that, or fit a recloser.",
    ),
)
PROPOSAL_BREAKS_PAIR = Rule(
    "proposal_breaks_pair",
    "warning",
    Text("{cod_id} coordinates with {backup} today, and would not as recommended. {reason}"),
)
LOAD_MELTS_LINK = Rule("load_melts_link", "warning", Text("{cod_id}: {reason}"))
RULES = (
    NO_LINK_FITS,
    NO_SETTING_FITS,
    FUSES_IN_SERIES,
    CHAIN_BLOCKED,
    LINKS_PARTLY_COORDINATED,
    PROPOSAL_BREAKS_PAIR,
    LOAD_MELTS_LINK,
)

_BREAKER_ASSUMED = Text(
    "The data has no breaker at the head. One is assumed, named after the feeder; its settings are in the "
    "protection tree."
)
_LOAD_OF_YEAR = Text(
    "Protection is sized against each point's highest current of the year, with no load transfers."
)
_LOAD_OF_HOUR = Text(
    "Protection is sized against the currents of one hour, with no load transfers. Add the year study "
    "to use each point's own peak."
)
_SOURCE_ESTIMATED = Text(
    "Protection verdicts and settings rest on an ESTIMATED source fault level. Give the real one before "
    "applying them."
)
_CURVES_APPROXIMATE = Text(
    "The curves of K and H links are approximate: they are drawn through the standard's three points."
)


def findings(feeder: Feeder, protection: Protection) -> list[Finding]:
    def found(rule: Rule, device: Device, **values: object) -> Finding:
        bus = feeder.buses["name"].iat[device.node]
        if device.table is None:
            return rule.found("CTMT", device.name, bus, **values)
        row = getattr(feeder, device.table).iloc[device.rows[0]]
        return rule.found(row.get("layer", device.table), row["cod_id"], bus, **values)

    scheme, most = protection.recommended.scheme, protection.limits.rules.max_fuses_in_series
    said = []
    for device in protection.tree.devices:
        if device.has_link and device.number in scheme.missing:
            said.append(found(NO_LINK_FITS, device, reason=scheme.missing[device.number]))
        elif device.kind == "transformer":
            said += [
                found(LOAD_MELTS_LINK, device, reason=why) for why in scheme.breaches.get(device.number, ())
            ]
        elif not device.has_link:
            said += [
                found(NO_SETTING_FITS, device, reason=why) for why in scheme.breaches.get(device.number, ())
            ]
        if device.fuses_in_series > most:
            reason = reasons.TOO_MANY_IN_SERIES.format(count=device.fuses_in_series, most=most)
            said.append(found(FUSES_IN_SERIES, device, reason=reason))

    partial: dict[int, list[tuple[Pair, Outcome]]] = defaultdict(list)
    outcomes = zip(protection.installed.pairs, protection.recommended.pairs, strict=True)
    for pair, (today, outcome) in zip(protection.tree.pairs, outcomes, strict=True):
        if outcome.verdict != "miscoordinated":
            continue
        values: dict[str, object] = {"backup": pair.protected.name, "reason": outcome.reason}
        if pair.is_of_links:
            partial[pair.protected.number].append((pair, outcome))
        else:
            said.append(found(CHAIN_BLOCKED, pair.protecting, **values))
        if today.verdict == "coordinated":
            said.append(found(PROPOSAL_BREAKS_PAIR, pair.protecting, **values))
    for behind in partial.values():
        pair, outcome = behind[0]
        values = {"count": len(behind), "far": pair.protecting.name, "reason": outcome.reason}
        said.append(found(LINKS_PARTLY_COORDINATED, pair.protected, **values))
    return said


def assumptions(feeder: Feeder, protection: Protection, year_ran: bool) -> list[Assumption]:
    made = [Assumption("protection_load", _LOAD_OF_YEAR if year_ran else _LOAD_OF_HOUR)]
    if protection.tree.devices[0].table is None:
        made.append(Assumption("protection_breaker", _BREAKER_ASSUMED, "protection.devices_table"))
    if feeder.source.level_origin != "given":
        made.append(Assumption("protection_source", _SOURCE_ESTIMATED, "source.fault_3ph_mva"))
    outcomes = protection.installed.pairs + protection.recommended.pairs
    if any(outcome.method == "approximate_curves" for outcome in outcomes):
        made.append(Assumption("link_curves", _CURVES_APPROXIMATE, "protection.curves_table"))
    return made
