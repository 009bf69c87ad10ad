"""Tables of edits as people save them, and the feeders and ids that they are given."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bdgd_ingest.edits import table, words
from bdgd_ingest.edits.table import read_edits
from bdgd_ingest.user_tables import fold
from bdgdflow.output.labels import ACTIONS as LABELS
from bdgdflow.output.schema import EDITS
from network.common.errors import InputError
from network.edits import ACTIONS, Edit
from network.ids import loosely
from tests.substations.sources import Yard

THREE = [
    Edit("transformer", "TR030", value=112.5),
    Edit("tap", "TR001", value=1.025, year=2),
    Edit("new_span", pac="A", pac_2="B", value="336,4 CAA", length_m=1250.5),
]


def notes(edits):
    return [note.message.en.rpartition('"')[2] for note in edits.notes]


def test_a_table_from_a_brazilian_spreadsheet(saved):
    text = (
        "Obras de 2025;;;;;;\nAção;Código;PAC 1;PAC 2;Valor;Comprimento (m);Ano\n"
        "Transformador;TR030;;;112,5 kVA;;\n\nTAP ;TR001;;;1,025;;2\nnovo vão;;A;B;336,4 CAA;1.250,5;\n"
    )
    read = read_edits(saved(text, "cp1252"))
    assert (read.edits, read.notes) == (THREE, [])
    assert read.edits[1].origin.pt.endswith("linha 5")


def test_a_workbook_names_the_sheet_that_it_did_not_read(tmp_path):
    with pd.ExcelWriter(tmp_path / "edits.xlsx") as book:
        for name in ("Plan A", "Plan B"):
            pd.DataFrame([edit.as_dict() for edit in THREE]).to_excel(book, sheet_name=name, index=False)
    read = read_edits(tmp_path / "edits.xlsx")
    assert read.edits == THREE
    assert notes(read) == [": this sheet or layer was not read: Plan B."]


def test_what_was_not_used_is_named(saved):
    text = "action,cod_id,value,cost\nopen,CH1,yes,10\n# open,CH2,,\n#close,CH3,,\nby Ana,,,\nTotal,,,10\n"
    read = read_edits(saved(text))
    assert read.edits == [Edit("open", "CH1")]
    assert notes(read) == [
        ": this column was not used: cost.",
        ": these rows were not used: 3, 4, 5, 6.",
        ", column value: the action of this row does not use it: 2.",
    ]


def test_every_bad_row_is_named_at_once(saved):
    text = (
        "action;cod_id;value\ncondutr;S1;2 CA\n;S2;2 CA\ntap;T1;high\nopen;1,23E+11;\ntransformer;T2;1.500\n"
    )
    with pytest.raises(InputError) as refused:
        read_edits(saved(text))
    said = str(refused.value).splitlines()
    parts = ('Did you mean "condutor"', "action is missing", "not a number", "shortened", "for thousands")
    assert [
        f"line {line}" in row and part in row
        for line, row, part in zip(range(2, 7), said, parts, strict=True)
    ] == [True] * 5


def test_a_doubtful_length_or_unit_is_refused_in_the_users_words(saved):
    text = "action;pac;value;length_m\nnew_span;A;2 CA;1.200\nnew_load;A;112.5;\nnew_load;A;1 MW;\nx;A;1;\n"
    with pytest.raises(InputError, match=r"(?s)line 2.*for thousands.*line 4.*Convert it to kW") as refused:
        read_edits(saved(text))
    assert "novo trecho" in refused.value.say("pt")


def test_too_many_edits_are_refused(saved, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="more than 2 rows"):
        read_edits(saved("action,cod_id\n" + "open,A\n" * 3))


@pytest.mark.parametrize("language", ["pt", "en"])
def test_the_words_that_a_result_shows_are_read_back(language):
    assert {words.ACTION_NAMES[fold(label.say(language))]: label for label in LABELS.values()} == LABELS
    assert set(LABELS) == set(ACTIONS)
    known = words.HEADINGS | words.PASSED_OVER
    assert [known.get(fold(each.alias.say(language))) for each in EDITS.columns.values()] == list(
        EDITS.columns
    )


@given(st.integers(1, 10**9), st.integers(0, 3))
def test_an_id_is_known_after_a_spreadsheet_took_it_for_a_number(number, zeros):
    filed = "0" * zeros + str(number)
    assert {loosely(each) for each in (str(number), f"{number}.0", f"{number},00")} == {loosely(filed)}
    assert loosely(f"{number}0") != loosely(filed)


def test_ids_and_feeders_that_lost_their_zeros_are_found(saved, checked, eflul_path):
    text = "action,cod_id,value,feeder\ntap,73,1.02,\nsource_voltage,,1.01,2\nregulator_target,371,1.02,4.0\n"
    edits = checked(saved(text), source=eflul_path).edits
    assert [(edit.feeder, edit.cod_id) for edit in edits] == [("002", None), ("004", "0073"), ("004", "0371")]


def test_edits_for_a_feeder_on_the_same_substation_transformer_are_kept(saved, checked):
    found = checked(saved("action,cod_id,value\ntap,tr001,1.02\ntap,TR030,1\ntap,TR031,1\n"), ["VEX01"])
    assert found.edits[0] == Edit("tap", "TR001", value=1.02, feeder="VEX01")
    assert [edit.feeder for edit in found.edits[1:]] == ["VEX02"] * 2 and not found.notes


def test_edits_for_other_feeders_are_passed_over_with_one_note(saved, checked, tmp_path):
    source = Yard(tmp_path).feeder("A", 1).feeder("B", 1, sub="Y").feeder("C", 1, sub="Z").path
    rows = "".join(f"source_voltage,1.02,{name}\n" for name in "ABC")
    found = checked(saved("action,value,feeder\n" + rows), ["A"], source)
    assert found.edits == (Edit("source_voltage", value=1.02, feeder="A"),)
    assert [note.message.en for note in found.notes] == [
        "2 edits were passed over, as their feeders are not studied: B, C."
    ]


def test_an_edit_may_stand_on_a_later_row(saved, checked):
    text = "action,cod_id,pac,pac_2,value,length_m\ntap,NEW,,,1.02,\nnew_transformer,NEW,X,Y,45,\n"
    edits = checked(saved(text + "new_span,,VEX02_MT045,X,2 CAA,80\n")).edits
    assert [edit.feeder for edit in edits] == ["VEX02"] * 3


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("tap,TR0300,,,1.02,,", 'no "TR0300" in UNTRMT. Did you mean "TR030"'),
        ("new_load,,VEX01_MT999,,5,,", "no bus with the PAC"),
        ("source_voltage,,,,1.02,,", 'Say which in the column "feeder": VEX01, VEX02'),
        ("new_span,,VEX01_MT005,VEX02_MT045,2 CAA,50,", "would join feeder VEX01 to VEX02"),
        ("new_transformer,,VEX01_BT006,X,45,,", "is on LV"),
        ("phases,SM108,,,ABC,,", "would have B"),
        ("tap,TR001,,,1.02,,2030", "Count the years"),
        ("conductor,SM001,,,{gold},,9", 'no conductor "{gold}"'),
        ("close,CH018,,,,,", "cannot be made"),
    ],
)
def test_an_edit_that_cannot_be_made_is_refused_with_its_line(saved, checked, row, said):
    with pytest.raises(InputError) as refused:
        checked(saved(f"action,cod_id,pac,pac_2,value,length_m,year\n{row}\n"))
    assert said in str(refused.value)
    assert "line 2" in str(refused.value)
