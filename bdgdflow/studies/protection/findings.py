"""The findings and assumptions of the protection study."""

from __future__ import annotations

from collections import defaultdict
from functools import partial

from analysis.probability.settings import fault_assumptions
from analysis.protection import reasons
from analysis.protection.devices import Device, Pair
from analysis.protection.generators import GeneratorEffects
from analysis.protection.pairs import Outcome
from analysis.protection.study import Protection
from network.common.findings import Assumption, Finding, Rule
from network.common.text import Text, joined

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
OVER_INTERRUPTING_RATING = Rule(
    "over_interrupting_rating",
    "warning",
    Text(
        "The highest fault at {cod_id}, {fault:.1f} kA with a voltage factor of 1.10, is above the "
        "interrupting rating taken for it, {rating:g} kA. Check its nameplate (probability.interrupting_ka) "
        "and the source's fault level."
    ),
)
TRIPS_BACKWARDS = Rule(
    "generators_trip_backwards",
    "warning",
    Text(
        "The generators beyond {cod_id} send up to {current:,.0f} A back through it for a fault upstream, "
        "which may open it. Check their own protection, or use a directional relay."
    ),
)
BLINDED = Rule(
    "generators_blind_device",
    "warning",
    Text(
        "While generators feed the lowest fault of its zone, {cod_id} carries only {current:,.0f} A, and "
        "does not operate until they trip."
    ),
)
RULES = (
    OVER_INTERRUPTING_RATING,
    TRIPS_BACKWARDS,
    BLINDED,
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
    "Protection is sized against each point's highest current of the year, in either direction."
)
_LOAD_ESTIMATED = Text(
    "Protection is sized against each point's highest current of the year, in either direction, estimated "
    "from the demand and a few load flows with an allowance upward. The year study gives the exact figure."
)
_RATES = Text(
    "Selectivity is measured on {line_faults_per_km_year:.3g} permanent and "
    "{temporary_faults_per_km_year:.3g} temporary faults a year on each km of MV line, and "
    "{transformer_faults_per_year:.3g} in each transformer."
)
_LIMITS = Text(
    "Protection limits, all assumptions: the lowest fault cleared in {max_clearing_s:g} s, or "
    "{max_backup_s:g} s by a backup; cold load of {cold_load_factor:g} times the peak for {cold_load_s:g} s; "
    "inrush of {transformer_inrush:g} times the largest transformer and {group_inrush:g} times the others; "
    "conductors that withstand {conductor_withstand:g} A/mm² for 1 s. A change must spare {change_price:g} "
    "consumer interruptions a year."
)
_BLINKS = Text(
    "In weighing a fast trip, a momentary interruption counts as {blink_weight:g} of a sustained one."
)
_NO_CONSUMERS = Text(
    "The consumers are not known, so each transformer counts as one in the excess interruptions."
)
_SOURCE_ESTIMATED = Text(
    "Protection verdicts and settings rest on an ESTIMATED source fault level. Give the real one before "
    "applying them."
)
_CURVES_APPROXIMATE = Text(
    "The curves of K, T and H links are approximate: they are drawn through the standard's three points."
)


def _found(protection: Protection, rule: Rule, device: Device, **values: object) -> Finding:
    feeder = protection.conditions.feeder
    bus = feeder.buses["name"].iat[device.node]
    if device.table is None:
        return rule.found("CTMT", device.name, bus, **values)
    row = getattr(feeder, device.table).iloc[device.rows[0]]
    return rule.found(row.get("layer", device.table), row["cod_id"], bus, **values)


