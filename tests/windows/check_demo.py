"""The demo on Windows's Python gives what it gave on Linux, which `make test-windows` puts in $LINUX_DEMO."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import shapely

from bdgdflow.output import geopackage

NOT_FIGURES = ("run", "layer_styles")  # they hold paths, times and versions


def layers(path):
    with closing(sqlite3.connect(path)) as database:
        names = [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
        return {
            name: pd.read_sql(f'SELECT * FROM "{name}"', database)
            for name in names
            if name not in NOT_FIGURES
        }


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Its folder and what it printed. No language is asked for, so it is that of the system."""
    assert sys.platform == "win32"
    folder = tmp_path_factory.mktemp("demo") / "área de trabalho"
    folder.mkdir()
    command = [sys.executable, "-m", "bdgdflow", "demo", "--report", "relatório.html"]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="cp1252", timeout=1200)
    assert done.returncode == 0, done.stdout + done.stderr
    return folder, done.stdout


def test_it_speaks_the_language_of_windows_and_leaves_its_two_files(demo):
    folder, printed = demo
    assert "relatório.html" in printed and "tensão" in printed.lower()
    assert sorted(path.name for path in folder.iterdir()) == ["demo.gpkg", "relatório.html"]
    assert "VEX01" in (folder / "relatório.html").read_text(encoding="utf-8")


def test_every_row_of_every_layer_is_that_of_linux(demo):
    windows, linux = layers(demo[0] / "demo.gpkg"), layers(os.environ["LINUX_DEMO"])
    assert list(windows) == list(linux) and len(linux["buses"]) > 500
    for name, expected in linux.items():
        found = windows[name]
        for column in {"geom", "geometry"} & set(expected):
            places = [
                shapely.get_coordinates(geopackage.decode(each.pop(column))) for each in (found, expected)
            ]
            np.testing.assert_allclose(*places, rtol=1e-10, err_msg=name)
        # The two systems' mathematical libraries differ in the last bits.
        pd.testing.assert_frame_equal(found, expected, rtol=1e-6, atol=1e-8, obj=name)
