"""Bus insertion and line opening against a network rebuilt for each fault, and against OpenDSS."""

from itertools import product

import numpy as np
import opendssdirect
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from analysis.probability import cases as fault
from analysis.probability.settings import ProbabilitySettings
from analysis.probability.zbus import ZBus
from tests.support.meshed import PHASE_V, current_a, example_network, network_of, rebuilt_currents

SETTINGS = ProbabilitySettings()
POSITIONS = np.array([0.02, 0.37, 0.5, 0.96])
EQUAL, UNEQUAL = (1.1, 1.1), (1.05, 0.98 * np.exp(-0.2j))


def errors_against_rebuilding(network):
    """Every current of every fault, as a part of that fault's own current."""
    lines = range(len(network.ends))
    inserted = fault.inserted(network, SETTINGS)
    beside = [fault.beside(network, SETTINGS, end) for end in (0, 1)]
    opened = [fault.opened(network, SETTINGS, end) for end in (0, 1)]
    elsewhere = [fault.elsewhere(network, SETTINGS, watched) for watched in lines]
    for line, (kind, ohm) in product(lines, [(0, 0), (1, 0), (2, 0), (2, 25)]):
        total, *into = rebuilt_currents(network, line, kind, POSITIONS, ohm)
        pairs = [(inserted, total), *((beside[end], into[end][:, line]) for end in (0, 1))]
        pairs += [(elsewhere[other], into[0][:, other]) for other in lines if other != line]
        for cases, expected in pairs:
            yield np.abs((current_a(cases, line, kind, POSITIONS, ohm) - expected) / total).max()
        for end in np.flatnonzero(network.feeds[line]):
            expected, *_ = rebuilt_currents(network, line, kind, POSITIONS, ohm, open_end=1 - end)
            found = current_a(opened[end], line, kind, 1 - POSITIONS if end else POSITIONS, ohm)
            yield np.abs(found / expected - 1).max()


@pytest.mark.parametrize("emf_pu", [EQUAL, UNEQUAL])
def test_insertion_and_opening_equal_rebuilding_the_network(emf_pu):
    assert max(errors_against_rebuilding(example_network(emf_pu))) < 1e-9


@given(st.integers(0, 10**6))
def test_any_meshed_network_equals_its_rebuilding(seed):
    random = np.random.default_rng(seed)
    buses = random.integers(2, 6)
    ends = [random.permutation([bus, random.integers(bus)]) for bus in range(1, buses)]
    ends += [random.choice(buses, 2, replace=False) for _ in range(random.integers(3))]
    km = random.uniform(1, 80, len(ends))
    coupled = random.choice([-1, 0, 1], len(ends)) * np.sqrt(km)
    mutual = np.outer(coupled, coupled) * (0.1 + 0.7j)
    np.fill_diagonal(mutual, 0)
    sources = [
        (
            random.integers(buses),
            0.3 + 5j * random.uniform(0.2, 3),
            1 + 8j,
            PHASE_V * random.uniform(0.9, 1.1),
        )
        for _ in range(random.integers(1, 4))
    ]
    network = network_of(ends, km, 0.1 + 0.45j, 0.35 + 1.5j, sources, mutual)
    assert max(errors_against_rebuilding(network)) < 1e-9


def test_only_the_source_end_feeds_a_spur():
    assert example_network().feeds.tolist() == [[True, True]] * 6 + [[True, False]]


def test_chosen_entries_equal_the_dense_inverse_on_a_grid():
    side = 12
    path = sparse.diags([1, -1], [0, 1], shape=(side - 1, side), dtype=float)
    incidence = sparse.vstack(
        [sparse.kron(path, sparse.identity(side)), sparse.kron(sparse.identity(side), path)]
    )
    random = np.random.default_rng(3)
    siemens = 1 / (random.uniform(0, 1, incidence.shape[0]) + 1j * random.uniform(0.1, 9, incidence.shape[0]))
    admittance = incidence.T @ sparse.diags(siemens) @ incidence + sparse.diags(np.eye(side**2)[5] / 2j)
    corners = sparse.csr_matrix(([1, 1], ([0, side**2 - 1], [side**2 - 1, 0])))
    z_bus = ZBus(admittance.tocsr(), corners)
    rows, columns = (abs(admittance) + corners).nonzero()
    assert z_bus.at(rows, columns) == pytest.approx(
        np.linalg.inv(admittance.toarray())[rows, columns], rel=1e-10
    )


