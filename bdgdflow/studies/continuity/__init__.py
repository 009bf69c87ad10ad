"""`continuity`: predicted and recorded DIC, FIC, DEC and FEC, and the new devices that would save most.

A feeder stores exposures, which need no rate. `totals.finish` turns them into figures after the last feeder.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from analysis.continuity.feeder import Customers, reduced
from analysis.continuity.settings import ContinuitySettings
from analysis.continuity.ties import with_ties
from analysis.flow import FlowSettings
from analysis.switching import Backfeed, SwitchingSettings
from bdgdflow.base.study import Study, StudyContext, StudyOutput
from bdgdflow.studies.continuity import columns, problems, rows, totals, views
from network.common.findings import Assumption
from network.common.text import Text

_BY_TRANSFORMER = Text("Continuity: as no consumers were read, each transformer counts as one.")
_ALONE = Text("Continuity: the feeder was studied without its BDGD, so no other feeder takes its load.")
_FUSE_SAVING = Text(
    "Continuity: reclosers clear temporary faults before the fuses in their zones blow; breakers do not."
)
_REMOTE = Text(
    "Continuity: remote switching takes {minutes:g} minutes, and the feeder's breaker is remote-controlled."
)
_PRICES = Text(
    "Continuity: a recloser at R$ {recloser:,.0f}, fuses at R$ {fuse:,.0f} and remote control at "
    "R$ {remote:,.0f}. The default prices are illustrative: give your own."
)


def run(context: StudyContext) -> StudyOutput:
    feeder, settings = context.feeder, context.settings(ContinuitySettings)
    protection, customers = context.earlier["protection"], Customers.of(feeder)
    counted = np.bincount(customers.units.node[customers.counts], minlength=feeder.node_count)
    stand_ins = feeder.load_count("rating")
    network = reduced(feeder, protection.tree.devices, counted + stand_ins * 1.0, settings.fuse_saving)
    if (neighbours := context.neighbours).ties:
        flow, limits = context.settings(FlowSettings), context.settings(SwitchingSettings)
        network = with_ties(network, Backfeed(feeder, neighbours, flow, limits))
    output = rows.study_output(feeder, network, customers, protection, settings)
    output.assumptions = list(_assumptions(settings, bool(stand_ins.any()), neighbours.were_sought))
    return output


def _assumptions(
    settings: ContinuitySettings, by_transformer: bool, has_neighbours: bool
) -> Iterator[Assumption]:
    if by_transformer:
        yield Assumption("continuity_by_transformer", _BY_TRANSFORMER, None)
    if not has_neighbours:
        yield Assumption("continuity_alone", _ALONE, None)
    if settings.fuse_saving:
        yield Assumption("continuity_fuse_saving", _FUSE_SAVING, "continuity.fuse_saving")
    message = _REMOTE.format(minutes=settings.remote_switching_min)
    yield Assumption("continuity_remote", message, "continuity.remote_switching_min")
    message = _PRICES.format(
        recloser=settings.recloser_price, fuse=settings.fuse_price, remote=settings.remote_switch_price
    )
    yield Assumption("continuity_prices", message, "continuity.recloser_price")


STUDY = Study(
    name="continuity",
    uses_every_column=True,
    title=Text("Continuity"),
    run=run,
    finish=totals.finish,
    columns=columns.COLUMNS,
    settings=(ContinuitySettings, SwitchingSettings),
    needs=("protection",),
    uses_neighbours=True,
    point_layers=(columns.SECTIONS, columns.PLAN),
    layer_titles=columns.LAYER_TITLES,
    views=views.VIEWS,
    problems=problems.problems,
    summary=problems.summary,
    key_figures={"dec_h": Text("Predicted DEC (h)"), "fec": Text("Predicted FEC")},
)
