import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real networks and published cases, which is not part of the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "bdgd").is_dir():
        reason = "needs the real networks and published cases in ../shared (see docs/development.md)"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def mux_path(shared):
    return shared / "bdgd" / "Mux_Energia_401_2024-12-31_V11_20250806-1857.gdb.zip"


@pytest.fixture(scope="session")
def ulau_path(shared):
    return shared / "bdgd" / "cemig_ULAU01_rebuilt.gpkg"
