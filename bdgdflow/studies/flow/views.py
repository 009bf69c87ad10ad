"""Maps of voltage, loading and losses at the hour solved."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from bdgdflow.output.styles import (
    BAD,
    CLOSE_UP_SCALE,
    FAIR,
    GOOD,
    HEAT,
    POOR,
    Caveat,
    LayerStyle,
    Swatch,
    View,
    graduated,
)
from bdgdflow.studies.flow.columns import VOLTAGE_CLASSES
from network.common.text import Text

_HEAD = Text("Feeder head")
_UNSOLVED = Swatch(Text("No result"), "#80868b", size=0.7, dashed=True)
_VERDICT_TIP = ("voltage_class", "voltage_side", "voltage_marginal")
_VOLTAGE_TIP = ("level", "v_min_pu", "v_max_pu", *_VERDICT_TIP)
_LOADING_TIP = ("rating_kva", "rating_a", "s_kva", "i_max_a", "loading_pct", "loss_kw")


def _hours(solved: Sequence[str]) -> Text | None:
    hours = list(dict.fromkeys(solved))
    if len(hours) > 2:
        return Text("One hour for each feeder: {hour}; and others").format(hour=hours[0])
    return Text("One hour: {hours}").format(hours=" / ".join(hours)) if hours else None


_ONE_HOUR = Caveat("solved_hour", _hours)


def _adequate(label: Text, color: str, where: str) -> Swatch:
    return Swatch(label, color, values=("adequate",), where=where)


def violation_swatches(
    prefix: str, classes: Mapping[str, Text], size: float, where: str = "TRUE"
) -> tuple[Swatch, ...]:
    """For the lesser and the graver of `classes`: low in warm colours, high in purple, marginal pale."""
    firm, is_high = f'{where} AND NOT "{prefix}_marginal"', f"\"{prefix}_side\" = 'high'"
    sides = (
        (Text("Undervoltage"), f"NOT {is_high}", "#f6c08e", (POOR, BAD)),
        (Text("Overvoltage"), is_high, "#e9b3dc", ("#d6249f", "#6a1b7a")),
    )
    label = Text("{side}: {band}")
    marginal = [
        Swatch(
            label.format(side=side, band=Text("marginal")),
            pale,
            where=f'{where} AND "{prefix}_marginal" AND {on_side}',
            size=size,
        )
        for side, on_side, pale, _ in sides
    ]
    return (
        *marginal,
        *(
            Swatch(
                label.format(side=side, band=band),
                color,
                (code,),
                where=f"{firm} AND {on_side}",
                size=grown * size,
            )
            for side, on_side, _, colors in sides
            for (code, band), color, grown in zip(classes.items(), colors, (1, 1.25), strict=True)
        ),
    )


def _out_of_band(size: float) -> tuple[Swatch, ...]:
    return (
        *violation_swatches(
            "voltage", {"precarious": Text("precarious"), "critical": Text("critical")}, size
        ),
        Swatch(VOLTAGE_CLASSES["collapsed"], "#1a1a1a", values=("collapsed",), size=1.25 * size),
    )


def _loading_classes(sizes: tuple[float, ...]) -> tuple[Swatch, ...]:
    return graduated((30, 60, 80, 100, 120), HEAT, unit="%", sizes=sizes)


_VOLTAGE = View(
    "voltage",
    Text("Voltage"),
    (
        LayerStyle(
            "lines",
            Text("Voltage, by PRODIST band"),
            "voltage_class",
            (
                _adequate(Text("Adequate, ≥ 1.02 pu"), "#253494", '"v_min_pu" >= 1.02'),
                _adequate(
                    Text("Adequate, 0.99 to 1.02 pu"), GOOD, '"v_min_pu" >= 0.99 AND "v_min_pu" < 1.02'
                ),
                _adequate(
                    Text("Adequate, 0.96 to 0.99 pu"), "#41b6c4", '"v_min_pu" >= 0.96 AND "v_min_pu" < 0.99'
                ),
                _adequate(Text("Adequate, < 0.96 pu"), FAIR, '"v_min_pu" < 0.96'),
                *_out_of_band(1.7),
            ),
            other=_UNSOLVED,
            tip=(*_VOLTAGE_TIP, "phases", "i_max_a", "loading_pct"),
        ),
        LayerStyle(
            "buses",
            Text("PRODIST band"),
            "voltage_class",
            (
                Swatch(VOLTAGE_CLASSES["adequate"], GOOD, values=("adequate",), size=0.7, close_up=True),
                *_out_of_band(1.15),
                Swatch(_HEAD, "#202124", where='"number" = 0', size=3.4, shape="star"),
            ),
            other=Swatch(_UNSOLVED.label, _UNSOLVED.color, close_up=True),
            tip=("level", "v_a_pu", "v_b_pu", "v_c_pu", *_VERDICT_TIP, "unbalance_pct", "distance_km"),
            # From afar, a dot is no wider than an MV line.
            size_by=f'if(@map_scale > {CLOSE_UP_SCALE} AND "number" > 0, 0.5, 1)',
        ),
        LayerStyle(
            "regulators",
            Text("Regulators"),
            other=Swatch(Text("Voltage regulator"), "#7b3fb3"),
            tip=("tap_a", "tap_b", "tap_c", "v_min_pu", "i_max_a", "loading_pct"),
        ),
        LayerStyle(
            "capacitors",
            Text("Capacitors"),
            other=Swatch(Text("Existing bank"), "#1b7837"),
            tip=("rating_kvar", "q_kvar"),
        ),
    ),
    _ONE_HOUR,
)
LOADING = View(
    "loading",
    Text("Loading: one hour"),
    (
        LayerStyle(
            "lines",
            Text("Current, as % of rating"),
            "loading_pct",
            _loading_classes((0.8, 1.1, 1.4, 1.7, 2.1, 2.5)),
            other=_UNSOLVED,
            tip=_LOADING_TIP,
        ),
        LayerStyle(
            "transformers",
            Text("Power, as % of rating"),
            "loading_pct",
            _loading_classes((0.7, 0.8, 1.0, 1.2, 1.45, 1.7)),
            other=_UNSOLVED,
            tip=(*_LOADING_TIP, "winding_loading_pct", "v_min_pu", "voltage_class"),
        ),
    ),
    _ONE_HOUR,
)
_LOSSES = View(
    "losses",
    Text("Losses: one hour"),
    (
        LayerStyle(
            "lines",
            Text("Loss per kilometre"),
            "loss_kw_km",
            graduated((0.1, 1, 3, 10, 30), HEAT, unit="kW/km", sizes=(0.7, 0.9, 1.2, 1.5, 1.8, 2.2)),
            other=_UNSOLVED,
            tip=("length_km", "i_max_a", "loss_kw", "loss_kw_km"),
        ),
        LayerStyle(
            "transformers",
            Text("Iron and copper loss"),
            "loss_kw",
            graduated((0.2, 0.5, 1, 2, 5), HEAT, unit="kW", sizes=(0.7, 0.8, 1.0, 1.2, 1.45, 1.7)),
            other=_UNSOLVED,
            tip=("rating_kva", "loading_pct", "loss_kw", "iron_loss_kw"),
        ),
    ),
    _ONE_HOUR,
)

_CONSUMERS = View(
    "consumers",
    Text("Voltage at consumers"),
    (
        LayerStyle(
            "consumers",
            Text("PRODIST band"),
            "voltage_class",
            (
                Swatch(VOLTAGE_CLASSES["adequate"], GOOD, values=("adequate",), size=0.4),
                *_out_of_band(0.65),
            ),
            other=Swatch(Text("No voltage"), "#1a1a1a", size=0.7, hollow=True),
            tip=(
                *("transformer", "phases", "energy_kwh", "v_min_v", "v_max_v", *_VERDICT_TIP),
                *("no_voltage_reason", "year_v_min_v", "year_v_max_v", "worst_month", "drp_pct", "drc_pct"),
            ),
        ),
    ),
    _ONE_HOUR,
)

VIEWS = (_VOLTAGE, LOADING, _LOSSES, _CONSUMERS)
