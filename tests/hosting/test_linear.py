from itertools import pairwise

import numpy as np

from analysis.flow import Solver
from analysis.hosting.linear import LinearFeeder
from analysis.hosting.states import States
from tests.support.feeders import OVERHEAD, head


def test_a_climb_of_any_length_is_the_product_of_its_steps():
    builder, names = head(), ["s", *map(str, range(40))]
    for near, far in pairwise(names):
        builder.line(near, far, OVERHEAD, 0.5).load(far, 80).load(far, 20, phases="A")
    model = LinearFeeder(States(Solver(builder.build()), np.array([0])), 0)
    steps = model.injection_at(np.arange(40), np.arange(1, 41))
    above, node = np.triu_indices(41, 2)
    expected = [np.linalg.multi_dot(steps[one:other]) for one, other in zip(above, node, strict=True)]
    assert np.abs(expected[38] - np.eye(6)).max() > 0.01
    np.testing.assert_allclose(model.injection_at(above, node), expected, atol=1e-5)
