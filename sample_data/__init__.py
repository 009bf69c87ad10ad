"""Small BDGD-shaped networks, and the code that makes them. `python -m sample_data` rewrites the files."""

from sample_data.jatai import jatai_tables
from sample_data.layers import Tables, write_geopackage
from sample_data.town import town_tables

__all__ = ["Tables", "jatai_tables", "town_tables", "write_geopackage"]
