"""A scheme gives each device its link or settings. The installed and the recommended are judged alike."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from analysis.protection import pairs, reasons
from analysis.protection.devices import Device, Pair
from analysis.protection.links import Catalogue
from analysis.protection.pairs import Outcome, Verdict, not_assessed
from analysis.protection.relay_curves import Relay
from analysis.protection.settings import ProtectionSettings
from network.common.text import Text, joined


@dataclass(frozen=True)
class Sectionaliser:
    counts: int
    phase_a: float | None = None  # actuating currents
    earth_a: float | None = None


@dataclass
class Scheme:
    """By device number. A device has a link, a relay or counts, or else `missing` says why not."""

    links: dict[int, str] = field(default_factory=dict)
    relays: dict[int, Relay] = field(default_factory=dict)
    sectionalisers: dict[int, Sectionaliser] = field(default_factory=dict)
    missing: dict[int, Text] = field(default_factory=dict)
    breaches: dict[int, list[Text]] = field(default_factory=lambda: defaultdict(list))  # of a sizing rule
    explanations: dict[int, list[Text]] = field(default_factory=lambda: defaultdict(list))
    # By pair, what keeps the recommendation from coordinating it.
    blocks: dict[tuple[int, int], list[Text]] = field(default_factory=lambda: defaultdict(list))


@dataclass(frozen=True)
class Assessment:
    scheme: Scheme
    pairs: list[Outcome]  # in the order of the pairs
    devices: list[tuple[Verdict, Text]]


def assess(
    devices: Sequence[Device],
    in_series: Sequence[Pair],
    scheme: Scheme,
    rules: ProtectionSettings,
    catalogue: Catalogue,
    like: Assessment | None = None,
) -> Assessment:
    """A pair that has the same two links as in `like` is not judged again."""
    outcomes = []
    partners: dict[int, list[tuple[Device, Outcome]]] = defaultdict(list)
    for position, pair in enumerate(in_series):
        far, near = pair.protecting, pair.protected
        if like and (links := _links_of(pair, scheme)) and links == _links_of(pair, like.scheme):
            outcome = like.pairs[position]
        else:
            outcome = _assess_pair(pair, devices, scheme, rules, catalogue)
        if outcome.verdict != "coordinated" and (blocks := scheme.blocks.get((far.number, near.number))):
            outcome = replace(outcome, reason=joined(outcome.reason, *blocks))
        outcomes.append(outcome)
        partners[far.number].append((near, outcome))
        partners[near.number].append((far, outcome))
    verdicts = [_assess_device(device, partners[device.number], scheme, rules) for device in devices]
    return Assessment(scheme, outcomes, verdicts)


def _links_of(pair: Pair, scheme: Scheme) -> list[str] | None:
    """Where they alone decide the outcome."""
    numbers = pair.protecting.number, pair.protected.number
    if scheme.blocks.get(numbers) or any(
        each in scheme.missing or each not in scheme.links for each in numbers
    ):
        return None
    return [scheme.links[number] for number in numbers]


def _assess_pair(
    pair: Pair, devices: Sequence[Device], scheme: Scheme, rules: ProtectionSettings, catalogue: Catalogue
) -> Outcome:
    far, near, faults = pair.protecting.number, pair.protected.number, pair.faults
    if missing := [scheme.missing[number] for number in (far, near) if number in scheme.missing]:
        return not_assessed(joined(*missing))
    if isinstance(faults, Text):
        return not_assessed(faults)
    if far in scheme.sectionalisers:
        return _assess_counts(pair, devices, scheme, rules)
    if far in scheme.links and near in scheme.links:
        return pairs.link_behind_link(scheme.links[far], scheme.links[near], faults, rules, catalogue)

    relays = {
        number: scheme.relays[number].at_lock_out() for number in (far, near) if number in scheme.relays
    }
    if far in scheme.links:
        outcome = pairs.link_behind_relay(scheme.links[far], relays[near], faults, rules, catalogue)
    elif near in scheme.links:
        outcome = pairs.relay_behind_link(relays[far], scheme.links[near], faults, rules, catalogue)
    else:
        outcome = pairs.relay_behind_relay(relays[far], relays[near], faults, rules)
    fast_only = [
        reasons.FAST_ONLY.format(name=devices[number].name)
        for number in relays
        if scheme.relays[number].is_fast_only
    ]
    return replace(outcome, reason=joined(outcome.reason, *fast_only)) if fast_only else outcome


def _assess_counts(
    pair: Pair, devices: Sequence[Device], scheme: Scheme, rules: ProtectionSettings
) -> Outcome:
    """A sectionaliser counts interruptions, those by a link beyond it too, and opens in the dead time."""
    own, name = scheme.sectionalisers[pair.protecting.number], pair.protected.name
    relay = scheme.relays.get(pair.protected.number)
    if relay is None or relay.trips is None:
        return not_assessed(reasons.TRIPS_UNKNOWN.format(name=name))
    wrong = []
    if own.counts >= relay.trips:
        wrong.append(reasons.COUNTS_TOO_MANY.format(count=own.counts, name=name))
    if pair.protecting.has_links_beyond and own.counts < (relay.fast_trips or 0) + 2:
        wrong.append(reasons.COUNTS_TOO_FEW.format(count=own.counts))
    share = rules.sectionaliser_pickup_share
    for current_a, unit in ((own.phase_a, relay.phase), (own.earth_a, relay.earth)):
        if current_a and unit and current_a > share * unit.pickup_a * (1 + 1e-9):
            wrong.append(reasons.COUNTS_BLIND.format(current=current_a, share=100 * share, name=name))
    above = devices[pair.protecting.above or 0]
    if above.number in scheme.sectionalisers and own.counts >= scheme.sectionalisers[above.number].counts:
        wrong.append(reasons.COUNTS_TOO_MANY.format(count=own.counts, name=above.name))
    if wrong:
        return Outcome("miscoordinated", joined(*wrong), "counts")
    if above.number in scheme.missing:
        return not_assessed(scheme.missing[above.number])
    if relay.fast_trips is None and pair.protecting.has_links_beyond:
        return not_assessed(reasons.TRIPS_UNKNOWN.format(name=name))
    if not _sees_what_trips(own, relay, pair.protecting):
        return not_assessed(reasons.ACTUATING_UNKNOWN.format(name=name))
    trips = reasons.TRIPS.format(count=relay.trips)
    return Outcome("coordinated", reasons.COUNTS_HOLD.format(count=own.counts, trips=trips), "counts")


def _sees_what_trips(own: Sectionaliser, relay: Relay, device: Device) -> bool:
    """Whether the currents given show that it counts every fault in its zone that trips the relay."""
    if not (own.phase_a and relay.phase):
        return False
    return bool(own.earth_a and relay.earth) or relay.earth_is_off or own.phase_a <= device.faults.all.low_a


def _assess_device(
    device: Device, partners: list[tuple[Device, Outcome]], scheme: Scheme, rules: ProtectionSettings
) -> tuple[Verdict, Text]:
    """A device is coordinated only when it is well sized and every pair that it is in was found to be."""
    breaches = list(scheme.breaches.get(device.number, ()))
    if device.fuses_in_series > rules.max_fuses_in_series:
        count, most = device.fuses_in_series, rules.max_fuses_in_series
        breaches.append(reasons.TOO_MANY_IN_SERIES.format(count=count, most=most))
    wrong = [(partner, outcome) for partner, outcome in partners if outcome.verdict == "miscoordinated"]
    unknown = [(partner, outcome) for partner, outcome in partners if outcome.verdict == "not_assessed"]

    verdict: Verdict
    if device.number in scheme.missing:
        verdict, said = "out_of_range" if breaches else "not_assessed", [scheme.missing[device.number]]
    elif wrong:
        verdict, said = "miscoordinated", _first_of(wrong)
    elif breaches:
        verdict, said = "out_of_range", []
    elif unknown:
        verdict, said = "not_assessed", _first_of(unknown)
    elif partners:
        verdict, said = "coordinated", [reasons.ALL_PAIRS_HOLD.format(count=len(partners))]
    else:
        verdict, said = "not_assessed", [reasons.NO_PAIRS]
    # A pair's reason may already hold what the device's explanations say.
    unsaid = [why for why in scheme.explanations.get(device.number, ()) if why.en not in joined(*said).en]
    return verdict, joined(*dict.fromkeys([*breaches, *said, *unsaid]))


def _first_of(partners: list[tuple[Device, Outcome]]) -> list[Text]:
    partner, outcome = partners[0]
    more = [reasons.MORE_PAIRS.format(count=len(partners) - 1)] if len(partners) > 1 else []
    return [reasons.WITH_PARTNER.format(name=partner.name, reason=outcome.reason), *more]