def of_audit(protection: Protection, generators: GeneratorEffects) -> list[Finding]:
    found, devices = partial(_found, protection), protection.tree.devices
    most = protection.limits.rules.max_fuses_in_series
    said = [found(BLINDED, devices[n], current=generators.lowest_fault_a[n]) for n in generators.blinded]
    said += [
        found(TRIPS_BACKWARDS, devices[n], current=generators.backfeed_a[n])
        for n in generators.trips_backwards
    ]
    for device in devices:
        fault_ka = device.faults.all.high_a * protection.breaking_factor[device.node] / 1e3
        if fault_ka > (rating_ka := protection.rates.mix.rating_ka(device.name, device.kind)):
            said.append(found(OVER_INTERRUPTING_RATING, device, fault=fault_ka, rating=rating_ka))
        if device.fuses_in_series > most:
            reason = reasons.TOO_MANY_IN_SERIES.format(count=device.fuses_in_series, most=most)
            said.append(found(FUSES_IN_SERIES, device, reason=reason))
    return said


def of_advice(given: Protection, planned: Protection) -> list[Finding]:
    found, scheme = partial(_found, planned), planned.advice.scheme
    by_rules, said = planned.limits.rules.method == "rules", []
    for device in planned.tree.devices if by_rules else ():  # the optimised advice has its work list
        if device.has_link and device.number in scheme.missing:
            said.append(found(NO_LINK_FITS, device, reason=scheme.missing[device.number]))
        elif not device.is_line_fuse:
            rule = LOAD_MELTS_LINK if device.has_link else NO_SETTING_FITS
            said += [found(rule, device, reason=why) for why in scheme.breaches.get(device.number, ())]

    today = {
        pair.names: each.verdict for pair, each in zip(given.tree.pairs, given.installed.pairs, strict=True)
    }
    partly: dict[int, list[tuple[Pair, Outcome]]] = defaultdict(list)
    for pair, outcome in zip(planned.tree.pairs, planned.recommended.pairs, strict=True):
        if outcome.verdict != "miscoordinated" or not (by_rules or pair.protecting.has_relay):
            continue
        values: dict[str, object] = {"backup": pair.protected.name, "reason": outcome.reason}
        if pair.is_of_links:
            partly[pair.protected.number].append((pair, outcome))
        else:
            said.append(found(CHAIN_BLOCKED, pair.protecting, **values))
        if today.get(pair.names) == "coordinated":
            said.append(found(PROPOSAL_BREAKS_PAIR, pair.protecting, **values))
    for behind in partly.values():
        pair, outcome = behind[0]
        values = {"count": len(behind), "far": pair.protecting.name, "reason": outcome.reason}
        said.append(found(LINKS_PARTLY_COORDINATED, pair.protected, **values))
    return said


def assumptions(protection: Protection, year_ran: bool) -> list[Assumption]:
    made = [Assumption("protection_load", _LOAD_OF_YEAR if year_ran else _LOAD_ESTIMATED)]
    rates, rules = protection.rates, protection.limits.rules
    mix = joined(_RATES.format(**vars(rates)), *(each.message for each in fault_assumptions(rates.mix)))
    made.append(Assumption("protection_faults", mix, "continuity.line_faults_per_km_year"))
    if rules.method == "optimised":
        made.append(
            Assumption("protection_limits", _LIMITS.format(**vars(rules)), "protection.max_clearing_s")
        )
        if rules.fast_trips:
            blinks = _BLINKS.format(blink_weight=rules.blink_weight)
            made.append(Assumption("protection_blinks", blinks, "protection.blink_weight"))
    if not protection.conditions.consumers[0] > 0:
        made.append(Assumption("protection_consumers", _NO_CONSUMERS))
    if protection.tree.devices[0].table is None:
        made.append(Assumption("protection_breaker", _BREAKER_ASSUMED, "protection.devices_table"))
    if protection.conditions.feeder.source.level_origin != "given":
        made.append(Assumption("protection_source", _SOURCE_ESTIMATED, "source.fault_3ph_mva"))
    return made


def curve_assumptions(given: Protection, planned: Protection) -> list[Assumption]:
    if any(each.method == "approximate_curves" for each in given.installed.pairs + planned.recommended.pairs):
        return [Assumption("link_curves", _CURVES_APPROXIMATE, "protection.curves_table")]
    return []
