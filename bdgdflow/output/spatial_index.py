"""A layer's R-tree, packed: boxes are sorted into strips by x, then into nodes by y.

Inserting boxes one by one costs several times more than copying the rows, in the one process that every
feeder must pass through. So nodes are written straight into SQLite's tables, as GDAL does too.
"""

from __future__ import annotations

import math
import sqlite3
import struct

import numpy as np

from bdgdflow.output.geopackage import GEOMETRY, close_layer, insert, quoted

# SQLite's node: depth (at the root alone), count, then cells; all big-endian.
_CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])  # min x, max x, min y, max y
_ROOT = 1
_LINKS_AT_ONCE = 40


class SpatialIndex:
    """Fills the empty index of a layer, batch by batch. It is valid once `finish` has run."""

    def __init__(self, database: sqlite3.Connection, layer: str) -> None:
        self._database, self._layer, self._name = database, layer, f"rtree_{layer}_{GEOMETRY}"
        self._nodes = quoted(f"{self._name}_node")
        (self._node_bytes,) = database.execute(f"SELECT length(data) FROM {self._nodes}").fetchone()  # nosec B608
        self._capacity = (self._node_bytes - 4) // _CELL.itemsize
        self._last_node = _ROOT
        self._leaves = [np.empty(0, _CELL)]
        self._extents: list[np.ndarray] = []
        self.deleted: set[int] = set()  # the ids of features that have gone since they were added
        try:
            database.execute(f"UPDATE {self._nodes} SET data = data")  # nosec B608
            self._may_pack = True
        except sqlite3.DatabaseError:  # some builds, such as Apple's, guard these tables
            self._may_pack = False

    def add(self, fids: np.ndarray, bounds: np.ndarray) -> None:
        """`bounds` is as shapely gives it; a row with NaN has no geometry."""
        drawn = np.isfinite(bounds).all(axis=1)
        cells = np.empty(drawn.sum(), _CELL)
        if not len(cells):
            return
        outward = np.array([-np.inf, np.inf, -np.inf, np.inf], dtype=np.float32)
        cells["id"] = fids[drawn]
        cells["box"] = np.nextafter(bounds[drawn][:, [0, 2, 1, 3]].astype(np.float32), outward)
        self._extents.append(_enclosing(cells["box"], [0]))
        if self._may_pack:
            self._leaves.append(self._pack(cells, "rowid"))
        else:
            rows = zip(cells["id"].tolist(), *cells["box"].T.tolist(), strict=True)
            insert(self._database, self._name, ("id", "minx", "maxx", "miny", "maxy"), rows)

    def finish(self) -> None:
        """Also closes the layer."""
        self._write_upper_nodes()
        if self.deleted:
            self._rebuild()
        extent = _enclosing(np.vstack(self._extents), [0])[0].tolist() if self._extents else None
        close_layer(self._database, self._layer, extent)

    def _rebuild(self) -> None:
        """SQLite cannot delete from a packed tree whose root has one child."""
        name, columns = quoted(self._name), ("id", "minx", "maxx", "miny", "maxy")
        kept = [row for row in self._database.execute(f"SELECT * FROM {name}") if row[0] not in self.deleted]  # nosec B608
        self._database.execute(f"DROP TABLE {name}")
        self._database.execute(f"CREATE VIRTUAL TABLE {name} USING rtree({', '.join(columns)})")
        insert(self._database, self._name, columns, kept)

    def _write_upper_nodes(self) -> None:
        cells, depth = np.concatenate(self._leaves, dtype=_CELL), 1
        if not len(cells):
            return
        while len(cells) > self._capacity:
            cells, depth = self._pack(cells, "parent"), depth + 1
        root = self._node(cells, depth)
        self._database.execute(f"UPDATE {self._nodes} SET data = ? WHERE nodeno = ?", (root, _ROOT))  # nosec B608
        self._link("parent", cells["id"], np.full(len(cells), _ROOT))

    def _pack(self, cells: np.ndarray, link_table: str) -> np.ndarray:
        """Write the cells as nodes of neighbours, and return one cell for each node."""
        count, boxes = len(cells), cells["box"]
        strip_size = self._capacity * math.ceil(math.sqrt(count / self._capacity))
        strip = np.argsort(np.argsort(boxes[:, 0], kind="stable")) // strip_size
        order = np.lexsort((boxes[:, 2], strip))
        tiled, starts = cells[order], np.arange(0, count, self._capacity)

        nodes = np.empty(len(starts), _CELL)
        nodes["id"] = self._last_node + 1 + np.arange(len(starts))
        nodes["box"] = _enclosing(tiled["box"], starts)
        self._last_node += len(starts)

        data = (self._node(tiled[start : start + self._capacity]) for start in starts)
        insert(
            self._database,
            f"{self._name}_node",
            ("nodeno", "data"),
            zip(nodes["id"].tolist(), data, strict=True),
        )
        self._link(link_table, cells["id"], nodes["id"][np.argsort(order) // self._capacity])
        return nodes

    def _link(self, table: str, ids: np.ndarray, holder: np.ndarray) -> None:
        """Say which node holds each cell. Many go in one statement, which costs more than its values."""
        statement = f"INSERT INTO {quoted(f'{self._name}_{table}')} VALUES "  # nosec B608
        links, whole = np.column_stack([ids, holder]), len(ids) - len(ids) % _LINKS_AT_ONCE
        for rows, together in ((links[:whole], _LINKS_AT_ONCE), (links[whole:], 1)):
            marks = ", ".join(["(?, ?)"] * together)
            self._database.executemany(statement + marks, rows.reshape(-1, 2 * together).tolist())

    def _node(self, cells: np.ndarray, depth: int = 0) -> bytes:
        return (struct.pack(">HH", depth, len(cells)) + cells.tobytes()).ljust(self._node_bytes, b"\0")


def _enclosing(boxes: np.ndarray, starts: np.ndarray | list[int]) -> np.ndarray:
    """The box around each run of boxes."""
    sides = zip([np.minimum, np.maximum] * 2, boxes.T.astype(np.float32), strict=True)
    return np.column_stack([extreme.reduceat(side, starts) for extreme, side in sides])
