"""A batch gives the same rows however it is run, broken off or got at by one of its feeders."""

import errno
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import psutil
import pytest

from bdgdflow import open_result
from bdgdflow.base.run_spec import RunSpec
from bdgdflow.batch import cluster, pool
from bdgdflow.batch.run import run_batch
from bdgdflow.batch.workspace import Workspace
from bdgdflow.common.samples import town_path
from bdgdflow.studies import STUDIES, load_settings
from benchmarks.batch import tile
from network.common.errors import InputError
from tests.support.bdgd import Bdgd

ROOT = Path(__file__).parents[2]
FEEDERS = ["VEX01", "VEX01~1", "VEX02", "VEX02~1"]
HAZARDOUS = "tests.support.hazards:study_feeder"
KILLED_STATUS, KILLED = (signal.SIGTERM, "status 15") if os.name == "nt" else (-signal.SIGKILL, "SIGKILL")
# A run in a process of its own, which does something to itself at one moment of its progress.
SCRIPT = f"""
import os, signal, sys
from pathlib import Path
import psutil
from bdgdflow.batch.run import run_batch
from bdgdflow.base.run_spec import RunSpec
from network.common.errors import InputError

source, output, spec, stage, done, accident = sys.argv[1:]
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it

def progress(step):
    if step.stage == stage and step.done >= int(done):
        if accident == "kill":
            psutil.Process().kill()
        elif hasattr(os, "killpg"):
            os.killpg(0, signal.SIGINT)
        else:
            signal.raise_signal(signal.SIGINT)

try:
    options = dict(jobs=1, progress=progress, overwrite=True, study="{HAZARDOUS}")
    run_batch(source, Path(output), RunSpec.from_json(spec), **options)
except KeyboardInterrupt:
    sys.exit(130)
"""


def spec(*overrides):
    """With a load transfer, and a study that reads its neighbours: neither may depend on how it is run."""
    transfer = ("switches.open=CH007", "switches.close=CH018", "switching.max_exchanges=0")
    return RunSpec(STUDIES, load_settings(None, (*transfer, *overrides)), ("flow", "switching"), "en")


def fitting_spec():
    """With studies that look at all the feeders first: for the fault rates, and for the head's voltage."""
    settings = load_settings(None, ("network.lv=lumped", "works.horizon_years=1"))
    return RunSpec(STUDIES, settings, STUDIES.to_run("continuity,works"), "en")


def rows(path, without=()):
    """Every row of every layer but `run`, in the file's order."""
    with closing(sqlite3.connect(path)) as database:
        layers = [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
        skipped = {"run", "layer_styles", *without}
        return {
            name: database.execute(f'SELECT * FROM "{name}"').fetchall()
            for name in layers
            if name not in skipped
        }


def statuses(path):
    with closing(sqlite3.connect(path)) as database:
        return {
            feeder: rest for feeder, *rest in database.execute("SELECT feeder, status, message FROM feeders")
        }


def break_off(source, output, stage, done, accident):
    command = [sys.executable, "-c", SCRIPT, source, output, spec().to_json(), stage, str(done), accident]
    return subprocess.run(
        command, cwd=ROOT, start_new_session=True, capture_output=True, text=True, timeout=600
    )


def has_ended(pid):
    for _ in range(100):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.1)
    return False


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("batch") / "towns.gpkg"
    tile(town_path(), 2, path)
    return path


@pytest.fixture(scope="module")
def unbroken(source):
    run_batch(source, source.with_name("unbroken.gpkg"), spec(), jobs=1)
    assert {status for status, _ in statuses(source.with_name("unbroken.gpkg")).values()} <= {"ok", "partial"}
    return rows(source.with_name("unbroken.gpkg"))


@pytest.fixture(scope="module")
def recorded_town(tmp_path_factory):
    path = Path(shutil.copy(town_path(), tmp_path_factory.mktemp("recorded")))
    with closing(sqlite3.connect(path)) as database, database:
        for name in ("DIC_01", "FIC_01"):
            database.execute(f"ALTER TABLE UCBT_tab ADD COLUMN {name} REAL DEFAULT 3")
    return path


