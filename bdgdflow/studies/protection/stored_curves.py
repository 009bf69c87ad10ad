"""Curves as they are kept in a result, so that a chart needs neither the user's files nor this release's."""

from __future__ import annotations

import json
from dataclasses import asdict
from functools import lru_cache
from typing import Any

import numpy as np

from analysis.protection.links import LinkCurve
from analysis.protection.relay_curves import FormulaCurve, PointCurve, RelayCurve
from network.common.text import Text

_LINK_POINTS = ("melting_a", "melting_s", "clearing_a", "clearing_s")
CURVE_NAMES = {
    "iec_standard_inverse": Text("IEC standard inverse"),
    "iec_very_inverse": Text("IEC very inverse"),
    "iec_extremely_inverse": Text("IEC extremely inverse"),
    "iec_long_time_inverse": Text("IEC long-time inverse"),
    "iec_short_time_inverse": Text("IEC short-time inverse"),
    "ieee_moderately_inverse": Text("IEEE moderately inverse"),
    "ieee_very_inverse": Text("IEEE very inverse"),
    "ieee_extremely_inverse": Text("IEEE extremely inverse"),
    "definite_time": Text("definite time"),
}


def curve_title(curve: RelayCurve) -> Text:
    return curve_name(curve.name)


def curve_name(name: str) -> Text:
    return CURVE_NAMES.get(name) or Text.verbatim(name)


@lru_cache
def stored_link(name: str, curve: LinkCurve) -> dict[str, Any]:
    points = {
        column: [float(f"{value:.6g}") for value in getattr(curve, column).tolist()]
        for column in _LINK_POINTS
    }
    return {
        "curve": name,
        "kind": "link",
        "definition": json.dumps(points | {"approximate": curve.approximate}),
    }


def stored_relay_curve(curve: RelayCurve) -> dict[str, Any]:
    return {"curve": curve.name, "kind": "relay", "definition": json.dumps(asdict(curve))}


def link_from(definition: str) -> LinkCurve:
    stored = json.loads(definition)
    melting_a, melting_s, clearing_a, clearing_s = (np.array(stored[column]) for column in _LINK_POINTS)
    return LinkCurve(melting_a, melting_s, clearing_a, clearing_s, stored["approximate"])


def relay_curve_from(definition: str) -> RelayCurve:
    stored = json.loads(definition)
    if "multiples" in stored:
        return PointCurve(stored["name"], tuple(stored["multiples"]), tuple(stored["times_s"]))
    return FormulaCurve(stored["name"], stored["a"], stored["b"], stored["p"])
