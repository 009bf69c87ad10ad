"""A result stores one hour, so the consumer's feeder is solved again from its source, edits and settings."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.consumer_voltage import ConsumerVoltages, ConsumerYears
from analysis.flow import FlowSettings
from analysis.openings import as_solved
from analysis.voltage_bands import VoltageSettings
from analysis.year import YearSettings
from bdgdflow.api.edits import edits_of
from bdgdflow.api.one_feeder import load_feeder
from bdgdflow.api.results import Result
from bdgdflow.charts.stored import feeder_row
from bdgdflow.result.stored import StoredResult
from bdgdflow.studies import load_settings
from network.calendar import Hour
from network.common.errors import InputError
from network.common.text import Text

_SAME_PU = 1e-3
_ONE_HOUR = Text("Only the hour that the result stores can be shown. Run the study again to see the year.")


@dataclass(frozen=True, eq=False)
class Card(ConsumerVoltages):
    cod_id: str
    transformer: str | None


def consumer_voltages(
    result: StoredResult, feeder: str, cod_id: str, pac: str | None, moved_to: str | None = None
) -> Card:
    """The first call on a feeder takes seconds, and the next ones on it a few hundredths.

    `moved_to` is the result's BDGD, where it is no longer at the path that the result records.
    """
    source = Path(moved_to or result.source)
    if not source.exists():
        cause = Text("The BDGD of this result is no longer at {path}.")
        remedy = Text("Only the stored hour can be shown. Open the BDGD in the Study tab to see the year.")
        raise InputError(cause.format(path=source), remedy)
    modified = (result.path.stat().st_mtime, source.stat().st_mtime)
    years, stored = _solved_again(result.path, source, feeder, modified)
    is_it = (stored["cod_id"].fillna("") == cod_id) & (stored["pac"].fillna("") == (pac or ""))
    row = int(is_it.argmax()) if is_it.any() else None
    return Card(**vars(years.of(row)), cod_id=cod_id, transformer=stored["transformer"][is_it].iat[0])


@lru_cache(maxsize=2)
def _solved_again(
    path: Path, source: Path, name: str, _modified: tuple[float, float]
) -> tuple[ConsumerYears, pd.DataFrame]:
    result = Result(path)
    stored = result.layer("consumers", name, ["cod_id", "pac", "transformer", "v_min_v"])
    given = result.layer("run").query("origin not in ('run', 'default')")["key"]
    values = {key: result.settings[key] for key in given if result.settings[key] is not None}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of the other feeders' edits
        feeder = load_feeder(source, name, edits=edits_of(result), settings=values)
    settings = load_settings(values)
    feeder, group = as_solved(feeder, settings.model.network.loops), settings.group
    years = ConsumerYears(feeder, group(FlowSettings), group(YearSettings), group(VoltageSettings))
    row, stored_v = feeder_row(result, name), stored["v_min_v"].to_numpy()
    volts, known = years.lowest_v(Hour(row["month"], row["day_type"], row["hour"])), np.isfinite(stored_v)
    if len(volts) != len(stored) or not np.allclose(volts[known], stored_v[known], rtol=_SAME_PU):
        cause = Text("{path} no longer gives this result: it, a table or the program has changed.")
        raise InputError(cause.format(path=source), _ONE_HOUR)
    return years, stored
