"""Every run to a GeoPackage: split the source by feeder, study each in another process, gather the rows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bdgdflow.batch.run import run_batch

__all__ = ["run_batch"]


def __getattr__(name: str) -> Any:
    # Imported late, because the settings, which a run needs, import this package for its own group.
    if name == "run_batch":
        from bdgdflow.batch.run import run_batch

        return run_batch
    raise AttributeError(name)
