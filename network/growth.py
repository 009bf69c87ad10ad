"""The network some years after the filed one: load and solar generation grow, each at its own rate."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from network.arrays import FloatArray
from network.common.errors import near_name
from network.common.findings import Assumption
from network.common.options import SettingsGroup, refusal, setting
from network.common.text import Text, joined
from network.demand import CLASSES, Demand
from network.feeder import AnyFeeder

_GROWN = Text(
    "The network is studied {count} year after the filed one: load grows {load:g} % a year{classes}, and "
    "solar generation {solar:g} %.",
    "The network is studied {count} years after the filed one: load grows {load:g} % a year{classes}, and "
    "solar generation {solar:g} %.",
)


@dataclass(frozen=True)
class GrowthSettings(SettingsGroup):
    group = "growth"

    years: int = setting(0, "Study the network this many years after the filed one.", minimum=0, maximum=40)
    load_pct_year: float = setting(3.0, "Growth of load, in % a year.", minimum=-20, maximum=50)
    load_pct_year_by_class: dict[str, float] = setting(
        {},
        "Growth of load, in % a year, for the classes that have their own rate: residential, commercial, "
        "industrial, rural, public, lighting.",
        minimum=-20,
        maximum=50,
    )
    solar_pct_year: float = setting(
        0.0, "Growth of solar generation where there are plants today, in % a year.", minimum=0, maximum=100
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in self.load_pct_year_by_class:
            if _class_named(name) is None:
                remedy = Text("{near}Use one of: {choices}.").format(
                    near=near_name(name, CLASSES), choices=", ".join(CLASSES)
                )
                raise refusal("growth.load_pct_year_by_class", name, remedy)

    def factors(self, demand: Demand, years: float) -> FloatArray:
        """By how much each row of the demand grows in these years. Hydro and thermal plants stay."""
        pct = np.full(len(demand.table), float(self.load_pct_year))
        for name, own_pct in self.load_pct_year_by_class.items():
            pct[demand.table["load_class"].to_numpy(dtype=object) == _class_named(name)] = own_pct
        is_solar = demand.table["solar"].to_numpy(dtype=bool)
        return (1 + np.where(demand.is_generator, self.solar_pct_year * is_solar, pct) / 100) ** years


def _class_named(name: str) -> str | None:
    """In either language."""
    return next((key for key, said in CLASSES.items() if name.casefold() in (key, said.pt.casefold())), None)


def grown(feeder: AnyFeeder, settings: GrowthSettings, years: int | None = None) -> AnyFeeder:
    """The feeder these further years on. With none given, in the year that the settings ask for."""
    years = settings.years - feeder.years_ahead if years is None else years
    if years <= 0:
        return feeder
    demand, factor = feeder.demand, settings.factors(feeder.demand, years)
    sizes = {
        name: demand.table[name] * factor for name in ("installed_kw", "billed_kwh") if name in demand.table
    }
    demand = replace(
        demand,
        table=demand.table.assign(**sizes),
        kw=demand.kw * factor[:, None],
        kvar=demand.kvar * factor[:, None],
    )
    by_class = [
        Text("{name} {pct:g} %").format(name=CLASSES[str(_class_named(name))], pct=pct)
        for name, pct in settings.load_pct_year_by_class.items()
    ]
    message = _GROWN.format(
        count=feeder.years_ahead + years,
        load=settings.load_pct_year,
        classes=Text(" ({list})").format(list=joined(*by_class, separator="; ")) if by_class else "",
        solar=settings.solar_pct_year,
    )
    kept = (each for each in feeder.assumptions if each.code != "growth")
    return feeder.with_demand(
        demand,
        years_ahead=feeder.years_ahead + years,
        assumptions=(*kept, Assumption("growth", message, "growth.load_pct_year")),
    ).unlike_filed()
