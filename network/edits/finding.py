"""The elements, buses and conductors that an edit names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from network.arrays import IntArray
from network.catalogue import Conductor
from network.common.errors import near_name
from network.common.text import Text, joined
from network.edit import IN_A_SPAN, Edit
from network.feeder import EDGE_TABLES, Feeder, nodes_of

TABLES = (*EDGE_TABLES, "capacitors", "loads")
# The tables in which each action's `cod_id` is sought.
SOUGHT_IN = {
    "conductor": ("lines",),
    "phases": ("lines", "transformers", "loads"),
    "transformer": ("transformers",),
    "tap": ("transformers",),
    "link": ("switches", "transformers"),
    "relay": ("switches",),
    "remote": ("switches",),
    "open": ("switches", "lines"),
    "close": ("switches", "lines"),
    "remove": TABLES,
    "in_series": ("regulators",),
    "regulator_target": ("regulators",),
    **dict.fromkeys(IN_A_SPAN, ("lines", "switches")),
    "new_regulator": ("lines",),
}
_KINDS = {
    "transformers": Text("transformer", context="sought"),
    "regulators": Text("regulator", context="sought"),
    "lines": Text("span", context="sought"),
    "switches": Text("switch", context="sought"),
    "capacitors": Text("capacitor bank", context="sought"),
    "loads": Text("consumer or plant", context="sought"),
}


def tables_of(feeder: Feeder) -> dict[str, pd.DataFrame]:
    return {name: feeder.demand.table if name == "loads" else getattr(feeder, name) for name in TABLES}


def elements_of(feeder: Feeder, edit: Edit) -> tuple[str, IntArray]:
    """The table and rows that an edit names: its element's, or those of the spans on its path."""
    if edit.cod_id:
        return element_in(tables_of(feeder), edit, feeder.name)
    between = feeder.tree.between(node_of(feeder, edit, edit.pac), node_of(feeder, edit, edit.pac_2))
    if np.isin(nodes_of(feeder.transformers), between).any():
        cause = Text("The path from {pac} to {pac_2} passes through a transformer.")
        remedy = Text("Give two buses of the MV network, or of one LV circuit.")
        raise edit.refusal(cause, remedy, pac=edit.pac, pac_2=edit.pac_2)
    if not len(rows := np.flatnonzero(np.isin(nodes_of(feeder.lines), between))):
        cause = Text("There is no span between {pac} and {pac_2}.")
        raise edit.refusal(cause, Text("Correct the PACs."), pac=edit.pac, pac_2=edit.pac_2)
    return "lines", rows


def candidates(tables: Mapping[str, pd.DataFrame], edit: Edit) -> list[tuple[str, str, IntArray]]:
    """The table, layer and rows of each element that the edit's `cod_id` could mean."""
    found = []
    for name in SOUGHT_IN.get(edit.action, ()) if edit.cod_id else ():
        table = tables[name]
        rows = np.flatnonzero(table["cod_id"].to_numpy(dtype=object) == edit.cod_id)
        alike: dict[tuple[str, ...], list[int]] = {}
        for row in rows.tolist():
            layer = table["layer"].iat[row] if "layer" in table else name
            buses = sorted(table[end].iat[row] for end in ("bus", "bus_1", "bus_2") if end in table)
            is_rating = name == "loads" and table["kind"].iat[row] == "rating"  # named after its transformer
            if not is_rating and (edit.layer or layer).upper().removesuffix("_TAB") in (
                layer.upper(),
                name.upper(),
            ):
                alike.setdefault((layer, *buses), []).append(row)
        at_pac = {key: rows for key, rows in alike.items() if edit.pac in key[1:]}
        found += [(name, key[0], np.array(rows)) for key, rows in (at_pac or alike).items()]
    if edit.action in ("new_regulator", "new_recloser"):  # each layer may number its rows from 1
        return [each for each in found if each[1].endswith("MT")] or found
    return found


def element_in(tables: Mapping[str, pd.DataFrame], edit: Edit, feeder: str) -> tuple[str, IntArray]:
    found = candidates(tables, edit)
    if len(found) == 1:
        name, _, rows = found[0]
        is_path = edit.pac_2 and edit.action in ("conductor", "phases")
        if is_path and {edit.pac, edit.pac_2} - {None, *tables[name].iloc[rows[0]].filter(like="bus")}:
            cause = Text("It names both one element and a path.")
            raise edit.refusal(cause, Text("Give cod_id, or else pac and pac_2."))
        return name, rows
    if not found:
        sought = SOUGHT_IN[edit.action]
        cause = Text('Feeder {feeder} has no {kinds} "{cod_id}"{layer}.')
        known = (str(each) for name in sought for each in tables[name]["cod_id"] if each != edit.cod_id)
        raise edit.refusal(
            cause,
            Text("{near}Check its COD_ID."),
            feeder=feeder,
            kinds=_either([_KINDS[name] for name in sought]),
            cod_id=edit.cod_id,
            layer=Text(" in layer {layer}").format(layer=edit.layer) if edit.layer else "",
            near=near_name(str(edit.cod_id), known),
        )
    layers = sorted({layer for _, layer, _ in found})
    cause = Text('"{cod_id}" is the id of {count} elements of feeder {feeder} ({layers}).')
    remedy = (
        Text("Say which in the column layer.")
        if layers[1:]
        else Text("Give one of its buses in the column pac.")
    )
    raise edit.refusal(
        cause, remedy, cod_id=edit.cod_id, count=len(found), feeder=feeder, layers=", ".join(layers)
    )


def _either(words: Sequence[Text]) -> Text:
    return words[0] if len(words) == 1 else joined(*words, separator=" / ")


def bus_row(feeder: Feeder, pac: str | None) -> int:
    """Its row in `buses`, or -1."""
    return int(feeder.bus_index.get_indexer([pac])[0])


def node_of(feeder: Feeder, edit: Edit, pac: str | None) -> int:
    if (row := bus_row(feeder, pac)) < 0:
        cause, near = Text('Feeder {feeder} has no bus "{pac}".'), near_name(str(pac), feeder.bus_index)
        raise edit.refusal(cause, Text("{near}Check its PAC."), feeder=feeder.name, pac=pac, near=near)
    if row >= feeder.node_count:
        remedy = Text("Choose a bus that has supply, or connect this one first.")
        raise edit.refusal(Text("Bus {pac} has no supply."), remedy, pac=pac)
    return row


def conductor_of(feeder: Feeder, edit: Edit, level: str) -> Conductor:
    called = feeder.catalogue.conductors_called(edit.text)
    if fitting := [each for each in called if each.level in (level, None)]:
        return fitting[0]
    if called:
        cause = Text('Conductor "{name}" is for {theirs}, but this is {level}.')
        levels = {"theirs": LEVELS[str(called[0].level)], "level": LEVELS[level]}
        raise edit.refusal(cause, Text("Choose a conductor for that voltage."), name=edit.text, **levels)
    near = near_name(
        edit.text, (each.name for each in feeder.catalogue.conductors if each.level in (level, None))
    )
    remedy = Text('{near}Use an id of SEGCON, or a name that "bdgdflow catalogue" lists.')
    raise edit.refusal(Text('There is no conductor "{name}".'), remedy, name=edit.text, near=near)


LEVELS = {"MV": Text("MV"), "LV": Text("LV")}
