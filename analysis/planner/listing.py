"""A finished search as a list of works: each with its year, its cause, what it cures and what it needs.

An MV work is one stretch or one device. All that a circuit gets in one year is one work, as one crew does it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from analysis.planner import wording
from analysis.planner.area import Area
from analysis.planner.doubts import Doubts
from analysis.planner.observation import HIGH, LOW, Observation
from analysis.planner.planner import Planner
from analysis.planner.screen import Option
from analysis.planner.search import BROKEN, DEPTH, PRICE
from analysis.works.plan import work_id
from analysis.works.work import Work
from network.arrays import IntArray
from network.common.findings import short_id
from network.common.text import Text
from network.feeder import Feeder

_GRAVE_POINTS, _GRAVE_OVERLOAD = 50, 0.2
_SETTINGS = {"tap", "regulator_target", "phase_moves"}  # they add no capacity
_HEAD = Text("Set the voltage at the head to {pu:.2f} pu, from {old_pu:.3g}")
_SHARED = Text("{reason}; it was chosen for the whole bus, with {feeders}")
_FOR_THE_BUS = Text("it lowers the cost of the works on its bus")
_OTHERS_UNSEEN = Text("other feeders on its bus were not studied")
_NOTICE = Text("Tell the owner of {cod_id}")
_NOTICE_TO = Text("Tell the owner of {cod_id}, which supplies the unit {unit}")
_THEIRS = Text("the circuit's transformer is not the distributor's")
_NO_SIZE = Text("no standard size or split that was tried carries it: move load to another feeder or circuit")
_TOO_DEAR = Text("no remedy that was tried cures it for R$ {most:,.0f} a point (works.max_cost_per_point)")
_FORBIDDEN = Text("{reason}, and some works are forbidden (works.forbid)")
_UNSOLVED = Text("At the horizon, {trouble}: {reason}.")
_NEW_OVERLOADED = Text("equipment that the plan installs is overloaded")


class Head(NamedTuple):
    """The voltage that was settled for the feeders of one bus."""

    pu: float
    others: tuple[str, ...] = ()  # those of the run
    is_whole: bool = True  # every feeder of the bus was studied


class Unsolved(NamedTuple):
    cod_id: str
    pac: str
    violation_count: int
    message: Text


@dataclass(frozen=True, eq=False)
class Planned:
    works: list[Work]
    unsolved: list[Unsolved]
    before: tuple[int, int]  # violations with no work, today and at the horizon
    after: tuple[int, ...]  # with the plan, in each year
    new_count: int  # of those at the horizon, the ones that would not be there without the plan
    loss_mwh: tuple[float, ...]  # with the plan, in each year
    network: Feeder  # with every work, under today's demand


@dataclass(eq=False)
class _Job:
    area: Area
    slots: list[int]
    year: int
    seen: Observation  # its year, without it
    cause: IntArray  # as `Planner.matters` gives them, in that year
    matters: IntArray  # the same, and those of the horizon
    cured: list[int] = field(default_factory=list)
    requires: set[_Job] = field(default_factory=set)
    saved_mwh: float = 0.0
    relief_mwh: float = 0.0  # the energy whose whole charge would be paid back in a year
    is_helped: bool = False  # some of its cures need other works

    @property
    def kinds(self) -> set[str]:
        return {self.area.taken()[slot].kind for slot in self.slots}

    @property
    def stands_alone(self) -> bool:
        """Relief of a circuit's overload, which is right whatever voltage the MV works give."""
        skeleton = self.area.skeleton
        return bool(skeleton.area and self.seen.overloads[skeleton.nodes].any() and "tap" not in self.kinds)


def listed(planner: Planner, head: Head | None = None) -> Planned:
    ground, end = planner.ground, planner.years[-1]
    revived = [
        each.facts["cod_id"] for each in planner.mv.taken().values() if each.kind == "regulator_in_series"
    ]
    doubts = Doubts(ground, planner.unplanned[0], revived)
    jobs = _jobs(planner)
    _share_out(planner, jobs)
    works: dict[_Job, Work] = {}
    for job in jobs:
        work = _work(planner, job, doubts, head)
        # Else it would pass for required, and a budget would buy the unchecked work for its sake.
        own = [works[each] for each in works if job.area.skeleton.area and each.area is job.area]
        if work.need != "check" and any(each.need == "check" for each in own):
            work = _doubted(work, wording.AFTER_A_DOUBT)
        works[job] = replace(work, id=work_id(ground.feeder.name, work, (each.id for each in works.values())))
    linked = [
        replace(work, requires=tuple(sorted(works[each].id for each in job.requires)))
        for job, work in works.items()
    ]
    return Planned(
        [*linked, *_notices(planner)],
        list(_unsolved(planner, doubts)),
        (planner.unplanned[0].count, planner.unplanned[1].count),
        tuple(each.count for each in planner.years),
        int(
            (end.violations - planner.unplanned[1].violations).clip(0).sum()
            + end.count
            - end.violations.sum()
        ),
        tuple(each.loss_mwh for each in planner.years),
        planner.network,
    )


