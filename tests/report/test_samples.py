"""The samples are what their generators make, and are what the docs say they are."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import bdgdflow
from bdgdflow.common.samples import sample_path
from network.common.errors import InputError
from sample_data import jatai_tables, town_tables

EDGES = ("SSDMT", "UNSEMT", "UNREMT", "UNTRMT", "SSDBT", "UNSEBT", "RAMLIG")


@pytest.mark.parametrize(("name", "generate"), [("town.gpkg", town_tables), ("jatai.gpkg", jatai_tables)])
def test_the_stored_file_is_what_the_generator_makes(name, generate):
    tables, path = generate(), sample_path(name)
    assert set(pyogrio.list_layers(path)[:, 0]) == set(tables)
    for layer, made in tables.items():
        stored = pyogrio.read_dataframe(path, layer=layer)
        if "geometry" in made:
            assert stored.crs.to_epsg() == 4674
            assert shapely.equals_exact(stored.pop("geometry"), made.pop("geometry"), 2e-7).all()
        pd.testing.assert_frame_equal(pd.DataFrame(stored), pd.DataFrame(made), check_dtype=False)


@settings(max_examples=3, deadline=None)
@given(st.integers(0, 1000))
def test_a_clean_town_is_two_trees_that_hold_every_load(seed):
    tables = town_tables(seed, data_faults=False)
    edges = pd.concat([pd.DataFrame(tables[layer]) for layer in EDGES])
    graph = nx.from_pandas_edgelist(edges[edges["P_N_OPE"] != "A"], "PAC_1", "PAC_2")
    assert nx.is_forest(graph)
    assert nx.number_connected_components(graph) == 2
    assert 1000 <= len(graph) <= 1500
    for layer in ("UCBT_tab", "UCMT_tab", "PIP", "UGBT_tab", "UGMT_tab"):
        assert set(tables[layer]["PAC"]) <= set(graph)
    assert nx.is_connected(nx.from_pandas_edgelist(edges, "PAC_1", "PAC_2")), "an open tie joins them"


def test_the_town_has_every_kind_of_element():
    tables = town_tables()
    assert set(tables["UNTRMT"]["TIP_TRAFO"]) == {"T", "M", "MT", "B", "DA", "DF"}
    assert set(tables["UNSEMT"]["TIP_UNID"]) == {"19", "22", "29", "32", "35", "57"}
    assert set(tables["UNREMT"]["TIP_REGU"]) == {"DA", "DF"}
    assert set(tables["SSDMT"]["FAS_CON"]) == {"ABC", "AB", "A", "B", "C"}


def test_the_town_tells_its_story(town):
    feeders = town.feeders.set_index("feeder")
    assert feeders["status"].eq("ok").all()
    buses = town.buses.dropna(subset="voltage_class")
    weak = buses[buses["voltage_class"] != "adequate"]
    assert 0 < len(weak) < 0.05 * len(buses)
    assert set(weak["feeder"]) == {"VEX02"}
    assert weak["distance_km"].min() > 7
    assert (town.transformers["loading_pct"] >= 100).sum() == 1
    assert feeders.at["VEX02", "capacitor_count"] >= 1
    verdicts = town.layer("coordination")["verdict"].value_counts()
    assert 0 < verdicts["miscoordinated"] < verdicts["coordinated"]
    assert {"island", "phase_missing", "transformer_equipment_missing"} <= set(town.findings["code"])


def test_jatai_through_the_command_line_gives_the_right_figures(shared, tmp_path):
    output = tmp_path / "jatai.gpkg"
    command = ["run", sample_path("jatai.gpkg"), "--settings", sample_path("jatai.toml"), "-o", output]
    subprocess.run(
        [sys.executable, "-m", "bdgdflow", *command, "--jobs", "1"], check=True, capture_output=True
    )
    result = bdgdflow.open_result(output)
    buses = result.buses.set_index("pac")
    right = pd.read_csv(shared / "reference" / "jatai.csv")
    ours = buses.loc[[f"B{bus}" for bus in right["to_bus"]], ["v_a_pu", "v_b_pu", "v_c_pu"]].to_numpy()
    assert np.abs(ours - right[["v_opendss_pu"]].to_numpy()).max() < 1e-6
    assert result.feeders.at[0, "loss_kw"] == pytest.approx(363.75, abs=0.01)
    assert buses.loc[["B91", "B131"], "ik3_a"].tolist() == pytest.approx([3294.8, 1058.0], rel=5e-4)
    assert buses.loc[["B91", "B131"], "ik1_a"].tolist() == pytest.approx([1976.9, 634.8], rel=5e-4)


def test_an_unknown_sample_is_explained():
    with pytest.raises(InputError, match=r"town\.gpkg"):
        sample_path("city.gpkg")
