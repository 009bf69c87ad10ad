"""A feeder as OpenDSS scripts, in OpenDSS's own elements, so that OpenDSS is a second opinion."""

from bdgdflow.opendss.folder import check_folder, export_feeder
from bdgdflow.opendss.script import bus_names

__all__ = ["bus_names", "check_folder", "export_feeder"]