@pytest.fixture(scope="module")
def fitted(recorded_town):
    path = recorded_town.with_name("result.gpkg")
    run_batch(recorded_town, path, fitting_spec(), jobs=1)
    assert open_result(path).feeders["continuity_in_fit"].tolist() == [True, True]
    return rows(path)


@pytest.fixture
def output(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out" / "result.gpkg"


@pytest.fixture
def hazards(tmp_path, monkeypatch):
    """Sets what goes wrong with which feeder; the function that it returns lists who studied what."""

    def arrange(**by_feeder):
        log = tmp_path / "studied.log"
        log.write_text("")
        monkeypatch.setenv("HAZARDS", json.dumps({"log": str(log), **by_feeder}))
        return lambda: dict(line.split() for line in log.read_text().splitlines())

    return arrange


@pytest.mark.usefixtures("usual_workers")
def test_rows_do_not_depend_on_the_number_of_jobs(source, unbroken, output):
    steps = []
    run_batch(source, output, spec(), jobs=2, progress=steps.append)
    assert rows(output) == unbroken
    assert list(output.parent.iterdir()) == [output]

    assert list(dict.fromkeys(step.stage for step in steps)) == ["read", "solve", "write"]
    solved = [step for step in steps if step.stage == "solve" and step.feeder]
    assert sorted(step.feeder for step in solved) == FEEDERS
    assert solved[0].seconds_left > 0 == solved[-1].seconds_left

    reached = [step.done + step.partly_done for step in steps if step.stage == "solve"]
    assert reached == sorted(reached)

    written = output.stat().st_mtime_ns
    run_batch(source, output, spec(), resume=True)
    assert output.stat().st_mtime_ns == written


def test_a_hundred_feeders_ask_for_numba_and_fewer_do_not(tmp_path, output, monkeypatch):
    monkeypatch.delenv("BDGDFLOW_KERNEL", raising=False)
    tile(Bdgd().save(tmp_path / "tiny.gpkg"), 100, tmp_path / "hundred.gpkg")
    usual = RunSpec(STUDIES, load_settings(), ("flow", "faults", "protection"), "en")
    for feeders, kernel in (((), "numba"), (["F", "F~1"], "auto")):
        options = {"feeders": feeders, "overwrite": True, "study": "tests.support.hazards:tell_kernel"}
        run_batch(tmp_path / "hundred.gpkg", output, usual, jobs=1, **options)
        assert {message for _, message in statuses(output).values()} == {kernel}


def test_progress_moves_within_a_feeder(source, output):
    def stop_at_a_study(step):
        if step.activity:
            assert (step.done, step.total, step.partly_done) == (0, 4, 0.5)
            assert step.activity.en == "VEX01: Ties and restoration"
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_batch(
            source, output, spec(), jobs=1, progress=stop_at_a_study, study="tests.batch.buggy:slow_study"
        )


@pytest.mark.usefixtures("usual_workers")
def test_feeders_that_hang_kill_or_crash_their_worker_fail_alone(
    source, unbroken, output, hazards, monkeypatch
):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")  # as on a Brazilian Windows
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    run = pool.Worker.run

    def patient_with_the_rest(worker, task, log):
        """So that the test does not depend on the machine's speed."""
        if task.feeder != FEEDERS[0]:
            worker._job = replace(worker._job, timeout_s=600)
        return run(worker, task, log)

    monkeypatch.setattr(pool.Worker, "run", patient_with_the_rest)
    studied = hazards(**dict(zip(FEEDERS, ("hang", "kill", "raise"), strict=False)))
    run_batch(source, output, spec("batch.feeder_timeout_s=2"), jobs=1, study=HAZARDOUS)
    found = statuses(output)
    for feeder, reason in zip(FEEDERS, ("after 2 s", KILLED, "MemoryError: sem memória"), strict=False):
        assert found[feeder][0] == "failed" and reason in found[feeder][1]
    assert [bus[1:] for bus in rows(output)["buses"]] == [
        bus[1:] for bus in unbroken["buses"] if FEEDERS[3] in bus
    ]
    assert all(has_ended(int(pid)) for pid in studied().values())


def test_a_worker_ended_from_outside_is_not_explained_by_what_it_last_printed(source, output, hazards):
    hazards(VEX01="end task")
    run_batch(source, output, RunSpec(STUDIES, load_settings(), (), "en"), feeders=["VEX01"], study=HAZARDOUS)
    assert "ended unexpectedly (status 1)" in statuses(output)["VEX01"][1]


@pytest.mark.parametrize(
    ("stage", "done", "accident", "finished"),
    [("read", 1, "kill", 0), ("solve", 2, "kill", 2), ("write", 4, "kill", 4), ("solve", 2, "ctrl-c", 2)],
)
def test_a_run_broken_off_and_resumed_gives_the_rows_of_an_unbroken_one(
    source, unbroken, output, hazards, stage, done, accident, finished
):
    output.write_text("an earlier result")
    studied = hazards(**dict.fromkeys(FEEDERS[finished:], "hang"))
    ended = break_off(source, output, stage, done, accident)
    assert (ended.returncode, ended.stderr) == (KILLED_STATUS if accident == "kill" else 130, "")
    assert output.read_text() == "an earlier result"
    assert all(has_ended(int(pid)) for pid in studied().values())

    studied = hazards()
    run_batch(source, output, spec(), jobs=1, resume=True, study=HAZARDOUS)
    assert list(studied()) == FEEDERS[finished:]
    assert rows(output) == unbroken
    assert list(output.parent.iterdir()) == [output]


def test_a_fit_covers_the_feeders_from_before_and_after_a_break(recorded_town, fitted, output):
    def cancel(step):
        if step.stage == "solve" and step.done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_batch(recorded_town, output, fitting_spec(), jobs=1, progress=cancel)
    assert [Workspace(output).part(at).exists() for at in (0, 1)] == [True, False]
    run_batch(recorded_town, output, fitting_spec(), jobs=2, resume=True)
    assert rows(output) == fitted


def test_resume_refuses_a_change_and_keeps_the_work(source, unbroken, output, tmp_path):
    def cancel(step):
        if step.stage == "solve" and step.done:
            raise KeyboardInterrupt

    own = Path(shutil.copy2(source, tmp_path))
    with pytest.raises(KeyboardInterrupt):
        run_batch(own, output, spec(), jobs=1, progress=cancel)
    with pytest.raises(InputError, match="Use --resume"):
        run_batch(own, output, spec())
    with pytest.raises(InputError, match="the settings"):
        run_batch(own, output, spec("source.voltage_pu=1.01"), resume=True)
    with pytest.raises(InputError, match="chosen feeders"):
        run_batch(own, output, spec(), feeders=["VEX01"], resume=True)
    with closing(sqlite3.connect(own)) as database, database:
        database.execute("UPDATE SEGCON SET R1 = 2 * R1")
    with pytest.raises(InputError, match="source has changed"):
        run_batch(own, output, spec(), resume=True)
    run_batch(source, output, spec("batch.feeder_timeout_s=99"), jobs=1, resume=True)
    assert rows(output) == unbroken


def test_resuming_an_earlier_finished_run_keeps_the_work_of_a_later_one(source, unbroken, output):
    def cancel(step):
        if step.stage == "solve" and step.done:
            raise KeyboardInterrupt

    shutil.copy(source.with_name("unbroken.gpkg"), output)
    with pytest.raises(KeyboardInterrupt):
        run_batch(source, output, spec("source.voltage_pu=1.01"), jobs=1, overwrite=True, progress=cancel)
    with pytest.raises(InputError, match="the settings"):
        run_batch(source, output, spec(), resume=True)
    assert Workspace(output).part(0).exists()
    assert rows(output) == unbroken


def assert_tracebacks_are_logged(output, caplog, **where):
    run_batch(town_path(), output, spec(), overwrite=True, study="tests.batch.buggy:study_feeder", **where)
    for said in (
        "in deep_inside",
        "ZeroDivisionError: divisão",
        'raise LookupError("outside',
        "VEX02 was given up",
    ):
        assert caplog.text.count(said) == 1


@pytest.mark.usefixtures("usual_workers")
def test_the_tracebacks_of_workers_reach_the_log(output, caplog):
    assert_tracebacks_are_logged(output, caplog, jobs=2)


def test_two_runs_cannot_share_an_output(source, output):
    with Workspace(output), pytest.raises(InputError, match="Another run"):
        run_batch(source, output, spec())
    assert not any(output.parent.iterdir())


@pytest.fixture
def small_disk(tmp_path):
    """Mounts a real file system, or mounts it again with other options."""
    if sys.platform != "linux":
        pytest.skip("mounts a tmpfs, which only Linux has")
    disk = tmp_path / "disk"
    disk.mkdir()

    def mount(options):
        options = f"remount,{options}" if disk.is_mount() else options
        if subprocess.run(
            ["mount", "-t", "tmpfs", "-o", options, "tmpfs", disk], capture_output=True
        ).returncode:
            pytest.skip("needs leave to mount a tmpfs")
        return disk

    yield mount
    if disk.is_mount():
        subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_disk_that_fills_at_any_stage_damages_nothing(source, unbroken, small_disk):
    output = small_disk("size=100k") / "result.gpkg"
    output.write_text("an earlier result")
    result_bytes = source.with_name("unbroken.gpkg").stat().st_size
    for size in (100_000, result_bytes, result_bytes * 3 // 2):
        small_disk(f"size={size}")
        with pytest.raises(InputError, match=r"Cannot write.*(No space|disk is full)"):
            run_batch(source, output, spec(), jobs=1, overwrite=True, resume=True)
        assert output.read_text() == "an earlier result"
    assert any(Workspace(output).parts.iterdir())
    small_disk("size=50m")
    run_batch(source, output, spec(), jobs=1, overwrite=True, resume=True)
    assert rows(output) == unbroken


def test_a_read_only_target_is_refused_before_any_work(source, small_disk):
    output = small_disk("size=100k") / "result.gpkg"
    small_disk("ro")
    with pytest.raises(InputError, match=r"Cannot write.*Read-only"):
        run_batch(source, output, spec(), progress=pytest.fail)
    assert not any(output.parent.iterdir())


def test_a_full_disk_while_splitting_leaves_nothing_behind(source, output, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with pytest.raises(InputError, match="No space left"):
        run_batch(source, output, spec(), progress=lambda _: monkeypatch.setattr(os, "fsync", full))
    assert not any(output.parent.iterdir())


def test_a_dask_cluster_gives_the_same_rows_and_survives_a_feeder(
    source, unbroken, recorded_town, fitted, output, hazards, tmp_path, monkeypatch, caplog
):
    distributed = pytest.importorskip("distributed")
    hazards(VEX02="kill")
    # Dask's own measuring of its processes would take more time than the runs.
    quiet = {"worker.profile.enabled": False, "admin.tick.interval": "1s"}
    settings = {f"distributed.{key}": value for key, value in quiet.items()}
    with (
        patch.dict(os.environ),  # Dask sets variables here, which would slow every later test's workers
        import_module("dask.config").set(settings),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as dask,
    ):
        address = dask.scheduler_address
        run_batch(source, output, spec(), scheduler=address)
        assert rows(output) == unbroken
        run_batch(recorded_town, output, fitting_spec(), scheduler=address, overwrite=True)
        assert rows(output) == fitted
        assert_tracebacks_are_logged(output, caplog, scheduler=address)
        run_batch(source, output, spec(), scheduler=address, overwrite=True, study=HAZARDOUS)
        assert [feeder for feeder, (status, _) in statuses(output).items() if status == "failed"] == ["VEX02"]
        assert not any(psutil.Process(nanny.pid).children() for nanny in dask.workers.values())

        dask.scale(0)
        with distributed.Client(address) as client:
            while client.nthreads():
                time.sleep(0.1)
        monkeypatch.setattr(cluster, "NO_WORKER_TIMEOUT_S", 0.5)
        with pytest.raises(InputError, match="has had no worker"):
            run_batch(source, output, spec(), scheduler=address, overwrite=True)
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.5)
    with pytest.raises(InputError, match="does not answer"):
        run_batch(source, output, spec(), scheduler=address, overwrite=True)
