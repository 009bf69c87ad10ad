"""Which phases the units of a regulator bank are on, whether the bank is one row or several."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bdgd_ingest.model.rows import LayerRows, groups, islands
from network import phases
from network.regulators import CLOSED_DELTA, OPEN_DELTA


def units_of(kind: str | None, windings: set[int], declared: int) -> tuple[str, ...]:
    """Each unit's series phase and reference, from the windings of EQRE or else from TIP_REGU."""
    if not any(mask & declared for mask in windings):  # units on other phases would regulate nothing
        windings = set()
    across = sorted(mask for mask in windings if phases.COUNT[mask] == 2)
    to_neutral = [mask for mask in windings if phases.COUNT[mask] == 1]
    if kind == "DA" and len(to_neutral) == 2 and declared == phases.ABC:  # the letters are the series phases
        across = sorted(phases.ABC & ~mask for mask in to_neutral)
    if len(across) == 3 or (kind == "DF" and not to_neutral) or (kind == "T" and len(across) == 1):
        return CLOSED_DELTA
    if len(across) == 2:
        common = across[0] & across[1]
        return tuple(phases.NAMES[mask & ~common] + phases.NAMES[common] for mask in across)
    if kind == "DA" and not to_neutral:
        return OPEN_DELTA
    if across:
        return (phases.NAMES[across[0]],)
    regulated = declared if kind == "T" or not to_neutral else sum(to_neutral)
    return tuple(f"{letter}N" for letter in sorted(phases.NAMES[regulated]))


def departs(units: tuple[str, ...], kind: str | None, windings: set[int], declared: int) -> bool:
    """Whether these units go against anything that the file says of the bank."""
    masks = {phases.mask_of(ends) for ends in units}
    in_delta = sum(ends[1] != "N" for ends in units)
    return (
        not windings - {phases.ABC} <= masks
        or declared not in (0, phases.mask_of("".join(units)))
        or in_delta != {"DA": 2, "DF": 3}.get(kind or "", in_delta)
    )


def banked(rows: LayerRows, units: Sequence[tuple[str, ...]]) -> dict[int, tuple[str, tuple[str, ...]]]:
    """For rows that are each one unit between two phases, side by side or end to end: the row's unit as its
    bank winds it, and the bank's other units. Two of them must share their reference phase."""
    lone = [row for row, own in enumerate(units) if len(own) == 1 and own[0][1] != "N"]
    bank = islands(rows.take(np.array(lone, dtype=np.int64)))
    found = {}
    for members in groups((bank[rows["PAC_1"][row]] for row in lone), lone).values():
        masks = [phases.mask_of(units[row][0]) for row in members]
        if 1 < len(masks) == len(set(masks)):
            whole = {phases.mask_of(ends): ends for ends in units_of(None, set(masks), phases.ABC)}
            for row, mask in zip(members, masks, strict=True):
                found[row] = whole[mask], tuple(ends for other, ends in whole.items() if other != mask)
    return found
