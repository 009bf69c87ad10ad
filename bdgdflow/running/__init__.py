"""One feeder from its tables to its rows: the model, then each study."""
