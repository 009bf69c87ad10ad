"""A stored result, as users hold it."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from bdgd_ingest.sources import open_source
from bdgdflow.output.target import check_target, explaining_storage_faults, replacing
from bdgdflow.result.stored import StoredResult
from bdgdflow.studies import STUDIES
from network.common.errors import InputError


class Result(StoredResult):
    """What a run wrote. Each layer is an attribute, read anew at each use: a GeoDataFrame or a DataFrame."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path, STUDIES)

    def source_has_changed(self, source: str | os.PathLike[str] | None = None) -> bool | None:
        """Whether the BDGD, perhaps at a new place, is no longer as it was read. None if nothing tells."""
        if self.source_digest is None:
            return None
        try:
            with open_source(os.fspath(source or self.source)) as opened:
                return opened.digest != self.source_digest
        except InputError:
            return None

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Result:
        """Copy the GeoPackage, as is needed to keep the result of a run that had no `output`."""
        target = Path(path)
        check_target(target, overwrite, self.path)
        with replacing(target) as draft, explaining_storage_faults(target):
            shutil.copyfile(self.path, draft)
        return Result(target)


def open_result(path: str | os.PathLike[str]) -> Result:
    """Open a GeoPackage that `run` or `check` wrote, with this release or an earlier one."""
    return Result(path)
