"""Take the manual's pictures of the sample town: `bash tests/qgis/in_window pt_BR tests.qgis.pictures`.

With a folder as argument, it saves there every view and tab instead, in both languages, for review.
"""

import sys
from pathlib import Path

from PIL import Image
from qgis.core import QgsProject, QgsSettings, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar

from tests.qgis.user import ROOT, User, features

IMAGES = ROOT / "docs" / "images"


def save(user, path, widget=None):
    user.iface.messageBar().clearWidgets()
    user.wait()
    (widget or user.window).grab().save(str(path))
    few_colours = Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=500)
    few_colours.save(path, optimize=True)


def tidy_window(user):
    for bar in user.window.findChildren(QToolBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
        bar.setVisible(bar.objectName() in ("mFileToolBar", "mMapNavToolBar", "bdgdflowToolbar"))
    user.window.insertToolBar(user.window.findChild(QToolBar, "mMapNavToolBar"), user.toolbar)
    user.window.findChild(QDockWidget, "Browser").hide()
    user.window.statusBar().hide()
    user.window.resize(1380, 790)
    docks = [user.window.findChild(QDockWidget, "Layers"), user.dock]
    user.dock.show()
    user.wait()
    user.window.resizeDocks(docks, [290, 440], Qt.Orientation.Horizontal)


def open_town(user):
    user.start_afresh()
    tidy_window(user)
    user.dock.study.open(None)
    user.wait()


def inspect(user, view, layer_name, condition, by):
    user.choose(user.dock.results.views, view)
    layer = user.result.layer(layer_name)
    user.click_map(
        user.toolbar.inspect, layer, max(features(layer, condition), key=lambda each: each[by] or 0)
    )


def inspect_far_bus(user):
    inspect(user, "voltage", "buses", "level = 'MV' AND energized", "distance_km")


def inspect_fuse(user):
    inspect(user, "protection_zones", "devices", "recommended_link IS NOT NULL", "consumers")


def throw_switch(user):
    devices = user.result.layer("devices")
    switch = features(devices, "kind = 'recloser' AND closed")[-1]
    user.click_map(user.toolbar.what_if, devices, switch)


def for_the_manual(user):
    open_town(user)
    user.type(user.dock.study.form.editors["source.fault_3ph_mva"], "150")
    save(user, IMAGES / "qgis-study.png", user.dock)
    user.run("flow", "faults", "protection")
    result = user.result.stored.path
    save(user, IMAGES / "qgis-dock.png")
    inspect_far_bus(user)
    save(user, IMAGES / "qgis-profile.png")
    inspect_fuse(user)
    save(user, IMAGES / "qgis-time-current.png")
    throw_switch(user)
    user.run("flow")
    user.choose(user.dock.results.views, "voltage")
    save(user, IMAGES / "qgis-what-if.png")

    # The file as plain QGIS shows it: no plugin, only the styles stored inside.
    user.start_afresh()
    user.dock.hide()
    user.toolbar.hide()
    user.window.resize(1200, 680)
    for name in ("lines", "regulators", "capacitors"):
        layer = QgsProject.instance().addMapLayer(QgsVectorLayer(f"{result}|layername={name}", name, "ogr"))
        user.iface.layerTreeView().setCurrentLayer(layer)
    user.wait()
    user.iface.layerTreeView().expandAllNodes()
    user.canvas.zoomToFullExtent()
    save(user, IMAGES / "voltage-map.png")


def for_review(user, folder):
    for locale in ("pt_BR", "en_GB"):
        user.restart_plugin(locale)
        open_town(user)
        save(user, folder / f"{locale}-study.png")
        user.run(*user.dock.study.studies)
        for view in user.result.stored.views:
            user.choose(user.dock.results.views, view)
            save(user, folder / f"{locale}-view-{view}.png")
        for step in (inspect_far_bus, inspect_fuse, throw_switch):
            step(user)
            save(user, folder / f"{locale}-{step.__name__}.png")


if __name__ == "__main__":
    QgsSettings().setValue("bdgdflow/python", str(ROOT / ".venv/bin/python"))
    photographer = User()
    photographer.install_plugin()
    if len(sys.argv) > 1:
        for_review(photographer, Path(sys.argv[1]))
    else:
        for_the_manual(photographer)
