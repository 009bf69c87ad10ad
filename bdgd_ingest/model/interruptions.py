"""The hours and the number of interruptions that the BDGD records for each consumer (DIC and FIC)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.rows import LayerRows
from bdgd_ingest.schema import DIC, FIC
from network.arrays import FloatArray
from network.common.findings import Rule
from network.common.text import Text

_MONTH_H = 31 * 24  # no month holds more hours than this, nor in practice more interruptions

RECORD_UNUSABLE = Rule(
    "interruptions_unusable",
    "warning",
    Text(
        "{subject} {cod_id} has a negative or impossible DIC or FIC in some month; its record was left out."
    ),
)


def with_records(table: pd.DataFrame, parts: Sequence[LayerRows], audit: Audit) -> pd.DataFrame:
    """The table of loads made of these parts, with `conjunto`, `active`, `recorded_dic_h` and `recorded_fic`.

    It stays as it is where the file lacks those columns, or they were not read.
    """
    if not any(name in rows.columns for rows in parts for name in ("CONJ", "SIT_ATIV", *DIC, *FIC)):
        return table
    dic_h, fic = np.concatenate([_yearly(rows, audit) for rows in parts], axis=1)
    conjunto, state = (
        np.concatenate([rows.columns.get(name, np.full(len(rows), None)) for rows in parts])
        for name in ("CONJ", "SIT_ATIV")
    )
    return table.assign(
        conjunto=pd.Series(conjunto, dtype=object),
        active=state != "DS",
        recorded_dic_h=dic_h,
        recorded_fic=fic,
    )


def _yearly(rows: LayerRows, audit: Audit) -> FloatArray:
    """(2, rows): hours and interruptions. A blank month counts as none, and twelve of them as no record."""
    blank = np.full(len(rows), np.nan)
    months = np.array([[rows.columns.get(name, blank) for name in names] for names in (DIC, FIC)])
    unusable = np.asarray(((months < 0) | (months > _MONTH_H)).any(axis=(0, 1)))
    audit.each(RECORD_UNUSABLE, rows, unusable)
    return np.where(unusable | np.isnan(months).all(axis=1), np.nan, np.nansum(months, axis=1))
