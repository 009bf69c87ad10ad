"""A feeder's protection study as the rows of its layers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from analysis.protection import reasons
from analysis.protection.advice import Item
from analysis.protection.devices import Device, Pair
from analysis.protection.generators import GeneratorEffects
from analysis.protection.links import rating_a
from analysis.protection.pairs import Outcome, SharedFaults
from analysis.protection.relay_curves import Relay, RelayCurve, Unit
from analysis.protection.scheme import Scheme
from analysis.protection.study import Protection
from bdgdflow.base.study import StudyOutput
from bdgdflow.studies.protection.advice_rows import (
    Row,
    feeder_values,
    harm_values,
    limit_values,
    spared,
    work_rows,
)
from bdgdflow.studies.protection.columns import COLUMNS
from bdgdflow.studies.protection.stored_curves import curve_title, stored_link, stored_relay_curve
from bdgdflow.studies.protection.views import zone_colours
from network.common.text import Text, joined
from network.feeder import Feeder, nodes_of

_UNIT = Text("{side} {pickup:g} A, {curve}, dial {dial:g}")
_INSTANT = Text("{unit}, inst. {current:g} A")
_SEQUENCE = Text("{fast} fast + {slow} slow")
SENSITIVE = Text("sensitive earth {pickup:g} A, {time:g} s")
_COUNTS = Text("{counts} counts")


def study_output(feeder: Feeder, protection: Protection, generators: GeneratorEffects) -> StudyOutput:
    tree = protection.tree
    # One more entry at each end answers for -1: no zone, or no node.
    zone = np.array([*(device.name for device in tree.devices), None], dtype=object)[np.append(tree.zone, -1)]
    described = [_device_row(device, protection) for device in tree.devices]
    for prefix, assessment in (("", protection.installed), ("recommended_", protection.recommended)):
        for number, is_selective in _selective_at_lowest(tree.pairs, assessment.pairs).items():
            described[number][f"{prefix}selective_at_lowest"] = is_selective
    for values, backfeed_a, lowest_a in zip(
        described, generators.backfeed_a, generators.lowest_fault_a, strict=True
    ):
        values["backfeed_a"], values["fault_min_gen_a"] = backfeed_a, lowest_a
    for work in reversed(protection.advice.work):
        described[work.number] |= _of_work(work, described[work.number])
    colours = np.append(zone_colours(feeder.name, tree.devices), np.nan)[np.append(tree.zone, -1)]

    elements: dict[str | None, list[Row]] = {
        "switches": [{} for _ in range(len(feeder.switches))],
        "transformers": [{} for _ in range(len(feeder.transformers))],
    }
    for row, reason in tree.left_out.items():
        elements["switches"][row] = _not_assessed(reason)
    for row in np.flatnonzero(nodes_of(feeder.transformers) < 0).tolist():
        elements["transformers"][row] = _not_assessed(reasons.IS_OPEN)
    for device, values in zip(tree.devices, described, strict=True):
        for row in device.rows:
            elements[device.table][row] = values
    primaries = np.append(feeder.tree.parent, -1)[nodes_of(feeder.transformers)]

    tables = {
        "protection_tree": described,
        "coordination": [
            _pair_row(pair, *outcomes) | _pair_harm(pair, described)
            for pair, *outcomes in zip(
                tree.pairs, protection.installed.pairs, protection.recommended.pairs, strict=True
            )
        ],
        "protection_work": list(work_rows(protection, described)),
        "fuse_places": list(_place_rows(feeder, protection)),
        "protection_curves": _curve_rows(protection),
    }
    source_level = feeder.source.level_origin
    return StudyOutput(
        result=protection,
        columns={
            "buses": {"zone": zone[:-1]},
            "lines": {"zone": zone[nodes_of(feeder.lines)], "zone_colour": colours[nodes_of(feeder.lines)]},
            "devices": _by_column("devices", elements["switches"])
            | {"zone": zone[nodes_of(feeder.switches)]},
            "transformers": _by_column("transformers", elements["transformers"]) | {"zone": zone[primaries]},
        },
        tables={
            layer: _by_column(layer, rows, {"source_level": source_level}) for layer, rows in tables.items()
        },
        feeder_row=_feeder_row(protection),
    )


def _of_work(work: Item, described: Row) -> Row:
    row: Row = {
        "recommended_category": work.category,
        "recommended_spared_interruptions": spared(work),
    }
    if work.category in ("review", "remark"):
        row["recommended_action"] = work.category
        link = described.get("recommended_link")
        if link and (work.category == "remark" or rating_a(link) < described["load_a"]):
            # No link is ordered, and the installed one is not endorsed.
            row |= dict.fromkeys(("recommended_link", "recommended_setting"))
            row |= dict.fromkeys(("recommended_reason", "recommended_notes"), work.why)
    return row


def _pair_harm(pair: Pair, described: Sequence[Row]) -> Row:
    """That of the protecting device's zone, on its pair with its own backup."""
    row, is_own_backup = described[pair.protecting.number], pair.protected.number == pair.protecting.backup
    names = [
        prefix + name for prefix in ("", "recommended_") for name in ("selective_pct", "excess_interruptions")
    ]
    return {name: row.get(name) for name in names if is_own_backup}


