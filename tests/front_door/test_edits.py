"""Edits through the command line and the API, into the result and out of it again."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bdgdflow
from bdgdflow import Edit
from bdgdflow.api.edits import edits_of
from bdgdflow.consumer_card import consumer_voltages

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "edits.md"
pytestmark = pytest.mark.filterwarnings("ignore:.*(passed over|not read)")
LATER = "new_load,,VEX01_MT329,,500,,,3\n"


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """The manual's example, with one more edit for a later year."""
    header, *rows = re.search(r"```csv\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)[1].splitlines()
    path = tmp_path_factory.mktemp("edits") / "edits.csv"
    path.write_text("\n".join([f"{header},year", *rows, LATER]), "utf-8")
    return path


@pytest.fixture(scope="module")
def edited(town, table):
    return bdgdflow.run(town, table.with_suffix(".gpkg"), studies="flow", edits=table, language="en")


def test_the_result_has_the_edits_and_says_so(edited, tmp_path):
    assert edited.feeders["load_reached_pct"].min() > 99.9
    assert edited.feeders["edit_count"].sum() == edited.edits["applied"].sum() == len(edited.edits) - 1 == 20
    assert edited.edits.geometry.notna().all()
    assert edited.transformers.set_index("cod_id")["rating_kva"]["TR030"] == 112.5
    lines = edited.lines.set_index("cod_id")
    assert lines.loc["SM001", ["conductor", "edit"]].tolist() == ["336.4 CAA", "conductor"]
    assert lines.loc["SM108", "conductor"] != lines.loc["SM108", "conductor_id"]
    report = bdgdflow.write_report(edited, tmp_path / "report.html").read_text("utf-8")
    for said in (edited.summary(), report, edited.layer("run").set_index("key")["value"]["headline"]):
        assert "Edited case: 20 edits" in said
        assert "1 edit is for a later year" in said
    assert "transformer: TR030, 112.5 kVA" in report


@pytest.mark.parametrize("through", ["result", "workbook"])
def test_a_result_gives_its_edits_back(town, edited, tmp_path, through):
    edits = edited if through == "result" else bdgdflow.write_xlsx(edited, tmp_path / "tables.xlsx", "pt")
    feeder = bdgdflow.load_feeder(town, "VEX01", edits=edits)
    again = bdgdflow.run(feeder, studies="flow")
    assert again.buses["v_min_pu"].tolist() == pytest.approx(
        edited.layer("buses", "VEX01")["v_min_pu"].tolist(), nan_ok=True
    )


def test_the_consumers_card_solves_the_edited_case(edited):
    consumer = edited.consumers.query("transformer == 'TR030'").iloc[0]
    card = consumer_voltages(edited, "VEX02", consumer["cod_id"], consumer["pac"])
    assert card.transformer == "TR030"


def test_advised_edits_are_stored_apart_from_the_given_ones(town_result):
    assert len(town_result.edits)
    assert town_result.edits["advised"].all()
    assert edits_of(town_result) == []
    assert "Caso editado" not in town_result.summary()


def test_an_edit_applies_from_its_year(town, table):
    feeders = [
        bdgdflow.load_feeder(town, "VEX01", edits=table, overrides={"growth.years": n}) for n in (2, 3)
    ]
    assert len(feeders[1].demand.table) == len(feeders[0].demand.table) + 1


def test_a_transfer_by_edits_is_that_of_the_settings(town):
    """Only the giver is chosen: the feeder that takes the load over is added."""
    hour, switches = {"flow.month": 1, "flow.day_type": "DU", "flow.hour": 19}, ("CH007", "CH018")
    edits = [Edit("open", switches[0]), Edit("close", switches[1])]
    common = {"feeders": "VEX01", "studies": "flow", "settings": hour}
    by_edits = bdgdflow.run(town, edits=edits, **common).feeders
    by_settings = bdgdflow.run(
        town, overrides={"switches.open": switches[0], "switches.close": switches[1]}, **common
    )
    assert by_edits["feeder"].tolist() == ["VEX01", "VEX02"]
    assert by_edits["loss_kw"].tolist() == pytest.approx(by_settings.feeders["loss_kw"].tolist(), rel=1e-9)


def test_compare_shows_what_the_edits_changed(town_result, edited, tmp_path):
    change = bdgdflow.compare(town_result, edited, tmp_path / "change.gpkg", report=tmp_path / "change.html")
    assert change.edits["change"].value_counts().to_dict() == {"added": 20}
    units = change.transformers.set_index("cod_id")
    assert units.loc["TR030", ["change", "altered"]].tolist() == ["altered", "rating_kva: 45 → 112.5"]
    assert units.loc["TR001", "altered"] == "tap: TR001, 1.025 pu"
    banks = change.capacitors.set_index("cod_id")["change"]
    assert banks[["BC002", "NOVO_BC_VEX01_MT329"]].tolist() == ["removed", "added"]
    assert "Edits only in the second result: 20." in change.summary()


def test_bad_edits_stop_the_command_before_anything_is_written(command, town):
    Path("bad.csv").write_text(
        "ação;código;valor;ano\ntap;TR999;1,02;\ntap;TR001;1,02;4\ntap;TR001;1,03;4\n", "utf-8"
    )
    status, said = command("run", town, "--edits", "bad.csv", "-o", "out.gpkg")
    assert status == 2
    assert all(f"line {line}" in said for line in (2, 3, 4))
    assert [path.name for path in Path().iterdir()] == ["bad.csv"]


def test_other_edits_are_another_run_to_resume(town, table, edited, tmp_path):
    output = edited.save(tmp_path / "copy.gpkg").path
    bdgdflow.run(town, output, studies="flow", edits=table, language="en", resume=True)
    assert output.read_bytes() == edited.path.read_bytes()
    with pytest.raises(bdgdflow.InputError, match="already exists"):
        bdgdflow.run(
            town, output, studies="flow", edits=[Edit("remove", "BC001")], language="en", resume=True
        )


def test_check_export_and_connect_take_edits(command, town):
    Path("edits.csv").write_text(
        "action,cod_id,pac,pac_2,value,length_m\nopen,CH021\nnew_span,,VEX01_MT212,FARM,2 CAA,450\n"
    )
    given = (town, "-f", "VEX01", "--edits", "edits.csv")
    assert "without supply" in command("check", *given)[1]
    assert "without supply" in command("export", "opendss", *given, "-o", "dss")[1]
    assert "bus2=FARM" in Path("dss/circuit.dss").read_text()
    bdgdflow.connect(town, "request.gpkg", pac="FARM", load_kw=10, edits="edits.csv")
    assert bdgdflow.open_result("request.gpkg").layer("requests")["pac"].tolist() == ["FARM"]


def test_a_built_feeder_takes_edits(one_line):
    feeder, longer = one_line(), [Edit("new_span", pac="B", pac_2="E", value="2 CAA", length_m=np.int64(500))]
    assert bdgdflow.run(feeder, studies="flow", edits=longer).lines["length_km"].tolist() == [2, 1, 0.5]
    at_end = bdgdflow.fault_at(feeder, "E", edits=longer).current_a
    assert at_end == bdgdflow.fault_at(bdgdflow.apply(feeder, longer), "E").current_a
    # 13.8² / 100 Ω at X/R = 4/3, then 2 km of 0.3 + j0.4, and 0.5 km of the catalogue's 1.025 + j0.496.
    assert at_end == pytest.approx(13800 / 3**0.5 / abs(1.9044 * (0.6 + 0.8j) + 0.6 + 0.8j + 0.5125 + 0.248j))
    with pytest.raises(bdgdflow.InputError, match="Edit 1 of the list"):
        bdgdflow.apply(feeder, [Edit("paint", "CB")])


def test_the_catalogue_is_written_changed_and_given_back(command, town):
    assert "336.4 CAA" in command("catalogue", town)[1]
    assert command("catalogue", town, "-o", "mine")[0] == 0
    conductors = pd.concat([pd.read_excel(f"mine/{name}.xlsx").head(1) for name in ("conductors", "segcon")])
    conductors.assign(name=["ours", "theirs"], level="MT").to_excel("mine/conductors.xlsx", index=False)
    settings = {
        f"catalogue.{name}": f"mine/{name}.xlsx" for name in ("conductors", "transformers", "regulators")
    }
    assert bdgdflow.catalogue(settings=settings)["name"].tolist() == ["ours", "theirs"]
    feeder = bdgdflow.load_feeder(
        town, "VEX01", settings=settings, edits=[Edit("conductor", "SM001", value="ours")]
    )
    assert feeder.ampacity_a[0] == 140
