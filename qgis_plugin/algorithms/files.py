"""The algorithms that list, convert and export."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFolderDestination,
)

from ..language import say
from .base import GEOPACKAGE, HTML, XLSX, Algorithm, Values


class Feeders(Algorithm):
    command = "feeders"

    def words(self) -> tuple[str, str]:
        return say("Listar alimentadores", "List feeders"), say(
            "Grava uma tabela com os alimentadores de uma BDGD.", "Writes a table of the feeders in a BDGD."
        )

    def declare(self) -> None:
        self.add_source()
        self.add_target("OUTPUT", say("Alimentadores", "Feeders"), "CSV (*.csv)")
        self.addOutput(QgsProcessingOutputString("FEEDERS", say("Códigos", "Codes")))

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        answer = self.call(parameters, context, feedback)
        return {
            "OUTPUT": str(answer["output"]),
            "FEEDERS": "; ".join(row["feeder"] for row in answer["feeders"]),
        }


class Convert(Algorithm):
    command = "convert"

    def words(self) -> tuple[str, str]:
        return say("Extrair alimentadores", "Extract feeders"), say(
            "Grava as camadas da BDGD dos alimentadores escolhidos em um GeoPackage, que serve de BDGD.",
            "Writes the chosen feeders' BDGD layers as a GeoPackage, which is itself a valid BDGD.",
        )

    def declare(self) -> None:
        self.add_selection()
        self.add_target("OUTPUT", say("BDGD extraída", "Extracted BDGD"), GEOPACKAGE)


class ExportOpenDss(Algorithm):
    command = "export_opendss"

    def words(self) -> tuple[str, str]:
        return say("Exportar para o OpenDSS", "Export to OpenDSS"), say(
            "Grava master.dss de um alimentador, na hora que o fluxo de carga resolve.",
            "Writes one feeder's master.dss, at the hour that the load flow solves.",
        )

    def declare(self) -> None:
        self.add_source()
        self.add_text("FEEDER", say("Alimentador", "Feeder"), optional=False)
        self.add_settings()
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", say("Pasta", "Folder")))


class Settings(Algorithm):
    command = "write_settings"

    def name(self) -> str:
        return "settings"

    def words(self) -> tuple[str, str]:
        return say("Modelo de configurações", "Settings template"), say(
            "Grava um arquivo com todas as configurações, comentadas.",
            "Writes a commented file of every setting.",
        )

    def declare(self) -> None:
        self.add_target("OUTPUT", say("Configurações", "Settings"), "TOML (*.toml)")


class Report(Algorithm):
    command = "report"

    def words(self) -> tuple[str, str]:
        return say("Relatório", "Report"), say(
            "Grava o relatório de um resultado em um só arquivo HTML, que abre sem internet.",
            "Writes a result's report as one HTML file that opens offline.",
        )

    def declare(self) -> None:
        self.add_result()
        self.add_target("OUTPUT", say("Relatório", "Report"), HTML)


class Spreadsheet(Algorithm):
    command = "xlsx"

    def words(self) -> tuple[str, str]:
        return say("Planilha", "Spreadsheet"), say(
            "Grava as tabelas de um resultado em uma planilha xlsx.",
            "Writes a result's tables as an xlsx workbook.",
        )

    def declare(self) -> None:
        self.add_result()
        self.add_target("OUTPUT", say("Planilha", "Spreadsheet"), XLSX)


class Chart(Algorithm):
    command = "time_current"

    def name(self) -> str:
        return "chart"

    def words(self) -> tuple[str, str]:
        return say("Coordenograma", "Time-current chart"), say(
            "Desenha as curvas de uma proteção e das suas retaguardas, a partir de um resultado.",
            "Draws the curves of a protective device and of its backups, from a result.",
        )

    def declare(self) -> None:
        self.add_result()
        self.add_text(
            "DEVICE", say("Chave ou transformador (COD_ID)", "Switch or transformer (COD_ID)"), optional=False
        )
        self.add_text("UPTO", say("Só o par com esta retaguarda", "Only the pair with this backup"))
        self.add_text("FEEDER", say("Alimentador", "Feeder"))
        title = say(
            "Ajustes instalados, em vez dos recomendados", "Installed settings, not the recommended ones"
        )
        self.addParameter(QgsProcessingParameterBoolean("INSTALLED", title, False))
        self.add_target("OUTPUT", say("Gráfico", "Chart"), "PNG (*.png);;SVG (*.svg)")

    def further_arguments(self, parameters: Values, context: QgsProcessingContext) -> Values:
        return {
            "basis": "installed"
            if self.parameterAsBoolean(parameters, "INSTALLED", context)
            else "recommended"
        }


class Probability(Algorithm):
    command = "probability"

    def words(self) -> tuple[str, str]:
        return say(
            "Curto-circuito probabilístico de rede malhada", "Probabilistic short circuit of a meshed network"
        ), say(
            "Distribuição das correntes de falta em uma rede dada em tabelas de barras, linhas, fontes e "
            "acoplamentos. Para uma BDGD, use Executar estudos.",
            "Fault current distribution in a network given by tables of buses, lines, sources and couplings. "
            "For a BDGD, use Run studies.",
        )

    def declare(self) -> None:
        title = say(
            "Tabelas (xlsx, ou a pasta dos CSV ou um deles)",
            "Tables (xlsx, or the folder of CSVs or one of them)",
        )
        self.add_file("TABLES", title, "xlsx, CSV (*.xlsx *.csv)")
        self.add_text(
            "WATCH", say("Linhas a observar, separadas por vírgula", "Lines to watch, comma-separated")
        )
        self.add_settings()
        self.add_target("OUTPUT", say("Distribuições", "Distributions"), XLSX)
