"""The dock and its tabs."""
