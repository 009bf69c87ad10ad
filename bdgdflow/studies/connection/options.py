"""The ways out for a request that does not fit: those of REN 1000/2021, art. 73, that can be computed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.flow import FlowSettings
from analysis.hosting.bounds import transformer_kva
from analysis.hosting.request import Trial
from analysis.switching import Backfeed, SwitchingSettings, Transfer
from bdgd_ingest.mapped import MappedFeeder
from bdgd_ingest.transfer import switched
from bdgdflow.studies.connection.finding import NEAR_TIMES_REACH
from bdgdflow.studies.connection.grid import Grid
from bdgdflow.studies.connection.wording import (
    largest_kw,
    overloaded_already,
    room_said,
    rounded_down,
    short_reason,
    tolerated_said,
)
from bdgdflow.studies.hosting.placing import Site, in_crs, nearest_site
from bdgdflow.studies.hosting.requests import Request
from network.arrays import FloatArray
from network.calendar import hour_weights_h
from network.common.errors import FeederError, InputError
from network.common.findings import short_id
from network.common.text import Text, joined
from network.feeder import Feeder, nodes_of
from network.ties import Neighbours

_MOST_TRIED = 3
_AFTER_LOSSES = 0.8  # the least share of a connection's power that its transformer sees


@dataclass(frozen=True)
class Option:
    option: str
    outcome: str  # works, does_not_work or not_computed
    message: Text
    cap_kw: float = np.nan
    lost_pct: float = np.nan


def options_in_place(grid: Grid, request: Request, site: Site, trial: Trial) -> list[Option]:
    return [_transfer(grid, request, site, trial), *_caps(grid, trial)] if request.kind == "plant" else []


def options_elsewhere(grid: Grid, request: Request, site: Site, near: Sequence[str]) -> list[Option]:
    """`near` names the feeders that pass by."""
    higher = _higher_voltage(grid, request, site)
    return [_other_circuit(grid, request, site, near), higher]


def schedule_kw(trial: Trial) -> FloatArray:
    """(864,): one cap for each hour of each type of day, which holds in every month."""
    by_hour = np.floor(trial.cap_kw.reshape(12, -1).min(axis=0) * 10 + 1e-6) / 10
    return np.tile(by_hour, 12)


def _tried(
    grid: Grid, option: str, what: Text, request: Request, site: Site, **keywords: dict[str, MappedFeeder]
) -> Option:
    try:
        trial = grid.trial(replace(request, level=None), site, **keywords)
    except (InputError, FeederError) as error:
        return Option(option, "does_not_work", joined(what, error.cause))
    if trial is None:
        return Option(option, "not_computed", joined(what, Text("That circuit has no load flow solution.")))
    if trial.passes:
        return Option(option, "works", joined(what, Text("The whole power fits."), *tolerated_said(trial)))
    first = trial.breaches[0]
    why = (short_reason(trial, first), *overloaded_already(trial, first))
    return Option(option, "does_not_work", joined(what, *why, room_said(trial)))


def _higher_voltage(grid: Grid, request: Request, site: Site) -> Option:
    if site.level == "MV":
        return Option("higher_voltage", "not_computed", Text("The high-voltage network is not in the model."))
    primary = Site(site.feeder, int(site.feeder.tree.parent[site.feeder.circuit[site.node]]))
    what = Text("On MV, at bus {pac}, with the applicant's own transformer.").format(
        pac=short_id(primary.pac)
    )
    return _tried(grid, "higher_voltage", what, replace(request, phases=None), primary)


def _other_circuit(grid: Grid, request: Request, site: Site, near: Sequence[str]) -> Option:
    own, is_mv = site.feeder, site.level == "MV"
    xy = in_crs(request.at, own.crs) if request.at else np.array([own.x[site.node], own.y[site.node]])
    if not np.isfinite(xy).all():
        return Option("other_circuit", "not_computed", Text("The place of the request is not on the map."))
    reach_m = grid.rules.reach_m * (NEAR_TIMES_REACH if is_mv else 1)
    sites = []
    for feeder in map(grid.feeder, dict.fromkeys([own.name, *near])):
        among = feeder.is_mv == is_mv
        among &= (feeder is not own) | (feeder.circuit != own.circuit[site.node])
        for _ in range(1 if is_mv else _MOST_TRIED):
            found = nearest_site(feeder, request, xy, among, reach_m)
            if found and found.distance_m <= reach_m:
                sites.append(found)
                among = among & (feeder.circuit != feeder.circuit[found.node])
    tried: list[Option] = []
    for each in sorted(sites, key=lambda each: each.distance_m)[:_MOST_TRIED]:
        if tried and _is_hopeless(grid, request, each):
            tried.append(tried[0])
            continue
        what = Text("On feeder {feeder}, at bus {pac}, {metres:,.0f} m away.")
        if not is_mv:
            what = Text("On the circuit of transformer {transformer}, at bus {pac}, {metres:,.0f} m away.")
        named = {"feeder": each.feeder.name, "transformer": each.transformer, "pac": short_id(each.pac)}
        tried.append(
            _tried(grid, "other_circuit", what.format(metres=each.distance_m, **named), request, each)
        )
        if tried[-1].outcome == "works":
            return tried[-1]
    if tried[1:]:
        more = Text(
            "{count} more circuit was tried, with no success.",
            "{count} more circuits were tried, with no success.",
        )
        return replace(tried[0], message=joined(tried[0].message, more.format(count=len(tried) - 1)))
    none = Text("No other circuit passes within {metres:,.0f} m.").format(metres=reach_m)
    return tried[0] if tried else Option("other_circuit", "does_not_work", none)


def _is_hopeless(grid: Grid, request: Request, site: Site) -> bool:
    """Whether an LV site's transformer plainly cannot take the request, which spares a year of load flows."""
    if site.level == "MV":
        return False
    before, node = grid.before(site.feeder, request), site.feeder.circuit[[site.node]]
    added_kw = _AFTER_LOSSES * request.kw * before.shape * before.use.drawn_kva.real
    before_kw = before.states.delivered_kw(node)[0]
    after_kw, most_kw = (
        before_kw + added_kw,
        transformer_kva(site.feeder)[node[0]] * grid.rules.loading_pct / 100,
    )
    if request.kind == "load":
        return bool(
            after_kw.max() > most_kw and added_kw.max() > most_kw * grid.rules.loading_allowance_pct / 50
        )
    floor_kw = np.minimum(0, before_kw - grid.rules.reverse_allowance_kw)
    return bool(before.bounds.must_not_reverse[node[0]] and (after_kw < floor_kw).any())