def _by_column(layer: str, rows: Sequence[Row], defaults: Mapping[str, Any] | None = None) -> dict[str, Any]:
    columns, given = {}, set().union(*rows)
    for column in COLUMNS[layer]:
        name, is_text = column.name, column.type == "text"
        blank = (defaults or {}).get(name, None if is_text else np.nan)
        values = (
            map(dict.get, rows, repeat(name), repeat(blank)) if name in given else repeat(blank, len(rows))
        )
        columns[name] = np.fromiter(values, object, len(rows)).astype(object if is_text else float)
    return columns


def _selective_at_lowest(pairs: Sequence[Pair], outcomes: Sequence[Outcome]) -> dict[int, bool]:
    """For each device in a miscoordinated pair, whether all such pairs still hold at their lowest fault."""
    found: dict[int, bool] = {}
    for pair, outcome in zip(pairs, outcomes, strict=True):
        if outcome.verdict == "miscoordinated":
            holds = _holds_at_lowest(pair, outcome)
            for device in (pair.protecting, pair.protected):
                found[device.number] = holds and found.get(device.number, True)
    return found


def _holds_at_lowest(pair: Pair, outcome: Outcome) -> bool:
    if outcome.selective is None or not isinstance(pair.faults, SharedFaults):
        return False
    return outcome.selective.low_a <= 1.001 * pair.faults.all.low_a


def _not_assessed(reason: Text) -> Row:
    return {"verdict": "not_assessed", "reason": reason}


def _device_row(device: Device, protection: Protection) -> Row:
    number, limits = device.number, protection.limits
    installed, recommended = protection.installed, protection.recommended
    faults = device.faults.all
    row: Row = {
        "device": device.name,
        "kind": device.kind,
        "node": device.node,
        "backup": None if device.backup is None else protection.tree.devices[device.backup].name,
        "load_a": device.load_a,
        "consumers": device.consumers,
        "zone_km": device.zone_km,
        "fault_max_a": faults.high_a if device.is_bounded else None,
        "fault_min_a": faults.low_a,
        "fuses_in_series": device.fuses_in_series or None,
        "recommended_action": _action(device, installed.scheme, recommended.scheme),
        "recommended_notes": joined(
            *recommended.scheme.breaches.get(number, ()), *recommended.scheme.explanations.get(number, ())
        ),
        **harm_values(device, protection),
        **limit_values(device, protection),
    }
    row["verdict"], row["reason"] = installed.devices[number]
    row["recommended_verdict"], row["recommended_reason"] = recommended.devices[number]
    for prefix, scheme in (("installed_", installed.scheme), ("recommended_", recommended.scheme)):
        row |= {prefix + name: value for name, value in _settings(number, scheme).items()}

    windows = {}
    if device.has_relay:
        windows["phase"] = limits.phase(device)
        phase_a = row.get("recommended_phase_pickup_a", windows["phase"].low_a)
        windows["earth"] = limits.earth(device, phase_a)
    elif device.is_line_fuse:
        windows["link"] = limits.link(device)
    elif device.has_link and (accepted := limits.transformer(device).accepted):
        windows["link"] = accepted
    for name, window in windows.items():
        row[f"{name}_min_a"], row[f"{name}_max_a"] = window.low_a, window.high_a
    return row


def _action(device: Device, installed: Scheme, recommended: Scheme) -> str:
    if not device.has_link:
        if (
            device.number in installed.relays
            and installed.relays[device.number] == recommended.relays[device.number]
        ):
            return "keep"
        return "review" if recommended.breaches.get(device.number) else "set"
    link = recommended.links.get(device.number)
    if link is None:
        return "recloser"
    if device.number not in installed.links:
        return "fit_link" if device.is_own else "remark"
    return "keep" if link == installed.links[device.number] else "change_link"


def _settings(number: int, scheme: Scheme) -> Row:
    if link := scheme.links.get(number):
        return {"link": link, "setting": link}
    if counter := scheme.sectionalisers.get(number):
        return {
            "setting": _COUNTS.format(counts=counter.counts),
            "counts": counter.counts,
            "phase_pickup_a": counter.phase_a,
            "earth_pickup_a": counter.earth_a,
        }
    return _relay_settings(scheme.relays[number]) if number in scheme.relays else {}


