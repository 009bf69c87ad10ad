"""The calls that take one feeder and write no result: its model, its export, and one chosen fault."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import geopandas as gpd
import numpy as np

from analysis.faults import FaultSettings, apply_fault
from analysis.flow import FlowSettings, load_flow
from analysis.openings import as_solved
from bdgd_ingest.edits.checking import checked_on_feeder, checked_on_source
from bdgd_ingest.readings import gathered
from bdgd_ingest.sources import open_source
from bdgd_ingest.table_ids import table_notes
from bdgdflow.api.edits import Edits, given_edits
from bdgdflow.api.runs import FilePath, already_chosen, names
from bdgdflow.common.language import checked_language, system_language
from bdgdflow.export.opendss import check_folder, export_feeder
from bdgdflow.output.part import LayerColumns
from bdgdflow.output.rows import network_rows, padded
from bdgdflow.running.modelling import Modeller
from bdgdflow.settings import Overrides, Settings, SettingsSource
from bdgdflow.studies import load_settings
from bdgdflow.studies.faults import prefault_flow
from network import edits as network_edits
from network.common.errors import InputError
from network.common.findings import Finding
from network.common.text import Text
from network.edits.applying import LEADS_NOWHERE, SUPPLY_CUT
from network.feeder import Feeder
from network.joined.rules import SWITCHING_WARNINGS
from network.mapped import MappedFeeder


def _model(
    source: FilePath | Feeder,
    feeder: str | None,
    settings: Settings,
    edits: Edits,
    language: str | None = None,
) -> MappedFeeder:
    given = given_edits(edits)
    if isinstance(source, Feeder):
        if feeder and feeder != source.name:
            raise already_chosen("feeder", source)
        settings.refuse_model_settings()
        checked = checked_on_feeder(given, MappedFeeder.of(source))
        _warn((*checked.notes, *_not_yet(checked.edits, settings)), language, depth=1)
        return Modeller(settings, checked.edits).ready(source)
    with open_source(os.fspath(source)) as opened:
        chosen = opened.select(names(feeder or ()), ())
        if len(chosen) != 1:
            cause = Text("{path} has {count} feeders.")
            remedy = Text("Choose one, such as {first}.")
            raise InputError(cause.format(path=source, count=len(chosen)), remedy.format(first=chosen[0]))
        checked = checked_on_source(given, opened, chosen, settings.model, neighbours=False)
        _warn((*checked.notes, *_not_yet(checked.edits, settings)), language, depth=1)
        with gathered() as readings, Modeller(settings, checked.edits).opened(opened, chosen) as network:
            model = network.feeder(chosen[0])
        notes = table_notes(readings, opened, chosen, checked.edits)
        _warn((each for each in notes if each.severity != "info"), language, depth=1)
    unknown = network.index.unknown_switches() if network.index else []
    return replace(model, findings=(*unknown, *model.findings)) if unknown else model


def _not_yet(edits: Sequence[network_edits.Edit], settings: Settings) -> list[Finding]:
    count = len(edits) - len(Modeller(settings, edits).due)
    said = Text(
        "{count:,} edit is of a later year than the one studied (growth.years), and was not made.",
        "{count:,} edits are of a later year than the one studied (growth.years), and were not made.",
    )
    return [Finding("edits_not_yet", "warning", said.format(count=count))] if count else []


def _warn(findings: Iterable[Finding], language: str | None = None, depth: int = 0) -> None:
    for finding in findings:
        warnings.warn(
            finding.message.say(language or system_language()), stacklevel=4 + depth
        )  # past `checked`


def load_feeder(
    source: FilePath,
    feeder: str | None = None,
    *,
    edits: Edits = None,
    settings: SettingsSource = None,
    overrides: Overrides = (),
) -> Feeder:
    """One feeder's electrical model, with its networkx `graph`. A source's only feeder needs no name."""
    return _model(source, feeder, load_settings(settings, overrides), edits)


def apply(feeder: Feeder, edits: Edits) -> Feeder:
    """The feeder that these edits leave, with its findings and its map. All are made, whatever their year."""
    if not isinstance(feeder, Feeder):
        cause = Text('The argument "{name}" cannot be {given}.').format(name="feeder", given=repr(feeder))
        raise InputError(cause, Text("Give a Feeder from load_feeder or FeederBuilder."))
    checked = checked_on_feeder(given_edits(edits), MappedFeeder.of(feeder))
    _warn(checked.notes)
    return network_edits.apply(feeder, checked.edits)


def export_opendss(
    source: FilePath | Feeder,
    folder: FilePath,
    *,
    feeder: str | None = None,
    edits: Edits = None,
    settings: SettingsSource = None,
    overrides: Overrides = (),
    language: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write one feeder for OpenDSS, at the hour and the taps that `flow` solves. Returns `master.dss`."""
    chosen = load_settings(settings, overrides)
    language = checked_language(language or system_language())
    check_folder(Path(folder), overwrite)
    model = as_solved(_model(source, feeder, chosen, edits, language), chosen.model.network.loops)
    flow = load_flow(model, chosen.group(FlowSettings))
    cautions = {*SWITCHING_WARNINGS, SUPPLY_CUT.code, LEADS_NOWHERE.code}
    _warn((*(each for each in model.findings if each.code in cautions), *flow.findings), language)
    return export_feeder(
        model, Path(folder), flow, x=model.x, y=model.y, overwrite=overwrite, language=language
    )


