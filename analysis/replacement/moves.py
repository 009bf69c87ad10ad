"""Edits that move equipment from one place to another."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from analysis.replacement.remedies import kind_of
from analysis.works.prices import Prices
from network.edits import Edit, EditError, elements_of
from network.feeder import Feeder


def costs_of_moves(feeder: Feeder, edits: Sequence[Edit], prices: Prices) -> dict[int, float]:
    """By place in `edits`, those that buy nothing, as the plan prices them.

    Two like transformers that exchange sizes are swapped. A regulator that goes where one of its rating is
    removed is that one.
    """
    gives: dict[int, tuple[object, ...]] = {}
    takes: dict[int, tuple[object, ...]] = {}
    for at, edit in enumerate(edits):
        if edit.action == "new_regulator":
            takes[at] = (edit.rated_a,)
        elif edit.action in ("transformer", "remove"):
            with suppress(EditError):  # it names what another edit builds
                name, rows = elements_of(feeder, edit)
                if edit.action == "transformer":
                    design = feeder.transformers["design"].iat[rows[0]]
                    old, new, wound = round(design.kva, 2), round(edit.number, 2), kind_of(design)
                    gives[at], takes[at] = (old, new, *wound), (new, old, *wound)
                elif name == "regulators":
                    gives[at] = (feeder.regulators["design"].iat[rows[0]].rated_a,)
    costs: dict[int, float] = {}
    for at, wanted in takes.items():
        donor = next((each for each in gives if gives[each] == wanted and each not in (at, *costs)), None)
        if donor is not None and at not in costs:
            is_swap = edits[at].action == "transformer"
            price = prices.of("transformer_move" if is_swap else "regulator_move")
            costs |= {at: price, donor: price if is_swap else 0.0}
    return costs
