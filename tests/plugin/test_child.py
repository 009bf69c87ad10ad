"""The child process, against small scripts that stand where the engine would."""

import os
import sys
import tempfile
import time
from pathlib import Path

import pytest

from qgis_plugin.engine.child import Watcher, run_child
from qgis_plugin.engine.client import Engine, Request
from qgis_plugin.engine.interpreters import Host, Interpreter, Objection
from qgis_plugin.engine.staging import publish
from qgis_plugin.errors import Cancelled, Failure, NoInterpreter

OPENING = """
import json, multiprocessing, os, sys, tempfile, time
from pathlib import Path

def beat(path):
    while True:
        with open(path, "a") as file:
            file.write(".")
        time.sleep(0.01)

if __name__ == "__main__":
    arguments = json.loads(sys.stdin.readline())["arguments"]
    Path(arguments["output"]).write_text("half")
    tempfile.mkstemp()
"""


@pytest.fixture
def results(tmp_path, monkeypatch):
    """The results folder, which also takes temporary files, so that one listing shows every leftover."""
    folder = tmp_path / "saída de ação"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    (folder / "out.gpkg").write_text("earlier")
    return folder


def engine_that(tmp_path, *lines):
    (tmp_path / "bdgdflow").mkdir()
    (tmp_path / "bdgdflow/__init__.py").touch()
    (tmp_path / "bdgdflow/bridge.py").write_text(
        OPENING + "".join(f"    {line}\n" for line in lines), "utf-8"
    )
    return Engine(tmp_path / "private", source=tmp_path, in_use=Interpreter(Path(sys.executable)))


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_cancel_ends_the_workers_too_and_leaves_the_earlier_file(tmp_path, results):
    pulse = tmp_path / "pulse"
    engine = engine_that(
        tmp_path,
        "multiprocessing.get_context('spawn').Process(target=beat, args=[arguments['pulse']]).start()",
    )
    request = Request("run", {"pulse": pulse}, {"output": results / "out.gpkg"})
    with pytest.raises(Cancelled):
        engine.call(request, Watcher(is_cancelled=pulse.exists))
    time.sleep(0.1)
    beats = pulse.stat().st_size
    time.sleep(0.3)
    assert pulse.stat().st_size == beats
    assert contents(results) == {"out.gpkg": "earlier"}


def test_a_crash_is_a_sentence_and_keeps_the_last_words(tmp_path, results):
    engine = engine_that(tmp_path, "print('x' * 200_000, 'no memory', file=sys.stderr)", "os._exit(9)")
    with pytest.raises(Failure, match=r"stopped without warning \(status 9\)") as caught:
        engine.call(Request("run", outputs={"output": results / "out.gpkg"}), Watcher())
    assert caught.value.details.endswith("no memory")
    assert contents(results) == {"out.gpkg": "earlier"}


def test_progress_arrives_in_order_among_stray_lines(tmp_path, results):
    engine = engine_that(
        tmp_path,
        "print('Welcome!\\n[1]')",
        "for n in range(100): print(json.dumps({'event': 'progress', 'percent': n, 'message': 'ç'}))",
        "print(json.dumps({'event': 'done', 'answer': {'solved': 2}}))",
    )
    seen = []
    request = Request("run", outputs={"output": results / "out.gpkg"})
    answer = engine.call(request, Watcher(progress=lambda *step: seen.append(step)))
    assert seen == [(n, "ç") for n in range(100)]
    assert answer == {"solved": 2, "output": results / "out.gpkg"}
    assert contents(results) == {"out.gpkg": "half"}


def test_the_source_is_never_overwritten(tmp_path, results):
    request = Request("run", {"source": results / "out.gpkg"}, {"output": results / "out.gpkg"})
    with pytest.raises(Failure, match="is an input file"):
        engine_that(tmp_path).call(request, Watcher())
    assert contents(results) == {"out.gpkg": "earlier"}


def test_an_unusable_results_folder_is_named(tmp_path, results):
    with pytest.raises(Failure, match=r"Cannot write in .*out\.gpkg"):
        engine_that(tmp_path).call(Request("run", outputs={"output": results / "out.gpkg/x.gpkg"}), Watcher())


def test_a_result_goes_beside_a_file_that_is_being_edited(results):
    (results / "out.gpkg-wal").write_text("edits")
    (results / "draft").write_text("new")
    assert publish(results / "draft", results / "out.gpkg") == results / "out_2.gpkg"
    assert contents(results) == {"out.gpkg": "earlier", "out.gpkg-wal": "edits", "out_2.gpkg": "new"}


def test_a_child_that_hangs_runs_out_of_time():
    hang = [sys.executable, "-c", "import time; time.sleep(600)"]
    assert run_child(hang, os.environ, Watcher(), timeout_s=0.2).status is None


def test_a_chosen_python_that_is_gone_gives_way_to_the_next(tmp_path):
    gone = Interpreter(tmp_path / "gone")
    engine = Engine(tmp_path / "private", chosen=gone)
    assert engine.interpreter(Watcher()).is_qgis_own
    assert engine.passed_over == {gone: Objection(f"{gone.path} could not be started.")}


def test_with_no_python_at_all_the_remedy_is_said_and_nothing_is_left(tmp_path):
    engine = Engine(tmp_path / "private", host=Host("linux", tmp_path, tmp_path / "qgis", variables={}))
    with pytest.raises(NoInterpreter, match="bdgdflow:install"):
        engine.interpreter(Watcher())
    with pytest.raises(Failure, match=r"Install a 64-bit Python 3\.11"):
        engine.install(Watcher())
    assert list(tmp_path.iterdir()) == []


def test_an_install_that_is_cancelled_or_finds_no_packages_leaves_no_folder(tmp_path):
    variables = {name: value for name, value in os.environ.items() if not name.startswith("PIP_")}
    offline = Host(variables={**variables, "PATH": "", "PIP_CONFIG_FILE": os.devnull, "PIP_NO_INDEX": "1"})
    engine = Engine(tmp_path / "private", host=offline)
    with pytest.raises(Cancelled):
        engine.install(Watcher(is_cancelled=engine.private_folder.exists))
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(Failure, match="Check the connection") as caught:
        engine.install(Watcher())
    assert "geopandas" in caught.value.details
    assert list(tmp_path.iterdir()) == []
