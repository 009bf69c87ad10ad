"""The load flow of one hour, by node and by element."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.flow.meters import Meters, Readings, highest, highest_pct
from analysis.flow.settings import FlowSettings
from analysis.flow.solution import Solution
from analysis.flow.solver import Solver
from analysis.voltage_bands import CLASSES, VoltageSettings, band_of, limits_pu
from network import phases
from network.arrays import BoolArray, ComplexArray, FloatArray
from network.branches import bank_hours_on
from network.calendar import DAY_TYPES, YEAR_SHAPE, Hour
from network.common.errors import FeederError
from network.common.findings import Finding, Rule
from network.common.text import Text
from network.feeder import Feeder, nodes_of

LV_COLLAPSE = Rule(
    "lv_collapse",
    "error",
    Text(
        "The LV circuit of transformer {cod_id} cannot carry its load ({kw:,.1f} kW) or its generation "
        "({generation_kw:,.1f} kW): voltage collapse. It has no result, and the rest was solved without "
        "them. Check its energies, conductors and rating."
    ),
)


@dataclass(frozen=True, eq=False)
class FlowResult:
    """Arrays are by node, and tables by row of the Feeder's. NaN is absent, out of service or collapsed."""

    hour: Hour
    voltage_v: ComplexArray  # (nodes, 3), to neutral
    current_a: ComplexArray  # (nodes, 3), delivered by the node's branch; at node 0, by the source
    v_pu: FloatArray  # (nodes, 3), to neutral
    service_pu: FloatArray  # (nodes, 3): v_pu, but between phases beyond an open-delta regulator
    unbalance_pct: FloatArray  # negative over positive sequence, at three-phase nodes
    voltage_class: np.ndarray  # of the worst phase: adequate, precarious, critical, or collapsed
    collapsed: BoolArray
    taps: FloatArray  # by unit of Feeder.branches.units
    lines: pd.DataFrame  # i_max_a, loading_pct, loss_kw, p_kw
    transformers: (
        pd.DataFrame
    )  # s_kva, p_kw, primary_a, loading_pct, winding_loading_pct, loss_kw, iron_loss_kw
    regulators: pd.DataFrame  # i_max_a, loading_pct, loss_kw, tap_a, tap_b, tap_c
    switches: pd.DataFrame  # i_max_a
    capacitors: pd.DataFrame  # q_kvar
    head_kw: float
    head_kvar: float
    load_kw: float
    generation_kw: float
    collapsed_load_kw: float  # at nominal voltage; not in load_kw
    segment_loss_kw: dict[str, float]  # by meters.SEGMENTS
    sweeps: int
    findings: tuple[Finding, ...]

    @property
    def loss_kw(self) -> float:
        """Summed over the elements, and so a check on head_kw + generation_kw − load_kw."""
        return sum(self.segment_loss_kw.values())

    @property
    def v_min_pu(self) -> FloatArray:
        return np.fmin.reduce(self.service_pu, axis=1)

    @property
    def v_max_pu(self) -> FloatArray:
        return np.fmax.reduce(self.service_pu, axis=1)

    @property
    def i_max_a(self) -> FloatArray:
        return np.fmax.reduce(np.abs(self.current_a), axis=1)


def peak_hour(feeder: Feeder, settings: FlowSettings | None = None) -> Hour:
    """The hour of highest load less generation, among those that the settings allow.

    A switched feeder keeps the hour of its base case, so that the two can be compared.
    """
    settings = settings or FlowSettings()
    net_kw = feeder.net_kw if feeder.base_net_kw is None else feeder.base_net_kw
    allowed = np.zeros(YEAR_SHAPE, dtype=bool)
    allowed[
        slice(None) if settings.month is None else settings.month - 1,
        slice(None) if settings.day_type is None else DAY_TYPES.index(settings.day_type),
        slice(None) if settings.hour is None else settings.hour,
    ] = True
    # Rounded, so that the order in which loads are added cannot break a tie.
    return Hour.at(int(np.where(allowed.ravel(), net_kw.round(6), -np.inf).argmax()))


def load_flow(
    feeder: Feeder,
    settings: FlowSettings | None = None,
    bands: VoltageSettings | None = None,
    *,
    solver: Solver | None = None,
) -> FlowResult:
    """Raises FeederError when the feeder as a whole has no solution. A `solver` has the same settings."""
    hour = peak_hour(feeder, settings)
    solver = solver or Solver(feeder, settings)
    solution = solver.solve([hour.position])
    if not solution.solved[0]:
        raise collapse_error(feeder, hour)
    meters, terminals = Meters(solver), solver.terminals
    readings = meters.read(solution)
    collapsed = meters.collapsed_nodes(solution)[:, 0]
    sound = np.where(collapsed, np.nan, 1.0)[:, None]
    voltage_v = terminals.by_node(solution.v_pu[:, 0] * terminals.base_v) * sound
    v_pu = terminals.by_node(np.abs(solution.v_pu[:, 0])) * sound
    service_pu = terminals.by_node(terminals.service_pu(solution.v_pu[:, 0])) * sound
    band = band_of(service_pu, limits_pu(feeder, bands or VoltageSettings())).max(axis=1)
    lost_kw, lost_generation_kw = (
        _by_circuit_kw(feeder, hour, collapsed, rows)
        for rows in (~feeder.demand.is_generator, feeder.demand.is_generator)
    )
    return FlowResult(
        hour=hour,
        voltage_v=voltage_v,
        current_a=terminals.by_node(solution.current_va[:, 0] / terminals.base_v) * sound,
        v_pu=v_pu,
        service_pu=service_pu,
        unbalance_pct=100 * np.abs(voltage_v @ phases.BALANCED) / np.abs(voltage_v @ phases.BALANCED.conj()),
        voltage_class=np.where(collapsed, "collapsed", CLASSES[band]),
        collapsed=collapsed,
        taps=solution.taps[:, 0],
        head_kw=float(solution.head_kva[0].real),
        head_kvar=float(solution.head_kva[0].imag),
        load_kw=float(solution.load_kw[0]),
        generation_kw=float(solution.generation_kw[0]),
        collapsed_load_kw=float(lost_kw.sum()),
        segment_loss_kw={name: float(kw[0]) for name, kw in readings.segment_loss_kw.items()},
        sweeps=solution.sweeps,
        findings=tuple(
            transformer_finding(
                LV_COLLAPSE, feeder, node, kw=lost_kw[node], generation_kw=lost_generation_kw[node]
            )
            for node in solver.circuits[solution.collapsed[:, 0]]
        ),
        **_element_tables(feeder, meters, solution, readings, collapsed, voltage_v),
    )


