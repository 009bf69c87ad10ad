"""A result as a group in the layer tree. Its marks are custom properties, so a saved project keeps them."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsLayerTreeNode,
    QgsMarkerSymbol,
    QgsProject,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtXml import QDomDocument

from .stored import StoredResult

RESULT, VIEW, LAYER = "bdgdflow/result", "bdgdflow/view", "bdgdflow/layer"
# From the top of the map down; a further study's layers go above them all.
DRAWING_ORDER = (
    "findings",
    "regulators",
    "capacitors",
    "devices",
    "transformers",
    "consumers",
    "buses",
    "lines",
    "feeders",
)

# In a view that leaves them out, these still appear close up, as one finds one's way by them.
LANDMARKS, LANDMARK_SCALE = ("transformers", "devices"), 4000
_PLAIN_TRANSFORMER = {"name": "triangle", "size": "3", "color": "#5f6368", "outline_color": "white"}
_ASIDE = "other_views"  # the name of a layer's style in the views that leave it out


def results_in(project: QgsProject) -> dict[Path, QgsLayerTreeGroup]:
    """The project's result groups, in the order of the layer tree."""
    return {
        Path(node.layer().source().rpartition("|layername=")[0].split("|")[0]): node.parent()
        for node in project.layerTreeRoot().findLayers()
        if node.layer() and node.layer().customProperty(LAYER) and node.parent().customProperty(RESULT)
    }


def move_out_of_results(project: QgsProject, layer_id: str) -> None:
    """QGIS adds a layer beside the selected one. Inside a result's group, it would be hidden with it."""
    node = project.layerTreeRoot().findLayer(layer_id)
    layer = node.layer() if node else None
    if not layer or layer.customProperty(LAYER):
        return
    while node.parent() and not node.parent().customProperty(RESULT):
        node = node.parent()
    group = node.parent()
    if group:
        siblings = group.parent().children()
        results = [position for position, each in enumerate(siblings) if each.customProperty(RESULT)]
        # An image goes beneath, or it would cover the network.
        position = results[0] if isinstance(layer, QgsVectorLayer) else results[-1] + 1
        group.parent().insertChildNode(position, node.clone())
        group.removeChildNode(node)


