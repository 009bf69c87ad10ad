"""The measure of selectivity, the hard limits and the work list, as parts of the study's rows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from analysis.protection.advice import Item, is_complete
from analysis.protection.devices import Device
from analysis.protection.relay_curves import Relay
from analysis.protection.safety import DAMAGE_MULTIPLES, slowest_trip
from analysis.protection.selectivity import Harm
from analysis.protection.study import Protection

Row = dict[str, Any]


def is_measured_as_installed(protection: Protection) -> bool:
    """False where the feeder has links and none is known: the figures would be those of the proposal."""
    return bool(protection.present.links) or not any(each.has_link for each in protection.tree.devices)


def harm_values(number: int, harm: Harm, protection: Protection) -> Row:
    culprit = harm.culprit.get(number, -1)
    return {
        "selective_pct": harm.device_selective_pct[number],
        "excess_interruptions": harm.device_excess[number],
        "also_opens": protection.tree.devices[culprit].name if culprit >= 0 else None,
    }


def limit_values(device: Device, protection: Protection) -> Row:
    safety, number = protection.safety, device.number
    row: Row = {"inrush_a": safety.inrush_a[number] or None}
    if device.is_bounded and device.interrupts:
        rating_a = 1000 * protection.rates.mix.rating_ka(device.name, device.kind)
        row["interrupting_duty_pct"] = (
            100 * device.faults.all.high_a * protection.breaking_factor[device.node] / rating_a
        )
    if plate := device.nameplate:
        row["withstand_a2s"] = safety.rules.transformer_withstand * plate.rated_a**2
        row["withstand_from_a"], row["withstand_to_a"] = plate.rated_a * DAMAGE_MULTIPLES[[0, -1]]
    elif lines := safety.conductors.get(number):
        # The conductor with the least time to spare, out to the highest fault that it can carry.
        weakest = (lines.withstand_a2s / lines.fault_a**2).argmin()
        row["withstand_a2s"], row["withstand_to_a"] = lines.withstand_a2s[weakest], lines.fault_a[weakest]
        row["withstand_from_a"] = min(np.sqrt(lines.withstand_a2s[weakest] / 10), lines.fault_a[weakest] / 2)
    return row


def relay_times(device: Device, relay: Relay, protection: Protection) -> Row:
    if not (relay.phase and is_complete(relay)):
        return {}
    row: Row = {"over_ampacity_km": protection.safety.over_ampacity(device, relay.phase.pickup_a)[0]}
    for name, is_backup in (("clearing_s", False), ("backup_s", True)):
        time_s = slowest_trip(device, relay.at_lock_out(), is_backup)[0]
        row[name] = time_s if np.isfinite(time_s) else None
    return row


def spared(work: Item) -> float:
    """So little as would show as a negative zero is none."""
    return 0.0 if abs(work.gain) < 0.05 else work.gain


def work_rows(protection: Protection, described: list[Row]) -> Iterator[Row]:
    feeder = protection.conditions.feeder
    for rank, work in enumerate(protection.advice.work, start=1):
        device, row = protection.tree.devices[work.number], described[work.number]
        is_change = work.category in ("safety", "gain", "refit")
        yield {name: getattr(device, name) for name in ("kind", "node", "load_a", "consumers")} | {
            "device": device.name,
            "rank": rank,
            "category": work.category,
            "cod_id": getattr(feeder, device.table)["cod_id"].iat[device.rows[0]]
            if device.table
            else device.name,
            "installed_setting": row.get("installed_setting"),
            "recommended_setting": row.get("recommended_setting") if is_change else None,
            "spared_interruptions": spared(work),
            "reason": work.why,
        }


def audit_values(protection: Protection) -> Row:
    devices, present, harm = protection.tree.devices, protection.present, protection.advice.installed
    given = [
        each.number in present.relays and is_complete(present.relays[each.number])
        for each in devices
        if each.has_relay
    ]
    row: Row = {
        "pair_count": len(protection.tree.pairs),
        "unknown_link_count": sum(each.has_link and each.number not in present.links for each in devices),
        "relay_basis": "recommended" if not any(given) else "installed" if all(given) else "mixed",
        "protection_method": protection.limits.rules.method,
    }
    if is_measured_as_installed(protection):
        row["selective_pct"], row["excess_interruptions"] = harm.selective_pct, harm.excess
    return row


def advice_values(protection: Protection, given: Protection) -> Row:
    advice, devices = protection.advice, protection.tree.devices
    row: Row = {
        "recommended_selective_pct": advice.recommended.selective_pct,
        "recommended_excess_interruptions": advice.recommended.excess,
        "recommended_change_count": sum(
            each.is_own and advice.scheme.links.get(each.number, link) != link
            for each in devices
            if (link := protection.link_on_file(each))
        ),
    }
    if protection.limits.rules.method == "optimised":
        row["recommended_safety_count"] = sum(
            work.category == "safety" and devices[work.number].has_link for work in advice.work
        )
        row["recommended_review_count"] = sum(work.category == "review" for work in advice.work)
    if is_measured_as_installed(given):
        row["safety_excess_interruptions"] = advice.after_safety
    if what_if := advice.with_t_links:
        row["t_links_excess_interruptions"], row["t_links_change_count"] = (
            what_if.harm.excess,
            what_if.change_count,
        )
    if advice.tighter:
        row["tighter_clearing_s"], harm = advice.tighter
        row["tighter_selective_pct"], row["tighter_excess_interruptions"] = harm.selective_pct, harm.excess
    return row
