"""Overloads and voltages out of band, as problems and as lines of the summary."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.flow.loads import COLLAPSE_PU
from analysis.limits import GRAVE_LOADING_PCT, TRUNK_WARNING_PCT, beyond_band_pu, is_overloaded
from analysis.voltage_bands import VoltageSettings
from bdgdflow.base.study import FeederLayers, Problem, extreme, known_rows
from network.common.text import Text, joined

_GRAVE_EXCESS_PU = 0.03
_COLLAPSE = Text("under {pu:g} pu (collapse)").format(pu=COLLAPSE_PU)
_MEASURE_FIRST = Text(
    "This is within the regulator's assumed dead band and tap step: check its setting, or measure, before "
    "acting."
)
_COUNTED = {
    "bus": ("precarious_bus_count", "critical_bus_count"),
    "point": ("over_drp_count", "over_drc_count"),
}
_OVERLOADS = {
    "consumer": Text(
        "Overload of the consumer's own transformer {cod_id}: {pct:,.0f} % of its {rating_kva:g} kVA {when}."
    ),
    "transformer": Text("Overload of transformer {cod_id}: {pct:,.0f} % of its {rating_kva:g} kVA {when}."),
    "regulator": Text("Overload of regulator {cod_id}: {pct:,.0f} % of its rated current {when}."),
    "drop": Text("Overload of the service drop to {pac}: {pct:,.0f} % of its {rating_a:g} A {when}."),
    "line": Text(
        "Overload of {level} line {cod_id}: {pct:,.0f} % of its {rating_a:g} A {when}.",
        "Overload of {count:,} {level} lines in a row ({km:,.2f} km). The worst is {cod_id}: {pct:,.0f} % of "
        "its {rating_a:g} A {when}.",
    ),
}


def problems(feeder: FeederLayers) -> Iterator[Problem]:
    when = Text("at the hour solved")
    yield from overloads(feeder, "loading_pct", "loading", lambda _: when)
    yield from trunk(feeder, "loading_pct", "loading", when)
    buses = feeder.layer("buses")
    for worst, count in out_of_band(
        feeder,
        buses[buses["voltage_class"].isin(["precarious", "critical"])],
        "voltage_class",
        "critical",
        "voltage_marginal",
        "v_min_pu",
        "v_max_pu",
    ):
        message = Text(
            "{what} of {voltage} {where}: bus {pac} is in the {band} band at the hour solved.",
            "{what} of {voltage} {where}: {count:,} buses are out of the adequate band at the hour solved. "
            "The worst, {pac}, is in the {band} band.",
        )
        band = Text("critical") if worst["is_critical"] else Text("precarious")
        yield voltage_problem(worst, message.format(count=count, band=band, **worst), "voltage")


def overloads(
    feeder: FeederLayers, column: str, view: str, when: Callable[[Mapping[str, Any]], Text]
) -> Iterator[Problem]:
    """One for each transformer, regulator and service drop, and one for each run of lines in a row."""
    buses = feeder.layer("buses")
    by_node = np.argsort(buses["number"].to_numpy())
    parent, pac = (buses[name].to_numpy()[by_node] for name in ("parent", "pac"))
    for layer in ("transformers", "regulators", "lines"):
        table = feeder.layer(layer)
        over = np.flatnonzero(is_overloaded(table[column].to_numpy()))
        rows = sorted(known_rows(table.take(over)), key=lambda row: row["node"]) if len(over) else []
        for run in _runs(rows, parent) if layer == "lines" else ([row] for row in rows):
            worst = max(run, key=lambda row: round(row[column], 6))
            worst["pac"] = pac[int(worst["node"])]
            kind = "drop" if worst.get("layer") == "RAMLIG" else layer.removesuffix("s")
            figures = {
                "count": len(run),
                "km": sum(row.get("length_km", 0) for row in run),
                "pct": worst[column],
            }
            level = Text("MV") if worst["level"] == "MV" else Text("LV")
            wording = "consumer" if worst.get("consumer_owned") else kind
            is_minor = wording in ("drop", "consumer")  # it serves one consumer, and is often filed wrongly
            yield Problem(
                f"{kind}_overload",
                "error" if worst[column] >= GRAVE_LOADING_PCT and not is_minor else "warning",
                (worst[column] - 100) / (GRAVE_LOADING_PCT - 100) / (10 if is_minor else 1),
                _OVERLOADS[wording].format(**worst | figures | {"level": level, "when": when(worst)}),
                Text("Loading"),
                view,
                layer,
                worst,
                (layer,) if layer == "lines" else (layer, worst["cod_id"]),
            )


def trunk(feeder: FeederLayers, column: str, view: str, when: Text) -> Iterator[Problem]:
    """The most loaded MV line, if it is near its rating or growth takes it there. An overload says more."""
    lines = feeder.layer("lines")
    pct = np.where((lines["level"] == "MV") & (lines["layer"] != "RAMLIG"), lines[column].round(6), np.nan)
    if np.isnan(pct).all() or is_overloaded(pct).any():
        return
    (row,) = known_rows(lines.take(np.lexsort((lines["node"], -pct))[:1]))
    said = Text("Trunk near its limit: MV line {cod_id} reaches {pct:.0f} % of its {rating_a:g} A {when}.")
    parts = [said.format(**row, pct=row[column], when=when)]
    if km := lines["length_km"][pct >= TRUNK_WARNING_PCT].sum():
        parts.append(Text("{km:,.2f} km are at {pct} % or more.").format(km=km, pct=TRUNK_WARNING_PCT))
    if "runs_out_year" in row:
        parts.append(Text("With growth, it passes its rating in year {runs_out_year:.0f}.").format(**row))
    if parts[1:]:
        urgency, topic = row[column] / 100, Text("Loading")
        yield Problem(
            "trunk_near_limit", "warning", urgency, joined(*parts), topic, view, "lines", row, ("lines",)
        )


def _runs(lines: list[dict[str, Any]], parent: np.ndarray) -> Iterable[list[dict[str, Any]]]:
    """Lines in the order of their nodes, as the runs that they form. A service drop stands alone."""
    first: dict[int, int] = {}
    runs = defaultdict(list)
    for line in lines:
        node = int(line["node"])
        first[node] = node if line.get("layer") == "RAMLIG" else first.get(int(parent[node]), node)
        runs[first[node]].append(line)
    return runs.values()


def transformer_of(buses: pd.DataFrame, transformers: pd.DataFrame) -> np.ndarray:
    """Numbers run depth first, so an LV bus's transformer is the last one numbered before it."""
    node, cod_id = transformers["node"].to_numpy(dtype=float), transformers["cod_id"].to_numpy(dtype=object)
    nodes, first = np.unique(node[node >= 0], return_index=True)
    before = np.searchsorted(nodes, buses["number"].to_numpy(dtype=int), "right") - 1
    return np.append(cod_id[node >= 0][first], np.nan)[before]


