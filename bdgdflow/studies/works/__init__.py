"""`works`: what to build, where and when, to keep every limit over the horizon at the least cost."""

from __future__ import annotations

from analysis.capacitors.settings import CapacitorSettings
from analysis.replacement.settings import ReplacementSettings
from analysis.works.work import Stage
from bdgdflow.base.study import Study
from bdgdflow.studies.works.columns import BUDGET, COLUMNS, LAYER_TITLES
from bdgdflow.studies.works.finishing import finish, summary
from bdgdflow.studies.works.planning import advise
from bdgdflow.studies.works.survey import SURVEY, advise_transfers
from bdgdflow.studies.works.views import VIEW
from network.common.text import Text

STUDY = Study(
    name="works",
    title=Text("Works plan"),
    survey=SURVEY,
    advise_first=advise_transfers,
    advise=advise,
    stage=Stage.WORKS,
    columns=COLUMNS,
    settings=(ReplacementSettings, CapacitorSettings),
    needs=("year",),
    point_layers=("unsolved", BUDGET),
    layer_titles=LAYER_TITLES,
    views=(VIEW,),
    problems=lambda _: (),
    summary=summary,
    finish=finish,
    uses_neighbours=True,
)
