"""A feeder's protection study as the rows of its layers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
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
from analysis.protection.scheme import Assessment, Scheme
from analysis.protection.study import Protection
from analysis.protection.works import NEW_DEVICES, device_id, settings_text
from analysis.works.work import Work
from bdgdflow.base.study import StudyOutput
from bdgdflow.studies.protection.advice_rows import (
    Row,
    advice_values,
    audit_values,
    harm_values,
    is_measured_as_installed,
    limit_values,
    relay_times,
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


_ADVISED = "recommended_"


@dataclass(frozen=True, eq=False)
class Audit:
    """The case as given, with the rows to which the advice adds its columns."""

    protection: Protection
    generators: GeneratorEffects
    devices: list[Row]
    pairs: list[Row]

    @classmethod
    def of(cls, protection: Protection, generators: GeneratorEffects) -> Audit:
        tree, outcomes = protection.tree, protection.installed.pairs
        described = [_audit_row(device, protection) for device in tree.devices]
        for number, is_selective in _selective_at_lowest(tree.pairs, outcomes).items():
            described[number]["selective_at_lowest"] = is_selective
        for values, backfeed_a, lowest_a in zip(
            described, generators.backfeed_a, generators.lowest_fault_a, strict=True
        ):
            values["backfeed_a"], values["fault_min_gen_a"] = backfeed_a, lowest_a
        pairs = [
            _pair_row(pair) | _outcome_values(pair, outcome, described, "")
            for pair, outcome in zip(tree.pairs, outcomes, strict=True)
        ]
        return cls(protection, generators, described, pairs)


def audit_output(audit: Audit) -> StudyOutput:
    protection = audit.protection
    feeder, tree = protection.conditions.feeder, protection.tree
    # One more entry at each end answers for -1: no zone, or no node.
    zone = np.array([*(device.name for device in tree.devices), None], dtype=object)[np.append(tree.zone, -1)]
    colours = np.append(zone_colours(feeder.name, tree.devices), np.nan)[np.append(tree.zone, -1)]

    elements = _by_element(protection, audit.devices)
    for row, reason in tree.left_out.items():
        elements["devices"][row] = _not_assessed(reason)
    for row in np.flatnonzero(nodes_of(feeder.transformers) < 0).tolist():
        elements["transformers"][row] = _not_assessed(reasons.IS_OPEN)
    columns = {layer: _by_column(layer, rows, advised=False) for layer, rows in elements.items()}
    columns["devices"]["zone"] = zone[nodes_of(feeder.switches)]
    columns["transformers"]["zone"] = zone[np.append(feeder.tree.parent, -1)[nodes_of(feeder.transformers)]]
    columns["buses"] = {"zone": zone[:-1]}
    columns["lines"] = {"zone": zone[nodes_of(feeder.lines)], "zone_colour": colours[nodes_of(feeder.lines)]}
    feeder_row = audit_values(protection) | _verdict_counts(protection.installed, "")
    return StudyOutput(protection, columns, feeder_row=feeder_row)


def advice_output(audit: Audit, planned: Protection, earlier: Sequence[Work]) -> StudyOutput:
    """The tree and the pairs are those of the case as given, and then those that the works add."""
    feeder, tree, recommended = planned.conditions.feeder, planned.tree, planned.recommended
    devices = {row["device"]: row for row in audit.devices}
    new = {device_id(edit, feeder) for work in earlier for edit in work.edits if edit.action in NEW_DEVICES}
    described = []
    for device in tree.devices:
        today = devices.get(device.name) or _described(device, planned) | {"node": None, "backup": None}
        described.append(today | _advice_row(device, planned))
        if device.table == "switches" and device.name in new:
            described[-1]["recommended_action"] = "new"
    for number, is_selective in _selective_at_lowest(tree.pairs, recommended.pairs).items():
        described[number]["recommended_selective_at_lowest"] = is_selective
    for work in reversed(planned.advice.work):
        described[work.number] |= _of_work(work, described[work.number])
    pairs = {(row["protecting"], row["protected"]): row for row in audit.pairs}
    for pair, outcome in zip(tree.pairs, recommended.pairs, strict=True):
        today = pairs.get(pair.names) or _pair_row(pair)
        pairs[pair.names] = today | _outcome_values(pair, outcome, described, _ADVISED)

    tables = {
        "protection_tree": list((devices | {row["device"]: row for row in described}).values()),
        "coordination": list(pairs.values()),
        "protection_work": list(work_rows(planned, described)),
        "fuse_places": list(_place_rows(feeder, planned)),
        "protection_curves": _curve_rows(audit.protection, planned),
    }
    feeder_row = advice_values(planned, audit.protection) | _verdict_counts(recommended, _ADVISED)
    feeder_row["recommended_partial_count"] = sum(
        pair.is_of_links and outcome.verdict == "miscoordinated" and _holds_at_lowest(pair, outcome)
        for pair, outcome in zip(tree.pairs, recommended.pairs, strict=True)
    )
    elements, level = _by_element(planned, described), {"source_level": feeder.source.level_origin}
    return StudyOutput(
        columns={layer: _by_column(layer, rows, advised=True) for layer, rows in elements.items()},
        tables={layer: _by_column(layer, rows, level) for layer, rows in tables.items()},
        feeder_row=feeder_row,
    )


def _by_element(protection: Protection, described: Sequence[Row]) -> dict[str, list[Row]]:
    feeder = protection.conditions.feeder
    elements: dict[str, list[Row]] = {
        "devices": [{}] * len(feeder.switches),
        "transformers": [{}] * len(feeder.transformers),
    }
    for device, values in zip(protection.tree.devices, described, strict=True):
        for row in device.rows:
            elements["devices" if device.table == "switches" else "transformers"][row] = values
    return elements


def _of_work(work: Item, described: Row) -> Row:
    row: Row = {
        "recommended_category": work.category,
        "recommended_spared_interruptions": spared(work),
    }
    if work.category in ("review", "remark"):
        row["recommended_action"] = work.category
        link = described.get("recommended_link")
        if link and (work.category == "remark" or rating_a(link) < described["recommended_load_a"]):
            # No link is ordered, and the installed one is not endorsed.
            row |= dict.fromkeys(("recommended_link", "recommended_setting"))
            row |= dict.fromkeys(("recommended_reason", "recommended_notes"), work.why)
    return row


def _by_column(
    layer: str, rows: Sequence[Row], defaults: Mapping[str, Any] | None = None, advised: bool | None = None
) -> dict[str, Any]:
    """`advised` keeps only the advice's columns, or only the others."""
    columns, given = {}, set().union(*rows)
    for column in (each for each in COLUMNS[layer] if advised in (None, each.name.startswith(_ADVISED))):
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


