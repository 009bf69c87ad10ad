"""What every figure of hosting capacity, and every study of a request, rests on."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from analysis.hosting.settings import MINIGENERATION_KW, MV_DEMAND_KW, HostingSettings
from analysis.plants import PlantSettings
from analysis.substations import Upstream
from network.common.findings import Assumption
from network.common.text import Text
from network.feeder import Feeder
from network.solar import KW_PER_KW_AT_FULL_SUN

_CLEAR_DAYS = Text(
    "A new plant is tested with every day clear: existing solar plants make {peak:g} kW for each kW "
    "installed at full sun. What their owners use of a yield of {kwh:,.0f} kWh per kW a year is added back "
    "to their load."
)
_SHAPES = {
    "solar": Text(
        "A new plant follows the same clear day, with {panel_ratio:g} kW of panels for each kW, and injects "
        "all that it makes, at unity power factor."
    ),
    "flat": Text("A new plant injects its full power at every hour, at unity power factor."),
}
_LOAD = Text("A new load may draw its full power at any hour of the filed year, at power factor {factor:g}.")
_PLANT_LIMITS = Text(
    "A plant may change its own voltage by {step_pct:g} %. On fewer than three phases, it may raise the "
    "unbalance to {mv_unbalance_pct:g} % on MV and {lv_unbalance_pct:g} % on LV."
)
_LIMITS = Text(
    "Every consumer's voltage must stay in PRODIST's adequate band, and each conductor and winding between "
    "the connection and the substation within {loading_pct:g} % of its rating."
)
_ALLOWANCES = Text(
    "What is past its limit counts only if the connection worsens it by more than {voltage_allowance_pct:g} "
    "% of the nominal voltage, {loading_allowance_pct:g} % of a rating, or {reverse_allowance_kw:g} kW of "
    "reverse flow."
)
_UNRATED = Text(
    "The loading of the substation transformer is not checked, as the BDGD gives no rating for it."
)
_SUBSTATION = Text("The flow through substation transformer {name} counts feeders {feeders}.")
_LEFT_OUT = Text("Feeders {feeders} could not be solved, and are left out of the substation's flow.")
_SUPPLIER = Text(
    "The lines and voltages of feeder {fed_by}, which supplies the substation, are not checked. Study the "
    "same power at its bus {fed_at}."
)
_TAPS_HELD = Text(
    "On the map, regulators stay on the taps that they have without the connection. Where the voltage beyond "
    "a regulator binds, the figure is therefore usually a floor. The study of a request lets them tap, and "
    "decides."
)
_TAPS_FREE = Text(
    "Regulators tap with the connection, and go on holding their load side if the flow reverses. The voltage "
    "step is taken before they act."
)
_SIZES = Text(
    "The map gives what the network can take. Demand over {load:,g} kW belongs on 69 kV by default, and a "
    "solar plant over {plant:,g} kW is not minigeneration."
).format(load=MV_DEMAND_KW, plant=MINIGENERATION_KW)
_SIGNED = Text(
    "{count} connection that is signed for but not built is counted.",
    "{count} connections that are signed for but not built are counted.",
)
_NONE_SIGNED = Text("No connection that is signed for but not built is counted, as the BDGD lists none.")


def unchecked(upstream: Sequence[Upstream]) -> Iterator[Text]:
    """What lies above the feeder, and could still stop a connection."""
    for load in (each.load for each in upstream):
        if load.missing:
            yield _LEFT_OUT.format(feeders=", ".join(load.missing))
        if load.substation.fed_by:
            yield _SUPPLIER.format(**vars(load.substation))


def assumptions(
    feeder: Feeder,
    kinds: Collection[str],
    settings: HostingSettings,
    plants: PlantSettings,
    power_factor: float,
    signed_count: int,
    upstream: Sequence[Upstream],
    *,
    is_map: bool = False,
) -> Iterator[Assumption]:
    if "plant" in kinds:
        clear_days = _CLEAR_DAYS.format(peak=KW_PER_KW_AT_FULL_SUN, kwh=plants.yield_kwh_per_kw)
        yield Assumption("clear_days", clear_days, "plants.yield_kwh_per_kw")
        yield Assumption("new_plant", _SHAPES[settings.shape].format(**vars(settings)), "hosting.shape")
        yield Assumption("plant_limits", _PLANT_LIMITS.format(**vars(settings)), "hosting.step_pct")
    if "load" in kinds:
        yield Assumption("new_load", _LOAD.format(factor=power_factor), "load.power_factor")
    yield Assumption("connection_limits", _LIMITS.format(**vars(settings)), "hosting.loading_pct")
    if not (upstream and upstream[0].load.substation.rating_mva):
        yield Assumption("substation_loading", _UNRATED)
    for each in upstream:
        said = _SUBSTATION.format(name=each.name, feeders=", ".join(each.load.drawn_kva))
        yield Assumption("substation_reverse", said, "hosting.reverse_at")
    yield from (Assumption("substation_unchecked", said) for said in unchecked(upstream))
    yield Assumption("allowances", _ALLOWANCES.format(**vars(settings)), "hosting.voltage_allowance_pct")
    if len(feeder.branches.units):
        yield Assumption("taps_held", _TAPS_HELD) if is_map else Assumption("taps_free", _TAPS_FREE)
    if is_map:
        yield Assumption("legal_sizes", _SIZES)
    signed = _SIGNED.format(count=signed_count) if settings.signed else _NONE_SIGNED
    yield Assumption("signed", signed, "hosting.signed")
