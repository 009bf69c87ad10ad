import json
import re
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bdgdflow import InputError
from bdgdflow.base.run_spec import RunSpec
from bdgdflow.settings import describe_settings, settings_file
from bdgdflow.studies import STUDIES, load_settings

CLEAN = '# Subestação\n[source]\nvoltage_pu = 1.025\n\n[load]\nmodel = "constant_power"\n'
CLEAN_VALUES = {"source.voltage_pu": 1.025, "load.model": "constant_power"}


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "settings.toml"
        path.write_bytes(text.encode(encoding))
        return path

    return save


def test_the_documented_keys_exist():
    keys = load_settings().values().keys()
    assert keys >= {"source.voltage_pu", "source.fault_3ph_mva", "source.fault_1ph_mva", "source.x_over_r"}
    assert keys >= {"faults.prefault_pu", "faults.resistance_ohm", "network.lv", "lines.zero_sequence_ratio"}


def test_an_override_wins_over_the_file_and_each_value_knows_its_origin(saved):
    settings = load_settings(saved(CLEAN), ["source.voltage_pu=1.04"])
    assert settings.given() == CLEAN_VALUES | {"source.voltage_pu": 1.04}
    assert settings.origins == {"source.voltage_pu": "override", "load.model": "file"}
    assert settings.model.source.voltage_pu == 1.04


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_is_read_however_windows_saved_it(saved, encoding, newline):
    assert load_settings(saved(CLEAN.replace("\n", newline), encoding)).given() == CLEAN_VALUES


@pytest.mark.parametrize(
    "typed",
    [
        "[source]\nvoltage_pu = 1,025  # vírgula\n[load]\nmodel = constant_power",
        '[Source]\nVoltage_pu = "1,025"\n[LOAD]\nmodel = “Constant_Power”',
        "source.voltage_pu=1.025\nload.model='constant_power'",
    ],
)
def test_a_file_typed_by_hand_gives_the_clean_values(saved, typed):
    assert load_settings(saved(typed)).given() == CLEAN_VALUES


def test_backslashes_in_a_path_are_not_escapes(saved):
    settings = load_settings(saved('[source]\nfault_table = "tabelas\\new\\test.csv"'))
    assert settings.values()["source.fault_table"].endswith("tabelas\\new\\test.csv")


def test_a_relative_path_starts_at_the_settings_file(saved, tmp_path):
    assert load_settings(saved('source.fault_table = "levels.csv"')).user_files() == [tmp_path / "levels.csv"]


@pytest.mark.parametrize(
    ("override", "value"),
    [
        ("switches.open=007,A 1", ("007", "A 1")),
        ('switches.open=["A,1", "B"]', ("A,1", "B")),
        ("switches.open=", ()),
        ("network.capacitors_on=não", False),
        ("source.fault_3ph_mva=1.234,5", 1234.5),
        ("source.fault_3ph_mva=", None),
        ("regulators.taps.R.1=-3", {"R.1": -3}),
        ("regulators.taps={R1 = 2}", {"R1": 2}),
        ("flow.day_type=sa", "SA"),
    ],
)
def test_overrides_are_read_in_the_type_of_their_setting(override, value):
    assert list(load_settings(None, [override]).given().values()) == [value]


def test_an_entry_of_a_table_leaves_the_other_entries():
    bands = load_settings(None, ["voltage.lv_limits_v.127=111;118;132,5;134"]).values()["voltage.lv_limits_v"]
    assert bands["127"] == (111, 118, 132.5, 134)
    assert bands["220"] == (191, 202, 231, 233)


@pytest.mark.parametrize(
    ("override", "said"),
    [
        ("source.voltage=1", 'Did you mean "source.voltage_pu"'),
        ("flow.power_factor=1", 'Did you mean "load.power_factor"'),
        ("load.model=constant", "Use one of"),
        ("source.voltage_pu=13.8", "from 0.8 to 1.2"),
        ("source.voltage_pu=nan", "Use a number"),
        ("flow.hour=3.5", "whole number"),
        ("source.fault_3ph_mva=1,500", "write 1.5 or 1500"),
        ("source.voltage_pu", "KEY=VALUE"),
    ],
)
def test_a_bad_setting_is_refused_with_its_remedy(override, said):
    with pytest.raises(InputError, match=re.escape(said)):
        load_settings(None, [override])


