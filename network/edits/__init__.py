"""The one way to change a network: edits are values, and `apply` gives the feeder that they leave."""

from network.edit import ACTIONS, Edit, EditError
from network.edits.applying import apply, in_steps
from network.edits.finding import elements_of

__all__ = ["ACTIONS", "Edit", "EditError", "apply", "elements_of", "in_steps"]
