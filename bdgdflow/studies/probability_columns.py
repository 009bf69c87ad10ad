"""The columns that the probability study writes, and its map views."""

from bdgdflow.output.schema import column
from bdgdflow.output.styles import BAD, FAIR, GOOD, POOR, LayerStyle, Swatch, View
from network.common.text import Text

_KEYS = (
    column("scope", "text", "Scope"),
    column("cod_id", "text", "Device or class"),
    column("fault_type", "text", "Fault type"),
    column("quantity", "text", "Quantity"),
)
_OVER_RATING = column("chance_over_rating_pct", "real", "Chance of exceeding the rating (%)")
_NO_TRIP = column("chance_no_trip_pct", "real", "Chance of no trip (%)")

COLUMNS = {
    "feeders": (
        _OVER_RATING,
        _NO_TRIP,
        column("fault_median_a", "real", "Median fault current (A)"),
    ),
    "lines": (_NO_TRIP,),
    "devices": (
        _OVER_RATING,
        _NO_TRIP,
        column("interrupting_ka", "real", "Assumed interrupting rating (kA)"),
        column("trip_phase_a", "real", "Trips on a phase fault above (A)"),
        column("trip_earth_a", "real", "Trips on an earth fault above (A)"),
        column("trip_basis", "text", "Origin of those thresholds"),
        column("zone_fault_median_a", "real", "Median fault in the zone (A)"),
    ),
    "fault_distribution": (
        *_KEYS,
        column("bin_low", "real", "Bin start"),
        column("bin_high", "real", "Bin end"),
        column("probability", "real", "Probability"),
        column("exceedance", "real", "Probability of exceeding the end"),
        column("gamma_probability", "real", "Probability by the gamma fit"),
    ),
    "fault_statistics": (
        *_KEYS,
        column("method", "text", "Method"),
        column("length_km", "real", "Length (km)"),
        column("points", "integer", "Fault points"),
        column("minimum", "real", "Minimum"),
        column("mean", "real", "Mean"),
        column("deviation", "real", "Standard deviation"),
        column("median", "real", "Median"),
        column("third_quartile", "real", "Third quartile"),
        column("maximum", "real", "Maximum"),
        column("gamma_shape", "real", "Gamma shape"),
        column("gamma_scale", "real", "Gamma scale"),
        column("ks_distance", "real", "Kolmogorov-Smirnov distance"),
        column("ks_limit_95", "real", "Limit at 95 %"),
        column("gamma_fits_95", "boolean", "Gamma accepted at 95 %"),
        column("ks_limit_99", "real", "Limit at 99 %"),
        column("gamma_fits_99", "boolean", "Gamma accepted at 99 %"),
    ),
}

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
                _NO_TRIP.name,
                _CHANCES,
                tip=("cod_id", "zone", _NO_TRIP.name, "ik1_min_a"),
            ),
            LayerStyle(
                "devices",
                Text("Faults in the zone that are too weak"),
                _NO_TRIP.name,
                _CHANCES,
                other=None,
                tip=_DEVICE_TIP,
            ),
        ),
        shows_fault_currents=True,
    ),
    View(
        "over_rating_chance",
        Text("Chance of exceeding the interrupting rating"),
        (
            LayerStyle(
                "devices",
                Text("Faults in the zone above the assumed rating"),
                _OVER_RATING.name,
                _CHANCES,
                other=None,
                tip=_DEVICE_TIP,
            ),
        ),
        shows_fault_currents=True,
    ),
)
