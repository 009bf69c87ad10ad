"""What the algorithms share: their common parameters, and the call to the engine."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtGui import QIcon

from .. import preferences
from ..engine.child import Watcher
from ..engine.client import Request
from ..errors import Cancelled, Failure
from ..language import say, split_names
from ..widgets import icon, whole_gdb

Values = dict[str, Any]
GEOPACKAGE, HTML, XLSX = "GeoPackage (*.gpkg)", "HTML (*.html)", "Excel (*.xlsx)"
_LISTS = ("FEEDERS", "SUBSTATIONS", "WATCH")


class Algorithm(QgsProcessingAlgorithm):
    """Sends its parameters to one bridge command, each under its name in lower case."""

    command = ""
    view = ""  # in which its result is shown, if not the usual one

    def title_and_help(self) -> tuple[str, str]:
        raise NotImplementedError

    def declare(self) -> None:
        """Add the parameters and outputs."""

    def further_arguments(self, parameters: Values, context: QgsProcessingContext) -> Values:
        """Those that are neither a file nor a text."""
        return {}

    def name(self) -> str:
        return self.command.replace("_", "")

    def displayName(self) -> str:
        return self.title_and_help()[0]

    def shortHelpString(self) -> str:
        return self.title_and_help()[1]

    def icon(self) -> QIcon:
        return icon("plugin")

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, _configuration: Values | None = None) -> None:
        self.declare()

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        answer = self.call(parameters, context, feedback)
        return {name.upper(): str(value) for name, value in answer.items() if isinstance(value, Path)}

    def call(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        arguments, outputs = self.further_arguments(parameters, context), {}
        for definition in self.parameterDefinitions():
            name = definition.name()
            if definition.isDestination():
                target = self.parameterAsFileOutput(parameters, name, context)
                if target:
                    outputs[name.lower()] = Path(target)
            elif isinstance(definition, (QgsProcessingParameterFile, QgsProcessingParameterString)):
                text = self.parameterAsString(parameters, name, context).strip()
                if text:
                    arguments[name.lower()] = _argument(definition, text)
        with explained(feedback) as watcher:
            answer = preferences.engine().call(Request(self.command, arguments, outputs), watcher)
        if self.parameterDefinition("LOAD") and self.parameterAsBoolean(parameters, "LOAD", context):
            self.provider().view_wanted.emit(self.view)
            self.provider().result_written.emit(answer["output"])
        return answer

    def add_file(self, name: str, title: str, kinds: str = "", *, optional: bool = False) -> None:
        every_file = say("All files (*)")
        kinds = f"{kinds};;{every_file}" if kinds else every_file
        self.addParameter(QgsProcessingParameterFile(name, title, optional=optional, fileFilter=kinds))

    def add_text(self, name: str, title: str, *, optional: bool = True, lines: bool = False) -> None:
        self.addParameter(QgsProcessingParameterString(name, title, multiLine=lines, optional=optional))

    def add_target(self, name: str, title: str, kinds: str, *, optional: bool = False) -> None:
        self.addParameter(
            QgsProcessingParameterFileDestination(
                name, title, kinds, optional=optional, createByDefault=not optional
            )
        )

    def add_source(self) -> None:
        title = say("BDGD (zip, GeoPackage, or .gdb or a file in it)")
        self.add_file("SOURCE", title, "BDGD (*.zip *.gpkg *.gdbtable)")

    def add_selection(self) -> None:
        self.add_source()
        self.add_text("FEEDERS", say("Feeders, comma-separated (empty: all)"))
        self.add_text("SUBSTATIONS", say("Substations, comma-separated"))

    def add_settings(self) -> None:
        self.add_file("SETTINGS", say("Settings file"), "TOML (*.toml)", optional=True)
        self.add_text("OVERRIDES", say("Settings, one KEY=VALUE a line"), lines=True)

    def add_load(self) -> None:
        self.addParameter(QgsProcessingParameterBoolean("LOAD", say("Show on the map"), True))

    def add_result(self) -> None:
        self.add_file("RESULT", say("bdgdflow result"), GEOPACKAGE)


@contextmanager
def explained(feedback: QgsProcessingFeedback) -> Iterator[Watcher]:
    """A watcher that reports to Processing, where a failure becomes a sentence with no traceback."""
    said = [""]

    def progress(percent: float | None, message: str) -> None:
        if percent is not None:
            feedback.setProgress(percent)
        if message != said[0]:
            said[0] = message
            feedback.setProgressText(message)

    try:
        yield Watcher(progress, feedback.isCanceled)
    except Cancelled:
        raise QgsProcessingException(say("Cancelled.")) from None
    except Failure as failure:
        if failure.details:
            feedback.pushDebugInfo(failure.details)
        raise QgsProcessingException(failure.sentence) from None


def _argument(definition: QgsProcessingParameterDefinition, text: str) -> Any:
    if isinstance(definition, QgsProcessingParameterFile):
        path = Path(text)  # Processing's file chooser cannot pick a folder, so a file in it stands for it
        return (
            path.parent
            if definition.name() == "TABLES" and path.suffix.lower() == ".csv"
            else whole_gdb(path)
        )
    if definition.name() == "OVERRIDES":
        return [line for line in text.splitlines() if line.strip()]
    return split_names(text) if definition.name() in _LISTS else text
