"""Whether two devices in series coordinate, at every fault current that they share.

    link behind link:    a published limit, else  t_clear ≤ 0.75 t_melt         (Görgen 2014, section 3.5)
    any behind a relay:  t_slow − t_clear ≥ 0.2 s                               (Souza 2021, equation 9)
    relay behind link:   trips × t_slow ≤ 0.75 t_melt, with no cooling between trips
    the link is saved:   t_melt > 1.2 × fast trips × max(t_fast, 0.05 s)        (Eletrobrás 1982)

The protecting device is the one nearer the fault; the protected one is its backup.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.protection import reasons
from analysis.protection.links import Catalogue, LinkCurve
from analysis.protection.relay_curves import INSTANTANEOUS_S, Floats, Relay, Unit, first_to_trip_s
from analysis.protection.settings import ProtectionSettings
from network.common.text import Text, joined

Verdict = Literal["coordinated", "miscoordinated", "out_of_range", "not_assessed"]

_SWEEP = np.linspace(0, 1, 160)
_EITHER_SIDE = np.array([[1 - 1e-7], [1 + 1e-7]])
_TOLERANCE_S = 1e-6


@dataclass(frozen=True)
class Span:
    """A range of fault currents."""

    low_a: float
    high_a: float

    @property
    def lowest(self) -> Span:
        return Span(self.low_a, self.low_a)

    def times(self, ratio: float) -> Span:
        return Span(self.low_a, self.high_a * ratio)

    def sweep(self, corners_a: ArrayLike = ()) -> Floats:
        """Rising currents across the span, with both sides of every place where a curve bends or jumps."""
        corners = (np.asarray(corners_a, dtype=float) * _EITHER_SIDE).ravel()
        even = self.low_a * (self.high_a / self.low_a) ** _SWEEP
        return np.sort(np.concatenate([even, corners[self.has(corners)]]))

    def has(self, current_a: Floats) -> NDArray[np.bool_]:
        return (current_a >= self.low_a * (1 - 1e-12)) & (current_a <= self.high_a * (1 + 1e-12))


@dataclass(frozen=True)
class SharedFaults:
    """Currents in the protecting device, for faults between phases and to earth; None if impossible."""

    phase: Span | None
    earth: Span | None
    ratio: float = 1.0  # the backup's current over this one: above 1 across a regulator that boosts

    def kinds(self) -> list[tuple[bool, Span]]:
        """Each span, and whether it is of earth faults."""
        return [(earth, span) for earth, span in ((False, self.phase), (True, self.earth)) if span]

    @cached_property
    def all(self) -> Span:
        spans = [span for _, span in self.kinds()]
        return Span(min(span.low_a for span in spans), max(span.high_a for span in spans))

    def sweep(self, corners_a: ArrayLike) -> Floats:
        """Rising currents that some fault gives. Earth faults may end below where phase faults begin."""
        spans = [span for _, span in self.kinds()]
        ends_a = [end for span in spans for end in (span.low_a, span.high_a)]
        current_a = self.all.sweep(corners_a)
        if max(span.low_a for span in spans) > min(span.high_a for span in spans):
            current_a = current_a[spans[0].has(current_a) | spans[1].has(current_a)]
        return np.sort(np.concatenate([current_a, ends_a]))


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    reason: Text
    method: Literal["table", "curves", "approximate_curves", "counts"] | None = None
    margin_s: float = math.nan  # the least time by which the backup waits
    margin_a: float = math.nan  # the table's limit less the highest fault
    selective: Span | None = None  # where the protecting device clears alone
    saving: Span | None = None  # where, besides, the fast curve saves the link


def not_assessed(reason: Text) -> Outcome:
    return Outcome("not_assessed", reason)


def links_coordinate(
    protecting: str, protected: str, faults: Span, rules: ProtectionSettings, catalogue: Catalogue
) -> bool:
    if (limit_a := catalogue.pair_limits_a.get((protecting, protected))) is not None:
        return faults.high_a <= limit_a
    outcome = link_behind_link(protecting, protected, SharedFaults(None, faults), rules, catalogue)
    return outcome.verdict == "coordinated"


def link_behind_link(
    protecting: str, protected: str, faults: SharedFaults, rules: ProtectionSettings, catalogue: Catalogue
) -> Outcome:
    if (limit_a := catalogue.pair_limits_a.get((protecting, protected))) is not None:
        return _by_table(protecting, protected, limit_a, faults)
    for link in (protecting, protected):
        if link not in catalogue.links:
            return not_assessed(reasons.NO_CURVE.format(link=link))
    far, near = catalogue.links[protecting], catalogue.links[protected]
    current_a = faults.sweep(np.append(far.clearing_a, near.melting_a / faults.ratio))
    melting_s = near.melts_in_s(current_a * faults.ratio)
    return _before_melting(current_a, far.clears_in_s(current_a), melting_s, rules, far, near)


def link_behind_relay(
    link: str, relay: Relay, faults: SharedFaults, rules: ProtectionSettings, catalogue: Catalogue
) -> Outcome:
    if link not in catalogue.links:
        return not_assessed(reasons.NO_CURVE.format(link=link))
    curve = catalogue.links[link]
    current_a = faults.sweep(np.append(curve.clearing_a, _corners_a(faults, protected=relay)))
    slow_s, fast_s = np.full(current_a.shape, np.inf), np.zeros(current_a.shape)
    seen_a = current_a * faults.ratio
    trips_s = [(unit, unit.time_s(seen_a)) for unit in relay.units(earth_fault=faults.earth is not None)]
    for earth, span in faults.kinds():
        within = span.has(current_a)
        for unit, time_s in trips_s:
            if earth or unit is relay.phase:
                np.minimum(slow_s, time_s, out=slow_s, where=within)
        if relay.fast_trips:
            fast_units = [fast for unit in relay.units(earth) if (fast := relay.fast_unit(unit))]
            fast_s[within] = np.maximum(fast_s[within], first_to_trip_s(fast_units, current_a[within]))
    gap_s = _gap_s(slow_s, curve.clears_in_s(current_a))
    outcome = _by_margin(current_a, gap_s, rules, _method(curve), relay, faults)
    if relay.fast_trips and relay.fast_curve:
        # However fast the curve, the link heats until the contacts have cleared.
        heating_s = rules.fast_heating_factor * relay.fast_trips * np.maximum(fast_s, INSTANTANEOUS_S)
        saved = (curve.melts_in_s(current_a) > heating_s) & (gap_s >= rules.margin_s - _TOLERANCE_S)
        saving = _longest_run(current_a, saved)
        on_saving = (
            reasons.SAVED.format(low=saving.low_a, high=saving.high_a) if saving else reasons.NEVER_SAVED
        )
        outcome = replace(outcome, saving=saving, reason=joined(outcome.reason, on_saving))
    return _unless_unknown(outcome, faults, relay)


def relay_behind_relay(
    protecting: Relay, protected: Relay, faults: SharedFaults, rules: ProtectionSettings
) -> Outcome:
    current_a = faults.sweep(_corners_a(faults, protecting, protected))
    gap_s = np.full(current_a.shape, np.inf)
    for earth, span in faults.kinds():
        if _is_known(protecting, earth):  # else a unit that is not known may be the one that clears
            within = span.has(current_a)
            waits_s = first_to_trip_s(protected.units(earth), current_a[within] * faults.ratio)
            clears_s = first_to_trip_s(protecting.units(earth), current_a[within])
            gap_s[within] = np.minimum(gap_s[within], _gap_s(waits_s, clears_s))
    outcome = _by_margin(current_a, gap_s, rules, "curves", protected, faults)
    return _unless_unknown(outcome, faults, protecting, protected)


def relay_behind_link(
    relay: Relay, link: str, faults: SharedFaults, rules: ProtectionSettings, catalogue: Catalogue
) -> Outcome:
    if link not in catalogue.links:
        return not_assessed(reasons.NO_CURVE.format(link=link))
    if not all(_is_known(relay, earth) for earth, _ in faults.kinds()):
        return not_assessed(reasons.UNIT_UNKNOWN)
    curve = catalogue.links[link]
    current_a = faults.sweep([*curve.melting_a / faults.ratio, *_corners_a(faults, protecting=relay)])
    slow_s = np.zeros(current_a.shape)
    for earth, span in faults.kinds():
        within = span.has(current_a)
        slow_s[within] = np.maximum(slow_s[within], first_to_trip_s(relay.units(earth), current_a[within]))
    heating_s = (relay.trips or rules.reclosures + 1) * slow_s
    return _before_melting(current_a, heating_s, curve.melts_in_s(current_a * faults.ratio), rules, curve)


def _by_table(protecting: str, protected: str, limit_a: float, faults: SharedFaults) -> Outcome:
    span = faults.all
    highest_a = span.high_a * faults.ratio
    holds = highest_a <= limit_a
    reason = (reasons.WITHIN_TABLE if holds else reasons.BEYOND_TABLE).format(
        protecting=protecting, protected=protected, limit=limit_a, fault=highest_a
    )
    top_a = min(span.high_a, limit_a / faults.ratio)
    return Outcome(
        "coordinated" if holds else "miscoordinated",
        reason,
        "table",
        margin_a=limit_a - highest_a,
        selective=Span(span.low_a, top_a) if top_a >= span.low_a else None,
    )


def _before_melting(
    current_a: Floats, clearing_s: Floats, melting_s: Floats, rules: ProtectionSettings, *curves: LinkCurve
) -> Outcome:
    if not (np.isfinite(clearing_s) | np.isfinite(melting_s)).any():
        return not_assessed(reasons.NEITHER_OPERATES)
    share = np.divide(clearing_s, melting_s, out=np.zeros(current_a.shape), where=np.isfinite(melting_s))
    worst = int(share.argmax())
    holds = share <= rules.link_time_ratio
    if math.isinf(share[worst]):
        reason = reasons.BACKUP_ALONE.format(current=current_a[worst])
    elif math.isinf(melting_s[worst]):
        reason = reasons.BACKUP_BLIND
    else:
        clearing, melting = reasons.duration(clearing_s[worst]), reasons.duration(melting_s[worst])
        reason = reasons.CLEARING_AND_MELTING.format(
            current=current_a[worst], clearing=clearing, melting=melting, limit=100 * rules.link_time_ratio
        )
    method = _method(*curves)
    return Outcome(
        "coordinated" if holds.all() else "miscoordinated",
        _labelled(reason, method),
        method,
        margin_s=_finite(_gap_s(melting_s, clearing_s).min()),
        selective=_longest_run(current_a, holds & np.isfinite(clearing_s)),
    )


def _by_margin(
    current_a: Floats,
    gap_s: Floats,
    rules: ProtectionSettings,
    method: Literal["curves", "approximate_curves"],
    backup: Relay,
    faults: SharedFaults,
) -> Outcome:
    worst = int(gap_s.argmin())
    margin_s, worst_a = float(gap_s[worst]), float(current_a[worst])
    if margin_s == math.inf:
        return not_assessed(reasons.BACKUP_BLIND)
    holds = gap_s >= rules.margin_s - _TOLERANCE_S
    reason = reasons.LEAST_MARGIN.format(margin=margin_s, current=worst_a, needed=rules.margin_s)
    if margin_s == -math.inf:
        reason = reasons.BACKUP_ALONE.format(current=worst_a)
    elif not holds.all():
        reaching_a = [
            unit.instantaneous_a
            for earth, span in faults.kinds()
            for unit in backup.units(earth)
            if unit.instantaneous_a and unit.instantaneous_a <= span.high_a * faults.ratio
        ]
        if reaching_a:
            reason = joined(reason, reasons.INSTANTANEOUS_REACHES.format(current=min(reaching_a)))
    return Outcome(
        "coordinated" if holds.all() else "miscoordinated",
        _labelled(reason, method),
        method,
        margin_s=_finite(margin_s),
        selective=_longest_run(current_a, holds),
    )


def _unless_unknown(outcome: Outcome, faults: SharedFaults, *relays: Relay) -> Outcome:
    """The known units can prove a pair wrong, but not right."""
    if all(_is_known(relay, earth) for relay in relays for earth, _ in faults.kinds()):
        return outcome
    if outcome.verdict == "miscoordinated":
        return replace(outcome, selective=None, saving=None)
    return not_assessed(reasons.UNIT_UNKNOWN)


def _is_known(relay: Relay, earth_fault: bool) -> bool:
    return relay.phase is not None and (not earth_fault or relay.earth is not None or relay.earth_is_off)


def _corners_a(
    faults: SharedFaults, protecting: Relay | None = None, protected: Relay | None = None
) -> Floats:
    corners = [end for _, span in faults.kinds() for end in (span.low_a, span.high_a)]
    for relay, ratio in ((protecting, 1.0), (protected, faults.ratio)):
        for unit in relay.units(earth_fault=True) if relay else ():
            corners += [current_a / ratio for current_a in unit_corners_a(unit)]
    return np.array(corners)


def unit_corners_a(unit: Unit) -> list[float]:
    bends = [unit.pickup_a * multiple for multiple in getattr(unit.curve, "multiples", ())]
    return [unit.pickup_a, *bends, *([unit.instantaneous_a] if unit.instantaneous_a else [])]


def _gap_s(waits_s: Floats, clears_s: Floats) -> Floats:
    """How long the backup waits: for ever where it does not operate at all."""
    return np.subtract(waits_s, clears_s, out=np.full(waits_s.shape, np.inf), where=np.isfinite(waits_s))


def _longest_run(current_a: Floats, holds: NDArray[np.bool_]) -> Span | None:
    if holds.all():
        return Span(float(current_a[0]), float(current_a[-1]))
    edges = np.flatnonzero(np.diff(np.concatenate([[False], holds, [False]])))
    if not len(edges):
        return None
    low_a, high_a = current_a[edges[::2]], current_a[edges[1::2] - 1]
    widest = (high_a / low_a).argmax()
    return Span(float(low_a[widest]), float(high_a[widest]))


def _method(*curves: LinkCurve) -> Literal["curves", "approximate_curves"]:
    return "approximate_curves" if any(curve.approximate for curve in curves) else "curves"


def _labelled(reason: Text, method: str) -> Text:
    return joined(reason, reasons.APPROXIMATE) if method == "approximate_curves" else reason


def _finite(value: float) -> float:
    return float(value) if math.isfinite(value) else math.nan
