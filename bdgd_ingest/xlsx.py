"""The cells of an Excel workbook, as text and numbers."""

from __future__ import annotations

import re
import warnings
import zipfile
from collections.abc import Container, Generator
from contextlib import closing, suppress
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat

from bdgd_ingest import refusals
from network.common.errors import InputError

MAX_UNPACKED_BYTES = 500 * 2**20
MAX_COLUMNS = 2000
MAX_ROWS = 2**20  # Excel's own

Sheet = list[tuple[int, list[str | float]]]

_FORMAT_LITERALS = re.compile(r'"[^"]*"|\[[^]]*]|[\\_*].')
# Excel stores a carriage return as _x000D_, and openpyxl leaves it so.
_ESCAPE = re.compile("_x(00[01][0-9A-F]|005F)_")


def read_sheets(path: Path, most_rows: int = MAX_ROWS) -> dict[str, Sheet]:
    """Each visible sheet's numbered rows, by title. A cell is text, or a float where Excel holds a number.

    A sheet is read only as far as its first `most_rows` rows that hold something.
    """
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions that it drops
            _check_package(path, file)
            return _sheets(file, most_rows)
    except InputError:
        raise
    except ImportError as error:
        raise refusals.NO_OPENPYXL(path=path) from error
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        if isinstance(error, OSError) and error.errno:
            raise refusals.unreadable(path, error) from error
        raise refusals.NOT_TEXT(path=path) from error


def _check_package(path: Path, file: IO[bytes]) -> None:
    """Refuse what would fill the memory: a zip bomb, or XML that declares entities."""

    def refuse(*_: object) -> None:
        raise refusals.NOT_TEXT(path=path)

    def stop(*_: object) -> None:
        raise expat.ExpatError  # no declaration can follow the first element

    with zipfile.ZipFile(file) as package:
        if sum(member.file_size for member in package.infolist()) > MAX_UNPACKED_BYTES:
            raise refusals.TOO_LARGE(path=path, limit=MAX_UNPACKED_BYTES // 2**20)
        for member in package.infolist():
            parser = expat.ParserCreate()
            parser.EntityDeclHandler, parser.StartElementHandler = refuse, stop
            with package.open(member) as part, suppress(expat.ExpatError):
                parser.ParseFile(part)


def _sheets(file: IO[bytes], most_rows: int) -> dict[str, Sheet]:
    # openpyxl gives a formula or its result, never both. Most tables have none, and are read once.
    results = _rows(file, (), data_only=True)
    sheets: dict[str, Sheet] = {}
    full: set[str] = set()
    with closing(results):
        for title, line, row in _rows(file, full, data_only=False):
            cells = [_value(cell) for cell in row]
            if any(cell.data_type == "f" for cell in row):
                calculated = next(found for *where, found in results if where == [title, line])
                for column, cell in enumerate(calculated):
                    # A formula that was never calculated stays, and so does not pass for a blank.
                    if cell.value is not None or cell.data_type != "n":
                        cells[column] = _value(cell)
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                sheets.setdefault(title, []).append((line, cells))
                if len(sheets[title]) == most_rows:
                    full.add(title)
    return sheets


def _rows(
    file: IO[bytes], full: Container[str], *, data_only: bool
) -> Generator[tuple[str, int, tuple[Any, ...]], None, None]:
    from openpyxl import load_workbook

    with closing(load_workbook(file, read_only=True, data_only=data_only, keep_links=False)) as book:
        if not book.worksheets:
            raise ValueError("no sheet in a form that openpyxl knows")
        for sheet in (each for each in book.worksheets if each.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs declare too few rows, and the rest would be lost
            for line, row in enumerate(sheet.iter_rows(), 1):
                if line > MAX_ROWS:
                    raise ValueError("more rows than a sheet has")
                yield sheet.title, line, row[:MAX_COLUMNS]
                if sheet.title in full:
                    break


def _value(cell: Any) -> str | float:
    value = cell.value
    if value is None or isinstance(value, str):
        return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), value or "")
    if cell.data_type != "n":  # a date, a truth value or an array formula
        return "=" if cell.data_type == "f" else str(value).lower()
    # What is shown as 5% is stored as 0.05: keep it from passing for either number.
    shown_as = cell.number_format
    is_percent = "%" in shown_as and "%" in _FORMAT_LITERALS.sub("", shown_as)
    return f"{100 * value:g}%" if is_percent else float(value)
