"""Edits fitted to their feeder: ids as they are filed, and drawings snapped to its buses and elements."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from bdgd_ingest.edits.faults import Faults, refusal
from bdgd_ingest.edits.lookup import SAME_PLACE_M, is_placed_by_drawing
from bdgd_ingest.edits.places import REACH_M, elements_of, level_of, metres_from, middle_of, tips_of
from bdgd_ingest.edits.words import MADE, layers_of
from bdgd_ingest.readings import some
from network.common.errors import InputError
from network.common.findings import short_id
from network.common.text import Text
from network.distances import drawn_length_m
from network.edit import IN_A_SPAN
from network.edits import Edit
from network.ids import loosely
from network.mapped import MappedFeeder

_SPAN_LAYERS = layers_of("conductor")
_LEVELS = {"MV": Text("MV"), "LV": Text("LV")}


def fitted(edits: Sequence[Edit], feeder: MappedFeeder, faults: Faults) -> list[Edit]:
    """Drawings are in the feeder's system. An edit that cannot be placed is left out, and is a fault."""
    fitting, done = _Fitting(feeder), {}
    # What is built comes first, as other edits may stand on it.
    for is_building in (True, False):
        waiting = {
            at: e
            for at, e in enumerate(edits)
            if (e.action in ("new_span", "new_transformer")) == is_building
        }
        while waiting:
            errors = {}
            for at, edit in waiting.items():
                try:
                    done[at] = fitting.fit(edit)
                except InputError as error:
                    errors[at] = error
            if len(errors) == len(waiting):
                faults.found += errors.values()
                break
            waiting = {at: waiting[at] for at in errors}
    return [done[at] for at in sorted(done)]


