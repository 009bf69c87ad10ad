"""The cells of an Excel workbook (ECMA-376), read with the standard library alone."""

from __future__ import annotations

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.parsers import expat

from bdgd_ingest import refusals

MAX_UNPACKED_BYTES = 500 * 2**20
MAX_COLUMNS = 2000

Sheet = list[tuple[int, list[str | float]]]
# An element that has just closed: its name, its parent's, its attributes and its text.
_Element = tuple[str, str, dict[str, str], str]

_BUILT_IN_FORMATS = {"9": "%", "10": "%"} | {str(number): "d" for number in (*range(14, 23), 45, 46, 47)}
_LITERALS = re.compile(r'"[^"]*"|\[[^]]*]|[\\_*].')


def read_sheets(path: Path) -> list[Sheet]:
    """Each visible sheet's rows with their numbers. A cell is text, or a float where Excel holds a number."""
    try:
        with zipfile.ZipFile(path) as book:
            if sum(member.file_size for member in book.infolist()) > MAX_UNPACKED_BYTES:
                raise refusals.TOO_LARGE(path=path, limit=MAX_UNPACKED_BYTES // 2**20)
            strings, formats = _shared_strings(book), _number_formats(book)
            return [_sheet(book, name, strings, formats) for name in _sheet_names(book)]
    except (zipfile.BadZipFile, zlib.error, expat.ExpatError, LookupError, ValueError, RuntimeError) as error:
        raise refusals.NOT_TEXT(path=path) from error
    except OSError as error:
        raise refusals.unreadable(path, error) from error


def _elements(book: zipfile.ZipFile, member: str) -> Iterator[_Element]:
    opened: list[tuple[str, dict[str, str], list[str]]] = [("", {}, [])]
    closed: list[_Element] = []

    def close(_: str) -> None:
        name, attributes, text = opened.pop()
        closed.append((name, opened[-1][0], attributes, "".join(text)))

    def refuse(*_: object) -> None:
        raise ValueError("a workbook declares no entities")

    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda name, found: opened.append((name.rpartition(":")[2], found, []))
    parser.CharacterDataHandler = lambda text: opened[-1][2].append(text)
    parser.EndElementHandler = close
    parser.StartDoctypeDeclHandler = refuse
    with book.open(member) as file:
        while True:
            block = file.read(2**16)
            parser.Parse(block, not block)
            yield from closed
            closed.clear()
            if not block:
                return


def _sheet_names(book: zipfile.ZipFile) -> list[str]:
    targets = {
        found["Id"]: found["Target"]
        for name, _, found, _ in _elements(book, "xl/_rels/workbook.xml.rels")
        if name == "Relationship"
    }
    shown = [
        targets[value]
        for name, _, found, _ in _elements(book, "xl/workbook.xml")
        if name == "sheet" and found.get("state", "visible") == "visible"
        for key, value in found.items()
        if key.endswith(":id")
    ]
    return [target[1:] if target.startswith("/") else f"xl/{target}" for target in shown]


def _shared_strings(book: zipfile.ZipFile) -> list[str]:
    strings: list[str] = []
    runs: list[str] = []
    if "xl/sharedStrings.xml" in book.namelist():
        for name, parent, _, text in _elements(book, "xl/sharedStrings.xml"):
            if name == "t" and parent != "rPh":
                runs.append(text)
            elif name == "si":
                strings.append("".join(runs))
                runs = []
    return strings


def _number_formats(book: zipfile.ZipFile) -> list[str]:
    """Each cell style's number format, without its literal text."""
    codes, styles = dict(_BUILT_IN_FORMATS), []
    if "xl/styles.xml" in book.namelist():
        for name, parent, found, _ in _elements(book, "xl/styles.xml"):
            if name == "numFmt":
                codes[found["numFmtId"]] = _LITERALS.sub("", found["formatCode"]).lower()
            elif name == "xf" and parent == "cellXfs":
                styles.append(codes.get(found.get("numFmtId", "0"), ""))
    return styles


def _sheet(book: zipfile.ZipFile, member: str, strings: list[str], formats: list[str]) -> Sheet:
    rows: Sheet = []
    cells: list[str | float] = []
    line, column, value, formula = 0, -1, "", ""
    for name, parent, found, text in _elements(book, member):
        if name in ("v", "t") and parent != "rPh":
            value += text
        elif name == "f":
            formula = f"={text}"
        elif name == "c":
            column = _column_number(found["r"]) if "r" in found else column + 1
            kind, style = found.get("t", "n"), int(found.get("s", 0))
            if value:
                cell = _cell(value, kind, strings, formats[style] if style < len(formats) else "")
            else:  # a formula that was never calculated must not pass for a blank
                cell = formula if kind == "n" else ""
            if cell != "" and column < MAX_COLUMNS:
                cells += [*[""] * (column - len(cells)), cell]
            value = formula = ""
        elif name == "row":
            line = int(found.get("r", line + 1))
            if cells:
                rows.append((line, cells))
            cells, column = [], -1
    return rows


def _column_number(reference: str) -> int:
    number = 0
    for letter in reference.rstrip("0123456789").upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _cell(value: str, kind: str, strings: list[str], number_format: str) -> str | float:
    if kind == "s":
        return strings[int(value)]
    if kind == "b":
        return "true" if value == "1" else "false"
    if kind != "n":
        return value
    # What is shown as 5% or as a date is stored as another number: keep it from passing for that one.
    if "%" in number_format:
        return f"{100 * float(value):g}%"
    if re.search("[dmyh]", number_format):
        return f"<data/date {value}>"
    return float(value)