def _described(device: Device, protection: Protection) -> Row:
    faults = device.faults.all
    return {
        "device": device.name,
        "kind": device.kind,
        "node": device.node,
        "backup": _backup_name(device, protection),
        "load_a": device.today_a,
        "consumers": device.consumers,
        "zone_km": device.zone_km,
        "fault_max_a": faults.high_a if device.is_bounded else None,
        "fault_min_a": faults.low_a,
        "fuses_in_series": device.fuses_in_series or None,
        **limit_values(device, protection),
    }


def _backup_name(device: Device, protection: Protection) -> str | None:
    return None if device.backup is None else protection.tree.devices[device.backup].name


def _advice_row(device: Device, protection: Protection) -> Row:
    number, scheme = device.number, protection.advice.scheme
    row: Row = {
        "kind": device.kind,
        "backup": _backup_name(device, protection),
        "load_a": device.load_a,
        "action": _action(device, protection),
        "notes": joined(*scheme.breaches.get(number, ()), *scheme.explanations.get(number, ())),
        **harm_values(number, protection.advice.recommended, protection),
        **_settings(device, scheme, protection),
    }
    row["verdict"], row["reason"] = protection.recommended.devices[number]
    return {_ADVISED + name: value for name, value in row.items()}


def _audit_row(device: Device, protection: Protection) -> Row:
    number, limits, present = device.number, protection.limits, protection.present
    row = _described(device, protection)
    row["verdict"], row["reason"] = protection.installed.devices[number]
    row |= {f"installed_{name}": value for name, value in _settings(device, present, protection).items()}
    if is_measured_as_installed(protection) and (not device.has_link or number in present.links):
        row |= harm_values(number, protection.advice.installed, protection)

    windows = {}
    if device.has_relay:
        windows["phase"], unit = limits.phase(device), protection.advice.scheme.relays[number].phase
        windows["earth"] = limits.earth(device, unit.pickup_a if unit else windows["phase"].low_a)
    elif device.is_line_fuse:
        windows["link"] = limits.link(device)
    elif device.has_link and (accepted := limits.transformer(device).accepted):
        windows["link"] = accepted
    for name, window in windows.items():
        row[f"{name}_min_a"], row[f"{name}_max_a"] = window.low_a, window.high_a
    return row


