"""Every run to a GeoPackage: split the source by feeder, study each in another process, gather the rows."""
