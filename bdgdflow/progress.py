"""How a long call says where it is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from network.text import Text

STAGE_TITLES = {
    "read": Text(pt="Lendo a BDGD", en="Reading the BDGD"),
    "solve": Text(pt="Estudando alimentadores", en="Studying feeders"),
    "write": Text(pt="Gravando o resultado", en="Writing the result"),
    "report": Text(pt="Escrevendo o relatório", en="Writing the report"),
}


@dataclass(frozen=True)
class Progress:
    """`done` steps out of `total` in one stage; `feeder` is the one just dealt with."""

    stage: Literal["read", "solve", "write", "report"]
    done: int
    total: int
    feeder: str | None = None
    seconds_left: float | None = None


ProgressCallback = Callable[[Progress], None]
