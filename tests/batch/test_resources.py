import os
import sys

import psutil
import pytest

from bdgdflow.batch import resources


@pytest.mark.parametrize(("free_gb", "jobs"), [(64, 8), (4.5, 4), (0.2, 1), (None, 8)])
def test_an_eight_core_laptop_starts_only_the_workers_that_fit(monkeypatch, free_gb, jobs):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(resources, "free_bytes", lambda: free_gb and int(free_gb * resources.WORKER_BYTES))
    assert resources.default_jobs() == jobs


@pytest.mark.skipif(sys.platform != "win32", reason="asks Windows")
def test_free_memory_on_windows_is_what_psutil_says():
    assert resources.free_bytes() == pytest.approx(psutil.virtual_memory().available, rel=0.5)


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's files")
@pytest.mark.parametrize(("limit", "free"), [("max", 4_096_000), ("2000000", 2_000_000), (None, 4_096_000)])
def test_free_memory_on_linux_is_within_a_containers_limit(tmp_path, limit, free):
    assert resources.free_bytes(tmp_path) is None
    (tmp_path / "proc").mkdir()
    (tmp_path / "proc/meminfo").write_text("MemTotal:  9000 kB\nMemFree:  10 kB\nMemAvailable:   4000 kB\n")
    if limit:
        (tmp_path / "sys/fs/cgroup").mkdir(parents=True)
        (tmp_path / "sys/fs/cgroup/memory.max").write_text(f"{limit}\n")
    assert resources.free_bytes(tmp_path) == free
    assert 0 < resources.free_bytes() <= psutil.virtual_memory().total
