"""A scenario is one layer of lines in a GeoPackage, which `--edits` reads. A line of no length is a point."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsGeometryGeneratorSymbolLayer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPointXY,
    QgsProject,
    QgsRuleBasedRenderer,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ..errors import Failure
from ..language import say

SCENARIO, YEARS = "bdgdflow/scenario", "bdgdflow/years"
_TABLE = "scenario"
COLUMNS = {
    **dict.fromkeys(("action", "value", "feeder", "layer", "cod_id", "pac", "pac_2"), "string"),
    **dict.fromkeys(("phases", "schedule", "work"), "string"),
    **dict.fromkeys(("length_m", "rated_a"), "double"),
    "step": "integer",
}
_PLACE = ("pac", "pac_2", "length_m")
_NAMED_WHEN_NEW = ("new_transformer", "new_capacitor", "new_load", "new_plant")  # or the map shows a long PAC
_SAME_THING = {"close": "open"}
_NEW, _ALTERED, _SWITCHED = "27,120,55", "118,42,131", "214,36,159"


@dataclass
class Drawn:
    """An edit that is about to be added."""

    cells: dict[str, Any]
    points: list[QgsPointXY] = field(default_factory=list)  # in the result's coordinates


def scenarios_in(project: QgsProject) -> list[Scenario]:
    layers = [node.layer() for node in project.layerTreeRoot().findLayers() if node.layer()]
    return [Scenario(layer) for layer in layers if layer.customProperty(SCENARIO) and layer.isValid()]


@dataclass(frozen=True)
class Scenario:
    layer: QgsVectorLayer

    @classmethod
    def create(cls, path: Path, name: str, crs: QgsCoordinateReferenceSystem) -> Scenario:
        fields = "&".join(f"field={column}:{kind}" for column, kind in COLUMNS.items())
        empty, options = (
            QgsVectorLayer(f"LineString?{fields}", name, "memory"),
            QgsVectorFileWriter.SaveVectorOptions(),
        )
        empty.setCrs(crs)
        options.driverName, options.layerName = "GPKG", _TABLE
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            context = QgsProject.instance().transformContext()
            status, reason, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(empty, str(path), context, options)
        except OSError as error:
            status, reason = None, str(error)
        if status != QgsVectorFileWriter.WriterError.NoError:
            sentence = say(
                "{path} cannot be written. Choose another results folder in the options.", path=path
            )
            raise Failure(sentence, reason)
        return cls.open(path, name)

    @classmethod
    def open(cls, path: Path, name: str) -> Scenario:
        layer = (
            QgsVectorLayer(f"{path}|layername={_TABLE}", name, "ogr")
            if path.is_file() and _is_scenario(path)
            else None
        )
        if not layer or not layer.isValid() or not set(COLUMNS) <= set(layer.fields().names()):
            raise Failure(say("{path} is not a scenario that this panel saved.", path=path))
        layer.setCustomProperty(SCENARIO, True)
        layer.setRenderer(_renderer())
        QgsProject.instance().addMapLayer(layer, False)
        QgsProject.instance().layerTreeRoot().insertLayer(0, layer).setExpanded(False)
        return cls(layer)

    @property
    def path(self) -> Path:
        return Path(self.layer.source().rpartition("|layername=")[0])

    @property
    def years(self) -> int:
        return int(self.layer.customProperty(YEARS, 0))

    def features(self) -> list[QgsFeature]:
        """In the order of drawing: those that are not saved yet count down from -1."""
        return sorted(self.layer.getFeatures(), key=lambda each: (each.id() < 0, abs(each.id())))

    def rows(self) -> list[dict[str, Any]]:
        return [{**cells_of(each), "geometry": each.geometry().asWkt()} for each in self.features()]

    def add(self, title: str, edits: Sequence[Drawn], crs: QgsCoordinateReferenceSystem) -> None:
        """One step of undo. It replaces an earlier edit of the same thing. A second throw undoes one."""
        known = {each.id(): cells_of(each) for each in self.features()}
        step = max((cells.get("step", 0) for cells in known.values()), default=0)
        taken = {cells.get("cod_id") for cells in known.values()}
        free_names = (name for name in map("NOVO_{}".format, count(1)) if name not in taken)
        to_layer = QgsCoordinateTransform(crs, self.layer.crs(), QgsProject.instance())
        with self._command(title):
            for edit in edits:
                earlier = [
                    fid for fid, cells in known.items() if _subject(cells) == _subject(edit.cells) != ()
                ]
                self.layer.deleteFeatures(earlier)
                if earlier and len(edits) == 1 and edit.cells["action"] in ("open", "close"):
                    continue
                feature = QgsFeature(self.layer.fields())
                name = {"cod_id": next(free_names)} if edit.cells["action"] in _NAMED_WHEN_NEW else {}
                for column, value in {"step": step, **name, **edit.cells}.items():
                    feature[column] = value
                points = [to_layer.transform(each) for each in edit.points]
                if points:
                    feature.setGeometry(QgsGeometry.fromPolylineXY(points if points[1:] else points * 2))
                self.layer.addFeature(feature)

    def delete(self, fids: Sequence[int]) -> None:
        with self._command(say("Delete")):
            self.layer.deleteFeatures(list(fids))

    def let_go(self, fid: int) -> None:
        """Moved with QGIS's own tools, an edit is for what now lies under it. Undo brings its ids back."""
        if not self.layer.isEditCommandActive():
            return
        is_new = cells_of(self.layer.getFeature(fid)).get("action") in _NAMED_WHEN_NEW
        for column in _PLACE if is_new else ("cod_id", *_PLACE):
            self.layer.changeAttributeValue(fid, self.layer.fields().indexOf(column), None)

    def save(self) -> None:
        if self.layer.isModified() and not self.layer.commitChanges(False):
            sentence = say(
                "{path} cannot be saved. Close it in other programs, and try again.", path=self.path
            )
            raise Failure(sentence, "\n".join(self.layer.commitErrors()))

    def show_alone(self) -> None:
        """Above the results, each of which arrives at the top."""
        root = QgsProject.instance().layerTreeRoot()
        for each in scenarios_in(QgsProject.instance()):
            root.findLayer(each.layer.id()).setItemVisibilityChecked(each == self)
        node = root.findLayer(self.layer.id())
        if node.parent() == root and root.children()[0] != node:
            root.insertChildNode(0, node.clone())
            root.removeChildNode(node)

    @contextmanager
    def _command(self, title: str) -> Iterator[None]:
        if not self.layer.isEditable() and not self.layer.startEditing():
            raise Failure(say("{path} cannot be changed. Check that it is not read-only.", path=self.path))
        self.layer.beginEditCommand(title)
        try:
            yield
        finally:
            self.layer.endEditCommand()
            self.layer.triggerRepaint()


