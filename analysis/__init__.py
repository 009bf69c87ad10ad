"""Studies as functions of a Feeder. They know no file and no map."""
