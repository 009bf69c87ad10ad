"""The columns and map views of `year`."""

from bdgdflow.output.schema import column
from bdgdflow.output.styles import BAD, GOOD, HEAT, POOR, LayerStyle, Swatch, View, graduated
from bdgdflow.studies.base import Column
from network.text import Text


def _mwh(name: str, pt: str, en: str) -> Column:
    return column(f"{name}_mwh", "real", f"{pt} (MWh)", f"{en} (MWh)")


_MONTH = column("month", "integer", "Mês", "Month")
_DECLARED_HEAD = _mwh("declared_head", "Energia declarada na saída", "Declared energy at the head")
_ENERGIES = (
    _mwh("head", "Energia na saída", "Energy at the head"),
    _mwh("load", "Energia das cargas", "Load energy"),
    _mwh("generation", "Energia gerada", "Generated energy"),
    _mwh("collapsed_load", "Carga em colapso, fora dos totais", "Load in collapse, not in the totals"),
    _mwh("loss", "Perdas técnicas da distribuidora", "The distributor's technical losses"),
    _mwh("loss_mv", "Perdas na MT, com reguladores", "MV losses, with regulators"),
    _mwh("loss_regulator", "Perdas nos reguladores", "Regulator losses"),
    _mwh("loss_transformer", "Perdas nos transformadores", "Transformer losses"),
    _mwh("loss_iron", "Perdas no ferro", "Iron losses"),
    _mwh("loss_copper", "Perdas no cobre", "Copper losses"),
    _mwh("loss_lv", "Perdas na BT e nos ramais", "LV and service drop losses"),
    _mwh("loss_consumer", "Perdas em ativos de terceiros", "Losses in equipment that others own"),
)
_V_MIN = column("year_v_min_pu", "real", "Menor tensão do ano (pu)", "Lowest voltage of the year (pu)")
_V_MAX = column("year_v_max_pu", "real", "Maior tensão do ano (pu)", "Highest voltage of the year (pu)")
_VOLTAGES = (
    _V_MIN,
    column("year_v_min_at", "text", "Menor tensão: mês, dia, hora", "Lowest voltage: month, day, hour"),
    _V_MAX,
    column("year_v_max_at", "text", "Maior tensão: mês, dia, hora", "Highest voltage: month, day, hour"),
)
_COMPLIANCE = (
    column("drp_pct", "real", "DRP estimada (%)", "Estimated DRP (%)"),
    column("drc_pct", "real", "DRC estimada (%)", "Estimated DRC (%)"),
    column("compliance", "text", "Conformidade estimada", "Estimated compliance"),
)
_PEAK_A = column("year_peak_a", "real", "Maior corrente do ano (A)", "Highest current of the year (A)")
_PEAK_AT = column("year_peak_at", "text", "Pico: mês, dia, hora", "Peak: month, day, hour")
_REVERSE = column("reverse_h", "real", "Fluxo reverso (h/ano)", "Reverse flow (h a year)")
_DUTY = (
    _PEAK_AT,
    column("year_loading_pct", "real", "Maior carregamento do ano (%)", "Highest loading of the year (%)"),
    column("overloaded_h", "real", "Sobrecarga (h/ano)", "Overloaded (h a year)"),
    column("year_loss_kwh", "real", "Perdas (kWh/ano)", "Loss (kWh a year)"),
    _REVERSE,
)

