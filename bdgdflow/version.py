# Not read from package metadata: the QGIS plugin carries the source without installing it.
__version__ = "0.3.0"
