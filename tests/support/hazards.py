"""A study that misbehaves on the feeders that the environment names, for the batch's tests."""

import json
import os
import time
from pathlib import Path

import psutil

from analysis.flow.compiled import ENVIRONMENT_VARIABLE
from bdgdflow.running import pipeline
from network.common.text import Text


def study_feeder(tables, spec, **more):
    hazards = json.loads(os.environ.get("HAZARDS", "{}"))
    if "log" in hazards:
        with Path(hazards["log"]).open("a") as log:
            print(tables.feeder_id, os.getpid(), file=log)
    print("a library that prints")
    match hazards.get(tables.feeder_id):
        case "hang":
            time.sleep(100)
        case "kill":
            psutil.Process().kill()
        case "end task":  # as Windows's Task Manager does
            os._exit(1)
        case "raise":
            raise MemoryError("sem memória")
    return pipeline.study_feeder(tables, spec, **more)


def tell_kernel(tables, spec, **_):
    """Studies nothing, and gives the kernel that the worker asks for as the reason."""
    return pipeline.failed_feeder(
        tables.feeder_id, Text.verbatim(os.environ.get(ENVIRONMENT_VARIABLE, "auto")), spec
    )
