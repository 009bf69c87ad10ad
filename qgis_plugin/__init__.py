"""The QGIS plugin. It runs bdgdflow in a child process and loads what that writes.

This package runs on QGIS's Python, which may be as old as 3.9, and never imports the engine.
Each subpackage is somewhere imported by its own name: QGIS unloads only what it has seen imported so.
"""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    # Imported late, so that the zip can be built without QGIS.
    from .plugin import Plugin

    return Plugin(iface)
