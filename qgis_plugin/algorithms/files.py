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

    def title_and_help(self) -> tuple[str, str]:
        return say("List feeders"), say("Writes a table of the feeders in a BDGD.")

    def declare(self) -> None:
        self.add_source()
        self.add_target("OUTPUT", say("Feeders"), "CSV (*.csv)")
        self.addOutput(QgsProcessingOutputString("FEEDERS", say("Codes")))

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

    def title_and_help(self) -> tuple[str, str]:
        return say("Extract feeders"), say(
            "Writes the chosen feeders' BDGD layers as a GeoPackage, which is itself a valid BDGD."
        )

    def declare(self) -> None:
        self.add_selection()
        self.add_target("OUTPUT", say("Extracted BDGD"), GEOPACKAGE)


class ExportOpenDss(Algorithm):
    command = "export_opendss"

    def title_and_help(self) -> tuple[str, str]:
        return say("Export to OpenDSS"), say(
            "Writes one feeder's master.dss, at the hour that the load flow solves."
        )

    def declare(self) -> None:
        self.add_source()
        self.add_text("FEEDER", say("Feeder"), optional=False)
        self.add_settings()
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", say("Folder")))


class Settings(Algorithm):
    command = "write_settings"

    def name(self) -> str:
        return "settings"

    def title_and_help(self) -> tuple[str, str]:
        return say("Settings template"), say("Writes a commented file of every setting.")

    def declare(self) -> None:
        self.add_target("OUTPUT", say("Settings"), "TOML (*.toml)")


class Report(Algorithm):
    command = "report"

    def title_and_help(self) -> tuple[str, str]:
        return say("Report"), say("Writes a result's report as one HTML file that opens offline.")

    def declare(self) -> None:
        self.add_result()
        self.add_target("OUTPUT", say("Report"), HTML)


class Spreadsheet(Algorithm):
    command = "xlsx"

    def title_and_help(self) -> tuple[str, str]:
        return say("Spreadsheet"), say("Writes a result's tables as an xlsx workbook.")

    def declare(self) -> None:
        self.add_result()
        self.add_target("OUTPUT", say("Spreadsheet"), XLSX)


class Kmz(Algorithm):
    command = "kmz"

    def title_and_help(self) -> tuple[str, str]:
        return say("Export to KMZ"), say("Writes a map view's MV network and transformers for Google Earth.")

    def declare(self) -> None:
        self.add_result()
        self.add_text("FEEDERS", say("Feeders, comma-separated (empty: all)"))
        self.add_text("VIEW", say("View"))
        self.addParameter(
            QgsProcessingParameterBoolean("LV", say("Put the LV network in the KMZ too"), False)
        )
        self.addParameter(
            QgsProcessingParameterBoolean("CONSUMER_IDS", say("Show the consumers' codes"), False)
        )
        self.add_target("OUTPUT", "KMZ", "KMZ (*.kmz)")

    def further_arguments(self, parameters: Values, context: QgsProcessingContext) -> Values:
        return {
            name.lower(): self.parameterAsBoolean(parameters, name, context)
            for name in ("LV", "CONSUMER_IDS")
        }


class Compare(Algorithm):
    command = "compare"

    def title_and_help(self) -> tuple[str, str]:
        return say("Compare two results"), say("Writes what changed from one result to another.")

    def declare(self) -> None:
        self.add_file("BEFORE", say("Before"), GEOPACKAGE)
        self.add_file("AFTER", say("After"), GEOPACKAGE)
        self.add_load()
        self.add_target("OUTPUT", say("Result"), GEOPACKAGE)
        self.add_target("REPORT", say("Report"), HTML, optional=True)


class Connect(Algorithm):
    command = "connect"

    def title_and_help(self) -> tuple[str, str]:
        return say("Study connection requests"), say(
            "Gives a verdict on each plant or load in a table of requests."
        )

    def declare(self) -> None:
        self.add_source()
        self.add_file("REQUESTS", say("Requests"), "xlsx, CSV (*.xlsx *.csv)")
        self.add_settings()
        self.add_load()
        self.add_target("OUTPUT", say("Result"), GEOPACKAGE)
        self.add_target("REPORT", say("Report"), HTML, optional=True)


class Chart(Algorithm):
    command = "time_current"

    def name(self) -> str:
        return "chart"

    def title_and_help(self) -> tuple[str, str]:
        return say("Time-current chart"), say(
            "Draws the curves of a protective device and of its backups, from a result."
        )

    def declare(self) -> None:
        self.add_result()
        self.add_text("DEVICE", say("Switch or transformer (COD_ID)"), optional=False)
        self.add_text("UPTO", say("Only the pair with this backup"))
        self.add_text("FEEDER", say("Feeder"))
        title = say("Installed settings, not the recommended ones")
        self.addParameter(QgsProcessingParameterBoolean("INSTALLED", title, False))
        self.add_target("OUTPUT", say("Chart"), "PNG (*.png);;SVG (*.svg)")

    def further_arguments(self, parameters: Values, context: QgsProcessingContext) -> Values:
        return {
            "basis": "installed"
            if self.parameterAsBoolean(parameters, "INSTALLED", context)
            else "recommended"
        }


class Probability(Algorithm):
    command = "probability"

    def title_and_help(self) -> tuple[str, str]:
        return say("Probabilistic short circuit of a meshed network"), say(
            "Fault current distribution in a network given by tables of buses, lines, sources and couplings. "
            "For a BDGD, use Run studies."
        )

    def declare(self) -> None:
        title = say("Tables (xlsx, or the folder of CSVs or one of them)")
        self.add_file("TABLES", title, "xlsx, CSV (*.xlsx *.csv)")
        self.add_text("WATCH", say("Lines to watch, comma-separated"))
        self.add_settings()
        self.add_target("OUTPUT", say("Distributions"), XLSX)
