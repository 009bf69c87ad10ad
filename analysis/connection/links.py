"""The fuse links that a connection and its works need, as the protection study sizes them.

Art. 79 bars works that the request does not need, so the rest of that study's advice is left out.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from analysis.protection.devices import Device, Pair
from analysis.protection.pairs import link_behind_link
from analysis.protection.study import Protection
from analysis.protection.works import protection_works
from analysis.works.prices import Prices
from analysis.works.work import Work
from network.common.text import Text
from network.edits import Edit
from network.feeder import Feeder

Protect = Callable[[Feeder, Sequence[Work]], Protection]  # of a feeder that these works have left

_NEEDED = Text("the connection needs it")


def with_links(
    works: Sequence[Work], before: Feeder, connected: Feeder, node: int, protect: Protect, prices: Prices
) -> list[Work]:
    """`connected` is `before` with the works, and with the request at `node`."""
    works, fitted = list(works), []
    for turn, work in enumerate(works):  # a new transformer gets its link as one that is replaced does
        new = (Edit("transformer", each.new_id) for each in work.edits if each.action == "new_transformer")
        fitted.append(replace(work, id=str(turn), edits=(*work.edits, *new)))
    planned = protect(connected, fitted)
    needed = _needed(planned, node, cache(lambda: protect(before, ())))
    step = 1 + max((edit.step for each in works for edit in each.edits), default=0)
    for link in protection_works(planned, fitted, prices, 0.0, only=needed) if needed else ():
        edits = tuple(replace(each, step=step) for each in link.edits)
        if link.part_of:
            whole = works[int(link.part_of)]
            works[int(link.part_of)] = replace(
                whole, also=(*whole.also, link.what), edits=whole.edits + edits
            )
        else:
            works.append(replace(link, edits=edits, reason=_NEEDED))
    return works


def _needed(planned: Protection, node: int, before: Callable[[], Protection]) -> set[int]:
    """New transformers, links that break a limit only now, and links that those would then melt with."""
    links, end = planned.present.links, planned.conditions.feeder.tree.subtree_end
    devices = planned.tree.devices
    needed = {each.number for each in devices if planned.is_refitted(each)}
    changed = [node, *(devices[number].node for number in needed)]

    def broken(study: Protection, device: Device) -> set[str]:
        link = study.present.links.get(device.number)
        return set(study.safety.exceeded(device, link, is_installed=True) if link else ())

    for device in devices:
        if any(device.node <= at < end[device.node] for at in changed) and (now := broken(planned, device)):
            was = (broken(before(), each) for each in before().tree.devices if each.name == device.name)
            # A link that its load overloads is no longer judged on cold load.
            if "peak" not in (earlier := set().union(*was)) and now - earlier:
                needed.add(device.number)

    def clashes(pair: Pair, link: str | None) -> bool:
        if isinstance(pair.faults, Text) or not (link and (backup := links.get(pair.protected.number))):
            return False
        rules, catalogue = planned.limits.rules, planned.limits.catalogue
        return link_behind_link(link, backup, pair.faults, rules, catalogue).verdict == "miscoordinated"

    for pair in reversed(planned.tree.pairs):  # towards the source
        if (far := pair.protecting).number in needed:
            new, old = planned.advice.scheme.links.get(far.number), planned.link_on_file(far)
            if clashes(pair, new) and not clashes(pair, old):
                needed.add(pair.protected.number)
    return needed
