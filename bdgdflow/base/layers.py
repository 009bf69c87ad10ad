"""The layers of a result. They depend on the studies and settings alone, so every feeder writes the same."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from bdgdflow.base.study import Study, advising
from bdgdflow.output.schema import COMMON_LAYERS, RUN, VIEWS, Layer, layer_of
from bdgdflow.output.works import WORKS

_NEED_A_STUDY = (
    "buses",
    "transformers",
    "devices",
    "regulators",
    "capacitors",
    "consumers",
    "substations",
    "substation_hours",
)


@cache
def result_layers(studies: tuple[Study, ...]) -> dict[str, Layer]:
    """The layers that hold each feeder's rows. With no study, they are the findings and their backdrop."""
    layers = {layer.name: layer for layer in COMMON_LAYERS if studies or layer.name not in _NEED_A_STUDY}
    if advising(studies):
        layers[WORKS.name] = WORKS
    for study in studies:
        for name, columns in study.columns.items():
            if name not in layers:
                title = study.layer_titles.get(name, study.title)
                layers[name] = layer_of(name, title, "POINT" if name in study.point_layers else None)
            known = layers[name].columns
            added = {each.name: each for each in columns if each.name not in known}
            layers[name] = replace(layers[name], columns=known | added)
    return layers


def written_layers(studies: tuple[Study, ...], groups: Mapping[str, Any]) -> dict[str, Layer]:
    """Those that a run with these settings groups writes."""
    wanted = {"consumers": groups["output"].consumers, "allocation": groups["measurements"].are_used}
    return {name: layer for name, layer in result_layers(studies).items() if wanted.get(name, True)}


def stored_layers(studies: tuple[Study, ...]) -> dict[str, Layer]:
    """All that a result may hold, with the tables about the run as a whole."""
    return {**result_layers(studies), RUN.name: RUN, VIEWS.name: VIEWS}