def out_of_band(
    feeder: FeederLayers,
    buses: pd.DataFrame,
    verdict: str,
    critical: str,
    marginal: str,
    v_min: str,
    v_max: str,
) -> Iterator[tuple[dict[str, Any], int]]:
    """The worst of these buses on each LV circuit and on the MV, high and low apart, and their count.

    All the marginal ones of a feeder are taken together, as there is one thing to do about them.
    """
    is_mv, is_critical = (buses["level"] == "MV").to_numpy(), (buses[verdict] == critical).to_numpy()
    v_min_pu, v_max_pu, base_v = (buses[name].to_numpy() for name in (v_min, v_max, "base_v"))
    below, above = beyond_band_pu(
        v_min_pu, v_max_pu, base_v, is_mv, is_critical, feeder.settings(VoltageSettings)
    )
    is_marginal_bus, excess_pu = buses[marginal].to_numpy() == 1, np.maximum(below, above).round(9)
    circuit = transformer_of(buses, feeder.layer("transformers"))
    circuit[is_mv | is_marginal_bus | pd.isna(circuit)] = ""
    keys = list(zip(is_marginal_bus.tolist(), circuit.tolist(), (above > below).tolist(), strict=True))
    groups = defaultdict(list)
    for row in np.lexsort((-excess_pu, ~is_critical)).tolist():
        groups[keys[row]].append(row)
    ordered = sorted(groups.items())
    consumers = buses["consumer_count"].to_numpy() if "consumer_count" in buses else np.zeros(len(buses))
    worsts = known_rows(buses.take([alike[0] for _, alike in ordered]))
    for ((is_marginal, transformer, is_high), alike), worst in zip(ordered, worsts, strict=True):
        worst |= {"is_critical": is_critical[alike[0]], "excess_pu": excess_pu[alike[0]]}
        worst |= {"is_marginal": is_marginal, "circuit": transformer, "is_high": is_high}
        v_pu = worst.get(v_max if is_high else v_min)
        figure = Text("{pu:.3f} pu") if worst["level"] == "MV" else Text("{pu:.3f} pu ({volts:.0f} V)")
        on_lv = Text("on the LV of transformer {cod_id}").format(cod_id=transformer)
        where = on_lv if transformer else Text("on MV") if worst["level"] == "MV" else Text("on LV")
        voltage = figure.format(pu=v_pu, volts=v_pu * worst["base_v"]) if v_pu else _COLLAPSE
        what = Text("Overvoltage") if is_high else Text("Undervoltage")
        if is_marginal:
            what = Text("Marginal overvoltage") if is_high else Text("Marginal undervoltage")
            where = Text("beyond a regulator")
        worst["consumers"] = max(np.nansum(consumers[alike]), 1)
        yield worst | {"what": what, "where": where, "voltage": voltage}, len(alike)


