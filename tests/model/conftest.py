import pytest

from tests.support.bdgd import Bdgd
from tests.support.real import filed_tables


@pytest.fixture
def bdgd():
    return Bdgd()


@pytest.fixture(scope="session")
def real_tables(mux_path, ulau_path):
    return filed_tables(mux_path) | filed_tables(ulau_path)
