"""What each page of a field sheet covers and says: the screen, a feeder or a work."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from math import floor, log10

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpression,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas

from .explorer import SIRGAS_2000
from .language import say
from .results.group import LANDMARKS, ResultGroup

MAP_MM = (10, 17, 202, 176)
_ROUND_SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10)
_CLOSEST_WORK_SCALE = 1500  # a crew needs a few streets around it
_MOST_NAMED = 150
_MOST_STEPS = 12


@dataclass
class Page:
    fid: int  # of the atlas's feature; 0 with no atlas
    title: str
    crs: QgsCoordinateReferenceSystem
    extent: QgsRectangle
    feeder: str | None = None  # the only one that it draws
    is_crowded: bool = False
    notes: str = ""
    steps: dict[int, tuple[int, str | None]] = field(default_factory=dict)  # by an edit's fid: number, route

    def features(self, layer: QgsVectorLayer | None, most: int = -1) -> list[QgsFeature]:
        request = QgsFeatureRequest().setDestinationCrs(self.crs, QgsProject.instance().transformContext())
        if self.feeder is not None:
            request.setFilterExpression(QgsExpression.createFieldEqualityExpression("feeder", self.feeder))
        return list(layer.getFeatures(request.setFilterRect(self.extent).setLimit(most))) if layer else []


def screen_page(canvas: QgsMapCanvas, result: ResultGroup) -> Page:
    return _page(result, 0, _view_title(result), canvas.extent(), canvas.mapSettings().destinationCrs())


def feeder_pages(result: ResultGroup) -> list[Page]:
    layer, pages = result.layer("feeders"), []
    if not layer:
        return []
    for each in layer.getFeatures("$geometry IS NOT NULL"):
        title = f"{say('Feeder')} {each['feeder']}. {_view_title(result)}"
        area = each.geometry().boundingBox().scaled(1.04)
        pages.append(_page(result, each.id(), title, area, layer.crs(), feeder=each["feeder"]))
    return pages


def work_pages(result: ResultGroup, only: str | None = None) -> list[Page]:
    stored, pages = result.stored, []
    query = "SELECT * FROM works WHERE work = coalesce(?, work) ORDER BY rank"
    for work in stored.rows(query, (only,)) if result.layer("works") else ():
        title = say("Work {rank}, year {year}: feeder {feeder}", **work)
        shapes = result.geometries("works", [work["fid"]])
        if "work" in stored.columns["lines"]:
            shapes += result.geometries("lines", stored.elements("lines", work=work["work"]))
        steps = stored.elements("edits", work=work["work"], advised=True)
        pages += _of_edits(result, work["fid"], title, work["message"], steps, shapes)
    return pages


def scenario_pages(result: ResultGroup) -> list[Page]:
    """The edits that the result was given, as one work."""
    stored = result.stored
    if not stored.is_edited:
        return []
    spans = [fid for (fid,) in stored.rows("SELECT fid FROM lines WHERE edit IS NOT NULL")]
    steps, shapes = stored.elements("edits", advised=False), result.geometries("lines", spans)
    return _of_edits(result, 0, f"{say('Edits')}: {stored.path.stem}", "", steps, shapes)


def _of_edits(
    result: ResultGroup, fid: int, title: str, message: str, steps: list[int], shapes: list[QgsGeometry]
) -> list[Page]:
    """No page, if nothing of it is on the map."""
    layer, lines, numbered = result.layer("edits"), [], {}
    if not layer:
        return []
    for number, edit in enumerate(map(layer.getFeature, steps), 1):
        route = _route(result, edit) if edit["action"] == "new_span" else QgsGeometry()
        shapes, numbered[edit.id()] = [*shapes, edit.geometry(), route], (number, route.asWkt() or None)
        # An MV and an LV span often share their poles, and the sheet draws them as one line.
        level = {"SSDMT": say("MV"), "SSDBT": say("LV")}.get(edit["layer"] or "")
        said = f"{edit['message']}, {level}" if level else edit["message"]
        lines.append(f"{number}. {said}{_coordinates(layer, edit)}")
    if len(lines) > _MOST_STEPS:
        lines[_MOST_STEPS:] = [say("The spreadsheet has them all.")]
    boxes = [shape.boundingBox() for shape in shapes if not shape.isEmpty()]
    if not boxes:
        return []
    xs = [x for box in boxes for x in (box.xMinimum(), box.xMaximum())]
    ys = [y for box in boxes for y in (box.yMinimum(), box.yMaximum())]
    extent = QgsRectangle(min(xs), min(ys), max(xs), max(ys)).scaled(1.25)
    page = _page(result, fid, title, extent, layer.crs(), _CLOSEST_WORK_SCALE)
    page.notes, page.steps = f"{message}\n\n".lstrip() + "\n".join(lines), numbered
    return [page]


def _route(result: ResultGroup, span: QgsFeature) -> QgsGeometry:
    """As it was drawn, or else straight from its bus to its far end."""
    drawn = QgsGeometry.fromWkt(span["drawing"] or "")
    if drawn.length() > 0:
        return drawn
    fids = [
        result.stored.elements("buses", feeder=span["feeder"], pac=span[end] or "")
        for end in ("pac", "pac_2")
    ]
    ends = [*result.geometries("buses", fids[0] + fids[1]), span.geometry()]
    points = [end.asPoint() for end in ends if not end.isEmpty()][:2]
    return QgsGeometry.fromPolylineXY(points) if len(points) == 2 else QgsGeometry()


def _coordinates(layer: QgsVectorLayer, feature: QgsFeature) -> str:
    if not (feature.hasGeometry() and layer.crs().isValid()):
        return ""
    degrees = _transform(layer.crs(), QgsCoordinateReferenceSystem(SIRGAS_2000))
    point = degrees.transform(feature.geometry().asPoint())
    return f" ({point.y():.5f},\N{NO-BREAK SPACE}{point.x():.5f})"  # as a telephone's map takes them


def _page(
    result: ResultGroup,
    fid: int,
    title: str,
    area: QgsRectangle,
    crs: QgsCoordinateReferenceSystem,
    closest_scale: float = 1,
    feeder: str | None = None,
) -> Page:
    """In the area's UTM zone: in degrees or in Web Mercator, a unit of the map is no metre on the ground."""
    utm = crs
    if crs.isValid():
        centre = _transform(crs, QgsCoordinateReferenceSystem(SIRGAS_2000)).transform(area.center())
        zone = int((centre.x() + 180) // 6) % 60 + 1
        utm = QgsCoordinateReferenceSystem(f"EPSG:{(32700 if centre.y() < 0 else 32600) + zone}")
        area = _transform(crs, utm).transformBoundingBox(area)
    needed = max(closest_scale, 1000 * area.width() / MAP_MM[2], 1000 * area.height() / MAP_MM[3])
    decade = 10 ** floor(log10(needed))
    scale = next(step * decade for step in _ROUND_SCALES if step * decade >= needed)
    extent = QgsRectangle.fromCenterAndSize(area.center(), *(mm * scale / 1000 for mm in MAP_MM[2:]))
    page = Page(fid, title, utm, extent, feeder)
    count = sum(len(page.features(result.layer(name), _MOST_NAMED + 1)) for name in LANDMARKS)
    return replace(page, is_crowded=count > _MOST_NAMED)


def _view_title(result: ResultGroup) -> str:
    return f"{result.stored.views.get(result.view or '', '')} ({result.stored.path.stem})"


def _transform(*systems: QgsCoordinateReferenceSystem) -> QgsCoordinateTransform:
    return QgsCoordinateTransform(*systems, QgsProject.instance())
