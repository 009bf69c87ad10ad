"""With all studies, the works agree with one another, and their replay leaves what they changed alone."""

import pytest

import bdgdflow
from analysis.limits import TOO_LONG_LEADING_H
from bdgd_ingest.edits.table import read_edits
from bdgdflow.common.samples import sample_path

ADVISING = "switching,replacement,capacitors,continuity,protection"


@pytest.fixture(scope="module", params=["town", "mux", "eflul"])
def runs(request, shared_runs, tmp_path_factory):
    """The filed network's result, and that of the network with its works."""
    name, folder = request.param, tmp_path_factory.mktemp("replay")
    source = sample_path("town.gpkg") if name == "town" else request.getfixturevalue(f"{name}_path")
    options = {"studies": "all" if name == "town" else ADVISING, "language": "pt"}
    first = shared_runs.result(name, source, **options)
    return first, bdgdflow.run(source, folder / "replay.gpkg", edits=first, **options)


def changed(result):
    """The elements that its works change or build, and the work of each."""
    advised = set(result.works["work"])
    given = read_edits(result.path, advised=False).edits
    edits = [each for each in read_edits(result.path).edits if each.work in advised and each not in given]
    named = [(each, each.cod_id) for each in edits if each.cod_id]
    named += [(each, each.new_id) for each in edits if each.action.startswith("new_")]
    # A switch and a transformer may have the same id.
    return {((each.layer in ("UNTRMT", "UNTRD"), cod_id), each.work) for each, cod_id in named}


def test_the_replay_asks_for_no_further_change_to_an_element_that_was_changed(runs):
    first, replay = runs
    assert set(replay.feeders["status"]) <= set(first.feeders["status"])
    assert replay.feeders["failed_studies"].isna().all()
    done = dict(changed(first))
    assert done and [work for element, work in changed(replay) if element in done] == []


def test_the_list_is_ranked_priced_and_placed_and_has_each_element_once(runs):
    works = runs[0].works.sort_values("rank")
    assert works["rank"].tolist() == list(range(1, len(works) + 1)) and works["work"].is_unique
    assert works["need"].map({"limit": 0, "pays": 1, "check": 2}).is_monotonic_increasing
    assert works.geometry.notna().all()
    built = works[works["work"].isin(runs[0].edits["work"])]
    assert (built["cost"] > 0).all() and set(runs[0].edits["work"]) == set(built["work"])
    # A tie that a work closes may get remote control as well.
    elements = [element for element, work in changed(runs[0]) if "/open_point/" not in work]
    assert len(elements) == len(set(elements))


def test_the_planned_network_has_the_sizes_and_links_that_the_columns_advise(runs):
    first, replay = (each.transformers.set_index("cod_id") for each in runs)
    sizes = runs[0].edits.query("action == 'transformer'")["cod_id"]
    assert len(sizes) and (replay["year_loading_pct"][sizes] < 100).all()
    advised = first.loc[sizes].dropna(subset="recommended_kva")
    assert replay["rating_kva"][advised.index].tolist() == pytest.approx(advised["recommended_kva"].tolist())
    assert replay["installed_link"][advised.index].tolist() == advised["recommended_link"].tolist()


def test_no_new_bank_leaves_the_head_leading(runs):
    with_banks = runs[0].capacitor_plan["feeder"]
    assert len(with_banks) or "VEX01" in runs[0].feeder_ids  # with its open point moved, the town needs none
    assert (runs[1].feeders.set_index("feeder")["leading_h"][with_banks] < TOO_LONG_LEADING_H).all()


def test_one_growth_is_stated(runs):
    said = runs[0].assumptions.query("code == 'works_growth'")["message"]
    assert set(said) == {"As obras comportam 3 % de crescimento da carga ao ano, por 5 anos."}
