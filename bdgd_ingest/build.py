"""From one feeder's BDGD tables to a numbered Feeder on the map."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from bdgd_ingest.model import voltages
from bdgd_ingest.model.aneel_limits import over_aneel_limits
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.capacitors import model_capacitors, on_their_buses, split_series_banks
from bdgd_ingest.model.checks import check_traced, rechecked
from bdgd_ingest.model.conductors import catalogue_of
from bdgd_ingest.model.connection_points import ConnectionPoints
from bdgd_ingest.model.credibility import incredible
from bdgd_ingest.model.deactivated import disconnect_idle, without_protection
from bdgd_ingest.model.declared import declared_figures
from bdgd_ingest.model.geometry import locate_buses, without_stray_points
from bdgd_ingest.model.head import find_head
from bdgd_ingest.model.layers import Layers, in_service, read_layers, read_units
from bdgd_ingest.model.lines import model_lines
from bdgd_ingest.model.loads import model_demand
from bdgd_ingest.model.period import in_calendar_order
from bdgd_ingest.model.regulators import model_regulators
from bdgd_ingest.model.rows import LayerRows, among, buses_of, islands, read_rows
from bdgd_ingest.model.source import model_source
from bdgd_ingest.model.switches import audit_switching, closed_in_study, model_switches
from bdgd_ingest.model.third_terminals import with_third_terminals
from bdgd_ingest.model.transformers import model_transformers
from bdgd_ingest.schema import CUSTOMER_LAYERS, FeederTables
from bdgd_ingest.settings import ModelSettings
from network.assemble import assemble
from network.catalogue import Catalogue
from network.common.errors import FeederError
from network.common.findings import Assumption, Finding, Rule
from network.common.text import Text
from network.dead_ends import hanging_regulators
from network.edits import Edit, apply
from network.feeder import Feeder
from network.habits import with_habits_told_once
from network.mapped import MappedFeeder
from network.owned import with_owner_shares
from network.parts import Parts
from network.rejoin import on_traced_phases

FEEDER_REPEATED = Rule(
    "feeder_repeated",
    "warning",
    Text(
        "CTMT has {rows} different rows for feeder {cod_id}; the head, voltage and declared figures of only "
        "one were used.",
    ),
)


def build_feeder(tables: FeederTables, settings: ModelSettings | None = None) -> MappedFeeder:
    """Raises FeederError for a feeder with no MV network or no head, InputError for a user's bad table."""
    settings, audit = settings or ModelSettings(), Audit()
    tables = with_third_terminals(in_calendar_order(tables, settings.load.first_month, audit), audit)
    layers = read_layers(tables, audit)
    mv_switches, lv_switches = (
        without_protection(rows, audit) for rows in (layers.mv_switches, layers.lv_switches)
    )
    layers = replace(layers, mv_switches=mv_switches, lv_switches=lv_switches)
    if not any(map(len, layers.mv)):
        cause = Text("Feeder {name} has no MV network (SSDMT).")
        remedy = Text("Check the CTMT column of its segments.")
        raise FeederError(cause.format(name=tables.feeder_id), remedy)
    circuit = _circuit(tables, layers, audit)
    declared = declared_figures(tables, circuit, audit)
    catalogue = catalogue_of(tables, layers, settings)
    parts, filed = _parts(tables, circuit, layers, catalogue, settings, audit)
    feeder = with_owner_shares(on_traced_phases(assemble(parts)))
    if settings.regulators.connect_dead_ends:
        feeder = _with_dead_ends_connected(feeder)
    xy, astray = locate_buses(feeder, tables.crs)
    if (redrawn := without_stray_points(feeder, xy, tables.crs)) is not feeder:
        feeder, (xy, astray) = redrawn, locate_buses(redrawn, tables.crs)
    findings = _where_connected(
        feeder,
        (*feeder.findings, *check_traced(feeder, filed, declared, settings), *incredible(feeder), *astray),
    )
    findings += over_aneel_limits(feeder, circuit)
    row_counts: dict[str | None, int] = {name: tables.row_count(name) for name in tables.layers}
    feeder = replace(feeder, findings=tuple(with_habits_told_once(findings, row_counts)))
    x, y = xy.T
    return MappedFeeder.of(
        feeder,
        x=x,
        y=y,
        crs=tables.crs,
        title=circuit.get("NOME"),
        substation=circuit["SUB"],
        substation_transformer=circuit.get("UNI_TR_AT"),
        declared=declared,
        catalogue=catalogue,
        recheck=rechecked,
    )


def _with_dead_ends_connected(feeder: Feeder) -> Feeder:
    if not (hanging := list(hanging_regulators(feeder))):
        return feeder
    edited = apply(feeder, [Edit("in_series", each.cod_id, each.bus, layer=each.layer) for each in hanging])
    said = Text("Regulators that hang beside the line and feed nothing were put in series with it.")
    assumed = Assumption("regulators_in_series", said, "regulators.connect_dead_ends")
    return replace(
        edited, findings=(*edited.findings, *hanging), assumptions=(*edited.assumptions, assumed), edits=()
    )


