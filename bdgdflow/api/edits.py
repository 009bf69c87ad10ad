"""The argument `edits` of the public calls."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bdgd_ingest.edits.table import GivenEdits, read_edits
from bdgdflow.api.results import Result
from network.common.text import Text
from network.edits import Edit

Edits = str | os.PathLike[str] | Result | Edit | Iterable[Edit] | None


def given_edits(edits: Edits) -> GivenEdits:
    if isinstance(edits, Result):
        return read_edits(edits.path)
    if isinstance(edits, str | os.PathLike):
        return read_edits(os.fspath(edits))
    listed = [] if edits is None else [edits] if isinstance(edits, Edit) else edits
    return GivenEdits.of(
        _plain(edit, Text("Edit {number} of the list").format(number=number))
        for number, edit in enumerate(listed, start=1)
    )


def _plain(edit: Edit, origin: Text) -> Edit:
    """With Python's own numbers, which can be sent to a worker, where a DataFrame gave numpy's."""
    numbers = {name: value.item() for name, value in vars(edit).items() if isinstance(value, np.generic)}
    return replace(edit, **numbers, origin=edit.origin or origin)


def edits_of(result: Result) -> list[Edit]:
    """Those that the result was given, without its works': with them, its case can be solved again."""
    return read_edits(result.path, advised=False).edits if "edits" in result.layers else []
