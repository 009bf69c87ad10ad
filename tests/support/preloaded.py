"""What a worker would load by itself, loaded once in the process that `forked.py` forks them from."""

import gc

import bdgdflow.batch.workspace
import bdgdflow.running.pipeline
import bdgdflow.running.survey  # noqa: F401
from analysis.flow import compiled
from bdgdflow.studies import STUDIES, STUDY_NAMES

for name in STUDY_NAMES:
    STUDIES[name]
for kernels in ("analysis.flow.compiled.block", "analysis.year.compiled_tally"):
    compiled.load(kernels)
gc.freeze()
