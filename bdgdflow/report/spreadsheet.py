"""Tables as an .xlsx file of numbers and strings only: no cell is a formula."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from bdgd_ingest.refusals import unwritable

_MAX_CELL_CHARACTERS = 32_767
_HEADING_LINES = 3
# What XML cannot hold is written _xHHHH_, and so is the underscore of text that already looks like that.
_NEEDS_CODE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_workbook(path: Path, sheets: Iterable[tuple[str, pd.DataFrame]]) -> None:
    """One sheet for each name and table. Names must be distinct, and of at most 31 characters."""
    book, packed = Workbook(write_only=True), BytesIO()
    for name, table in sheets:
        sheet = book.create_sheet(name)
        try:
            _fill(sheet, table)
            sheet.close()
        except Exception as error:
            with suppress(Exception):  # left open, it would fail again when collected, with a traceback
                sheet.close()
            # Each sheet goes through a temporary file. lxml has its own class for a failure to write it.
            if isinstance(error, OSError) or type(error).__name__ == "SerialisationError":
                raise unwritable(Path(tempfile.gettempdir()), OSError(*error.args)) from error
            raise
    book.save(packed)  # openpyxl leaves a file open if it cannot finish it
    path.write_bytes(packed.getbuffer())


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    for number, (_, column) in enumerate(table.items(), start=1):
        sheet.column_dimensions[get_column_letter(number)].width = _width(column)
    sheet.row_dimensions[1].height = 15 * _HEADING_LINES
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(table.shape[1])}{len(table) + 1}"
    sheet.append([_heading(sheet, str(name)) for name in table])
    for row in table.astype(object).where(table.notna(), None).itertuples(index=False):
        sheet.append([_text(sheet, value) if isinstance(value, str) else value for value in row])


def _text(sheet: Any, text: str) -> Any:
    coded = _NEEDS_CODE.sub(lambda match: f"_x{ord(match[0]):04X}_", text[:_MAX_CELL_CHARACTERS])
    if not text.startswith(("=", "+", "-", "@", "#")):
        return coded
    cell = WriteOnlyCell(sheet, coded)
    # The quote keeps it text even after the cell is edited.
    cell.data_type, cell.quotePrefix = "s", True
    return cell


def _heading(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, text)
    cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="E4E7EB")
    cell.alignment = Alignment(wrap_text=True, vertical="top")
    return cell


def _width(column: pd.Series) -> int:
    """Room for the values, and for the heading and its filter button."""
    heading = str(column.name)
    texts = [len(value) for value in column.head(200) if isinstance(value, str)]
    return min(80, max([8, len(heading) // (_HEADING_LINES - 1), *map(len, heading.split()), *texts]) + 4)
