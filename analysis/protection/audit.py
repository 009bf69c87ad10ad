"""What is installed: the links in the network's data, and the user's own links and settings over them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from analysis.protection import reasons
from analysis.protection.devices import Device
from analysis.protection.fuse_rules import Window
from analysis.protection.limits import Limits
from analysis.protection.links import rating_a
from analysis.protection.relay_curves import Relay
from analysis.protection.scheme import Scheme, Sectionaliser
from network.common.text import Text


@dataclass(frozen=True)
class Installed:
    """What the user says of one device. None is not said."""

    kind: str | None = None
    link: str | None = None
    relay: Relay | None = None
    sectionaliser: Sectionaliser | None = None
    dial_min: float | None = None
    dial_max: float | None = None
    dial_step: float | None = None
    is_refitted: bool = False  # a transformer that a work replaces: its old link goes with the old unit


def installed_scheme(devices: Sequence[Device], given: Mapping[int, Installed], limits: Limits) -> Scheme:
    scheme = Scheme()
    for device in devices:
        said = given.get(device.number, Installed())
        if device.has_link and not said.is_refitted and (link := said.link or device.link):
            scheme.links[device.number] = link
            scheme.breaches[device.number] = link_breaches(device, link, limits)
        elif device.has_relay and said.relay:
            scheme.relays[device.number] = said.relay
            scheme.breaches[device.number] = _relay_breaches(device, said.relay, limits)
        elif device.kind == "sectionaliser" and said.sectionaliser:
            scheme.sectionalisers[device.number] = said.sectionaliser
        else:
            unknown = reasons.LINK_UNKNOWN if device.has_link else reasons.SETTINGS_UNKNOWN
            scheme.missing[device.number] = unknown.format(name=device.name)
    return scheme


def link_breaches(device: Device, link: str, limits: Limits) -> list[Text]:
    if device.kind == "transformer":
        window = limits.transformer(device).accepted
        if window is None:
            return [reasons.NO_TRANSFORMER_LINK.format(name=device.name)]
        small, large = reasons.TRANSFORMER_LINK_SMALL, reasons.TRANSFORMER_LINK_LARGE
    else:
        window = limits.link(device)
        small, large = reasons.LINK_UNDER_LOAD, reasons.LINK_OVER_FAULT
    size_a, curve = rating_a(link), limits.catalogue.links.get(link)
    # A transformer's link is sized on the nameplate, which an overloaded one is beyond.
    melts = device.kind == "transformer" and curve is not None and device.load_a >= curve.melting_a[0]
    breached = {
        small: size_a < window.low_a,
        large: size_a > window.high_a,
        reasons.LINK_OVER_HOLDER: size_a > device.holder_a,
        reasons.LOAD_MELTS_LINK: melts,
    }
    return [
        text.format(
            link=link, low=window.low_a, high=window.high_a, rated=device.holder_a, load=device.load_a
        )
        for text, is_breached in breached.items()
        if is_breached
    ]


def _relay_breaches(device: Device, relay: Relay, limits: Limits) -> list[Text]:
    breaches = []
    phase_window = limits.phase(device)
    if relay.phase:
        breaches += _outside(reasons.PHASE, relay.phase.pickup_a, phase_window)
    phase_a = relay.phase.pickup_a if relay.phase else phase_window.high_a
    if relay.earth:
        breaches += _outside(reasons.EARTH, relay.earth.pickup_a, limits.earth(device, phase_a))
    lowest_a = device.lowest_earth_fault_a
    if relay.earth_is_off and relay.phase and phase_a * limits.rules.safety_factor > lowest_a:
        breaches.append(reasons.EARTH_FAULT_UNSEEN.format(fault=lowest_a))
    return breaches


def _outside(unit: Text, pickup_a: float, window: Window) -> list[Text]:
    if window.holds(pickup_a):
        return []
    return [reasons.PICKUP_OUTSIDE.format(unit=unit, pickup=pickup_a, low=window.low_a, high=window.high_a)]
