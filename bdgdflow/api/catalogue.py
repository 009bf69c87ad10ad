"""`catalogue`: what an edit may build, as a list to read and as tables to change and give back."""

from __future__ import annotations

import os
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from bdgd_ingest.catalogue import TABLES, users_catalogue
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.conductors import catalogue_of
from bdgd_ingest.model.layers import read_layers
from bdgd_ingest.sources import open_source
from bdgdflow.api.runs import FilePath
from bdgdflow.output.target import check_target, explaining_storage_faults, replacing
from bdgdflow.settings import Overrides, SettingsSource
from bdgdflow.studies import load_settings


def catalogue(
    source: FilePath | None = None,
    folder: FilePath | None = None,
    *,
    settings: SettingsSource = None,
    overrides: Overrides = (),
    overwrite: bool = False,
) -> pd.DataFrame:
    """The conductors on offer: the catalogue's and, with a `source`, its SEGCON's, which have a `cod_id`.

    `folder` gets `conductors.xlsx`, `transformers.xlsx` and `regulators.xlsx`, which the settings of the
    group `catalogue` take back; and `segcon.xlsx`, to copy rows from.
    """
    model = load_settings(settings, overrides).model
    offered = users_catalogue(model.catalogue)
    if source is not None:
        with open_source(os.fspath(source)) as opened:
            (tables,) = opened.read(opened.select()[:1])
        offered = catalogue_of(tables, read_layers(tables, Audit()), model)
    sheets = {name: pd.DataFrame(map(asdict, getattr(offered, name))) for name in TABLES}
    conductors = sheets["conductors"]
    if folder is not None:
        is_filed = conductors["cod_id"].notna()
        sheets["conductors"] = conductors[~is_filed].drop(columns="cod_id")
        _write(Path(folder), sheets | ({"segcon": conductors[is_filed]} if is_filed.any() else {}), overwrite)
    return conductors


def _write(folder: Path, sheets: dict[str, pd.DataFrame], overwrite: bool) -> None:
    from bdgdflow.report.spreadsheet import write_workbook

    with explaining_storage_faults(folder), ExitStack() as drafts:
        folder.mkdir(parents=True, exist_ok=True)
        for name, table in sheets.items():
            check_target(path := folder / f"{name}.xlsx", overwrite, suffix=".xlsx")
            write_workbook(drafts.enter_context(replacing(path)), [(name, table)])
