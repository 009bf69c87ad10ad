"""The real networks, which lie in ../shared and are not part of the repository."""

from functools import cache
from pathlib import Path

from bdgd_ingest.build import build_feeder
from bdgd_ingest.settings import ModelSettings
from bdgd_ingest.sources import open_source

SHARED = Path(__file__).resolve().parents[3] / "shared"
MUX = SHARED / "bdgd" / "Mux_Energia_401_2024-12-31_V11_20250806-1857.gdb.zip"
EFLUL = SHARED / "bdgd" / "Eflul_86_2022-12-31_V11_20240103-0915.gdb.zip"
ULAU = SHARED / "bdgd" / "cemig_ULAU01_rebuilt.gpkg"
TWELVE = SHARED / "bdgd" / "cemig_twelve_rebuilt.gpkg.zip"


@cache
def filed_tables(path, *names):
    """By feeder, read once. Tests must not change them."""
    with open_source(path) as source:
        return {tables.feeder_id: tables for tables in source.read(names or None)}


def real_feeder(path, name, settings=None):
    tables = filed_tables(path, name) if path == TWELVE else filed_tables(path)
    return build_feeder(tables[name], settings or ModelSettings())
