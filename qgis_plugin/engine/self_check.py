"""Run as a script by a candidate Python, however old: prints what keeps it from running the engine, as JSON.

Importing a library proves little: pyproj imports without its database. So each part does a tiny real job.
"""

from __future__ import annotations

import io
import json
import re
import sys
import traceback
from importlib import import_module

OLDEST_PYTHON = (3, 11)
LIBRARIES = {
    "geopandas": "0.14",
    "jinja2": "3.1",
    "matplotlib": "3.7",
    "networkx": "3.0",
    "numpy": "1.26",
    "openpyxl": "3.1",
    "pandas": "2.1",
    "pyogrio": "0.8",
    "pyproj": "3.6",
    "scipy": "1.11",
    "shapely": "2.0",
}
STAND_INS = {"pyogrio": ("fiona", "1.9")}
OPTIONAL = ("numba",)  # the engine is quicker with these


def lacking() -> list[str]:
    return [
        f"{name} {oldest}"
        for name, oldest in LIBRARIES.items()
        if not (_has(name, oldest) or (name in STAND_INS and _has(*STAND_INS[name])))
    ]


def _has(name: str, oldest: str) -> bool:
    try:
        return _numbers(import_module(name).__version__) >= _numbers(oldest)
    except Exception:  # a library built for another numpy fails in many ways
        return False


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:2]]


def _store() -> None:
    database = import_module("sqlite3").connect(":memory:")
    database.execute("CREATE VIRTUAL TABLE boxes USING rtree(id, west, east)")
    database.close()


def _project() -> None:
    import_module("pyproj").Transformer.from_crs(4674, 31982).transform(-28, -52, errcheck=True)


def _write_and_read() -> None:
    geopandas = import_module("geopandas")
    engine = "pyogrio" if _has("pyogrio", LIBRARIES["pyogrio"]) else "fiona"
    poles = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy([-52], [-28]), crs=4674)
    poles.to_file("check.gpkg", engine=engine)  # the working folder is a scratch one
    geopandas.read_file("check.gpkg", engine=engine).to_crs(31982)


def _solve() -> None:
    matrix = import_module("scipy.sparse").identity(2, dtype=complex, format="csc")
    import_module("scipy.sparse.linalg").spsolve(matrix, import_module("numpy").ones(2))


def _draw() -> None:
    import_module("matplotlib.figure").Figure((1, 1)).savefig(io.BytesIO(), format="png")


def verdict(with_libraries: bool) -> dict[str, object]:
    missing = lacking() if with_libraries else []
    jobs = {"sqlite3": _store}
    if with_libraries and not missing:
        jobs.update(proj=_project, gdal=_write_and_read, scipy=_solve, matplotlib=_draw)
    broken = None
    for name, job in jobs.items():
        try:
            job()
        except Exception:
            traceback.print_exc()
            broken = name
            break
    too_old, is_32_bit = sys.version_info < OLDEST_PYTHON, sys.maxsize < 2**32
    return {"too_old": too_old, "is_32_bit": is_32_bit, "lacking": missing, "broken": broken}


if __name__ == "__main__":
    print(json.dumps(verdict("--libraries" in sys.argv)))
