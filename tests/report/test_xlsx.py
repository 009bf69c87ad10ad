"""The spreadsheet, read back by openpyxl."""

import zipfile

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook
from openpyxl.utils.escape import unescape

import bdgdflow
from bdgdflow.report import workbook
from bdgdflow.report.spreadsheet import write_workbook


@settings(max_examples=25, deadline=None)
@given(st.lists(st.tuples(st.text(min_size=1), st.floats(-1e300, 1e300)), min_size=1))
@example([("=1+1", 0.1), ("007", 1e-300), (" <a>&\r\n", -5.0), ("_x0041_", 2.0), ("\x00", 3.0), ("#N/A", 0)])
def test_any_text_and_number_come_back_as_they_went(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("xlsx") / "book.xlsx"
    write_workbook(path, [("a & b", pd.DataFrame(rows, columns=["text", "number"]))])
    cells = list(load_workbook(path)["a & b"].iter_rows(min_row=2))
    assert [unescape(text.value) for text, _ in cells] == [text for text, _ in rows]
    assert [number.value for _, number in cells] == pytest.approx([number for _, number in rows], rel=1e-15)
    assert {text.data_type for text, _ in cells} == {"s"}


def test_a_missing_value_is_an_empty_cell(tmp_path):
    table = pd.DataFrame(
        {
            "real": [float("nan"), 1.5],
            "integer": pd.array([None, 2], dtype="Int64"),
            "boolean": pd.array([None, False], dtype="boolean"),
            "text": [None, "a"],
        }
    )
    write_workbook(tmp_path / "book.xlsx", [("sheet", table)])
    rows = list(load_workbook(tmp_path / "book.xlsx")["sheet"].values)
    assert rows[1:] == [(None, None, None, None), (1.5, 2, False, "a")]


def test_the_sheets_hold_the_chosen_feeders_rows_and_name_what_is_left_out(town, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 300)
    path = bdgdflow.write_xlsx(town, tmp_path / "town.xlsx", "en", feeders=["VEX02"])
    sheets = pd.read_excel(path, sheet_name=None)
    stored = town.layer("transformers", "VEX02")
    assert sheets["Transformers"]["Code"].tolist() == stored["cod_id"].tolist()
    assert sheets["Transformers"]["Loading (%)"].tolist() == stored["loading_pct"].round().tolist()
    assert sheets["Transformers"]["Latitude"].tolist() == stored.geometry.y.round(6).tolist()
    contents = sheets.pop("Contents").set_index("Layer")
    assert contents.at["buses", "Sheet"].startswith("LEFT OUT")
    kept = contents[contents["Rows"] <= 300]
    assert {name: len(sheet) for name, sheet in sheets.items()} == dict(
        zip(kept["Sheet"], kept["Rows"], strict=True)
    )
    assert max(map(len, sheets)) <= 31

    # No code such as `iec_very_inverse` or `07 DU 19h` stands in place of words.
    to_type = {"Code, for reference", "Key", "Value", "Setting that replaces it"}
    for name, sheet in sheets.items():
        for heading in set(sheet) - to_type:
            texts = sheet[heading].dropna().astype(str)
            assert not texts.str.fullmatch(r"[a-z]+(?:_[a-z]+)+|\d\d [A-Z]{2} \d+h").any(), (name, heading)
    assert set(sheets["Problems"].filter(regex="(?i)layer").squeeze()) <= {*sheets, "Buses", "Lines"}


def test_a_sheet_has_what_excel_needs_to_filter_sort_and_print(tmp_path):
    write_workbook(tmp_path / "book.xlsx", [("sheet", pd.DataFrame({"a": [2, 1], "b": ["x", "y"]}))])
    assert load_workbook(tmp_path / "book.xlsx")["sheet"].auto_filter.ref == "A1:B3"
    book = zipfile.ZipFile(tmp_path / "book.xlsx").read("xl/workbook.xml").decode()
    assert "<bookViews>" in book and "_xlnm._FilterDatabase" in book
