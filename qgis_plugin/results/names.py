"""What a new result is called: its name tells a base case from a what-if, and both from a check."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from ..engine.staging import free_name
from ..language import say
from .stored import CLOSE, OPEN


def new_result_path(folder: Path, source: Path, feeders: Sequence[str], kind: str) -> Path:
    """A new file for each run: earlier results stay, and Windows cannot replace an open one."""
    subject = feeders[0] if len(feeders) == 1 else "_".join(source.name.split(".")[0].split("_")[:2])
    stem = safe_name(subject, 16) or "bdgd"
    return free_name(folder / f"{stem}_{safe_name(kind, 60)}_{datetime.now():%Y-%m-%d_%Hh%M}.gpkg")


def case_name(settings: Mapping[str, Any]) -> str:
    parts = [say("open-{name}", name=name) for name in settings.get(OPEN, ())]
    parts += [say("close-{name}", name=name) for name in settings.get(CLOSE, ())]
    return "_".join([say("what-if"), *parts]) if parts else say("base", context="case")


def safe_name(text: str, most: int) -> str:
    return re.sub(r"[^\w-]+", "_", text)[:most].strip("_-")
