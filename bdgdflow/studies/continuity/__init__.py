"""`continuity`: predicted and recorded DIC, FIC, DEC and FEC, and the new devices that would save most.

The rates are fitted in a survey of the feeders as filed, before any is studied: `protection` uses them too.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial

from analysis.continuity.feeder import Customers, Reduced, as_installed, reduced
from analysis.continuity.fit import recorded_totals
from analysis.continuity.proposals import proposals
from analysis.continuity.settings import ContinuitySettings
from analysis.continuity.ties import with_ties
from analysis.continuity.works import continuity_works
from analysis.fault_rates import TYPICAL
from analysis.switching import Backfeed, SwitchingSettings
from analysis.works.work import Stage
from bdgdflow.base.study import Study, StudyContext, StudyOutput, Survey
from bdgdflow.studies.continuity import columns, problems, rows, totals, views
from bdgdflow.studies.protection.solving import as_planned, for_today, rates_of
from network.common.findings import Assumption
from network.common.options import SettingsGroup
from network.common.text import Text

_BY_TRANSFORMER = Text("Continuity: as no consumers were read, each transformer counts as one.")
_ALONE = Text("Continuity: the feeder was studied without its BDGD, so no other feeder takes its load.")
_FUSE_SAVING = Text(
    "Continuity: reclosers clear temporary faults before the fuses in their zones blow; breakers do not."
)
_BY_FAST_TRIP = Text(
    "Continuity: a relay saves fuses from temporary faults only if it has a fast trip: as you gave it, or "
    "else as protection advises."
)
_REMOTE = Text(
    "Continuity: remote switching takes {minutes:g} minutes, and the feeder's breaker is remote-controlled."
)


def look(context: StudyContext) -> list[float]:
    customers = Customers.of(context.feeder)
    return recorded_totals(_as_given(context), customers) if customers.is_recorded.any() else []


def settle(by_feeder: Mapping[str, list[float]]) -> list[float]:
    return [sum(each) for each in zip(*filter(None, by_feeder.values()), strict=True)]


def has_rates_to_fit(groups: Mapping[str, SettingsGroup]) -> bool:
    return any(getattr(groups[ContinuitySettings.group], name) is None for name in TYPICAL)


def run(context: StudyContext) -> StudyOutput:
    feeder, settings = context.feeder, context.settings(ContinuitySettings)
    output = rows.study_output(context.once(_as_given), Customers.of(feeder))
    by_transformer = bool(feeder.load_count("rating").any())
    output.assumptions = list(_assumptions(settings, by_transformer, context.neighbours.were_sought))
    return output


def advise(context: StudyContext) -> StudyOutput:
    settings, rates = context.settings(ContinuitySettings), rates_of(context)
    network = context.once(_network)
    proposed = proposals(network, partial(as_planned, context), rates, settings, context.terms.prices)
    output = rows.advice_output(network, proposed, rates, context.given.once(_as_given))
    output.works = list(continuity_works(network, proposed, rates, settings))
    return output


def _network(context: StudyContext) -> Reduced:
    feeder, neighbours = context.feeder, context.neighbours
    network = reduced(feeder, for_today(context).tree.devices, Customers.of(feeder))
    if not neighbours.ties:
        return network
    limits = context.settings(SwitchingSettings)
    return with_ties(network, Backfeed(feeder, neighbours, context.terms.check, limits))


def _as_given(context: StudyContext) -> Reduced:
    fuse_saving = context.settings(ContinuitySettings).fuse_saving
    return as_installed(context.once(_network), for_today(context), fuse_saving)


def _assumptions(
    settings: ContinuitySettings, by_transformer: bool, has_neighbours: bool
) -> Iterator[Assumption]:
    if by_transformer:
        yield Assumption("continuity_by_transformer", _BY_TRANSFORMER, None)
    if not has_neighbours:
        yield Assumption("continuity_alone", _ALONE, None)
    if settings.fuse_saving:
        yield Assumption("continuity_fuse_saving", _FUSE_SAVING, "continuity.fuse_saving")
    elif settings.fuse_saving is None:
        yield Assumption("continuity_fuse_saving", _BY_FAST_TRIP, "continuity.fuse_saving")
    message = _REMOTE.format(minutes=settings.remote_switching_min)
    yield Assumption("continuity_remote", message, "continuity.remote_switching_min")


STUDY = Study(
    name="continuity",
    uses_every_column=True,
    title=Text("Continuity"),
    survey=Survey(look=look, settle=settle, as_filed=True, is_needed=has_rates_to_fit),
    run=run,
    advise=advise,
    stage=Stage.CONTINUITY,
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
