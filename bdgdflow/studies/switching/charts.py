"""The map of what the ties can restore."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from bdgdflow.charts.catalogue import Chart
from bdgdflow.charts.feeder_map import Colouring, feeder_map
from bdgdflow.charts.stored import study_rows
from bdgdflow.output.styles import BACKDROP
from bdgdflow.result import Result
from bdgdflow.studies.switching.views import CLASSES, MOSTLY_PCT
from network.common.text import Text


def restoration_map(result: Result, feeder: str, language: str | None = None) -> Figure:
    """Each MV line by what becomes of the consumers beyond it, after a fault on it."""
    ties = study_rows(result, "switching", "ties", feeder, ["cod_id", "geometry"])
    classes = {code: (label, color, 1.5) for codes, (label, color) in CLASSES.items() for code in codes}
    colouring = Colouring(
        Text("Restoration after a fault on each line of {feeder}"),
        "restoration",
        {"other": (Text("LV, or no supply"), BACKDROP, 0.8), **classes},
        marked=(Text("Tie"), ties),
        recoded=_codes,
    )
    return feeder_map(result, feeder, language, colouring)


def _codes(lines: pd.DataFrame) -> pd.Series:
    first = {code: codes[0] for codes in CLASSES for code in codes}
    is_restored = lines["restored_pct"].astype(float) >= MOSTLY_PCT
    return lines["restoration"].astype(object).map(first).mask(is_restored, "restored").fillna("other")


CHARTS = (Chart("restoration", Text("Restoration after a fault"), restoration_map),)
