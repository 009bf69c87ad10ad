"""The loss statement: where a feeder's energy goes, physically and after ANEEL's method."""
