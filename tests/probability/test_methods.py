"""The four methods against closed forms, Monte Carlo and one another."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from analysis.probability.distributions import Faults
from analysis.probability.meshed import Breakers, MeshedStudy, State
from analysis.probability.settings import FAULT_TYPES, METHODS, ProbabilitySettings
from network.common.errors import InputError
from tests.support.meshed import PHASE_V, example_network, network_of, rebuilt_currents

BOLTED = ProbabilitySettings(resistances_ohm=(0.0,), step_km=1.0)
MONTE_CARLO_FAULTS = 200_000


def cdf(faults, fault_type, currents_a):
    group = np.where(faults.cases.fault_type == fault_type, 0, -1)
    return np.array([faults.chance_below(np.full(len(group), limit), group, 1)[0] for limit in currents_a])


def overall(network, settings, states=()):
    return MeshedStudy(network, settings, states).faults().overall("network")


def rows(table, fault_type, scope="network", quantity="current_a"):
    return table[(table.scope == scope) & (table.fault_type == fault_type) & (table.quantity == quantity)]


@pytest.mark.parametrize("fault_type", [0, 1, 2])
def test_one_radial_line_has_the_closed_form(fault_type):
    source, line = np.array([0.2 + 2j, 0.1 + 1j]), 12 * np.array([0.6 + 0.45j, 0.8 + 1.9j])
    network = network_of([(0, 1)], [12], line[0] / 12, line[1] / 12, [(0, *source, 8000)])
    mix = [(1, 0), (2 / np.sqrt(3), 0), (2 / 3, 1 / 3)][fault_type]
    near, along = source @ mix, line @ mix
    currents = np.linspace(8000 / abs(near + along), 8000 / abs(near), 41)
    # |near + λ along| = V / I, solved for λ.
    offset = near / along
    position = np.sqrt((8000 / currents / abs(along)) ** 2 - offset.imag**2) - offset.real
    assert cdf(MeshedStudy(network, BOLTED).faults(), fault_type, currents) == pytest.approx(
        1 - position, abs=1e-12
    )

    found = rows(overall(network, BOLTED).statistics, FAULT_TYPES[fault_type]).iloc[0]
    limits = (offset.real + np.array([0, 1])) / abs(offset.imag)
    mean = 8000 / abs(along) * np.diff(np.arcsinh(limits))[0]
    mean_square = (8000 / abs(along)) ** 2 / abs(offset.imag) * np.diff(np.arctan(limits))[0]
    assert found["mean"] == pytest.approx(mean, rel=1e-8)
    assert found["deviation"] == pytest.approx(np.sqrt(mean_square - mean**2), rel=1e-7)
    assert found["median"] == pytest.approx(8000 / abs(near + along / 2), rel=1e-8)
    assert found["third_quartile"] == pytest.approx(8000 / abs(near + along / 4), rel=1e-8)


def sampled_currents(network, lines, fault_type, count, random, ohms=(0.0,)):
    """Rebuilt currents of random faults on these lines: in the fault, at from ends, at to ends."""
    km = network.length_km[lines]
    parts = [
        rebuilt_currents(network, line, fault_type, random.uniform(size=n), random.choice(ohms, n))
        for _ in range(count // 1000)
        for line, n in zip(lines, random.multinomial(1000, km / km.sum()), strict=True)
    ]
    return [np.abs(np.concatenate(column)) for column in zip(*parts, strict=True)]


def distance_to_sample(faults, fault_type, sample):
    levels = np.linspace(0.0025, 0.9975, 200)
    return np.abs(cdf(faults, fault_type, np.quantile(sample, levels)) - levels).max()


def monte_carlo_distances(fault_type):
    """For NL1, one of the coupled pair: faults on other lines, then either side of a fault on it."""
    network, random = example_network(), np.random.default_rng(2001)
    study = MeshedStudy(network, BOLTED)
    others = sampled_currents(network, np.arange(1, 7), fault_type, MONTE_CARLO_FAULTS, random)
    own = sampled_currents(network, [0], fault_type, MONTE_CARLO_FAULTS, random)
    pairs = [(study.elsewhere(0), others[1]), (study.beside(0, 0), own[1]), (study.beside(0, 1), own[2])]
    return [distance_to_sample(Faults(cases, BOLTED), fault_type, sample[:, 0]) for cases, sample in pairs]


@pytest.mark.parametrize("fault_type", [0, 2])
def test_the_three_currents_agree_with_monte_carlo(fault_type):
    assert max(monte_carlo_distances(fault_type)) < 0.005


def test_states_types_and_resistances_are_weighted_as_monte_carlo_draws_them():
    network, random = example_network(), np.random.default_rng(7)
    settings = ProbabilitySettings(
        three_phase_share=1, phase_phase_share=1, phase_earth_share=2, resistances_ohm=(0, 30)
    )
    kept = [0, 2, 3, 4, 5, 6]
    weak = network_of(
        network.ends[kept],
        network.length_km[kept],
        (network.z1_ohm / network.length_km)[kept],
        (network.z0_ohm / network.length_km)[kept],
        [(1, 0.7 + 7.5j, 1.6 + 11j, 1.1 * PHASE_V)],
    )
    sample = np.concatenate(
        [
            sampled_currents(state, np.arange(len(state.ends)), kind, 5000 * hours * share, random, (0, 30))[
                0
            ]
            for state, hours in [(network, 3), (weak, 1)]
            for kind, share in enumerate([1, 1, 2])
        ]
    )
    states = [
        State(3, np.ones(7, bool), np.ones(2, bool)),
        State(1, np.arange(7) != 1, np.array([False, True])),
    ]
    result = overall(network, settings, states)
    bins, found = rows(result.histograms, "all"), rows(result.statistics, "all").iloc[0]
    assert bins.exceedance.to_numpy() == pytest.approx(
        [(sample > edge).mean() for edge in bins.bin_high], abs=0.005
    )
    assert (found["mean"], found.deviation) == pytest.approx((sample.mean(), sample.std()), rel=0.01)
    below = [(sample <= found[quartile]).mean() for quartile in ("median", "third_quartile")]
    assert below == pytest.approx([0.5, 0.75], abs=0.005)


def distance_between(network, settings, other, fault_type):
    currents = np.geomspace(300, 30_000, 60)
    first, second = (cdf(MeshedStudy(network, s).faults(), fault_type, currents) for s in (settings, other))
    return np.abs(first - second).max()


def test_bus_insertion_tends_to_the_analytic_distribution():
    fine = replace(BOLTED, method="bus_insertion", step_km=0.05)
    assert distance_between(example_network(), fine, BOLTED, 2) < 0.001


def identical_reactive_lines(ends, sources):
    return network_of(
        ends, [30] * len(ends), 0.4j, 1.3j, [(bus, x * 1j, x * 2j, PHASE_V) for bus, x in sources]
    )


@pytest.mark.parametrize("method", ["indirect_a", "indirect_b"])
@pytest.mark.parametrize("fault_type", [0, 1, 2])
def test_the_indirect_method_is_exact_on_a_tree_of_identical_reactive_lines(method, fault_type):
    network = identical_reactive_lines([(0, 1), (1, 2), (3, 1), (0, 4), (3, 5)], [(0, 4)])
    settings = replace(BOLTED, resistances_ohm=(0, 15))
    assert distance_between(network, replace(settings, method=method), settings, fault_type) < 1e-9


def test_variant_a_is_exact_on_a_mesh_of_identical_reactive_lines():
    network = identical_reactive_lines([(0, 1), (1, 2), (2, 3), (3, 0), (1, 3)], [(0, 4), (2, 9)])
    currents = np.geomspace(1000, 25_000, 100)
    bus_ohm = np.array(
        [
            PHASE_V / abs(rebuilt_currents(network, line, 0, 0.5, open_end=end)[0][0]) - 6
            for line in range(5)
            for end in (0, 1)
        ]
    )
    expected = 1 - np.clip((PHASE_V / currents[:, None] - bus_ohm) / 12, 0, 1).mean(axis=1)
    found = cdf(MeshedStudy(network, replace(BOLTED, method="indirect_a")).faults(), 0, currents)
    assert found == pytest.approx(expected, abs=1e-9)


def test_the_gamma_fit_and_its_verdict_agree_with_scipy():
    network = example_network()
    sample = np.concatenate(
        [
            np.abs(rebuilt_currents(network, line, 0, (np.arange(km) + 0.5) / km)[0])
            for line, km in enumerate(network.length_km.astype(int))
        ]
    )
    found = rows(overall(network, replace(BOLTED, method="bus_insertion")).statistics, "three_phase").iloc[0]
    gamma = stats.gamma(found.gamma_shape, scale=found.gamma_scale)
    test = stats.kstest(sample, gamma.cdf)
    assert found.points == len(sample) == 287
    assert (gamma.mean(), gamma.std()) == pytest.approx((sample.mean(), sample.std()))
    assert found["median"] == pytest.approx(np.median(sample), rel=1e-4)
    assert found.ks_distance == pytest.approx(test.statistic, abs=0.01)
    assert (found.gamma_fits_95, found.gamma_fits_99) == (test.pvalue > 0.05, test.pvalue > 0.01)


def test_the_verdict_turns_with_the_number_of_points():
    verdicts = [
        rows(overall(example_network(), replace(BOLTED, step_km=step)).statistics, "three_phase")
        .iloc[0]
        .gamma_fits_95
        for step in (10.0, 0.1)
    ]
    assert verdicts == [True, False]


def test_the_time_constant_is_x_over_omega_r():
    network = network_of([(0, 1)], [10], 0.1 + 0.5j, 0.3 + 1.5j, [(0, 1 + 5j, 1 + 5j, 8000)])
    found = rows(overall(network, BOLTED).statistics, "three_phase", quantity="time_constant_ms").iloc[0]
    assert found["median"] == pytest.approx(5 / 377 * 1000, rel=1e-4)
    assert found.gamma_fits_95 is None


def test_a_network_without_resistance_has_no_time_constant():
    result = overall(identical_reactive_lines([(0, 1)], [(0, 4)]), BOLTED)
    assert set(result.statistics.quantity) == {"current_a"}


def test_lines_take_the_breaker_class_of_their_bus():
    # Only Norte is above 20 kA, and NL1, NL2 and NO leave it.
    classes = rows(overall(example_network(), BOLTED).statistics, "three_phase", scope="class")
    assert dict(zip(classes.cod_id, classes.length_km, strict=True)) == {"<= 20 kA": 138, "20-31.5 kA": 149}


def test_an_earth_element_is_judged_by_the_residual_current():
    # With no zero-sequence path at the far source, that end has phase current but no residual.
    network = network_of([(0, 1)], [10], 0.4j, 1.2j, [(0, 4j, 4j, 8000), (1, 4j, 1e6j, 8000)])
    study = MeshedStudy(network, replace(BOLTED, three_phase_share=0, phase_phase_share=0))
    breakers = Breakers(np.array([np.nan]), np.array([10.0]), np.array([10.0]))
    _, chances = study.line_ends(["near", "far"], breakers)
    assert chances.chance_no_trip_pct.tolist() == [0, 100]
    assert chances.chance_over_rating_pct.isna().all()


@given(st.sampled_from(METHODS), st.floats(0, 200), st.integers(5, 90))
def test_every_distribution_is_one(method, ohm, bins):
    settings = replace(BOLTED, method=method, resistances_ohm=(0.0, ohm), bins=bins, step_km=3.0)
    result = overall(example_network(), settings)
    total = result.histograms.groupby(
        ["scope", "cod_id", "fault_type", "quantity"], dropna=False
    ).probability.sum()
    assert total.to_numpy() == pytest.approx(1)
    ordered = result.statistics[["minimum", "median", "third_quartile", "maximum"]].to_numpy()
    assert (np.diff(ordered) >= 0).all()


@pytest.mark.parametrize(
    "values",
    [
        {"three_phase_share": 0, "phase_phase_share": 0, "phase_earth_share": 0},
        {"resistances_ohm": ()},
        {"resistance_shares": (1, 2)},
    ],
)
def test_weights_that_make_no_distribution_are_refused(values):
    with pytest.raises(InputError, match=r"probability\."):
        ProbabilitySettings(**values)
