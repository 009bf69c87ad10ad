"""Which feeder each row goes to, and that none goes missing."""

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bdgd_ingest.sources import open_source
from network.common.errors import InputError
from tests.support import source_forms as forms


def read(tables, folder):
    with open_source(forms.geopackage(tables, folder)) as source:
        return {feeder.feeder_id: feeder for feeder in source.read()}, source.findings


def column(feeders, layer, name):
    return {feeder_id: tables[layer][name].tolist() for feeder_id, tables in feeders.items()}


def test_an_lv_row_follows_its_transformer_and_else_its_own_column(tiny, tmp_path):
    tiny["UCBT_tab"] = pd.DataFrame(
        [
            ("moved", "t2", "056001"),
            ("no unit", " ", "056001"),
            ("unknown unit", "t9", "B"),
            ("no ctmt", "t1", None),
        ],
        columns=["PAC", "UNI_TR_MT", "CTMT"],
    )
    feeders, findings = read(tiny, tmp_path)
    assert column(feeders, "UCBT", "PAC") == {
        "056001": ["no unit", "no ctmt"],
        "B": ["moved", "unknown unit"],
    }
    assert findings == []


def test_rows_of_no_feeder_are_reported_with_their_energy(tiny, tmp_path):
    tiny["UCBT"] = pd.DataFrame(
        {"PAC": ["x", "y", "z"], "CTMT": ["0", "gone", "B"], "ENE_01": [1000, 234, 5]}
    )
    tiny["SSDMT"].loc[1, "CTMT"] = " "
    _, findings = read(tiny, tmp_path)
    assert [(each.code, each.layer, each.cod_id) for each in findings] == [
        ("rows_without_feeder", "SSDMT", "l2"),
        ("energy_without_feeder", "UCBT", "x"),
    ]
    assert "2 rows of UCBT, with 1,234 kWh" in findings[1].message.en


def test_old_layout_equipment_finds_its_unit_by_pacs_in_either_order(tiny, tmp_path):
    tiny["UNTRD"] = tiny.pop("UNTRMT")
    tiny["EQTRD"] = pd.DataFrame(
        {"PAC_1": ["b3", "a2", "a2"], "PAC_2": ["b2", "a3", "b3"], "R": [2.0, 1.0, 9.0]}
    )
    tiny["PIP"] = pd.DataFrame({"PAC": ["lamp"], "UNI_TR_D": ["t2"]})
    feeders, findings = read(tiny, tmp_path)
    assert column(feeders, "EQTRMT", "UNI_TR_MT") == {"056001": ["t1"], "B": ["t2"]}
    assert column(feeders, "EQTRMT", "R") == {"056001": [1.0], "B": [2.0]}
    assert column(feeders, "PIP", "UNI_TR_MT") == {"056001": [], "B": ["t2"]}
    assert [each.code for each in findings] == ["equipment_without_unit"]


def test_a_transformer_id_used_by_two_feeders_does_not_move_or_double_load(tiny, tmp_path):
    tiny["UNTRMT"]["COD_ID"] = "t"
    tiny["EQTRMT"] = pd.DataFrame({"UNI_TR_MT": ["t"], "R": [1.0]})
    tiny["UCBT"] = pd.DataFrame({"PAC": ["a3", "b3"], "UNI_TR_MT": "t", "CTMT": ["056001", "B"]})
    feeders, _ = read(tiny, tmp_path)
    assert column(feeders, "UCBT", "PAC") == {"056001": ["a3"], "B": ["b3"]}
    assert column(feeders, "EQTRMT", "R") == {"056001": [1.0], "B": [1.0]}


def test_a_feeder_id_stored_as_a_number_has_not_become_another_feeder(tiny, tmp_path):
    tiny["CTMT"]["COD_ID"] = ["056001", "056002"]
    for layer in ("SSDMT", "UNSEMT", "UNTRMT"):
        tiny[layer]["CTMT"] = [56001.0, 56002.0]
    feeders, _ = read(tiny, tmp_path)
    assert column(feeders, "SSDMT", "COD_ID") == {"056001": ["l1"], "056002": ["l2"]}


def test_feeders_are_known_without_ctmt(tiny, tmp_path):
    del tiny["CTMT"]
    assert list(read(tiny, tmp_path)[0]) == ["056001", "B"]


def test_choosing_by_feeder_and_by_substation(tiny, tmp_path):
    source = open_source(forms.geopackage(tiny, tmp_path))
    assert source.select() == source.select([" b"], ["s1"]) == ["056001", "B"]
    assert source.select(substations=["S2"]) == ["B"]
    for choice, hint in [
        ({"feeders": ["056011"]}, 'Did you mean "056001"'),
        ({"feeders": ["vila"]}, 'name of "B"'),
        ({"feeders": ["' OR 1=1 --"]}, "There is no feeder"),
        ({"substations": ["S22"]}, 'Did you mean "S2"'),
    ]:
        with pytest.raises(InputError, match=hint):
            source.select(**choice)


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
@given(
    st.lists(
        st.tuples(st.sampled_from(["t1", " t2", "t9", "", "0"]), st.sampled_from(["056001", "B ", "C", ""])),
        min_size=1,
        max_size=12,
    )
)
def test_every_consumer_is_in_one_feeder_or_is_reported(tiny, tmp_path, monkeypatch, keys):
    monkeypatch.setattr("bdgd_ingest.files.stored.BATCH_ROWS", 5)
    consumers = pd.DataFrame(keys, columns=["UNI_TR_MT", "CTMT"]).assign(
        PAC="p", ENE_01=lambda rows: 2**rows.index
    )
    with open_source(forms.csv_tables(tiny | {"UCBT": consumers}, tmp_path)) as source:
        kwh = sum(tables["UCBT"]["ENE_01"].sum() for tables in source.read())
    lost = 2 ** len(keys) - 1 - kwh
    reported = [each.message.en for each in source.findings if each.layer == "UCBT"]
    assert [f"with {lost:,.0f} kWh" in message for message in reported] == ([True] if lost else [])