def opendss_currents(network, line, kind, position, ohm, open_end):
    """The fault's current, then that at the from and to end of each line, in the phase domain."""

    def phase_matrix(rows, part):
        zero = (np.diag(network.z0_ohm) + network.mutual_ohm.toarray())[np.ix_(rows, rows)]
        positive = np.diag(network.z1_ohm[rows])
        matrix = part * (np.kron(positive, np.eye(3)) + np.kron(zero - positive, np.ones((3, 3)) / 3))
        return [
            " | ".join(" ".join(map(str, row[: n + 1])) for n, row in enumerate(values))
            for values in (matrix.real, matrix.imag, 0 * matrix.real)
        ]

    # One OpenDSS bus holds every node, so that six conductors can run as one line between any of them.
    def nodes(buses):
        return "all." + ".".join(str(3 * bus + phase) for bus in buses for phase in (1, 2, 3))

    dss, count = opendssdirect.NewContext(), network.bus_count
    script = ["set defaultbasefrequency=60", "new circuit.judge"]
    sources = zip(
        network.source_bus, network.source_z1_ohm, network.source_z0_ohm, network.source_emf_v, strict=True
    )
    for n, (bus, z1, z0, emf) in enumerate(sources):
        script.append(
            f"new vsource.s{n} bus1={nodes([bus])} basekv=138 pu={abs(emf) / PHASE_V} "
            f"angle={np.angle(emf, deg=True)} r1={z1.real} x1={z1.imag} r0={z0.real} x0={z0.imag}"
        )
    ends = network.ends.copy()
    if open_end is not None:
        ends[line, open_end] = count + len(ends)
    groups = [[0, 1], *([row] for row in range(2, len(ends)))]
    for rows, end in product(groups, (0, 1)):
        r, x, c = phase_matrix(rows, 1 - position if end else position)
        script.append(
            f"new line.l{rows[0]}_{end} phases={3 * len(rows)} bus1={nodes(ends[rows, end])} "
            f"bus2={nodes([count + row for row in rows])} length=1 rmatrix=[{r}] xmatrix=[{x}] cmatrix=[{c}]"
        )
    a = 3 * (count + line) + 1
    where = [f"phases=3 bus1={nodes([count + line])}", f"bus1=all.{a + 1} bus2=all.{a + 2}", f"bus1=all.{a}"][
        kind
    ]
    for command in [*script, f"new fault.f {where} r={max(ohm, 1e-6)}", "solve mode=direct"]:
        dss.Text.Command(command)

    def amperes(element):
        dss.Circuit.SetActiveElement(element)
        return np.array(dss.CktElement.CurrentsMagAng()[::2])

    phase = int(kind == 1)
    into = [
        [amperes(f"line.l{rows[0]}_{end}")[3 * n + phase] for rows in groups for n in range(len(rows))]
        for end in (0, 1)
    ]
    return amperes("fault.f")[0], *into


def errors_against_opendss(network):
    for line, (kind, ohm, position) in product(
        [0, 1, 2, 6], [(0, 0, 0.3), (1, 0, 0.55), (2, 0, 0.8), (2, 25, 0.1)]
    ):
        total, *into = opendss_currents(network, line, kind, position, ohm, None)
        other = 0 if line == 1 else 1
        pairs = [(fault.inserted(network, SETTINGS), position, total)]
        pairs.append((fault.elsewhere(network, SETTINGS, other), position, into[0][other]))
        for end in np.flatnonzero(network.feeds[line]):
            pairs.append((fault.beside(network, SETTINGS, end), position, into[end][line]))
            alone = opendss_currents(network, line, kind, position, ohm, 1 - end)[0]
            pairs.append((fault.opened(network, SETTINGS, end), 1 - position if end else position, alone))
        for cases, at, expected in pairs:
            yield abs(abs(current_a(cases, line, kind, at, ohm)[0]) / expected - 1)


@pytest.mark.parametrize("emf_pu", [EQUAL, UNEQUAL])
def test_insertion_and_opening_agree_with_opendss(emf_pu):
    assert max(errors_against_opendss(example_network(emf_pu))) < 1e-3
