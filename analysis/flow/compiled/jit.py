"""Compile a function once, for the types that it is annotated with, and keep it on disk."""

from __future__ import annotations

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_type_hints

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

Ints = Annotated[np.ndarray, numba.int64[::1]]
Places = Annotated[np.ndarray, numba.uint32[::1]]  # an index that cannot be negative is the faster
Floats = Annotated[np.ndarray, numba.float64[::1]]
Complexes = Annotated[np.ndarray, numba.complex128[::1]]
FloatTable = Annotated[np.ndarray, numba.float64[:, ::1]]
ComplexTable = Annotated[np.ndarray, numba.complex128[:, ::1]]

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}
# The kernels allocate nothing, so they need no reference counts. Division by zero gives inf, as in numpy.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_SHARED_SOURCES = [Path(__file__).with_name(f"{name}.py") for name in ("__init__", "jit", "lanes", "sweep")]

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise RuntimeError("NUMBA_DISABLE_JIT is set")


def step(function: Function) -> Function:
    """A part of a kernel, which Python does not call."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return numba.njit(**options)(function)


def kernel(function: Function) -> Function:
    """Cached beside the source or, where that is read-only, in the user's cache folder."""
    signature = tuple(_numba_type(hint) for name, hint in _hints(function).items() if name != "return")
    function.__qualname__ += f"_{_stamp(function)}"
    try:
        compiled: Any = numba.njit(cache=True, **_OPTIONS)(function)
        for code, seal in _seals(compiled):
            if not seal.exists():
                code.unlink(missing_ok=True)
        try:
            compiled.compile(signature)
        except Exception:  # a damaged index fails in many ways
            compiled.recompile()  # empties it
            compiled.compile(signature)
        for _, seal in _seals(compiled) if compiled.stats.cache_misses else ():
            seal.touch()
    except (OSError, RuntimeError):  # no folder can be written
        compiled = numba.njit(**_OPTIONS)(function)
        compiled.compile(signature)
    compiled.disable_compile()
    return compiled


def _seals(compiled: Any) -> list[tuple[Path, Path]]:
    """Each file of machine code, and the empty file, named after its checksum, that says that it is whole.

    numba runs what it finds without a check, so a damaged block would kill every later run.
    """
    files = Path(compiled.stats.cache_path).glob(f"*.{compiled.py_func.__qualname__}-*.nbc")
    return [(each, each.with_name(f"{sha256(each.read_bytes()).hexdigest()[:16]}.seal")) for each in files]


def _stamp(function: Callable[..., Any]) -> str:
    """Names the cache's files after all that goes into them.

    numba itself watches only the function's own file. It also reuses a file's name after an upgrade, so
    that one worker could read old code while another is replacing it.
    """
    sources = b"".join(path.read_bytes() for path in (*_SHARED_SOURCES, Path(function.__code__.co_filename)))
    return sha256(sources + numba.__version__.encode()).hexdigest()[:8]


def _hints(annotated: Any) -> dict[str, Any]:
    return get_type_hints(annotated, include_extras=True)


def _numba_type(hint: Any) -> Any:
    if hasattr(hint, "__metadata__"):
        return hint.__metadata__[0]
    if hint in _SCALARS:
        return _SCALARS[hint]
    return numba.types.BaseTuple.from_types([_numba_type(each) for each in _hints(hint).values()], hint)
