"""Stands for a Python on another system: `mock_python.py TRAITS OWN_PATH ARGUMENTS...`.

It is this Python, with its libraries, but for its traits:
    32_bit        as it says
    no_sqlite3    it has none
    osgeo4w       its venvs have sqlite3 only once they add the folder that holds sqlite3.dll
    no_proj_db    pyproj has a database only where PROJ_DATA names a folder that holds one
    no_wheels     pip fails
    no_numba      pip fails when asked for numba
"""

import os
import runpy
import shlex
import sys
from pathlib import Path


def place(path, *traits):
    path.parent.mkdir(parents=True, exist_ok=True)
    command = shlex.join([sys.executable, __file__, ",".join(traits), str(path)])
    path.write_text(f'#!/bin/sh\nunset PYTHONHOME\nexec {command} "$@"\n')
    path.chmod(0o755)
    return path


def hide_proj_db():
    import pyproj

    def refuse(*_, **__):
        raise pyproj.exceptions.CRSError("Invalid projection: (Internal Proj Error: no database context)")

    if not Path(os.environ.get("PROJ_DATA", ""), "proj.db").is_file():
        pyproj.CRS.__init__ = refuse
    os.environ.pop("PROJ_DATA", None)
    os.environ.pop("PROJ_LIB", None)


def main(traits, own_path, *arguments):
    traits, home = traits.split(","), Path(own_path).parents[1]
    if arguments[:2] == ("-m", "venv"):
        folder = Path(arguments[-1])
        (folder / "Lib/site-packages").mkdir(parents=True, exist_ok=True)
        (folder / "base").write_text(own_path)
        for name in ("Scripts/python.exe", "bin/python"):
            place(folder / name, *traits, "venv")
        return
    if arguments[:2] == ("-m", "pip"):
        sys.exit("no_wheels" in traits or ("no_numba" in traits and "numba" in arguments))
    dll_folders = []
    os.add_dll_directory = dll_folders.append
    for customize in home.glob("Lib/site-packages/sitecustomize.py"):
        runpy.run_path(str(customize))
    has_dll = any(Path(folder, "sqlite3.dll").exists() for folder in dll_folders)
    if "no_sqlite3" in traits or ({"osgeo4w", "venv"} <= set(traits) and not has_dll):
        sys.modules["_sqlite3"] = None
    if "no_proj_db" in traits and "--libraries" in arguments:
        hide_proj_db()
    if "32_bit" in traits:
        sys.maxsize = 2**31 - 1
    if arguments[0] == "-m":
        runpy.run_module(arguments[1], run_name="__main__")
    else:
        sys.argv = list(arguments)
        runpy.run_path(arguments[0], run_name="__main__")


if __name__ == "__main__":
    main(*sys.argv[1:])
