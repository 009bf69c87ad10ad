"""`protection`: zones, the audit of what is installed, and recommended links and settings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import cast

from analysis.continuity.settings import ContinuitySettings
from analysis.faults import FaultSettings
from analysis.protection.generators import generator_effects
from analysis.protection.settings import ProtectionSettings
from analysis.protection.works import protection_works
from analysis.works.work import Stage
from bdgdflow.base.study import Study, StudyContext, StudyOutput
from bdgdflow.studies.faults import infeed_of
from bdgdflow.studies.protection import columns, findings, problems, rows, views
from bdgdflow.studies.protection.solving import as_planned, for_today, rates_of
from bdgdflow.studies.protection.user_curves import catalogue_of
from bdgdflow.studies.protection.user_devices import ROW_UNUSED, device_table, relay_settings
from network.common.options import SettingsGroup
from network.common.text import Text
from network.edit import Edit


def run(context: StudyContext) -> StudyOutput:
    audit, protection = context.once(_audit), for_today(context)
    matched = device_table(context.settings(ProtectionSettings)).for_feeder(context.feeder)
    output = rows.audit_output(audit)
    output.findings = matched.findings + findings.of_audit(protection, audit.generators)
    output.assumptions = matched.assumptions + findings.assumptions(protection, "year" in context.earlier)
    return output


def _audit(context: StudyContext) -> rows.Audit:
    protection, ohm = for_today(context), context.settings(FaultSettings).resistance_ohm
    return rows.Audit.of(protection, generator_effects(protection, context.once(infeed_of), ohm))


def advise(context: StudyContext) -> StudyOutput:
    audit = context.given.once(_audit)
    planned = as_planned(context, explains=True)
    # A link or a relay that opens needlessly keeps its consumers off until a crew comes.
    interruption_price = (
        rates_of(context).switching_h * context.settings(ContinuitySettings).max_investment_per_h
    )
    output = rows.advice_output(audit, planned, context.works)
    output.works = list(protection_works(planned, context.works, context.terms.prices, interruption_price))
    output.findings = findings.of_advice(audit.protection, planned)
    output.assumptions = findings.curve_assumptions(audit.protection, planned)
    return output


def check_settings(groups: Mapping[str, SettingsGroup]) -> None:
    settings = cast(ProtectionSettings, groups[ProtectionSettings.group])
    catalogue_of(settings)
    device_table(settings)


def check_edits(groups: Mapping[str, SettingsGroup], edits: Iterable[Edit]) -> None:
    curves = device_table(cast(ProtectionSettings, groups[ProtectionSettings.group])).curves
    for edit in edits:
        if edit.action == "relay":
            relay_settings(edit, curves)


STUDY = Study(
    name="protection",
    repays_numba=True,
    title=Text("Protection"),
    run=run,
    advise=advise,
    stage=Stage.PROTECTION,
    columns=columns.COLUMNS,
    settings=(ProtectionSettings, ContinuitySettings),
    needs=("flow", "faults"),
    point_layers=("fuse_places", "protection_work"),
    layer_titles=columns.LAYER_TITLES,
    internal_layers=("protection_curves",),
    views=views.VIEWS,
    problems=problems.problems,
    summary=problems.summary,
    rules=(*findings.RULES, ROW_UNUSED),
    check_settings=check_settings,
    check_edits=check_edits,
)
