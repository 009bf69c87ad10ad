"""Protection on the case as given, and on the network that works leave. `continuity` asks for both too."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.continuity.fit import fit_rates
from analysis.continuity.outages import Rates
from analysis.continuity.settings import ContinuitySettings
from analysis.faults import FaultSettings, fault_levels
from analysis.flow import FlowSettings, load_flow
from analysis.probability.settings import ProbabilitySettings
from analysis.protection.audit import Installed
from analysis.protection.exposure import FaultRates
from analysis.protection.settings import ProtectionSettings
from analysis.protection.study import Protection, study_protection
from bdgdflow.base.study import StudyContext
from bdgdflow.studies.flow import solver_of
from bdgdflow.studies.protection.user_curves import catalogue_of
from bdgdflow.studies.protection.user_devices import device_table
from network.edits import Edit, apply


def rates_of(context: StudyContext) -> Rates:
    """The run's one set of fault rates: as `continuity` fits them if it runs, else given or typical."""
    return fit_rates(context.settings(ContinuitySettings), context.surveyed.get("continuity")).rates


def for_today(context: StudyContext) -> Protection:
    """For the present load. Of its advice only the choices serve, to stand in for what is not known."""
    return context.once(_studied)


def as_planned(context: StudyContext, edits: Sequence[Edit] = (), *, explains: bool = False) -> Protection:
    """After the earlier works and these edits, for the load of the horizon."""
    if edits:
        feeder = apply(context.feeder, edits)
        flow = load_flow(feeder, context.settings(FlowSettings))
        solved = {"flow": flow, "faults": fault_levels(feeder, context.settings(FaultSettings), flow)}
        context = replace(context, feeder=feeder, earlier=solved, made={}, as_given=context.given)
    today = for_today(context)
    audit = today.installed if context.feeder is context.given.feeder else None
    return replace(today.for_growth(context.terms.at_horizon(context.feeder)), explains=explains, audit=audit)


def _studied(context: StudyContext) -> Protection:
    feeder, settings, rates = context.feeder, context.settings(ProtectionSettings), rates_of(context)
    installed = device_table(settings).for_feeder(feeder).installed
    replaced = [edit.cod_id for work in context.works for edit in work.edits if edit.action == "transformer"]
    for row in np.flatnonzero(feeder.transformers["cod_id"].isin(replaced)).tolist():
        said = installed.get(("transformers", row), Installed())
        installed["transformers", row] = replace(said, is_refitted=True)
    protection = study_protection(
        feeder,
        context.earlier["flow"],
        context.earlier["faults"],
        settings,
        catalogue=catalogue_of(settings),
        installed=installed,
        rates=FaultRates(
            rates.line_faults_per_km_year,
            rates.temporary_faults_per_km_year,
            rates.transformer_faults_per_year,
            context.settings(ProbabilitySettings),
        ),
        year=context.earlier.get("year") if feeder is context.given.feeder else None,
        solver=context.once(solver_of),
    )
    return replace(protection, explains=False)
