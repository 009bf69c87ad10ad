"""The algorithms that write a result: run, check, demo, and the two that answer one question."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
)

from ..engine.client import STUDY_LIST
from ..language import language, say
from .base import GEOPACKAGE, HTML, Algorithm, Values


def _studies() -> list[dict[str, Any]]:
    """The engine's list, written into the zip: Processing asks for it before any child process can run."""
    return json.loads(STUDY_LIST.read_bytes())[language()]


def _layer_titles() -> dict[str, str]:
    return {
        "feeders": say("Feeders"),
        "problems": say("Problems"),
        "lines": say("Lines"),
        "findings": say("Findings"),
        "buses": say("Buses"),
        "transformers": say("Transformers"),
        "devices": say("Switches and protective devices"),
        "works": say("Works"),
        "works_by_year": say("Works by year and PDD class"),
        "loss_statement": say("Loss statement"),
        "loss_places": say("Places of most loss"),
    }


class ResultAlgorithm(Algorithm):
    """Besides the file, it gives its main layers as outputs, for the next steps of a model."""

    layers: tuple[str, ...] = ("feeders", "problems", "lines", "findings", "buses", "transformers", "devices")

    def add_outputs(self, *, with_report: bool) -> None:
        self.add_load()
        self.add_target("OUTPUT", say("Result"), GEOPACKAGE)
        if with_report:
            self.add_target("REPORT", say("Report"), HTML, optional=True)
        self.addOutput(QgsProcessingOutputNumber("FAILED", say("Feeders not solved")))
        for layer in self.layers:
            self.addOutput(QgsProcessingOutputVectorLayer(f"{layer.upper()}_LAYER", _layer_titles()[layer]))

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        answer = self.call(parameters, context, feedback)
        feedback.pushConsoleInfo(answer["summary"])
        if answer["failed"]:
            feedback.reportError(
                say(
                    "{count:,} feeder could not be solved.",
                    "{count:,} feeders could not be solved.",
                    count=answer["failed"],
                )
            )
        files = {name.upper(): str(answer[name]) for name in ("output", "report") if name in answer}
        layers = {f"{layer.upper()}_LAYER": f"{answer['output']}|layername={layer}" for layer in self.layers}
        return {**files, **layers, "FAILED": answer["failed"]}


class Run(ResultAlgorithm):
    command = "run"

    def title_and_help(self) -> tuple[str, str]:
        return say("Run studies"), say(
            "Studies the chosen feeders of a BDGD and writes a styled GeoPackage. A feeder that fails is "
            "listed among the problems and does not stop the others."
        )

    def declare(self) -> None:
        self.add_selection()
        self.add_choices()
        self.add_settings()
        self.add_file(
            "EDITS",
            say("Edits: a table, a scenario or a result"),
            "GeoPackage, xlsx, CSV (*.gpkg *.xlsx *.csv)",
            optional=True,
        )
        title = say("Parallel processes (0: one per core)")
        self.addParameter(QgsProcessingParameterNumber("JOBS", title, defaultValue=0, minValue=0))
        self.add_outputs(with_report=True)

    def add_choices(self) -> None:
        titles = [study["title"] for study in _studies()]
        defaults = [position for position, study in enumerate(_studies()) if study["default"]]
        self.addParameter(QgsProcessingParameterEnum("STUDIES", say("Studies"), titles, True, defaults))

    def studies(self, parameters: Values, context: QgsProcessingContext) -> list[str]:
        return [_studies()[at]["name"] for at in self.parameterAsEnums(parameters, "STUDIES", context)]

    def further_arguments(self, parameters: Values, context: QgsProcessingContext) -> Values:
        jobs = self.parameterAsInt(parameters, "JOBS", context) or None
        return {"studies": self.studies(parameters, context), "jobs": jobs}


class Question(Run):
    """One study, which bears its name, with the load flow beside it."""

    study = ""

    def name(self) -> str:
        return self.study

    def add_choices(self) -> None:
        """Its studies are fixed."""

    def studies(self, parameters: Values, context: QgsProcessingContext) -> list[str]:
        return ["flow", self.study]


class Works(Question):
    study, view, layers = "works", "works_by_year", ("feeders", "works", "works_by_year")

    def title_and_help(self) -> tuple[str, str]:
        return say("What must we build?"), say(
            "Plans the works that keep every limit, year by year, with their cost. The settings "
            "works.horizon_years and works.budget steer the plan."
        )


class Losses(Question):
    study, view, layers = "losses", "loss_places", ("feeders", "loss_statement", "loss_places")

    def title_and_help(self) -> tuple[str, str]:
        return say("Where do we lose energy?"), say(
            "Gives the year's losses by segment, beside the declared ones, and the places that lose most. "
            "The setting losses.method=aneel follows ANEEL's method."
        )


class Check(ResultAlgorithm):
    command = "check"
    layers = ("feeders", "problems", "lines", "findings")

    def title_and_help(self) -> tuple[str, str]:
        return say("Check the data"), say("Finds the errors in a BDGD's data, without running any study.")

    def declare(self) -> None:
        self.add_selection()
        self.add_settings()
        self.add_outputs(with_report=False)


class Demo(ResultAlgorithm):
    command = "demo"

    def title_and_help(self) -> tuple[str, str]:
        return say("Demo"), say("Runs every study on the sample town.")

    def declare(self) -> None:
        self.add_outputs(with_report=True)
