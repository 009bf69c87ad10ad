"""The coordinate system of a source, declared or evident, in which all its layers are then given."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pyproj
import shapely

from bdgd_ingest.files.layers import SourceLayer
from network.common.findings import Finding, Rule
from network.common.text import Text

SIRGAS_2000 = "EPSG:4674"  # what ANEEL requires of a BDGD

CRS_ASSUMED = Rule(
    "crs_assumed", "info", Text("Layer {layer} declares no coordinate system; {crs} was assumed.")
)
CRS_UNKNOWN = Rule(
    "crs_unknown",
    "warning",
    Text(
        "Layer {layer} declares no coordinate system, and its coordinates are not degrees. The results are "
        "valid, but the map will be out of place until the system is set in the GIS or in a .prj file."
    ),
)


def layer_systems(layers: Mapping[str, SourceLayer]) -> tuple[dict[str, str | None], list[Finding]]:
    """The system of each layer that has geometry, SSDMT's first."""
    drawn = {name: found for name, found in layers.items() if found.has_geometry and found.stored.rows}
    systems = {name: declared_system(found.stored.crs) for name, found in drawn.items()}
    projected = next((crs for crs in systems.values() if crs and pyproj.CRS(crs).is_projected), None)
    findings = []
    for name in [name for name, crs in systems.items() if crs is None]:
        largest = _largest_coordinate(drawn[name])
        if largest is None:
            del systems[name]
            continue
        systems[name] = crs = SIRGAS_2000 if largest <= 180 else projected
        findings.append(CRS_ASSUMED.found(name, crs=pyproj.CRS(crs).name) if crs else CRS_UNKNOWN.found(name))
    return systems, findings


def reprojected(shapes: np.ndarray, source: str | None, target: str | None) -> np.ndarray:
    if source is None or target is None or source == target:
        return shapes
    transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return shapely.transform(shapes, lambda points: np.column_stack(transformer.transform(*points.T)))


@lru_cache(maxsize=32)
def declared_system(text: str | None) -> str | None:
    try:
        crs = pyproj.CRS(text) if text else None
    except pyproj.exceptions.CRSError:
        return None
    # A GeoPackage says "none" with placeholder systems of this name.
    if crs is None or crs.name.lower().startswith("undefined") or crs.is_engineering:
        return None
    authority = crs.to_authority(min_confidence=70)
    return ":".join(authority) if authority else crs.to_wkt()


def _largest_coordinate(found: SourceLayer) -> float | None:
    """That of a typical point, so that a few stray ones do not decide."""
    for batch in found.batches((next(iter(found.fields), ""), "geometry")):
        points = shapely.get_coordinates(shapely.from_wkb(batch["geometry"], on_invalid="ignore"))
        if len(points):
            return float(np.nanmedian(np.abs(points).max(axis=1)))
    return None
