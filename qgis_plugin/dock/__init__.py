"""The dock and its tabs."""

from .dock import Dock

__all__ = ["Dock"]
