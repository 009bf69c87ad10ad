"""A feeder's rows reach the result as they were given, however the part stores them."""

import math
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from bdgdflow.base.run_spec import RunSpec
from bdgdflow.output import geopackage
from bdgdflow.output.part import FeederResult, write_part
from bdgdflow.result.writer import ResultWriter
from bdgdflow.studies import STUDIES, load_settings
from network.common.text import Text

NAMES = st.sampled_from([None, "", "a", "'); --", Text.verbatim("sim", "yes")])
NUMBERS = st.sampled_from([math.nan, math.inf, 0.0, 127.3])
POINTS = st.sampled_from([None, shapely.Point(), shapely.Point(-52.25, -28.5), shapely.Point(0, 1e-9)])


@settings(max_examples=15, deadline=None)
@given(st.lists(st.tuples(NAMES, NUMBERS, POINTS), min_size=1, max_size=3), st.sampled_from([1, 7, 1500]))
def test_rows_are_stored_as_given(tmp_path_factory, pattern, copies):
    output, rows = tmp_path_factory.mktemp("part") / "result.gpkg", pattern * copies
    buses = dict(zip(("pac", "base_v", "geometry"), map(list, zip(*rows, strict=True)), strict=True))
    with ResultWriter(output, RunSpec(STUDIES, load_settings(), ("flow",), "en"), source="made") as writer:
        writer.append(FeederResult("F'1", "ok", "EPSG:4674", {"buses": buses}))
    with closing(sqlite3.connect(output)) as database:
        stored = database.execute("SELECT feeder, pac, base_v, geom FROM buses ORDER BY fid").fetchall()
    assert [row[:3] for row in stored] == [
        ("F'1", str(name) if name else None, volts if math.isfinite(volts) else None)
        for name, volts, _ in rows
    ]
    assert geopackage.decode(row[3] for row in stored).tolist() == [point or None for *_, point in rows]


def test_a_column_of_several_values_a_row_is_refused_and_shifts_nothing(tmp_path):
    buses = {"pac": ["p", "q", "r"], "number": np.ones((3, 2))}
    with pytest.raises(ValueError, match="reshape"):
        write_part(
            tmp_path / "part",
            FeederResult("F", "ok", None, {"buses": buses}),
            RunSpec(STUDIES, load_settings(), ("flow",), "en").layers,
            "en",
        )


def test_places_are_stored_as_the_points_that_they_stand_for():
    places = np.array([-52.25 - 28.5j, complex(math.nan, 1), 1e-9j, complex(1, math.inf)])
    points = [shapely.Point(-52.25, -28.5), None, shapely.Point(0, 1e-9), None]
    assert geopackage.encoded(places, 4674)[0] == geopackage.encoded(points, 4674)[0]
