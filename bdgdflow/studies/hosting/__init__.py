"""`hosting`: the largest new plant and the largest new load at every bus, as columns, maps and a table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, cast

import numpy as np
import pandas as pd

from analysis.flow import FlowSettings
from analysis.hosting.bounds import elements_at
from analysis.hosting.capacity import Capacity, capacity, reverse_headroom_kw
from analysis.hosting.scenario import Profile, background, solar_kw
from analysis.hosting.settings import HostingSettings
from analysis.plants import PlantSettings
from analysis.substations import Upstream, upstream_of
from analysis.voltage_bands import VoltageSettings
from bdgd_ingest.settings import LoadSettings
from bdgdflow.base.study import FeederLayers, Problem, Study, StudyContext, StudyOutput
from bdgdflow.output.rows import at_nodes
from bdgdflow.studies.hosting.assumptions import assumptions
from bdgdflow.studies.hosting.columns import COLUMNS, LAYER_TITLES, LOAD, PLANT, PUBLISHED
from bdgdflow.studies.hosting.gathering import finish
from bdgdflow.studies.hosting.placing import in_degrees, point_in_reach, read_signed
from bdgdflow.studies.hosting.requests import read_requests
from bdgdflow.studies.hosting.views import VIEWS
from bdgdflow.studies.year.columns import HOUR_NAMES
from network.calendar import YEAR_HOURS, Hour
from network.common.options import SettingsGroup
from network.common.text import Text
from network.edits.demand import Customer
from network.feeder import Feeder, nodes_of
from network.mapped import MappedFeeder


def run(context: StudyContext) -> StudyOutput:
    feeder, settings = MappedFeeder.of(context.feeder), context.settings(HostingSettings)
    plants, power_factor = context.settings(PlantSettings), context.settings(LoadSettings).power_factor
    profiles = {"plant": Profile.plant(feeder, settings), "load": Profile.load(power_factor)}
    signed = list(_signed(feeder, settings, profiles))
    clear, filed = (background(feeder, profile.kind, plants, signed) for profile in profiles.values())
    rules = (settings, context.settings(FlowSettings), context.settings(VoltageSettings))
    sunny, usual = (
        _upstream(context, each, profile)
        for each, profile in zip((clear, filed), profiles.values(), strict=True)
    )
    plant = capacity(clear, profiles["plant"], *rules, sunny)
    load = capacity(filed, profiles["load"], *rules, usual)

    by_node = _by_node(feeder, plant, load, [each.name for each in usual])
    columns = {"buses": by_node}
    for layer in ("lines", "transformers"):
        node = nodes_of(getattr(feeder, layer))
        columns[layer] = {each.name: at_nodes(by_node[each.name], node) for each in (*PLANT, *LOAD)}
    watched, node = np.array([0, *plant.transformer_kw]), nodes_of(feeder.transformers)
    delivered_kw = np.array([plant.head_kw, *plant.transformer_kw.values()])
    reversal = np.full((2, feeder.node_count), np.nan)
    reversal[0, watched] = reverse_headroom_kw(
        delivered_kw, profiles["plant"].shape, settings.reverse_allowance_kw
    )[0]
    reversal[1, watched] = np.maximum(-delivered_kw[:, profiles["plant"].shape > 0].min(axis=1), 0)
    own = dict(zip(("reverse_headroom_kw", "clear_reverse_kw"), reversal, strict=True))
    own["solar_kw"] = feeder.tree.subtree_sum(solar_kw(clear, plants)).round(6)
    columns["transformers"] |= {name: at_nodes(values, node) for name, values in own.items()}

    hours = pd.DataFrame(map(Hour.at, range(YEAR_HOURS)), columns=list(Hour._fields))
    tables = {
        "hosting_table": _published(feeder, columns["transformers"], by_node),
        "hosting_hours": hours.assign(
            plant_pu=profiles["plant"].shape, head_kw=plant.head_kw, net_kw=clear.net_kw
        ),
        "signed": pd.DataFrame(
            {"request": each.name, "node": each.node, "pac": feeder.buses["name"].iat[each.node]}
            | {"solar_kw" if each.is_plant else "load_kw": each.kw}
            for each in signed
        ),
    }
    row = {name: values[0] for name, values in own.items()} | {
        "reversing_count": (reversal[1, 1:] > 0).sum(),
        "substation_transformer": feeder.substation_transformer,
    }
    if sunny and "substation" in settings.reverse_at:
        delivered_kw = plant.head_kw + sunny[0].others_kva.real
        row["substation_headroom_kw"] = float(
            reverse_headroom_kw(delivered_kw, profiles["plant"].shape, settings.reverse_allowance_kw)[0]
        )
    assumed = list(
        assumptions(feeder, profiles, settings, plants, power_factor, len(signed), usual, is_map=True)
    )
    return StudyOutput(None, columns, tables, feeder_row=row, assumptions=assumed)


def _upstream(context: StudyContext, own: MappedFeeder, profile: Profile) -> list[Upstream]:
    settings, plants = context.settings(HostingSettings), context.settings(PlantSettings)

    def case(each: Feeder) -> Feeder:
        if each.name == own.name:
            return own
        profiles = {"plant": Profile.plant(each, settings), "load": profile}
        signed = list(_signed(MappedFeeder.of(each), settings, profiles))
        return background(each, profile.kind, plants, signed)

    return upstream_of(
        context.supply, own.name, case, lambda each: background(each, profile.kind, plants, [])
    )


def _signed(
    feeder: MappedFeeder, settings: HostingSettings, profiles: Mapping[str, Profile]
) -> Iterator[Customer]:
    for request in read_signed(settings.signed).near(feeder, settings.reach_m):
        if point := point_in_reach(feeder, request, settings.reach_m):
            yield point.connection(request, profiles[request.kind])


def _by_node(feeder: MappedFeeder, plant: Capacity, load: Capacity, substations: list[str]) -> dict[str, Any]:
    columns: dict[str, Any] = {"hosting_kw": plant.whole.kw, "load_headroom_kw": load.whole.kw}
    for prefix, found in (("hosting", plant), ("load", load)):
        kind, element = elements_at(feeder, found.binding, found.whole.node, substations)
        columns |= {
            f"{prefix}_limit": found.binding,
            f"{prefix}_place": kind,
            f"{prefix}_element": element,
            f"{prefix}_at": HOUR_NAMES[found.whole.position],
            **{f"{prefix}_{name}_kw": limit.kw for name, limit in found.limits.items()},
        }
    unbalance_kw = np.where(feeder.has_phase.all(axis=1), np.inf, columns["hosting_unbalance_kw"])
    others_kw = [columns[f"hosting_{name}_kw"] for name in ("voltage", "step", "thermal")]
    return columns | {"hosting_network_kw": np.min([unbalance_kw, *others_kw], axis=0)}


def _published(
    feeder: MappedFeeder, transformers: Mapping[str, Any], by_node: Mapping[str, Any]
) -> pd.DataFrame:
    """The distributor's own transformers, with nothing that names a consumer."""
    table, node = feeder.transformers, nodes_of(feeder.transformers)
    primary = feeder.tree.parent[node]
    latitude, longitude = in_degrees(feeder.x[primary], feeder.y[primary], feeder.crs)
    rows = pd.DataFrame(transformers).assign(
        cod_id=table["cod_id"],
        latitude=latitude,
        longitude=longitude,
        rating_kva=[design.kva for design in table["design"]],
        hosting_mv_kw=by_node["hosting_kw"][primary],
        load_mv_kw=by_node["load_headroom_kw"][primary],
    )
    is_listed = (node >= 0) & table["own"].to_numpy(dtype=bool) & ~feeder.is_mv[node]
    return rows.loc[is_listed, [each.name for each in PUBLISHED]]


