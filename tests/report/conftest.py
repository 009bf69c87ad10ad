import pytest

from bdgdflow.common.samples import town_path


@pytest.fixture(scope="session")
def town(shared_runs):
    """Every study of the sample town, in Portuguese. With its open point moved, only a cheap bank pays."""
    cheap = {"capacitors.bank_price": 8000}
    return shared_runs.result("cheap banks", town_path(), studies="all", language="pt", settings=cheap)
