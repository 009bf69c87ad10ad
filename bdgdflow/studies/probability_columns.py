"""The columns that the probability study writes, and its map views."""

from bdgdflow.output.schema import column
from bdgdflow.output.styles import BAD, FAIR, GOOD, POOR, LayerStyle, Swatch, View
from network.text import Text

_KEYS = (
    column("scope", "text", "Abrangência", "Scope"),
    column("cod_id", "text", "Dispositivo ou classe", "Device or class"),
    column("fault_type", "text", "Tipo de falta", "Fault type"),
    column("quantity", "text", "Grandeza", "Quantity"),
)
_OVER_RATING = column(
    "chance_over_rating_pct",
    "real",
    "Chance de superar a capacidade (%)",
    "Chance of exceeding the rating (%)",
)
_NO_TRIP = column("chance_no_trip_pct", "real", "Chance de não atuar (%)", "Chance of no trip (%)")

COLUMNS = {
    "feeders": (
        _OVER_RATING,
        _NO_TRIP,
        column("fault_median_a", "real", "Corrente de falta mediana (A)", "Median fault current (A)"),
    ),
    "lines": (_NO_TRIP,),
    "devices": (
        _OVER_RATING,
        _NO_TRIP,
        column(
            "interrupting_ka",
            "real",
            "Capacidade de interrupção suposta (kA)",
            "Assumed interrupting rating (kA)",
        ),
        column(
            "trip_phase_a",
            "real",
            "Atua em falta entre fases acima de (A)",
            "Trips on a phase fault above (A)",
        ),
        column(
            "trip_earth_a", "real", "Atua em falta à terra acima de (A)", "Trips on an earth fault above (A)"
        ),
        column("trip_basis", "text", "Origem desses limiares", "Origin of those thresholds"),
        column("zone_fault_median_a", "real", "Falta mediana na zona (A)", "Median fault in the zone (A)"),
    ),
    "fault_distribution": (
        *_KEYS,
        column("bin_low", "real", "Início do intervalo", "Bin start"),
        column("bin_high", "real", "Fim do intervalo", "Bin end"),
        column("probability", "real", "Probabilidade", "Probability"),
        column("exceedance", "real", "Probabilidade de superar o fim", "Probability of exceeding the end"),
        column("gamma_probability", "real", "Probabilidade pela gama", "Probability by the gamma fit"),
    ),
    "fault_statistics": (
        *_KEYS,
        column("method", "text", "Método", "Method"),
        column("length_km", "real", "Extensão (km)", "Length (km)"),
        column("points", "integer", "Pontos de falta", "Fault points"),
        column("minimum", "real", "Mínimo", "Minimum"),
        column("mean", "real", "Média", "Mean"),
        column("deviation", "real", "Desvio-padrão", "Standard deviation"),
        column("median", "real", "Mediana", "Median"),
        column("third_quartile", "real", "Terceiro quartil", "Third quartile"),
        column("maximum", "real", "Máximo", "Maximum"),
        column("gamma_shape", "real", "Forma da gama", "Gamma shape"),
        column("gamma_scale", "real", "Escala da gama", "Gamma scale"),
        column("ks_distance", "real", "Distância de Kolmogorov-Smirnov", "Kolmogorov-Smirnov distance"),
        column("ks_limit_95", "real", "Limite a 95 %", "Limit at 95 %"),
        column("gamma_fits_95", "boolean", "Gama aceita a 95 %", "Gamma accepted at 95 %"),
        column("ks_limit_99", "real", "Limite a 99 %", "Limit at 99 %"),
        column("gamma_fits_99", "boolean", "Gama aceita a 99 %", "Gamma accepted at 99 %"),
    ),
}

# The thinnest chance still leaves the first swatch.
_ANY = 1e-9
_CHANCES = (
    Swatch(Text(pt="Nenhuma", en="None"), GOOD, high=_ANY, size=0.8),
    Swatch(Text(pt="Até 5 %", en="Up to 5 %"), FAIR, low=_ANY, high=5, size=1.1),
    Swatch(Text(pt="5 a 25 %", en="5 to 25 %"), POOR, low=5, high=25, size=1.3),
    Swatch(Text(pt="25 % ou mais", en="25 % or more"), BAD, low=25, size=1.5),
)
_DEVICE_TIP = ("cod_id", "kind", *(each.name for each in COLUMNS["devices"]))

VIEWS = (
    View(
        "no_trip_chance",
        Text(pt="Chance de a proteção não atuar", en="Chance that protection does not trip"),
        (
            LayerStyle(
                "lines",
                Text(pt="Faltas no trecho fracas demais", en="Faults on the line that are too weak"),
                _NO_TRIP.name,
                _CHANCES,
                tip=("cod_id", "zone", _NO_TRIP.name, "ik1_min_a"),
            ),
            LayerStyle(
                "devices",
                Text(pt="Faltas na zona fracas demais", en="Faults in the zone that are too weak"),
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
        Text(
            pt="Chance de superar a capacidade de interrupção",
            en="Chance of exceeding the interrupting rating",
        ),
        (
            LayerStyle(
                "devices",
                Text(
                    pt="Faltas na zona acima da capacidade suposta",
                    en="Faults in the zone above the assumed rating",
                ),
                _OVER_RATING.name,
                _CHANCES,
                other=None,
                tip=_DEVICE_TIP,
            ),
        ),
        shows_fault_currents=True,
    ),
)