def _jobs(planner: Planner) -> list[_Job]:
    """In the order of building: by year, the MV network first, and from the source outward."""
    jobs, end = [], planner.years[-1]
    planner.lean_on_circuits(end)
    if planner.head:
        matters = planner.matters(planner.mv, (), planner.given.source.voltage_pu)
        jobs.append(_Job(planner.mv, [], 0, planner.unplanned[0], matters, matters))
    for top, area in planner.areas.items():
        dated, own = planner.dated[top], []
        area.calibrate(end)
        groups = area.groups(area.state, dated.year)
        if top:
            groups = [np.flatnonzero(dated.year == year) for year in np.unique(dated.year[dated.year >= 0])]
        for slots in (each.tolist() for each in groups):
            cause = np.unique(np.concatenate([dated.causes[slot][1] for slot in slots]))
            matters = np.union1d(cause, planner.matters(area, slots))
            cause = np.append(area.skeleton.nodes, ~area.skeleton.nodes) if top else cause
            seen = max((dated.causes[slot][0] for slot in slots), key=lambda each: each.count)
            own.append(_Job(area, slots, int(dated.year[slots[0]]), seen, cause, matters))
        own.sort(key=lambda job: (job.year, not len(job.matters), area.taken()[job.slots[0]].stretch))
        # Losses are shared out in the order of building, so that they add up.
        states = np.zeros((len(own) + 1, len(area.state)), dtype=np.int64)
        needs = area.needs(area.state)
        for at, job in enumerate(own):
            states[at + 1 :, job.slots] = area.state[job.slots]
            job.requires = {each for each in own[:at] if top or needs[np.ix_(job.slots, each.slots)].any()}
        for job, saved_kwh in zip(own, -np.diff(area.failing(states)[2]), strict=True):
            collapses = (
                top and np.isnan(job.seen.margin_pu[area.skeleton.nodes]).any()
            )  # its losses are unknown
            added_mwh = sum(planner.swaps.instead_of(area.taken()[slot]).added_mwh for slot in job.slots)
            job.saved_mwh = 0.0 if collapses else float(saved_kwh / 1e3 - added_mwh)
        jobs += own
    return sorted(jobs, key=lambda job: (job.year, job.area.skeleton.area))


def _share_out(planner: Planner, jobs: list[_Job]) -> None:
    """Of the works that a cure needs, the last requires the others. It counts for its area's dearest."""
    ground, worst, end = planner.ground, planner.worst, planner.years[-1]
    cured = [*np.flatnonzero(worst.is_poor & ~end.is_poor), *~np.flatnonzero(worst.overloads > end.overloads)]
    if not jobs:
        return
    is_needed = np.array([np.isin(cured, job.matters) for job in jobs]).reshape(len(jobs), -1)
    tree, tops = ground.feeder.tree, np.array([job.area.skeleton.area for job in jobs])
    places = np.array([job.area.taken()[job.slots[0]].facts["node"] if job.slots else 0 for job in jobs])
    costs = np.array([1 + sum(job.area.taken()[slot].cost for slot in job.slots) for job in jobs])
    spans = [
        {at for slot in job.slots for at in job.area.taken()[slot].facts.get("spans", ())} for job in jobs
    ]
    alone = [job.stands_alone for job in jobs]
    for at, key in enumerate(cured):
        node = max(key, ~key)
        is_local, is_above = tops == ground.area[node], (places <= node) & (node < tree.subtree_end[places])
        # Where several works would each do it alone, it goes to the first of them.
        spare = [
            np.flatnonzero(each)[:1] for each in (is_local & (tops > 0), is_above & (tops == 0), tops == 0)
        ]
        needed = next((each for each in (np.flatnonzero(is_needed[:, at]), *spare) if len(each)), [0])
        *others, last = (jobs[each] for each in needed)
        rivals = [each for each in needed if tops[each] == tops[needed[-1]]]
        rivals = [each for each in rivals if ~key in spans[each]] or rivals  # a span's own new conductor
        dearest = jobs[max(rivals, key=costs.__getitem__)]
        dearest.cured.append(key)
        dearest.is_helped |= bool(others)
        last.requires |= set() if alone[needed[-1]] else set(others)
        if key >= 0:  # its worth is shared by cost, or a tap would take the credit of a new line
            worth = worst.compensation[node] * ground.node_mwh[node] / costs[needed].sum()
            for each in needed:
                jobs[each].relief_mwh += worth * costs[each]
    # A circuit's works were designed for the voltage that the MV works give it.
    for at, job in enumerate(jobs):
        if tops[at] and not alone[at]:
            job.requires |= {
                each
                for each in jobs[:at]
                if not each.area.skeleton.area and (ground.area[each.matters.clip(0)] == tops[at]).any()
            }


