"""Charts drawn from a stored result, as matplotlib figures."""
