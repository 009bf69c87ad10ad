"""In each of the user's tables, what was not used is named; and an id is found as a spreadsheet saves it."""

import pandas as pd
import pytest

import bdgdflow
from analysis.connection.request import Request
from bdgd_ingest import user_tables
from bdgd_ingest.readings import gathered, unused_parts
from bdgd_ingest.sources import open_source
from bdgd_ingest.table_ids import table_notes
from bdgdflow.base.run_spec import RunSpec
from bdgdflow.measurements.table import measurements_of
from bdgdflow.studies import STUDIES, load_settings
from bdgdflow.studies.hosting.placing import point_on
from bdgdflow.studies.hosting.requests import read_requests
from bdgdflow.studies.protection.user_devices import device_table
from network.common.errors import InputError
from tests.support.bdgd import Bdgd

TABLES = {
    "hosting.signed": "id,feeder,pac,solar_kw\nA,1,a,50",
    "measurements.table": "feeder,head_kw\n1,20",
    "source.fault_table": "feeder,fault_3ph_mva\n1,80",
    "switches.ties": "switch,pac_2\nX,a",
    "protection.devices_table": "cod_id,feeder,link\n42,1,25K",
    "protection.curves_table": "curve,multiple,time_s\nmine,2,9\nmine,9,1",
    "prices.table": "item,price\nrecloser,90000",
    "catalogue.regulators": "rated_a,r_pct,x_pct,iron_pct\n100,0.1,0.4,0.02",
}


def made():
    bdgd = Bdgd().change("UNSEMT", COD_ID="0042").change("UCBT", COD_ID="007")
    return bdgd.customer("007", "a", "UCMT").customer("08", "b", "UCMT")


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return made().save(tmp_path_factory.mktemp("bdgd") / "bdgd.gpkg", "001")


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return str(tmp_path / name)

    return save


def read(key, path):
    return RunSpec(STUDIES, load_settings(None, {key: path}), ("hosting", "protection"), "en").check()


def said(notes):
    return [note.message.en.rpartition('"')[2] for note in notes]


@pytest.mark.parametrize("key", TABLES)
def test_unused_columns_and_rows_are_named(key, saved):
    head, *rows = TABLES[key].splitlines()
    path = saved("\n".join([f"{head},Obs,empty", "# off", *(f"{row},seen," for row in rows), "Total"]))
    for _ in range(2):  # the second time, it is not read again
        assert said(unused_parts(read(key, path))) == [
            ": this column was not used: Obs.",
            f": these rows were not used: 2, {len(rows) + 3}.",
        ]


@pytest.mark.parametrize("key", [key for key in TABLES if "devices" not in key])
def test_a_table_has_a_limit_of_rows(key, saved, monkeypatch):
    monkeypatch.setattr("bdgd_ingest.catalogue._MOST_ROWS", 3)
    monkeypatch.setattr(user_tables, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="more than 3 rows"):
        read(key, saved(TABLES[key] + "\nx" * 4))


def test_a_table_with_no_rows_is_named(saved):
    assert said(unused_parts(read("hosting.signed", saved("id,pac,solar_kw")))) == [" has no row to use."]


def test_a_workbook_is_refused_at_its_limit_and_names_its_other_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        pd.DataFrame({"kw": range(300)}).to_excel(book, sheet_name="Long", index=False)
        pd.DataFrame({"kva": [1]}).to_excel(book, sheet_name="Short", index=False)
    with pytest.raises(InputError, match="more than 5 rows"):
        user_tables.read_table(tmp_path / "t.xlsx", {"kw": "number"}, most_rows=5)
    with gathered() as readings:
        for name in ("kva", "kw"):
            user_tables.read_table(tmp_path / "t.xlsx", {name: "number"})
    assert said(unused_parts(readings[:1])) == [": this sheet or layer was not read: Long."]
    assert unused_parts(readings) == []


