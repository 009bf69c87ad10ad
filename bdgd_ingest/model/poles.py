"""Which buses stand on a pole, for a customer whose PAC is on no edge."""

from __future__ import annotations

from collections import Counter

import numpy as np

from bdgd_ingest.model.rows import LayerRows, among


def buses_on_poles(spans: LayerRows, wanted: set[str]) -> dict[str, list[str]]:
    """The buses of these spans at each wanted pole.

    A span's poles need not be in the order of its PACs, so each PAC goes with the pole that more of its
    other spans name.
    """
    at_pole: dict[str, list[str]] = {}
    touching = np.flatnonzero(among(spans["PN_CON_1"], wanted) | among(spans["PN_CON_2"], wanted))
    if not len(touching):
        return at_pole
    named = Counter(
        pair
        for end in ("PAC_1", "PAC_2")
        for pole in ("PN_CON_1", "PN_CON_2")
        for pair in zip(spans[end].tolist(), spans[pole].tolist(), strict=True)
    )
    for row in touching:
        one, other, first, second = (spans[name][row] for name in ("PAC_1", "PAC_2", "PN_CON_1", "PN_CON_2"))
        if named[one, second] + named[other, first] > named[one, first] + named[other, second]:
            one, other = other, one
        for bus, pole in ((one, first), (other, second)):
            at_pole.setdefault(pole, []).append(bus)
    return {pole: sorted(set(buses)) for pole, buses in at_pole.items() if pole in wanted}