@dataclass(frozen=True, eq=False)
class Fault:
    bus: str
    kind: str
    phases: str
    current_a: float  # in the most loaded phase
    source_level: str  # given, estimated or typical: how far the currents can be trusted
    buses: gpd.GeoDataFrame  # pac, level, v_a_pu, v_b_pu, v_c_pu, v_min_pu
    devices: gpd.GeoDataFrame  # cod_id, kind, closed, i_max_a
    transformers: gpd.GeoDataFrame  # cod_id, i_max_a on the primary, where the fuse link is

    def __repr__(self) -> str:
        what = f"{self.kind} {self.phases} at {self.bus}"
        return f"<Fault {what}: {self.current_a:.0f} A, {self.source_level} source level>"


def fault_at(
    source: FilePath | Feeder,
    bus: str,
    kind: str = "three_phase",
    *,
    feeder: str | None = None,
    phases: str | None = None,
    resistance_ohm: float = 0.0,
    edits: Edits = None,
    settings: SettingsSource = None,
    overrides: Overrides = (),
) -> Fault:
    """Apply one fault at a bus, named by its PAC.

    `kind` is `three_phase`, `phase_phase`, `phase_phase_earth` or `phase_earth`. Without `phases`, the fault
    takes those that give the highest current. For many faults, pass the Feeder from `load_feeder`.
    """
    chosen = load_settings(settings, overrides)
    model = as_solved(_model(source, feeder, chosen, edits), chosen.model.network.loops)
    fault_settings = chosen.group(FaultSettings)
    flow = prefault_flow(model, fault_settings, chosen.group(FlowSettings))
    fault = apply_fault(model, model.node(str(bus)), kind, phases, resistance_ohm, fault_settings, flow)
    network = network_rows(model)
    network["buses"]["geometry"] = model.points

    def frame(layer: str, kept: tuple[str, ...], added: LayerColumns) -> gpd.GeoDataFrame:
        columns = {name: np.asarray(network[layer][name]) for name in kept} | added
        return gpd.GeoDataFrame(columns, geometry=network[layer]["geometry"], crs=model.crs)

    voltages = dict(zip(("v_a_pu", "v_b_pu", "v_c_pu"), fault.v_pu.T, strict=True))
    voltages["v_min_pu"] = np.fmin.reduce(fault.v_pu, axis=1)
    return Fault(
        bus=str(bus),
        kind=kind,
        phases=fault.phases,
        current_a=float(np.abs(fault.fault_a).max()),
        source_level=model.source.level_origin,
        buses=frame(
            "buses", ("pac", "level"), {name: padded(v, len(model.buses)) for name, v in voltages.items()}
        ).drop(model.seams[:, 0]),
        devices=frame("devices", ("cod_id", "kind", "closed"), {"i_max_a": fault.switch_a}),
        transformers=frame("transformers", ("cod_id",), {"i_max_a": fault.transformer_primary_a}),
    )
