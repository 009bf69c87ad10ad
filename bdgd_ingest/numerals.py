"""Numbers written with a decimal point or a decimal comma, and perhaps with thousands marked."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

_BLANKS = frozenset(("", "null", "<null>", "none", "nan"))
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1.234 is a thousand in Brazil
_SPACED = re.compile(r"[+-]?\d{1,3}( \d{3})+([.,]\d*)?")
_WRITTEN_WITH = {
    mark: re.compile(rf"[+-]?((\d+|[1-9]\d{{0,2}}(\{group}\d{{3}})+)(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?")
    for mark, group in (".,", ",.")
}
_PLAIN_SIGNS = str.maketrans("\u2212\xa0\u202f", "-  ")


class Numerals:
    """How one table writes its numbers, learnt from those that can be read only one way."""

    def __init__(self, delimiter: str | None = None) -> None:
        self._usual_mark = {",": ".", ";": ","}.get(delimiter or "")
        self._marks: set[str] = set()

    def learn(self, cells: Iterable[object]) -> None:
        for text in {_tidy(cell) for cell in cells if isinstance(cell, str)}:
            marks = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]
            if len(marks) == 1:
                self._marks.add(marks[0])

    def is_ambiguous(self, cell: object) -> bool:
        either = isinstance(cell, str) and _EITHER.fullmatch(_tidy(cell))
        if not either or len(self._marks) == 1:
            return False
        return bool(self._marks) or either[1] != self._usual_mark

    def read(self, cell: object) -> float | None:
        """The cell's value: NaN where it is blank, None where it is not a number."""
        if isinstance(cell, int | float):
            return None if math.isinf(cell) else float(cell)
        text = _tidy(str(cell))
        if text.casefold() in _BLANKS:
            return math.nan
        preferred = next(iter(self._marks)) if len(self._marks) == 1 else self._usual_mark
        for mark, group in (",.", ".,") if preferred == "," else (".,", ",."):
            if _WRITTEN_WITH[mark].fullmatch(text):
                return self.read(float(text.replace(group, "").replace(mark, ".")))
        return None


def _tidy(text: str) -> str:
    text = text.translate(_PLAIN_SIGNS).strip().removeprefix("R$").lstrip()  # as a spreadsheet saves money
    return text.replace(" ", "") if " " in text and _SPACED.fullmatch(text) else text
