"""Running the engine in a child process. Nothing here imports QGIS or Qt."""
