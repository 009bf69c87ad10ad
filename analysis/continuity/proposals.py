"""A feeder's new reclosers, fuses and remote control. Each kind is weighed against the present network."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from analysis.continuity.feeder import Reduced
from analysis.continuity.fit import unfitted_rates
from analysis.continuity.outages import Kind
from analysis.continuity.placement import Change, in_order_of_saving, place_reclosers, remote_control_options
from analysis.continuity.settings import ContinuitySettings
from analysis.protection.study import Protection
from network.arrays import FloatArray


def proposals(
    network: Reduced, protection: Protection, settings: ContinuitySettings
) -> Iterator[tuple[int, Change, FloatArray]]:
    """Each change, with its step among those of its kind and the consumers' exposure that it removes.

    Only the proportions of the rates matter here, and the fit keeps those of the rates that it finds.
    """
    layout, rates = network.layout, unfitted_rates(settings)
    least_h = settings.least_saving_pct / 100 * float(layout.consumer_exposure() @ rates.hours)
    backup = layout.zone[layout.tree.parent]
    allowed = network.is_own & (layout.transformers == 0) & (layout.kind[backup] != Kind.FUSE)

    def can_set(node: int) -> bool:
        return protection.can_set_recloser(int(network.node[node]))

    # The best place for one is not among the best places for two, so a set is never just cut short.
    for count in range(settings.max_reclosers, 0, -1):
        reclosers = [
            Change("recloser", node) for node in place_reclosers(layout, rates, allowed, count, can_set)
        ]
        if len(steps := list(in_order_of_saving(layout, reclosers, rates, least_h))) == len(reclosers):
            yield from ((step, *saving) for step, saving in enumerate(steps, start=1))
            break
    # A link that is chosen for today's load would blow under a transfer through it.
    places = (int(network.position[each.node]) for each in protection.fuse_places)
    fuses = [Change("fuse", node) for node in places if node not in network.toward_neighbour]
    for options, most in (
        (fuses, settings.max_fuses),
        (remote_control_options(layout), settings.max_remote_switches),
    ):
        own = [each for each in options if each.kind == "remote_tie" or network.is_own[each.node]]
        best = islice(in_order_of_saving(layout, own, rates, least_h), most)
        yield from ((step, *saving) for step, saving in enumerate(best, start=1))
