"""The feeders as the plugin draws them when a BDGD is opened. The judge is SSDMT's own geometry."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import bdgdflow
from bdgdflow.bridge import overview
from sample_data import town_tables, write_geopackage


@pytest.mark.parametrize("cells", [64, 8192])
def test_each_feeder_follows_its_spans_but_for_a_misplaced_one(tmp_path, monkeypatch, cells):
    monkeypatch.setattr(overview, "_MOST_CELLS", cells)
    tables = town_tables()
    spans = tables["SSDMT"]
    odd = spans.iloc[:2].assign(COD_ID=["far", "bare"], geometry=[shapely.LineString([(0, 0), (1, 1)]), None])
    tables["SSDMT"] = pd.concat([spans, odd.set_crs(spans.crs, allow_override=True)], ignore_index=True)
    overview.write_overview(str(write_geopackage(tables, tmp_path / "a.gpkg")), str(tmp_path / "a.fgb"))
    drawn = gpd.read_file(tmp_path / "a.fgb")
    assert sorted(drawn["feeder"]) == ["VEX01", "VEX02"] and drawn.crs == spans.crs
    for feeder, shape in zip(drawn["feeder"], drawn.geometry, strict=True):
        true = shapely.union_all(spans.geometry[spans["CTMT"] == feeder].to_numpy())
        west, south, east, north = true.bounds
        stored_degrees = 1e-5  # float32
        assert shape.hausdorff_distance(true) < 2 * max(east - west, north - south) / cells + stored_degrees


def test_a_bdgd_with_no_geometry_says_so(tmp_path):
    tables = town_tables()
    tables["SSDMT"] = pd.DataFrame(tables["SSDMT"].drop(columns="geometry"))
    with pytest.raises(bdgdflow.InputError, match="no geometry in SSDMT"):
        overview.write_overview(str(write_geopackage(tables, tmp_path / "a.gpkg")), str(tmp_path / "a.fgb"))
