"""Every output on a disk that fills: one clear refusal, no traceback, and the earlier file as it was."""

import gc
import signal
import sys
from contextlib import contextmanager

import openpyxl
import pandas as pd
import pytest

import bdgdflow
from bdgdflow.bridge.commands import Commands
from bdgdflow.charts.figure import new_chart, save_figure
from bdgdflow.report.spreadsheet import write_workbook
from tests.support.feeders import DELTA_WYE, OVERHEAD, head

resource = pytest.importorskip("resource", reason="Windows has no limit on the size of a process's files")


@contextmanager
def files_of_at_most(size):
    usual, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    hook, strays = sys.unraisablehook, []
    sys.unraisablehook = strays.append
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
        gc.collect()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        signal.signal(signal.SIGXFSZ, handler)
        sys.unraisablehook = hook
    assert not strays


FEEDER = head().line("s", "a", OVERHEAD, 1).transformer("a", "t", DELTA_WYE).load("t", 10, 3).build()
TOWN, AGAIN = bdgdflow.sample(), {"overwrite": True}
WRITERS = {
    "built.gpkg": lambda _, path: bdgdflow.run(FEEDER, path, **AGAIN),
    "run.gpkg": lambda _, path: bdgdflow.run(TOWN, path, **AGAIN),
    "edited.gpkg": lambda _, path: bdgdflow.run(TOWN, path, edits=[bdgdflow.Edit("open", "CH007")], **AGAIN),
    "request.gpkg": lambda _, path: bdgdflow.connect(FEEDER, path, pac="t", load_kw=1, **AGAIN),
    "converted.gpkg": lambda _, path: bdgdflow.convert(TOWN, path, **AGAIN),
    "compared.gpkg": lambda result, path: bdgdflow.compare(result, result, path, **AGAIN),
    "saved.gpkg": lambda result, path: result.save(path, **AGAIN),
    "report.html": bdgdflow.write_report,
    "tables.xlsx": bdgdflow.write_xlsx,
    "map.kmz": lambda result, path: bdgdflow.export_kmz(result, path, **AGAIN),
    "chart.png": lambda _, path: save_figure(new_chart("title")[0], path),
    "master.dss": lambda _, path: bdgdflow.export_opendss(FEEDER, path.parent, **AGAIN),
    "conductors.xlsx": lambda _, path: bdgdflow.catalogue(folder=path.parent, **AGAIN),
    "settings.toml": lambda _, path: Commands("en", print).write_settings(str(path)),
    "feeders.csv": lambda _, path: Commands("en", print).feeders(None, str(path)),
}


@pytest.fixture(scope="module")
def result():
    return bdgdflow.run(bdgdflow.load_feeder(TOWN, "VEX01"), studies="flow")


@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_is_told_and_loses_nothing(name, result, tmp_path):
    (path := tmp_path / name).write_text("earlier")
    size = 100 if path.suffix in (".csv", ".dss") else 2000
    with files_of_at_most(size), pytest.raises(bdgdflow.InputError, match=r"Cannot write.*disk"):
        WRITERS[name](result, path)
    assert path.read_text() == "earlier" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("size", [500, 4500, 9000, 11_000, 12_000, 50_000])
def test_a_workbook_is_whole_or_refused_wherever_the_room_ends(size, tmp_path):
    table = pd.DataFrame({"kw": range(250)})
    with files_of_at_most(size):
        try:
            write_workbook(tmp_path / "a.xlsx", [("one", table), ("two", table)])
        except (bdgdflow.InputError, OSError):
            assert size < 50_000
            return
    assert [sheet["A251"].value for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx")] == [249, 249]
