"""Generating plants: their kind, their installed power, their owners, and the months of their energy."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.curves import Curves
from bdgd_ingest.model.rows import LayerRows, among, groups, looked_up
from network.arrays import BoolArray, FloatArray, IntArray
from network.common.findings import Rule
from network.common.text import Text
from network.demand import curve_hours

_MACHINES = ("CGH", "PCH", "UHE", "UTE", "UTN", "EOL")  # how their CEG begins
_SOLAR_CAPACITY_FACTOR = 0.25
_MACHINE_OVERLOAD = 1.1
_LEAST_KW = 0.25  # one panel
_MOST_KW = {"UGBT": 300.0, "UGMT": 100_000.0}
_LEAST_USUAL_FACTOR = 0.04  # of a layer's middling plant, whose owner uses most of what it makes
_MOST_GD_KW = 5000.0  # of distributed generation, by law
# A plant's best month, in kWh for each kW. Solar gives about 140, of which its owner may use nearly all.
_LEAST_BEST_H, _IDLE_BEST_H, _SUNNY_MONTH_H = 10.0, 2.0, 140.0
_USUAL_NOON = 0.5  # of the installed power, on an average day

NOT_LIKE_SOLAR = Rule(
    "generation_not_like_solar",
    "warning",
    Text(
        "{subject} {cod_id} has a capacity factor of {factor:.0%}, too high for solar; as CEG_GD names no "
        "other source, the solar curve was kept."
    ),
)
POWER_IN_MW = Rule(
    "installed_power_in_mw",
    "info",
    Text("{subject} {cod_id} gives POT_INST in MW; it was read as {kw:,.1f} kW."),
)
POWER_IN_WATTS = Rule(
    "installed_power_in_watts",
    "warning",
    Text(
        "{subject} {cod_id} declares a POT_INST of {filed:,.0f}, with {kwh:,.0f} kWh a year; that was taken "
        "for watts, and read as {kw:,.1f} kW."
    ),
)
POWER_DOUBTFUL = Rule(
    "installed_power_doubtful",
    "warning",
    Text(
        "{subject} {cod_id} declares {kw:,.0f} kW, but gives only {kwh:,.0f} kWh in its best month, and no "
        "consumer there could use the rest; both figures were kept."
    ),
)
POWER_IMPOSSIBLE = Rule(
    "installed_power_impossible",
    "info",
    Text(
        "{subject} {cod_id} declares a POT_INST of {filed:g} kW, which cannot be that of a plant with "
        "{kwh:,.0f} kWh a year at its voltage; only its energy was used."
    ),
)
LATE_READING = Rule(
    "late_reading_spread",
    "info",
    Text(
        "{subject} {cod_id} has more energy in one month than its {kw:,.1f} kW can give; that reading was "
        "spread over the months before it, and the year's energy was kept."
    ),
)


def model_plants(rows: LayerRows, curves: Curves, year: int, audit: Audit) -> LayerRows:
    """These rows with `machine`, `solar`, `curve` and `installed_kw`, and with `kwh` that they can give."""
    machine = _begins(rows, _MACHINES)
    position = {flat: curves.built_in("flat") if flat else curves.solar() for flat in sorted(set(machine))}
    curve = np.array([position[flat] for flat in machine], dtype=np.int64)
    full_h = curve_hours(curves.as_array(), year)[curve] * np.where(machine, _MACHINE_OVERLOAD, 1.0)[:, None]
    installed_kw = _tested_kw(rows, machine, full_h.sum(axis=1), audit)

    kwh, most_kwh = rows["kwh"].copy(), installed_kw[:, None] * full_h
    late = (kwh > most_kwh).any(axis=1)
    for row in np.flatnonzero(late):
        kwh[row] = spread_late_readings(kwh[row], most_kwh[row])
    audit.each(LATE_READING, rows, late, kw=installed_kw)
    return rows.having(machine=machine, solar=~machine, curve=curve, installed_kw=installed_kw, kwh=kwh)


def _begins(rows: LayerRows, starts: tuple[str, ...]) -> BoolArray:
    return np.array([(code or "").upper().startswith(starts) for code in rows["CEG_GD"]], dtype=bool)


def owners_kwh(plants: LayerRows, consumers: list[LayerRows]) -> FloatArray:
    """For each plant, the highest month of any consumer that has its CEG or its PAC."""
    found_kwh = np.zeros(len(plants))
    for rows in consumers if len(plants) else ():
        for key in ("CEG_GD", "PAC"):
            sharing = np.flatnonzero(among(rows[key], set(plants[key]) - {None}))
            most_kwh = {
                name: rows["kwh"][own].max() for name, own in groups(rows[key][sharing], sharing).items()
            }
            found_kwh = np.maximum(found_kwh, looked_up(plants[key], most_kwh, 0.0))
    return found_kwh


def _tested_kw(rows: LayerRows, machine: BoolArray, full_h: FloatArray, audit: Audit) -> FloatArray:
    """POT_INST in kW; NaN unless a plant of that power could give the year's energy."""
    filed, kwh = np.where(rows["POT_INST"] > 0, rows["POT_INST"], np.nan), rows["kwh"].sum(axis=1)

    def is_possible(kw: FloatArray) -> BoolArray:
        return (kw >= _LEAST_KW) & (kw <= _MOST_KW[rows.layer]) & (kwh <= kw * full_h)

    factor = kwh / 8760 / filed
    maybe_mw = ~is_possible(filed) & ~(factor <= 1) & is_possible(filed * 1e3)
    # A filler such as 0.03 is possible in MW too, but it repeats, and most plants would stand nearly idle.
    repeats = np.unique(filed[maybe_mw], return_counts=True)[1].max(initial=0)
    is_habit = 0 < repeats <= (maybe_mw.sum() + 1) / 2
    is_habit = is_habit and np.median(factor[maybe_mw]) / 1e3 >= _LEAST_USUAL_FACTOR
    in_mw = maybe_mw & is_habit
    in_mw |= np.isclose(filed * 1e3, rows["DEM_CONT"], rtol=0.5) & is_possible(filed * 1e3)
    # Too large for its energy: unless the plant is new, or its owner is large enough to use what it makes.
    best_kwh, months = rows["kwh"].max(axis=1, initial=0), (rows["kwh"] > 0).sum(axis=1)
    is_idle = (
        (best_kwh < _IDLE_BEST_H * filed) & (months >= 3) & ~(rows["owner_kwh"] > _SUNNY_MONTH_H * filed / 4)
    )
    is_idle &= ~_begins(rows, ("UTE", "UTN"))  # they may stand by
    too_large = filed > np.minimum(
        np.where(_begins(rows, ("GD",)), _MOST_GD_KW, np.inf), _MOST_KW[rows.layer]
    )
    fits_watts = is_possible(filed / 1e3)
    # On MV, a plant of under 1 kW is less likely than energy in MWh.
    is_working = (best_kwh >= _LEAST_BEST_H * filed / 1e3) & ((filed >= 1e3) | (rows.layer == "UGBT"))
    is_contracted = np.isclose(filed, rows["DEM_CONT"], rtol=0.5)
    in_watts = fits_watts & (too_large | (is_idle & is_working & ~is_contracted))
    in_watts |= fits_watts & np.isclose(filed / 1e3, rows["DEM_CONT"], rtol=0.5)
    if in_watts.sum() > max(2, (filed > 0).sum() / 2):
        in_watts = fits_watts & ~is_contracted
    kw = np.select([in_mw, in_watts], [filed * 1e3, filed / 1e3], filed)
    factor = kwh / 8760 / kw
    # Some files fill POT_INST with the best month's mean power, which says nothing of the plant.
    is_derived = np.isclose(kw, best_kwh / 720, rtol=0.04) & ~machine
    unlike_solar = ~machine & ~is_derived & (factor > _SOLAR_CAPACITY_FACTOR) & (factor <= 1)
    passes = is_possible(kw) & ~is_derived
    audit.each(POWER_IN_MW, rows, in_mw, kw=kw)
    audit.each(POWER_IN_WATTS, rows, in_watts, filed=filed, kwh=kwh, kw=kw)
    audit.each(POWER_DOUBTFUL, rows, passes & is_idle & ~in_watts, kwh=best_kwh, kw=kw)
    audit.each(NOT_LIKE_SOLAR, rows, unlike_solar, factor=factor)
    audit.each(POWER_IMPOSSIBLE, rows, (kw > 0) & ~passes & ~unlike_solar & ~is_derived, filed=kw, kwh=kwh)
    return np.where(passes, kw, np.nan)


