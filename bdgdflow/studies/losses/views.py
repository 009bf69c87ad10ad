"""Maps of the technical losses and of the metered zones."""

from bdgdflow.output.styles import BACKDROP, BAD, FAIR, GOOD, HEAT, POOR, LayerStyle, Swatch, View, graduated
from bdgdflow.studies.losses.columns import PLACES, ZONES
from network.common.text import Text

_LINE_SIZES, _POINT_SIZES = (0.8, 1.1, 1.4, 1.7, 2.1, 2.5), (0.5, 0.55, 0.7, 1.0, 1.45, 1.7)
_ZONE_TIP = ("loss_zone", "loss_zone_verdict", "loss_zone_pct")


def _zone_swatches(pct: str) -> tuple[Swatch, ...]:
    return (
        Swatch(Text("Within the uncertainty"), GOOD, ("balanced",)),
        Swatch(Text("Check the meter"), FAIR, ("reads_low", "reads_high"), size=1.3),
        Swatch(Text("Under 10 % unbilled"), POOR, ("loss",), where=f'"{pct}" < 10', size=1.3),
        Swatch(Text("10 % or more unbilled"), BAD, ("loss",), where=f'"{pct}" >= 10', size=1.7),
    )


VIEWS = (
    View(
        "loss_places",
        Text("Losses: technical"),
        (
            LayerStyle(
                "lines",
                Text("Loss per kilometre in the year"),
                "technical_mwh_km",
                graduated((0.5, 3, 10, 30, 100), HEAT, unit="MWh/km", sizes=_LINE_SIZES),
                tip=("technical_mwh_km", "conductor", "length_km"),
            ),
            LayerStyle(
                "transformers",
                Text("Loss in the year, with its LV"),
                "technical_mwh",
                graduated((1, 2.5, 5, 10, 20), HEAT, unit="MWh", sizes=_POINT_SIZES),
                other=None,
                tip=("technical_mwh", "rating_kva"),
            ),
            LayerStyle(
                PLACES,
                Text("Places of most loss"),
                "rank",
                (Swatch(Text("The first ten"), "#1f2933", high=11, size=1.45, hollow=True),),
                other=None,
                tip=("rank", "kind", "loss_mwh", "share_pct", "conductor", "length_km", "rating_kva"),
                label="rank",
                label_where='"rank" <= 10',
                label_inside=True,
            ),
        ),
    ),
    View(
        "loss_zones",
        Text("Losses: metered zones"),
        (
            LayerStyle(
                "lines",
                Text("Balance of its zone"),
                "loss_zone_verdict",
                _zone_swatches("loss_zone_pct"),
                other=Swatch(Text("Not metered"), BACKDROP, size=0.7),
                tip=_ZONE_TIP,
            ),
            LayerStyle(
                ZONES,
                Text("Balance meter"),
                "verdict",
                _zone_swatches("non_technical_pct"),
                other=None,
                tip=(
                    "rank",
                    "verdict",
                    "non_technical_mwh",
                    "uncertainty_mwh",
                    "non_technical_pct",
                    "months",
                ),
            ),
        ),
    ),
)
