"""Mux, saved in each form that people have it in, is the same network."""

import zipfile
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pyogrio
import pytest

from analysis.flow import FlowSettings, load_flow
from bdgd_ingest.build import build_feeder
from bdgd_ingest.settings import ModelSettings
from bdgd_ingest.sources import open_source
from bdgdflow.batch.convert import convert
from bdgdflow.common.samples import town_path
from tests.support import source_forms as forms
from tests.support.real import filed_tables


def solved(path, *, drawn=True):
    """By feeder, the voltages of every PAC; and the feeder's findings."""
    results = {}
    with open_source(path) as source:
        for tables in source.read():
            feeder = build_feeder(tables if drawn else replace(tables, crs=None), ModelSettings())
            pacs = feeder.buses["name"][: feeder.node_count]
            voltages = pd.DataFrame(load_flow(feeder, FlowSettings()).v_pu, index=pacs).sort_index()
            results[tables.feeder_id] = voltages
    return results


def assert_same_voltages(path, expected):
    found = solved(path)
    assert list(found) == list(expected)
    for feeder_id, voltages in found.items():
        assert list(voltages.index) == list(expected[feeder_id].index)
        np.testing.assert_allclose(voltages, expected[feeder_id], rtol=0, atol=1e-9)


@pytest.fixture(scope="module")
def mux(mux_path):
    return forms.stored_tables(mux_path)


@pytest.fixture(scope="module")
def published(mux_path):
    voltages = solved(mux_path)
    assert [len(each) for each in voltages.values()] == [6811, 7205]
    return voltages


FORMS = {
    "shapefiles": forms.shapefiles,
    "zip of shapefiles": lambda mux, to: forms.zipped(forms.shapefiles(mux, to), to / "mux.zip", "Mux/"),
    "csv with wkt": forms.csv_tables,
    "projected": lambda mux, to: forms.geopackage(forms.projected(mux), to),
    "named by qgis": lambda mux, to: forms.geopackage(forms.named_by_qgis(mux), to),
    "lower case": lambda mux, to: forms.geopackage(forms.lower_case(mux), to),
    "codes as numbers": lambda mux, to: forms.geopackage(forms.codes_as_numbers(mux), to),
    "padded and blank keys": lambda mux, to: forms.geopackage(forms.padded_keys(mux), to),
    "shuffled, with ends swapped": lambda mux, to: forms.geopackage(forms.shuffled_and_swapped(mux), to),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_voltages(form, mux, published, tmp_path):
    assert_same_voltages(FORMS[form](mux, tmp_path), published)


def test_tables_from_excel_lose_only_their_place_under_the_sun(mux, mux_path, tmp_path):
    path = forms.csv_tables(mux, tmp_path, wkt=False, sep=";", decimal=",", encoding="cp1252")
    assert_same_voltages(path, solved(mux_path, drawn=False))


def test_a_geodatabase_nested_in_a_zips_folders(mux_path, published, tmp_path):
    with zipfile.ZipFile(mux_path) as original, zipfile.ZipFile(tmp_path / "mux.zip", "w") as nested:
        for name in original.namelist():
            nested.writestr(f"Downloads/BDGD 2024/{name}", original.read(name))
    assert_same_voltages(tmp_path / "mux.zip", published)


def test_converted_feeders_are_the_same_feeders(mux_path, published, tmp_path):
    convert(mux_path, tmp_path / "all.gpkg")
    assert_same_voltages(tmp_path / "all.gpkg", published)
    convert(tmp_path / "all.gpkg", tmp_path / "one.gpkg", feeders=["2_TAP2_1"])
    assert_same_voltages(tmp_path / "one.gpkg", {"2_TAP2_1": published["2_TAP2_1"]})


@pytest.mark.parametrize("absent", ["pyarrow", "pyogrio"])
@pytest.mark.parametrize("network", ["mux_path", "ulau_path"])
def test_every_library_reads_the_same_tables(absent, network, request, monkeypatch):
    path = request.getfixturevalue(network)
    expected = filed_tables(path).values()
    monkeypatch.setattr("bdgd_ingest.files.stored._ROWS_PER_OPENING", 4000)
    monkeypatch.setattr(
        "bdgd_ingest.files.stored.optional", lambda name: None if name == absent else __import__(name)
    )
    for found, wanted in zip(open_source(path).read(), expected, strict=True):
        assert (found.feeder_id, found.crs, list(found.layers)) == (
            wanted.feeder_id,
            wanted.crs,
            list(wanted.layers),
        )
        for name, frame in found.layers.items():
            pd.testing.assert_frame_equal(frame, wanted.layers[name], check_exact=True)


@pytest.mark.parametrize(("gdal", "through_arrow"), [((3, 10, 3), False), ((3, 11, 4), True)])
def test_a_geopackage_is_kept_from_an_arrow_reader_that_crashes(gdal, through_arrow, monkeypatch):
    open_arrow = Mock(wraps=pyogrio.raw.open_arrow)
    monkeypatch.setattr("pyogrio.__gdal_version__", gdal)
    monkeypatch.setattr("pyogrio.raw.open_arrow", open_arrow)
    with open_source(town_path()) as source:
        assert [tables.feeder_id for tables in source.read()] == ["VEX01", "VEX02"]
    assert open_arrow.called == through_arrow


def test_mux_has_the_energy_and_lines_that_are_known_of_it(mux_path):
    with open_source(mux_path) as source:
        listed = source.feeders()
        mwh = [
            sum(tables[layer].filter(like="ENE_").sum().sum() for layer in ("UCBT", "UCMT", "PIP")) / 1000
            for tables in source.read()
        ]
    assert mwh == pytest.approx([39_753, 45_037], abs=0.5)
    assert listed["mv_km"].tolist() == pytest.approx([31.07, 56.33], abs=0.005)
    assert listed[["mv_segments", "transformers"]].to_numpy().tolist() == [[906, 137], [1267, 136]]