COLUMNS = {
    "feeders": (
        *_ENERGIES,
        column("loss_pct", "real", "Perdas técnicas (% do injetado)", "Technical losses (% of supply)"),
        _DECLARED_HEAD,
        _mwh("declared_loss_mv", "Perdas declaradas na MT", "Declared MV losses"),
        _mwh(
            "declared_loss_transformer",
            "Perdas declaradas nos transformadores",
            "Declared transformer losses",
        ),
        _mwh("declared_loss_lv", "Perdas declaradas na BT", "Declared LV losses"),
        _mwh("declared_loss_meter", "Perdas declaradas nos medidores", "Declared meter losses"),
        _mwh(
            "declared_loss_non_technical", "Perdas não técnicas declaradas", "Declared non-technical losses"
        ),
        column("year_peak_kw", "real", "Maior potência do ano (kW)", "Highest power of the year (kW)"),
        _PEAK_AT,
        _V_MIN,
        _V_MAX,
        _REVERSE,
        column("consumer_point_count", "integer", "Pontos de consumo", "Consumer points"),
        column(
            "over_drp_count", "integer", "Pontos só com DRP excedida (est.)", "Points over DRP alone (est.)"
        ),
        column("over_drc_count", "integer", "Pontos com DRC excedida (est.)", "Points over DRC (est.)"),
    ),
    "buses": (*_VOLTAGES, *_COMPLIANCE, column("consumer_count", "integer", "Consumidores", "Consumers")),
    "lines": (
        _PEAK_A,
        *_DUTY,
        column("loss_mwh_km", "real", "Perdas por km (MWh/km por ano)", "Loss per km (MWh/km a year)"),
        *_VOLTAGES,
    ),
    "transformers": (
        column("year_peak_kva", "real", "Maior potência do ano (kVA)", "Highest power of the year (kVA)"),
        *_DUTY,
        *_VOLTAGES,
        *_COMPLIANCE,
    ),
    "regulators": (
        _PEAK_A,
        *_DUTY,
        column("tap_min", "integer", "Menor tape do ano", "Lowest tap of the year"),
        column("tap_max", "integer", "Maior tape do ano", "Highest tap of the year"),
        column("at_limit_h", "real", "No tape limite (h/ano)", "At the tap limit (h a year)"),
    ),
    "devices": (_PEAK_A, _PEAK_AT, _REVERSE),
    "year_months": (_MONTH, *_ENERGIES, _DECLARED_HEAD),
    "year_hours": (
        _MONTH,
        column("day_type", "text", "Tipo de dia", "Day type"),
        column("hour", "integer", "Hora", "Hour"),
        column("days", "integer", "Dias desse tipo no mês", "Days of that type in the month"),
        column("head_kw", "real", "Potência na saída (kW)", "Power at the head (kW)"),
        column("head_kvar", "real", "Potência reativa na saída (kvar)", "Reactive power at the head (kvar)"),
        column("load_kw", "real", "Carga (kW)", "Load (kW)"),
        column("generation_kw", "real", "Geração (kW)", "Generation (kW)"),
        column("loss_kw", "real", "Perdas (kW)", "Loss (kW)"),
        column("v_min_pu", "real", "Menor tensão (pu)", "Lowest voltage (pu)"),
        column("v_min_mv_pu", "real", "Menor tensão de MT (pu)", "Lowest MV voltage (pu)"),
        column("v_max_pu", "real", "Maior tensão (pu)", "Highest voltage (pu)"),
    ),
}

LAYER_TITLES = {
    "year_months": Text(pt="Energia por mês", en="Energy by month"),
    "year_hours": Text(pt="As 864 horas do ano", en="The year's 864 hours"),
}

_LINE_SIZES, _POINT_SIZES = (0.8, 1.1, 1.4, 1.7, 2.1, 2.5), (0.7, 0.8, 1.0, 1.2, 1.45, 1.7)
_LOADING_BREAKS = (30, 60, 80, 100, 120)
_DUTY_TIP = ("year_loading_pct", "year_peak_at", "overloaded_h", "year_loss_kwh", "reverse_h")
_VOLTAGE_TIP = ("drp_pct", "drc_pct", "year_v_min_pu", "year_v_min_at", "year_v_max_pu", "year_v_max_at")


def _compliance_style(layer: str, heading: Text, where: str | None = None) -> LayerStyle:
    within = Text(pt="Dentro dos limites", en="Within the limits")
    swatches = (
        Swatch(within, GOOD, ("within_limits",), where=where, size=0.8, close_up=where is not None),
        Swatch(Text(pt="DRP excedida", en="Over the DRP limit"), POOR, ("over_drp",), where=where, size=1.1),
        Swatch(Text(pt="DRC excedida", en="Over the DRC limit"), BAD, ("over_drc",), where=where, size=1.2),
    )
    return LayerStyle(layer, heading, "compliance", swatches, other=None, tip=_VOLTAGE_TIP)


VIEWS = (
    View(
        "year_compliance",
        Text(pt="Ano: conformidade de tensão (estimada)", en="Year: voltage compliance (estimated)"),
        (
            _compliance_style(
                "buses",
                Text(pt="Ponto de consumo (estimativa)", en="Consumer point (estimate)"),
                '"consumer_count" > 0',
            ),
            _compliance_style(
                "transformers",
                Text(pt="Pior consumidor do transformador (estimativa)", en="Its worst consumer (estimate)"),
            ),
        ),
    ),
    View(
        "year_loading",
        Text(pt="Ano: maior carregamento", en="Year: peak loading"),
        tuple(
            LayerStyle(
                layer,
                Text(pt="Maior carregamento do ano", en="Highest loading of the year"),
                "year_loading_pct",
                graduated(_LOADING_BREAKS, HEAT, unit="%", sizes=sizes),
                tip=_DUTY_TIP,
            )
            for layer, sizes in (("lines", _LINE_SIZES), ("transformers", _POINT_SIZES))
        ),
    ),
    View(
        "year_losses",
        Text(pt="Ano: energia perdida", en="Year: energy lost"),
        (
            LayerStyle(
                "lines",
                Text(pt="Perdas por quilômetro no ano", en="Loss per kilometre in the year"),
                "loss_mwh_km",
                graduated((0.5, 3, 10, 30, 100), HEAT, unit="MWh/km", sizes=_LINE_SIZES),
                tip=("loss_mwh_km", *_DUTY_TIP),
            ),
            LayerStyle(
                "transformers",
                Text(pt="Perdas no ano", en="Loss in the year"),
                "year_loss_kwh",
                graduated((1000, 2500, 5000, 10000, 20000), HEAT, unit="kWh", sizes=_POINT_SIZES),
                tip=("rating_kva", *_DUTY_TIP),
            ),
        ),
    ),
)