def voltage_problem(worst: Mapping[str, Any], message: Text, view: str, weight: float = 1.0) -> Problem:
    """Its urgency grows with how far out it is, and doubles for every hundredfold of consumers."""
    kind = "overvoltage" if worst["is_high"] else "undervoltage"
    severity: Any = "error" if worst["is_critical"] else "warning"
    urgency = weight * worst["excess_pu"] / _GRAVE_EXCESS_PU * (1 + math.log10(worst["consumers"]) / 2)
    subject: tuple[str, ...] = (kind, worst.get("circuit", ""))
    if worst["is_marginal"]:
        severity, urgency, subject = "warning", urgency / 100, (*subject, "marginal")
        message = joined(message, _MEASURE_FIRST)
    return Problem(kind, severity, urgency, message, Text("Voltage"), view, "buses", worst, subject)


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    for row in extreme(feeders, "v_min_pu", lowest=True):
        yield Text(
            "Lowest voltage: {v_min_pu:.3f} pu, at bus {v_min_pac} of {feeder} ({solved_hour})."
        ).format(**row)
    for row in extreme(feeders, "v_min_mv_pu", lowest=True):
        yield Text("Lowest MV voltage: {v_min_mv_pu:.3f} pu, on {feeder}.").format(**row)
    for row in extreme(feeders, "v_max_pu"):
        yield Text("Highest voltage: {v_max_pu:.3f} pu, on {feeder}.").format(**row)
    counts = feeders[["precarious_bus_count", "critical_bus_count"]].sum().astype(int)
    outside = Text(
        "Buses outside PRODIST's adequate band at the hour solved: precarious {precarious_bus_count:,}, "
        "critical {critical_bus_count:,}."
    )
    yield joined(outside.format(**counts), *sides_summary(feeders, "bus"))


def sides_summary(feeders: pd.DataFrame, counted: str) -> Iterator[Text]:
    """Of the violations of each `bus` or `point`. An older result has none of these counts."""
    if f"marginal_{counted}_count" not in feeders:
        return
    low, high, marginal = (
        int(feeders[f"{name}_{counted}_count"].sum()) for name in ("undervoltage", "overvoltage", "marginal")
    )
    as_solved = feeders[list(_COUNTED[counted])].sum(axis=1).astype(float)
    if total := int(as_solved.sum()):
        yield Text("Of those, undervoltage: {low:,}; overvoltage: {high:,}.").format(low=low, high=high)
    if marginal:
        yield Text(
            "{count:,} is marginal: within the regulators' assumed dead band and tap step.",
            "{count:,} are marginal: within the regulators' assumed dead band and tap step.",
        ).format(count=marginal)
    tapped = feeders[f"declared_tap_{counted}_count"].astype(float)
    if abs((with_taps := tapped.fillna(as_solved).sum()) - total) > total / 10:
        yield Text(
            "With the transformers at their declared TAP, there would be about {with_taps:,.0f} and not "
            "{total:,} (transformers.use_declared_tap)."
        ).format(with_taps=with_taps, total=total)
