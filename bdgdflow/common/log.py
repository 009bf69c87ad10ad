"""The log: a file of it, and its records on their way from a worker process. It is in English."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bdgd_ingest.file_names import check_name, name_at_fault
from network.common.errors import InputError
from network.common.text import Text

Record = dict[str, Any]  # a LogRecord as plain data

_FORMAT = logging.Formatter("%(asctime)s %(levelname)s %(name)s[%(process)d] %(message)s")
_OUR_LINE = re.compile(rb"[\d :,-]{24}[A-Z]+ bdgdflow")
_SUFFIXES = (".log", ".txt", "")  # no output has one of these
_ANOTHER_NAME = Text("Give the log another name, such as bdgdflow.log.")


class Forwarder(logging.Handler):
    """Hands each record on as plain data, with its traceback as text."""

    def __init__(self, send: Callable[[Record], None]) -> None:
        super().__init__()
        self._send = send

    def emit(self, record: logging.LogRecord) -> None:
        kept = ("name", "levelno", "levelname", "created", "msecs", "process")
        self._send({key: getattr(record, key) for key in kept} | {"msg": self.format(record)})


def replay(record: Record) -> None:
    """Log here what another process logged."""
    logger = logging.getLogger(record["name"])
    if logger.isEnabledFor(record["levelno"]):
        logger.handle(logging.makeLogRecord(record))


@contextmanager
def logging_to(handler: logging.Handler) -> Iterator[None]:
    logger = logging.getLogger("bdgdflow")
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        with suppress(OSError):
            handler.close()


class _LogFile(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A disk that fills is reported for the output, in one sentence."""


def log_file(path: Path) -> logging.Handler:
    """Starts a log, or adds to an earlier one. Any other file is refused, so no input can be harmed."""
    check_name(path)
    try:
        if path.resolve().suffix.lower() not in _SUFFIXES:
            raise InputError(Text("The log {path} does not end in .log.").format(path=path), _ANOTHER_NAME)
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as file:
                if not _OUR_LINE.match(file.read(100)):
                    cause = Text("The file {path} exists, and is not a log of bdgdflow.")
                    raise InputError(cause.format(path=path), _ANOTHER_NAME)
        handler = _LogFile(path, encoding="utf-8", errors="backslashreplace")
    except OSError as error:
        if refusal := name_at_fault(path, error):
            raise refusal from error
        cause = Text("Cannot write the log {path}: {reason}.").format(path=path, reason=error.strerror)
        raise InputError(cause, Text("Name a file in a folder that exists and is writable.")) from error
    handler.setFormatter(_FORMAT)
    return handler
