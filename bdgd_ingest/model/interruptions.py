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
_LONGEST_USUAL_H = 30.0  # of an interruption. Real ones last two or three hours

RECORD_UNUSABLE = Rule(
    "interruptions_unusable",
    "warning",
    Text("{subject} {cod_id} has a negative or impossible DIC or FIC; its record was left out."),
)
IN_MINUTES = Rule(
    "interruptions_in_minutes",
    "warning",
    Text(
        "By the DIC and FIC of {layer}, the usual interruption lasts {usual:,.0f} h; DIC was read as minutes."
    ),
)


def with_records(table: pd.DataFrame, parts: Sequence[LayerRows], audit: Audit) -> pd.DataFrame:
    """The table of loads made of these parts, with `conjunto`, `active`, `recorded_dic_h` and `recorded_fic`.

    It stays as it is where the file lacks those columns, or they were not read.
    """
    consumers = [rows for rows in parts if rows.layer in ("UCMT", "UCBT")]
    if not any(
        name in rows.columns for rows in consumers for name in ("CONJ", "SIT_ATIV", "DIC", "FIC", *DIC, *FIC)
    ):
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
    """(2, rows): hours and interruptions, by the months or else by the yearly DIC and FIC.

    A blank month counts as none, and twelve of them as no record.
    """
    blank = np.full(len(rows), np.nan)
    filed = np.array(
        [[rows.columns.get(name, blank) for name in names] for names in (("DIC", *DIC), ("FIC", *FIC))]
    )
    year, months = filed[:, 0], filed[:, 1:]
    by_year = np.isnan(months).all(axis=1) | ((np.nansum(np.abs(months), axis=1) == 0) & ~np.isnan(year))
    totals = np.where(by_year, year, np.nansum(months, axis=1))
    dic, fic = totals[:, (totals > 0).all(axis=0)]
    if len(dic) >= 5 and (usual := np.median(dic / fic)) > _LONGEST_USUAL_H:
        audit.add(IN_MINUTES.found(rows.layer, usual=usual))
        totals[0], months[0] = totals[0] / 60, months[0] / 60
    unusable = ((months < 0) | (months > _MONTH_H)).any(axis=(0, 1))
    unusable = np.asarray(unusable | ((totals < 0) | (totals > 12 * _MONTH_H)).any(axis=0))
    audit.each(RECORD_UNUSABLE, rows, unusable)
    # Each of a consumer's rows may give the record of its whole year.
    known = np.nan_to_num(filed)
    totals[:, rows["continued"] & (known == np.roll(known, 1, axis=2)).all(axis=(0, 1))] *= 0
    return np.where(unusable, np.nan, totals)