@pytest.mark.parametrize(
    ("key", "text", "names"),
    [
        ("hosting.signed", "feeder,pac,solar_kw\n1,a,5\n2,a,5\n1,zz,5", "3 (2), 4 (zz)"),
        ("hosting.signed", "consumer,solar_kw\n8,5\n9,5", "3 (9)"),
        ("measurements.table", "feeder,head_kw\n1.0,20\n01A,20", "3 (01A)"),
        ("source.fault_table", "substation,fault_3ph_mva\ns,80\nT,80", "3 (T)"),
        ("protection.devices_table", "cod_id,link\n42,25K\nT1,5H\n43,25K", "4 (43)"),
    ],
)
def test_a_row_that_names_nothing_is_named_before_any_study(source, saved, key, text, names):
    with open_source(source) as opened:
        (note,) = table_notes(read(key, saved(text)), opened, ["001"])
    assert note.message.en.endswith(f"what the BDGD lacks: {names}.")


def test_ids_that_lost_their_zeros_are_found_in_every_table(source, saved):
    keys = ("hosting.signed", "measurements.table", "source.fault_table")
    given = {key: saved(TABLES[key], f"{key}.csv") for key in keys}
    given["measurements.table"] = saved("feeder,head_kw,Obs\n1,40,x")
    result = bdgdflow.run(source, studies="flow,faults,hosting", overrides=given, language="en")
    row = result.feeders.iloc[0]
    assert (row["head_kw"], row["source_level"]) == (pytest.approx(40, rel=0.01), "given")
    assert result.layer("signed")["pac"].tolist() == ["a"]
    assert "this column was not used: Obs" in result.summary()
    settings = load_settings(None, {"protection.devices_table": saved(TABLES["protection.devices_table"])})
    matched = device_table(settings.groups["protection"]).for_feeder(bdgdflow.load_feeder(source))
    assert [each.link for each in matched.installed.values()] == ["25K"]


@pytest.mark.parametrize("heading", ["Data da solicitação", "DATA_PROTOCOLO", "Data de entrada", "date"])
def test_the_queue_follows_the_date_under_any_usual_heading(saved, heading):
    path = saved(f"id;{heading};pac;solar_kw\nlate;02/03/2025;a;5\nearly;03/02/2025;a;5")
    assert [each.id for each in read_requests(path)] == ["early", "late"]


@pytest.mark.parametrize(("heading", "cell"), [("Mês/Ano", "07/2024"), ("Competência", "202407")])
def test_a_month_is_read_under_any_usual_heading(saved, heading, cell):
    assert measurements_of(saved(f"Alimentador;{heading};kW\nF;{cell};20"), "F")[0].month == 7


def test_an_unknown_heading_that_may_be_the_date_or_the_month_is_refused(saved):
    with pytest.raises(InputError, match='Did you mean "filed"'):
        read_requests(saved("Data do parecer;pac;solar_kw\n02/03/2025;a;5"))
    with pytest.raises(InputError, match='Did you mean "month"'):
        measurements_of(saved("Alimentador;Mês da leitura;kW\nF;7;20"), "F")


def test_an_id_means_a_consumer_only_with_its_layer(source, saved):
    def pac(feeder, **place):
        return point_on(feeder, Request("1", "plant", 5, **place), 100).pac

    feeder = made().customer("N", "t").customer("N", "u").feeder()
    assert [pac(feeder, consumer="7", level=level) for level in ("MV", "LV")] == ["a", "u"]
    with pytest.raises(InputError, match="one element on MV and of another on LV"):
        pac(feeder, consumer="007")
    with pytest.raises(InputError, match="at different buses"):
        pac(feeder, consumer="N")
    with pytest.raises(InputError, match=r"line 2: .* one element on MV"):
        bdgdflow.run(source, studies="hosting", overrides={"hosting.signed": saved("uc,solar_kw\n7,5")})
    twins = Bdgd().line("B2", "t", "a", "SSDBT", geometry=None).feeder()
    assert [pac(twins, pac="a", level=level) for level in ("MV", "LV")] == ["a", "a (BT)"]
    with pytest.raises(InputError, match="one element on MV"):
        pac(twins, pac="a")
