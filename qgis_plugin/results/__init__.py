"""A result GeoPackage in QGIS: what the file holds, its problems, and its layers on the map."""

from .problems import Problem

__all__ = ["Problem"]
