"""The plan on the map, by year."""

from __future__ import annotations

from bdgdflow.output.styles import BACKDROP, CLOSE_UP_SCALE, HEAT, NEUTRAL, LayerStyle, Swatch, View
from bdgdflow.studies.works.columns import BUDGET, LAYER_TITLES
from bdgdflow.studies.year.run_out import year_swatches
from network.common.text import Text

_NOW = Text("Now")
VIEW = View(
    "works_by_year",
    Text("Works by year"),
    (
        LayerStyle(
            "lines",
            Text("Rebuilt in year"),
            "work_year",
            year_swatches(_NOW, size=2.5),
            other=Swatch(Text("Network"), BACKDROP, size=0.7),
            tip=("work_year", "work", "conductor", "length_km"),
        ),
        LayerStyle(
            BUDGET,
            Text("Budget"),
            swatches=(Swatch(Text("Beyond the budget"), NEUTRAL, where='"funded" = 0', hollow=True),),
            other=None,
            tip=("rank", "message", "year"),
        ),
        LayerStyle(
            "unsolved",
            LAYER_TITLES["unsolved"],
            other=Swatch(Text("Unsolved"), HEAT[-1], size=1.2, shape="cross2"),
            tip=("violation_count", "message"),
        ),
        LayerStyle(
            "works",
            Text("Year; the larger, the dearer"),
            "year",
            year_swatches(_NOW, where='"cost" >= 0', shape="circle"),
            other=None,
            tip=("rank", "year", "message", "need"),
            size_by='clamp(0.6, 0.45 * log10("cost" + 1) - 0.55, 2.4)',
            label=Text("No. {rank}: R$ {cost}"),
            label_where=f'"rank" <= 5 OR "cost" >= 10000 OR @map_scale <= {3 * CLOSE_UP_SCALE}',
        ),
    ),
)
