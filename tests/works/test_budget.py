"""The choice under a budget, against trying every set of works."""

from itertools import product

from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.works.budget import FOUNDATION, REQUIRED, Item, spending_order


@st.composite
def some_items(draw):
    count = draw(st.integers(1, 7))
    amounts, others = st.integers(1, 100), st.lists(st.integers(0, count - 1), max_size=2, unique=True)
    return [
        Item(draw(amounts), draw(amounts), requires=tuple(each for each in draw(others) if each != at))
        for at in range(count)
    ]


def is_possible(items, chosen, budget):
    is_whole = all(set(items[at].requires) <= set(chosen) for at in chosen)
    return is_whole and sum(items[at].cost for at in chosen) <= budget


@settings(max_examples=60, derandomize=True, deadline=None)
@given(some_items(), st.integers(0, 300))
def test_the_budget_buys_the_most_that_it_can_with_every_prerequisite(items, budget):
    order, count = spending_order(items, budget)
    assert sorted(order) == list(range(len(items))) and is_possible(items, order[:count], budget)
    sets = ([at for at, on in enumerate(each) if on] for each in product((0, 1), repeat=len(items)))
    best = max(sum(items[at].worth for at in each) for each in sets if is_possible(items, each, budget))
    assert sum(items[at].worth for at in order[:count]) == best


def test_what_a_limit_requires_comes_before_what_pays_and_after_its_prerequisite():
    items = [Item(10, 500, REQUIRED + 1), Item(10, 5, requires=(2,)), Item(5, 0, REQUIRED + 1)]
    assert spending_order(items, None) == ([2, 1, 0], 3)
    assert spending_order(items, 20) == ([2, 1, 0], 2)
    assert spending_order(items, 12) == ([0, 2, 1], 1)


def test_nothing_is_built_without_the_foundation():
    assert spending_order([Item(1, 9), Item(4, 1, FOUNDATION)], 3) == ([1, 0], 0)