def collapse_error(feeder: Feeder, hour: Hour) -> FeederError:
    cause = Text(
        "Voltage collapse: feeder {name} has no solution in month {month}, day type {day}, at {hour} h."
    )
    remedy = Text(
        "Check the nominal voltage, the conductors, the lengths and the largest consumers' energies."
    )
    return FeederError(
        cause.format(name=feeder.name, month=hour.month, day=hour.day_type, hour=hour.hour), remedy
    )


def transformer_finding(rule: Rule, feeder: Feeder, secondary: int, **values: object) -> Finding:
    row = feeder.transformers[feeder.transformers["node"] == secondary].iloc[0]
    return rule.found(row.get("layer", "transformers"), row["cod_id"], row["bus_2"], **values)


def _by_circuit_kw(feeder: Feeder, hour: Hour, nodes: BoolArray, rows: BoolArray) -> FloatArray:
    node = nodes_of(feeder.demand.table)
    rows = rows & (node >= 0) & nodes[node]
    kw = feeder.demand.power_kva(hour).real[rows]
    return np.bincount(feeder.circuit[node[rows]], kw, minlength=feeder.node_count).astype(float)


def element_table(elements: pd.DataFrame, unsolved: BoolArray, **columns: FloatArray) -> pd.DataFrame:
    """Columns by element, blank for those that are out of service or on an unsolved node."""
    node = nodes_of(elements)
    blank = (node < 0) | unsolved[node]
    return pd.DataFrame({name: np.where(blank, np.nan, values) for name, values in columns.items()})


def _element_tables(
    feeder: Feeder,
    meters: Meters,
    solution: Solution,
    readings: Readings,
    collapsed: BoolArray,
    voltage_v: ComplexArray,
) -> dict[str, pd.DataFrame]:
    conductor_a = np.abs(readings.conductor_va[:, 0]) / meters.conductor_base_v
    line_a = highest(conductor_a, meters.line_conductors)
    regulator_a = highest(conductor_a, meters.regulator_terminals)
    units = feeder.branches.units
    taps = np.full((3, len(feeder.regulators)), np.nan)
    taps[units.phase, units.row] = solution.taps[:, 0]
    transformer_kva = readings.transformer_kva[:, 0].round(9)  # an unloaded one shows 0, not 1e-12
    winding_v = meters.transformer_v(solution)[:, :, 0]
    winding_pu = [
        np.abs(design.winding_currents_pu @ volts).max()
        for design, volts in zip(feeder.transformers["design"], winding_v, strict=True)
    ]
    banks = feeder.capacitors
    bank_node, on_phase = nodes_of(banks), phases.present(banks["phases"])
    with np.errstate(invalid="ignore", divide="ignore"):
        squared_pu = np.where(on_phase, np.abs(voltage_v / feeder.nominal_v)[bank_node] ** 2, 0.0)
        bank_kvar = banks["kvar"].to_numpy(dtype=float) * squared_pu.sum(axis=1) / on_phase.sum(axis=1)
    return {
        "lines": element_table(
            feeder.lines,
            collapsed,
            i_max_a=line_a,
            loading_pct=100 * line_a / meters.ampacity_a,
            loss_kw=readings.line_loss_kw[:, 0],
            p_kw=readings.line_kw[:, 0],
        ),
        "transformers": element_table(
            feeder.transformers,
            collapsed,
            s_kva=np.abs(transformer_kva),
            p_kw=transformer_kva.real,
            primary_a=np.abs(readings.transformer_primary_a[:, :, 0]).max(axis=1),
            loading_pct=100 * np.abs(transformer_kva) / meters.rating_kva,
            winding_loading_pct=100 * np.array(winding_pu),
            loss_kw=readings.transformer_loss_kw[:, 0],
            iron_loss_kw=readings.transformer_iron_kw[:, 0],
        ),
        "regulators": element_table(
            feeder.regulators,
            collapsed,
            i_max_a=regulator_a,
            loading_pct=highest_pct(conductor_a, meters.regulator_terminals, meters.regulator_rating_a),
            loss_kw=readings.regulator_loss_kw[:, 0],
            **dict(zip(("tap_a", "tap_b", "tap_c"), taps, strict=True)),
        ),
        "switches": element_table(
            feeder.switches, collapsed, i_max_a=highest(conductor_a, meters.switch_terminals)
        ),
        "capacitors": element_table(
            banks, collapsed, q_kvar=bank_kvar * bank_hours_on(banks)[:, solution.positions[0]]
        ),
    }
