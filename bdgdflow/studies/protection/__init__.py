"""`protection`: zones, the audit of what is installed, and recommended links and settings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import cast

from analysis.continuity.settings import ContinuitySettings
from analysis.faults import FaultSettings
from analysis.probability.settings import ProbabilitySettings
from analysis.protection.exposure import FaultRates
from analysis.protection.generators import generator_effects
from analysis.protection.settings import ProtectionSettings
from analysis.protection.study import study_protection
from bdgdflow.base.study import Study, StudyContext, StudyOutput
from bdgdflow.studies.faults import infeed_of
from bdgdflow.studies.flow import solver_of
from bdgdflow.studies.protection import columns, findings, problems, rows, views
from bdgdflow.studies.protection.user_curves import catalogue_of
from bdgdflow.studies.protection.user_devices import ROW_UNUSED, device_table
from network.common.options import SettingsGroup
from network.common.text import Text


def run(context: StudyContext) -> StudyOutput:
    feeder, settings, earlier = context.feeder, context.settings(ProtectionSettings), context.earlier
    catalogue, continuity = catalogue_of(settings), context.settings(ContinuitySettings)
    matched = device_table(settings).for_feeder(feeder)
    protection = study_protection(
        feeder,
        earlier["flow"],
        earlier["faults"],
        settings,
        catalogue=catalogue,
        installed=matched.installed,
        rates=FaultRates(
            **{name: rate for name in findings.RATES if (rate := getattr(continuity, name)) is not None},
            mix=context.settings(ProbabilitySettings),
        ),
        year=earlier.get("year"),
        solver=context.once(solver_of),
    )
    infeed = context.once(infeed_of)
    generators = generator_effects(protection, infeed, context.settings(FaultSettings).resistance_ohm)
    output = rows.study_output(feeder, protection, generators)
    output.findings = matched.findings + findings.findings(feeder, protection, generators)
    output.assumptions = matched.assumptions + findings.assumptions(feeder, protection, "year" in earlier)
    return output


def check_settings(groups: Mapping[str, SettingsGroup]) -> None:
    settings = cast(ProtectionSettings, groups[ProtectionSettings.group])
    catalogue_of(settings)
    device_table(settings)


STUDY = Study(
    name="protection",
    repays_numba=True,
    title=Text("Protection"),
    run=run,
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
)
