import pytest

from bdgd_ingest.sources import open_source
from tests.support.bdgd import Bdgd


@pytest.fixture
def bdgd():
    return Bdgd()


@pytest.fixture(scope="session")
def real_tables(mux_path, ulau_path):
    tables = {}
    for path in (mux_path, ulau_path):
        with open_source(path) as source:
            tables |= {each.feeder_id: each for each in source.read()}
    return tables