def cells_of(feature: QgsFeature) -> dict[str, Any]:
    cells = {column: feature[column] for column in feature.fields().names() if column != "fid"}
    return {column: value for column, value in cells.items() if isinstance(value, (str, int, float))}


def _subject(cells: dict[str, Any]) -> tuple[Any, ...]:
    """What an edit sets, or nothing if a second one may stand beside it."""
    action, ends = cells.get("action", ""), frozenset(filter(None, map(cells.get, ("pac", "pac_2"))))
    where = cells.get("cod_id") or (ends if action == "conductor" else None)
    return (_SAME_THING.get(action, action), cells.get("feeder"), cells.get("layer"), where) if where else ()


def _is_scenario(path: Path) -> bool:
    """Asked of SQLite first, as QGIS would complain aloud of a missing layer."""
    try:
        with closing(sqlite3.connect(path)) as database:
            return bool(
                database.execute("SELECT 1 FROM gpkg_contents WHERE table_name = ?", (_TABLE,)).fetchall()
            )
    except sqlite3.DatabaseError:
        return False


def _renderer() -> QgsRuleBasedRenderer:
    def line(color: str, width: str, style: str) -> QgsLineSymbol:
        return QgsLineSymbol.createSimple({"color": color, "width": width, "line_style": style})

    def marker(shape: str, color: str) -> QgsLineSymbol:
        generator = QgsGeometryGeneratorSymbolLayer.create(
            {"geometryModifier": "start_point($geometry)", "SymbolType": "Marker"}
        )
        look = {
            "name": shape,
            "color": color,
            "size": "4.4",
            "outline_color": "white",
            "outline_width": "0.4",
        }
        generator.setSubSymbol(QgsMarkerSymbol.createSimple(look))
        symbol = QgsLineSymbol()
        symbol.changeSymbolLayer(0, generator)  # in 3.22 the constructor takes no ownership, and QGIS crashes
        return symbol

    root = QgsRuleBasedRenderer.Rule(None)
    for title, actions, symbol in (
        (say("New line"), "new_span", line(_NEW, "1.1", "dash")),
        (say("Reconductored"), "conductor", line(f"{_ALTERED},150", "2.2", "solid")),
        (say("New transformer"), "new_transformer", marker("triangle", _NEW)),
        (say("New load or plant"), "new_load new_plant", marker("circle", _NEW)),
        (
            say("New equipment"),
            "new_regulator new_capacitor new_switch new_fuse new_recloser",
            marker("pentagon", _NEW),
        ),
        (say("Opened or closed"), "open close", marker("square", _SWITCHED)),
        (say("Altered"), "", marker("diamond", _ALTERED)),
    ):
        listed = ", ".join(f"'{action}'" for action in actions.split())
        condition = f'"action" IN ({listed})' if actions else "ELSE"
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, title))
    return QgsRuleBasedRenderer(root)
