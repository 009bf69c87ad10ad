import geopandas as gpd
import pandas as pd
import pytest
from shapely import LineString, Point


@pytest.fixture(autouse=True)
def _no_cache(monkeypatch):
    """These tests are of the readers, which the cache would pass by."""
    monkeypatch.setenv("BDGDFLOW_CACHE_GB", "0")


@pytest.fixture
def tiny():
    """Two feeders of one span, one switch and one transformer each."""

    def drawn(shapes, **columns):
        return gpd.GeoDataFrame(columns, geometry=shapes, crs=4674)

    points = [Point(-52, -28), Point(-52.1, -28)]
    return {
        "CTMT": pd.DataFrame({"COD_ID": ["056001", "B"], "NOME": ["São João", "Vila"], "SUB": ["S1", "S2"]}),
        "SSDMT": drawn(
            [LineString([point, (point.x, -28.01)]) for point in points],
            COD_ID=["l1", "l2"],
            CTMT=["056001", "B"],
            PAC_1=["a1", "b1"],
            PAC_2=["a2", "b2"],
            TIP_CND="c",
            COMP=[100.5, 200.0],
        ),
        "SEGCON": pd.DataFrame({"COD_ID": ["c"], "R1": [0.5], "X1": [0.4]}),
        "UNSEMT": drawn(
            points, COD_ID=["s1", "s2"], CTMT=["056001", "B"], PAC_1=["a0", "b0"], PAC_2=["a1", "b1"]
        ),
        "UNTRMT": drawn(
            points,
            COD_ID=["t1", "t2"],
            CTMT=["056001", "B"],
            PAC_1=["a2", "b2"],
            PAC_2=["a3", "b3"],
            POT_NOM=[45.0, 75.0],
        ),
    }
