"""Load flow, short circuit and protection studies from ANEEL's BDGD, as map layers.

result = bdgdflow.run("distributor.gdb.zip", "result.gpkg", feeders=["ABC01"])
result.buses.nsmallest(5, "v_min_pu")
"""

import logging
from importlib import import_module
from inspect import isfunction
from typing import TYPE_CHECKING, Any

from bdgdflow.version import __version__

if TYPE_CHECKING:
    from bdgdflow.api.catalogue import catalogue
    from bdgdflow.api.compare import compare
    from bdgdflow.api.connect import connect
    from bdgdflow.api.fault_probability import fault_probability
    from bdgdflow.api.one_feeder import apply, export_opendss, fault_at, load_feeder
    from bdgdflow.api.results import Result, open_result
    from bdgdflow.api.runs import check, convert, feeders, run
    from bdgdflow.common.progress import Progress
    from bdgdflow.common.samples import sample
    from bdgdflow.export.kmz import export_kmz
    from bdgdflow.report import write_report, write_xlsx
    from bdgdflow.studies.flow.charts import voltage_profile
    from bdgdflow.studies.protection.charts import time_current_chart
    from network import transformers
    from network.builder import FeederBuilder
    from network.common.errors import BdgdflowError, FeederError, InputError
    from network.edits import Edit
    from network.feeder import Feeder
    from network.line_types import LineType
    from network.regulators import RegulatorDesign
else:
    from bdgdflow.common.shadowing import refuse_shadowed_packages

    refuse_shadowed_packages()

logging.getLogger(__name__).addHandler(logging.NullHandler())

__all__ = [
    "BdgdflowError",
    "Edit",
    "Feeder",
    "FeederBuilder",
    "FeederError",
    "InputError",
    "LineType",
    "Progress",
    "RegulatorDesign",
    "Result",
    "__version__",
    "apply",
    "catalogue",
    "check",
    "compare",
    "connect",
    "convert",
    "export_kmz",
    "export_opendss",
    "fault_at",
    "fault_probability",
    "feeders",
    "load_feeder",
    "open_result",
    "run",
    "sample",
    "time_current_chart",
    "transformers",
    "voltage_profile",
    "write_report",
    "write_xlsx",
]

# Imported at first use: the scientific libraries take a second or two, which `--help` should not wait for.
_NAMES_BY_MODULE = {
    "bdgdflow.api.runs": ("check", "convert", "feeders", "run"),
    "bdgdflow.studies.protection.charts": ("time_current_chart",),
    "bdgdflow.studies.flow.charts": ("voltage_profile",),
    "bdgdflow.api.one_feeder": ("apply", "export_opendss", "fault_at", "load_feeder"),
    "bdgdflow.api.compare": ("compare",),
    "bdgdflow.api.connect": ("connect",),
    "bdgdflow.export.kmz": ("export_kmz",),
    "bdgdflow.common.progress": ("Progress",),
    "bdgdflow.report": ("write_report", "write_xlsx"),
    "bdgdflow.api.results": ("Result", "open_result"),
    "bdgdflow.api.fault_probability": ("fault_probability",),
    "bdgdflow.common.samples": ("sample",),
    "network.builder": ("FeederBuilder",),
    "network.common.errors": ("BdgdflowError", "FeederError", "InputError"),
    "bdgdflow.api.catalogue": ("catalogue",),
    "network.edits": ("Edit",),
    "network.feeder": ("Feeder",),
    "network.line_types": ("LineType",),
    "network.regulators": ("RegulatorDesign",),
}


def __getattr__(name: str) -> Any:
    if name == "transformers":
        return import_module("network.transformers")
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            from bdgdflow.api.arguments import checked

            found = getattr(import_module(module), name)
            return checked(found) if isfunction(found) else found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
