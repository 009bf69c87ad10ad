"""The one family of failures. Each says its cause and its remedy."""

from collections.abc import Iterable
from difflib import get_close_matches

from network.common.text import Text


class BdgdflowError(Exception):
    """A failure that can be explained to a user."""

    def __init__(self, cause: Text, remedy: Text) -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def say(self, language: str) -> str:
        return f"{self.cause.say(language)} {self.remedy.say(language)}".strip()

    def __str__(self) -> str:
        return self.say("en")


class InputError(BdgdflowError):
    """A file, setting or call that cannot be used."""


class FeederError(BdgdflowError):
    """One feeder cannot be modelled or solved; others may well be."""


def near_name(name: str, known: Iterable[str]) -> Text:
    """A "Did you mean ...? " to open a remedy with; empty when nothing is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name.casefold(), by_folded, n=1)
    if not matches:
        return Text("")
    return Text('Did you mean "{name}"? ').format(name=by_folded[matches[0]])
