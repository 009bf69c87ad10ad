"""The QGIS plugin's way in."""
