"""Edits drawn on the map, in metres, over the sample town, which is in degrees."""

import geopandas as gpd
import pytest
import shapely
from shapely.affinity import translate

import bdgdflow
from network.common.errors import InputError

UTM = "EPSG:31982"


@pytest.fixture(scope="module")
def at():
    """A bus's place, or a place so many metres east and north of it."""
    feeders = [bdgdflow.load_feeder(bdgdflow.sample(), name) for name in ("VEX01", "VEX02")]
    places = {
        pac: point
        for feeder in feeders
        for pac, point in zip(
            feeder.buses["name"], gpd.GeoSeries(feeder.points, crs=feeder.crs).to_crs(UTM), strict=True
        )
    }
    return lambda pac, east=0, north=0: translate(places[pac], east, north)


@pytest.fixture
def drawn(tmp_path):
    """Save (action, value, place or places, and perhaps a layer) as a layer of points and one of lines."""

    def save(*rows, crs=UTM):
        for name, is_line in (("pontos", False), ("linhas", True)):
            own = [(*row, None)[:4] for row in rows if isinstance(row[2], list) == is_line]
            shapes = [
                shapely.MultiLineString([shapely.LineString(row[2])]) if is_line else row[2] for row in own
            ]
            cells = {
                title: [row[at] for row in own] for at, title in ((0, "ação"), (1, "valor"), (3, "camada"))
            }
            if own:
                gpd.GeoDataFrame(cells, geometry=shapes, crs=crs).to_file(tmp_path / "drawn.gpkg", layer=name)
        return tmp_path / "drawn.gpkg"

    return save


def test_a_line_to_a_farm_is_drawn_in_any_order_and_direction(at, drawn, checked):
    pole = "VEX01_MT507"
    bend, farm, house = at(pole, 0, 300), at(pole, 400, 300), at(pole, 400, 340)
    path = drawn(
        ("nova carga", "8", translate(house, 1, 1)),
        ("novo transformador", "15", farm),
        ("novo trecho", "35 multiplex", [farm, house]),
        ("novo trecho", "2 CAA", [farm, translate(bend, 2, 0)]),
        ("novo trecho", "2 CAA", [at(pole, 0, 3), bend]),
    )
    load, unit, drop, second, first = edits = checked(path).edits
    chain = [
        (first.pac_2, second.pac),
        (second.pac_2, unit.pac),
        (unit.pac_2, drop.pac),
        (drop.pac_2, load.pac),
    ]
    assert first.pac == pole
    assert [one for one, _ in chain] == [other for _, other in chain]
    assert [edit.length_m for edit in (first, second, drop)] == pytest.approx([297, 398, 40], rel=0.005)
    feeder = bdgdflow.load_feeder(bdgdflow.sample(), "VEX01", edits=edits)
    end = gpd.GeoSeries([feeder.points[feeder.node(load.pac)]], crs=feeder.crs).to_crs(UTM)
    assert end.distance(house).item() < 0.01


def test_points_and_lines_find_their_elements(at, drawn, checked):
    path = drawn(
        ("transformador", "75", at("VEX01_MT005", 2, 2)),
        ("telecomando", None, at("VEX01_MT111", 1, 0)),
        ("novo capacitor", "300", at("VEX01_MT329", 0, 2)),
        ("nova usina", "20", at("VEX02_MT045")),
        ("nova usina", "20", at("VEX02_MT045"), "MT"),
        ("novo religador", None, at("VEX01_MT506")),
        ("condutor", "4/0 CAA", [at("VEX01_MT002"), at("VEX01_MT099", 3, 0)]),
    )
    assert [(edit.cod_id or edit.pac, edit.pac_2) for edit in checked(path).edits] == [
        ("TR001", None),
        ("CH004", None),
        ("VEX01_MT329", None),
        ("SM108", None),
        ("VEX01_MT002", "VEX01_MT099"),
        ("VEX02_BT046", None),
        ("VEX02_MT045", None),
    ]


def test_drawings_that_fit_nothing_or_too_much_are_refused_together(at, drawn, checked):
    path = drawn(
        ("novo capacitor", "300", at("VEX01_MT507", 0, 900)),
        ("novo trecho", "2 CAA", [at("VEX01_MT005"), at("VEX02_MT045")]),
        ("novo trecho", "2 CA", [at("VEX01_MT005"), at("VEX01_MT005", 17, 23)]),
    )
    with pytest.raises(InputError) as refused:
        checked(path)
    far, tie, level = str(refused.value).splitlines()
    assert "layer pontos, feature 1" in far
    assert "more than 5 m" in far
    assert "would join feeder VEX01 to VEX02" in tie
    assert "Both an MV and an LV bus" in level


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_layer_with_no_coordinate_system_is_refused(at, drawn, checked):
    with pytest.raises(InputError, match="declares no coordinate system"):
        checked(drawn(("novo capacitor", "300", at("VEX01_MT329")), crs=None))