def test_an_error_in_a_file_names_the_file_and_the_line(saved):
    with pytest.raises(InputError, match=r"Line 3 of the settings file .*settings\.toml"):
        load_settings(saved("[source]\nvoltage_pu = 1\nvoltage_pu = 1.01\n"))


@pytest.mark.parametrize("language", ["pt", "en"])
def test_the_commented_file_holds_every_default(saved, language):
    text = settings_file(STUDIES.settings_catalogue, language)
    assert load_settings(saved(text)).given() == {}
    uncommented = re.sub(r"^# ", "", text, flags=re.MULTILINE)
    assert load_settings(saved(uncommented)).given() == load_settings().values()


@given(st.lists(st.text("aé\\,;=#[]1 n", min_size=1).map(lambda name: f"S{name}1"), max_size=3))
def test_names_survive_a_saved_settings_file(tmp_path_factory, names):
    path = tmp_path_factory.mktemp("saved") / "settings.toml"
    path.write_text(
        settings_file(STUDIES.settings_catalogue, "pt", {"switches.open": names}), encoding="utf-8"
    )
    assert tomllib.loads(path.read_text(encoding="utf-8"))["switches"]["open"] == names
    assert load_settings(path).given() == {"switches.open": tuple(names)}


def test_the_description_for_forms_is_plain_json():
    described = {
        record["key"]: record
        for record in json.loads(json.dumps(describe_settings(STUDIES.settings_catalogue, "pt")))
    }
    assert described.keys() == load_settings().values().keys()
    assert described["network.lv"]["choices"] == ["full", "lumped"]
    assert described["source.fault_table"]["type"] == "path"


def test_a_plan_reaches_a_worker_unchanged_and_its_fingerprint_follows_the_users_tables(tmp_path):
    table = tmp_path / "levels.csv"
    table.write_text("feeder,fault_3ph_mva\nA,100\n")
    spec = RunSpec(
        STUDIES, load_settings({"source": {"fault_table": table}}, ["switches.open=A"]), ("flow",), "en"
    )
    assert RunSpec.from_json(spec.to_json()) == spec
    before = spec.fingerprint()
    table.write_text("feeder,fault_3ph_mva\nA,200\n")
    assert spec.fingerprint() != before


def test_studies_run_in_order_with_those_they_need():
    assert STUDIES.to_run("faults, FLOW") == ("flow", "faults")
    assert "faults" in STUDIES.to_run(["protection"])
    with pytest.raises(InputError, match='Did you mean "faults"'):
        STUDIES.to_run("fault")


def test_an_id_that_toml_would_take_for_a_number_is_kept_as_typed(saved):
    text = '[switches]\nopen = [12_3, "4_5", 1.10, 12E3, 0x1F]  # 6_7\n[source]\nfault_3ph_mva = 1_000\n'
    assert load_settings(saved(text), ["source.heads={1_TAP = 12_3}", 'switches.close="A",8_9']).given() == {
        "switches.open": ("12_3", "4_5", "1.10", "12E3", "0x1F"),
        "switches.close": ("A", "8_9"),
        "source.fault_3ph_mva": 1000,
        "source.heads": {"1_TAP": "12_3"},
    }


@pytest.mark.parametrize(
    "line",
    [
        "capacitors.bank_price = 15.000",
        "source.fault_3ph_mva = 1.500",
        "capacitors.sizes_kvar = [600, 1.200]",
    ],
)
def test_thousands_marked_with_a_point_do_not_pass_for_decimals(saved, line):
    for arguments in [(saved(line),), (None, [line])]:
        with pytest.raises(InputError, match="decimals or thousands"):
            load_settings(*arguments)


def test_three_decimals_are_decimals_where_thousands_are_not_likely(saved):
    given = load_settings(saved("source.voltage_pu = 1.020\nfaults.resistance_ohm = 3.333")).given()
    assert given == {"source.voltage_pu": 1.02, "faults.resistance_ohm": 3.333}
