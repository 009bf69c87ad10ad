"""Links for every transformer and fuse, chosen together from the far ends toward the source."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from analysis.protection import reasons
from analysis.protection.audit import link_breaches
from analysis.protection.devices import Device, Pair
from analysis.protection.fuse_rules import LinkBeyond, Window, links_that_fit
from analysis.protection.limits import Limits
from analysis.protection.link_tables import NON_PREFERRED_LINKS, PREFERRED_LINKS
from analysis.protection.links import rating_a
from analysis.protection.pairs import SharedFaults, link_behind_relay, links_coordinate
from analysis.protection.relay_curves import Relay
from analysis.protection.scheme import Scheme
from network.common.text import Text, joined


def recommend_links(
    devices: Sequence[Device], in_series: Sequence[Pair], limits: Limits, caps: Mapping[int, str]
) -> Scheme:
    """`caps` holds the largest link that some fuses' reclosers can wait for."""
    scheme = Scheme()
    for device in devices:
        if device.kind == "transformer":
            _choose_for_transformer(device, scheme, limits)

    backed_up: dict[int, list[Pair]] = defaultdict(list)
    for pair in in_series:
        backed_up[pair.protected.number].append(pair)
    fuses = [device for device in devices if device.is_line_fuse]

    # Outward in: the smallest link that will do at all, and the one that each fuse would like.
    smallest, liked = dict(scheme.links), dict(scheme.links)
    options: dict[int, list[str]] = {}
    held: dict[int, Text] = {}  # what keeps a fuse's link from being larger
    for fuse in reversed(fuses):
        window, behind = limits.link(fuse), backed_up[fuse.number]
        series = [link for link in limits.rules.series if window.holds(rating_a(link))]
        fitting = links_that_fit(window, _beyond(behind, smallest), limits.rules, limits.catalogue)
        if not fitting:
            reason = reasons.NO_LINK_COORDINATES if series else reasons.NO_LINK_IN_WINDOW
            reason = reason.format(name=fuse.name, low=window.low_a, high=window.high_a)
            others = _outside_the_series(window, _beyond(behind, smallest), limits)
            _no_link(fuse, joined(reason, *others), scheme)
            continue
        roomy = links_that_fit(window, _beyond(behind, liked), limits.rules, limits.catalogue)
        # A recloser beyond needs all the time that a link can give it.
        top = series[-1] if not roomy or any(pair.protecting.has_relay for pair in behind) else roomy[-1]
        if (cap := caps.get(fuse.number)) and rating_a(fitting[0]) <= rating_a(cap) < rating_a(top):
            backup = devices[fuse.backup or 0].name
            held[fuse.number] = reasons.LINK_CAPPED.format(fuse=fuse.name, link=cap, larger=top, name=backup)
            top = cap
        elif top == series[-1]:
            held[fuse.number] = _at_ceiling(fuse, top, window, limits)
        smallest[fuse.number], liked[fuse.number] = fitting[0], top
        options[fuse.number] = series[series.index(fitting[0]) : series.index(top) + 1] or fitting[:1]

    # Inward out: each takes the largest of those that its backup leaves room for.
    for fuse in fuses:
        if fuse.number in options:
            link = scheme.links[fuse.number] = _largest_under_backup(
                fuse, options[fuse.number], scheme, limits
            )
            if link != options[fuse.number][-1] and fuse.backup is not None:
                held[fuse.number] = reasons.LINK_UNDER_BACKUP.format(
                    fuse=fuse.name,
                    link=link,
                    name=devices[fuse.backup].name,
                    backup_link=scheme.links[fuse.backup],
                )
    for fuse in fuses:
        if fuse.number in options:
            scheme.breaches[fuse.number] += link_breaches(fuse, scheme.links[fuse.number], limits)
            _explain_what_is_left(fuse, backed_up[fuse.number], held.get(fuse.number), scheme, limits)
    return scheme


def _at_ceiling(fuse: Device, link: str, window: Window, limits: Limits) -> Text:
    if link == limits.rules.series[-1]:
        return reasons.LINK_IS_LARGEST.format(fuse=fuse.name, link=link)
    return reasons.LINK_AT_CEILING.format(
        fuse=fuse.name,
        link=link,
        fault=fuse.lowest_earth_fault_a,
        divisor=limits.rules.link_fault_divisor,
        high=window.high_a,
    )


