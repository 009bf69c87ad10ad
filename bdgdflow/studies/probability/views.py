"""Maps of the chances that a device does not trip, or cannot interrupt."""

from __future__ import annotations

from bdgdflow.output.styles import (
    BAD,
    FAIR,
    GOOD,
    POOR,
    LayerStyle,
    Swatch,
    View,
)
from bdgdflow.studies.faults.source_level import ESTIMATED_SOURCE
from bdgdflow.studies.probability.columns import COLUMNS, NO_TRIP, OVER_RATING
from network.common.text import Text

# The thinnest chance still leaves the first swatch.
_ANY = 1e-9
_CHANCES = (
    Swatch(Text("None", context="fault class"), GOOD, high=_ANY, size=0.8),
    Swatch(Text("Up to 5 %"), FAIR, low=_ANY, high=5, size=1.1),
    Swatch(Text("5 to 25 %"), POOR, low=5, high=25, size=1.3),
    Swatch(Text("25 % or more"), BAD, low=25, size=1.5),
)
_DEVICE_TIP = ("cod_id", "kind", *(each.name for each in COLUMNS["devices"]))

VIEWS = (
    View(
        "no_trip_chance",
        Text("Chance that protection does not trip"),
        (
            LayerStyle(
                "lines",
                Text("Faults on the line that are too weak"),
                NO_TRIP.name,
                _CHANCES,
                tip=("cod_id", "zone", NO_TRIP.name, "ik1_min_a"),
            ),
            LayerStyle(
                "devices",
                Text("Faults in the zone that are too weak"),
                NO_TRIP.name,
                _CHANCES,
                other=None,
                tip=_DEVICE_TIP,
            ),
        ),
        caveat=ESTIMATED_SOURCE,
    ),
    View(
        "over_rating_chance",
        Text("Chance of exceeding the interrupting rating"),
        (
            LayerStyle(
                "devices",
                Text("Faults in the zone above the assumed rating"),
                OVER_RATING.name,
                _CHANCES,
                other=None,
                tip=_DEVICE_TIP,
            ),
        ),
        caveat=ESTIMATED_SOURCE,
    ),
)
