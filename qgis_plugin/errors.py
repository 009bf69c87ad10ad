"""What can stop a piece of work."""

from __future__ import annotations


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
