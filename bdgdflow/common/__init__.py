"""What every other package may use: the language, the log, progress and the samples."""
