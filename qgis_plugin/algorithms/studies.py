"""The algorithms that write a result: run, check and demo."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
)

from ..language import say
from .base import GEOPACKAGE, HTML, Algorithm, Values


def study_titles() -> dict[str, str]:
    """Saved models name a study by its place here, so a new one goes last."""
    return {
        "flow": say("Load flow"),
        "faults": say("Short circuit"),
        "protection": say("Protection"),
        "year": say("Whole year"),
        "capacitors": say("Capacitor placement"),
        "probability": say("Probabilistic short circuit"),
    }


def _layer_titles() -> dict[str, str]:
    return {
        "feeders": say("Feeders"),
        "lines": say("Lines"),
        "findings": say("Findings"),
        "buses": say("Buses"),
        "transformers": say("Transformers"),
        "devices": say("Switches and protective devices"),
    }


class ResultAlgorithm(Algorithm):
    """Besides the file, it gives its main layers as outputs, for the next steps of a model."""

    layers = tuple(_layer_titles())

    def add_outputs(self, *, with_report: bool) -> None:
        self.addParameter(QgsProcessingParameterBoolean("LOAD", say("Show on the map"), True))
        self.add_target("OUTPUT", say("Result"), GEOPACKAGE)
        if with_report:
            self.add_target("REPORT", say("Report"), HTML, optional=True)
        self.addOutput(QgsProcessingOutputNumber("FAILED", say("Feeders that failed")))
        for layer in self.layers:
            self.addOutput(QgsProcessingOutputVectorLayer(f"{layer.upper()}_LAYER", _layer_titles()[layer]))

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        answer = self.call(parameters, context, feedback)
        feedback.pushConsoleInfo(answer["summary"])
        if answer["failed"]:
            feedback.reportError(say("Feeders that failed: {}.").format(answer["failed"]))
        if self.parameterAsBoolean(parameters, "LOAD", context):
            self.provider().result_written.emit(answer["output"])
        files = {name.upper(): str(answer[name]) for name in ("output", "report") if name in answer}
        layers = {f"{layer.upper()}_LAYER": f"{answer['output']}|layername={layer}" for layer in self.layers}
        return {**files, **layers, "FAILED": answer["failed"]}


class Run(ResultAlgorithm):
    command = "run"

    def words(self) -> tuple[str, str]:
        return say("Run studies"), say(
            "Studies the chosen feeders of a BDGD and writes a styled GeoPackage. A feeder that fails is "
            "recorded in the feeders layer and does not stop the others."
        )

    def declare(self) -> None:
        self.add_selection()
        titles = list(study_titles().values())
        self.addParameter(QgsProcessingParameterEnum("STUDIES", say("Studies"), titles, True, [0, 1, 2]))
        self.add_settings()
        title = say("Parallel processes (0: one per core)")
        self.addParameter(QgsProcessingParameterNumber("JOBS", title, defaultValue=0, minValue=0))
        self.add_outputs(with_report=True)

    def further_arguments(self, parameters: Values, context: QgsProcessingContext) -> Values:
        names = list(study_titles())
        return {
            "studies": [names[place] for place in self.parameterAsEnums(parameters, "STUDIES", context)],
            "jobs": self.parameterAsInt(parameters, "JOBS", context) or None,
        }


class Check(ResultAlgorithm):
    command = "check"
    layers = ("feeders", "lines", "findings")

    def words(self) -> tuple[str, str]:
        return say("Check the data"), say("Finds the faults in a BDGD's data, without running any study.")

    def declare(self) -> None:
        self.add_selection()
        self.add_settings()
        self.add_outputs(with_report=False)


class Demo(ResultAlgorithm):
    command = "demo"

    def words(self) -> tuple[str, str]:
        return say("Demo"), say("Runs every study on the sample town.")

    def declare(self) -> None:
        self.add_outputs(with_report=True)
