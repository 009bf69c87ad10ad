"""The rules that the data is checked by, and the work list that a result makes of their findings."""
