"""Take the manual's pictures of the sample town: `bash tests/qgis/in_window pt_BR tests.qgis.pictures`.

With a BDGD and a folder as arguments, it takes them of that network, for review.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from qgis.core import QgsProject, QgsSettings, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar

from tests.qgis.drawing import draw, look_at, middle
from tests.qgis.user import DEFAULT_STUDIES, ROOT, User, features

IMAGES = ROOT / "docs" / "images"
PYTHON = os.environ.get("ENGINE_PYTHON", str(ROOT / ".venv/bin/python"))
FEW_COLOURS = """import sys
from PIL import Image
picture = Image.open(sys.argv[1]).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=500)
picture.save(sys.argv[1], optimize=True)"""


def save(user, path, widget=None):
    user.wait(seconds=600)
    assert all(text.startswith("Gravado") for text in user.messages()), user.messages()
    user.iface.messageBar().clearWidgets()
    user.wait()
    (widget or user.window).grab().save(str(path))
    subprocess.run([PYTHON, "-I", "-c", FEW_COLOURS, path], check=True)  # QGIS may lack Pillow


def tidy_window(user):
    for bar in user.window.findChildren(QToolBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
        bar.setVisible(bar.objectName() in ("mFileToolBar", "mMapNavToolBar", "bdgdflowToolbar"))
    user.window.insertToolBar(user.window.findChild(QToolBar, "mMapNavToolBar"), user.toolbar)
    user.window.findChild(QDockWidget, "Browser").hide()
    docks = [user.window.findChild(QDockWidget, "Layers"), user.dock]
    user.dock.show()
    user.wait()
    user.window.resizeDocks(docks, [250, 440], Qt.Orientation.Horizontal)


def ask(user, page):
    user.dock.bring_up(user.dock.questions)
    user.dock.questions.go_home()
    return user.ask(page)


def show_whole(user):
    user.canvas.setExtent(user.result.layer("lines").extent().scaled(1.05))
    user.canvas.refresh()


def the_questions(user, source, folder):
    dock, questions = user.dock, user.dock.questions
    user.start_afresh()
    tidy_window(user)
    dock.study.open(source)
    user.wait()
    user.run(*DEFAULT_STUDIES, "replacement")
    result = user.result.stored.path
    save(user, folder / "qgis-dock.png")

    user.click_row(ask(user, questions.consumer).lowest, 0)
    save(user, folder / "qgis-consumer.png")

    user.click_row(ask(user, questions.replacement).plan, 0)
    save(user, folder / "qgis-replacement.png")
    user.choose(dock.results.views, "loading")
    with tempfile.TemporaryDirectory() as scratch:
        page = ask(user, questions.field)
        dock.results.hand_over = lambda path: None
        with user.answering(Path(scratch, "field.pdf")):
            user.click(page.pdf_button)
        command = [
            "pdftoppm",
            "-r",
            "100",
            "-png",
            "-singlefile",
            Path(scratch, "field.pdf"),
            folder / "qgis-field",
        ]
        subprocess.run(command, check=True)

    page = ask(user, questions.work_list)
    user.click_row(page.rules, 0)
    user.click_row(page.rules, page.rules.topLevelItem(0).child(0))
    save(user, folder / "qgis-work-list.png")

    page = ask(user, questions.connection)
    transformers = user.result.layer("transformers")
    unit = sorted(
        features(transformers, "rating_kva = 75 AND loading_pct"), key=lambda each: each["loading_pct"]
    )[-2]
    user.look_at(transformers, unit, scale=3000)
    user.click_map(transformers, unit)
    user.type(page.power, "75")
    if folder != IMAGES:
        save(user, folder / "qgis-connect-form.png")
    user.click(page.solar_button)
    save(user, folder / "qgis-connect.png")

    page = ask(user, questions.what_if)
    fuses = sorted(
        features(user.result.layer("devices"), "closed AND consumers AND kind = 'fuse'"),
        key=lambda each: each["consumers"],
    )
    user.enter(page.finder, fuses[-4]["cod_id"])
    show_whole(user)
    user.click(page.compare_button)
    save(user, folder / "qgis-what-if.png")
    return result


def the_works(user):
    """The plan's answer to the town's low voltage, and another one drawn by hand."""
    dock, questions = user.dock, user.dock.questions
    user.start_afresh()
    tidy_window(user)
    dock.study.open(None)
    user.wait()
    user.run("flow", "year", "works", "losses")
    ask(user, questions.losses)
    save(user, IMAGES / "qgis-losses.png")
    page = ask(user, questions.plan)
    user.click_row(page.works, page.works.topLevelItem(0).child(0))
    show_whole(user)
    save(user, IMAGES / "qgis-plan.png")

    dock.explorer.clear()
    user.press(user.toolbar.draw)
    user.choose(dock.results.views, "year_compliance")
    spans = [middle(user, "lines", "SM198"), middle(user, "transformers", "TR030")]
    look_at(user, spans[0], scale=3000)
    draw(user, "new_regulator", spans[0])
    look_at(user, spans[1], scale=3000)
    draw(user, "transformer", spans[1], value="112,5")
    show_whole(user)
    save(user, IMAGES / "qgis-scenario.png")
    dock.scenarios.current.layer.commitChanges()


def for_the_manual(user):
    the_works(user)
    result = the_questions(user, None, IMAGES)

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


if __name__ == "__main__":
    QgsSettings().setValue("bdgdflow/python", PYTHON)
    photographer = User()
    photographer.install_plugin()
    if len(sys.argv) > 1:
        the_questions(photographer, *map(Path, sys.argv[1:]))
    else:
        for_the_manual(photographer)
