"""The folder beside the output that holds a run's work, and from which an interrupted run goes on."""

from __future__ import annotations

import json
import shutil
import sqlite3
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path

from bdgd_ingest.files.cache import digest
from bdgd_ingest.split import Split, write_whole
from bdgdflow.batch import refusals
from bdgdflow.output.geopackage import open_to_read
from bdgdflow.output.target import check_target, explaining_storage_faults
from network.common.errors import InputError

Identity = Mapping[str, str]  # a digest each of the `source`, the `feeders` and the `spec`
_STUDY = ".study"


def work_folder(output: Path) -> Path:
    return Path(f"{output.absolute()}.resume")


def has_earlier_run(output: Path) -> bool:
    """Whether there is anything to resume: a finished output, or the work towards one."""
    return output.exists() or work_folder(output).exists()


def settled_file(parts: Path) -> Path:
    """What the surveys settled, which the workers read."""
    return parts / "surveyed.json"


def note_study(part: Path, study: str) -> None:
    """Say which study a feeder has reached, in a file, which a worker on any machine can write."""
    with suppress(OSError):
        part.with_suffix(_STUDY).write_text(study, "ascii")


class Workspace:
    """A context manager, held by one run at a time. It stays on disk only while it has work worth keeping."""

    def __init__(self, output: Path) -> None:
        self.output = output
        self.folder = work_folder(output)
        self.split, self.parts, self.drafts = (self.folder / name for name in ("split", "parts", "drafts"))
        self._record, self._lock_file = self.folder / "run.json", self.folder / "lock"
        self.may_overwrite = False
        self._begun = False

    def __enter__(self) -> Workspace:
        with explaining_storage_faults(self.output):
            self.folder.mkdir(exist_ok=True)
            # SQLite's lock works on every system, and ends with the process however that ends.
            self._lock = sqlite3.connect(self._lock_file, timeout=0, isolation_level=None)
            try:
                self._lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE;")
            except sqlite3.OperationalError as error:
                self._lock.close()
                if error.sqlite_errorname == "SQLITE_BUSY":
                    raise refusals.ALREADY_RUNNING(path=self.output) from None
                raise
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        interrupted = failure is not None and not issubclass(failure, InputError)
        worth_keeping = self._finished() or (
            (interrupted or not self._begun) and Split.is_complete(self.split)
        )
        shutil.rmtree(self.drafts, ignore_errors=True)
        with suppress(OSError), closing(self._lock):
            if failure is None or not worth_keeping:
                self._clear()
        with suppress(OSError):
            if not self._record.exists():
                self._lock_file.unlink()
                self.folder.rmdir()

    def part(self, position: int) -> Path:
        return self.parts / f"{position}.part"

    def studies_reached(self) -> dict[int, str]:
        """By position, for the feeders being studied."""
        reached = {}
        with suppress(OSError):
            for path in self.parts.glob(f"*{_STUDY}"):
                reached[int(path.stem)] = path.read_text("ascii")
        return reached

    def forget_study(self, position: int) -> None:
        with suppress(OSError):
            self.part(position).with_suffix(_STUDY).unlink()

    def holds_result_of(self, identity: Identity) -> bool:
        """Whether the output is already what this run would write, and no other run is waiting to resume."""
        if (earlier := self._earlier()) and any(earlier.get(key) != identity[key] for key in identity):
            return False
        with suppress(sqlite3.Error), closing(open_to_read(self.output)) as database:
            found = database.execute("SELECT value FROM run WHERE key = 'fingerprint'").fetchone()
            return found == (digest(identity),)
        return False

    def begin(self, identity: Identity, *, resume: bool, overwrite: bool) -> None:
        with explaining_storage_faults(self.output):
            earlier = self._earlier()
            if earlier and resume:
                for key, what in refusals.WHAT_CHANGED.items():
                    if earlier.get(key) != identity[key]:
                        raise refusals.CHANGED(path=self.output, what=what)
            elif earlier and self._finished() and not overwrite:
                raise refusals.UNFINISHED_RUN(path=self.folder, count=self._finished())
            # Leave to replace the output carries over from the run that is resumed.
            self.may_overwrite = overwrite or (resume and bool(earlier.get("overwrite")))
            check_target(self.output, self.may_overwrite)
            self._begun = True
            if not (earlier and resume):
                self._clear()
            shutil.rmtree(self.drafts, ignore_errors=True)
            self.parts.mkdir(exist_ok=True)
            self.drafts.mkdir(exist_ok=True)
            write_whole(self._record, json.dumps({**identity, "overwrite": self.may_overwrite}).encode())

    def _earlier(self) -> dict[str, object]:
        try:
            return dict(json.loads(self._record.read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            return {}

    def _finished(self) -> int:
        return sum(1 for _ in self.parts.glob("*.part"))

    def _clear(self) -> None:
        """The record goes first: without it nothing else here is trusted. Files not ours are left."""
        self._record.unlink(missing_ok=True)
        self._record.with_name(f"{self._record.name}.tmp").unlink(missing_ok=True)
        for folder in (self.parts, self.split, self.drafts):
            if folder.exists():
                shutil.rmtree(folder)
