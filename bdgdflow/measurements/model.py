"""A feeder's model with its load allocated."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.allocation import (
    FACTOR_RANGE,
    MET,
    Allocation,
    DemandMatch,
    billed_kwh,
    match_demand,
    match_energy,
)
from analysis.flow import FlowSettings
from analysis.openings import as_solved, with_loops_opened
from analysis.year import YearSettings
from bdgd_ingest.build import build_feeder
from bdgd_ingest.refusals import at_line
from bdgd_ingest.schema import FeederTables
from bdgdflow.measurements.settings import MeasurementSettings
from bdgdflow.measurements.table import Measurement, measured_feeders, measurements_of
from bdgdflow.output.labels import hour_name
from bdgdflow.settings import Settings
from network.arrays import FloatArray
from network.calendar import Hour
from network.common.errors import FeederError, near_name
from network.common.findings import Assumption, Finding, Rule
from network.common.text import Text
from network.mapped import MappedFeeder

_NEARLY_MET = 0.01
_USUAL_FACTORS = (2 / 3, 1.5)

NOT_MEASURED = Rule(
    "not_measured",
    "warning",
    Text("Feeder {cod_id} is not in {table}. {near}Its load was left as it is."),
)
NO_DECLARED_ENERGY = Rule(
    "no_declared_energy",
    "warning",
    Text(
        "CTMT has no usable energy for {count} month of feeder {cod_id}; that load was left as it is.",
        "CTMT has no usable energy for {count} months of feeder {cod_id}; that load was left as it is.",
    ),
)
FAR_FROM_MODEL = Rule(
    "allocation_large",
    "warning",
    Text(
        "The load had to be multiplied by {factor:.2f} to meet the figure at the feeder head. Check its "
        "unit, and whether load was transferred between feeders at that time."
    ),
)
LOADS_LEADING = Rule(
    "allocation_leading",
    "warning",
    Text(
        "The measured power factor was met only by making the loads capacitive. A capacitor bank may be "
        "missing from UNCRMT."
    ),
)
NEARLY_MET = Rule(
    "allocation_inexact",
    "warning",
    Text("The solved feeder head comes only within {pct:.2f} % of the figure that it should meet."),
)
BELOW_BILLED = Rule(
    "non_technical_negative",
    "warning",
    Text(
        "CTMT declares {mwh:,.0f} MWh less than the billed energy plus the technical losses, so the "
        "non-technical losses come out negative. Check CTMT's energy, and which consumers belong to this "
        "feeder."
    ),
)


@dataclass
class Allocated:
    """What was done to one feeder's load, as the result shows it."""

    allocation: Allocation | None = None
    rows: dict[str, Any] = field(default_factory=dict)  # of the layer `allocation`
    feeder_row: dict[str, Any] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    assumptions: list[Assumption] = field(default_factory=list)

    def applied(self, feeder: MappedFeeder) -> MappedFeeder:
        """To the feeder for which it was found, or to the same one switched or grown."""
        if not (self.allocation or self.findings):
            return feeder
        replaced = {each.code for each in self.assumptions}
        if self.allocation:
            feeder = self.allocation.applied(feeder)
            replaced |= {"power_factor"} if "measured_power_factor" in replaced else set()
        kept = [each for each in feeder.assumptions if each.code not in replaced]
        findings = (*feeder.findings, *(each for each in self.findings if each not in feeder.findings))
        return replace(feeder, findings=findings, assumptions=(*kept, *self.assumptions))


def allocated_model(
    source: FeederTables | MappedFeeder,
    settings: Settings,
    metered: Callable[[MappedFeeder], MappedFeeder] = lambda feeder: feeder,
) -> tuple[MappedFeeder, Allocated]:
    """Raises FeederError for a measurement that this feeder cannot meet.

    The meter read the network as it is filed. Growth and switching come after, or they would be undone.
    `metered` adds what else the meter read.
    """
    model = settings.model
    feeder = as_filed = with_loops_opened(
        source if isinstance(source, MappedFeeder) else build_feeder(source, model)
    )
    if not settings.group(MeasurementSettings).are_used:
        return feeder, Allocated()
    unchanged = replace(
        model,
        switches=replace(model.switches, open=(), close=()),
        load=replace(model.load, scale=1.0),
        generation=replace(model.generation, scale=1.0),
    )
    if isinstance(source, FeederTables) and unchanged != model:
        as_filed = with_loops_opened(build_feeder(source, unchanged))
    allocated = _allocate(as_solved(metered(as_filed), model.network.loops), settings)
    return allocated.applied(feeder), allocated


