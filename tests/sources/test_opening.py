"""What opens, and how the rest is refused."""

import io
import shutil
import socket
import sqlite3
import struct
import zipfile

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from bdgd_ingest.files import locate
from bdgd_ingest.sources import open_source
from bdgdflow.batch.convert import convert
from network.common.errors import InputError
from tests.support import source_forms as forms


def first_feeder(path):
    with open_source(path) as source:
        return next(source.read())


def assert_is_tiny(path):
    tables = first_feeder(path)
    assert (tables.feeder_id, tables["CTMT"]["NOME"][0], tables["SSDMT"]["COMP"][0]) == (
        "056001",
        "São João",
        100.5,
    )
    assert tables.crs == "EPSG:4674"
    assert shapely.get_coordinates(tables["UNTRMT"]["geometry"]).tolist() == [pytest.approx([-52, -28])]


def refusal(path):
    with pytest.raises(InputError) as caught:
        first_feeder(path)
    assert caught.value.remedy.pt and caught.value.remedy.en
    return str(caught.value)


def test_a_geodatabase_however_it_was_packed(tiny, tmp_path):
    gdb = forms.geodatabase(tiny, tmp_path)
    bare = forms.zipped(gdb, tmp_path / "contents alone.zip")
    packings = [
        gdb,
        gdb / "gdb",
        tmp_path,
        bare,
        forms.zipped(bare, tmp_path.parent / f"{tmp_path.name}.zip"),
    ]
    for path in packings:
        assert_is_tiny(path)
    for inside in ("x.gdb/", "São João/2024/x.GDB/", "x.gdb\\"):
        assert_is_tiny(forms.zipped(gdb, tmp_path / "inside.zip", inside))
    assert_is_tiny(gdb.rename(tmp_path / "no suffix"))


@pytest.mark.parametrize("folder", ["São João (cópia)", "novo!; #1 {x} 100%"])
def test_odd_characters_in_the_path(tiny, tmp_path, folder):
    gdb = forms.geodatabase(tiny, tmp_path)
    saved = [
        forms.zipped(gdb, tmp_path / "a.zip", "a.gdb/"),
        gdb,
        forms.geopackage(tiny, tmp_path),
        forms.shapefiles(tiny, tmp_path),
    ]
    (tmp_path / folder).mkdir()
    for path in saved:
        assert_is_tiny(path.rename(tmp_path / folder / path.name))


def test_one_shapefile_stands_for_its_folder_and_the_guess_of_crs_is_told(tiny, tmp_path):
    folder = forms.shapefiles(tiny, tmp_path)
    (folder / "mapa base.csv").write_text("x,y\n1,2\n")
    assert_is_tiny(folder / "SSDMT.shp")
    assert {each.code for each in open_source(folder).findings} == {"crs_assumed"}
    (folder / "CTMT.cpg").write_text("UTF-8")
    assert_is_tiny(folder)


def test_a_geopackage_for_each_layer_in_a_zip(tiny, tmp_path):
    (tmp_path / "layers").mkdir()
    for name, frame in tiny.items():
        forms.geopackage({f"Mux_—_{name}": frame}, tmp_path / "layers", f"{name}.gpkg")
    assert_is_tiny(forms.zipped(tmp_path / "layers", tmp_path / "layers.zip"))


def test_layers_in_different_systems_come_in_that_of_the_lines(tiny, tmp_path):
    assert_is_tiny(forms.geopackage(forms.projected(tiny, only=["UNTRMT"]), tmp_path))


def test_metres_with_no_prj_are_not_taken_for_degrees(tiny, tmp_path):
    source = open_source(forms.shapefiles(forms.projected(tiny), tmp_path))
    assert source.crs is None
    assert {each.code for each in source.findings} == {"crs_unknown"}


def test_an_arc_is_drawn_as_a_line(tiny, tmp_path):

    path = forms.geopackage(tiny, tmp_path)
    arc = b"GP\0\1" + struct.pack("<iBII6d", 4674, 1, 8, 3, 0, 0, 1, 1, 2, 0)
    with sqlite3.connect(path) as database:
        database.execute("UPDATE SSDMT SET geom = ? WHERE fid = 1", (arc,))
    database.close()
    assert first_feeder(path)["SSDMT"]["geometry"][0].length == pytest.approx(np.pi, rel=1e-3)


