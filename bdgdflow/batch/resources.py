"""How many workers this machine has room for."""

from __future__ import annotations

import ctypes
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

WORKER_BYTES = 1_300_000_000  # about the most that one takes on a large distributor's feeders


def default_jobs() -> int:
    """One for each core, as far as the free memory goes."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    free = free_bytes()
    return cores if free is None else max(1, min(cores, free // WORKER_BYTES))


class _MemoryStatus(ctypes.Structure):
    """Windows's MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load_pct", ctypes.c_uint32),
        ("physical", ctypes.c_uint64),
        ("available", ctypes.c_uint64),
        ("virtual", ctypes.c_uint64 * 5),
    )


def free_bytes(root: Path = Path("/")) -> int | None:
    """What new programs can take without swapping. None if the system does not say."""
    if sys.platform == "win32":
        status = _MemoryStatus(ctypes.sizeof(_MemoryStatus))
        return status.available if ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status)) else None
    if sys.platform == "darwin":  # it keeps next to nothing free, and compresses what is idle
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
    found = []
    with suppress(OSError):
        found += [
            1024 * int(kb) for kb in re.findall(r"MemAvailable: +(\d+)", (root / "proc/meminfo").read_text())
        ]
    with suppress(OSError, ValueError):  # a container's limit, which may be "max"
        found.append(int((root / "sys/fs/cgroup/memory.max").read_text()))
    return min(found, default=None)
