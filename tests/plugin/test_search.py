import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bdgdflow
from bdgdflow.common.samples import town_path
from qgis_plugin.results.names import case_name, new_result_path
from qgis_plugin.results.search import POLE, coordinates, search
from qgis_plugin.results.stored import StoredResult


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("search") / "town.gpkg"
    return StoredResult(bdgdflow.run(town_path(), path, feeders="VEX02", studies="flow").path)


@pytest.mark.parametrize(
    "text",
    [
        "-28.5, -49.25",
        "-28.5,-49.25",
        "-28,5 -49,25",
        "-28,5; -49,25",
        "-28,5,-49,25",
        "(−28.5, −49.25)",
        "-49.25 -28.5",
        "28°30'00\"S 49°15'0.0\"W",
        "28º30' S, 49º15' O",
        "28.5S 49.25W",
    ],
)
def test_coordinates_are_read_as_people_paste_them(text):
    assert coordinates(text) == pytest.approx((-28.5, -49.25))


@pytest.mark.parametrize("text", ["1_167", "12 34", "1-167", "-28.5", "-128.5, -249", ""])
def test_a_code_is_no_coordinates(text):
    assert coordinates(text) is None


def test_a_whole_code_comes_first_in_any_case_and_a_consumer_is_found_by_its_pac(stored):
    assert (search(stored, " tr030 ")[0].layer, search(stored, "tr030")[0].code) == ("transformers", "TR030")
    ((cod_id, pac),) = stored.rows("SELECT cod_id, pac FROM consumers ORDER BY fid LIMIT 1")
    assert search(stored, pac)[0].code == search(stored, cod_id)[0].code == cod_id
    assert {hit.layer for hit in search(stored, "0", ("devices",))} == {"devices"}


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.text("%_'\";<>]=", min_size=1, max_size=6))
def test_signs_of_sql_are_only_text(stored, text):
    assert all(hit.layer == POLE or text in hit.code for hit in search(stored, text))


def test_a_name_tells_a_base_case_from_a_what_if(tmp_path):
    def name(given):
        return new_result_path(tmp_path, town_path(), ["A/1"], case_name(given))

    assert name({"load.scale": 2}).name.startswith("A_1_base_")
    what_if = name({"switches.open": ["../x"], "switches.close": ["C 2"]})
    assert what_if.parent == tmp_path and what_if.name.startswith("A_1_what-if_open-_x_close-C_2_")
