"""The public functions. They alone join the table of studies to the packages that do the work."""
