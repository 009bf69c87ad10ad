"""Opens a BDGD in whatever form it comes, and reads it feeder by feeder."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bdgd_ingest.sources.source import Source


def open_source(path: str | Path) -> Source:
    """Raises InputError unless `path` is a local file or folder with the layers and columns of a BDGD."""
    # Imported late: a source reads CSV through user_tables, which uses this package's errors and numerals.
    from bdgd_ingest.sources.source import Source

    return Source(path)
