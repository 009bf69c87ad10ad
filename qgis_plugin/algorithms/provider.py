"""The provider, and the algorithm that installs the engine's libraries where there is no window."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingProvider,
)
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QIcon

from .. import preferences
from ..engine.private_environment import consent_text
from ..errors import Failure
from ..language import say
from ..widgets import icon
from .base import Algorithm, Values, explained
from .files import (
    Chart,
    Compare,
    Connect,
    Convert,
    ExportOpenDss,
    Feeders,
    Kmz,
    Probability,
    Report,
    Settings,
    Spreadsheet,
)
from .studies import Check, Demo, Losses, Run, Works


class Install(Algorithm):
    command = "install"

    def title_and_help(self) -> tuple[str, str]:
        return say("Install the libraries"), consent_text(preferences.private_folder())

    def declare(self) -> None:
        self.addParameter(QgsProcessingParameterBoolean("AGREE", say("I agree to the download"), False))
        self.addOutput(QgsProcessingOutputString("PYTHON", "Python"))

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        with explained(feedback) as watcher:
            if not self.parameterAsBoolean(parameters, "AGREE", context):
                raise Failure(say("To install, agree to the download (AGREE=true)."))
            return {"PYTHON": str(preferences.engine().install(watcher).path)}


ALGORITHMS = (
    Run,
    Works,
    Losses,
    Check,
    Demo,
    Feeders,
    Convert,
    ExportOpenDss,
    Settings,
    Report,
    Spreadsheet,
    Kmz,
    Compare,
    Connect,
    Chart,
    Probability,
    Install,
)


class Provider(QgsProcessingProvider):
    # A signal, since algorithms run on other threads than the window that shows their result.
    result_written = pyqtSignal(object)
    view_wanted = pyqtSignal(str)

    def id(self) -> str:
        return "bdgdflow"

    def name(self) -> str:
        return "bdgdflow"

    def icon(self) -> QIcon:
        return icon("plugin")

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
