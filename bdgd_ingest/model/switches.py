"""Switches, fuses, reclosers and breakers, in their normal state or as the user sets them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bdgd_ingest import codes
from bdgd_ingest.files.cells import objects
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.layers import equipment_of, is_own, phase_masks
from bdgd_ingest.model.rows import LayerRows, among, blank, joined, looked_up, part_table
from bdgd_ingest.settings import SwitchSettings
from network.arrays import BoolArray
from network.common.findings import Rule
from network.common.text import Text
from network.joined.rules import switching_assumptions

STATE_UNKNOWN = Rule(
    "switch_state_unknown",
    "warning",
    Text("Switch {cod_id} has no normal state (P_N_OPE); it was taken as closed."),
)
KIND_UNKNOWN = Rule(
    "switch_kind_unknown",
    "warning",
    Text("Switch {cod_id} has no type (TIP_UNID); it counts as a fuse only if it has a fuse link."),
)
KIND_AND_LINK_DISAGREE = Rule(
    "kind_and_link_disagree",
    "info",
    Text(
        "The type of switch {cod_id} (TIP_UNID {unit}) and its fuse link ({link}) disagree; it does not "
        "count as a fuse."
    ),
)
LINKS_DISAGREE = Rule(
    "links_disagree",
    "warning",
    Text("Fuse {cod_id} has link {link}, but a row of EQSE gives it {other}; {link} was used."),
)
SETTING_UNMATCHED = Rule(
    "setting_unmatched",
    "warning",
    Text(
        "The settings name {names} ({setting}), which is not on this feeder; unless it is on another, check "
        "the id.",
        "The settings name {names} ({setting}), which are not on this feeder; unless they are on another, "
        "check the ids.",
    ),
)


def normally_closed(rows: LayerRows) -> BoolArray:
    return rows["P_N_OPE"] != "A"


def closed_in_study(rows: LayerRows, settings: SwitchSettings) -> BoolArray:
    names = rows["COD_ID"]
    return (normally_closed(rows) | among(names, settings.close)) & ~among(names, settings.open)


def model_switches(
    layers: Sequence[LayerRows], equipment: LayerRows, settings: SwitchSettings, audit: Audit
) -> pd.DataFrame:
    modelled = [_modelled(rows, equipment, settings, audit) for rows in layers]
    kept = (
        "phases",
        "level",
        "closed",
        "kind",
        "fuse_link",
        "rated_a",
        "remote",
        "own",
        "operable",
        "geometry",
    )
    return part_table(modelled, bus_1="PAC_1", bus_2="PAC_2", **{name: name for name in kept})


def _modelled(rows: LayerRows, equipment: LayerRows, settings: SwitchSettings, audit: Audit) -> LayerRows:
    is_mv = rows.layer != "UNSEBT"
    poles = equipment_of(rows, equipment, "UN_SE") if is_mv else [[]] * len(rows)
    link, pole_link = rows["CAP_ELO"], _commonest(equipment["ELO_FSV"], poles)
    link = np.where(blank(link), pole_link, link)
    rating = np.where(blank(rows["COR_NOM"]), _lowest_rating(equipment["COR_NOM"], poles), rows["COR_NOM"])

    audit.unknown_codes(rows, "TIP_UNID", codes.SWITCH_KINDS)
    audit.each(KIND_UNKNOWN, rows, blank(rows["TIP_UNID"]))
    audit.each(STATE_UNKNOWN, rows, ~among(rows["P_N_OPE"], {"A", "F"}))
    is_solid = among(link, codes.SOLID_LINKS)
    has_link = ~blank(link) & ~is_solid & (link != codes.UNEXPLAINED_LINK)
    kind = looked_up(rows["TIP_UNID"], codes.SWITCH_KINDS)
    goes_by_link = blank(kind) | (rows["TIP_UNID"] == codes.FUSE_OR_BLADE)
    kind[goes_by_link] = np.where(has_link, "fuse", "switch").astype(object)[goes_by_link]
    is_holder = among(kind, {"fuse", "reclosing_fuse"})
    disagree = np.where(is_holder, is_solid, has_link) & normally_closed(rows)
    audit.each(KIND_AND_LINK_DISAGREE, rows, disagree, unit=rows["TIP_UNID"], link=link)
    kind[is_holder & is_solid] = "switch"
    is_fuse = is_holder & ~is_solid
    pole_links = equipment["ELO_FSV"].tolist()
    other = objects(
        min({pole_links[row] for row in own} - {None, used}, default=None)
        for own, used in zip(poles, link, strict=True)
    )
    audit.each(LINKS_DISAGREE, rows, is_fuse & has_link & ~blank(other), link=link, other=other)
    link[~is_fuse] = None
    return rows.having(
        phases=phase_masks(rows, audit),
        level=np.full(len(rows), "MV" if is_mv else "LV", dtype=object),
        closed=closed_in_study(rows, settings),
        kind=kind,
        remote=rows["TLCD"] == 1,
        own=is_own(rows),
        operable=rows["TIP_UNID"] != codes.JUMPER,  # as which a deactivated switch comes too
        fuse_link=link,
        rated_a=audit.decoded(rows.having(COR_NOM=rating), "COR_NOM", codes.AMPERES),
    )


def _commonest(values: np.ndarray, poles: list[list[int]]) -> np.ndarray:
    listed = values.tolist()
    counts = (Counter(listed[row] for row in rows if listed[row] is not None) for rows in poles)
    return objects(max(sorted(count), key=count.__getitem__, default=None) for count in counts)


def _lowest_rating(coded: np.ndarray, poles: list[list[int]]) -> np.ndarray:
    listed = coded.tolist()
    filed = (sorted({listed[row] for row in rows} - {None}) for rows in poles)
    return objects(
        min(each, key=lambda code: codes.AMPERES.get(code, np.inf), default=None) for each in filed
    )


def audit_switching(layers: Sequence[LayerRows], settings: SwitchSettings, audit: Audit) -> None:
    known = set(joined(layers, "COD_ID"))
    audit.assumptions += switching_assumptions(
        *(sorted(known & {*each}) for each in (settings.open, settings.close))
    )
    for key, names in (("switches.open", settings.open), ("switches.close", settings.close)):
        if elsewhere := sorted(set(names) - known):
            audit.add(SETTING_UNMATCHED.found(setting=key, names=", ".join(elsewhere), count=len(elsewhere)))
