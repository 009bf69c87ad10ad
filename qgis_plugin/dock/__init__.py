"""The dock and its tabs."""

from .chart_tab import Subject
from .dock import Dock

__all__ = ["Dock", "Subject"]
