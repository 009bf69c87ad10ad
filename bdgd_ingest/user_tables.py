"""Text files and tables as people type them or save them from a spreadsheet."""

from __future__ import annotations

import codecs
import csv
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Literal, TextIO

import numpy as np
import pandas as pd

from bdgd_ingest import refusals
from bdgd_ingest.numerals import Numerals
from bdgd_ingest.readings import Reading, noted, record
from bdgd_ingest.xlsx import MAX_ROWS as MAX_SHEET_ROWS
from bdgd_ingest.xlsx import read_sheets
from network.common.errors import InputError, near_name
from network.common.findings import Finding
from network.common.text import Text

ColumnKind = Literal["text", "number"]
Row = tuple[int, Sequence[str | float]]  # its line in the file, and its cells

MAX_FILE_BYTES = 200 * 2**20
MAX_CELL_CHARACTERS = 16 * 2**20  # the WKT of a long line is one cell
MAX_ROWS = 100_000  # of a user's table, unless its reader says otherwise
HEADER_SEARCH_ROWS = 100
# Names the error handler that reads as Windows-1252 whatever is not UTF-8.
OR_WINDOWS = "bdgdflow-cp1252"

_DELIMITERS = ",;\t|"
PADDING = " \t\r\n\xa0\u202f\u200b\ufeff\x1a"
_TOTALS = ("total", "totalgeral", "grandtotal", "soma")
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SHORTENED_NUMBER = re.compile(r"\d([.,]\d+)?E\+\d\d")
_IDS = ("feeder", "substation", "pac", "consumer", "cod_id", "switch")  # how the names of such columns begin
_ONCE_REAL = re.compile(r"^(\d+)[.,]0$")  # an id that was once a real number is written "49.0"
_UNUSED_COLUMNS = Text(
    "{place}: this column was not used: {names}.", "{place}: these columns were not used: {names}."
)
_UNUSED_ROWS = Text("{place}: this row was not used: {names}.", "{place}: these rows were not used: {names}.")


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(OR_WINDOWS, _as_windows)


def read_text(path: str | Path) -> str:
    """A text file in UTF-8, UTF-16, UTF-32 or Windows-1252, with its line ends made "\\n"."""
    path = Path(path)
    check_size(path)
    with _open_text(path, newline=None) as file:
        return unicodedata.normalize("NFC", file.read().rstrip("\x1a"))


def read_table(
    path: str | Path,
    columns: Mapping[str, ColumnKind],
    required: Collection[str] = (),
    aliases: Mapping[str, Collection[str]] | None = None,
    others: ColumnKind | None = None,
    *,
    telling: Mapping[str, str] | None = None,
    idle_without: Collection[str] = (),
    most_rows: int | None = None,
) -> pd.DataFrame:
    """A CSV or xlsx table with every one of `columns`, indexed by each row's line in the file.

    Blank text is None and a blank number NaN. Other columns are dropped, unless `others` gives their kind.
    A row that is blank in all of `idle_without` is dropped. What is dropped is recorded: see `readings`.
    `telling` has words that, in an unknown heading, tell of a column that must not be passed over.
    """
    path = Path(path)
    check_size(path)
    spellings = spellings_of({name: (aliases or {}).get(name, ()) for name in columns})
    most_rows = most_rows or MAX_ROWS
    table = open_table(path, spellings, most_rows)
    if table is None:
        raise refusals.NO_HEADER(path=path, columns=", ".join(columns))
    places = place_columns(table, spellings, required, keep_others=others is not None)
    for title in (title for title in table.header if telling and fold(title) not in spellings):
        for word in map(fold, re.split(r"[\s/_.()-]+", title)):
            if telling and (near := telling.get(word)) and near not in places:
                raise refusals.MISTYPED_COLUMN(path=path, column=title, near=near)
    needed = [places[name] for name in idle_without if name in places]
    rows, notes = used_rows(
        table,
        places,
        path,
        lambda cells: bool(needed) and not any(as_text(cells[at]) for at in needed),
        most_rows,
    )
    lines = [line for line, _ in rows]
    kinds = {**columns, **{name: others for name in places if name not in columns}}
    cells = {name: [row[places[name]] if name in places else "" for _, row in rows] for name in kinds}
    numerals = Numerals(table.delimiter)
    numerals.learn(cell for name in kinds if kinds[name] == "number" for cell in cells[name])
    read = {
        name: _numbers(path, name, lines, cells[name], numerals)
        if kind == "number"
        else _texts(path, name, lines, cells[name])
        for name, kind in kinds.items()
    }
    index = pd.Index(lines, name="line", dtype=np.int64)
    frame = pd.DataFrame({name: pd.Series(data, index, data.dtype) for name, data in read.items()}, index)
    record([Reading(path, frame, notes, table.other_sheets)])
    return frame


