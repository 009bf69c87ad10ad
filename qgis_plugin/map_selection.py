"""The feeders of the features selected on the map, in a BDGD's layers or a result's."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from qgis.core import QgsFeatureRequest, QgsProject, QgsProviderRegistry, QgsVectorLayer


def selected_feeders() -> set[str]:
    feeders: set[str] = set()
    for layer, field in _layers_with_selection():
        request = (
            QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setSubsetOfAttributes([field])
        )
        feeders.update(str(feature[field] or "").strip() for feature in layer.getSelectedFeatures(request))
    return feeders - {""}


def selected_bdgd() -> Path | None:
    """The file of a BDGD layer that has a selection."""
    for layer, field in _layers_with_selection():
        path = _parts(layer).get("path")
        if path and layer.fields().at(field).name() != "feeder":
            return Path(re.sub(r"(?i)(?<=\.zip)/.*", "", path.replace("/vsizip/", "")))
    return None


def _layers_with_selection() -> Iterator[tuple[QgsVectorLayer, int]]:
    for layer in QgsProject.instance().mapLayers().values():
        if isinstance(layer, QgsVectorLayer) and layer.selectedFeatureCount():
            is_feeder_table = (_parts(layer).get("layerName") or "").upper() == "CTMT"
            names = ("COD_ID",) if is_feeder_table else ("feeder", "CTMT")
            field = max(map(layer.fields().lookupField, names))
            if field >= 0:
                yield layer, field


def _parts(layer: QgsVectorLayer) -> dict[str, str]:
    return QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
