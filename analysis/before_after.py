"""What a change does to the consumers, the loading and the losses, at one hour or over the year."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.consumers import consumers_of
from analysis.flow import FlowSettings, load_flow
from analysis.limits import is_overloaded
from analysis.voltage_bands import VoltageSettings, band_of, limits_pu
from analysis.works.check import NO_WORSE_PCT, NO_WORSE_PU
from analysis.year import YearSettings, run_year
from analysis.year.accounting import by_declared_heading
from network.arrays import BoolArray, FloatArray
from network.common.findings import Finding
from network.feeder import is_own
from network.mapped import MappedFeeder

_LOADED = ("lines", "transformers", "regulators")
_FELT = 2.5  # times the change that the check of advice takes for none


@dataclass(frozen=True, eq=False)
class Condition:
    """Rows have a `key` that stays the same when they move to another feeder."""

    consumers: pd.DataFrame  # v_min_pu and v_max_pu on its own phases, is_poor, is_supplied, place
    elements: pd.DataFrame  # the distributor's own: loading_pct
    loss: float  # kW at an hour, MWh in the year
    head: float  # the same
    collapsed: frozenset[str]  # the transformers whose LV circuits have no solution, and so no figures

    @classmethod
    def of_all(cls, parts: Sequence[Condition]) -> Condition:
        def keyed(tables: list[pd.DataFrame]) -> pd.DataFrame:
            table = pd.concat(tables, ignore_index=True)
            if (is_twin := table["key"].duplicated()).any():  # ids are not always unique
                table.loc[is_twin, "key"] += table[is_twin].groupby("key").cumcount().astype(str)
            return table.set_index("key")

        return cls(
            keyed([each.consumers for each in parts]),
            keyed([each.elements for each in parts]),
            sum(each.loss for each in parts),
            sum(each.head for each in parts),
            frozenset().union(*(each.collapsed for each in parts)),
        )


def at_hour(feeder: MappedFeeder, flow: FlowSettings, bands: VoltageSettings) -> Condition:
    """A consumer's voltage is poor outside the adequate band."""
    solved = load_flow(feeder, flow, bands)
    is_poor = (band_of(solved.service_pu, limits_pu(feeder, bands)) > 0) | solved.collapsed[:, None]
    consumers = _consumers(feeder, solved.service_pu, solved.service_pu, is_poor)
    return Condition(
        consumers, _elements(feeder, solved), solved.loss_kw, solved.head_kw, _named(solved.findings)
    )


def in_year(
    feeder: MappedFeeder, flow: FlowSettings, bands: VoltageSettings, settings: YearSettings
) -> Condition:
    """A consumer's voltage is poor over the DRP or the DRC limit."""
    year = run_year(feeder, settings, flow, bands)
    own, total = year.by_phase, by_declared_heading(year.months).sum()
    is_poor = (own["drp_pct"] > bands.drp_limit_pct) | (own["drc_pct"] > bands.drc_limit_pct)
    consumers = _consumers(feeder, own["v_min_pu"], own["v_max_pu"], is_poor)
    return Condition(
        consumers, _elements(feeder, year), total["loss_mwh"], total["head_mwh"], _named(year.findings)
    )


def _named(collapses: Sequence[Finding]) -> frozenset[str]:
    return frozenset(each.cod_id or "" for each in collapses)


def _consumers(
    feeder: MappedFeeder, low_pu: FloatArray, high_pu: FloatArray, is_poor: BoolArray
) -> pd.DataFrame:
    units = consumers_of(feeder)
    table = feeder.demand.table.iloc[units.row]
    return pd.DataFrame(
        {
            "key": [
                f"{name} {kwh:.0f} " for name, kwh in zip(table["cod_id"], units.energy_kwh, strict=True)
            ],
            "v_min_pu": np.fmin.reduce(units.on_own_phases(low_pu), axis=1),
            "v_max_pu": np.fmax.reduce(units.on_own_phases(high_pu), axis=1),
            "is_poor": (units.on_own_phases(is_poor.astype(float)) > 0).any(axis=1),
            "is_supplied": units.node >= 0,
            "place": np.append(feeder.places, np.nan)[feeder.bus_rows(table)],
        }
    )


def _elements(feeder: MappedFeeder, solved: object) -> pd.DataFrame:
    keys, loading_pct = [], []
    for name in _LOADED:
        table = getattr(feeder, name)
        keys += [f"{name} {cod_id} " for cod_id in table["cod_id"].tolist()]
        loading_pct.append(np.where(is_own(table), getattr(solved, name)["loading_pct"], np.nan))
    return pd.DataFrame({"key": keys, "loading_pct": np.concatenate(loading_pct)})


@dataclass(frozen=True, eq=False)
class BeforeAndAfter:
    figures: dict[str, tuple[float, float]]  # NaN where there is none
    # The places, as x + iy, of those `put_right`, `still_poor`, `made_poor` (or new and poor) and `cut_off`.
    consumers: dict[str, np.ndarray]
    newly_overloaded: int
    newly_collapsed: list[str]


def before_and_after(before: Sequence[Condition], after: Sequence[Condition]) -> BeforeAndAfter:
    """Each has a row for each feeder. The `local` figures are of what the change moves, or builds."""
    old, new = Condition.of_all(before), Condition.of_all(after)
    was, now = old.consumers.reindex(new.consumers.index), new.consumers
    was_poor, was_supplied = was["is_poor"].eq(True), was["is_supplied"].eq(True)
    was_pct, now_pct = old.elements["loading_pct"].reindex(new.elements.index), new.elements["loading_pct"]
    feels = _moved(was["v_min_pu"], now["v_min_pu"], _FELT * NO_WORSE_PU)
    carries = _moved(was_pct, now_pct, _FELT * NO_WORSE_PCT)

    def whole(case: Condition) -> dict[str, float]:
        return {
            "poor_count": case.consumers["is_poor"].sum(),
            "v_min_pu": case.consumers["v_min_pu"].min(),
            "v_max_pu": case.consumers["v_max_pu"].max(),
            "overload_count": is_overloaded(case.elements["loading_pct"]).sum(),
            "loss": case.loss,
        }

    first, second = whole(old), whole(new)
    figures = {name: (float(first[name]), float(second[name])) for name in first}
    figures["local_v_min_pu"] = was["v_min_pu"][feels].min(), now["v_min_pu"][feels].min()
    figures["local_loading_pct"] = was_pct[carries].max(), now_pct[carries].max()
    # A case without the figures of its worst circuit would pass for the better one.
    lacks_old, lacks_new = old.collapsed - new.collapsed, new.collapsed - old.collapsed
    for name in figures.keys() - {"poor_count"}:
        figures[name] = np.nan if lacks_old else figures[name][0], np.nan if lacks_new else figures[name][1]
    counts = len(old.collapsed), len(new.collapsed)
    figures["collapsed_count"] = counts if any(counts) else (np.nan, np.nan)
    places = now["place"].to_numpy()
    return BeforeAndAfter(
        figures,
        {
            "put_right": places[was_poor & now["is_supplied"] & ~now["is_poor"]],
            "still_poor": places[was_poor & now["is_poor"]],
            "made_poor": places[~was_poor & now["is_poor"]],
            "cut_off": places[was_supplied & ~now["is_supplied"]],
        },
        newly_overloaded=int((is_overloaded(now_pct) & ~is_overloaded(was_pct)).sum()),
        newly_collapsed=sorted(lacks_new),
    )


def _moved(was: pd.Series, now: pd.Series, least: float) -> pd.Series:
    return ((now - was).abs() >= least) | (was.isna() != now.isna())
