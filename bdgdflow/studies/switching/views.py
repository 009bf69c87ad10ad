"""Maps of the ties, of what they can restore, and of the proposed open points."""

from __future__ import annotations

from dataclasses import replace

from bdgdflow.output.styles import (
    BACKDROP,
    BAD,
    BY_FEEDER,
    FAIR,
    GOOD,
    NEUTRAL,
    POOR,
    LayerStyle,
    Swatch,
    View,
)
from bdgdflow.studies.switching.columns import OUTCOMES
from network.common.text import Text

_IS_INNER = '"other_feeder" = "feeder"'
_TIES = LayerStyle(
    "ties",
    Text("Ties"),
    "state",
    (
        Swatch(Text("Within the feeder"), "#1fa187", ("usable",), where=_IS_INNER, size=1.0, shape="square"),
        Swatch(
            Text("To another feeder"),
            "#4a0a2a",
            ("usable",),
            where=f"NOT ({_IS_INNER})",
            size=1.4,
            shape="diamond",
        ),
    ),
    other=Swatch(Text("Cannot be used"), NEUTRAL, size=1.5, shape="cross2"),
    tip=("cod_id", "other_feeder", "found_by", "state", "kind", "remote", "restoration_count"),
    label="cod_id",
)
MOSTLY_PCT = 90
# The outcomes that share a colour. A section with MOSTLY_PCT restored counts as restored, whatever limits it.
CLASSES = {
    ("nothing_beyond",): (OUTCOMES["nothing_beyond"], NEUTRAL),
    ("restored",): (Text("90 % or more restored"), GOOD),
    ("no_tie",): (Text("Not restored: no tie"), FAIR),
    ("overvoltage", "phase", "step_down", "unsolved"): (Text("Not restored: another cause"), "#7b3fb3"),
    ("undervoltage",): (Text("Not restored: undervoltage"), POOR),
    ("overload", "substation"): (Text("Not restored: overload"), BAD),
}


def _swatch(codes: tuple[str, ...], label: Text, color: str) -> Swatch:
    if "restored" in codes:
        return Swatch(label, color, tuple(OUTCOMES), where=f'"restored_pct" >= {MOSTLY_PCT}', size=1.4)
    if "nothing_beyond" in codes:
        return Swatch(label, color, codes)
    return Swatch(label, color, codes, where=f'"restored_pct" < {MOSTLY_PCT}', size=1.4)


VIEWS = (
    View("ties", Text("Ties"), (BY_FEEDER, _TIES)),
    View(
        "restoration",
        Text("Restoration after a fault"),
        (
            LayerStyle(
                "lines",
                Text("Consumers beyond a fault on this line"),
                "restoration",
                tuple(_swatch(codes, *look) for codes, look in CLASSES.items()),
                other=Swatch(Text("LV, or no supply"), BACKDROP, size=0.5, close_up=True),
                tip=("section", "restoration", "restored_pct", "unrestored_consumers"),
            ),
            LayerStyle(
                "restorations",
                Text("Sections"),
                "restoration",
                (
                    Swatch(
                        Text("Has a restoration plan"),
                        "#1a1a1a",
                        where='"close" IS NOT NULL',
                        size=0.8,
                        hollow=True,
                    ),
                ),
                other=None,
                tip=(
                    "section",
                    "steps",
                    "restored_consumers",
                    "unrestored_consumers",
                    "restoration",
                    "limiting_element",
                    "v_min_pu",
                    "loading_pct",
                    "fed_backwards",
                ),
            ),
            replace(_TIES, label_where=f"NOT ({_IS_INNER})"),
        ),
    ),
    View(
        "open_points",
        Text("Proposed open points"),
        (
            BY_FEEDER,
            LayerStyle(
                "open_points",
                Text("Proposed open points"),
                "action",
                (
                    Swatch(Text("Tie to close"), "#1a1a1a", ("close",), size=1.8, shape="diamond"),
                    Swatch(Text("Switch to open"), BAD, ("open",), size=1.0, shape="square"),
                ),
                other=None,
                tip=("step", "action", "cod_id", "other_feeder", "saving_kw"),
                label="cod_id",
            ),
        ),
    ),
)
