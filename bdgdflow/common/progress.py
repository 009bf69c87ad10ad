"""How a long call says where it is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from network.common.text import Text

STAGE_TITLES = {
    "read": Text("Reading the BDGD"),
    "solve": Text("Studying feeders"),
    "write": Text("Writing the result"),
    "report": Text("Writing the report"),
}


@dataclass(frozen=True)
class Progress:
    """`done` steps out of `total` in one stage; `feeder` is the one just dealt with."""

    stage: Literal["read", "solve", "write", "report"]
    done: int
    total: int
    feeder: str | None = None
    seconds_left: float | None = None
    partly_done: float = 0.0  # the shares already done of the steps under way, to add to `done` in a bar
    activity: Text | None = None  # a feeder under way, and its study


ProgressCallback = Callable[[Progress], None]
