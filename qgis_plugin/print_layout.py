"""The field sheet: an A4 layout with map, legend and scale, of one page or as an atlas."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from qgis.core import (
    QgsBasicNumericFormat,
    QgsExpressionContextUtils,
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutObject,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsPrintLayout,
    QgsProject,
    QgsProperty,
    QgsRenderContext,
    QgsScaleBarSettings,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt

from .engine.staging import publish, staged
from .errors import Failure, cannot_write
from .explorer import SIRGAS_2000
from .language import language, say
from .print_pages import MAP_MM, Page, feeder_pages, scenario_pages, screen_page, work_pages
from .print_styles import (
    ALWAYS_NAMED,
    fit_to_page,
    mark_spans,
    mark_steps,
    mark_works,
    name_features,
    text_format,
)
from .results.group import LANDMARKS, LAYER, ResultGroup
from .results.stored import switching_sentences
from .scenario.layer import SCENARIO

# The pages' facts are data in a variable of the layout: so a saved project keeps them, and no name can be
# taken for an expression.
_FID = "coalesce(@atlas_featureid, 0)"
_PAGE = f"from_json(@bdgdflow_pages)[to_string({_FID})]"
_OF_A_WORK = ("edits", "regulators", "capacitors", "devices", "transformers", "lines")
_OF_ONE_HOUR = ("voltage", "loading", "hour_loading", "losses", "consumers")
_MOST_WORKS = 36


class FieldSheet:
    """`cover` is "screen", "feeders", "works" or "scenario". It draws its own copies of the layers."""

    def __init__(
        self,
        canvas: QgsMapCanvas,
        result: ResultGroup,
        cover: str = "screen",
        *,
        work: str | None = None,
        consumer_ids: bool = False,
    ) -> None:
        self._result, self._cover = result, cover
        self._is_of_works = cover in ("works", "scenario")
        self.pages: list[Page] = {
            "screen": lambda: [screen_page(canvas, result)],
            "feeders": lambda: feeder_pages(result),
            "works": lambda: work_pages(result, work),
            "scenario": lambda: scenario_pages(result),
        }[cover]()
        if not self.pages:
            raise Failure(say("This has no place on the map."))
        self.layout = QgsPrintLayout(QgsProject.instance())
        self.layout.initializeDefaults()  # A4, landscape
        self.map = self._add_map()
        self._copies = list(self._styled_copies(consumer_ids))
        # A work's sheet draws its own edits, and a trial that is on the screen would pass for part of it.
        shown = [
            each for each in canvas.layers() if not (self._is_of_works and each.customProperty(SCENARIO))
        ]
        top = next((at for at, each in enumerate(shown) if each.customProperty(LAYER)), 0)
        beneath = [each for each in shown[top:] if not each.customProperty(LAYER)]
        self.map.setLayers([*shown[:top], *self._copies, *beneath])
        self.map.setKeepLayerSet(True)
        self._add_legend()
        self._add_scale_bar()
        self._add_texts()
        if self.pages[0].fid and (coverage := result.layer(cover)):
            self._copies.append(coverage.clone())
            self._add_atlas(self._copies[-1])

    def save(self, target: Path) -> Path:
        settings, atlas = QgsLayoutExporter.PdfExportSettings(), self.layout.atlas()
        settings.appendGeoreference = False
        settings.textRenderFormat = QgsRenderContext.TextFormatAlwaysText  # so that a code can be searched
        with staged({"pdf": target}, ()) as drafts:
            if atlas.enabled():
                outcome, _ = QgsLayoutExporter.exportToPdf(atlas, str(drafts["pdf"]), settings)
            else:
                outcome = QgsLayoutExporter(self.layout).exportToPdf(str(drafts["pdf"]), settings)
            if outcome != QgsLayoutExporter.ExportResult.Success:
                raise cannot_write(target.parent)
            return publish(drafts["pdf"], target)

    def keep(self, name: str) -> QgsPrintLayout:
        """In the project, with its layers in a hidden group, beside any earlier layout of that name."""
        project = QgsProject.instance()
        manager, number = project.layoutManager(), 1
        self.layout.setName(name)
        while manager.layoutByName(self.layout.name()):
            number += 1
            self.layout.setName(f"{name} ({number})")
        group = project.layerTreeRoot().addGroup(say("Layout: {name}", name=self.layout.name()))
        group.setItemVisibilityChecked(False)
        for layer in self._copies:
            layer.removeCustomProperty(LAYER)
            group.addLayer(project.addMapLayer(layer, False))
        group.setExpanded(False)
        manager.addLayout(self.layout)
        return self.layout

    def _put(self, item: QgsLayoutItem, box_mm: Sequence[float]) -> None:
        self.layout.addLayoutItem(item)
        item.attemptMove(QgsLayoutPoint(*box_mm[:2]))
        item.attemptResize(QgsLayoutSize(*box_mm[2:]))

    def _add_map(self) -> QgsLayoutItemMap:
        frame = QgsLayoutItemMap(self.layout)
        self._put(frame, MAP_MM)
        frame.setId("map")
        frame.setFrameEnabled(True)
        frame.setCrs(self.pages[0].crs)
        frame.setExtent(self.pages[0].extent)
        return frame

    def _add_atlas(self, coverage: QgsVectorLayer) -> None:
        atlas, driven = self.layout.atlas(), QgsLayoutObject.DataDefinedProperty
        atlas.setCoverageLayer(coverage)
        atlas.setFilterFeatures(True)
        atlas.setFilterExpression(f"$id IN ({', '.join(str(page.fid) for page in self.pages)})")
        atlas.setSortFeatures(True)
        atlas.setSortExpression('"rank"' if self._is_of_works else '"feeder"')
        atlas.setPageNameExpression('"work"' if self._is_of_works else '"feeder"')
        atlas.setEnabled(True)
        keys = (driven.MapCrs, driven.MapXMin, driven.MapYMin, driven.MapXMax, driven.MapYMax)
        for position, key in enumerate(keys):
            value = QgsProperty.fromExpression(f"{_PAGE}['map'][{position}]")
            self.map.dataDefinedProperties().setProperty(key, value)

    def _styled_copies(self, consumer_ids: bool) -> Iterator[QgsVectorLayer]:
        result, crowded = self._result, [str(page.fid) for page in self.pages if page.is_crowded]
        has_room = f"{_FID} NOT IN ({', '.join(crowded)})" if crowded else "TRUE"
        names = list(_OF_A_WORK if self._is_of_works else result.drawn_layers())
        if not self._is_of_works and "works" not in names and "works" in result.stored.map_layers:
            names.insert(0, "works")
        if consumer_ids and "consumers" not in names:
            names.insert(-1, "consumers")
        for name in names:
            layer = result.layer(name)
            if not layer or not layer.featureCount():
                continue
            copy = layer.clone()
            if self._is_of_works:
                result.dress(copy, "switches")
            elif name == "works" and name not in result.drawn_layers():
                mark_works(copy)
            only = "\"feeder\" = attribute(@atlas_feature, 'feeder')" if self._cover == "feeders" else "TRUE"
            if copy.hasScaleBasedVisibility() or (self._is_of_works and name in LANDMARKS):
                only += f" AND ({has_room} OR {ALWAYS_NAMED.get(name, 'FALSE')})"
            name_features(copy, has_room, consumer_ids=consumer_ids)
            if self._is_of_works and name == "lines":
                mark_spans(copy, self._is_its_span())
            elif self._is_of_works and name == "edits":
                mark_steps(copy, f"{_PAGE}['steps'][to_string($id)]")
            fit_to_page(copy, only)
            yield copy

    def _is_its_span(self) -> str:
        if self._cover == "scenario":
            return '"edit" IS NOT NULL'
        is_planned = "work" in self._result.stored.columns["lines"]
        return "\"work\" = attribute(@atlas_feature, 'work')" if is_planned else "FALSE"

    def _add_legend(self) -> None:
        legend = QgsLayoutItemLegend(self.layout)
        legend.setAutoUpdateModel(False)
        tree = legend.model().rootGroup()
        tree.removeAllChildren()
        for layer in self._copies:
            # Else a layer of one symbol reads as a class of the layer above it.
            tree.addLayer(layer).setCustomProperty("legend/title-style", "subgroup")
        legend.setLinkedMap(self.map)
        legend.setSymbolHeight(2.5)
        for part in (QgsLegendStyle.Style.Subgroup, QgsLegendStyle.Style.SymbolLabel):
            _set_text(legend.rstyle(part), 6.5, is_bold=part == QgsLegendStyle.Style.Subgroup)
        legend.setStyleMargin(QgsLegendStyle.Style.Symbol, QgsLegendStyle.Side.Top, 0.7)
        legend.setStyleMargin(QgsLegendStyle.Style.Subgroup, QgsLegendStyle.Side.Top, 1.5)
        legend.setBackgroundEnabled(False)
        if self._is_of_works:
            legend.setColumnCount(2)
            legend.setSplitLayer(True)
        self._put(legend, (213, 134 if self._is_of_works else 14, 76, 45))

    def _add_scale_bar(self) -> None:
        bar = QgsLayoutItemScaleBar(self.layout)
        bar.setLinkedMap(self.map)
        bar.applyDefaultSettings()
        bar.applyDefaultSize(bar.guessUnits())
        bar.setSegmentSizeMode(QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth)
        bar.setMinimumBarWidth(25)
        bar.setMaximumBarWidth(60)
        bar.setTextFormat(text_format(6.5))
        digits = QgsBasicNumericFormat()
        digits.setShowThousandsSeparator(False)  # the computer's may not be that of the sheet's language
        bar.setNumericFormat(digits)
        bar.setHeight(1.5)
        bar.setBackgroundEnabled(True)
        self._put(bar, (12, 183, 10, 8))
        bar.resizeToMinimumWidth()

    def _add_texts(self) -> None:
        facts = {
            page.fid: {
                "title": page.title,
                "notes": page.notes,
                "works": "" if self._is_of_works else self._works_on(page),
                "remarks": self._remarks(page),
                "steps": page.steps,
                "map": [page.crs.authid(), *page.extent.toRectF().getCoords()],
            }
            for page in self.pages
        }
        QgsExpressionContextUtils.setLayoutVariable(self.layout, "bdgdflow_pages", json.dumps(facts))
        # These follow the map, which the user may move in the layout editor.
        frame = "item_variables('map')"
        centre = f"transform({frame}['map_extent_center'], {frame}['map_crs'], '{SIRGAS_2000}')"
        place = say(
            "Scale 1:{scale} on A4; north is up. Centre: {latitude}, {longitude}.",
            scale=f"[% format_number({frame}['map_scale'], 0, '{language()}') %]",
            latitude=f"[% format_number(y({centre}), 5, 'en') %]",
            longitude=f"[% format_number(x({centre}), 5, 'en') %]",
        )
        self._add_text(f"[% {_PAGE}['title'] %]", 13, (10, 7, 277, 9))
        self._add_text(f"{place} [% {_PAGE}['remarks'] %]", 7, (10, 195, 277, 10))
        if self._is_of_works:
            self._add_text(f"[% {_PAGE}['notes'] %]", 7, (215, 17, 74, 116))
        elif any(each["works"] for each in facts.values()):
            self.layout.pageCollection().extendByNewPage()
            self._add_text(f"[% {_PAGE}['works'] %]", 8, (10, 230, 277, 190))

    def _add_text(self, text: str, size_pt: int, box_mm: Sequence[float]) -> None:
        label = QgsLayoutItemLabel(self.layout)
        label.setText(text)
        label.setHAlign(Qt.AlignmentFlag.AlignLeft)
        _set_text(label, size_pt)
        self._put(label, box_mm)

    def _works_on(self, page: Page) -> str:
        """What the numbers on its map stand for: each work's sentence, without its reason."""
        works = sorted(page.features(self._result.layer("works")), key=lambda work: work["rank"])
        lines = [f"{row['rank']}. {row['message'].partition(': ')[0]}" for row in works[:_MOST_WORKS]]
        lines += [say("The spreadsheet has them all.")] * (len(works) > _MOST_WORKS)
        return "\n".join([say("Works on this map"), *lines]) if lines else ""

    def _remarks(self, page: Page) -> str:
        stored = self._result.stored
        sentences = switching_sentences(stored.recipe.settings)
        if stored.is_edited:
            sentences.append(say("This is an edited case, and not the network as filed."))
        view = self._result.view
        # Where the year was studied, `loading` is the year's map.
        is_of_an_hour = view in _OF_ONE_HOUR and (
            view != "loading" or stored.views[view] != stored.views.get("year_loading")
        )
        if is_of_an_hour and not self._is_of_works and "solved_hour" in stored.columns["feeders"]:
            rows = [
                row for row in stored.feeders if row["solved_hour"] and page.feeder in (None, row["feeder"])
            ]
            hours = [f"{row['solved_hour']} ({row['feeder']})" for row in rows[:4]] + ["…"] * (len(rows) > 4)
            sentences.append(say("At one hour, not the year's worst: {hours}.", hours="; ".join(hours)))
        today = dict(zip(("year", "month", "day"), date.today().isoformat().split("-")))
        today["source"] = stored.recipe.source.name
        sentences.append(say("Calculated from {source}; printed on {year}-{month}-{day}.", **today))
        if page.is_crowded:
            sentences.append(
                say("This area has too many transformers and switches to name. Zoom in for their codes.")
            )
        return " ".join(sentences)


def _set_text(item: QgsLayoutItemLabel | QgsLegendStyle, size_pt: float, *, is_bold: bool = False) -> None:
    text = text_format(size_pt, is_bold=is_bold)
    if hasattr(item, "setTextFormat"):
        item.setTextFormat(text)
    else:  # QGIS 3.22
        item.setFont(text.toQFont())
