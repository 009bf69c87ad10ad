"""The layer `substations`: each transformer's peak, from the hours of its feeders."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely

from bdgdflow.base.problems import as_rows
from bdgdflow.base.study import Problem
from bdgdflow.output.draft import DraftResult
from bdgdflow.output.labels import hour_name
from network.calendar import Hour
from network.common.text import Text
from network.substations import SubstationLoad, Substations

_OVERLOADED = Text(
    "Substation transformer {cod_id} is overloaded: {peak_mva:,.2f} MVA, or {loading_pct:,.0f} % of its "
    "{rating_mva:g} MVA ({peak_at}). It supplies {feeders}."
)
_INCOMPLETE = Text(
    "The loading of substation transformer {cod_id} leaves out {missing}, which could not be solved."
)


def add_substations(draft: DraftResult, index: Substations) -> None:
    for substation in index.all:
        if (first := index.first_chosen(substation)) is None:
            continue
        drawn: dict[str, np.ndarray] = {}
        for name in dict.fromkeys([first, *substation.feeders]):
            hours = draft.rows("substation_hours", name, ["drawn_by", "kw", "kvar"])
            drawn |= {
                str(by): (each["kw"] + 1j * each["kvar"]).to_numpy()
                for by, each in hours.groupby("drawn_by")
                if by in substation.feeders
            }
        row = _row(SubstationLoad(substation, drawn))
        layers = {"substations": {name: [value] for name, value in row.items()}}
        draft.add(first, layers | {"problems": as_rows(list(_problems(row)), None, {})})


def _row(load: SubstationLoad) -> dict[str, Any]:
    substation, peak = load.substation, int(np.abs(load.kva).argmax())
    row = {
        "geometry": substation.xy and shapely.Point(substation.xy),
        "cod_id": " + ".join(substation.units) or None,
        "substation": substation.code or None,
        "feeders": ", ".join(substation.feeders),
        "missing": ", ".join(load.missing) or None,
        "fed_by": substation.fed_by,
        "rating_mva": substation.rating_mva or np.nan,
    }
    if not load.drawn_kva or (load.missing and not substation.rating_mva):
        return row
    peak_mva = abs(load.kva[peak]) / 1e3
    return row | {
        "peak_mva": peak_mva,
        "peak_at": hour_name(*Hour.at(peak)),
        "loading_pct": 100 * peak_mva / row["rating_mva"],
        "least_mw": load.kva.real.min() / 1e3,
    }


def _problems(row: dict[str, Any]) -> Iterator[Problem]:
    where = (Text("Substations"), "substations", "substations", row)
    if (loading_pct := row.get("loading_pct", np.nan)) > 100:
        yield Problem("substation_overloaded", "error", loading_pct / 50, _OVERLOADED.format(**row), *where)
    if row["missing"] and pd.notna(row["rating_mva"]):
        yield Problem("substation_incomplete", "warning", 1.0, _INCOMPLETE.format(**row), *where)
