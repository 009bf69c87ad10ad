"""Tables and text as people save them give the clean file's values, or a message."""

import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bdgd_ingest.numerals import Numerals
from bdgd_ingest.user_tables import read_table, read_text
from network.common.errors import InputError

CLEAN = "substation,fault_mva,x_over_r\nSão João,1250.5,8\n007,90,\n"
EXPECTED = [["São João", 1250.5, 8.0], ["007", 90.0, np.nan]]


def read(path):
    columns = {"substation": "text", "fault_mva": "number", "x_over_r": "number"}
    return read_table(path, columns, ("substation", "fault_mva"), {"substation": ("subestação",)})


def saved(folder, text, encoding="utf-8"):
    (folder / "table.csv").write_bytes(text.encode(encoding))
    return folder / "table.csv"


def workbook(folder, rows, number_format=None):
    book = openpyxl.Workbook()
    book.active.append(["Leia-me"])
    sheet = book.create_sheet("Dados")
    for row in rows:
        sheet.append(row)
    if number_format:
        sheet["B2"].number_format = number_format
    book.save(folder / "table.xlsx")
    return folder / "table.xlsx"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding(tmp_path, encoding):
    path = saved(tmp_path, CLEAN.replace("\n", "\r\n"), encoding)
    np.testing.assert_equal(read(path).to_numpy().tolist(), EXPECTED)
    assert read_text(path) == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nSUBESTACAO;Fault MVA;X_over_R\nSão João;1.250,5;8\n007;90;\n",
        "Curto, 2024;;\nsubstation;fault_mva;x_over_r;\n\nSão João;1250,5;8;\n;;;\n007;90;;\nTotal;1340,5\n",
        "x_over_r\tnota\tfault_mva\tsubstation\r8\tmedido\t1\xa0250,5\t São\xa0João\xa0\r\t\t9e1\t007",
        'substation, fault_mva, x_over_r\n"Sa\u0303o João", "1,250.5", 8\n# a comment\n007, 90\n\x1a',
    ],
)
def test_any_dialect(tmp_path, text):
    np.testing.assert_equal(read(saved(tmp_path, text)).to_numpy().tolist(), EXPECTED)


def test_a_workbook_with_a_title_on_its_second_sheet(tmp_path):
    rows = [
        ["Níveis"],
        [],
        [None, "Subestação", "fault_mva", "x_over_r"],
        [None, "São João", "1250,5", 8],
        [],
        [None, "007", 90],
    ]
    table = read(workbook(tmp_path, rows))
    np.testing.assert_equal(table.to_numpy().tolist(), EXPECTED)
    assert table.index.tolist() == [4, 6]


@pytest.mark.parametrize(
    ("cell", "number_format"),
    [(0.05, "0.0%"), (datetime.date(2024, 2, 1), None), ("=1+1", None), ("#N/A", None)],
)
def test_a_cell_that_only_looks_like_a_number(tmp_path, cell, number_format):
    with pytest.raises(InputError, match=r"line 2: .* is not a number"):
        read(workbook(tmp_path, [["substation", "fault_mva"], ["A", cell]], number_format))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("substation;fault_mva\nA;1.250\n", 'line 2: in "1.250"'),
        ("substation;fault_mva\nA;0.5\nB;2,5\nC;1,250\n", 'line 4: in "1,250"'),
        ("substation,fault_mva\nA,12,5\n", "line 2: there are 3 cells"),
        ("substation,fault_mva\nA,100 MVA\n", "not a number"),
        ("substation,fault_mva\nA,1e999\n", "not a number"),
        ('substation,fault_mva\n"A,1\nB,2\n', "line 2: a quote"),
        ("substation,fault_mva,x_ovr_r\nA,1,2\n", 'Did you mean "x_over_r"'),
        ("substation,mva\nA,1\n", 'no column "fault_mva"'),
        ("substation,fault_mva,FAULT_MVA\nA,1,2\n", "twice"),
        ("substation;fault_mva\n1,23E+11;1\n", "shortened"),
        ("A,1\n", "no header row"),
        ("", "no header row"),
        ("\0\0\0\1\2\3", "not read"),
    ],
)
def test_what_cannot_be_read_safely_names_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(tmp_path, text))


@given(st.lists(st.integers(-(10**10), 10**10), min_size=1), st.integers(0, 4), st.booleans(), st.booleans())
def test_a_number_is_read_right_or_called_ambiguous(wholes, places, grouped, brazilian):
    values = [whole / 10**places for whole in wholes]
    cells = [format(value, f"{',' * grouped}.{places}f") for value in values]
    cells = [cell.translate(str.maketrans(",.", ".,")) for cell in cells] if brazilian else cells
    numerals = Numerals(";" if brazilian else ",")
    numerals.learn(cells)
    for cell, value in zip(cells, values, strict=True):
        assert numerals.is_ambiguous(cell) or numerals.read(cell) == value
