"""The KMZ, read back as XML and through GDAL."""

import zipfile
from bisect import bisect
from collections import Counter
from math import dist
from xml.etree import ElementTree

import pyogrio
import pytest
from lxml import etree
from pykml.parser import Schema

import bdgdflow
from bdgdflow.output.styles import HEAT
from sample_data import town_tables, write_geopackage

KML = {"": "http://www.opengis.net/kml/2.2"}
HOSTILE = ["<b>x</b>]]>", "=1+1"]


def document(result, folder, **options):
    path = bdgdflow.export_kmz(result, folder / "map.kmz", overwrite=True, **options)
    return ElementTree.fromstring(zipfile.ZipFile(path).read("doc.kml"))


def placemarks(root, folder):
    (found,) = [
        each for each in root.iterfind(".//Folder", KML) if each.findtext("name", namespaces=KML) == folder
    ]
    return {each.findtext("name", namespaces=KML): each for each in found.iterfind("Placemark", KML)}


def test_mv_lines_and_transformers_are_named_placed_and_coloured_by_the_view(town, tmp_path):
    root = document(town, tmp_path, feeders=["VEX02"], view="loading", language="en")
    lines = town.layer("lines", "VEX02").query("level == 'MV'")
    assert set(placemarks(root, "VEX02: Lines")) == set(lines["cod_id"])
    worst = town.layer("transformers", "VEX02").nlargest(1, "loading_pct").iloc[0]
    assert worst["loading_pct"] >= 120
    mark = placemarks(root, "VEX02: Transformers")[worst["cod_id"]]
    style = root.find(f".//Style[@id='{mark.findtext('styleUrl', namespaces=KML)[1:]}']", KML)
    assert style.findtext("IconStyle/color", namespaces=KML) == "ff3c0b5e"  # the legend's #5e0b3c
    place = [float(each) for each in mark.findtext(".//coordinates", namespaces=KML).split(",")]
    assert place == pytest.approx([worst.geometry.x, worst.geometry.y], abs=1e-6)


def test_views_of_lines_and_of_markers_are_valid_kml(town, tmp_path):
    schema = Schema("ogckml22.xsd")
    for view in ("voltage", "protection_zones", "transformer_plan", "problems", "switches"):
        root = document(town, tmp_path, feeders=["VEX02"], view=view, consumer_ids=True)
        schema.assertValid(etree.fromstring(ElementTree.tostring(root)))
    ElementTree.SubElement(root[0], f"{{{KML['']}}}name")  # out of its place
    assert not schema.validate(etree.fromstring(ElementTree.tostring(root)))


@pytest.mark.skipif("LIBKML" not in pyogrio.list_drivers(), reason="this GDAL reads no KMZ")
def test_gdal_gives_each_transformer_its_name_and_the_colour_of_its_loading(town, tmp_path):
    path = bdgdflow.export_kmz(town, tmp_path / "map.kmz", view="loading", language="en")
    pyogrio.set_gdal_config_options({"LIBKML_RESOLVE_STYLE": True})
    try:
        read = pyogrio.read_dataframe(path, sql='SELECT Name, OGR_STYLE FROM "VEX01: Transformers"')
    finally:
        pyogrio.set_gdal_config_options({"LIBKML_RESOLVE_STYLE": None})
    colours = read.set_index("Name")["OGR_STYLE"].str.extract(r"SYMBOL\(.*?c:(#\w{6})")[0].str.lower()
    loading = town.layer("transformers", "VEX01").set_index("cod_id")["year_loading_pct"]
    assert colours.nunique() > 1
    assert dict(colours) == {name: HEAT[bisect((30, 60, 80, 100, 120), pct)] for name, pct in loading.items()}


def test_a_problem_of_a_transformer_says_what_it_is_and_sound_poles_are_left_out(town, tmp_path):
    problem = town.problems.query("layer == 'transformers'").iloc[0]
    marks = placemarks(document(town, tmp_path, view="problems"), f"{problem['feeder']}: Problemas")
    assert "Mensagem: <b>" in marks[problem["cod_id"]].findtext("description", namespaces=KML)
    assert "Adequada" not in placemarks(document(town, tmp_path, view="voltage"), "VEX02: Barras")


def test_no_view_names_a_consumer_unless_asked(town, tmp_path):
    ids = {*town.consumers["cod_id"], *town.consumers.query("level == 'LV'")["pac"]}

    def named(**options):
        words = " ".join(document(town, tmp_path, feeders=["VEX02"], lv=True, **options).itertext())
        return ids & set(
            words.replace("<", " ").replace(">", " ").replace(",", " ").replace(":", " ").split()
        )

    assert not [view for view in ("voltage", "consumers", "problems", "findings") if named(view=view)]
    assert named(view="consumers", consumer_ids=True)


def test_a_name_stays_text_and_gdal_reads_it(tmp_path):
    tables = town_tables()
    names = dict(zip(tables["UNTRMT"].query("CTMT == 'VEX01'")["COD_ID"], HOSTILE, strict=False))
    for layer, table in tables.items():
        if (column := "COD_ID" if layer == "UNTRMT" else "UNI_TR_MT") in table:
            table[column] = table[column].replace(names)
    result = bdgdflow.run(write_geopackage(tables, tmp_path / "names.gpkg"), studies="flow", language="en")
    mark = placemarks(document(result, tmp_path), "VEX01: Transformers")[HOSTILE[0]]
    assert "&lt;b&gt;x&lt;/b&gt;]]&gt;" in mark.findtext("description", namespaces=KML)
    read = pyogrio.read_dataframe(f"/vsizip/{tmp_path / 'map.kmz'}/doc.kml", layer="VEX01: Transformers")
    assert set(HOSTILE) <= set(read["Name"])
    Schema("ogckml22.xsd").assertValid(
        etree.fromstring(zipfile.ZipFile(tmp_path / "map.kmz").read("doc.kml"))
    )


def test_an_unknown_view_gets_the_near_name(town, tmp_path):
    with pytest.raises(bdgdflow.InputError, match='Did you mean "loading"'):
        bdgdflow.export_kmz(town, tmp_path / "map.kmz", view="loadng")


def test_past_the_limit_of_google_earth_the_spans_of_a_class_are_joined(town, tmp_path, monkeypatch):
    def drawn():
        """The count of features, and the length of line in each colour."""
        root, lengths = document(town, tmp_path, view="voltage", lv=True), Counter()
        for mark in root.iterfind(".//Placemark", KML):
            for line in mark.iterfind(".//LineString/coordinates", KML):
                points = [tuple(map(float, point.split(","))) for point in line.text.split()]
                lengths[mark.findtext("styleUrl", namespaces=KML)] += sum(map(dist, points, points[1:]))
        return len(root.findall(".//Placemark", KML) + root.findall(".//Folder", KML)), lengths

    count, lengths = drawn()
    monkeypatch.setattr("bdgdflow.export.kmz.MOST_FEATURES", count - 1)
    fewer, joined = drawn()
    assert fewer < count / 3 and joined == pytest.approx(lengths)
    root = document(town, tmp_path, view="voltage", lv=True)
    assert set(placemarks(root, "VEX01: Transformadores")) == set(
        town.layer("transformers", "VEX01")["cod_id"]
    )
    Schema("ogckml22.xsd").assertValid(etree.fromstring(ElementTree.tostring(root)))