def _work(planner: Planner, job: _Job, doubts: Doubts, head: Head | None) -> Work:
    ground, area, prices = planner.ground, job.area, planner.terms.prices
    top, year, seen = area.skeleton.area, planner.given.years_ahead + job.year, job.seen
    points, elements = job.cause[job.cause >= 0], ~job.cause[job.cause < 0]
    facts = [area.taken()[slot].facts for slot in job.slots] or [{}]
    spans = [span for each in facts for span in each.get("spans", ())]
    if not top and len(own := np.intersect1d(elements, spans)):
        own = own.astype(np.int64)
        elements = own if seen.overloads[own].any() else elements
    is_lowered = facts[0].get("pu", 1) < facts[0].get("old_pu", 0)
    is_lowered |= bool(head and not job.slots and head.pu < planner.given.source.voltage_pu)
    side = None if top else HIGH if is_lowered else LOW
    found = wording.troubles(seen, points, elements, ground, side)
    cured = np.array(job.cured, dtype=np.int64)
    cured_points = cured[cured >= 0]
    cures = len(cured_points) + int(
        (planner.worst.overloads - planner.years[-1].overloads)[~cured[cured < 0]].sum()
    )
    relief = float(job.relief_mwh * prices.settings.use_of_system_mwh)
    saving = prices.present_value(prices.of_energy(job.saved_mwh))
    reason = wording.when(found, year, ground)
    if found and not seen.overloads[elements].any() and _is_our_own(planner, seen, points):
        reason = wording.OUR_OWN.format(reason=reason)
    if found and is_lowered and not top and not (seen.margin_pu[points, :, HIGH] < 0).any():
        reason = wording.ROOM_FOR_TAPS.format(reason=reason)
    if job.slots and not len(job.cause):  # no limit asks for it yet
        nodes = job.matters[job.matters >= 0], ~job.matters[job.matters < 0]
        ahead = wording.troubles(planner.unplanned[1], *nodes, ground, side)
        reason = wording.brought_forward(ahead, year, planner.given.years_ahead + planner.horizon, ground)
    reason = wording.with_gain(reason, cures, job.saved_mwh, not job.is_helped)
    overload = np.nan_to_num(seen.loading[elements] - 1).max(initial=0)
    grave = seen.is_poor[points].sum() / _GRAVE_POINTS + overload / _GRAVE_OVERLOAD
    is_for_load = job.year or overload > 0 or (job.matters < 0).any()
    work = Work(
        kind="head_voltage",
        what=_HEAD.format(pu=head.pu if head else 0, old_pu=planner.given.source.voltage_pu),
        reason=reason,
        # The earlier year always comes first.
        urgency=2 * (planner.horizon - job.year + grave / (1 + grave)) / (planner.horizon + 1),
        present_benefit=saving + prices.present_value(relief),
        pdd_class="expansion" if is_for_load and job.kinds - _SETTINGS else "improvement",
        cod_id=ground.feeder.name,
        pac=ground.names[0],
        year=year,
        level="LV" if top else "MV",
        cures=cures,
        relief_year=relief,
    )
    if head and not job.slots:
        reason = reason if found else wording.with_gain(_FOR_THE_BUS, cures, 0)
        reason = _SHARED.format(reason=reason, feeders=", ".join(head.others)) if head.others else reason
        cost = prices.of("setting") / (1 + len(head.others))  # the bus is set once
        work = replace(work, reason=reason, edits=tuple(planner.head), cost=cost)
        return _doubted(work, None if head.is_whole else _OTHERS_UNSEEN)

    parts = _without_opened(planner, job, _parts(planner, area, area.state, job.slots))
    options, (first, *_) = [each for part in parts for each in part], parts[0]
    is_one_place = bool(top) and all(each.kind != "transformer_swap" for each in options)
    what, *also = (
        wording.what_of(part, ground, bool(top), is_one_place and at > 0) for at, part in enumerate(parts)
    )
    work = replace(
        work,
        kind=first.kind,
        what=what,
        also=tuple(map(wording.lowered, also)),
        edits=tuple(edit for each in options for edit in each.edits()),
        cost=float(sum(each.cost for each in options)),
        cod_id=first.facts["cod_id"],
        pac=ground.names[first.facts["node"]],
    )
    if not top and not len(job.matters) and not cures and saving > work.cost:
        work = replace(work, need="pays", reason=wording.pays(job.saved_mwh, saving), pdd_class="improvement")
        return _doubted(
            work, doubts.of(0, points, elements, [work.cod_id]) if "series" in work.kind else None
        )
    if not top and first.rank and not cures and not len(job.cause) and _can_be_spared(job):
        reason = wording.with_gain(wording.PAYS_WITH_OTHERS, 0, job.saved_mwh)
        return replace(work, need="pays", reason=reason, beat=_beat(planner, job))
    if not top and first.rank and (enough := _enough(area, job.slots[0], first.rank)):
        work = replace(work, reason=wording.THICKER.format(reason=work.reason, enough=enough))
    changed = [each.cod_id for each in work.edits]
    doubt = doubts.of(top, points[seen.is_poor[points]], elements[seen.overloads[elements] > 0], changed)
    for each in options:
        if each.facts.get("table") == "loads":
            doubt = doubt or wording.FEW_PHASES.format(**each.facts)
    return _doubted(replace(work, beat=_beat(planner, job)), doubt)


