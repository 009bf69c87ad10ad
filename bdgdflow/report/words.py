"""How stored codes and numbers read in a report."""

from __future__ import annotations

from bdgdflow.charts.distribution import FAULT_TYPES
from bdgdflow.output.words import DAY_TYPES, SEVERITIES, WORDS_BY_COLUMN
from bdgdflow.report.blocks import Tone
from network.text import Text

_VERDICTS = {
    "coordinated": Text(pt="coordenado", en="coordinated"),
    "miscoordinated": Text(pt="descoordenado", en="miscoordinated"),
    "out_of_range": Text(pt="fora da faixa", en="out of range"),
    "not_assessed": Text(pt="não avaliado", en="not assessed"),
}
WORDS: dict[str, dict[str, Text]] = {
    **WORDS_BY_COLUMN,
    "kind": {**WORDS_BY_COLUMN["kind"], "transformer": Text(pt="transformador", en="transformer")},
    "severity": SEVERITIES,
    "day_type": DAY_TYPES,
    "fault_type": FAULT_TYPES,
    "verdict": _VERDICTS,
    "recommended_verdict": _VERDICTS,
    "recommended_action": {
        "keep": Text(pt="manter", en="keep"),
        "change_link": Text(pt="trocar elo", en="change link"),
        "fit_link": Text(pt="instalar elo", en="fit a link"),
        "recloser": Text(pt="usar religador", en="use recloser"),
        "set": Text(pt="ajustar", en="set"),
        "review": Text(pt="rever", en="review"),
    },
    "compliance": {
        "within_limits": Text(pt="dentro dos limites", en="within the limits"),
        "over_drp": Text(pt="DRP excedida", en="over DRP"),
        "over_drc": Text(pt="DRC excedida", en="over DRC"),
    },
    "control": {"fixed": Text(pt="fixo", en="fixed"), "switched": Text(pt="automático", en="switched")},
}
YES_OR_NO = {True: Text(pt="sim", en="yes"), False: Text(pt="não", en="no")}

TONES: dict[str, Tone] = {
    **dict.fromkeys(("failed", "error", "critical", "collapsed", "miscoordinated", "over_drc"), "bad"),
    **dict.fromkeys(("partial", "warning", "precarious", "out_of_range", "over_drp"), "warning"),
}

# The first ending that a column's name has gives its decimal places.
_PLACES = (
    ("_pu", 3),
    ("ks_distance", 3),
    ("loss_kw", 1),
    ("load_a", 1),
    ("rating_kva", 1),
    ("consumer_km", 0),
    ("loading_pct", 0),
    ("max_pct", 0),
    ("trip_pct", 2),
    ("rating_pct", 2),
    (("_pct", "_mwh", "_kv", "_ka", "_years"), 1),
    (("_km", "_s"), 2),
)


def number_text(column: str, value: float) -> Text:
    places = next((places for ending, places in _PLACES if column.endswith(ending)), 0)
    if value and round(value, places) == 0 and column.endswith("_pct"):
        # A small chance is not no chance.
        return Text(pt="< {least:g}", en="< {least:g}").format(least=10.0**-places)
    return Text(pt="{value:,.{places}f}", en="{value:,.{places}f}").format(value=value, places=places)