def _allocate(feeder: MappedFeeder, settings: Settings) -> Allocated:
    chosen = settings.group(MeasurementSettings)
    if chosen.table and (measured := measurements_of(chosen.table, feeder.name)):
        return _to_demand(feeder, measured, Path(chosen.table), settings.group(FlowSettings))
    if chosen.table and not chosen.match_declared_energy:
        near = near_name(feeder.name, measured_feeders(chosen.table))
        return Allocated(findings=[_at_head(NOT_MEASURED, feeder, table=Path(chosen.table).name, near=near)])
    return _to_energy(feeder, settings)


def _to_demand(
    feeder: MappedFeeder, measured: Sequence[Measurement], path: Path, flow: FlowSettings
) -> Allocated:
    match = match_demand(feeder, measured, flow)
    if match.miss.max() > _NEARLY_MET:
        raise _impossible(feeder, measured, match, int(match.miss.argmax()), path)
    hours = [Hour.at(position) for position in match.positions]
    kw, tan_phi = np.array([(each.kw, each.tan_phi) for each in measured]).T
    done = _described(feeder, match.allocation, match.miss)
    done.rows = {
        "month": [each.month for each in measured],
        "solved_hour": [hour_name(*hour) for hour in hours],
        "measured_kw": kw,
        "head_kw": match.head_kva.real,
        "measured_power_factor": _power_factor(tan_phi),
        "head_power_factor": _power_factor(np.tan(np.angle(match.head_kva))),
        "allocation_factor": match.allocation.factor[[hour.month - 1 for hour in hours]],
        "load_power_factor": _power_factor(match.load_tan),
    }
    if np.isfinite(kw).any():
        message = Text(
            "Every load was multiplied by {factor}, to meet the peak in {table}.",
            "Every load was multiplied by {factor}, to meet the {count} monthly peaks in {table}.",
        )
        said = message.format(
            factor=_span(match.allocation.factor), count=np.isfinite(kw).sum(), table=path.name
        )
        done.assumptions.append(Assumption("allocation", said, "measurements.table"))
    if measured[0].month and len(measured) < 12:
        said = Text("The months with no measurement take the mean correction of the others.")
        done.assumptions.append(Assumption("months_not_measured", said, "measurements.table"))
    if np.isfinite(tan_phi).any():
        message = Text("Power factor {value} for every load, to meet the one measured at the feeder head.")
        said = message.format(value=_span(done.rows["load_power_factor"][np.isfinite(tan_phi)]))
        done.assumptions.append(Assumption("measured_power_factor", said, "measurements.table"))
        done.findings += [_at_head(LOADS_LEADING, feeder)] if (match.load_tan < 0).any() else []
    if shift_pu := match.allocation.target_shift_pu:
        message = Text(
            "The regulators' target was moved by {pu:+.4f} pu, as the measured peak fell between two taps."
        )
        done.assumptions.append(Assumption("target_shift", message.format(pu=shift_pu), "measurements.table"))
    return done


def _impossible(
    feeder: MappedFeeder, measured: Sequence[Measurement], match: DemandMatch, which: int, path: Path
) -> FeederError:
    reading, head_kva = measured[which], match.head_kva[which]
    factor = match.allocation.factor[Hour.at(match.positions[which]).month - 1]
    if np.isnan(head_kva):
        cause = Text("{place}: feeder {feeder} collapses under the measured demand.")
    elif abs(head_kva.real / reading.kw - 1) > _NEARLY_MET:
        cause = Text(
            "{place}: feeder {feeder} cannot take {kw:,.1f} kW. The nearest it comes is {solved:,.0f} kW, "
            "with its load multiplied by {factor:.2g}."
        )
    else:
        cause = Text(
            "{place}: no plausible load gives feeder {feeder} a power factor of {wanted:.2f}. The nearest it "
            "comes is {reached:.2f}."
        )
    wanted, reached = _power_factor(np.array([reading.tan_phi, np.tan(np.angle(head_kva))]))
    figures = {"kw": reading.kw, "solved": head_kva.real, "wanted": wanted, "reached": reached}
    return FeederError(
        cause.format(place=at_line(path, reading.line), feeder=feeder.name, factor=factor, **figures),
        Text("Check that the line is this feeder's and that its demand is in kW, or take the line out."),
    )


