"""A small writer of .xlsx files (ECMA-376). It writes numbers and strings only: no cell is a formula."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pandas as pd

_MAX_CELL_CHARACTERS = 32_767
_ROWS_AT_ONCE = 5_000

_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
# Style 1 is a heading. Style 2 keeps text that looks like a formula as text even after the cell is edited.
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}">'
    '<fonts><font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>'
    '<fill><patternFill patternType="solid"><fgColor rgb="FFE4E7EB"/></patternFill></fill></fills>'
    "<borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs>"
    '<cellXfs><xf xfId="0"/><xf xfId="0" fontId="1" fillId="2" applyFont="1" applyFill="1" '
    'applyAlignment="1"><alignment wrapText="1" vertical="top"/></xf><xf xfId="0" quotePrefix="1"/></cellXfs>'
    '<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)
# What XML cannot hold is written _xHHHH_, and so is the underscore of text that already looks like that.
_NEEDS_CODE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_workbook(path: Path, sheets: Iterable[tuple[str, pd.DataFrame]]) -> None:
    """One sheet for each name and table. Names must be distinct, and of at most 31 characters."""
    names = []
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as package:
        for name, table in sheets:
            names.append(name)
            with package.open(f"xl/worksheets/sheet{len(names)}.xml", "w") as part:
                for piece in _sheet(table):
                    part.write(piece.encode())
        for part_name, content in _package_parts(names).items():
            package.writestr(part_name, _DECLARATION + content)


def _package_parts(names: list[str]) -> dict[str, str]:
    numbers = range(1, len(names) + 1)
    parts = {"workbook.xml": "sheet.main", "styles.xml": "styles"}
    parts |= {f"worksheets/sheet{number}.xml": "worksheet" for number in numbers}
    types = "".join(
        f'<Override PartName="/xl/{part}" ContentType="{_TYPE}.{kind}+xml"/>' for part, kind in parts.items()
    )
    sheets = "".join(
        f'<sheet name={quoteattr(name)} sheetId="{number}" r:id="rId{number}"/>'
        for number, name in enumerate(names, start=1)
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types"><Default Extension="rels" '
        f'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>{types}</Types>',
        "_rels/.rels": _relationships([("officeDocument", "xl/workbook.xml")]),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATION}">'
        f"<sheets>{sheets}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relationships(
            [
                *(("worksheet", f"worksheets/sheet{number}.xml") for number in numbers),
                ("styles", "styles.xml"),
            ]
        ),
        "xl/styles.xml": _STYLES,
    }


def _relationships(targets: list[tuple[str, str]]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATION}/{kind}" Target="{target}"/>'
        for number, (kind, target) in enumerate(targets, start=1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{listed}</Relationships>'


def _sheet(table: pd.DataFrame) -> Iterator[str]:
    widths = "".join(
        f'<col min="{number}" max="{number}" width="{_width(column)}" customWidth="1"/>'
        for number, (_, column) in enumerate(table.items(), start=1)
    )
    letters = [_column_letters(number + 1) for number in range(table.shape[1])]
    extent = f"A1:{letters[-1]}{len(table) + 1}"
    yield (
        f'{_DECLARATION}<worksheet xmlns="{_MAIN}"><dimension ref="{extent}"/>'
        '<sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f"<cols>{widths}</cols><sheetData>"
    )
    yield _row(1, letters, [_text_cell(str(name), style=1) for name in table])
    for start in range(0, len(table), _ROWS_AT_ONCE):
        columns = [_cells(column) for _, column in table.iloc[start : start + _ROWS_AT_ONCE].items()]
        rows = enumerate(zip(*columns, strict=True), start=start + 2)
        yield "".join(_row(number, letters, cells) for number, cells in rows)
    yield f'</sheetData><autoFilter ref="{extent}"/></worksheet>'


def _row(number: int, letters: list[str], cells: Iterable[str]) -> str:
    written = [
        f'<c r="{letter}{number}"{cell}</c>' for letter, cell in zip(letters, cells, strict=True) if cell
    ]
    return f'<row r="{number}">{"".join(written)}</row>'


def _cells(column: pd.Series) -> list[str]:
    """What follows each cell's address; nothing for a missing value."""
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        numbers = column.to_numpy(dtype=float, na_value=np.nan)
        return [
            f"><v>{number!r}</v>" if finite else ""
            for number, finite in zip(numbers.tolist(), np.isfinite(numbers).tolist(), strict=True)
        ]
    codes, distinct = pd.factorize(column)
    written = [
        f' t="b"><v>{int(value)}</v>' if isinstance(value, bool | np.bool_) else _text_cell(str(value))
        for value in distinct
    ]
    return np.array([*written, ""], dtype=object)[codes].tolist()


def _text_cell(text: str, style: int = 0) -> str:
    if not style and text.startswith(("=", "+", "-", "@")):
        style = 2
    coded = _NEEDS_CODE.sub(lambda match: f"_x{ord(match[0]):04X}_", text[:_MAX_CELL_CHARACTERS])
    return f' t="inlineStr" s="{style}"><is><t xml:space="preserve">{escape(coded)}</t></is>'


def _width(column: pd.Series) -> int:
    texts = [len(value) for value in column.head(200) if isinstance(value, str)]
    return min(80, max([14, len(str(column.name)) // 2, *texts]) + 2)


def _column_letters(number: int) -> str:
    before, last = divmod(number - 1, 26)
    return (_column_letters(before) if before else "") + chr(ord("A") + last)
