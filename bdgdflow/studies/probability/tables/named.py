"""A sequence network with the user's names, made from the tables once they are seen to agree."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse

from analysis.faults import FaultSettings, fault_levels
from analysis.probability.meshed import Breakers, State
from analysis.probability.radial import sequence_network
from analysis.probability.sequence import SequenceNetwork, coupled_groups
from bdgdflow.studies.probability.tables.files import UserTable, read_tables
from network.arrays import ComplexArray, FloatArray, IntArray
from network.common.errors import near_name
from network.common.text import Text
from network.feeder import Feeder


@dataclass(frozen=True)
class NamedNetwork:
    network: SequenceNetwork
    buses: list[str]
    lines: list[str]
    breakers: Breakers
    states: list[State]


def read_network(path: Path, prefault_pu: float) -> NamedNetwork:
    tables = read_tables(path)
    buses, lines, sources = tables["buses"], tables["lines"], tables["sources"]
    kv, length_km = buses.numbers("kv"), lines.numbers("length_km")
    ends = np.column_stack([lines.look_up(end, buses, "bus") for end in ("from_bus", "to_bus")])
    _check_ends(lines, ends, kv)
    source_bus = sources.look_up("bus", buses, "bus")
    emf_pu = np.nan_to_num(sources.numbers("voltage_pu"), nan=prefault_pu)
    angle = np.radians(np.nan_to_num(sources.numbers("angle_deg")))
    z0_ohm = _impedance(lines, "0_ohm_km") * length_km
    network = SequenceNetwork(
        bus_count=len(kv),
        ends=ends,
        length_km=length_km,
        z1_ohm=_impedance(lines, "1_ohm_km") * length_km,
        z0_ohm=z0_ohm,
        mutual_ohm=_mutual_ohm(tables["couplings"], lines, ends, z0_ohm),
        source_bus=source_bus,
        source_z1_ohm=_impedance(sources, "1_ohm"),
        source_z0_ohm=_impedance(sources, "0_ohm"),
        source_emf_v=emf_pu * np.exp(1j * angle) * kv[source_bus] * 1000 / np.sqrt(3),
        phase_count=np.full(len(ends), 3),
    )
    _, reached = network.in_service(np.ones(len(ends), bool), np.ones(len(source_bus), bool))
    lines.refuse(
        ~np.isin(np.arange(len(ends)), reached),
        Text('no source reaches the line "{line}".'),
        Text("Check its buses, or add the missing source."),
    )
    breakers = Breakers(
        1000 * lines.numbers("interrupting_ka"),
        lines.numbers("pickup_phase_a"),
        lines.numbers("pickup_earth_a"),
    )
    states = _states(tables["states"], lines.rows["line"].tolist(), sources.rows["source"].tolist(), network)
    return NamedNetwork(network, buses.rows["bus"].tolist(), lines.rows["line"].tolist(), breakers, states)


def network_of_feeder(feeder: Feeder, prefault_pu: float) -> NamedNetwork:
    network, rows, nodes = sequence_network(
        feeder, fault_levels(feeder, FaultSettings(prefault_pu=prefault_pu))
    )
    buses, lines = feeder.buses["name"].iloc[nodes], feeder.lines["cod_id"].iloc[rows]
    return NamedNetwork(
        network, buses.tolist(), lines.tolist(), Breakers(*np.full((3, len(rows)), np.nan)), []
    )


def _check_ends(lines: UserTable, ends: IntArray, kv: FloatArray) -> None:
    lines.refuse(
        ends[:, 0] == ends[:, 1],
        Text('the line "{line}" starts and ends at one bus.'),
        Text("Correct one of its buses (from_bus, to_bus)."),
    )
    lines.refuse(
        kv[ends[:, 0]] != kv[ends[:, 1]],
        Text('the line "{line}" joins buses of different voltage.'),
        Text("Correct kv. A transformer goes in, with all that is behind it, as a source."),
    )


def _impedance(table: UserTable, ending: str) -> ComplexArray:
    ohm = table.numbers(f"r{ending}") + 1j * table.numbers(f"x{ending}")
    table.refuse(
        np.abs(ohm) < 1e-6,
        Text("r{ending} and x{ending} are both zero."),
        Text("Give the impedance. For an unearthed source, use x0_ohm = 1000000."),
        ending=ending,
    )
    return ohm


def _mutual_ohm(
    couplings: UserTable, lines: UserTable, ends: IntArray, z0_ohm: ComplexArray
) -> sparse.csr_matrix:
    one, other = (couplings.look_up(column, lines, "line") for column in ("line", "other_line"))
    _, first = np.unique(np.minimum(one, other) * len(ends) + np.maximum(one, other), return_index=True)
    couplings.refuse(
        (one == other) | ~np.isin(np.arange(len(one)), first),
        Text('the pair "{line}" and "{other_line}" is repeated, or is one line.'),
        Text("Give each pair of different lines once."),
    )
    shorter_km = np.minimum(*(lines.numbers("length_km")[rows] for rows in (one, other)))
    couplings.refuse(
        couplings.numbers("length_km") > shorter_km,
        Text("the coupled stretch is longer than one of the lines."),
        Text("Correct the length (length_km), or leave it blank."),
    )
    # Lines that run side by side from a common bus are opposed if one starts there and the other ends there.
    opposed = (ends[one] == ends[other, ::-1]).any(axis=1)
    ohm = (couplings.numbers("r0m_ohm_km") + 1j * couplings.numbers("x0m_ohm_km")) * np.where(opposed, -1, 1)
    upper = sparse.csr_matrix(
        (ohm * np.fmin(couplings.numbers("length_km"), shorter_km), (one, other)), shape=(len(ends),) * 2
    )
    mutual_ohm = upper + upper.T
    for rows, blocks in coupled_groups(mutual_ohm + sparse.diags(z0_ohm)):
        least_r, least_x = (
            np.linalg.eigvalsh(part)[:, 0] / np.abs(blocks).max(axis=(1, 2))
            for part in (blocks.real, blocks.imag)
        )
        couplings.refuse(
            np.isin(one, rows[(least_r < -1e-9) | (least_x < 1e-6)]),
            Text('the mutual impedance of "{line}" and "{other_line}" is too large for the lines\' own.'),
            Text("It is per km, and less than r0_ohm_km and x0_ohm_km."),
        )
    return mutual_ohm


def _states(table: UserTable, lines: list[str], sources: list[str], network: SequenceNetwork) -> list[State]:
    states = []
    for row, (hours, listed) in enumerate(
        zip(table.numbers("hours"), table.rows["out_of_service"].fillna(""), strict=True)
    ):
        this_row = np.arange(len(table.rows)) == row
        names = [listed] if listed in (*lines, *sources) else re.split(r"[,;|\n]", listed)
        out = [name.strip() for name in names if name.strip()]
        for name in out:
            table.refuse(
                this_row & ((name in lines) == (name in sources)),
                Text('"{name}" is not the name of exactly one line or source.'),
                Text("{near}Separate the names with semicolons."),
                name=name,
                near=near_name(name, {*lines, *sources} - {name}),
            )
        state = State(hours, ~np.isin(lines, out), ~np.isin(sources, out))
        table.refuse(
            this_row & (len(network.in_service(state.lines, state.sources)[1]) == 0),
            Text('no line is energized in the state "{state}".'),
            Text("Leave a source in service, or delete the state."),
        )
        states.append(state)
    table.refuse(
        np.full(len(states), table.numbers("hours").sum() == 0),
        Text("every state lasts zero hours."),
        Text("Give the hours of each."),
    )
    return states
