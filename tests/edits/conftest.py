import pytest

from bdgd_ingest.edits.checking import checked_on_source
from bdgd_ingest.edits.table import read_edits
from bdgd_ingest.settings import ModelSettings
from bdgd_ingest.sources import open_source
from bdgdflow.common.samples import town_path


@pytest.fixture
def saved(tmp_path):
    """Write a table of edits, and give its path."""

    def save(text, encoding="utf-8"):
        (path := tmp_path / "edits.csv").write_text(text, encoding=encoding)
        return path

    return save


@pytest.fixture
def checked():
    """A file's edits as they are checked on a source: by default, on all of the sample town."""

    def check(path, feeders=(), source=None):
        with open_source(source or town_path()) as opened:
            studied = opened.select(feeders)
            return checked_on_source(read_edits(path), opened, studied, ModelSettings(), neighbours=False)

    return check
