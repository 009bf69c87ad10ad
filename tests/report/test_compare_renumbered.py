"""`compare` finds an element again whatever was renumbered, and does not take another for it."""

import numpy as np
import pytest
import shapely

import bdgdflow
from tests.support.bdgd import Bdgd

IDS = {"L1": "L3", "L2": "L1", "L3": "L2", "T1": "T9", "F1": "F9", "C1": "C2", "C2": "C1"}
PACS = {"a": "d", "d": "a"}


def studied(ids=None, pacs=None, shift_m=0, drawn=True, also=lambda bdgd: bdgd):
    bdgd = also(Bdgd().customer("C2", "t", kwh=7e4).customer("M", "a", "UCMT", kwh=2e6))
    for row in (row for rows in bdgd.rows.values() for row in rows):
        for column, value in row.items():
            if isinstance(value, str):
                row[column] = ((pacs if column.startswith("PAC") else ids) or {}).get(value, value)
            elif column == "geometry" and value:
                row[column] = (
                    shapely.transform(value, lambda xy: np.add(xy, (5e5 + shift_m, 7e6))) if drawn else None
                )
    return bdgdflow.run(bdgd.feeder(), studies="flow", language="en")


@pytest.fixture(scope="module")
def base():
    return studied()


@pytest.mark.parametrize(
    ("changes", "renumbered"),
    [
        ({"ids": IDS, "shift_m": 60}, 7),
        ({"ids": IDS, "drawn": False}, 7),
        ({"ids": IDS, "pacs": PACS}, 7),
        ({"pacs": PACS}, 0),
    ],
)
def test_renumbering_changes_nothing(base, tmp_path, changes, renumbered):
    found = bdgdflow.compare(base, studied(**changes), tmp_path / "c.gpkg")
    assert set(found.lines["change"]) == {"same"} and found.consumers.empty and found.transformers.empty
    assert len(base.problems) and found.problems.empty
    assert f"in both results: 10 of 10. Of those, {renumbered} have another code" in found.summary()


def test_an_id_that_now_names_a_line_elsewhere_is_another_line(tmp_path):
    def spur(bus, end, x):
        shape = shapely.MultiLineString([[(x, 0), (x, -900 if x else 900)]])
        return lambda bdgd: bdgd.line("L9", bus, end, geometry=shape, COMP=900)

    results = (studied(also=spur(*ends, x)) for *ends, x in (("h", "y", 0), ("b", "z", 200)))
    lines = bdgdflow.compare(*results, tmp_path / "c.gpkg").lines
    assert sorted(lines["change"][lines["cod_id"] == "L9"]) == ["added", "removed"]