def _transfer(grid: Grid, request: Request, site: Site, trial: Trial) -> Option:
    """Load from a neighbour, through a tie, against a reversal on MV."""
    is_reverse = trial.limit == "reverse"
    reversing = trial.passed[is_reverse].any(axis=1)
    if not reversing.any():
        return Option("transfer", "not_computed", Text("It is studied only against a reverse flow."))
    needed_kw = np.maximum(-trial.after[is_reverse][reversing], 0).max(axis=0)
    if trial.places[reversing.argmax()] == "transformer":
        message = Text(
            "The transformer would need {kw:,.1f} kW more of load at the worst hour. Moving LV consumers "
            "between circuits needs a survey in the field."
        )
        return Option("transfer", "not_computed", message.format(kw=np.nanmax(needed_kw)))
    own, positions, tried = site.feeder, trial.base.states.positions, []
    farthest = trial.node[is_reverse][reversing].max()
    with grid.neighbours(own.name) as around:
        for giver, transfer in _transfers(grid, around):
            taken = np.flatnonzero(own.buses["name"].iloc[: own.node_count] == transfer.tie.far.bus)
            clear = grid.background(giver, request)
            moved_kw = _beyond_kw(clear, transfer.top)[positions]
            is_enough = (moved_kw >= needed_kw)[needed_kw > 0].all()
            spares_giver = (
                clear.net_kw[positions] - moved_kw >= np.minimum(clear.net_kw[positions], 0)
            ).all()
            if not (is_enough and spares_giver and len(taken) and farthest in own.tree.path_to(taken[0])):
                continue
            both = {own.name: MappedFeeder.of(trial.base.feeder), giver.name: clear}
            after = switched(both, [transfer.tie], [transfer.switch], [transfer.tie.cod_id])
            what = Text(
                "Open switch {switch} and close switch {tie}, to bring {count:,} consumer unit from feeder "
                "{giver}.",
                "Open switch {switch} and close switch {tie}, to bring {count:,} consumer units from feeder "
                "{giver}.",
            ).format(
                switch=transfer.switch, tie=transfer.tie.cod_id, count=transfer.consumers, giver=giver.name
            )
            moved = Site(after[own.name], after[own.name].node(site.pac))
            tried.append(_tried(grid, "transfer", what, request, moved, switched=after))
            if tried[-1].outcome == "works" or len(tried) == _MOST_TRIED:
                break
    none = Text(
        "No tie to another feeder can bring the {kw:,.0f} kW of load that is needed, within the limits."
    )
    return tried[-1] if tried else Option("transfer", "does_not_work", none.format(kw=np.nanmax(needed_kw)))


