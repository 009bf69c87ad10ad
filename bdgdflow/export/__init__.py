"""A result or a feeder in the formats of other programs."""
