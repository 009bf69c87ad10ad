"""A study with a bug inside the pipeline on VEX01, and one that ends the worker on VEX02; and a slow one."""

import time
from unittest.mock import patch

from bdgdflow.running import pipeline


def deep_inside(*_):
    raise ZeroDivisionError("divisão")


def study_feeder(tables, spec, **more):
    if tables.feeder_id == "VEX02":
        raise LookupError("outside the pipeline")
    with patch("bdgdflow.measurements.model.build_feeder", deep_inside):
        return pipeline.study_feeder(tables, spec, **more)


def slow_study(tables, spec, *, on_study, **more):
    on_study(spec.study_names[-1])
    time.sleep(100)
