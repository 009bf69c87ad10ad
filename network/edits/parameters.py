"""Edits that leave the tree as it is: a conductor, a rating, a tap, a link or a setting."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from network.common.findings import Rule
from network.common.text import Text
from network.edit import Edit
from network.edits.draft import Draft, Stale
from network.edits.finding import conductor_of
from network.links import link_name
from network.regulators import RegulatorDesign

WRONG_DEVICE = Rule(
    "edit_on_wrong_device",
    "warning",
    Text(
        'Switch {cod_id} is not filed as a device that the edit "{action}" can change, so that edit does '
        "nothing unless your table of devices corrects its kind. To change the device, use new_fuse or "
        "new_recloser."
    ),
)


def conductor(draft: Draft, edit: Edit) -> None:
    _, rows = draft.find(edit)
    level = draft.feeder.buses["level"].iat[draft.cell("lines", rows[0], "row_1")]
    chosen = conductor_of(draft.feeder, edit, level)
    draft.claim(edit, "lines", rows, "conductor", chosen)
    has_neutral = [bool(draft.cell("lines", row, "neutral", level == "LV")) for row in rows]
    for neutral in sorted(set(has_neutral)):
        position = draft.position_of(draft.feeder.catalogue.line_type(chosen, level, neutral))
        alike = [row for row, own in zip(rows, has_neutral, strict=True) if own == neutral]
        draft.set("lines", alike, Stale.IMPEDANCE, line_type=position, conductor=chosen.key)


def transformer(draft: Draft, edit: Edit) -> None:
    name, rows = draft.find(edit)
    draft.claim(edit, name, rows, "kva", edit.number)
    kva, catalogue = edit.number / len(rows), draft.feeder.catalogue
    draft.set(name, rows, Stale.IMPEDANCE, design=lambda old: catalogue.transformer(old, kva))


def tap(draft: Draft, edit: Edit) -> None:
    """Units between the same two buses take it together, or a current would circulate among them."""
    name, rows = draft.find(edit)
    one, other = (draft.tables[name][end].to_numpy() for end in ("row_1", "row_2"))
    rows = np.flatnonzero((one == one[rows[0]]) & (other == other[rows[0]]))
    draft.claim(edit, name, rows, "tap", edit.number)
    draft.set(
        name,
        rows,
        Stale.IMPEDANCE,
        design=lambda old: replace(old, tap_pu=edit.number),
        declared_tap_pu=edit.number,
    )


def link_of(edit: Edit) -> str | None:
    if edit.value in (None, ""):
        return None
    if (name := link_name(edit.text)) is None:
        cause = Text('"{value}" is not a fuse link.')
        raise edit.refusal(cause, Text("Give its current and its type, as in 15K or 3H."), value=edit.text)
    return name


def _expect(draft: Draft, edit: Edit, name: str, row: int, kinds: tuple[str, ...]) -> None:
    """It is not refused, since the user's table of devices can correct a switch's kind."""
    if name == "switches" and draft.cell(name, row, "kind") not in kinds:
        where = draft.cell(name, row, "layer"), edit.cod_id, draft.cell(name, row, "bus_1")
        draft.findings.append(WRONG_DEVICE.found(*where, action=edit.action))


def link(draft: Draft, edit: Edit) -> None:
    name, rows = draft.find(edit)
    _expect(draft, edit, name, rows[0], ("fuse", "reclosing_fuse"))
    draft.claim(edit, name, rows, "link", link_of(edit))
    draft.set(name, rows, Stale.NOTHING, fuse_link=link_of(edit))


def relay(draft: Draft, edit: Edit) -> None:
    """Protection reads it from the feeder's edits. The feeder's own name stands for an assumed breaker."""
    if edit.cod_id == draft.start.name:
        draft.claim_on(edit, ("source", edit.cod_id), "relay", edit.text)
    else:
        name, rows = draft.find(edit)
        _expect(draft, edit, name, rows[0], ("breaker", "recloser", "sectionaliser"))
        draft.claim(edit, name, rows, "relay", edit.text)


def remote(draft: Draft, edit: Edit) -> None:
    name, rows = draft.find(edit)
    draft.claim(edit, name, rows, "remote", True)
    draft.set(name, rows, Stale.NOTHING, remote=True)


def source_voltage(draft: Draft, edit: Edit) -> None:
    draft.claim_on(edit, ("source", draft.start.name), "voltage", edit.number)
    draft.source = replace(draft.source, voltage_pu=edit.number)
    draft.mark(Stale.NOTHING)


def regulator_target(draft: Draft, edit: Edit) -> None:
    name, rows = draft.find(edit)
    if draft.cell(name, rows[0], "bypassed", False):
        cause = Text("Regulator {cod_id} is recorded as deactivated.")
        raise edit.refusal(cause, Text("To try one there, use new_regulator."), cod_id=edit.cod_id)
    draft.claim(edit, name, rows, "target", edit.number)

    def aimed(old: RegulatorDesign) -> RegulatorDesign:
        unlike = tuple(unit._replace(target_offset_pu=0.0) for unit in old.unlike)
        return replace(old, target_pu=edit.number, unlike=unlike)

    draft.set(name, rows, Stale.IMPEDANCE, design=aimed)
