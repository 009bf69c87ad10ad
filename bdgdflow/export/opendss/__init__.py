"""A feeder as OpenDSS scripts, in OpenDSS's own elements, so that OpenDSS is a second opinion."""

from bdgdflow.export.opendss.folder import check_folder, export_feeder
from bdgdflow.export.opendss.script import bus_names

__all__ = ["bus_names", "check_folder", "export_feeder"]
