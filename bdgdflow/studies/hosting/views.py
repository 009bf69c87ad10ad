"""Maps of what can connect: plants, plants if the flow may reverse, what limits them, and loads."""

from __future__ import annotations

from dataclasses import replace

from bdgdflow.output.styles import (
    BACKDROP,
    BAD,
    FAIR,
    GOOD,
    MAGNITUDE,
    NEUTRAL,
    POOR,
    LayerStyle,
    Swatch,
    View,
    graduated,
)
from bdgdflow.studies.hosting.columns import LIMITS, LOAD, OF_TRANSFORMER, PLANT
from network.common.text import Text

LEAST_KW = 0.5  # less than the smallest plant
COLORS = (BAD, POOR, FAIR, "#8fb8d8", GOOD, "#12395b")
MV_BREAKS_KW, LV_BREAKS_KW = (LEAST_KW, 75, 300, 1000, 3000), (LEAST_KW, 3, 7.5, 20, 75)
_PLANT_TIP, _LOAD_TIP = (tuple(each.name for each in columns) for columns in (PLANT, LOAD))
_TRANSFORMER_TIP = ("rating_kva", *(each.name for each in OF_TRANSFORMER))
_IS_LV = "\"level\" = 'LV'"


def classes(breaks: tuple[float, ...], where: str | None = None, size: float = 1.0) -> tuple[Swatch, ...]:
    """Red is no room at all."""
    first, *rest = graduated(breaks, COLORS, unit="kW", sizes=(size,) * len(COLORS))
    return tuple(replace(each, where=where) for each in (replace(first, label=Text("No room")), *rest))


def _view(
    name: str, title: Text, column: str, at_transformers: tuple[str, Text], tip: tuple[str, ...]
) -> View:
    on_mv = (
        Swatch(Text("LV (see its buses close up)"), BACKDROP, where=_IS_LV, size=0.7),
        *classes(MV_BREAKS_KW, "\"level\" = 'MV'", 1.4),
    )
    return View(
        name,
        title,
        (
            LayerStyle("lines", Text("On MV"), column, on_mv, tip=tip),
            LayerStyle(
                "buses",
                Text("At each LV bus"),
                column,
                classes(LV_BREAKS_KW, _IS_LV),
                other=None,
                tip=tip,
                close_up=True,
            ),
            LayerStyle(
                "transformers",
                at_transformers[1],
                at_transformers[0],
                classes(LV_BREAKS_KW),
                tip=(*_TRANSFORMER_TIP, *tip),
            ),
        ),
    )


_AT_SECONDARY = Text("At the transformer's secondary")
_BY_LIMIT = tuple(
    Swatch(label, color, (code,))
    for (code, label), color in zip(LIMITS.items(), (MAGNITUDE[5], *MAGNITUDE[:4], NEUTRAL), strict=True)
)
VIEWS = (
    _view(
        "hosting",
        Text("Hosting: largest new plant"),
        "hosting_kw",
        ("reverse_headroom_kw", Text("New solar before the transformer reverses")),
        _PLANT_TIP,
    ),
    _view(
        "hosting_network",
        Text("Hosting: largest plant if the flow may reverse"),
        "hosting_network_kw",
        ("hosting_network_kw", _AT_SECONDARY),
        _PLANT_TIP,
    ),
    View(
        "hosting_limit",
        Text("Hosting: what limits a new plant"),
        tuple(
            LayerStyle(layer, Text("Limit of the plant"), "hosting_limit", _BY_LIMIT, tip=_PLANT_TIP)
            for layer in ("lines", "transformers")
        ),
    ),
    _view(
        "load_headroom",
        Text("Hosting: largest new load"),
        "load_headroom_kw",
        ("load_headroom_kw", _AT_SECONDARY),
        _LOAD_TIP,
    ),
)