def _is_our_own(planner: Planner, seen: Observation, points: IntArray) -> bool:
    """Whether none of these points would be out on that side of the band with no work at all."""
    is_out, was_out = ((~(each.margin_pu[points] >= 0)).any(axis=1) for each in (seen, planner.worst))
    return bool(is_out.any() and not (is_out & was_out).any())


def _can_be_spared(job: _Job) -> bool:
    """Whether the search saw a plan without this work that keeps the limits as well."""
    rivals = filter(None, map(job.area.rivals.get, job.slots))
    return any(each.worse[BROKEN] <= 0 and not each.state[job.slots].any() for each in rivals)


def _enough(area: Area, slot: int, rank: int) -> str | None:
    """A thinner conductor that would keep the limits as well, from this stretch on."""
    thinner = np.flatnonzero(area.table[slot, :rank] >= 0)
    states = area.restrung(area.state, np.column_stack([np.full(len(thinner), slot), thinner]))
    points, stretches, _ = area.failing(np.vstack([area.state, states]))
    keeps = ~(points[1:] > points[0]).any(axis=1) & ~(stretches[1:] > stretches[0]).any(axis=1)
    return area.options[area.table[slot, thinner[keeps][0]]].facts["conductor"] if keeps.any() else None


def _doubted(work: Work, doubt: Text | None) -> Work:
    if doubt is None:
        return work
    return replace(work, need="check", reason=wording.CHECK_FIRST.format(reason=work.reason, doubt=doubt))


def _parts(planner: Planner, area: Area, state: IntArray, slots: list[int]) -> list[list[Option]]:
    """The options of these slots by kind and size, dearest first."""
    taken, parts = area.taken(state), dict[object, list[Option]]()
    for slot in slots:
        option = planner.swaps.instead_of(taken[slot])
        is_joint = option.rank or (option.kind == "phase_moves" and area.skeleton.area)
        parts.setdefault((option.kind, option.rank) if is_joint else slot, []).append(option)
    return sorted(parts.values(), key=lambda part: -sum(each.cost for each in part))


