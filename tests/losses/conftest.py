from tests.results.conftest import bdgd, studied  # noqa: F401