def problems(feeder: FeederLayers) -> Iterator[Problem]:
    topic, row = Text("Reverse flow"), feeder.row
    if row.get("clear_reverse_kw"):
        message = Text(
            "Reverse flow at the feeder head: up to {clear_reverse_kw:,.0f} kW on a clear day, so any new "
            "plant adds to it."
        )
        head = feeder.layer("buses").query("number == 0").iloc[0].to_dict()
        yield Problem(
            "feeder_reverses", "warning", 0.5, message.format(**row), topic, "hosting", "buses", head
        )
    for worst in (
        feeder.layer("transformers")
        .query("clear_reverse_kw > 0")
        .nlargest(1, "clear_reverse_kw")
        .to_dict("records")
    ):
        message = Text(
            "Reverse flow on clear days at transformer {cod_id}: up to {clear_reverse_kw:,.1f} kW.",
            "Reverse flow on clear days at {count:,} transformers. The largest is at {cod_id}: "
            "{clear_reverse_kw:,.1f} kW.",
        ).format(count=int(row["reversing_count"]), **worst)
        yield Problem("transformers_reverse", "info", 0.5, message, topic, "hosting", "transformers", worst)


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    yield Text(
        "On a clear day the flow already reverses at {transformers:,.0f} of the transformers and at "
        "{heads:,} of the feeder heads."
    ).format(
        transformers=float(feeders["reversing_count"].sum()),
        heads=int((feeders["clear_reverse_kw"] > 0).sum()),
    )


def _check(groups: Mapping[str, SettingsGroup]) -> None:
    if signed := cast(HostingSettings, groups[HostingSettings.group]).signed:
        read_requests(signed)


STUDY = Study(
    name="hosting",
    title=Text("Hosting capacity"),
    run=run,
    columns=COLUMNS,
    settings=(HostingSettings, PlantSettings, FlowSettings, VoltageSettings),
    layer_titles=LAYER_TITLES,
    point_layers=("signed",),
    internal_layers=("hosting_hours",),
    views=VIEWS,
    problems=problems,
    summary=summary,
    check_settings=_check,
    finish=finish,
    uses_substation=True,
)
