"""Why edits are refused, all in one message; and what of the user's file was passed over."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from network.common.errors import InputError
from network.common.findings import Rule
from network.common.text import Text
from network.edits import Edit, EditError

PASSED_OVER = Rule(
    "edits_passed_over",
    "warning",
    Text(
        "{count:,} edit was passed over, as its feeder is not studied: {feeders}.",
        "{count:,} edits were passed over, as their feeders are not studied: {feeders}.",
    ),
)


def refusal(where: Edit | Text, cause: Text, remedy: Text) -> InputError:
    said = Text("{where}: {cause}").format(
        where=where.where if isinstance(where, Edit) else where, cause=cause
    )
    return EditError(said, remedy, [where] if isinstance(where, Edit) else [])


class Faults:
    """Gathers refusals, so that one run shows all that must be mended."""

    def __init__(self) -> None:
        self.found: list[InputError] = []

    @contextmanager
    def noted(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.found.append(error)

    def refuse(self) -> None:
        if self.found:
            raise EditError.of_all(
                [EditError(each.cause, each.remedy, getattr(each, "edits", ())) for each in self.found]
            )