def used_rows(
    table: TableFile,
    places: Mapping[str, int],
    place: Text | Path,
    is_idle: Callable[[Sequence[str | float]], bool],
    most_rows: int,
) -> tuple[list[Row], list[Finding]]:
    """The rows to use; and notes that name the other rows, and the filled columns that have no place."""
    idle: list[int] = []
    filled = list(islice(table.rows(remarks=idle), most_rows + 1))
    if len(filled) + len(idle) > most_rows or len(table.sheet) > most_rows + HEADER_SEARCH_ROWS:
        raise refusals.TOO_MANY_ROWS(path=table.path, limit=most_rows)
    if filled and is_total(filled[-1][1]):
        idle.append(filled.pop()[0])
    rows: list[Row] = []
    for row in filled:
        if is_idle(row[1]):
            idle.append(row[0])
        else:
            rows.append(row)
    spare = set(range(max((len(cells) for _, cells in rows), default=0))) - set(places.values())
    unused = [at for at in sorted(spare) if any(any(map(as_text, cells[at : at + 1])) for _, cells in rows)]
    titles = ["".join(table.header[at : at + 1]) or at + 1 for at in unused]
    notes = [*noted(_UNUSED_COLUMNS, place, titles), *noted(_UNUSED_ROWS, place, sorted(idle))]
    return rows, notes if rows else [*notes, *noted(Text("{place} has no row to use."), place, [None])]


def typed_as(filed: str) -> tuple[str, ...]:
    """In capitals, an id as the BDGD has it, and as a spreadsheet saves it: 001 becomes 1."""
    return (filed.upper(), filed.lstrip("0")) if filed.isdecimal() and filed[0] == "0" else (filed.upper(),)


def spellings_of(names: Mapping[str, Iterable[str]]) -> dict[str, str]:
    """Each name by its own folded form, and by those of its other spellings."""
    spellings = {fold(other): name for name, others in names.items() for other in others}
    return spellings | {fold(name): name for name in names}


def is_total(cells: Sequence[str | float]) -> bool:
    return fold(next(filter(as_text, cells), "")) in _TOTALS


def fold(name: object) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", str(name)))).casefold()


def as_text(cell: object) -> str:
    """A cell as stripped text; a whole number has no decimal point."""
    if isinstance(cell, str):
        return cell.strip(PADDING)
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else str(int(cell)) if cell.is_integer() else str(cell)
    return "" if cell is None else str(cell)


def is_shortened(text: str) -> bool:
    """Whether a spreadsheet has turned a long id into 1,23E+11, and lost its digits."""
    return "E+" in text and _SHORTENED_NUMBER.fullmatch(text) is not None


@dataclass(frozen=True)
class TableFile:
    """A table whose header has been found. The rows of a CSV file are streamed."""

    path: Path
    header: tuple[str, ...]
    header_line: int
    delimiter: str | None = None  # None in a workbook
    sheet: Sequence[Row] = ()
    other_sheets: tuple[str, ...] = ()  # the titles of those that were not chosen

    def rows(self, *, complete: bool = False, remarks: list[int] | None = None) -> Iterator[Row]:
        """The rows that hold something, as wide as the header. `complete` refuses a CSV row cut short.

        The lines of rows that begin with "# " are added to `remarks`.
        """
        width = len(self.header)
        for line, cells in self.sheet if self.delimiter is None else _csv_rows(self.path, self.delimiter):
            if line <= self.header_line or not any(map(as_text, cells)):
                continue
            first = as_text(cells[0])
            repeats_header = first == self.header[0] and tuple(map(as_text, cells[:width])) == self.header
            if remarks is not None and first.startswith("# "):
                remarks.append(line)
            if repeats_header or first.startswith(("# ", "```")):
                continue
            if self.delimiter and (any(map(as_text, cells[width:])) or (complete and len(cells) < width)):
                raise refusals.RAGGED_ROW(path=self.path, line=line, count=len(cells), width=width)
            yield line, cells if len(cells) >= width else [*cells, *[""] * (width - len(cells))]


def open_table(
    path: Path, folded_names: Collection[str], most_rows: int = MAX_SHEET_ROWS
) -> TableFile | None:
    """The sheet, delimiter and header row that show the most of these names; None if none shows any."""
    candidates: list[tuple[str | None, Sequence[Row]]]
    sheets = {}
    if first_bytes(path).startswith(_ZIP):
        sheets = read_sheets(path, most_rows + HEADER_SEARCH_ROWS + 1)
        candidates = [(None, sheet) for sheet in sheets.values()]
    else:
        candidates = [(delimiter, _opening_rows(path, delimiter)) for delimiter in _DELIMITERS]
    best, best_score = None, (0, 0)
    for delimiter, rows in candidates:
        for line, cells in rows[:HEADER_SEARCH_ROWS]:
            known = len({name for name in map(fold, cells) if name in folded_names})
            if known and (known, len(cells)) > best_score and (known > best_score[0] or delimiter):
                header = [as_text(cell) for cell in cells]
                while not header[-1]:
                    header.pop()
                others = tuple(title for title, sheet in sheets.items() if sheet is not rows)
                best = TableFile(path, tuple(header), line, delimiter, () if delimiter else rows, others)
                best_score = (known, len(cells))
    return best


