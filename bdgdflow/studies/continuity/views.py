"""The maps of predicted and recorded interruptions, and of the proposed devices."""

from __future__ import annotations

from dataclasses import replace

from bdgdflow.output.styles import BACKDROP, NEUTRAL, NO_VALUE, LayerStyle, Shape, Swatch, View, graduated
from bdgdflow.studies.continuity.columns import PLAN, PROPOSALS, SECTIONS
from network.common.text import Text

BREAKS = (1, 2, 4, 8, 16)
_RECOMMENDED = "\"verdict\" = 'recommended'"
_FIGURES = ("dic_h", "recorded_dic_h", "fic", "recorded_fic")


def _lines(column: str, heading: Text) -> LayerStyle:
    swatches = tuple(replace(each, where="\"level\" = 'MV'") for each in graduated(BREAKS))
    return LayerStyle(
        "lines",
        heading,
        column,
        swatches,
        Swatch(NO_VALUE, BACKDROP, size=0.7),
        tip=("level", "dic_h", "fic"),
    )


def _points(column: str, heading: Text) -> LayerStyle:
    """On the lines' scale, so that a point of another colour than its line is a disagreement."""
    return LayerStyle(
        SECTIONS,
        heading,
        column,
        graduated(BREAKS, sizes=[0.7] * (len(BREAKS) + 1)),
        None,
        tip=("kind", "consumer_count", *_FIGURES),
    )


def _proposed(kinds: tuple[str, ...], color: str, shape: Shape) -> Swatch:
    return Swatch(PROPOSALS[kinds[0]], color, values=kinds, where=_RECOMMENDED, size=1.5, shape=shape)


_PREDICTED_DIC = _lines("dic_h", Text("Predicted DIC (h/year)"))
VIEWS = (
    View(
        "continuity_dic",
        Text("Hours without supply (DIC)"),
        (_PREDICTED_DIC, _points("recorded_dic_h", Text("Recorded DIC (h/year)"))),
    ),
    View(
        "continuity_fic",
        Text("Interruptions (FIC)"),
        (
            _lines("fic", Text("Predicted FIC (interruptions/year)")),
            _points("recorded_fic", Text("Recorded FIC (interruptions/year)")),
        ),
    ),
    View(
        "continuity_plan",
        Text("Devices proposed for continuity"),
        (
            _PREDICTED_DIC,
            LayerStyle(
                PLAN,
                Text("Rank by hours saved"),
                "kind",
                (
                    Swatch(
                        Text("Not recommended"), NEUTRAL, where=f"NOT ({_RECOMMENDED})", size=1.1, hollow=True
                    ),
                    _proposed(("fuse",), "#1b7837", "triangle"),
                    _proposed(("remote_switch", "remote_tie"), "#7b3fb3", "diamond"),
                    _proposed(("recloser",), "#d6247d", "square"),
                ),
                other=None,
                tip=(
                    "kind",
                    "verdict",
                    "place",
                    "link",
                    "saved_consumer_h",
                    "saved_dec_pct",
                    "saved_fec_pct",
                    "investment",
                    "cost_rank",
                ),
                label="rank",
                label_where=_RECOMMENDED,
            ),
        ),
    ),
)
