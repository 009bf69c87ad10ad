"""A feeder's part in the layer `substations`, which is summed when all feeders are in."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from analysis.flow import FlowSettings
from analysis.substations import drawn_kva
from bdgdflow.output.part import LayerColumns
from network.calendar import YEAR_HOURS
from network.common.errors import FeederError
from network.feeder import Feeder
from network.substations import Supply


def hour_rows(feeder: Feeder, supply: Supply, flow: FlowSettings) -> LayerColumns:
    """Its own hours. The first chosen feeder of a rated transformer also gives those of the unchosen ones."""
    index, drawn = supply.substations, {}
    above = index.above(feeder.name)
    led = [each for each in above if each.rating_mva and index.first_chosen(each) == feeder.name]
    unchosen = {name for each in led for name in each.feeders if name not in index.chosen}
    for name in sorted({feeder.name, *unchosen}) if above else ():
        with suppress(FeederError):
            drawn[name] = drawn_kva(feeder if name == feeder.name else supply.feeder(name), flow)
    kva = np.concatenate([np.zeros(0), *drawn.values()])
    return {
        "drawn_by": np.repeat(np.array(list(drawn), dtype=object), YEAR_HOURS),
        "position": np.tile(np.arange(YEAR_HOURS), len(drawn)),
        "kw": kva.real.round(2),
        "kvar": kva.imag.round(2),
    }
