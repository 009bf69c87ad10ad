"""The process that answers clicks, against a script that stands where the engine would."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from qgis_plugin.engine import bridge_process
from qgis_plugin.engine.child import Watcher
from qgis_plugin.engine.client import Engine, Request
from qgis_plugin.engine.interpreters import Interpreter
from qgis_plugin.errors import Cancelled, Failure

BRIDGE = """
import json, os, sys, time
for line in sys.stdin:
    asked = json.loads(line)["arguments"]
    if "crash" in asked:
        os._exit(3)
    print(json.dumps({"event": "progress", "percent": 1, "message": ""}))
    time.sleep(asked.get("seconds", 0))
    print(json.dumps({"event": "done", "answer": {"process": os.getpid(), **asked}}))
"""


@pytest.fixture
def ask(tmp_path):
    (tmp_path / "bdgdflow").mkdir()
    (tmp_path / "bdgdflow/__init__.py").touch()
    (tmp_path / "bdgdflow/bridge.py").write_text(BRIDGE)
    engine = Engine(tmp_path / "private", source=tmp_path, in_use=Interpreter(Path(sys.executable)))

    def ask(*, gives_up=False, **arguments):
        steps = []
        watcher = Watcher(lambda *step: steps.append(step), lambda: gives_up and bool(steps))
        return engine.call(Request("chart", arguments), watcher)

    yield ask
    engine.warm.close()


def test_one_process_gives_each_thread_its_own_answer(ask):
    with ThreadPoolExecutor(4) as threads:
        answers = list(threads.map(lambda number: ask(bus=number), range(20)))
    assert [answer["bus"] for answer in answers] == list(range(20))
    assert len({answer["process"] for answer in answers}) == 1


@pytest.mark.parametrize(("seconds", "patience_s", "stays"), [(0.1, 60, True), (600, 0.1, False)])
def test_a_cancelled_answer_never_reaches_the_next_click(ask, monkeypatch, seconds, patience_s, stays):
    monkeypatch.setattr(bridge_process, "PATIENCE_S", patience_s)
    first = ask()["process"]
    with pytest.raises(Cancelled):
        ask(gives_up=True, bus="earlier", seconds=seconds)
    answer = ask(bus="later")
    assert (answer["bus"], answer["process"] == first) == ("later", stays)


def test_a_crash_is_a_sentence_and_the_next_click_is_answered(ask):
    with pytest.raises(Failure, match="status 3"):
        ask(crash=True)
    assert ask(bus="next")["bus"] == "next"
