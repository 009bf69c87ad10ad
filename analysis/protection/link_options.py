"""The links that each fuse and transformer may have, within the hard limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from analysis.protection.devices import Device
from analysis.protection.links import rating_a
from analysis.protection.safety import CARRYING, Safety

# Of the price: a link further from the installed one must be better by more than rounding.
_TIE_BREAK = 0.01


@dataclass(frozen=True)
class LinkOptions:
    installed: str | None
    is_safe: bool  # the installed link keeps every limit
    fitting: tuple[str, ...]  # the links that could replace it, the most natural first
    is_resolved: bool  # they keep every limit, and are not merely the least bad guess at an unknown link
    is_credible: bool = True  # False if the load would melt the link on file, which then cannot be there

    def prices(self, device: Device, price: float) -> dict[str, float]:
        """What the optimiser may choose. Where nothing is to be done, that is the installed link."""
        if not self.is_credible and not (device.is_own and self.fitting):
            return {}
        if self.installed and (not device.is_own or not self.fitting):
            return {self.installed: 0.0}
        stays = {self.installed: 0.0} if self.installed and self.is_safe else {}
        others = [link for link in self.fitting if link not in stays]
        if device.kind == "transformer" or not device.is_own:
            others = [] if stays else others[:1]
        return stays | {
            link: price + _TIE_BREAK * (price + 1e-3) * rank for rank, link in enumerate(others, start=1)
        }


def link_options(device: Device, installed: str | None, stock: Sequence[str], safety: Safety) -> LinkOptions:
    curve = safety.limits.catalogue.links.get(installed or "")
    is_melted = device.is_line_fuse and curve is not None and device.today_a >= curve.clearing_a[0]
    options = _within_limits(device, installed, stock, safety)
    if not is_melted:
        return options
    return replace(options, is_credible=False, fitting=options.fitting if options.is_resolved else ())


def _within_limits(
    device: Device, installed: str | None, stock: Sequence[str], safety: Safety
) -> LinkOptions:
    broken = safety.exceeded(device, installed, is_installed=True) if installed else []
    is_safe = bool(installed) and not broken
    if device.kind == "transformer":
        return LinkOptions(installed, is_safe, () if is_safe else _for_transformer(device, safety), True)

    exceeded = {link: safety.exceeded(device, link) for link in stock if rating_a(link) >= device.load_a}
    # A load may grow to its transformer's rating with no notice.
    least_a = safety.largest_transformer_a[device.number]
    safe = [link for link, limits in exceeded.items() if not limits and rating_a(link) >= least_a]
    roomy = [link for link in safe if rating_a(link) >= safety.rules.load_factor * device.load_a]
    if safe or is_safe:
        # Room for growth gives way only where the link must change.
        fitting = roomy if is_safe else roomy or safe
        near_a = rating_a(installed) if installed else 0.0
        fitting.sort(key=lambda link: (not link.endswith("K"), abs(rating_a(link) - near_a)))
        return LinkOptions(installed, is_safe, tuple(fitting), True)
    if installed:  # another unsafe link is never ordered
        return LinkOptions(installed, False, (), False)
    holding = [link for link, limits in exceeded.items() if "holder" not in limits]
    carrying = [link for link in holding if not set(exceeded[link]) & set(CARRYING)]
    return LinkOptions(installed, False, tuple((carrying or holding)[:1]), False)


def _for_transformer(device: Device, safety: Safety) -> tuple[str, ...]:
    """The usual link for its rating or, if its load is beyond that, the next that still protects it."""
    usual = safety.limits.transformer(device).link
    if usual is None:
        return ()
    if not safety.exceeded(device, usual):
        return (usual,)
    larger = [
        link
        for link in safety.limits.catalogue.links
        if link[-1] in "HK" and rating_a(link) > rating_a(usual)
    ]
    return tuple(link for link in sorted(larger, key=rating_a) if not safety.exceeded(device, link))[:1]
