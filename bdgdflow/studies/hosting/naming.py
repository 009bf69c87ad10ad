"""How a result names the place and the hour at which a limit is met."""

from __future__ import annotations

import numpy as np

from network.arrays import IntArray
from network.calendar import YEAR_HOURS, Hour
from network.feeder import Feeder, nodes_of

# As `year` stores an hour. The last entry serves "none".
HOUR_NAMES = np.array(
    [*("{:02d} {} {:02d}h".format(*Hour.at(position)) for position in range(YEAR_HOURS)), None], dtype=object
)


def places_of(feeder: Feeder, limit: np.ndarray, node: IntArray) -> tuple[np.ndarray, np.ndarray]:
    """For limits met at these nodes (-1 for none), the kind of place and its id: a bus's, or its branch's."""
    place, element = np.full((2, feeder.node_count + 1), None, dtype=object)
    for kind, table in (
        ("line", feeder.lines),
        ("transformer", feeder.transformers),
        ("regulator", feeder.regulators),
    ):
        place[nodes_of(table)], element[nodes_of(table)] = kind, table["cod_id"].to_numpy(dtype=object)
    place[[0, -1]], element[[0, -1]] = ("feeder", None), (feeder.name, None)
    at_bus = np.isin(limit, ("voltage", "step", "unbalance"))
    pac = feeder.buses["name"].to_numpy(dtype=object)[node]
    return np.where(at_bus, "bus", place[node]), np.where(at_bus, pac, element[node])
