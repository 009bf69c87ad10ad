"""The sweep as loops that numba compiles. numba is optional, and is imported by `load` alone."""

from __future__ import annotations

import os
from functools import cache
from importlib import import_module
from importlib.util import find_spec

from analysis.flow.settings import KERNELS
from network.common.options import refusal
from network.common.text import Text

ENVIRONMENT_VARIABLE = "BDGDFLOW_KERNEL"
HOURS = 12  # solved side by side: the months of one hour of the day

_WORTH_LOADING = 12_000  # terminals × hours in a block; below this numpy ends before numba has started

_ABSENT = Text("numba is not installed")
_BROKEN = Text("numba is installed but does not work ({error})")


def is_wanted(kernel: str, terminals: int, hours: int) -> bool:
    """Never depends on what the process did before, and so neither does a result. A large batch asks for
    numba through the environment variable."""
    if kernel == "auto":
        kernel = os.environ.get(ENVIRONMENT_VARIABLE, "").strip().lower() or kernel
        if kernel not in KERNELS:
            remedy = Text("{near}Use one of: {choices}.").format(near="", choices=", ".join(KERNELS))
            raise refusal(ENVIRONMENT_VARIABLE, kernel, remedy)
    if kernel == "auto":
        return hours > 1 and terminals * hours >= _WORTH_LOADING
    return kernel == "numba"


@cache
def load(module: str) -> Text | None:
    """Import a module of kernels, which compiles them or reads them from the cache. Returns why it cannot."""
    try:
        if find_spec("numba") is None:
            return _ABSENT
        import_module(module)
    except Exception as error:  # a numba that does not suit this numpy or this processor fails in many ways
        first_line = str(error).strip().partition("\n")[0]
        return _BROKEN.format(error=f"{type(error).__name__}: {first_line}")
    return None
