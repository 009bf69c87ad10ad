"""Given to `qgis --code` by in_window: runs its script once the window is up, then closes QGIS."""

import os
import runpy
import sys
import traceback
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QThread, QTimer
from qgis.utils import iface


def run_script():
    if QThread.currentThread().loopLevel() == 0:  # QGIS is still starting
        QTimer.singleShot(100, run_script)
        return
    # Last on the path, so that the project lends pytest and QGIS keeps its own libraries.
    sys.path += [os.environ["PROJECT_ROOT"], os.environ["PROJECT_PACKAGES"]]
    sys.argv = os.environ["SCRIPT"].splitlines()
    sys.stdout = sys.stderr = sys.__stdout__
    status = 0
    try:
        runpy.run_module(sys.argv[0], run_name="__main__")
    except SystemExit as stop:
        status = int(stop.code or 0)
    except Exception:
        traceback.print_exc()
        status = 1
    sys.stdout.flush()
    Path(os.environ["STATUS_FILE"]).write_text(str(status))
    # What the script left in the queue goes first: a layer added after `clear` crashes QGIS as it ends.
    QTimer.singleShot(1000, close)


def close():
    QgsProject.instance().clear()  # else QGIS asks about layers in the temporary folder, and waits
    QgsProject.instance().setDirty(False)
    iface.actionExit().trigger()


QTimer.singleShot(0, run_script)