def _where_connected(feeder: Feeder, findings: tuple[Finding, ...]) -> list[Finding]:
    """A finding about a customer whose PAC is no bus stands at the bus that the customer was given."""
    buses = set(feeder.buses["name"].tolist())
    lost = {each.cod_id for each in findings if each.layer in CUSTOMER_LAYERS and each.bus not in buses}
    layer, cod_id, bus = (feeder.demand.table[name].to_numpy() for name in ("layer", "cod_id", "bus"))
    given = {
        (layer[row], cod_id[row]): bus[row] for row in (np.flatnonzero(among(cod_id, lost)) if lost else ())
    }
    return [
        each if each.bus in buses else replace(each, bus=given.get((each.layer, each.cod_id), each.bus))
        for each in findings
    ]


def _circuit(tables: FeederTables, layers: Layers, audit: Audit) -> dict:
    """The feeder's row of CTMT, or as much of one as the other layers give."""
    rows = read_rows(tables, "CTMT")
    circuit = rows.record(0) if len(rows) else {"COD_ID": tables.feeder_id}
    if len({repr(rows.record(row)) for row in range(len(rows))}) > 1:
        audit.add(FEEDER_REPEATED.found("CTMT", tables.feeder_id, circuit["PAC_INI"], rows=len(rows)))
    substations = Counter(filter(None, layers.mv_lines["SUB"])).most_common(1)
    return circuit | {"SUB": circuit.get("SUB") or next((code for code, _ in substations), None)}


def _parts(
    tables: FeederTables,
    circuit: dict,
    layers: Layers,
    catalogue: Catalogue,
    settings: ModelSettings,
    audit: Audit,
) -> tuple[Parts, LayerRows]:
    banks, series_banks = split_series_banks(read_units(tables, "UNCRMT", audit), buses_of(*layers.mv), audit)
    mv_closed, lv_closed = (
        rows.take(closed_in_study(rows, settings.switches))
        for rows in (layers.mv_switches, layers.lv_switches)
    )
    conducting = (layers.mv_lines, mv_closed, layers.regulators, series_banks)

    units = voltages.read_transformers(tables, layers, audit)
    head = find_head(tables, circuit, layers, units, settings.source.heads.get(tables.feeder_id), audit)
    nominal_kv = voltages.nominal_kv(circuit, units, settings.source.nominal_kv, audit)
    source = model_source(tables, circuit, head, nominal_kv, settings.source, audit)
    units, line_kv = voltages.mv_levels(units, conducting, head, nominal_kv, audit)
    units = disconnect_idle(units, tables, layers, audit)

    lumped = settings.network.lv == "lumped" or not any(map(len, layers.lv))
    if lumped and len(units):
        audit.assume(
            "lv_lumped",
            "network.lv",
            Text("No LV network: load sits on the secondaries, without the conductors' drop and losses."),
        )
    lv_lines, lv_switches = ((), ()) if lumped else ((layers.lv_lines, layers.drops), (layers.lv_switches,))
    lines, line_types = model_lines((layers.mv_lines, *lv_lines), tables, catalogue, audit)
    switch_layers = (layers.mv_switches, series_banks, *lv_switches)
    equipment = in_service(read_rows(tables, "EQSE"), layers.mv_switches, "UN_SE")
    switches = model_switches(switch_layers, equipment, settings.switches, audit)
    audit_switching((layers.mv_switches, series_banks, layers.lv_switches), settings.switches, audit)

    ends = zip(units["PAC_1"], units["PAC_2"], strict=True)
    serving_lv = {primary for primary, bus in ends if bus in layers.lv_buses}
    customers_own = set(read_rows(tables, "UCMT")["PAC"]) - serving_lv
    transformers = model_transformers(units, customers_own, settings.transformers, audit)
    zone = islands(*conducting)
    closed_lv = (layers.lv_lines, lv_closed, layers.drops, layers.lv_regulators)
    points = ConnectionPoints(layers, units, closed_lv, lumped, lambda bus: zone.get(bus) == zone.get(head))
    regulating = [(layers.regulators, line_kv), (layers.lv_regulators, points.lv_line_kv)][
        : 1 if lumped else 2
    ]
    regulators = model_regulators(regulating, read_rows(tables, "EQRE"), settings.regulators, audit)
    shunts = (
        on_their_buses(banks, buses_of(*conducting)),
        points.lv_banks(read_units(tables, "UNCRBT", audit)),
    )
    capacitors = model_capacitors(shunts, settings.network.capacitors_on, audit)
    demand, filed = model_demand(tables, transformers, points, settings, audit)
    elements = (lines, switches, transformers, regulators, capacitors)
    return Parts(
        tables.feeder_id, source, demand, line_types, *elements, audit.findings, audit.assumptions
    ), filed