def spread_late_readings(kwh: FloatArray, most_kwh: FloatArray) -> FloatArray:
    """Twelve months with the same sum, none above its most. The sum must not exceed that of `most_kwh`.

    A reading that is too high is shared with the months before it, in proportion to what each can give: as
    many as it takes to fit, and further empty ones until it is no higher than the plant's other months.
    January's reaches back to December, which stands for that of the year before.
    """
    level = kwh / most_kwh
    ordinary = level[(level > 0) & (level <= 1)]
    usual = ordinary.max() if len(ordinary) else _USUAL_NOON
    while level.max() > 1 + 1e-9:
        months = (level.argmax() - np.arange(12)) % 12
        shared = np.cumsum((level * most_kwh)[months]) / np.cumsum(most_kwh[months])
        goes_on = (shared > 1) | ((shared > usual) & (np.roll(level[months], -1) == 0))
        count = 12 if goes_on.all() else int(goes_on.argmin()) + 1
        level[months[:count]] = min(shared[count - 1], 1.0)
    return level * most_kwh


def owners(table: pd.DataFrame, ceg: np.ndarray) -> IntArray:
    """For each plant of the table of loads, the row of its consumer; else -1.

    It is the consumer with the same CEG_GD, else the one at its bus with the same id, else the only one
    there. An id alone tells nothing, as each layer may number its rows from 1. Of several, one at the same
    bus is preferred, and then the last, as a consumer's year may be split over two rows.
    """
    kind, bus, cod_id = (table[name].to_numpy(dtype=object) for name in ("kind", "bus", "cod_id"))
    plants, consumers = np.flatnonzero(kind == "generator"), np.flatnonzero(kind == "consumer")
    owner = np.full(len(table), -1, dtype=np.int64)
    if not len(plants):
        return owner
    sharing = [consumers[among(key[consumers], set(key[plants]) - {None})] for key in (ceg, bus)]
    by_ceg, by_bus = (groups(key[rows], rows.tolist()) for key, rows in zip((ceg, bus), sharing, strict=True))
    for plant in plants.tolist():
        beside = by_bus.get(bus[plant], [])
        by_id = [row for row in beside if cod_id[row] == cod_id[plant]]
        for named in (by_ceg.get(ceg[plant], []), by_id, beside):
            named = [row for row in named if bus[row] == bus[plant]] or named
            if len({(cod_id[row], bus[row]) for row in named}) == 1:
                owner[plant] = named[-1]
                break
    return owner
