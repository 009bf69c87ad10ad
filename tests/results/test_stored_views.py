"""The report and the KMZ draw a view as QGIS does. The judge is the rules of the result's own QGIS styles."""

import gzip
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path
from xml.etree.ElementTree import fromstring

import pytest

import bdgdflow
from bdgdflow.result.stored_views import drawn_rows, stored_view

STORED = Path(__file__).parents[1] / "front_door" / "stored"


def older(version, folder):
    path = folder / "jatai.gpkg"
    path.write_bytes(gzip.decompress((STORED / f"result_format_{version}.gpkg.gz").read_bytes()))
    return bdgdflow.open_result(path)


def classes_in_qgis(result, layer, qml):
    """The label of each row that a rule takes, but for the rule of the rest. Later rules lie on top."""
    rules = [
        rule for rule in fromstring(qml).iter("rule") if not rule.get("filter").startswith("NOT coalesce")
    ]
    with closing(sqlite3.connect(result.path)) as database:
        return {
            fid - 1: rule.get("label")
            for rule in rules
            for (fid,) in database.execute(
                f"SELECT fid FROM {layer} WHERE {rule.get('filter').replace('@map_scale', '1')}"
            )
        }


def classes_stored(result, style):
    drawn = [style.swatches[at] if at >= 0 else None for at in drawn_rows(style, result.layer(style.layer))]
    return {
        row: swatch.label.en
        for row, swatch in enumerate(drawn)
        if swatch and not swatch.where.startswith("NOT coalesce")
    }


def both_ways(result):
    for view in result.views["name"]:
        styles = {style.layer: style for style in stored_view(result, view).styles}
        for layer, qml in result.styles(view).items():
            if layer != "feeders":
                yield (
                    (view, layer),
                    classes_in_qgis(result, layer, qml),
                    classes_stored(result, styles[layer]),
                )


def test_a_result_stores_the_classes_that_qgis_draws():
    result = bdgdflow.run(bdgdflow.sample("jatai"), settings=bdgdflow.sample("jatai.toml"), language="en")
    assert result.views["styles"].notna().all()
    for drawn, in_qgis, stored in both_ways(result):
        assert stored == in_qgis, drawn


@pytest.mark.parametrize("version", [1, 2])
def test_todays_views_leave_no_row_of_an_older_result_without_its_class(version, tmp_path):
    for drawn, in_qgis, stored in both_ways(older(version, tmp_path)):
        assert stored.keys() >= in_qgis.keys(), drawn  # the zones now draw open switches too


def test_format_1_has_no_side_of_the_band_and_its_kmz_claims_none(tmp_path):
    with zipfile.ZipFile(bdgdflow.export_kmz(older(1, tmp_path), tmp_path / "field.kmz")) as archive:
        kml = archive.read("doc.kml").decode().lower()
    assert "precária" in kml and "subtensão" not in kml