def _transfers(grid: Grid, around: Neighbours) -> Iterator[tuple[MappedFeeder, Transfer]]:
    """What each neighbour could give this feeder, within the limits at the peak."""
    for name in sorted({tie.far.feeder for tie in around.ties if len(tie.feeders) > 1}):
        ties = tuple(tie.seen_from(name) for tie in around.ties if tie.far.feeder == name)
        try:
            giver = MappedFeeder.of(around.feeder(name))
            limits = (grid.settings.group(FlowSettings), grid.settings.group(SwitchingSettings))
            found = Backfeed(giver, Neighbours(ties, around.feeder), *limits).transfers()
            yield from ((giver, each) for each in found if each.keeps_limits)
        except FeederError:  # a neighbour that cannot be solved has nothing to give
            continue


def _beyond_kw(feeder: Feeder, top: int) -> FloatArray:
    demand, node = feeder.demand, nodes_of(feeder.demand.table)
    beyond = (node >= top) & (node < feeder.tree.subtree_end[top])
    return demand.total_kw(beyond & ~demand.is_generator) - demand.total_kw(beyond & demand.is_generator)


def _caps(grid: Grid, trial: Trial) -> Iterator[Option]:
    made_kw, weight_h = (
        trial.connection.kw * trial.connection.use.shape,
        hour_weights_h(trial.base.feeder.demand.year),
    )
    year_kwh = made_kw @ weight_h
    yield_kwh = year_kwh if grid.rules.shape == "flat" else trial.connection.kw * grid.plants.yield_kwh_per_kw
    fixed_kw, by_hour_kw = rounded_down(trial.cap_kw.min()), schedule_kw(trial)
    fixed = Text("Inject nothing at any hour.")
    if fixed_kw:
        fixed = Text("Install all {asked:,g} kW, but inject at most {kw:,.1f} kW.").format(
            asked=trial.connection.kw, kw=fixed_kw
        )
    if 0 < fixed_kw < 0.99 * largest_kw(trial):
        why = Text(
            "The {kw:,.1f} kW that fit with no cap are installed power, of which a plant makes only a part "
            "at the critical hour."
        )
        fixed = joined(fixed, why.format(kw=largest_kw(trial)))
    for option, cap_kw, what in (
        ("fixed_cap", np.float64(fixed_kw), fixed),
        ("hourly_cap", by_hour_kw, Text("Inject at most what the table of caps by hour gives.")),
    ):
        lost = float(np.maximum(made_kw - cap_kw, 0) @ weight_h / year_kwh)
        loss = Text(
            "Up to {lost_pct:.1f} % of the energy ({kwh:,.0f} kWh a year) is lost, unless it is used or "
            "stored on site."
        )
        said = joined(what, loss.format(lost_pct=100 * lost, kwh=lost * yield_kwh))
        yield Option(
            option, "works" if lost < 0.999 else "does_not_work", said, float(cap_kw.min()), 100 * lost
        )
