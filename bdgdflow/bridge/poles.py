"""A pole's place by its code. No study needs PONNOT, so it is read from the BDGD when a user searches."""

from __future__ import annotations

import tempfile
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from bdgd_ingest.files.cells import text_column
from bdgd_ingest.files.locate import find_datasets, local_path
from bdgd_ingest.files.stored import describe, layer_names, without_gdal_warnings
from bdgd_ingest.schema import Layer

_POLES = Layer("PONNOT", {"COD_ID": "text"}, geometry="point")


def poles_named(source: Path, code: str) -> pd.DataFrame:
    """`cod_id`, `x`, `y` and `crs` of those with this code. None, if the BDGD is gone or has no poles."""
    poles = _poles(source, source.stat().st_mtime) if source.exists() else None
    return pd.DataFrame() if poles is None else poles[poles["cod_id"].isin([code, code.upper()])]


@lru_cache(maxsize=1)
def _poles(source: Path, _modified: float) -> pd.DataFrame | None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, without_gdal_warnings():
        for dataset in find_datasets(local_path(source), lambda: Path(tempfile.mkdtemp(dir=folder))):
            for name in [name for name in layer_names(dataset) if name.upper().endswith(_POLES.name)]:
                stored = describe(dataset, name, _POLES)
                fields = [field for field in stored.fields if field.upper() == "COD_ID"]
                if fields and stored.has_geometry and stored.rows:
                    parts = []
                    for batch in stored.batches(fields, geometry=True):
                        points = shapely.centroid(shapely.from_wkb(batch["geometry"], on_invalid="ignore"))
                        xy = shapely.bounds(points)[:, :2]
                        codes = np.asarray(text_column(batch, fields[0], "text"), dtype=object)
                        parts.append(pd.DataFrame({"cod_id": codes, "x": xy[:, 0], "y": xy[:, 1]}))
                    return pd.concat(parts).dropna().assign(crs=stored.crs)
    return None
