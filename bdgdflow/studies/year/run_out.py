"""When things run out: the columns, the map, and the problems that are yet to come."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bdgdflow.base.study import FeederLayers, Problem, StudyOutput, known_rows
from bdgdflow.output.columns import column
from bdgdflow.output.styles import BACKDROP, HEAT, LayerStyle, Swatch, View
from bdgdflow.studies.flow.problems import transformer_of, trunk
from network.arrays import FloatArray
from network.common.findings import Severity
from network.common.text import Text
from network.feeder import Feeder, nodes_of
from network.growth import GrowthSettings

_SOON_YEARS = 2  # about the time that it takes to fund and build a work

_RATING = column("runs_out_year", "integer", "Passes its rating in year")
COLUMNS = {
    "feeders": (
        column("violation_count", "integer", "Violations"),
        column("horizon_violation_count", "integer", "Violations by the horizon, with no works (est.)"),
    ),
    "buses": (column("runs_out_year", "integer", "Passes DRP or DRC in year"),),
    "lines": (_RATING,),
    "transformers": (
        _RATING,
        column("voltage_runs_out_year", "integer", "Its circuit passes DRP or DRC in year"),
    ),
    "regulators": (_RATING,),
}
_RUNS_OUT = {
    "transformers": Text(
        "Transformer {cod_id} passes its {rating_kva:g} kVA in year {runs_out_year:.0f}; it is at "
        "{year_loading_pct:.0f} % today."
    ),
    "regulators": Text(
        "Regulator {cod_id} passes its rated current in year {runs_out_year:.0f}; it is at "
        "{year_loading_pct:.0f} % today."
    ),
    "lines": Text(
        "LV line {cod_id} passes its {rating_a:g} A in year {runs_out_year:.0f}; it is at "
        "{year_loading_pct:.0f} % today.",
        "LV line {cod_id} passes its {rating_a:g} A in year {runs_out_year:.0f}; it is at "
        "{year_loading_pct:.0f} % today. Its circuit has {count:,} such lines by the horizon.",
    ),
    "buses": Text(
        "Voltage {where} passes DRP or DRC in year {runs_out_year:.0f}, at consumer point {pac}.",
        "Voltage {where} passes DRP or DRC in year {runs_out_year:.0f}, at consumer point {pac}; {count:,} "
        "points do by the horizon.",
    ),
}


def add_to(output: StudyOutput, feeder: Feeder, years: Mapping[str, FloatArray]) -> None:
    for name, values in years.items():
        output.columns["buses" if name == "nodes" else name]["runs_out_year"] = values
    by_circuit = pd.Series(years["nodes"]).groupby(np.where(feeder.circuit < 0, np.nan, feeder.circuit)).min()
    by_circuit = by_circuit.reindex(nodes_of(feeder.transformers).astype(float))
    output.columns["transformers"]["voltage_runs_out_year"] = by_circuit.to_numpy()
    every = np.concatenate(list(years.values()))
    output.feeder_row["violation_count"] = (every == feeder.years_ahead).sum()
    output.feeder_row["horizon_violation_count"] = np.isfinite(every).sum()


def problems(feeder: FeederLayers) -> Iterator[Problem]:
    """One for the trunk, for each transformer and regulator, and for each circuit's lines and voltage."""
    if "violation_count" not in feeder.row:  # an older result
        return
    yield from trunk(feeder, "year_loading_pct", VIEW.name, Text("at the year's peak"))
    now, transformers = feeder.settings(GrowthSettings).years, feeder.layer("transformers")
    for layer, said in _RUNS_OUT.items():
        rows = feeder.layer(layer)
        rows = rows[rows["runs_out_year"].to_numpy() >= now]
        if layer == "lines":  # a service drop serves one consumer, and is on the map alone
            rows = rows[(rows["level"] == "LV") & (rows["layer"] != "RAMLIG")]
        if not (rows["runs_out_year"] > now).any():
            continue
        if layer in ("lines", "buses"):
            numbered = rows.assign(number=rows["node"]) if layer == "lines" else rows
            group = np.where(rows["level"] == "LV", transformer_of(numbered, transformers), "")
        else:
            group = rows["cod_id"].to_numpy()
        rows = rows.assign(group=group)
        rows = rows.assign(count=rows.groupby("group")["group"].transform("size"))
        strain = -rows["year_v_min_pu"] if layer == "buses" else rows["year_loading_pct"]
        rows = rows.iloc[np.lexsort((-strain.round(6), rows["runs_out_year"]))].drop_duplicates("group")
        for row in known_rows(rows[rows["runs_out_year"] > now]):  # the others are problems already
            where = Text("on the LV of transformer {cod_id}").format(cod_id=row.get("group"))
            message = said.format(**row, where=where if "group" in row else Text("on MV"))
            kind = "voltage" if layer == "buses" else layer.removesuffix("s")
            ahead = row["runs_out_year"] - now
            urgency = (0.5 if layer == "regulators" else 0.02) / ahead
            severity: Severity = "warning" if ahead <= _SOON_YEARS else "info"
            yield Problem(
                f"{kind}_runs_out", severity, urgency, message, Text("Growth"), VIEW.name, layer, row
            )


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    if "violation_count" in feeders:
        today, then = feeders[["violation_count", "horizon_violation_count"]].sum().astype(int)
        yield Text(
            "Violations (consumer points over DRP or DRC, and overloaded elements): {today:,} today, and "
            "about {then:,} by the horizon if nothing is built."
        ).format(today=today, then=then)


def year_swatches(first: Text, **look: Any) -> tuple[Swatch, ...]:
    """The earliest is drawn last, over the others."""
    between = Text("Years {low} to {high}")
    return (
        Swatch(Text("Year 6 or later"), HEAT[0], low=6, **look),
        Swatch(between.format(low=4, high=5), HEAT[1], low=4, high=6, **look),
        Swatch(between.format(low=2, high=3), HEAT[2], low=2, high=4, **look),
        Swatch(Text("Year 1"), HEAT[3], low=1, high=2, **look),
        Swatch(first, HEAT[4], high=1, **look),
    )


_ALREADY, _OVERLOADED = Text("Already"), Text("Overloaded from")
VIEW = View(
    "runs_out",
    Text("Year: when things run out"),
    (
        LayerStyle(
            "lines",
            _OVERLOADED,
            "runs_out_year",
            year_swatches(_ALREADY, size=2.2),
            other=Swatch(Text("Not within the horizon"), BACKDROP, size=0.7),
            tip=("runs_out_year", "year_loading_pct", "conductor", "rating_a"),
        ),
        *(
            LayerStyle(
                layer,
                heading,
                "runs_out_year",
                year_swatches(_ALREADY, size=size),
                None,
                ("runs_out_year", *tip),
            )
            for layer, heading, size, tip in (
                (
                    "buses",
                    Text("Poor voltage from"),
                    1.3,
                    ("year_v_min_pu", "year_v_max_pu", "drp_pct", "drc_pct"),
                ),
                ("transformers", _OVERLOADED, 1.6, ("year_loading_pct", "voltage_runs_out_year")),
                ("regulators", _OVERLOADED, 1.2, ("year_loading_pct",)),
            )
        ),
    ),
)