def _relay_settings(relay: Relay) -> Row:
    row: Row = {
        "fast_curve": relay.fast_curve.name if relay.fast_curve else None,
        "fast_dial": relay.fast_dial,
        "fast_trips": relay.fast_trips,
        "trips": relay.trips,
        "reclose_s": "; ".join(f"{interval_s:g}" for interval_s in relay.reclose_intervals_s),
        "reset_s": relay.reset_s,
    }
    if relay.earth_is_off:
        row["earth_pickup_a"] = 0.0
    parts = []
    for side, word, unit in (("phase", reasons.PHASE, relay.phase), ("earth", reasons.EARTH, relay.earth)):
        if unit:
            row[f"{side}_pickup_a"], row[f"{side}_instantaneous_a"] = unit.pickup_a, unit.instantaneous_a
            row[f"{side}_curve"], row[f"{side}_dial"] = unit.curve.name, unit.dial
            parts.append(unit_summary(word, unit))
    if unit := relay.sensitive:
        row["sensitive_earth_a"], row["sensitive_earth_s"] = unit.pickup_a, unit.dial
        parts.append(SENSITIVE.format(pickup=unit.pickup_a, time=unit.dial))
    if relay.trips and relay.fast_trips is not None:
        parts.append(_SEQUENCE.format(fast=relay.fast_trips, slow=relay.trips - relay.fast_trips))
    row["setting"] = joined(*parts, separator="; ")
    return row


def unit_summary(side: Text, unit: Unit) -> Text:
    timed = _UNIT.format(side=side, pickup=unit.pickup_a, curve=curve_title(unit.curve), dial=unit.dial)
    return _INSTANT.format(unit=timed, current=unit.instantaneous_a) if unit.instantaneous_a else timed


def _pair_row(pair: Pair, installed: Outcome, recommended: Outcome) -> Row:
    row: Row = {
        "protecting": pair.protecting.name,
        "protected": pair.protected.name,
        "protecting_kind": pair.protecting.kind,
        "protected_kind": pair.protected.kind,
    }
    if isinstance(pair.faults, SharedFaults):
        shared = pair.faults.all
        row["fault_min_a"], row["fault_max_a"] = shared.low_a, shared.high_a
    for prefix, outcome in (("", installed), ("recommended_", recommended)):
        for name in ("verdict", "reason", "margin_s", "margin_a", "method"):
            row[prefix + name] = getattr(outcome, name)
        for name, span in (("selective", outcome.selective), ("saving", outcome.saving)):
            if span:
                row[f"{prefix}{name}_from_a"], row[f"{prefix}{name}_to_a"] = span.low_a, span.high_a
    return row


def _place_rows(feeder: Feeder, protection: Protection) -> Iterator[Row]:
    names = feeder.buses["name"]
    for rank, place in enumerate(protection.fuse_places, start=1):
        fork = int(feeder.tree.parent[place.node])
        where = {"node": fork, "pac": names.iat[fork], "toward_pac": names.iat[place.node]}
        yield vars(place) | where | {"rank": rank}


def _curve_rows(protection: Protection) -> list[Row]:
    known = protection.limits.catalogue.links
    links: set[str] = set()
    curves: dict[str, RelayCurve] = {}
    for scheme in (protection.installed.scheme, protection.recommended.scheme):
        links.update(scheme.links.values())
        for relay in scheme.relays.values():
            used = [*(unit.curve for unit in relay.units(earth_fault=True)), relay.fast_curve]
            curves |= {curve.name: curve for curve in used if curve}
    return [stored_link(link, known[link]) for link in sorted(links & known.keys())] + [
        stored_relay_curve(curve) for curve in curves.values()
    ]


def _feeder_row(protection: Protection) -> Row:
    row: Row = {"pair_count": len(protection.tree.pairs), **feeder_values(protection)}
    for prefix, assessment in (("", protection.installed), ("recommended_", protection.recommended)):
        verdicts = Counter(outcome.verdict for outcome in assessment.pairs)
        row[f"{prefix}miscoordinated_count"] = verdicts["miscoordinated"]
        row[f"{prefix}not_assessed_count"] = verdicts["not_assessed"]
    row["recommended_partial_count"] = sum(
        pair.is_of_links and outcome.verdict == "miscoordinated" and _holds_at_lowest(pair, outcome)
        for pair, outcome in zip(protection.tree.pairs, protection.recommended.pairs, strict=True)
    )
    return row
