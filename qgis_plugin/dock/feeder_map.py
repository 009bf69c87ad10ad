"""The feeders of the open BDGD on the map, where a click chooses one."""

from __future__ import annotations

import json
from collections.abc import Sequence
from hashlib import sha256
from itertools import product
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsCategorizedSymbolRenderer,
    QgsExpressionContextUtils,
    QgsGeometry,
    QgsLayerTreeLayer,
    QgsLineSymbol,
    QgsPalLayerSettings,
    QgsPointXY,
    QgsProject,
    QgsRendererCategory,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QApplication

from ..engine.client import Request
from ..jobs import Jobs
from ..language import say
from ..map_tools import PickTool, zoom_to
from ..picking import drawn_near
from ..print_styles import text_format
from ..results.group import RESULT, results_in

OVERVIEW = "bdgdflow/overview"
_HUES = (210, 30, 120, 320, 180, 0, 265, 50, 150, 290, 85)  # neighbouring codes are far apart
_MOST_NAMED_SCALE = 1_000_000


class FeederMap(QObject):
    clicked = pyqtSignal(str, bool)  # a feeder, and whether Ctrl or Shift was held

    def __init__(self, canvas: QgsMapCanvas, parent: QObject) -> None:
        super().__init__(parent)
        self._canvas, self._ticked, self._is_wanted = canvas, "[]", False
        self.jobs = Jobs(self, quiet=True)
        self.tool = PickTool(canvas)
        self.tool.setParent(self)
        self.tool.picked.connect(self._pick)

    def draw(self, source: Path) -> None:
        """In the background, so that a study can start meanwhile. A BDGD is read for this only once."""
        self.jobs.drop()
        node = self._node()
        if node:
            QgsProject.instance().removeMapLayer(node.layerId())
        files = [source, *(sorted(source.iterdir()) if source.is_dir() else ())]
        state = repr([(str(file), file.stat().st_mtime_ns) for file in files if file.exists()])
        name = f"{sha256(ascii(state).encode()).hexdigest()[:16]}.fgb"
        path = Path(QgsApplication.qgisSettingsDirPath(), "bdgdflow-maps", name)
        if path.exists():
            self._add(path, source)
        else:
            request = Request("overview", {"source": source}, {"output": path})
            self.jobs.call("", request, lambda _: self._add(path, source))

    def mark(self, ticked: Sequence[str]) -> None:
        self._ticked, node = json.dumps(list(ticked)), self._node()
        if node:
            QgsExpressionContextUtils.setLayerVariable(node.layer(), "ticked", self._ticked)
            node.layer().triggerRepaint()

    def want(self, is_wanted: bool) -> None:
        """While feeders are being chosen it takes the clicks. Afterwards it gives way to any result."""
        self._is_wanted, node = is_wanted, self._node()
        if node:
            node.setItemVisibilityChecked(is_wanted or not results_in(QgsProject.instance()))
        if node and is_wanted:
            self.tool.take_over()
        elif self._canvas.mapTool() is self.tool:
            self.tool.give_back()

    def _node(self) -> QgsLayerTreeLayer | None:
        nodes = QgsProject.instance().layerTreeRoot().findLayers()
        return next((node for node in nodes if node.layer() and node.layer().customProperty(OVERVIEW)), None)

    def _add(self, path: Path, source: Path) -> None:
        project = QgsProject.instance()
        layer = QgsVectorLayer(str(path), say("Feeders of {name}", name=source.name), "ogr")
        layer.setCustomProperty(OVERVIEW, True)
        layer.setReadOnly(True)
        layer.setRenderer(_renderer())
        labels = QgsPalLayerSettings()
        labels.fieldName, labels.placement = "feeder", QgsPalLayerSettings.Placement.Horizontal
        labels.scaleVisibility, labels.minimumScale = True, _MOST_NAMED_SCALE
        labels.setFormat(text_format(10, is_bold=True, has_halo=True))
        layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
        layer.setLabelsEnabled(True)
        groups = [
            at for at, node in enumerate(project.layerTreeRoot().children()) if node.customProperty(RESULT)
        ]
        project.layerTreeRoot().insertLayer(
            max(groups, default=-1) + 1, project.addMapLayer(layer, False)
        ).setExpanded(False)
        self.mark(json.loads(self._ticked))
        self.want(self._is_wanted)
        # After QGIS has given an empty project the layer's CRS.
        QTimer.singleShot(0, self._bring_into_sight)

    def _bring_into_sight(self) -> None:
        node = self._node()
        if node and node.isVisible():
            layer = node.layer()
            extent = self._canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
            if not (results_in(QgsProject.instance()) and extent.intersects(self._canvas.extent())):
                zoom_to(self._canvas, layer, layer.extent())

    def _pick(self, point: QgsPointXY) -> None:
        node, place = self._node(), QgsGeometry.fromPointXY(point)
        near = list(drawn_near(self._canvas, node.layer(), point)) if node and self._is_wanted else []
        if near:
            feature, _ = min(near, key=lambda each: each[1].distance(place))
            adding = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier
            self.clicked.emit(feature["feeder"], bool(QApplication.keyboardModifiers() & adding))


def _renderer() -> QgsCategorizedSymbolRenderer:
    """By classes: a computed colour would be worked out for each of a feeder's many strokes."""
    classes = []
    for is_ticked, (position, hue) in product((False, True), enumerate(_HUES)):
        color = QColor.fromHsv(hue, *((240, 150) if is_ticked else (170, 215)))
        symbol = QgsLineSymbol.createSimple(
            {"line_color": color.name(), "line_width": "0.9" if is_ticked else "0.3"}
        )
        classes.append(QgsRendererCategory(position + 100 * is_ticked, symbol, ""))
    chosen = 'if(array_contains(from_json(@ticked), "feeder"), 100, 0)'
    return QgsCategorizedSymbolRenderer(f'"position" % {len(_HUES)} + {chosen}', classes)
