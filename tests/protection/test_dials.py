from itertools import product

import numpy as np
import pytest
from hypothesis import given

from analysis.protection.dials import DialRange, Floor, Grading, least_dials
from analysis.protection.relay_curves import STANDARD_CURVES, Unit
from tests.support.feeders import seeds

CURVES = list(STANDARD_CURVES.values())
FLAT = np.ones(2)


@given(seeds)
def test_the_programme_finds_what_trying_every_dial_finds(seed):
    rng = np.random.default_rng(seed)
    units = [Unit(400 - 80 * depth, CURVES[rng.integers(len(CURVES))], 1) for depth in range(4)]
    ranges = [DialRange(0.05, rng.choice([0.6, 1.0]), rng.choice([0.1, 0.15])) for _ in units]
    gradings = []
    for far in range(1, 4):
        near, current_a = int(rng.integers(far)), np.geomspace(500, rng.uniform(600, 6000), 9)
        gradings.append(Grading(far, near, units[far].time_s(current_a), units[near].time_s(current_a)))
    floors, weights = [Floor(int(rng.integers(4)), rng.uniform(0, 0.7))], rng.uniform(0.1, 3, 4)
    solved = least_dials(ranges, weights, gradings, floors, 0.2)

    every = np.array(list(product(*(np.arange(r.lowest, r.highest + 1e-9, r.step) for r in ranges))))
    holds = [
        (
            every[:, [g.protected]] * g.protected_s - every[:, [g.protecting]] * g.protecting_s >= 0.2 - 1e-9
        ).all(1)
        for g in gradings
    ] + [every[:, floors[0].relay] >= floors[0].dial]
    dropped = {*solved.blocked_gradings, *(3 + position for position in solved.blocked_floors)}
    kept = np.all(
        [np.ones(len(every), bool), *(ok for n, ok in enumerate(holds) if n not in dropped)], axis=0
    )
    assert solved.dials == pytest.approx(every[kept][(every[kept] @ weights).argmin()])
    for position in dropped:
        assert not (kept & holds[position]).any()


def test_a_chain_too_long_names_the_pair_that_blocks_it_and_the_rest_is_set():
    chain = [Grading(far, far - 1, FLAT, FLAT) for far in range(1, 6)]
    solved = least_dials([DialRange(0.1, 0.6, 0.01)] * 6, [1] * 6, chain, [], 0.2)
    assert solved.blocked_gradings == {2: pytest.approx(0.7)}
    assert solved.dials == pytest.approx([0.5, 0.3, 0.1, 0.5, 0.3, 0.1])


def test_a_margin_between_relays_comes_before_a_fuse():
    floors = [Floor(1, 0.9), Floor(1, 0.345)]
    solved = least_dials([DialRange(0.1, 1, 0.01)] * 2, [1, 1], [Grading(1, 0, FLAT, FLAT)], floors, 0.2)
    assert (solved.dials, solved.slowest, solved.blocked_floors) == ([0.55, 0.35], [1, 0.8], {0: 0.9})


def test_pairs_that_are_out_by_orders_of_magnitude_are_blocked_too():
    chain = [Grading(far, far - 1, 1e14 * FLAT, FLAT) for far in (1, 2)]
    solved = least_dials([DialRange(0.1, 1, 0.01)] * 3, [1] * 3, chain, [], 0.2)
    assert (solved.dials, list(solved.blocked_gradings)) == ([0.1] * 3, [0, 1])
