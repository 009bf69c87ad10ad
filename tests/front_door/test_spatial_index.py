import sqlite3
from contextlib import closing

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from bdgdflow.output import geopackage
from bdgdflow.output.spatial_index import SpatialIndex


def guard_shadow_tables(action, table, *_):
    return (
        sqlite3.SQLITE_DENY
        if action == sqlite3.SQLITE_UPDATE and table.endswith("_node")
        else sqlite3.SQLITE_OK
    )


@given(st.lists(st.integers(0, 400), max_size=5), st.booleans())
@example([6000, 1, 0], False)
def test_the_index_passes_sqlites_own_check_and_finds_what_a_scan_finds(batches, is_guarded):
    random = np.random.default_rng(sum(batches))
    corners = random.uniform(-50, -49, (sum(batches), 2))
    bounds = np.hstack([corners, corners + random.uniform(0, 0.01, corners.shape)])
    bounds[5::7] = np.nan
    with closing(sqlite3.connect(":memory:")) as database:
        geopackage.start(database)
        geopackage.create_layer(database, "lines", "", {}, "MULTILINESTRING")
        database.set_authorizer(guard_shadow_tables if is_guarded else None)
        index = SpatialIndex(database, "lines")
        database.set_authorizer(None)
        for rows in np.split(np.arange(len(bounds)), np.cumsum(batches, dtype=int)):
            index.add(rows + 1, bounds[rows])
        index.finish()

        assert database.execute("SELECT rtreecheck('rtree_lines_geom')").fetchone() == ("ok",)
        found = database.execute("SELECT id FROM rtree_lines_geom WHERE maxx >= -49.5 AND miny <= -49.75")
        scanned = np.flatnonzero((bounds[:, 2] >= -49.5) & (bounds[:, 1] <= -49.75)) + 1
        # Boxes are rounded outward to single precision, so one at the very edge may be added.
        near = np.flatnonzero((bounds[:, 2] >= -49.50001) & (bounds[:, 1] <= -49.74999)) + 1
        assert set(scanned) <= {fid for (fid,) in found} <= set(near)
        database.execute("DELETE FROM rtree_lines_geom WHERE id % 3 != 0")
        assert database.execute("SELECT rtreecheck('rtree_lines_geom')").fetchone() == ("ok",)