def _action(device: Device, protection: Protection) -> str:
    number, present, recommended = device.number, protection.present, protection.advice.scheme
    if not device.has_link:
        if (text := settings_text(number, present)) and text == settings_text(number, recommended):
            return "keep"
        return "review" if recommended.breaches.get(number) else "set"
    if (link := recommended.links.get(number)) is None:
        return "recloser"
    if (old := protection.link_on_file(device)) is None:
        return "fit_link" if device.is_own else "remark"
    return "keep" if link == old else "change_link" if device.is_own else "remark"


def _settings(device: Device, scheme: Scheme, protection: Protection) -> Row:
    number = device.number
    if link := scheme.links.get(number):
        return {"link": link, "setting": link}
    if counter := scheme.sectionalisers.get(number):
        return {
            "setting": _COUNTS.format(counts=counter.counts),
            "counts": counter.counts,
            "phase_pickup_a": counter.phase_a,
            "earth_pickup_a": counter.earth_a,
        }
    relay = scheme.relays.get(number)
    return _relay_settings(relay) | relay_times(device, relay, protection) if relay else {}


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


def _pair_row(pair: Pair) -> Row:
    row: Row = {
        "protecting": pair.protecting.name,
        "protected": pair.protected.name,
        "protecting_kind": pair.protecting.kind,
        "protected_kind": pair.protected.kind,
    }
    if isinstance(pair.faults, SharedFaults):
        shared = pair.faults.all
        row["fault_min_a"], row["fault_max_a"] = shared.low_a, shared.high_a
    return row


def _outcome_values(pair: Pair, outcome: Outcome, described: Sequence[Row], prefix: str) -> Row:
    row = {
        prefix + name: getattr(outcome, name)
        for name in ("verdict", "reason", "margin_s", "margin_a", "method")
    }
    for name, span in (("selective", outcome.selective), ("saving", outcome.saving)):
        if span:
            row[f"{prefix}{name}_from_a"], row[f"{prefix}{name}_to_a"] = span.low_a, span.high_a
    if pair.protected.number == pair.protecting.backup:  # the harm is that of the protecting device's zone
        for name in (f"{prefix}selective_pct", f"{prefix}excess_interruptions"):
            row[name] = described[pair.protecting.number].get(name)
    return row


def _place_rows(feeder: Feeder, protection: Protection) -> Iterator[Row]:
    names = feeder.buses["name"]
    for rank, place in enumerate(protection.fuse_places, start=1):
        fork = int(feeder.tree.parent[place.node])
        where = {"node": fork, "pac": names.iat[fork], "toward_pac": names.iat[place.node]}
        yield vars(place) | where | {"rank": rank}


def _curve_rows(given: Protection, planned: Protection) -> list[Row]:
    known = given.limits.catalogue.links
    links: set[str] = set()
    curves: dict[str, RelayCurve] = {}
    for scheme in (given.present, planned.advice.scheme):
        links.update(scheme.links.values())
        for relay in scheme.relays.values():
            used = [*(unit.curve for unit in relay.units(earth_fault=True)), relay.fast_curve]
            curves |= {curve.name: curve for curve in used if curve}
    return [stored_link(link, known[link]) for link in sorted(links & known.keys())] + [
        stored_relay_curve(curve) for curve in curves.values()
    ]


def _verdict_counts(assessment: Assessment, prefix: str) -> Row:
    verdicts = Counter(outcome.verdict for outcome in assessment.pairs)
    return {f"{prefix}{verdict}_count": verdicts[verdict] for verdict in ("miscoordinated", "not_assessed")}
