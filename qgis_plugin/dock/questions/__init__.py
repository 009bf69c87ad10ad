"""The questions of an analyst's week, a page for each."""

from .page import Desk
from .tab import QuestionsTab

__all__ = ["Desk", "QuestionsTab"]
