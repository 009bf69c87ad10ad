"""What can stop a job."""

from __future__ import annotations

from pathlib import Path

from .language import say


class Failure(Exception):
    """A sentence for the user, and details for the log."""

    def __init__(self, sentence: str, details: str = "") -> None:
        super().__init__(sentence)
        self.sentence = sentence
        self.details = details


class NoInterpreter(Failure):
    """No Python at hand can run the engine; the private environment is the remedy."""


class Cancelled(Exception):
    """The user cancelled, and the child process has ended."""


def cannot_write(folder: Path, details: str = "") -> Failure:
    return Failure(say("Cannot write in {folder}. Choose another folder.", folder=folder), details)
