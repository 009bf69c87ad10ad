import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.real import EFLUL, MUX, SHARED, ULAU

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    os.environ["BDGDFLOW_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def shared():
    """The folder of real networks and published cases, which is not part of the repository."""
    if not (SHARED / "bdgd").is_dir():
        reason = "needs the real networks and published cases in ../shared (see docs/development.md)"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="session")
def mux_path(shared):
    return MUX


@pytest.fixture(scope="session")
def ulau_path(shared):
    return ULAU


@pytest.fixture(scope="session")
def eflul_path(shared):
    return EFLUL
