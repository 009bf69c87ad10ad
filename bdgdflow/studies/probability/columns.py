"""The columns of `probability`."""

from bdgdflow.output.columns import column
from network.common.text import Text

FAULT_TYPES = {
    "three_phase": Text("three-phase", context="faults, in the plural"),
    "phase_phase": Text("phase-phase", context="faults, in the plural"),
    "phase_earth": Text("phase-earth"),
    "all": Text("all", context="faults, in the plural"),
}
_SCOPES = {"feeder": Text("whole feeder"), "class": Text("breaker class"), "device": Text("device's zone")}
_QUANTITIES = {"current_a": Text("Fault current (A)"), "time_constant_ms": Text("DC time constant (ms)")}
_METHODS = {
    "analytic": Text("analytic"),
    "bus_insertion": Text("bus insertion"),
    "line_opening": Text("line opening"),
    "indirect_a": Text("indirect A"),
    "indirect_b": Text("indirect B"),
}
_KEYS = (
    column("scope", "text", "Scope", labels=_SCOPES),
    column("cod_id", "text", "Device or class"),
    column("fault_type", "text", "Fault type", labels=FAULT_TYPES),
    column("quantity", "text", "Quantity", labels=_QUANTITIES),
)
OVER_RATING = column("chance_over_rating_pct", "real", "Chance of exceeding the rating (%)", 2)
NO_TRIP = column("chance_no_trip_pct", "real", "Chance of no trip (%)", 2)

COLUMNS = {
    "feeders": (
        OVER_RATING,
        NO_TRIP,
        column("fault_median_a", "real", "Median fault current (A)"),
    ),
    "lines": (NO_TRIP,),
    "devices": (
        OVER_RATING,
        NO_TRIP,
        column("interrupting_ka", "real", "Assumed interrupting rating (kA)"),
        column("trip_phase_a", "real", "Trips on a phase fault above (A)"),
        column("trip_earth_a", "real", "Trips on an earth fault above (A)"),
        column(
            "trip_basis",
            "text",
            "Origin of those thresholds",
            labels={"installed": Text("installed settings"), "recommended": Text("recommended settings")},
        ),
        column("zone_fault_median_a", "real", "Median fault in the zone (A)"),
    ),
    "fault_distribution": (
        *_KEYS,
        column("bin_low", "real", "Bin start"),
        column("bin_high", "real", "Bin end"),
        column("probability", "real", "Probability", 5),
        column("exceedance", "real", "Probability of exceeding the end", 5),
        column("gamma_probability", "real", "Probability by the gamma fit", 5),
    ),
    "fault_statistics": (
        *_KEYS,
        column("method", "text", "Method", labels=_METHODS),
        column("length_km", "real", "Length (km)"),
        column("points", "integer", "Fault points"),
        column("minimum", "real", "Minimum"),
        column("mean", "real", "Mean"),
        column("deviation", "real", "Standard deviation"),
        column("median", "real", "Median"),
        column("third_quartile", "real", "Third quartile"),
        column("maximum", "real", "Maximum"),
        column("gamma_shape", "real", "Gamma shape", 3),
        column("gamma_scale", "real", "Gamma scale", 3),
        column("ks_distance", "real", "Kolmogorov-Smirnov distance", 3),
        column("ks_limit_95", "real", "Limit at 95 %", 3),
        column("gamma_fits_95", "boolean", "Gamma accepted at 95 %"),
        column("ks_limit_99", "real", "Limit at 99 %", 3),
        column("gamma_fits_99", "boolean", "Gamma accepted at 99 %"),
    ),
}
