"""The child process that studies feeders: lines of JSON bring it tasks, and take back replies and its log.

It is a program of its own, rather than a multiprocessing child, so that it starts the same way everywhere
and never imports the caller's script.
"""

from __future__ import annotations

import faulthandler
import gc
import json
import logging
import os
import signal
import threading
from collections.abc import Iterable
from dataclasses import asdict, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from queue import SimpleQueue

_KEPT_FEEDERS = 8
_FEEDERS_WORTH_NUMBA = 100  # the few hours that some studies solve then repay the time that it takes to load


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    # The standard streams are given up: a library's print must not spoil a reply, and on Windows a thread
    # that waits on standard input blocks the loading of DLLs.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()  # a crash in a compiled library leaves its traceback too
    gc.set_threshold(200_000)
    lines: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, lines), daemon=True).start()

    from analysis.flow.compiled import ENVIRONMENT_VARIABLE
    from bdgd_ingest.split import Split, write_whole
    from bdgd_ingest.ties.index import TieIndex
    from bdgdflow.base.run_spec import RunSpec
    from bdgdflow.batch import refusals
    from bdgdflow.batch.workspace import note_study, settled_file
    from bdgdflow.common.log import Forwarder
    from bdgdflow.output.part import write_part
    from bdgdflow.running.modelling import Modeller
    from bdgdflow.running.survey import survey_feeder
    from network.common.errors import InputError

    def reply(**message: object) -> None:
        print(json.dumps(message), file=replies, flush=True)

    def begin_study(part: Path, name: str) -> None:
        gc.collect()  # the last study may have left large arrays in circles of references
        note_study(part, name)

    logger = logging.getLogger("bdgdflow")
    logger.setLevel(logging.INFO)
    logger.addHandler(Forwarder(lambda record: reply(log=record)))
    job = json.loads(lines.get())
    module, _, function = job["study"].partition(":")
    study_feeder = getattr(import_module(module), function)
    try:
        spec = RunSpec.from_json(job["spec"])
        spec.check()
        if spec.fingerprint() != job["fingerprint"]:
            raise refusals.CLUSTER_DIFFERS(reason=job["fingerprint"][:8])
        gc.freeze()  # the libraries' objects need not be searched for garbage again and again
        reply()
        split, modeller = (
            None,
            Modeller(
                spec.settings,
                spec.edits,
                keep=_KEPT_FEEDERS
                if any(each.uses_neighbours or each.uses_substation for each in spec.studies)
                else 0,
            ),
        )
        while True:
            task = json.loads(lines.get())
            if not Split.is_complete(Path(task["split"])):
                raise refusals.FOLDER_UNSEEN(path=task["split"])
            logger.info("Studying feeder %s", task["feeder"])
            if is_first := split is None:
                split, ties = Split(Path(task["split"])), TieIndex.stored_in(Path(task["split"]))
                studied = split.substations.chosen if split.substations else split.rows
                if len(studied) >= _FEEDERS_WORTH_NUMBA and any(each.repays_numba for each in spec.studies):
                    os.environ.setdefault(ENVIRONMENT_VARIABLE, "numba")
            part = Path(task["part"])
            if task["is_survey"]:
                seen = survey_feeder(task["feeder"], spec, split.tables, ties, modeller)
                write_whole(part, json.dumps(seen).encode())
                reply()
                gc.collect()
                continue
            if spec.surveys and spec.surveyed is None:
                spec = replace(spec, surveyed=json.loads(settled_file(part.parent).read_bytes()))
            tables = split.tables(task["feeder"])
            result = study_feeder(
                tables,
                spec,
                ties=ties,
                read=split.tables,
                modeller=modeller,
                on_study=partial(begin_study, part),
            )
            write_part(part, result, spec.layers, spec.language)
            reply()
            del tables, result
            gc.collect()
            if is_first:  # numba, if it is used, has come in by now
                gc.freeze()
    except InputError as error:
        reply(cause=asdict(error.cause), remedy=asdict(error.remedy))


def _listen(requests: Iterable[bytes], lines: SimpleQueue[bytes]) -> None:
    for line in requests:
        lines.put(line)
    os._exit(0)  # the parent has gone, perhaps killed: stop even in the middle of a feeder


if __name__ == "__main__":
    main()