class ResultGroup:
    """Looks its layers up at each use, since the user may remove any of them at any time."""

    def __init__(self, stored: StoredResult, project: QgsProject) -> None:
        self.stored, self._project = stored, project

    @property
    def view(self) -> str | None:
        group = self._group()
        return group.customProperty(VIEW) if group else None

    def add(self) -> None:
        """Put it on top, in its first view, and hide the results that were there."""
        self.remove()
        group = self._project.layerTreeRoot().insertGroup(0, self.stored.path.stem)
        group.setCustomProperty(RESULT, True)
        for name in sorted(self.stored.map_layers, key=_depth):
            layer = QgsVectorLayer(
                f"{self.stored.path}|layername={name}", self.stored.map_layers[name], "ogr"
            )
            layer.setCustomProperty(LAYER, name)
            layer.setReadOnly(True)
            self._project.addMapLayer(layer, False)
            group.addLayer(layer)
        self.show_view(next(iter(self.stored.views)))
        self.show_alone()

    def remove(self) -> None:
        group = self._group()
        if group:
            self._project.removeMapLayers([node.layerId() for node in self._nodes().values()])
            if not group.children():
                group.parent().removeChildNode(group)

    def show_alone(self) -> None:
        for path, group in results_in(self._project).items():
            group.setItemVisibilityChecked(path == self.stored.path)
            _expand(group, path == self.stored.path)

    def show_view(self, view: str) -> None:
        """Each view is a named style of its layers, so QGIS keeps what the user has changed in it."""
        earlier = self.view
        if view == earlier:
            return
        for name, node in self._nodes().items():
            layer, is_drawn = node.layer(), (name, view) in self.stored.styles
            looks, look = layer.styleManager(), view if is_drawn else _ASIDE
            if earlier and len(looks.styles()) == 1:  # as a project saved by an earlier release has it
                looks.renameStyle(
                    looks.currentStyle(), earlier if (name, earlier) in self.stored.styles else _ASIDE
                )
            if look in looks.styles():
                looks.setCurrentStyle(look)
            else:
                if earlier:
                    looks.addStyleFromLayer(look)
                    looks.setCurrentStyle(look)
                else:
                    looks.renameStyle(looks.currentStyle(), look)
                self.dress(layer, view)
            node.setItemVisibilityChecked(is_drawn or (name in LANDMARKS and self.stored.is_studied))
            node.parent().setCustomProperty(VIEW, view)
        self._raise_drawn()
        for name, node in self._nodes().items():
            _expand(node, (name, view) in self.stored.styles and node.layer().featureCount() != 0)

    def dress(self, layer: QgsVectorLayer, view: str) -> None:
        """Give one of its layers, or a copy, the look that the result stores for this view."""
        name, styles = layer.customProperty(LAYER), self.stored.styles
        is_landmark = name in LANDMARKS and (name, view) not in styles and self.stored.is_studied
        qml = styles.get((name, view)) or styles.get((name, "switches")) or styles.get((name, "default"))
        if qml:
            document = QDomDocument()
            document.setContent(qml)
            layer.importNamedStyle(document)
        if is_landmark and name == "transformers":  # its own colours would be read by another's legend
            layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(_PLAIN_TRANSFORMER)))
        if name not in LANDMARKS and self.stored.is_studied:
            leave_codes_to_landmarks(layer, LANDMARK_SCALE)
        layer.setMinimumScale(LANDMARK_SCALE)
        layer.setMaximumScale(0)
        layer.setScaleBasedVisibility(is_landmark)
        layer.emitStyleChanged()
        layer.triggerRepaint()

    def _raise_drawn(self) -> None:
        """With many studies, the layers that are off would push the view's legend off a small screen."""
        group = self._group()
        nodes = {name: node for name, node in self._nodes().items() if node.parent() == group}
        names = [name for name in self.stored.map_layers if name in nodes]
        names.sort(key=lambda name: (not nodes[name].itemVisibilityChecked(), _depth(name)))
        for position, name in enumerate(names):
            if group and group.children()[position] != nodes[name]:
                group.insertChildNode(position, nodes[name].clone())
                group.removeChildNode(nodes[name])

    def layer(self, name: str) -> QgsVectorLayer | None:
        node = self._nodes().get(name)
        return node.layer() if node else None

    def any_layer(self) -> QgsVectorLayer | None:
        """All have the result's CRS."""
        return next((node.layer() for node in self._nodes().values()), None)

    def drawn_layers(self) -> list[str]:
        return [name for name, node in self._nodes().items() if node.isVisible()]

    def geometries(self, name: str, fids: Iterable[int]) -> list[QgsGeometry]:
        layer = self.layer(name)
        request = QgsFeatureRequest().setFilterFids(list(fids)).setNoAttributes()
        return [feature.geometry() for feature in layer.getFeatures(request)] if layer else []

    def _group(self) -> QgsLayerTreeGroup | None:
        return results_in(self._project).get(self.stored.path)

    def _nodes(self) -> dict[str, QgsLayerTreeLayer]:
        group = self._group()
        nodes = [node for node in group.findLayers() if node.layer()] if group else []
        return {
            node.layer().customProperty(LAYER): node for node in nodes if node.layer().customProperty(LAYER)
        }


def leave_codes_to_landmarks(layer: QgsVectorLayer, scale: float) -> None:
    """Close up, a transformer or a switch bears its own code: a layer that marks it must not repeat it."""
    labels = layer.labeling().settings() if layer.labelsEnabled() and layer.labeling() else None
    if labels and labels.fieldName.endswith('"cod_id" END'):
        labels.scaleVisibility, labels.minimumScale, labels.maximumScale = True, 0, scale
        layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))


def _expand(node: QgsLayerTreeNode, is_expanded: bool) -> None:
    """The panel follows only a change, and it may have lost step while rows were moved."""
    node.setExpanded(not is_expanded)
    node.setExpanded(is_expanded)


def _depth(name: str) -> int:
    return DRAWING_ORDER.index(name) if name in DRAWING_ORDER else -1
