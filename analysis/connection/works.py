"""The works of least global cost that make a request fit, and the applicant's share (REN 1000/2021).

share = max(0, cost × demand asked for / demand that then fits − K × demand asked for)     arts. 108, 109
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from analysis import planner
from analysis.connection.grid import Grid
from analysis.connection.links import Protect, with_links
from analysis.connection.request import ConnectionPoint, Request
from analysis.connection.trial import Breach, Trial
from analysis.planner.lines import ladder
from analysis.works.costs import cost_of
from analysis.works.terms import Terms
from analysis.works.work import Work
from network import phases
from network.calendar import YEAR_HOURS
from network.common.errors import FeederError
from network.common.findings import short_id
from network.common.text import Text
from network.edits import Edit, EditError, apply
from network.edits.demand import Customer, with_customers
from network.feeder import nodes_of

_SERVICE_DROP_M = 30.0  # a place that is farther from its bus needs a span
_SPAN_DROP_PU = 0.015
_LOSS_FACTOR = 0.35  # a load is tested at its peak in every hour, and loses about this share of that
# The search watches neither a transformer's windings nor a voltage step, so it may have to aim at more power,
# or to favour thicker lines by a higher weight of losses.
_AIMS = ((1.0, _LOSS_FACTOR), (1.3, _LOSS_FACTOR), (1.0, 1.0))
_MOST_A_POINT = 5e6  # R$. A connection is owed, whatever it costs
_MOST_AVAILABLE = 10  # times the request
_SPAN = Text("Build {length_m:,.0f} m of {conductor} line from bus {pac} to the applicant")
_NEEDED = Text("the connection needs it")


@dataclass(frozen=True, eq=False)
class Budget:
    works: list[Work]
    left: list[Breach]  # with the works built
    available_kw: float = np.nan
    share: float = np.nan

    @property
    def cost(self) -> float:
        return float(np.nansum([each.cost for each in self.works]))  # a review has no price

    @property
    def edits(self) -> list[Edit]:
        """The span comes first."""
        edits = ((edit, work.kind != "new_span") for work in self.works for edit in work.edits)
        return [replace(edit, step=edit.step + is_later) for edit, is_later in edits]


def is_curable(breach: Breach) -> bool:
    return breach.limit != "reverse" and breach.element.kind != "substation"


def span_to(
    request: Request, point: ConnectionPoint, connection: Customer, terms: Terms, place: complex = np.nan
) -> Work | None:
    """In a straight line, of the smallest size that carries the request with little drop."""
    if not point.distance_m > _SERVICE_DROP_M:
        return None
    feeder, length_m = point.feeder, float(np.ceil(point.distance_m))
    volts = np.abs(feeder.nominal_v[point.node])[phases.present(connection.phases)]
    amperes = 1e3 * request.kw * abs(complex(1, connection.kvar_per_kw)) / volts.sum()
    most_ohm_km = _SPAN_DROP_PU * volts.min() / amperes / (length_m / 1e3)
    sizes = ladder(feeder.catalogue, point.level, "cable" if point.level == "LV" else "open")
    size = next((s for s in sizes if s.ampacity_a >= amperes and s.r_ohm_km <= most_ohm_km), sizes[-1])
    drawing = f"POINT ({place.real} {place.imag})" if np.isfinite(place) else None
    edit = Edit(
        "new_span",
        pac=point.pac,
        pac_2=f"NOVO_PAC_{point.pac}_{length_m:.0f}",
        value=size.name,
        length_m=length_m,
        layer="SSDMT" if point.level == "MV" else "SSDBT",
        phases=phases.NAMES[connection.phases],
        drawing=drawing,
    )
    return Work(
        kind="new_span",
        what=_SPAN.format(length_m=length_m, conductor=size.name, pac=short_id(point.pac)),
        reason=_NEEDED,
        edits=(edit,),
        cost=cost_of(feeder, [edit], terms.prices),
        pac=point.pac,
    )


def _nearest_first(planned: list[Work], point: ConnectionPoint) -> list[list[Work]]:
    """Those of its own circuit, then with the MV ones, then all. Art. 79 bars works that it does not need."""
    works = [each for each in planned if each.edits]
    own = [each for each in works if each.level == "LV" and each.cod_id == point.transformer]
    choices = own, [each for each in works if each.level == "MV"] + own, works
    return [*{len(each): each for each in choices if each}.values()]


def budget_of(
    grid: Grid,
    request: Request,
    point: ConnectionPoint,
    breaches: list[Breach],
    span: Work | None,
    terms: Terms,
    rules: planner.Rules,
    protect: Protect,
) -> Budget:
    """`breaches` are those at the point, with no work. Every plan is judged as the request itself was."""
    reach = [span] if span else []
    before = apply(grid.background(point.feeder, request), span.edits if span else ())
    pac = str(span.edits[0].pac_2) if span else point.pac

    def tried(works: list[Work]) -> Trial:
        after = apply(before, [edit for each in works for edit in each.edits])
        return cast(Trial, grid.trial(request, ConnectionPoint(after, after.node(pac)), {after.name: after}))

    trial = tried([]) if span else None
    found = Budget(reach, trial.outcome.breaches if trial else breaches)
    # A request is judged in every hour, and not by DRP and DRC.
    bands = replace(terms.check.bands, drp_limit_pct=0.0, drc_limit_pct=0.0)
    rules = replace(rules, works=replace(rules.works, max_cost_per_point=_MOST_A_POINT))
    asked = ConnectionPoint(before, before.node(pac)).connection(request, grid.profile(request.kind, before))
    excused = before
    if point.level == "LV" and any(each.was_overloaded for each in found.left):
        # An overload that it would add to must end, and not merely get no worse.
        demand, circuit = before.demand, before.circuit[asked.node]
        is_elsewhere = (before.circuit[nodes_of(demand.table)] != circuit)[:, None]
        excused = before.with_demand(
            replace(demand, kw=demand.kw * is_elsewhere, kvar=demand.kvar * is_elsewhere)
        )
    for aim, loss_factor in _AIMS if "*" not in rules.works.forbid else ():
        if not any(map(is_curable, found.left)):
            break
        energy_mwh = terms.prices.settings.energy_mwh * (loss_factor if request.kind == "load" else 1)
        prices = replace(terms.prices, settings=replace(terms.prices.settings, energy_mwh=energy_mwh))
        strict = replace(terms, prices=prices, check=replace(terms.check, bands=bands))
        new = replace(asked, name=f"NOVO_UC_{request.id}", kw=aim * request.kw)
        meter = replace(new, kw=1e-3, shape=np.ones(YEAR_HOURS), is_plant=False)  # its voltage then counts
        try:
            planned = planner.works_for_connection(
                excused, with_customers(before, [new, meter]), strict, rules
            )
        except (FeederError, EditError):  # as when the whole feeder collapses under it
            break
        for works in _nearest_first(planned.works, point):
            if not any(map(is_curable, (trial := tried(works)).outcome.breaches)):
                found = Budget([*reach, *works], trial.outcome.breaches)
                break
    is_built = not found.left or (len(found.works) > len(reach) and not any(map(is_curable, found.left)))
    if is_built and "*" not in rules.works.forbid:
        after = apply(before, [edit for each in found.works[len(reach) :] for edit in each.edits])
        customer = replace(asked, node=after.node(pac))
        connected = with_customers(after, [customer])
        with suppress(FeederError):  # without a fault level, `request_devices` still judges their load
            works = with_links(found.works, before, connected, customer.node, protect, terms.prices)
            found = replace(found, works=works)
    if found.left or not trial or (k := terms.prices.settings.k_per_kw) is None:
        return found
    ample = Trial(trial.base, replace(trial.connection, kw=_MOST_AVAILABLE * request.kw))
    available_kw = max(ample.outcome.largest_kw, request.kw)
    share = max(found.cost * request.kw / available_kw - k * request.kw, 0.0)
    return replace(found, available_kw=available_kw, share=share)