def test_text_in_a_column_of_numbers_is_reported(tiny, tmp_path):
    tiny["SSDMT"]["COMP"] = ["100,5", "n/d"]
    with open_source(forms.geopackage(tiny, tmp_path)) as source:
        np.testing.assert_equal([tables["SSDMT"]["COMP"][0] for tables in source.read()], [100.5, np.nan])
    assert [(each.code, "n/d" in each.message.pt) for each in source.findings] == [("text_for_number", True)]


def test_a_code_written_to_csv_as_a_real_number(tiny, tmp_path):
    tiny["CTMT"]["TEN_NOM"] = [49, None]
    assert first_feeder(forms.csv_tables(tiny, tmp_path))["CTMT"]["TEN_NOM"][0] == "49"


def test_a_table_that_a_spreadsheet_spoilt(tiny, tmp_path):
    table = forms.csv_tables(tiny, tmp_path, sep=";") / "UNTRMT.csv"
    for row, cause in [
        ("B;1,23457E+11;45", "shortened"),
        ("B;b2;1.500", "thousands"),
        ("B;b2", "line 2: there are 2"),
    ]:
        table.write_text(f"CTMT;PAC_1;POT_NOM\n{row}\n")
        assert cause in refusal(tmp_path)


@pytest.mark.parametrize("address", ["http://{}/a.zip", "/vsicurl/http://{}/a.gpkg", "zip+http://{}/a.zip"])
def test_a_source_is_a_local_path_and_nothing_is_fetched(address):
    with socket.create_server(("127.0.0.1", 0)) as server:
        assert "not a local path" in refusal(address.format(f"127.0.0.1:{server.getsockname()[1]}"))
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_no_such_file_suggests_its_neighbour(tiny, tmp_path):
    forms.geopackage(tiny, tmp_path)
    assert 'Did you mean "bdgd.gpkg"' in refusal(tmp_path / "bgdg.gpkg")


def test_what_is_not_a_bdgd(tiny, tmp_path):
    assert "not a BDGD" in refusal(tmp_path)
    (tmp_path / "notes.pdf").write_bytes(b"%PDF")
    assert "not a BDGD" in refusal(tmp_path / "notes.pdf")
    assert "not a BDGD" in refusal(forms.geopackage({"roads": tiny["SSDMT"]}, tmp_path))
    (tmp_path / "other.gpkg").write_text("<OGRVRTDataSource></OGRVRTDataSource>")
    assert "damaged" in refusal(tmp_path / "other.gpkg")


def test_a_missing_layer_or_column_suggests_the_near_name(tiny, tmp_path):
    renamed = {name.replace("SEGCON", "SEGCOM"): frame for name, frame in tiny.items()}
    assert 'no layer SEGCON. Did you mean "SEGCOM"' in refusal(forms.geopackage(renamed, tmp_path, "a.gpkg"))
    tiny["SSDMT"] = tiny["SSDMT"].rename(columns={"TIP_CND": "TIP_COND"})
    assert 'no column TIP_CND. Did you mean "TIP_COND"' in refusal(forms.geopackage(tiny, tmp_path, "b.gpkg"))


def test_two_bdgds_in_a_folder_are_not_mixed(tiny, tmp_path):
    shutil.copy(forms.geopackage(tiny, tmp_path, "2023.gpkg"), tmp_path / "2024.gpkg")
    assert "more than one layer" in refusal(tmp_path)


