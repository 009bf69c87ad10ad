import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from network.demand import summed_by_hour


@given(st.integers(0, 2**32), st.integers(0, 30))
def test_the_sparse_sums_are_those_of_each_rows_own_year(seed, rows):
    rng = np.random.default_rng(seed)
    monthly, curves = rng.normal(size=(rows, 24)).view(complex), rng.random((5, 12, 3, 24))
    curve, group = rng.integers(5, size=rows), rng.integers(4, size=rows)
    by_row = (monthly[:, :, None, None] * curves[curve]).reshape(rows, 864)
    expected = [by_row[group == each].sum(axis=0) for each in range(6)]
    np.testing.assert_allclose(summed_by_hour(monthly, curve, curves, group, 6), expected, atol=1e-12)
