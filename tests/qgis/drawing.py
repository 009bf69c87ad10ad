"""What a user does in the Scenarios tab."""

from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import QPoint
from qgis.PyQt.QtTest import QTest

from tests.qgis.user import LEFT, features


def pole(user, pac):
    return features(user.result.layer("buses"), f"pac = '{pac}'")[0].geometry().asPoint()


def middle(user, layer, cod_id):
    return features(user.result.layer(layer), f"cod_id = '{cod_id}'")[0].geometry().centroid().asPoint()


def look_at(user, *points, scale):
    x, y = (
        sum(each) / len(points) for each in zip(*((point.x(), point.y()) for point in points), strict=True)
    )
    settings = user.canvas.mapSettings()
    user.canvas.setCenter(settings.layerToMapCoordinates(user.result.layer("buses"), QgsPointXY(x, y)))
    user.canvas.zoomScale(scale)
    user.wait()


def click_at(user, point, *, twice=False):
    """A hand misses by a few pixels."""
    settings, viewport = user.canvas.mapSettings(), user.canvas.viewport()
    exact = settings.mapToPixel().transform(settings.layerToMapCoordinates(user.result.layer("buses"), point))
    pixel = QPoint(round(exact.x()) + 2, round(exact.y()) - 1)
    assert viewport.rect().contains(pixel)
    user.actions += 1
    QTest.mouseClick(viewport, LEFT, pos=pixel)
    if twice:
        QTest.mouseDClick(viewport, LEFT, pos=pixel)


def draw(user, tool, *points, value=None, load_kw=None):
    """Returns the number of actions that it took."""
    form, before = user.dock.scenarios.form, user.actions
    user.choose(form.tools, tool)
    if value and form.value.isEditable():
        user.type(form.value.lineEdit(), value)
    elif value:
        user.choose(form.value, value)
    if load_kw:
        user.type(form.load, load_kw)
    for point in points:
        click_at(user, point, twice=form.tool.is_line and point is points[-1])
    user.wait()
    return user.actions - before
