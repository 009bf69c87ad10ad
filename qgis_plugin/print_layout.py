"""The map as it stands on the screen, on an A4 page with legend, scale and codes."""

from __future__ import annotations

from datetime import date
from math import floor, log10
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpression,
    QgsFeatureRequest,
    QgsLayerTree,
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsMapLayer,
    QgsPalLayerSettings,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsRenderContext,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtGui import QFont

from .engine.staging import publish, staged
from .errors import cannot_write
from .explorer import SIRGAS_2000
from .language import say
from .results.group import LANDMARKS, LAYER, ResultGroup, leave_codes_to_landmarks
from .results.stored import switching_sentences

_MAP_MM = (10, 17, 212, 178)
_ROUND_SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10)
_MOST_NAMED = 250
_CODES = dict.fromkeys(("transformers", "devices", "regulators", "capacitors"), '"cod_id"')
_CONSUMER_CODES = {"consumers": 'if(length("cod_id") > 24, left("cod_id", 12) || \'…\', "cod_id")'}


class FieldSheet:
    """It holds its own copies of the result's layers, so the project is left as it was."""

    def __init__(self, canvas: QgsMapCanvas, result: ResultGroup, *, consumer_ids: bool) -> None:
        self.layout = QgsPrintLayout(QgsProject.instance())
        self.layout.initializeDefaults()  # A4, landscape
        self.map = self._add_map(canvas)
        is_crowded = sum(self._count(result.layer(name)) for name in LANDMARKS) > _MOST_NAMED
        codes = {} if is_crowded else {**_CODES, **(_CONSUMER_CODES if consumer_ids else {})}
        shown = [result.layer(name) for name in result.drawn_layers()]
        if "consumers" in codes and result.layer("consumers") and result.layer("consumers") not in shown:
            shown.insert(0, result.layer("consumers"))
        self._copies = {
            layer.id(): _with_codes(layer, codes, self.map.scale())
            for layer in shown
            if layer and not (is_crowded and layer.hasScaleBasedVisibility())
        }
        others = [layer for layer in canvas.layers() if not layer.customProperty(LAYER)]

        stored = result.stored
        title = stored.views.get(result.view or "", "")
        self._add_text(f"{title}: {stored.path.stem}", 13, (10, 7, 277, 9))
        self.map.setLayers([*self._copies.values(), *others])
        self.map.setKeepLayerSet(True)
        self._add_legend()
        self._add_scale_bar()
        crs = self.map.crs(), QgsCoordinateReferenceSystem(SIRGAS_2000)
        centre = QgsCoordinateTransform(*crs, QgsProject.instance()).transform(self.map.extent().center())
        facts = say(
            "Scale 1:{scale:,.0f} on A4; north is up. Centre: {latitude:.5f}; {longitude:.5f}. Calculated "
            "from {source}; printed on {year}-{month}-{day}.",
            scale=self.map.scale(),
            latitude=centre.y(),
            longitude=centre.x(),
            source=stored.recipe.source.name,
            **dict(zip(("year", "month", "day"), date.today().isoformat().split("-"))),
        )
        crowded = say("This area has too many transformers and switches to name. Zoom in for their codes.")
        sentences = [*switching_sentences(stored.recipe.settings), facts, *[crowded] * is_crowded]
        self._add_text(" ".join(sentences), 7, (10, 197, 277, 9))

    def _count(self, layer: QgsVectorLayer | None) -> int:
        """Its features on the page, up to one more than can be named."""
        if not layer:
            return 0
        request = QgsFeatureRequest().setDestinationCrs(
            self.map.crs(), QgsProject.instance().transformContext()
        )
        request.setFilterRect(self.map.extent()).setNoAttributes().setLimit(_MOST_NAMED + 1)
        return sum(1 for _ in layer.getFeatures(request))

    def save(self, target: Path) -> Path:
        settings = QgsLayoutExporter.PdfExportSettings()
        settings.appendGeoreference = False
        settings.textRenderFormat = QgsRenderContext.TextFormatAlwaysText  # so that a code can be searched
        with staged({"pdf": target}, ()) as drafts:
            outcome = QgsLayoutExporter(self.layout).exportToPdf(str(drafts["pdf"]), settings)
            if outcome != QgsLayoutExporter.ExportResult.Success:
                raise cannot_write(target.parent)
            return publish(drafts["pdf"], target)

    def _put(self, item: QgsLayoutItem, box_mm: tuple[float, float, float, float]) -> None:
        self.layout.addLayoutItem(item)
        item.attemptMove(QgsLayoutPoint(*box_mm[:2]))
        item.attemptResize(QgsLayoutSize(*box_mm[2:]))

    def _add_text(self, text: str, size_pt: int, box_mm: tuple[float, float, float, float]) -> None:
        label = QgsLayoutItemLabel(self.layout)
        # A label evaluates [% %], which a name must not be able to open or close.
        pieces = " || '%' || ".join(map(QgsExpression.quotedString, text.split("%")))
        label.setText(f"[% {pieces} %]")
        label.setFont(_font(size_pt))
        self._put(label, box_mm)

    def _add_map(self, canvas: QgsMapCanvas) -> QgsLayoutItemMap:
        frame = QgsLayoutItemMap(self.layout)
        self._put(frame, _MAP_MM)
        frame.setFrameEnabled(True)
        crs, extent = canvas.mapSettings().destinationCrs(), canvas.extent()
        frame.setCrs(crs)
        if crs.isGeographic():  # in degrees, no one scale holds both across and up the page
            centre = extent.center()
            zone = int((centre.x() + 180) // 6) % 60 + 1
            utm = QgsCoordinateReferenceSystem(f"EPSG:{(32700 if centre.y() < 0 else 32600) + zone}")
            frame.setCrs(utm)
            extent = QgsCoordinateTransform(crs, utm, QgsProject.instance()).transformBoundingBox(extent)
        # The page is filled, and shows all that the screen does.
        units_per_mm = max(extent.width() / _MAP_MM[2], extent.height() / _MAP_MM[3])
        width, height = (side_mm * units_per_mm for side_mm in _MAP_MM[2:])
        frame.setExtent(QgsRectangle.fromCenterAndSize(extent.center(), width, height))
        decade = 10 ** floor(log10(frame.scale()))
        frame.setScale(next(step * decade for step in _ROUND_SCALES if step * decade >= frame.scale()))
        return frame

    def _add_legend(self) -> None:
        legend, self._tree = QgsLayoutItemLegend(self.layout), QgsLayerTree()
        legend.setAutoUpdateModel(False)
        for layer in self._copies.values():
            # Else a layer of one symbol reads as a class of the layer above it.
            self._tree.addLayer(layer).setCustomProperty("legend/title-style", "subgroup")
        legend.model().setRootGroup(self._tree)
        legend.setLinkedMap(self.map)
        legend.setSymbolHeight(3)
        for part in (QgsLegendStyle.Style.Subgroup, QgsLegendStyle.Style.SymbolLabel):
            legend.setStyleFont(part, _font(7, is_bold=part == QgsLegendStyle.Style.Subgroup))
        legend.setStyleMargin(QgsLegendStyle.Style.Symbol, QgsLegendStyle.Side.Top, 1)
        self._put(legend, (224, 15, 66, 160))

    def _add_scale_bar(self) -> None:
        bar = QgsLayoutItemScaleBar(self.layout)
        bar.setLinkedMap(self.map)
        bar.applyDefaultSettings()
        bar.applyDefaultSize(bar.guessUnits())
        bar.setTextFormat(_text_format())
        bar.setHeight(1.5)
        bar.setBackgroundEnabled(True)
        self._put(bar, (12, 184, 10, 8))
        bar.resizeToMinimumWidth()


def _with_codes(layer: QgsMapLayer, codes: dict[str, str], scale: float) -> QgsMapLayer:
    copy, name = layer.clone(), layer.customProperty(LAYER)
    copy.setScaleBasedVisibility(False)
    if name in codes:
        labels = QgsPalLayerSettings()
        labels.fieldName, labels.isExpression, labels.dist = codes[name], True, 1.6
        labels.setFormat(_text_format())
        copy.setLabeling(QgsVectorLayerSimpleLabeling(labels))
        copy.setLabelsEnabled(True)
    elif name in _CONSUMER_CODES:
        copy.setLabelsEnabled(False)
    elif codes:
        leave_codes_to_landmarks(copy, 2 * scale)
    return copy


def _text_format() -> QgsTextFormat:
    text, halo = QgsTextFormat(), QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.5)
    text.setSize(6.5)
    text.setBuffer(halo)
    return text


def _font(size_pt: int, *, is_bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSize(size_pt)
    font.setBold(is_bold)
    return font