def _to_energy(feeder: MappedFeeder, settings: Settings) -> Allocated:
    declared_mwh = np.array([feeder.declared.get(f"head_{month:02d}_mwh", np.nan) for month in range(1, 13)])
    declared_mwh[declared_mwh == 0] = np.nan  # as a month with no reading is filed
    lacking = int(np.isnan(declared_mwh).sum())
    findings = [_at_head(NO_DECLARED_ENERGY, feeder, count=lacking)] if lacking else []
    if lacking == 12:
        return Allocated(findings=findings)
    match = match_energy(feeder, declared_mwh, settings.group(YearSettings), settings.group(FlowSettings))
    if match.miss[worst := int(match.miss.argmax())] > _NEARLY_MET:
        cause = Text(
            "Feeder {feeder} cannot take the {mwh:,.1f} MWh of CTMT.ENE_{month:02d} with its load multiplied "
            "by {low:g} to {high:g}."
        )
        remedy = Text(
            "Check that figure, or do not match the declared energy (measurements.match_declared_energy)."
        )
        low, high = FACTOR_RANGE
        raise FeederError(
            cause.format(feeder=feeder.name, mwh=declared_mwh[worst], month=worst + 1, low=low, high=high),
            remedy,
        )
    billed_mwh = feeder.demand.energy_kwh()[~feeder.demand.is_generator].sum(axis=0) / 1e3
    # Load that is estimated from ratings was never billed, so nothing can be said of what is unbilled.
    is_known = np.isfinite(declared_mwh) & ~(feeder.demand.table["kind"] == "rating").any()
    non_technical_mwh = np.where(is_known, match.load_mwh - billed_mwh, np.nan)
    done = _described(feeder, match.allocation, match.miss)
    done.findings += findings
    done.rows = {
        "month": np.arange(1, 13),
        "allocation_factor": match.allocation.factor,
        "declared_head_mwh": declared_mwh,
        "head_mwh": match.head_mwh,
        "loss_non_technical_mwh": non_technical_mwh,
    }
    done.feeder_row["loss_non_technical_mwh"] = total_mwh = non_technical_mwh.sum()
    if total_mwh < -MET * billed_mwh.sum():
        done.findings.append(_at_head(BELOW_BILLED, feeder, mwh=-total_mwh))
    message = Text("Every load was multiplied by {factor}, to meet the energy that CTMT declares by month.")
    said = message.format(factor=_span(match.allocation.factor))
    done.assumptions.append(Assumption("allocation", said, "measurements.match_declared_energy"))
    return done


def _described(feeder: MappedFeeder, allocation: Allocation, miss: FloatArray) -> Allocated:
    is_load = ~feeder.demand.is_generator
    before_kwh, after_kwh = (
        billed_kwh(feeder)[is_load].sum(),
        feeder.demand.energy_kwh()[is_load] @ allocation.factor,
    )
    done = Allocated(allocation, feeder_row={"allocation_factor": after_kwh.sum() / (before_kwh or np.nan)})
    farthest = allocation.factor[np.abs(np.log(allocation.factor)).argmax()]
    by_rating = (feeder.demand.table["kind"] == "rating").any()
    if not (by_rating or _USUAL_FACTORS[0] <= farthest <= _USUAL_FACTORS[1]):
        done.findings.append(_at_head(FAR_FROM_MODEL, feeder, factor=farthest))
    if miss.max() > MET:
        done.findings.append(_at_head(NEARLY_MET, feeder, pct=100 * miss.max()))
    return done


def _at_head(rule: Rule, feeder: MappedFeeder, **values: object) -> Finding:
    return rule.found("CTMT", feeder.name, feeder.source.bus, **values)


def _power_factor(tan_phi: FloatArray) -> FloatArray:
    """Negative when leading."""
    return np.where(tan_phi < 0, -1, 1) / np.hypot(1, tan_phi)


def _span(values: FloatArray) -> Text:
    low, high = values.min().round(3), values.max().round(3)
    return (Text("{low:.3f}") if low == high else Text("{low:.3f} to {high:.3f}")).format(low=low, high=high)
