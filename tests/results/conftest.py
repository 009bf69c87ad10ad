import pandas as pd
import pytest

from bdgdflow.base.run_spec import RunSpec
from bdgdflow.running.pipeline import study_feeder
from bdgdflow.studies import STUDIES, load_settings
from tests.support.bdgd import Bdgd


@pytest.fixture
def bdgd():
    return Bdgd()


@pytest.fixture(scope="session")
def studied():
    """A feeder's layers as DataFrames, with no file written."""

    def study(tables, studies=("flow",), **groups):
        tables = tables.tables() if isinstance(tables, Bdgd) else tables
        result = study_feeder(tables, RunSpec(STUDIES, load_settings(groups), studies, "en"))
        assert result.status != "failed", result.layers["feeders"]["message"][0].en
        return {
            name: pd.DataFrame({key: list(values) for key, values in columns.items()})
            for name, columns in result.layers.items()
        }

    return study
