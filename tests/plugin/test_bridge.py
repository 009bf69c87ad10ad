"""The real engine, from the zip, on a Python that plays QGIS's own: the libraries, no typer, no rich."""

import os
from zipfile import ZipFile

import pandas as pd
import pytest

import bdgdflow
from bdgdflow.bridge.commands import serve
from bdgdflow.common.samples import town_path
from qgis_plugin.build import TOP_FOLDER, build_zip
from qgis_plugin.engine.child import Watcher
from qgis_plugin.engine.client import Engine, Request
from qgis_plugin.engine.interpreters import Host
from qgis_plugin.errors import Failure
from qgis_plugin.results import problems
from qgis_plugin.results.stored import StoredResult
from tests.plugin.older import as_format_1, without_substation_problem

OVERRIDES = {"load.scale": 1.4, "switches.close": []}


@pytest.fixture(scope="module")
def engine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("complemento ação")
    with ZipFile(build_zip(folder)) as archive:
        archive.extractall(folder)
    for absent in ("typer", "rich", "pyarrow", "network"):  # `network`: another plugin's
        (folder / f"{absent}.py").write_text("raise ImportError(__name__)")
    host = Host(variables={**os.environ, "PYTHONPATH": str(folder)})
    engine = Engine(folder / "private", source=folder / TOP_FOLDER / "bundled", host=host)
    yield engine
    engine.warm.close()


@pytest.fixture(scope="module")
def run(engine, tmp_path_factory):
    arguments = {"source": town_path(), "overrides": OVERRIDES}
    request = Request("run", arguments, {"output": tmp_path_factory.mktemp("out") / "town.gpkg"})
    percents = []
    answer = engine.call(request, Watcher(lambda percent, _: percents.append(percent)))
    return answer["output"], [percent for percent in percents if percent is not None]


def test_qgis_own_python_runs_the_studies_with_no_install(engine, run):
    path, percents = run
    assert engine.in_use.is_qgis_own and not engine.private_folder.exists()
    assert list(path.parent.iterdir()) == [path]
    assert percents == sorted(percents) and percents[-1] >= 90
    assert StoredResult(path).recipe.settings == OVERRIDES


def test_the_sample_comes_from_the_zip(engine):
    assert engine.call(Request("feeders", {"source": None}), Watcher())["source"].startswith(
        str(engine.source)
    )


def test_the_list_is_the_first_of_each_topic_of_the_problems_layer_and_counts_the_rest(run, monkeypatch):
    monkeypatch.setattr(problems, "MOST_OF_A_TOPIC", 2)
    stored = bdgdflow.open_result(run[0]).layer("problems").sort_values("rank")
    found = problems.read_problems(StoredResult(run[0]), None, Watcher())
    first = stored.groupby("topic").head(2)
    assert len(first) < len(stored) and found.headline
    assert list(found.counts.items()) == list(stored.groupby("topic", sort=False).size().items())
    assert [each.message for each in found.first] == list(first["message"])
    assert [(each.x, each.y) for each in found.first] == [
        (point.x, point.y) if point else (None, None) for point in first.geometry
    ]


def test_a_result_that_stores_no_problems_gets_the_same_list_from_the_engine(
    engine, run, tmp_path, monkeypatch
):
    monkeypatch.setattr(problems, "MOST_OF_A_TOPIC", 2)
    older = as_format_1(run[0], tmp_path / "older.gpkg")
    found = problems.read_problems(StoredResult(older), engine, Watcher())
    stored = without_substation_problem(run[0], tmp_path / "stored.gpkg")
    assert found == problems.read_problems(StoredResult(stored), None, Watcher())


def test_a_file_that_is_no_result_is_refused_in_a_sentence(tmp_path):
    (tmp_path / "notes.gpkg").write_text("not a database at all")
    for path in (town_path(), tmp_path / "notes.gpkg"):
        with pytest.raises(Failure, match="is not a bdgdflow result"):
            StoredResult(path)
    with pytest.raises(Failure, match="no longer exists"):
        StoredResult(tmp_path / "gone.gpkg")
    assert not (tmp_path / "gone.gpkg").exists()


def test_an_error_of_ours_is_a_sentence_with_the_traceback_apart():
    events = []
    assert serve({"command": "report", "language": "pt", "arguments": {}}, events.append) == 1
    assert events[0]["message"].startswith("Erro inesperado") and "Traceback" in events[0]["details"]


def test_the_feeder_table_holds_no_formula(tmp_path, monkeypatch):
    monkeypatch.setattr(
        bdgdflow, "feeders", lambda _: pd.DataFrame({"feeder": ["=1+1", "A-1"]}), raising=False
    )
    events, output = [], tmp_path / "feeders.csv"
    serve(
        {"command": "feeders", "language": "en", "arguments": {"source": "a", "output": output}},
        events.append,
    )
    assert output.read_text(encoding="utf-8-sig").split() == ["feeder", "'=1+1", "A-1"]
    assert events[0]["answer"]["feeders"][0] == {"feeder": "=1+1"}
