"""The result file: one GeoPackage with its layers, styles and a record of the run."""
