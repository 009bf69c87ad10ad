"""A stored result, as users hold it."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from bdgdflow.output.target import check_target, explaining_storage_faults, replacing
from bdgdflow.result.stored import StoredResult
from bdgdflow.studies import STUDIES


class Result(StoredResult):
    """What a run wrote. Each layer is an attribute, read anew at each use: a GeoDataFrame or a DataFrame."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path, STUDIES)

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