def place_columns(
    table: TableFile, spellings: Mapping[str, str], required: Collection[str], *, keep_others: bool
) -> dict[str, int]:
    """Where in a row each column stands."""
    places: dict[str, int] = {}
    for place, title in enumerate(table.header):
        name = spellings.get(fold(title), title if keep_others else "")
        if name in places:
            raise refusals.REPEATED_COLUMN(path=table.path, column=name)
        if name:
            places[name] = place
    # A mistyped column would otherwise be ignored, and its default used without a word.
    absent = {folded: name for folded, name in spellings.items() if name not in places}
    for title in () if keep_others else table.header:
        if fold(title) not in spellings and (near := get_close_matches(fold(title), absent, 1, 0.85)):
            raise refusals.MISTYPED_COLUMN(path=table.path, column=title, near=absent[near[0]])
    for name in required:
        if name not in places:
            hint = near_name(name, [title for title in table.header if fold(title) not in spellings])
            raise refusals.NO_TABLE_COLUMN(path=table.path, column=name, hint=hint, all=", ".join(required))
    return places


def _numbers(
    path: Path, column: str, lines: Iterable[int], cells: Sequence[str | float], numerals: Numerals
) -> np.ndarray:
    values = []
    for line, cell in zip(lines, cells, strict=True):
        if column.endswith("_pct") and isinstance(cell, str):
            cell = cell.removesuffix("%").rstrip()
        if numerals.is_ambiguous(cell):
            raise refusals.AMBIGUOUS_NUMBER(place=refusals.at_line(path, line), column=column, value=cell)
        value = numerals.read(cell)
        if value is None:
            raise refusals.NOT_A_NUMBER(place=refusals.at_line(path, line), column=column, value=cell)
        values.append(value)
    return np.array(values, dtype=float)


def _texts(path: Path, column: str, lines: Iterable[int], cells: Sequence[str | float]) -> np.ndarray:
    texts = [unicodedata.normalize("NFC", as_text(cell)).replace("\xa0", " ") for cell in cells]
    for line, text in zip(lines, texts, strict=True):
        if is_shortened(text):
            raise refusals.SHORTENED_ID(place=refusals.at_line(path, line), column=column, value=text)
    if column.startswith(_IDS):
        texts = [_ONCE_REAL.sub(r"\1", text) for text in texts]
    return np.array([text or None for text in texts], dtype=object)


def _opening_rows(path: Path, delimiter: str) -> list[Row]:
    return list(islice(_csv_rows(path, delimiter, strict=False), HEADER_SEARCH_ROWS))


def _csv_rows(path: Path, delimiter: str, *, strict: bool = True) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL_CHARACTERS))
    with _open_text(path, newline="") as file:
        ended = False

        def lines() -> Iterator[str]:
            nonlocal ended
            while text := file.readline(2 * MAX_CELL_CHARACTERS):
                yield text
            ended = True

        reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if ended and strict:  # only a quote left open makes the reader ask past the last line
                    raise refusals.OPEN_QUOTE(path=path, line=line)
                yield line, cells
                line = reader.line_num + 1
        except csv.Error:
            if strict:
                raise refusals.OPEN_QUOTE(path=path, line=line) from None


@contextmanager
def _open_text(path: Path, newline: str | None) -> Iterator[TextIO]:
    encoding = _encoding(path)
    errors = OR_WINDOWS if encoding == "utf-8-sig" else "strict"
    try:
        with path.open(encoding=encoding, errors=errors, newline=newline) as file:
            yield file
    except UnicodeError:
        raise refusals.NOT_TEXT(path=path) from None
    except OSError as error:
        raise refusals.unreadable(path, error) from error


def _encoding(path: Path) -> str:
    start = first_bytes(path)
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start.startswith((_ZIP, _OLD_OFFICE)):
        raise refusals.NOT_TEXT(path=path)
    if b"\0" not in start:
        return "utf-8-sig"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if min(even, odd) > len(start) // 20 or max(even, odd) < len(start) // 4:
        raise refusals.NOT_TEXT(path=path)
    return "utf-16-le" if odd > even else "utf-16-be"


def first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(4096)
    except OSError as error:
        raise refusals.unreadable(path, error) from error


def check_size(path: Path) -> None:
    refusal: InputError | None = None
    try:
        if not path.exists():
            refusal = refusals.no_such_file(path)
        elif not path.is_file():
            refusal = refusals.NOT_A_FILE(path=path)
        elif path.stat().st_size > MAX_FILE_BYTES:
            refusal = refusals.TOO_LARGE(path=path, limit=MAX_FILE_BYTES // 2**20)
    except OSError as error:
        refusal = refusals.unreadable(path, error)
    if refusal:
        raise refusal
