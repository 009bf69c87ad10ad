"""`--log` keeps what a bug report needs, and harms no other file."""

import logging
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bdgdflow


def test_the_log_tells_of_each_feeder_and_a_second_run_adds_to_it(command, town):
    assert command("check", town, "--jobs", "2", "--log", "execução.log")[0] == 0
    assert command("feeders", "absent.gdb", "--log", "execução.log")[0] == 2
    log = Path("execução.log").read_text(encoding="utf-8")
    for said in ("Studying feeder VEX01", "Finished feeder VEX02", "Exit status 0", "does not exist"):
        assert log.count(said) == 1
    assert [type(each) for each in logging.getLogger("bdgdflow").handlers] == [logging.NullHandler]


def test_an_internal_error_leaves_its_traceback_in_the_log_alone(command, town, monkeypatch):
    monkeypatch.setattr("bdgdflow.api.runs.open_source", lambda _: 1 / 0)
    status, said = command("feeders", town, "--log", "run.log")
    assert (status, "--log" in said, "Traceback" in said) == (2, True, False)
    log = Path("run.log").read_text(encoding="utf-8")
    assert "Traceback" in log and "in feeders" in log and "ZeroDivisionError" in log


@pytest.mark.parametrize(
    "log", ["town.gpkg", "mine.toml", "levels.txt", "out.gpkg", "OUT.html", "no/folder/run.log", "."]
)
def test_the_log_is_never_an_input_or_an_output(command, town, tmp_path, log):
    shutil.copy(town, tmp_path)
    Path("mine.toml").write_text('[source]\nfault_table = "levels.txt"')
    Path("levels.txt").write_text("feeder,fault_3ph_mva\nVEX01,100\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    outputs = ("-o", "out.gpkg", "--report", "out.html", "--overwrite")
    status, said = command("run", "town.gpkg", "--settings", "mine.toml", *outputs, "--log", log)
    assert (status, "log" in said, "Internal" in said) == (2, True, False)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_library_is_silent_and_help_needs_no_scientific_library():
    script = (
        "import logging, sys; from bdgdflow.cli.app import run_command_line;"
        "run_command_line(['run', '--help']); logging.getLogger('bdgdflow.running').error('unheard');"
        "assert not {'numpy', 'pandas', 'matplotlib'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert all(name in done.stdout for name in bdgdflow.studies.STUDY_NAMES)
