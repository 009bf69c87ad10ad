import pytest

import bdgdflow
from bdgdflow.common.samples import town_path


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """Every study of the sample town, in Portuguese. With its open point moved, only a cheap bank pays."""
    output = tmp_path_factory.mktemp("town") / "town.gpkg"
    return bdgdflow.run(
        town_path(), output, studies="all", language="pt", settings={"capacitors.bank_price": 8000}
    )
