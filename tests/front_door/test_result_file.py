import shutil
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import fiona
import geopandas as gpd
import pyogrio
import pytest
import shapely

import bdgdflow
from bdgdflow.base.run_spec import RunSpec
from bdgdflow.result.writer import ResultWriter
from bdgdflow.running.pipeline import failed_feeder
from bdgdflow.studies import STUDIES, load_settings
from network.common.text import Text

PROMISED = {
    "feeders": "status message head_kw loss_kw v_min_pu head_mwh load_mwh generation_mwh loss_mv_mwh "
    "loss_transformer_mwh loss_lv_mwh",
    "buses": "pac number parent level phases energized distance_km v_a_pu v_b_pu v_c_pu v_min_pu "
    "voltage_class ik3_a ik2_a ik2g_a ik1_a ik1_min_a",
    "lines": "cod_id level length_km i_max_a loading_pct loss_kw v_min_pu ik3_a",
    "transformers": "cod_id rating_kva loading_pct loss_kw installed_link recommended_link",
    "devices": "cod_id kind closed i_max_a backup verdict",
    "coordination": "protecting protected verdict reason",
    "findings": "code severity layer cod_id message",
    "run": "key value origin",
}


def query(path, sql, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(sql, values).fetchall()


def style(result, layer, view):
    sql = "SELECT styleQML FROM layer_styles WHERE f_table_name = ? AND styleName = ?"
    return ElementTree.fromstring(query(result.path, sql, layer, view)[0][0])


def legend(result, layer, view):
    return [rule.get("label") for rule in style(result, layer, view).iter("rule")]


def test_the_file_is_a_geopackage_1_3_with_no_log_beside_it(town_result):
    pragmas = ("application_id", "user_version", "journal_mode", "integrity_check")
    assert [query(town_result.path, f"PRAGMA {name}")[0][0] for name in pragmas] == [
        0x47504B47,
        10300,
        "delete",
        "ok",
    ]
    assert list(town_result.path.parent.iterdir()) == [town_result.path]


@pytest.mark.parametrize("layer", PROMISED)
def test_gdal_finds_the_promised_columns(town_result, layer):
    assert set(pyogrio.read_info(town_result.path, layer=layer)["fields"]) >= {
        "feeder",
        *PROMISED[layer].split(),
    }


@pytest.mark.parametrize("engine", ["pyogrio", "fiona"])
def test_lines_keep_the_sources_geometry_and_crs(town, town_result, engine):
    source = gpd.read_file(town, layer="SSDMT").set_index("COD_ID")
    lines = gpd.read_file(town_result.path, layer="lines", engine=engine)
    written = lines[lines["layer"] == "SSDMT"].set_index("cod_id").loc[source.index]
    assert lines.crs == source.crs == town_result.lines.crs
    assert written.geom_equals(source).all()
    assert town_result.lines.geometry.to_wkb().equals(lines.geometry.to_wkb())


def test_the_spatial_index_finds_what_is_in_a_box_even_after_an_edit(town_result, tmp_path):
    path = town_result.save(tmp_path / "edited.gpkg").path
    buses = town_result.buses
    box = shapely.box(*buses.total_bounds[:2], *buses.geometry.get_coordinates().mean())
    assert 0 < len(gpd.read_file(path, layer="buses", bbox=box.bounds)) == buses.intersects(box).sum()
    added = gpd.GeoDataFrame({"pac": ["new"]}, geometry=[shapely.Point(1, 2)], crs=buses.crs)
    pyogrio.write_dataframe(added, path, layer="buses", append=True)
    with fiona.open(path, layer="buses") as layer:
        assert [found.geometry.coordinates for found in layer.filter(bbox=(0, 0, 3, 3))] == [(1, 2)]


def test_a_phase_that_a_bus_lacks_is_null(town_result):
    sql = "SELECT DISTINCT instr(phases, 'C') > 0, v_c_pu NOTNULL FROM buses WHERE energized"
    assert sorted(query(town_result.path, sql)) == [(0, 0), (1, 1)]


def test_every_layer_has_one_default_style_and_every_view_draws_the_network(town_result):
    defaults = query(town_result.path, "SELECT f_table_name FROM layer_styles WHERE useAsDefault")
    assert sorted(name for (name,) in defaults) == sorted(town_result.layers)
    views = town_result.layer("views")["name"].tolist()
    assert views[:5] == ["voltage", "loading", "losses", "consumers", "fault_level"]
    assert all(len(legend(town_result, "lines", view)) > 1 for view in views)
    assert "Subtensão: crítica" in legend(town_result, "lines", "voltage")


@pytest.mark.parametrize(
    ("language", "alias", "swatch"),
    [
        (None, "Menor tensão (pu)", "Undervoltage: critical"),
        ("en", "Lowest voltage (pu)", "Undervoltage: critical"),
        ("pt-BR", "Menor tensão (pu)", "Subtensão: crítica"),
    ],
)
def test_aliases_are_portuguese_unless_english_is_asked_for(one_line, language, alias, swatch):
    result = bdgdflow.run(one_line(), studies="flow", language=language)
    assert style(result, "buses", "voltage").find("aliases/alias[@field='v_min_pu']").get("name") == alias
    assert swatch in legend(result, "buses", "voltage")


def test_only_an_estimated_source_level_is_labelled_so(town_result, one_line):
    assert "ESTIMADO: nível de curto-circuito da fonte" in legend(town_result, "lines", "fault_level")
    assert '"source_level"' in style(town_result, "buses", "fault_level").findtext("mapTip")
    assert "ESTIMADO" in town_result.summary()
    given = bdgdflow.run(one_line(), studies="faults")
    assert not any("ESTIMATED" in label for label in legend(given, "lines", "fault_level"))


@pytest.mark.parametrize("name", ["<b>x</b>'; --", "=1+1", "{0} %s"])
def test_a_hostile_name_stays_text(one_line, name):
    result = bdgdflow.run(one_line(name=name), studies="flow")
    assert set(result.layer("buses", name)["feeder"]) == {name}
    assert name in result.summary()


def test_the_run_layer_records_every_setting_and_its_origin(one_line, tmp_path):
    (tmp_path / "mine.toml").write_text("[flow]\nhour = 3\n")
    result = bdgdflow.run(
        one_line(), studies="flow", settings=tmp_path / "mine.toml", overrides=["flow.month=2"]
    )
    run = result.layer("run").set_index("key")
    assert run.loc[["flow.hour", "flow.month", "flow.method"], "origin"].tolist() == [
        "file",
        "override",
        "default",
    ]
    assert run.loc[["format_version", "program_version"], "value"].tolist() == ["3", bdgdflow.__version__]
    assert result.settings.keys() == load_settings().values().keys()
    assert result.feeders.loc[0, ["month", "hour"]].tolist() == [2, 3]


def test_an_interrupted_write_leaves_the_earlier_file_whole(tmp_path):
    target, spec = tmp_path / "result.gpkg", RunSpec(STUDIES, load_settings(), ("flow",), "en")
    target.write_bytes(b"earlier")
    with pytest.raises(KeyboardInterrupt), ResultWriter(target, spec, source="x", overwrite=True) as writer:
        writer.append(failed_feeder("A", Text.verbatim("não", "no"), spec))
        raise KeyboardInterrupt
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("result.gpkg", b"earlier")]


def test_feeders_are_ranked_worst_first(town_result):
    assert town_result.feeders.sort_values("rank")["v_min_pu"].is_monotonic_increasing


def test_a_newer_format_and_a_foreign_file_are_refused(town, town_result, tmp_path):
    newer = shutil.copy(town_result.path, tmp_path / "não é #1 %20.gpkg")
    query(newer, "UPDATE run SET value = '4' WHERE key = 'format_version'")
    with pytest.raises(bdgdflow.InputError, match=r"is in format 4.*Update bdgdflow"):
        bdgdflow.open_result(newer)
    for foreign in (town, __file__):
        with pytest.raises(bdgdflow.InputError, match="not a bdgdflow result"):
            bdgdflow.open_result(foreign)


def test_an_unknown_layer_column_or_feeder_suggests_the_near_one(town_result):
    for asked, near in [
        (("bus",), "buses"),
        (("buses", "VEX1"), "VEX01"),
        (("buses", None, ["vmin_pu"]), "v_min_pu"),
    ]:
        with pytest.raises(bdgdflow.InputError, match=f'Did you mean "{near}"'):
            town_result.layer(*asked)
