"""The hours in which advice is judged, and the few among them that decide.

Hours 0 to 863 are the year's. Hour 864 + h is hour h on a clear day, when solar plants make all they can.
"""

from __future__ import annotations

import numpy as np

from analysis.hosting.scenario import on_clear_days
from analysis.plants import PlantSettings, marked
from network import phases
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.calendar import YEAR_HOURS, Hour
from network.common.text import Text
from network.demand import Demand, summed_by_hour
from network.feeder import AnyFeeder, Feeder, nodes_of
from network.solar import clear_day

_SUNNY = 0.5  # kW for each kW installed. With less sun, a clear day tests nothing that the year does not
_NEAR_PEAK = 0.005  # of a peak

_WHEN = Text("in month {month}, day type {day_type}, at {hour} h")
_ON_A_CLEAR_DAY = Text("on a clear day {when}")


def when(hour: int) -> Text:
    said = _WHEN.format(**Hour.at(hour % YEAR_HOURS)._asdict())
    return said if hour < YEAR_HOURS else _ON_A_CLEAR_DAY.format(when=said)


def under_clear_sky(feeder: AnyFeeder, plants: PlantSettings) -> AnyFeeder:
    has_solar = marked(feeder.demand, "solar").any()
    return feeder.with_demand(on_clear_days(feeder.demand, plants)) if has_solar else feeder


def all_hours(*feeders: Feeder) -> IntArray:
    """The year's, and the sunny ones of clear days if there are solar plants."""
    has_solar = any(marked(each.demand, "solar").any() for each in feeders)
    sunny = np.flatnonzero(has_solar & (clear_day(feeders[0].demand.site) >= _SUNNY))
    return np.append(np.arange(YEAR_HOURS), YEAR_HOURS + sunny)


def net_kva(demand: Demand, group: IntArray, count: int, share: FloatArray | float = 1.0) -> ComplexArray:
    """(count, 864): load less generation, by the `group` of each row; -1 is none."""
    rows = np.flatnonzero(group >= 0)
    weight = (np.where(demand.is_generator, -1.0, 1.0) * share)[rows, None]
    monthly_kva: np.ndarray = weight * (demand.kw[rows] + 1j * demand.kvar[rows])
    return summed_by_hour(monthly_kva, demand.curve[rows], demand.curves, group[rows], count)


def beyond_kva(skies: tuple[Feeder, Feeder], tops: IntArray, share: FloatArray | float = 1.0) -> ComplexArray:
    """(tops, 1728): the net demand beyond these nodes, which rise from 0, as filed and on clear days."""
    tree, node = skies[0].tree, nodes_of(skies[0].demand.table)
    nearest = tree.nearest_marked(np.isin(np.arange(len(tree)), tops))
    group = np.where(node >= 0, np.searchsorted(tops, nearest[node]), -1)
    ends, by_sky = np.searchsorted(tops, tree.subtree_end[tops]), {}
    for sky in set(skies):
        total = np.zeros((len(tops) + 1, YEAR_HOURS), dtype=complex)
        np.cumsum(net_kva(sky.demand, group, len(tops), share), axis=0, out=total[1:])
        by_sky[sky] = total[ends] - total[:-1]
    return np.hstack([by_sky[sky] for sky in skies])


def near_extremes(kva: ComplexArray) -> BoolArray:
    """Two rows for each of `kva`: the hours at which it is at its highest, and at its lowest."""
    signed = np.copysign(np.abs(kva), kva.real)
    return near_highest(np.vstack([signed, -signed]), _NEAR_PEAK * np.tile(np.abs(signed).max(axis=1), 2))


def near_highest(values: FloatArray, tolerance: FloatArray | float) -> BoolArray:
    return values >= (values.max(axis=1) - tolerance)[:, None]


def covering(suits: BoolArray) -> list[int]:
    """A few columns among which every row has one that suits it, the most useful first."""
    chosen = []
    while suits.any():
        chosen.append(int(suits.sum(axis=0).argmax()))
        suits = suits[~suits[:, chosen[-1]]]
    return chosen


def critical_hours(feeder: Feeder, plants: PlantSettings) -> IntArray:
    """The peak and the trough of the head, each switch and regulator, and each phase of each transformer."""
    skies, hours = (feeder, under_clear_sky(feeder, plants)), all_hours(feeder)
    tables = feeder.switches, feeder.regulators, feeder.transformers
    tops = np.unique(np.concatenate([[0], *map(nodes_of, tables)]).clip(0))
    mask = feeder.demand.table["phases"].to_numpy(dtype=np.int64)
    shares = phases.present(mask).T / np.maximum(phases.COUNT[mask], 1)
    by_phase = [beyond_kva(skies, tops, share)[:, hours] for share in shares]
    rows = [np.sum(by_phase, axis=0), *(each[~feeder.is_mv[tops]] for each in by_phase)]
    return np.sort(hours[covering(np.vstack([near_extremes(each) for each in rows]))])