class _Names:
    def __init__(self, names: Iterable[str]) -> None:
        self._names = set(names)

    @cached_property
    def _by_loose_name(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name in sorted(each for each in self._names if isinstance(each, str)):
            found.setdefault(loosely(name), []).append(name)
        return found

    def as_filed(self, name: str | None, edit: Edit) -> str | None:
        """A name that is unknown stays, for `apply` to refuse or to take as new."""
        if name is None or name in self._names:
            return name
        if len(alike := self._by_loose_name.get(loosely(name), [name])) > 1:
            cause = Text('"{name}" may stand for any of {names}.').format(name=name, names=some(alike))
            raise refusal(edit, cause, Text("Format the column as text and copy the ids again."))
        return alike[0]


class _Fitting:
    def __init__(self, feeder: MappedFeeder) -> None:
        self._feeder, self._pacs = feeder, _Names(feeder.buses["name"])
        self._ids: dict[tuple[str, ...], _Names] = {}
        self._new: dict[str, tuple[Any, str | None]] = {}  # the place and level of each bus that edits make

    def fit(self, edit: Edit) -> Edit:
        pacs = {name: self._pacs.as_filed(getattr(edit, name), edit) for name in ("pac", "pac_2")}
        edit = replace(edit, **pacs, feeder=self._feeder.name)  # type: ignore[arg-type]
        if edit.cod_id and edit.action not in MADE:
            edit = replace(edit, cod_id=self._ids_in(layers_of(edit.action)).as_filed(edit.cod_id, edit))
        if edit.action in ("conductor", "new_span") and str(edit.value).isdecimal():
            edit = replace(edit, value=self._conductors.as_filed(str(edit.value), edit))
        shape = shapely.from_wkt(edit.drawing)
        if shape and edit.action == "new_span":
            edit = self._span(edit, shape)
        elif shape and is_placed_by_drawing(edit) and edit.action != "source_voltage":
            edit = self._at_buses(edit, shape) if edit.action in MADE else self._on_elements(edit, shape)
        if edit.action == "new_transformer" and edit.pac_2 and edit.pac_2 not in self._rows:
            self._new[edit.pac_2] = self._bus(edit.pac)[0], "LV"
        return replace(
            edit, layer=self._layer(edit), drawing=edit.drawing if edit.action == "new_span" else None
        )

    def _layer(self, edit: Edit) -> str | None:
        """In place of a voltage level, the layer at that level that has the element."""
        if edit.layer not in _LEVELS:
            return edit.layer
        layers = layers_of(edit.action, edit.layer)
        if edit.action in MADE or not edit.cod_id:
            return next(iter(layers), None) if edit.action in MADE else None
        having = self._elements["layer"][self._elements["cod_id"] == edit.cod_id]
        return next((layer for layer in layers if layer in set(having)), next(iter(layers), None))

    def _span(self, edit: Edit, shape: Any) -> Edit:
        if shape.geom_type == "Point":  # where its new bus stands
            start = self._bus(edit.pac)[0]
            if start is None:
                raise refusal(edit, Text("The new span is drawn as a point."), Text("Draw it as a line."))
            shape = shapely.LineString([start, shape])
        tips, names = tips_of(shape), [edit.pac, edit.pac_2]
        if self._is_backwards(names, tips):
            shape, tips = shape.reverse(), tips[::-1]
        level = (
            level_of(edit) or self._bus(names[0])[1] or self._bus(names[1])[1] or self._level_near(edit, tips)
        )
        names = [name or self._nearest_bus(tip, level) for name, tip in zip(names, tips, strict=True)]
        if not any(self._bus(name)[1] for name in names) and not (edit.pac and edit.pac_2):
            raise self._no_bus(edit, tips, level)
        if not self._bus(names[0])[1] and self._bus(names[1])[1]:  # drawn from its free end
            shape, tips, names = shape.reverse(), tips[::-1], names[::-1]
        pac, pac_2 = (name or _new_name(tip, level) for name, tip in zip(names, tips, strict=True))
        if pac_2 not in self._rows:
            self._new[pac_2] = tips[1], level
        drawn_m = round(float(drawn_length_m(np.array([shape]), self._feeder.crs)[0]), 2)
        length_m = drawn_m if edit.length_m is None and drawn_m > 0 else edit.length_m
        return replace(edit, pac=pac, pac_2=pac_2, length_m=length_m, drawing=shape.wkt)

    def _is_backwards(self, names: list[str | None], tips: list[Any]) -> bool:
        for end, name in enumerate(names):
            if (place := self._bus(name)[0]) is not None:
                return bool(place.distance(tips[1 - end]) < place.distance(tips[end]))
        return False

    def _at_buses(self, edit: Edit, shape: Any) -> Edit:
        level, tips = level_of(edit), tips_of(shape)
        if edit.action != "new_transformer":
            tips = [middle_of(shape)]
        tips.sort(key=lambda tip: self._nearest_bus(tip, level) is None)
        if (pac := self._nearest_bus(tips[0], level)) is None:
            raise self._no_bus(edit, tips, level)
        if edit.action == "new_transformer" and not edit.pac_2:
            edit = replace(edit, pac_2=self._nearest_bus(tips[-1], "LV") or _new_name(tips[-1], "LV"))
        return replace(edit, pac=pac)

    def _on_elements(self, edit: Edit, shape: Any) -> Edit:
        level, tips = level_of(edit), tips_of(shape)
        if edit.action in ("conductor", "phases") and len(tips) == 2:  # the path between its ends
            level = level or self._level_near(edit, tips)
            pac, pac_2 = (self._nearest_bus(tip, level) for tip in tips)
            if pac is None or pac_2 is None:
                raise self._no_bus(edit, [tips[pac is not None]], level)
            return replace(edit, pac=pac, pac_2=pac_2)
        layers = layers_of("conductor" if edit.action in IN_A_SPAN else edit.action, level)
        layers = [edit.layer] if edit.layer in layers else layers
        point, rows = middle_of(shape), self._elements[self._elements["layer"].isin(layers)]
        rows = rows.assign(metres=metres_from(point, rows["shape"].to_numpy(), self._feeder.crs))
        rows = rows[rows["metres"] <= REACH_M].drop_duplicates(["layer", "cod_id"])
        # A point means the device on a pole, and a line the span, though both are there.
        is_meant = rows["layer"].isin(_SPAN_LAYERS) == (len(tips) == 2)
        rows = rows[is_meant] if is_meant.any() else rows
        rows = rows[rows["metres"] <= rows["metres"].min() + SAME_PLACE_M]
        if edit.action in IN_A_SPAN and len(rows) > 1:  # on a pole, it is for the span that leaves
            is_leaving = metres_from(point, self._feeder.points[rows["far"]], self._feeder.crs) > REACH_M
            rows = rows[is_leaving] if is_leaving.any() else rows
        if rows.empty:
            cause = Text("The drawing is more than {metres:g} m from anything in {layers}.")
            remedy = Text("Draw it on the element, or give its cod_id.")
            raise refusal(edit, cause.format(metres=REACH_M, layers=", ".join(layers)), remedy)
        if len(rows) > 1:
            names = [
                f"{layer} {short_id(name)}" for layer, name in zip(rows["layer"], rows["cod_id"], strict=True)
            ]
            cause = Text("The drawing is on several elements: {names}.").format(names=some(names))
            raise refusal(edit, cause, Text("Give its cod_id or its layer, or draw it where only one is."))
        return replace(edit, cod_id=rows["cod_id"].iat[0], layer=rows["layer"].iat[0])

    def _level_near(self, edit: Edit, tips: list[Any]) -> str | None:
        """The conductor's own level; failing that, the one that has a bus at most of these points."""
        own = {each.level for each in self._feeder.catalogue.conductors_called(edit.text)}
        if edit.action != "phases" and own in ({"MV"}, {"LV"}):
            return own.pop()
        counts = {level: sum(self._nearest_bus(tip, level) is not None for tip in tips) for level in _LEVELS}
        levels = [level for level in counts if counts[level] == max(counts.values())]
        if len(levels) == 1 or not counts["MV"]:
            return levels[0] if len(levels) == 1 else None
        cause = Text("Both an MV and an LV bus are where it is drawn.")
        raise refusal(edit, cause, Text('Write MV or LV in the column "layer".'))

    def _bus(self, name: str | None) -> tuple[Any, str | None]:
        """Its place and its level, each None where it is not known."""
        if (row := self._rows.get(name)) is None:
            return self._new.get(name or "", (None, None))
        return self._feeder.points[row], self._feeder.buses["level"].iat[row]

    def _distances_m(self, point: Any, level: str | None) -> tuple[list[str], np.ndarray]:
        buses = self._feeder.buses
        rows = np.flatnonzero(buses["level"].isin([level] if level else list(_LEVELS)))
        new = {name: place for name, (place, own) in self._new.items() if level in (None, own)}
        places = np.array([*self._feeder.points[rows], *new.values()], dtype=object)
        return [*buses["name"].iloc[rows], *new], metres_from(point, places, self._feeder.crs)

    def _nearest_bus(self, point: Any, level: str | None) -> str | None:
        """Of several at one pole, the one nearest the source: not beyond a switch, or a service drop."""
        names, metres = self._distances_m(point, level)
        if not (least := metres.min(initial=np.inf)) <= REACH_M:
            return None
        return names[int((metres <= least + SAME_PLACE_M).argmax())]

    def _no_bus(self, edit: Edit, tips: list[Any], level: str | None) -> InputError:
        least = min(self._distances_m(tip, level)[1].min(initial=np.inf) for tip in tips)
        cause = Text("The drawing is {metres:,.0f} m from the nearest {level} bus of feeder {feeder}.")
        if not np.isfinite(least):
            cause = Text("Feeder {feeder} has no {level} bus on the map.")
        said = cause.format(
            metres=least, level=_LEVELS.get(level or "", Text("MV or LV")), feeder=self._feeder.name
        )
        remedy = Text(
            'Draw it within {metres:g} m of a bus, write MV or LV in the column "layer", or give its pac.'
        )
        return refusal(edit, said, remedy.format(metres=REACH_M))

    def _ids_in(self, layers: Sequence[str]) -> _Names:
        if (key := tuple(layers)) not in self._ids:
            self._ids[key] = _Names(self._elements["cod_id"][self._elements["layer"].isin(layers)])
        return self._ids[key]

    @cached_property
    def _elements(self) -> pd.DataFrame:
        return elements_of(self._feeder)

    @cached_property
    def _rows(self) -> dict[str | None, int]:
        return {name: row for row, name in enumerate(self._feeder.buses["name"])}

    @cached_property
    def _conductors(self) -> _Names:
        return _Names(each.key for each in self._feeder.catalogue.conductors)


def _new_name(point: Any, level: str | None) -> str:
    """By its place, so that it is the same in every run, whatever else is drawn."""
    return f"PAC_{hashlib.sha256(f'{level} {point.x:.7f} {point.y:.7f}'.encode()).hexdigest()[:8]}"
