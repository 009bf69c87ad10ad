"""The result as a whole: how it is written, read and summarised."""
