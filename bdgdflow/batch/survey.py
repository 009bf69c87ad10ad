"""The pass over all feeders that comes before the studies, for what must be settled among them."""

from __future__ import annotations

import json
import logging
from collections.abc import Sequence
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from bdgd_ingest.split import write_whole
from bdgdflow.base.run_spec import RunSpec
from bdgdflow.batch.pool import Runner, Task
from bdgdflow.batch.workspace import Workspace, settled_file
from bdgdflow.common.progress import Progress, ProgressCallback
from bdgdflow.output.target import explaining_storage_faults
from network.common.text import Text

logger = logging.getLogger(__name__)

_ACTIVITY = Text("First look at the feeders: {done:,} of {total:,}")
_HEARTBEAT_S = 0.5


def surveyed(
    spec: RunSpec, ids: Sequence[str], workspace: Workspace, runner: Runner, report: ProgressCallback
) -> RunSpec:
    """A resumed run keeps what was settled, as the feeders that are finished rest on it."""
    if not spec.surveys:
        return spec
    settled = settled_file(workspace.parts)
    if not settled.exists():
        files = {name: workspace.part(position).with_suffix(".survey") for position, name in enumerate(ids)}
        waiting = [name for name in ids if not files[name].exists()]
        arrived: SimpleQueue[Any] = SimpleQueue()
        for name in waiting:
            runner.submit(Task(name, str(workspace.split), str(files[name]), is_survey=True), arrived.put)
        done = len(ids) - len(waiting)
        while done < len(ids):
            report(Progress("solve", 0, len(ids), activity=_ACTIVITY.format(done=done, total=len(ids))))
            try:
                if reason := runner.failure(arrived.get(timeout=_HEARTBEAT_S)):
                    logger.error("The survey of a feeder was given up. %s", reason)
                done += 1
            except Empty:
                runner.check()
        with explaining_storage_faults(workspace.output):
            seen = {name: json.loads(file.read_bytes()) for name, file in files.items() if file.exists()}
            write_whole(settled, json.dumps(spec.settled(seen).surveyed).encode())
    return replace(spec, surveyed=json.loads(settled.read_bytes()))
