"""Workbooks as Excel and other programs write them, which openpyxl's own writer does not."""

import sys
import zipfile

import pytest

from bdgd_ingest import xlsx
from bdgd_ingest.user_tables import read_table
from network.common.errors import InputError

MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
PACKAGE = "http://schemas.openxmlformats.org/package/2006"
RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
SHARED = '<c t="s"><v>2</v></c>'


def workbook(folder, rows, text="CH001", book="xl/workbook.xml", strings="xl/sharedStrings.xml", prolog=""):
    """A header and these rows, in a sheet that declares one cell. `text` is the string of SHARED."""
    home, name = book.split("/")
    header = '<row><c t="s"><v>0</v></c><c t="s"><v>1</v></c></row>'
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{PACKAGE}/content-types">'
        f'<Override PartName="/{book}" ContentType="{TYPE}.sheet.main+xml"/>'
        f'<Override PartName="/{strings}" ContentType="{TYPE}.sharedStrings+xml"/></Types>',
        book: f'<workbook {MAIN} xmlns:r="{RELATION}"><sheets>'
        '<sheet name="Dados" sheetId="1" r:id="a"/></sheets></workbook>',
        f"{home}/_rels/{name}.rels": f'<Relationships xmlns="{PACKAGE}/relationships">'
        f'<Relationship Id="a" Type="{RELATION}/worksheet" Target="../{home}/data.xml"/></Relationships>',
        strings: f"{prolog}<sst {MAIN}><si><t>id</t></si><si><t>amperes</t></si><si><t>{text}</t></si></sst>",
        f"{home}/data.xml": f'<worksheet {MAIN}><dimension ref="A1"/><sheetData>{header}{rows}</sheetData>'
        "</worksheet>",
    }
    with zipfile.ZipFile(folder / "table.xlsx", "w", zipfile.ZIP_DEFLATED) as package:
        for part, content in parts.items():
            package.writestr(part, content)
    return folder / "table.xlsx"


def read(path):
    return read_table(path, {"id": "text", "amperes": "number"}).fillna(-1).to_numpy().tolist()


@pytest.mark.parametrize(
    "cell", [SHARED, '<c t="inlineStr"><is><t>{}</t></is></c>', '<c t="str"><f>Z1</f><v>{}</v></c>']
)
@pytest.mark.parametrize(
    ("stored", "typed"),
    [("CH001_x000D_\n", "CH001"), ("CH_x005F_x0041_", "CH_x0041_"), ("007", "007"), ("=A1", "=A1")],
)
def test_text_is_read_as_it_was_typed(tmp_path, cell, stored, typed):
    path = workbook(tmp_path, f"<row>{cell.format(stored)}<c><v>40</v></c></row>", stored)
    assert read(path) == [[typed, 40]]


def test_parts_may_have_any_name(tmp_path):
    path = workbook(tmp_path, f"<row>{SHARED}</row>", book="livro/book2.xml", strings="livro/Texts.xml")
    assert read(path) == [["CH001", -1]]


def test_a_formula_gives_its_result(tmp_path):
    cells = (
        "<c><v>1</v></c>",
        "<c><f>B2+1</f><v>2</v></c>",
        '<c t="str"><f>""</f><v/></c>',
        "<c><v>4</v></c>",
    )
    path = workbook(tmp_path, "".join(f"<row>{SHARED}{cell}</row>" for cell in cells))
    assert [amperes for _, amperes in read(path)] == [1, 2, -1, 4]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"rows": "<row><c>"}, "damaged"),
        ({"rows": '<row><c t="s"><v>9</v></c></row>'}, "damaged"),
        ({"rows": f'<row r="4000000000">{SHARED}</row>'}, "damaged"),
        ({"rows": "", "prolog": '<!DOCTYPE sst [<!ENTITY a "b">]>'}, "damaged"),
        ({"rows": "", "text": "x" * 2**20}, "over the limit of 1 MB"),
    ],
)
def test_a_damaged_or_oversized_workbook_is_refused(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(xlsx, "MAX_UNPACKED_BYTES", 2**20)
    monkeypatch.setattr(xlsx, "MAX_ROWS", 100)
    with pytest.raises(InputError, match=cause):
        read(workbook(tmp_path, **content))


def test_without_openpyxl_the_error_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="needs openpyxl"):
        read(workbook(tmp_path, ""))
