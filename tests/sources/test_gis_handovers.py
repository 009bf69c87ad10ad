"""What GIS programs really hand over: field domains, journals, and layers that name no feeder."""

import shutil
import sqlite3
import zipfile
from contextlib import closing

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from bdgd_ingest.build import build_feeder
from bdgd_ingest.sources import open_source
from tests.support.bdgd import Bdgd, row_of
from tests.support.source_forms import geopackage


def saved(bdgd, folder, **more):
    frames = {}
    for name, frame in (bdgd.without("CRVCRG").tables().layers | more).items():
        frame = frame if name in more or name == "CTMT" or "CTMT" in frame else frame.assign(CTMT="F")
        frames[name] = gpd.GeoDataFrame(frame, crs=31982) if "geometry" in frame else frame
    return geopackage(frames, folder)


def tables_of(path):
    with open_source(path) as source:
        return {each.feeder_id: each for each in source.read()}


def contents(folder):
    return {file.name: (file.read_bytes(), file.stat().st_mtime_ns) for file in folder.iterdir()}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return saved(Bdgd(), tmp_path_factory.mktemp("plain"))


@pytest.mark.parametrize("kind", ["int16", "int32", "int64", "float64", "str"])
def test_a_field_with_a_domain_gives_its_codes_and_not_their_labels(tmp_path, kind):
    codes = pd.Series([6, 10, 1], dtype=kind)  # 10 is not in the domain
    banks = pd.DataFrame({"COD_ID": ["A", "B", "C"], "CTMT": "F", "PAC_1": "b", "POT_NOM": codes})
    path = saved(Bdgd().change("UNTRMT", POT_NOM=75), tmp_path, UNCRMT=banks)
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript("""
            CREATE TABLE IF NOT EXISTS gpkg_data_columns
                (table_name, column_name, name, title, description, mime_type, constraint_name);
            CREATE TABLE IF NOT EXISTS gpkg_data_column_constraints (constraint_name, constraint_type, value,
                min, min_is_inclusive, max, max_is_inclusive, description);
            INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name)
                VALUES ('UNCRMT', 'POT_NOM', 'kvar'), ('UNTRMT', 'POT_NOM', 'kva');
            INSERT INTO gpkg_data_column_constraints (constraint_name, constraint_type, value, description)
                VALUES ('kvar', 'enum', '6', '300 kvar'), ('kvar', 'enum', '1', '45 kvar'),
                ('kva', 'enum', '75', '75 kVA');
        """)
    tables = tables_of(path)["F"]
    assert (list(tables["UNCRMT"]["POT_NOM"]), tables["UNTRMT"]["POT_NOM"][0]) == (["6", "10", "1"], 75)


@pytest.mark.parametrize("form", ["open", "closed", "copied", "zipped", "linked", "unfinished"])
def test_saved_edits_are_read_and_the_users_files_do_not_change(plain, tmp_path, form):
    (live := tmp_path / "live").mkdir()
    (handed := tmp_path / "handed").mkdir()
    path = shutil.copy(plain, live / "my; bdgd!.gpkg")
    with closing(sqlite3.connect(path, isolation_level=None)) as gis:
        gis.execute(f"PRAGMA journal_mode = {'DELETE' if form == 'unfinished' else 'WAL'}")
        gis.execute("UPDATE UCBT SET ENE_01 = 1234")
        if form == "unfinished":  # so much that it spills into the file itself
            gis.executescript("PRAGMA cache_size = 1; BEGIN; UPDATE UCBT SET ENE_01 = 9;")
            gis.execute("CREATE TABLE ballast AS SELECT zeroblob(300000)")
        if form == "closed":
            gis.close()
        elif form == "zipped":
            with zipfile.ZipFile(path := handed / "bdgd.zip", "w") as archive:
                for file in live.iterdir():
                    archive.write(file, f"folder/{file.name}")
        elif form == "linked":
            (handed / "link.gpkg").symlink_to(path)
            path = handed / "link.gpkg"
        elif form != "open":
            for file in live.iterdir():
                if not file.name.endswith("-shm"):
                    shutil.copy(file, handed)
            path = handed / path.name
        before = contents(live), contents(handed)
        assert tables_of(path)["F"]["UCBT"]["ENE_01"][0] == 1234
        assert (contents(live), contents(handed)) == before


def test_each_feeder_gets_the_poles_that_its_customers_name_and_lv_equipment_finds_its_unit(tmp_path):
    bdgd = Bdgd().change("UCBT", PN_CON="shared", CTMT="F").add("CTMT", COD_ID="G")
    bdgd.customer("C2", "x", PN_CON="shared", CTMT="G").customer("C3", "x", PN_CON="own", CTMT="G")
    bdgd.add("UNREBT", COD_ID="RB", PAC_1="x", PAC_2="y", CTMT="G").add("EQRE", UN_RE="RB", TEN_REG=1.02)
    poles = pd.DataFrame(
        {"COD_ID": ["own", "unused", "shared", None], "geometry": shapely.points(range(4), 5)}
    )
    tables = tables_of(saved(bdgd, tmp_path, PONNOT=poles))
    assert [list(tables[name]["PONNOT"]["COD_ID"]) for name in "FG"] == [["shared"], ["own", "shared"]]
    assert [len(tables[name]["EQRE"]) for name in "FG"] == [0, 1]
    assert list(row_of(build_feeder(tables["F"]).demand.table, "C1")[["x", "y"]]) == [2, 5]


def test_a_high_voltage_network_is_reported_as_left_out(tmp_path):
    rows = pd.DataFrame({"COD_ID": ["1"]})
    with open_source(saved(Bdgd(), tmp_path, UCAT_tab=rows, SSDAT=rows, UNREAT=rows[:0])) as source:
        (found,) = source.findings
    assert found.code == "layers_left_out" and "(SSDAT, UCAT)" in found.message.en