def _without_opened(planner: Planner, job: _Job, parts: list[list[Option]]) -> list[list[Option]]:
    """A span that a split has opened by then carries nothing, and gets no conductor."""
    area, ground, years = job.area, planner.ground, planner.dated[job.area.skeleton.area].year
    cuts = (each.cut for slot, each in area.taken().items() if years[slot] <= job.year)
    opened = [area.skeleton.nodes[area.skeleton.tops[cut.stretch]] for cut in cuts if cut]

    def trimmed(option: Option) -> Iterator[Option]:
        if not option.rank or (stays := ~np.isin(spans := option.facts["spans"], opened)).all():
            yield option
        elif stays.any():
            edits = [edit for edit, kept in zip(option.edits(), stays, strict=True) if kept]
            cost = option.cost * ground.length_km[spans[stays]].sum() / (ground.length_km[spans].sum() or 1)
            yield replace(
                option, edits=lambda: edits, cost=cost, facts=option.facts | {"spans": spans[stays]}
            )

    return (
        list(filter(None, ([each for option in part for each in trimmed(option)] for part in parts))) or parts
    )


def _beat(planner: Planner, job: _Job) -> Text | None:
    area = job.area
    for slot in sorted(job.slots, key=lambda each: -area.taken()[each].cost):
        if (rival := area.rivals.get(slot)) is not None and rival.best[slot] == area.state[slot]:
            if rival.worse[BROKEN] > 0:
                return wording.NO_RIVAL
            added = np.flatnonzero((rival.state != rival.best) & (rival.state > 0)).tolist()
            jobs = [
                wording.what_of(each, planner.ground, bool(area.skeleton.area))
                for each in _parts(planner, area, rival.state, added)
            ]
            if jobs or not area.skeleton.area:
                return wording.beat(jobs, rival.worse[:DEPTH].sum(), -rival.worse[PRICE])
    return None


def _notices(planner: Planner) -> Iterator[Work]:
    """Of a run of overloaded spans, the first alone."""
    ground, told = planner.ground, np.zeros(len(planner.ground.area), dtype=bool)
    for year, seen in enumerate(planner.years, planner.given.years_ahead):
        is_over = seen.others_loading > 1
        for node in np.flatnonzero(
            is_over & ~told & ~(is_over[ground.feeder.tree.parent] & (ground.line >= 0))
        ).tolist():
            cod_id = ground.element_at(node)[1]
            is_beyond = (ground.load_node >= node) & (ground.load_node < ground.feeder.tree.subtree_end[node])
            users = [short_id(ground.cod_id("loads", row)) for row in np.flatnonzero(is_beyond)[:1]]
            yield Work(
                kind="notice",
                what=_NOTICE_TO.format(cod_id=cod_id, unit=users[0])
                if users
                else _NOTICE.format(cod_id=cod_id),
                level="MV" if ground.feeder.is_mv[node] else "LV",
                reason=wording.when(
                    [wording.loading_of(node, seen.others_loading[node], ground)], year, ground
                ),
                need="check",
                pdd_class="expansion",
                cod_id=cod_id,
                pac=ground.names[node],
                year=year,
            )
        told |= is_over


def _unsolved(planner: Planner, doubts: Doubts) -> Iterator[Unsolved]:
    ground, end = planner.ground, planner.years[-1]
    for top in np.unique(ground.area[end.violations > 0]).tolist():
        points, elements = (
            np.flatnonzero((ground.area == top) & (each > 0)) for each in (end.is_poor, end.overloads)
        )
        row = ground.transformer[top]
        reason = _NO_SIZE if len(elements) else _TOO_DEAR.format(most=ground.rules.works.max_cost_per_point)
        reason = _THEIRS if row >= 0 and not ground.cell("transformers", row, "own") else reason
        reason = _FORBIDDEN.format(reason=reason) if ground.rules.works.forbid else reason
        if doubt := doubts.of(top, points, elements):
            reason = wording.CHECK_FIRST.format(reason=reason, doubt=doubt)
        trouble = wording.listing(wording.troubles(end, points, elements, ground))
        name, node = ground.circuit_name(top) if top else ground.feeder.name, np.append(elements, points)[0]
        count = int(end.violations[ground.area == top].sum())
        yield Unsolved(name, ground.names[node], count, _UNSOLVED.format(trouble=trouble, reason=reason))
    if count := end.count - int(end.violations.sum()):
        yield Unsolved(
            ground.feeder.name,
            ground.names[0],
            count,
            _UNSOLVED.format(trouble=_NEW_OVERLOADED, reason=_NO_SIZE),
        )
