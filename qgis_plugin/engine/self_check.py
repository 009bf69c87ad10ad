"""Run as a script by a candidate Python, however old: prints what it lacks to run the engine, as JSON."""

from __future__ import annotations

import json
import re
import sys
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


if __name__ == "__main__":
    too_old = sys.version_info < OLDEST_PYTHON
    print(json.dumps({"too_old": too_old, "lacking": lacking() if "--libraries" in sys.argv else []}))
