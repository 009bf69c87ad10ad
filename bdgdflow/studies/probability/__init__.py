"""Probabilistic short circuit: how likely each fault current is, on a feeder and at each device."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.faults import FaultSettings, fault_levels
from analysis.probability.settings import ProbabilitySettings, fault_assumptions
from bdgdflow.base.study import Study, StudyContext, StudyOutput
from bdgdflow.studies.probability import problems
from bdgdflow.studies.probability.columns import COLUMNS
from bdgdflow.studies.probability.views import VIEWS
from network.common.findings import Assumption, Rule
from network.common.text import Text

if TYPE_CHECKING:
    from analysis.probability.feeder import FeederProbability
    from analysis.protection.devices import Device

NO_MV_LINES = Rule(
    "no_mv_lines_to_fault",
    "info",
    Text("No MV line is energized, so there is no distribution of fault current."),
)
TRIP_UNKNOWN = Rule(
    "trip_threshold_unknown",
    "warning",
    Text(
        "{km:.2f} km of MV are left out of the chance of no trip: the device that protects them has no "
        "link or setting that is known or can be recommended."
    ),
)
_RATINGS = Text(
    "The BDGD has no interrupting ratings. Assumed: breaker {breaker:g} kA, recloser {recloser:g} kA, fuse "
    "{fuse:g} kA. Devices with a figure of their own: {own}."
)
_THRESHOLDS = Text(
    "The chance of no trip takes the installed link or setting or, where that is unknown, the recommended "
    "one ({recommended} of {zones} zones)."
)


def run(context: StudyContext) -> StudyOutput:
    # Every run imports this module for its settings; few need the sparse solvers.
    from analysis.probability.feeder import study_probability
    from analysis.probability.radial import mv_lines

    feeder, settings = context.feeder, context.settings(ProbabilitySettings)
    if not len(mv_lines(feeder)):
        return StudyOutput(findings=[NO_MV_LINES.found("CTMT", feeder.name, feeder.source.bus)])
    levels, asked = context.earlier["faults"], context.settings(FaultSettings)
    unloaded = FaultSettings(prefault_pu=settings.prefault_pu or asked.prefault_pu)
    if (asked.prefault, asked.prefault_pu) != (unloaded.prefault, unloaded.prefault_pu):
        levels = fault_levels(feeder, unloaded)
    protection = context.earlier["protection"]
    found, devices = study_probability(feeder, levels, protection, settings), protection.tree.devices

    statistics = found.distributions.statistics
    mixed = statistics[statistics["fault_type"] == "all"]
    medians_a = {scope: dict(rows[["cod_id", "median"]].to_numpy()) for scope, rows in mixed.groupby("scope")}
    output = StudyOutput(
        found,
        columns={
            "lines": {"chance_no_trip_pct": _percent(found.no_trip.by_line)},
            "devices": _device_columns(found, devices, medians_a.get("device", {}), len(feeder.switches)),
        },
        tables={"fault_distribution": found.distributions.histograms, "fault_statistics": statistics},
        feeder_row={
            "chance_over_rating_pct": _percent(found.over_rating.overall),
            "chance_no_trip_pct": _percent(found.no_trip.overall),
            "fault_median_a": next(iter(medians_a.get("feeder", {}).values()), None),
        },
        assumptions=[*fault_assumptions(settings), *_device_assumptions(found, devices, settings)],
    )
    if km := found.no_trip.unknown_km:
        output.findings.append(TRIP_UNKNOWN.found("CTMT", feeder.name, feeder.source.bus, km=km))
    return output


def _percent(chance: Any) -> Any:
    """Rounded, so that a chance of exactly 5 % falls in one class of the map."""
    return np.round(100 * chance, 8)


def _device_columns(
    found: FeederProbability, devices: list[Device], medians_a: dict[str, float], count: int
) -> dict[str, Any]:
    number = np.full(count, -1)
    for device in devices:
        if device.table == "switches":
            number[list(device.rows)] = device.number
    by_device: dict[str, Any] = {
        "chance_over_rating_pct": _percent(found.over_rating.by_device),
        "chance_no_trip_pct": _percent(found.no_trip.by_device),
        "interrupting_ka": found.interrupting_ka,
        "trip_phase_a": found.trip_a[:, 0],
        "trip_earth_a": found.trip_a[:, 1],
        "zone_fault_median_a": [medians_a.get(device.name, np.nan) for device in devices],
    }
    columns = {name: np.append(values, np.nan)[number] for name, values in by_device.items()}
    return columns | {"trip_basis": np.array([*found.trip_basis, None], object)[number]}


def _device_assumptions(
    found: FeederProbability, devices: list[Device], settings: ProbabilitySettings
) -> list[Assumption]:
    ratings_ka = {kind: settings.rating_ka(None, kind) for kind in ("breaker", "recloser", "fuse")}
    own = sum(device.name in settings.interrupting_ka for device in devices)
    bases = Counter(found.trip_basis[number] for number in np.flatnonzero(~np.isnan(found.no_trip.by_device)))
    assumed = [
        Assumption(
            "interrupting_ratings", _RATINGS.format(own=own, **ratings_ka), "probability.interrupting_ka"
        )
    ]
    if bases["recommended"]:
        message = _THRESHOLDS.format(
            zones=bases["installed"] + bases["recommended"], recommended=bases["recommended"]
        )
        assumed.append(Assumption("trip_thresholds", message, "protection.devices_table"))
    return assumed


STUDY = Study(
    name="probability",
    title=Text("Probabilistic short circuit"),
    run=run,
    columns=COLUMNS,
    settings=(ProbabilitySettings,),
    needs=("faults", "protection"),
    layer_titles={
        "fault_distribution": Text("Distribution of fault current"),
        "fault_statistics": Text("Statistics of fault current"),
    },
    views=VIEWS,
    problems=problems.problems,
    summary=problems.summary,
    rules=(TRIP_UNKNOWN,),
)
