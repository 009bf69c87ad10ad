"""Feeders joined by ties: what is opened or closed moves load from one feeder to another."""
