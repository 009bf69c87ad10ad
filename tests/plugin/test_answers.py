"""What the dock says of a connection and of a switching, and how it finds a BDGD that has moved."""

import shutil

import pytest

import bdgdflow
from bdgdflow.bridge.commands import Commands
from bdgdflow.common.samples import town_path
from qgis_plugin.errors import Failure
from qgis_plugin.results.answers import connection_answer, switching_answer
from qgis_plugin.results.stored import StoredResult


def test_a_closing_that_was_refused_leads_the_answer(tmp_path):
    paths = {name: tmp_path / f"{name}.gpkg" for name in ("output", "after")}
    switches = {"switches.close": ["CH018"]}  # a tie between the two feeders
    Commands("en", lambda event: None).what_if(
        **paths,
        overrides={},
        switches=switches,
        source=town_path(),
        feeders=["VEX01"],
        studies="flow",
        jobs=1,
    )
    answer = switching_answer(StoredResult(paths["output"]))
    assert answer.verdict.startswith("Closing switch CH018 would put feeders VEX01 and VEX02 in parallel")
    assert (answer.verdict + answer.remarks).count("in parallel") == 1


def test_a_verdict_says_where_it_was_studied_and_what_to_reinforce(tmp_path):
    path = tmp_path / "request.gpkg"
    bdgdflow.connect(town_path(), path, pac="VEX02_BT194", load_kw=46, language="en")
    answer = connection_answer(StoredResult(path))
    assert "on the LV of transformer TR030" in answer.remarks and "46.0 kW is 50.0 kVA" in answer.remarks
    assert "The loading goes from" in answer.remarks and "With works of about R$" in answer.remarks
    assert "transformer TR030" in answer.remarks.partition("What to reinforce")[2]


def test_a_moved_bdgd_is_found_beside_the_result_or_where_it_was_last_opened(tmp_path):
    for name in ("old", "new", "results"):
        (tmp_path / name).mkdir()
    source = shutil.copy(town_path(), tmp_path / "old")
    stored = StoredResult(bdgdflow.check(source, tmp_path / "results" / "check.gpkg", feeders="VEX01").path)
    moved = stored.recipe.source.rename(tmp_path / "new" / "town.gpkg")
    with pytest.raises(Failure, match="Open it in the Study tab"):
        stored.recipe_to_repeat(opened=stored.path)
    assert stored.recipe_to_repeat(opened=moved).source == moved
    beside = moved.rename(tmp_path / "results" / "town.gpkg")
    assert stored.recipe_to_repeat(opened=None).source == beside


def test_questions_on_an_edited_result_are_answered_on_its_case(tmp_path):
    edits = [bdgdflow.Edit("transformer", "TR030", value=300)]
    result = bdgdflow.run(town_path(), tmp_path / "edited.gpkg", feeders="VEX02", studies="flow", edits=edits)
    recipe, commands = StoredResult(result.path).recipe_to_repeat(None), Commands("en", lambda event: None)
    case = {"source": recipe.source, "edits_from": str(recipe.edits_from)}
    paths = {name: tmp_path / f"{name}.gpkg" for name in ("output", "after")}
    switches = {"switches.open": ["CH040"], "switches.close": ["CH046"]}
    commands.what_if(
        **paths, overrides={}, switches=switches, feeders=["VEX02"], studies="flow", jobs=1, **case
    )
    assert (
        bdgdflow.open_result(paths["after"]).transformers.query("cod_id == 'TR030'")["rating_kva"].item()
        == 300
    )
    before_kw = StoredResult(paths["output"]).feeders[0]["before_loss_kw"]
    assert before_kw == pytest.approx(result.feeders.at[0, "loss_kw"])
    commands.connect(output=tmp_path / "request.gpkg", pac="VEX02_BT194", load_kw=46, **case)
    assert "TR030" not in set(bdgdflow.open_result(tmp_path / "request.gpkg").request_works["cod_id"])
