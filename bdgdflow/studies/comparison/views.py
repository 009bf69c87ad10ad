"""Maps of a comparison. The first shows who loses supply, and what moves."""

from bdgdflow.output.styles import BACKDROP, BAD, FAIR, GOOD, POOR, LayerStyle, Swatch, View, graduated
from bdgdflow.studies.comparison.columns import CHANGES
from network.common.text import Text

_LOOKS = {
    "removed": ("#3c4043", 1.1),
    "altered": ("#7b3fb3", 1.6),
    "added": ("#1b7837", 1.3),
    "moved": (GOOD, 1.6),
    "supply_gained": ("#1fa187", 1.6),
    "supply_lost": (BAD, 2.2),
}
_SUPPLY = tuple(
    Swatch(CHANGES[code], color, (code,), size=size, dashed=code == "removed")
    for code, (color, size) in _LOOKS.items()
)
_SWITCHED = (
    Swatch(CHANGES["opened"], "#d6249f", ("opened",), size=2, hollow=True),
    Swatch(CHANGES["closed"], "#d6249f", ("closed",), size=2),
)
_SAME_SUPPLY = Swatch(Text("Same supply"), BACKDROP, size=0.8)
_WORSE_TO_BETTER = (BAD, POOR, FAIR, BACKDROP, "#8fb8d8", GOOD, "#253494")
_SIZES = (2.0, 1.6, 1.2, 0.8, 1.2, 1.6, 2.0)
_TIP = ("change", "before_feeder", "altered")


def _change(
    layer: str, name: str, heading: Text, steps: tuple[float, ...], unit: str, *, more_is_worse: bool
) -> LayerStyle:
    breaks = (*(-step for step in reversed(steps)), *steps)
    colors = _WORSE_TO_BETTER[::-1] if more_is_worse else _WORSE_TO_BETTER
    lost = Swatch(
        CHANGES["supply_lost"], "#1a1a1a", where="\"change\" = 'supply_lost'", size=1.6, dashed=True
    )
    swatches = (*graduated(breaks, colors, unit=unit, sizes=_SIZES), lost)
    tip = (*_TIP, f"before_{name}", name, f"change_{name}")
    return LayerStyle(layer, heading, f"change_{name}", swatches, other=None, tip=tip)


VIEWS = (
    View(
        "supply_change",
        Text("Change in supply"),
        (
            LayerStyle("lines", Text("Supply"), "change", _SUPPLY, other=_SAME_SUPPLY, tip=_TIP),
            LayerStyle(
                "transformers",
                Text("Supply"),
                "change",
                tuple(Swatch(each.label, each.color, each.values) for each in _SUPPLY),
                other=None,
                tip=_TIP,
            ),
            LayerStyle(
                "devices", Text("Switches"), "change", _SWITCHED, other=None, tip=_TIP, label="cod_id"
            ),
            LayerStyle(
                "edits", Text("Edits"), other=Swatch(Text("Edits"), "#1a1a1a"), tip=("change", "message")
            ),
        ),
    ),
    View(
        "voltage_change",
        Text("Change in voltage"),
        (
            _change(
                "lines",
                "v_min_pu",
                Text("Change in the lowest voltage"),
                (0.002, 0.01, 0.03),
                "pu",
                more_is_worse=False,
            ),
        ),
    ),
    View(
        "loading_change",
        Text("Change in loading"),
        tuple(
            _change(
                layer,
                "loading_pct",
                Text("Change, in points of % of rating"),
                (2, 10, 25),
                "",
                more_is_worse=True,
            )
            for layer in ("lines", "transformers")
        ),
    ),
    View(
        "loss_change",
        Text("Change in losses"),
        (_change("lines", "loss_kw", Text("Change in losses"), (0.01, 0.1, 1), "kW", more_is_worse=True),),
    ),
    View(
        "fault_level_change",
        Text("Change in fault level"),
        (
            _change(
                "lines",
                "ik_max_a",
                Text("Change in the highest fault current"),
                (10, 100, 500),
                "A",
                more_is_worse=True,
            ),
        ),
    ),
)