def _explain_what_is_left(
    fuse: Device, behind: Sequence[Pair], held: Text | None, scheme: Scheme, limits: Limits
) -> None:
    """Gives each pair that the fuse's link does not cover the cause, and the fuse the remedy."""
    link, is_partial = scheme.links[fuse.number], False
    for pair in behind:
        key = (pair.protecting.number, fuse.number)
        if pair.protecting.has_relay:
            scheme.blocks[key].append(reasons.RELAY_BEHIND_FUSE.format(name=fuse.name))
        elif not covers_every_fault(link, _beyond([pair], scheme.links), limits):
            scheme.blocks[key] += [held] if held else []
            is_partial = True
    if is_partial:
        scheme.explanations[fuse.number] += [*([held] if held else []), reasons.LINK_IS_PARTIAL]


def _outside_the_series(window: Window, beyond: Sequence[LinkBeyond], limits: Limits) -> list[Text]:
    """A standard link that the series leaves out is far cheaper than a recloser."""
    every_size = replace(limits.rules, link_series=(*PREFERRED_LINKS, *NON_PREFERRED_LINKS))
    fitting = links_that_fit(window, beyond, every_size, limits.catalogue)
    return [reasons.OUTSIDE_THE_SERIES.format(link=link) for link in fitting[-1:]]


def caps_under_relays(
    in_series: Sequence[Pair], scheme: Scheme, slowest: Mapping[int, Relay], limits: Limits
) -> dict[int, str]:
    """For each fuse whose link no dial can wait for, the largest one that some dial can.

    A recloser's lock-out cuts off more consumers than a fuse, so this outranks the links beyond the fuse.
    """
    caps = {}
    for pair in in_series:
        fuse, relay, faults = pair.protecting, pair.protected.number, pair.faults
        is_blocked = pair.protected.has_relay and (fuse.number, relay) in scheme.blocks
        if not (fuse.is_line_fuse and is_blocked and isinstance(faults, SharedFaults)):
            continue
        for link in reversed(limits.rules.series[: limits.rules.series.index(scheme.links[fuse.number])]):
            outcome = link_behind_relay(link, slowest[relay], faults, limits.rules, limits.catalogue)
            if outcome.verdict == "coordinated":
                caps[fuse.number] = link
                break
    return caps


def covers_every_fault(link: str, beyond: Sequence[LinkBeyond], limits: Limits) -> bool:
    return all(links_coordinate(far.link, link, far.faults, limits.rules, limits.catalogue) for far in beyond)


def _beyond(behind: Sequence[Pair], links: Mapping[int, str]) -> list[LinkBeyond]:
    return [
        LinkBeyond(links[pair.protecting.number], pair.faults.all.times(pair.faults.ratio))
        for pair in behind
        if pair.protecting.number in links and isinstance(pair.faults, SharedFaults)
    ]


def _largest_under_backup(fuse: Device, options: list[str], scheme: Scheme, limits: Limits) -> str:
    backup = scheme.links.get(-1 if fuse.backup is None else fuse.backup)
    for link in reversed(options):
        lowest = fuse.faults.all.lowest
        if backup is None or links_coordinate(link, backup, lowest, limits.rules, limits.catalogue):
            return link
    return options[0]


def _choose_for_transformer(device: Device, scheme: Scheme, limits: Limits) -> None:
    choice, rules = limits.transformer(device), limits.rules
    if choice.link is None:
        _no_link(device, reasons.NO_TRANSFORMER_LINK.format(name=device.name), scheme)
        return
    scheme.links[device.number] = choice.link
    scheme.breaches[device.number] += link_breaches(device, choice.link, limits)
    explanations = scheme.explanations[device.number]
    explanations.append(reasons.FROM_TABLE if choice.from_table else reasons.FROM_RULE)
    if not choice.from_table and not choice.melts_in_time:
        time_s, multiple = rules.transformer_melting_s, rules.transformer_melting_multiple
        explanations.append(reasons.MELTS_SLOWLY.format(time=time_s, multiple=multiple))


def _no_link(device: Device, reason: Text, scheme: Scheme) -> None:
    scheme.missing[device.number] = reason
    scheme.breaches[device.number].append(reason)
