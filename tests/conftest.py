import gc
import os
import subprocess

import pytest
from hypothesis import HealthCheck, settings

from bdgdflow.batch import pool
from bdgdflow.common.samples import town_path
from tests.support import forked
from tests.support.real import EFLUL, MUX, SHARED, ULAU
from tests.support.shared_runs import SharedRuns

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


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """The longest files go first, so that no process is left with one of them when the others have ended."""
    items.sort(key=lambda item: not item.nodeid.startswith(("tests/works/test_replay", "tests/batch/")))


def pytest_collection_finish():
    """As in the command line: the libraries' objects need not be searched for garbage again and again."""
    gc.freeze()
    gc.set_threshold(200_000)


@pytest.fixture(scope="session", autouse=True)
def forked_workers():
    with pytest.MonkeyPatch.context() as patch:
        if forked.IS_POSSIBLE:
            patch.setattr(pool, "subprocess", forked.ForkingSubprocess())
        yield


@pytest.fixture
def usual_workers(monkeypatch):
    """For a test of how workers start and end: each is a new Python, as in the product."""
    monkeypatch.setattr(pool, "subprocess", subprocess)


@pytest.fixture(scope="session")
def shared_runs(tmp_path_factory):
    return SharedRuns(tmp_path_factory)


@pytest.fixture(scope="session")
def town_result(shared_runs):
    """Every study of the sample town, in Portuguese."""
    return shared_runs.result("town", town_path(), studies="all", language="pt")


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
