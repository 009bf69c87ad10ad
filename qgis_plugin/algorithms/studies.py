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
        "flow": say("Fluxo de carga", "Load flow"),
        "faults": say("Curto-circuito", "Short circuit"),
        "protection": say("Proteção", "Protection"),
        "year": say("Ano inteiro", "Whole year"),
        "capacitors": say("Alocação de capacitores", "Capacitor placement"),
        "probability": say("Curto-circuito probabilístico", "Probabilistic short circuit"),
    }


def _layer_titles() -> dict[str, str]:
    return {
        "feeders": say("Alimentadores", "Feeders"),
        "lines": say("Trechos", "Lines"),
        "findings": say("Apontamentos", "Findings"),
        "buses": say("Barras", "Buses"),
        "transformers": say("Transformadores", "Transformers"),
        "devices": say("Chaves e proteções", "Switches and protective devices"),
    }


class ResultAlgorithm(Algorithm):
    """Besides the file, it gives its main layers as outputs, for the next steps of a model."""

    layers = tuple(_layer_titles())

    def add_outputs(self, *, with_report: bool) -> None:
        self.addParameter(
            QgsProcessingParameterBoolean("LOAD", say("Mostrar no mapa", "Show on the map"), True)
        )
        self.add_target("OUTPUT", say("Resultado", "Result"), GEOPACKAGE)
        if with_report:
            self.add_target("REPORT", say("Relatório", "Report"), HTML, optional=True)
        self.addOutput(
            QgsProcessingOutputNumber("FAILED", say("Alimentadores com falha", "Feeders that failed"))
        )
        for layer in self.layers:
            self.addOutput(QgsProcessingOutputVectorLayer(f"{layer.upper()}_LAYER", _layer_titles()[layer]))

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        answer = self.call(parameters, context, feedback)
        feedback.pushConsoleInfo(answer["summary"])
        if answer["failed"]:
            feedback.reportError(
                say("Alimentadores com falha: {}.", "Feeders that failed: {}.").format(answer["failed"])
            )
        if self.parameterAsBoolean(parameters, "LOAD", context):
            self.provider().result_written.emit(answer["output"])
        files = {name.upper(): str(answer[name]) for name in ("output", "report") if name in answer}
        layers = {f"{layer.upper()}_LAYER": f"{answer['output']}|layername={layer}" for layer in self.layers}
        return {**files, **layers, "FAILED": answer["failed"]}


class Run(ResultAlgorithm):
    command = "run"

    def words(self) -> tuple[str, str]:
        return say("Executar estudos", "Run studies"), say(
            "Estuda os alimentadores escolhidos de uma BDGD e grava um GeoPackage estilizado. Um alimentador "
            "que falha fica registrado na camada de alimentadores e não interrompe os outros.",
            "Studies the chosen feeders of a BDGD and writes a styled GeoPackage. A feeder that fails is "
            "recorded in the feeders layer and does not stop the others.",
        )

    def declare(self) -> None:
        self.add_selection()
        titles = list(study_titles().values())
        self.addParameter(
            QgsProcessingParameterEnum("STUDIES", say("Estudos", "Studies"), titles, True, [0, 1, 2])
        )
        self.add_settings()
        title = say("Processos em paralelo (0: um por núcleo)", "Parallel processes (0: one per core)")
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
        return say("Verificar os dados", "Check the data"), say(
            "Aponta as falhas nos dados de uma BDGD, sem executar nenhum estudo.",
            "Finds the faults in a BDGD's data, without running any study.",
        )

    def declare(self) -> None:
        self.add_selection()
        self.add_settings()
        self.add_outputs(with_report=False)


class Demo(ResultAlgorithm):
    command = "demo"

    def words(self) -> tuple[str, str]:
        return say("Demonstração", "Demo"), say(
            "Executa todos os estudos na cidade de exemplo.", "Runs every study on the sample town."
        )

    def declare(self) -> None:
        self.add_outputs(with_report=True)
