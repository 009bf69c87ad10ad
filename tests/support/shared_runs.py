"""A run that several tests read is made once, also when they are in different processes of pytest-xdist."""

import os
import sqlite3
from contextlib import closing

import bdgdflow


class SharedRuns:
    def __init__(self, tmp_path_factory):
        own = tmp_path_factory.getbasetemp()
        self._folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "shared runs"

    def result(self, name, source, **options):
        """Tests must not change the file. One name stands for one source and one set of options."""
        output = self._folder / name / "result.gpkg"
        output.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(self._folder / f"{name}.lock", timeout=3600)) as lock:
            lock.execute("BEGIN EXCLUSIVE")
            if not output.exists():
                bdgdflow.run(source, output, **options)
        return bdgdflow.open_result(output)
