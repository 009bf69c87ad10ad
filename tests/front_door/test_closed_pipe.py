"""`bdgdflow ... | more`, and the user quits `more`: the command still does its work, and blames nobody."""

import os
import subprocess
import sys

import pytest

import bdgdflow

# Redirected, progress is a line every 30 s. Here it is a line at every step.
TALKATIVE = (
    "from bdgdflow.cli import display; display._LINE_INTERVAL_S = 0;"
    "from bdgdflow.__main__ import main; main()"
)


def unheard(*arguments, closed):
    """Run with these streams on a pipe that nobody reads; the others are captured."""
    reader, writer = os.pipe()
    os.close(reader)
    streams = {name: writer if name in closed else subprocess.PIPE for name in ("stdout", "stderr")}
    try:
        return subprocess.run([sys.executable, "-c", TALKATIVE, *arguments], **streams, timeout=300)
    finally:
        os.close(writer)


def test_a_run_whose_reader_left_writes_its_result(town, tmp_path):
    output = tmp_path / "result.gpkg"
    done = unheard("check", town, "-o", output, "--jobs", "1", closed=("stdout", "stderr"))
    assert done.returncode == 0
    assert list(bdgdflow.open_result(output).feeder_ids) == ["VEX01", "VEX02"]


@pytest.mark.parametrize("arguments", [("--version",), ("--help",), ("settings",)])
def test_each_way_of_printing_ends_quietly(arguments):
    done = unheard(*arguments, closed=("stdout",))
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_refusal_keeps_its_status():
    assert unheard("no-such-command", closed=("stderr",)).returncode == 2
