"""The `edits` layer: its rows, its map view, and the words that say that a case is not the one filed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from bdgd_ingest.edits.words import UNITS
from bdgd_ingest.files.cells import objects
from bdgd_ingest.user_tables import as_text
from bdgdflow.output.labels import ACTIONS
from bdgdflow.output.part import LayerColumns
from bdgdflow.output.schema import EDITS
from bdgdflow.output.styles import BACKDROP, BAD, GOOD, LayerStyle, Shape, Swatch, View
from network.common.findings import short_id
from network.common.text import Text, joined
from network.edits import Edit

_NEW, _SWITCHED = "#1b7837", "#d6249f"
_GROUPS: tuple[tuple[Text, str, Shape, tuple[str, ...]], ...] = (
    (
        Text("Altered"),
        GOOD,
        "diamond",
        tuple(name for name in ACTIONS if not name.startswith(("new_", "open", "close", "remove"))),
    ),
    (Text("Opened or closed"), _SWITCHED, "square", ("open", "close")),
    (Text("Removed"), BAD, "cross2", ("remove",)),
    (Text("New element"), _NEW, "circle", tuple(name for name in ACTIONS if name.startswith("new_"))),
)
VIEW = View(
    "edits",
    EDITS.title,
    (
        LayerStyle(
            "lines",
            Text("Lines"),
            "edit",
            (
                Swatch(Text("Altered"), GOOD, ("conductor", "phases"), size=2),
                Swatch(Text("New element"), _NEW, ("new_span",), size=2),
            ),
            other=Swatch(Text("Network"), BACKDROP, size=0.8),
            tip=("conductor", "phases", "length_km"),
        ),
        LayerStyle(
            EDITS.name,
            EDITS.title,
            "action",
            (
                *(
                    Swatch(label, color, names, size=1.4, shape=shape)
                    for label, color, shape, names in _GROUPS
                ),
            ),
            other=None,
            tip=("message", "year", "work", "advised", "applied"),
        ),
    ),
)


def edit_rows(edits: Sequence[Edit], places: Sequence[Any], *, years: float | None) -> LayerColumns:
    """Given edits are applied up to `years`, the study's year. It is None for those of advised works."""
    rows = {name: [getattr(edit, name) for edit in edits] for name in EDITS.columns if hasattr(Edit, name)}
    return rows | {
        "action": [edit.action for edit in edits],
        "value": [as_text(edit.value) for edit in edits],
        "advised": [years is None] * len(edits),
        "applied": [years is not None and (edit.year or 0) <= years for edit in edits],
        "message": [described(edit) for edit in edits],
        "geometry": objects(places),
    }


def described(edit: Edit) -> Text:
    where = short_id(edit.cod_id) or " – ".join(filter(None, (edit.pac, edit.pac_2))) or edit.feeder
    parts = [Text("{action}: {where}").format(action=ACTIONS[edit.action], where=where)]
    if isinstance(edit.value, int | float) and (unit := UNITS.get(edit.action)):
        parts.append(Text("{value:g} {unit}").format(value=edit.value, unit=unit))
    elif edit.value is not None:
        parts.append(Text.verbatim(as_text(edit.value)))
    if edit.length_m:
        parts.append(Text("{metres:,.0f} m").format(metres=edit.length_m))
    return joined(*parts, separator=", ")


def case_lines(edits: pd.DataFrame, years: float | None) -> Iterator[Text]:
    """What sets the case apart from the BDGD as filed."""
    if "change" in edits:  # a comparison's, which are of two cases
        return
    applied = edits["applied"][~edits["advised"].astype(bool)].astype(bool)
    if count := int(applied.sum()):
        yield Text(
            "Edited case: {count:,} edit was made to the network as filed.",
            "Edited case: {count:,} edits were made to the network as filed.",
        ).format(count=count)
    if years:
        yield Text(
            "Grown case: load and solar are those of {count:g} year after the BDGD's.",
            "Grown case: load and solar are those of {count:g} years after the BDGD's.",
        ).format(count=years)
    if count := int((~applied).sum()):
        yield Text(
            "{count:,} edit is for a later year, and was not made (growth.years).",
            "{count:,} edits are for later years, and were not made (growth.years).",
        ).format(count=count)