@pytest.mark.parametrize(
    "victim", ["a.zip", "bdgd.gpkg", "camadas/UNTRMT.dbf", "camadas/SSDMT.shp", "bdgd.gdb/a0000000a.gdbtable"]
)
def test_a_file_cut_short(tiny, tmp_path, victim):
    forms.zipped(forms.geopackage(tiny, tmp_path), tmp_path / "a.zip")
    forms.shapefiles(tiny, tmp_path), forms.geodatabase(tiny, tmp_path)
    content = (tmp_path / victim).read_bytes()
    (tmp_path / victim).write_bytes(content[: len(content) * 9 // 10])
    assert "incomplete or damaged" in refusal(tmp_path / victim.split("/")[0])


@pytest.mark.parametrize(
    "member", ["../SSDMT.csv", "a/../../SSDMT.csv", "..\\SSDMT.csv", "/SSDMT.csv", "C:/SSDMT.csv"]
)
def test_a_zip_path_that_climbs_out(tmp_path, member):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(member, "x")
    assert "points outside the zip" in refusal(tmp_path / "a.zip")


def test_zips_past_the_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(locate, "RATIO_FREE_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("SSDMT.csv", bytes(8 * 2**20))
    assert "would unpack to" in refusal(tmp_path / "bomb.zip")

    content = b"x"
    for name in ("SSDMT.csv", "a.zip", "a.zip", "a.zip"):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            archive.writestr(name, content)
        content = packed.getvalue()
    (tmp_path / "nested.zip").write_bytes(content)
    assert "3 levels of zips" in refusal(tmp_path / "nested.zip")

    monkeypatch.setattr(locate, "MAX_FILES", 0)
    assert "more than 0 files" in refusal(tmp_path / "nested.zip")


def test_convert_keeps_every_column_and_only_the_chosen_rows(tiny, tmp_path):
    tiny["UCBT_tab"] = pd.DataFrame(
        {
            "PAC": ["a3", "b3", "x"],
            "CTMT": ["056001", "B", " "],
            "BRR": ["Centro", "Sé", None],
            "CONJ": [1, 2, 3],
        }
    )
    source = forms.geodatabase(tiny, tmp_path)
    convert(source, tmp_path / "b.gpkg", substations=["S2"])
    consumers = pyogrio.read_dataframe(tmp_path / "b.gpkg", layer="UCBT_tab")
    assert consumers.to_dict("records") == [{"PAC": "b3", "CTMT": "B", "BRR": "Sé", "CONJ": 2}]
    lines = pyogrio.read_dataframe(tmp_path / "b.gpkg", layer="SSDMT", bbox=(-52.2, -28.1, -52.05, -28))
    assert (lines["COD_ID"].tolist(), lines.crs.to_epsg()) == (["l2"], 4674)

    with pytest.raises(InputError, match="already exists"):
        convert(source, tmp_path / "b.gpkg")
    convert(source, tmp_path / "b.gpkg", overwrite=True)
    assert len(pyogrio.read_dataframe(tmp_path / "b.gpkg", layer="UCBT_tab")) == 3
    assert_is_tiny(tmp_path / "b.gpkg")


@pytest.mark.parametrize("column", ["COD_ID", "CTMT"])
@pytest.mark.parametrize("shortened", ["1,23457E+11", "2E+11"])
def test_any_id_that_a_spreadsheet_shortened(tiny, tmp_path, column, shortened):
    tiny["UNSEMT"][column] = shortened
    assert "shortened" in refusal(forms.csv_tables(tiny, tmp_path, sep=";"))


def test_a_table_that_ends_at_a_spreadsheets_last_row(tiny, tmp_path):
    table = forms.csv_tables(tiny, tmp_path) / "SEGCON.csv"
    table.write_text("COD_ID,R1,X1\n" + "\n" * (2**20 - 2) + "c,0.5,0.4\n")
    assert "last row" in refusal(tmp_path)


def test_a_layer_continued_in_a_second_file_is_not_read_by_half(tiny, tmp_path):
    halves = {"UNTRMT": tiny["UNTRMT"][:1], "UNTRMT_2": tiny["UNTRMT"][1:]}
    assert "more than one layer UNTRMT" in refusal(forms.csv_tables(tiny | halves, tmp_path))


def test_a_layers_file_that_is_listed_but_cannot_be_reached(tiny, tmp_path):
    link = forms.csv_tables(tiny, tmp_path) / "UCBT.csv"
    try:
        link.symlink_to(tmp_path / "on a lost drive")
    except OSError:
        pytest.skip("on Windows, only an administrator may make a symbolic link")
    assert "UCBT.csv" in refusal(tmp_path)
