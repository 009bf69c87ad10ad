"""`switching`: the ties, the restoration after a fault in each section, and the least-loss open points."""

from __future__ import annotations

from analysis.switching.settings import SwitchingSettings
from analysis.works.work import Stage
from bdgd_ingest.ties.search import TIE_AMBIGUOUS, TIE_NOT_FOUND
from bdgdflow.base.study import Study
from bdgdflow.studies.switching import problems
from bdgdflow.studies.switching.columns import COLUMNS
from bdgdflow.studies.switching.open_points import SURVEY, advise
from bdgdflow.studies.switching.rows import run
from bdgdflow.studies.switching.views import VIEWS
from network.common.text import Text

STUDY = Study(
    name="switching",
    title=Text("Ties and restoration"),
    survey=SURVEY,
    run=run,
    advise=advise,
    stage=Stage.OPEN_POINTS,
    columns=COLUMNS,
    settings=(SwitchingSettings,),
    point_layers=("ties", "restorations", "open_points"),
    layer_titles={
        "ties": Text("Ties"),
        "restorations": Text("Restoration by section"),
        "open_points": Text("Proposed open points"),
    },
    views=VIEWS,
    problems=problems.problems,
    summary=problems.summary,
    rules=(TIE_AMBIGUOUS, TIE_NOT_FOUND),
    key_figures={"restorable_pct": Text("Restorable (%)")},
    uses_neighbours=True,
)
