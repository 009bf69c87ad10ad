"""Where to open a feeder's loops, so that it is radial and as like the closed network as it can be.

From the closed solution, the switch whose opening costs least is opened, the flows are shared, and so on
(Shirmohammadi and Hong, 1989). With B the loops' incidence on the branches, b a branch's row of it and S its
flow, opening that branch adds to all flows

    ΔS = −B K bᵀ S / (b K bᵀ)        K = (Bᵀ Z B)⁻¹

An opening that would overload a fuse, switch or span is taken only if every other one would overload more.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from analysis.flow import FlowSettings, Solver, peak_hour
from network import loops
from network.arrays import ComplexArray, FloatArray, IntArray
from network.common.findings import Finding, Rule, short_id
from network.common.text import Text
from network.feeder import AnyFeeder, Feeder, nodes_of
from network.rejoin import parts_of, rejoined
from network.rules import LOOP_OPENED
from network.ties import switch_limit_a

_MATTERS_PU, _MATTERS_SHARE = 0.005, 0.03
_MOST_NAMED, _MOST_TRIED, _MOST_PASSES = 5, 50, 10
_LEAST_OHM = 1e-6
LOOPS_MATTER = Rule(
    "loops_matter",
    "warning",
    Text(
        "The result depends on where the loops are open: {comparison} Check which switches are really open, "
        'and give them (switches.open); or solve the loops closed (network.loops = "closed").'
    ),
)
LOOPS_MATTER_LITTLE = Rule(
    "loops_matter_little", "info", Text("The result depends little on where the loops are open: {comparison}")
)
LOOP_CLOSED = Rule(
    "loop_closed",
    "info",
    Text(
        "{cod_id} closes a loop at {bus}. It is closed in the load flow, the year and the faults, and open "
        "in the other studies, which need a radial feeder."
    ),
)
_COMPARISON = Text(
    "opened at {names}, the peak hour loses {open_kw:,.1f} kW and falls to {open_pu:.3f} pu; closed, "
    "{closed_kw:,.1f} kW and {closed_pu:.3f} pu; opened far from the source, {far_kw:,.1f} kW and "
    "{far_pu:.3f} pu."
)


@dataclass(frozen=True, eq=False)
class _Solved:
    loss_kw: float
    v_min_pu: FloatArray  # by node
    flow_va: ComplexArray  # by node, in its branch


def _solved(feeder: Feeder, position: int, *, taps: float | None = None) -> _Solved | None:
    solver = Solver(feeder, FlowSettings(tolerance_pu=1e-7))
    held = None if taps is None else np.full(len(feeder.branches.units), taps)
    solution, terminals = solver.solve([position], taps=held), solver.terminals
    if not solution.solved[0]:
        return None
    v_pu = np.fmin.reduce(terminals.by_node(terminals.service_pu(solution.v_pu[:, 0])), axis=1)
    flow_va = terminals.by_node(solution.v_pu[:, 0] * solution.current_va[:, 0].conj(), fill=0).sum(axis=1)
    return _Solved(float(solution.loss_kw[0]), v_pu, flow_va)


def with_loops_opened(feeder: AnyFeeder) -> AnyFeeder:
    """The same feeder if it has no loops, or if they were opened in this way already."""
    cuts = {name: loops.is_cut(feeder, getattr(feeder, name)) for name in loops.CUT_TABLES}
    if all((cut == (getattr(feeder, name).get("opens_loop") == 1)).all() for name, cut in cuts.items()):
        return feeder
    if any("opens_loop" in getattr(feeder, name) for name in cuts):  # an edit has made or broken a loop
        unmarked = {name: getattr(feeder, name).drop(columns="opens_loop", errors="ignore") for name in cuts}
        findings = [each for each in feeder.findings if not each.code.startswith(LOOPS_MATTER.code)]
        afresh = replace(feeder, **unmarked, findings=tuple(findings))
        return with_loops_opened(rejoined(afresh, parts_of(afresh)))
    meshed, hour = loops.closed(feeder), peak_hour(feeder).position
    # At neutral: a regulator in a loop drives a current round it, which says nothing of where the load lies.
    neutral = _solved(meshed, hour, taps=0.0) if meshed is not feeder else None
    chosen = _openings(meshed, neutral.flow_va) if neutral else np.zeros(0, dtype=np.int64)
    tables = {}
    for name in cuts:
        table, in_mesh = getattr(feeder, name), getattr(meshed, name)
        stays = loops.is_cut(meshed, in_mesh) if neutral else cuts[name]
        tables[name] = table.assign(opens_loop=stays | np.isin(nodes_of(in_mesh), chosen))
    opened = rejoined(feeder, parts_of(replace(feeder, **tables)))
    if _wires(opened) < _wires(feeder):  # part of it would be fed through fewer phases
        opened = replace(
            feeder, **{name: getattr(feeder, name).assign(opens_loop=cuts[name]) for name in cuts}
        )
    findings = list(opened.findings)
    if opened.recheck:
        findings = list(opened.recheck(opened, findings, True))
    if neutral:
        findings += _dependence(opened, meshed, feeder, hour)
    return replace(opened, findings=tuple(findings)).reuse(opened)


def as_solved(feeder: AnyFeeder, setting: str) -> AnyFeeder:
    """For the studies that can solve loops, by `network.loops`."""
    return loops.closed(feeder) if setting == "closed" else feeder


def _wires(feeder: Feeder) -> int:
    return int(feeder.has_phase.sum())


def _openings(meshed: Feeder, flow_va: ComplexArray) -> IntArray:
    """The nodes of the branches to open, one for each seam."""
    tree = meshed.tree
    nodes = np.unique(np.concatenate([tree.between(*seam) for seam in meshed.seams]))
    paths = np.array(
        [[np.isin(nodes, tree.path_to(end)) for end in seam] for seam in meshed.seams], dtype=float
    )
    branches = _Branches(meshed, nodes)
    every_loop, flow_va, opened = (paths[:, 0] - paths[:, 1]).T, flow_va[nodes], []
    left = every_loop
    while left.shape[1]:
        options = np.unique(np.concatenate([branches.openings_of(loop) for loop in left.T]))
        options = options[np.argsort(np.abs(flow_va[options]).round(3), kind="stable")[:_MOST_TRIED]]
        shares = left @ np.linalg.solve(left.T @ (branches.r_per_v2[:, None] * left), left[options].T)
        branch, flow_va = branches.best(flow_va, shares, options)
        opened.append(branch)
        pivot = np.abs(left[branch]).argmax()
        left = np.delete(left - np.outer(left[:, pivot], left[branch] / left[branch, pivot]), pivot, axis=1)
    # An early opening can leave a later loop no good one, so each is tried again with the others in place.
    for _ in range(_MOST_PASSES):
        before = list(opened)
        for at, present in enumerate(before):
            loop = (every_loop @ np.linalg.inv(every_loop[opened])[:, at]).round()
            options = np.array([present, *branches.openings_of(loop)])
            options = options[branches.is_switch[options] == branches.is_switch[options].max()]
            opened[at], flow_va = branches.best(flow_va, loop[:, None].repeat(len(options), axis=1), options)
        if opened == before:
            break
    return nodes[opened]


class _Branches:
    """Those that are in some loop."""

    def __init__(self, feeder: Feeder, nodes: IntArray) -> None:
        volts, switches = np.abs(feeder.nominal_v[nodes]).sum(axis=1), feeder.switches
        r_ohm = np.trace(feeder.branches.z_ohm[nodes], axis1=1, axis2=2).real
        self.r_per_v2 = np.maximum(r_ohm, _LEAST_OHM) / volts**2
        self._limit_va = _limits_a(feeder)[nodes] * volts
        self._wires, self._is_lv = feeder.has_phase[nodes].sum(axis=1), ~feeder.is_mv[nodes]
        self._can_open = np.isin(nodes, [*nodes_of(feeder.lines), *nodes_of(switches)])
        self.is_switch = np.isin(nodes, np.where(switches.get("operable", True), nodes_of(switches), -1))

    def openings_of(self, loop: FloatArray) -> IntArray:
        """On LV if it passes there; where it has fewest phases, or those would feed the rest; at a switch."""
        allowed = (np.abs(loop) > 0.5) & self._can_open
        for preferred in (self._is_lv, self._wires == self._wires[allowed].min(), self.is_switch):
            allowed = allowed & preferred if (allowed & preferred).any() else allowed
        return np.flatnonzero(allowed)

    def best(self, flow_va: ComplexArray, shares: FloatArray, options: IntArray) -> tuple[int, ComplexArray]:
        """The opening that overloads least, and then loses least; and the flows that it leaves."""
        after_va = flow_va[:, None] - shares * flow_va[options] / shares[options, np.arange(len(options))]
        # Five times a rating is no more believable than ten: in both, the device is wrongly filed.
        excess = np.nansum((np.abs(after_va) / self._limit_va[:, None] - 1).clip(0, 1), axis=0)
        loss_w = self.r_per_v2 @ np.abs(after_va) ** 2
        best = np.lexsort((loss_w.round(1), excess.round(1)))[0]
        return int(options[best]), after_va[:, best]


def _limits_a(feeder: Feeder) -> FloatArray:
    """By node, what its branch can carry; NaN where that is not known."""
    node = nodes_of(feeder.lines) + 1
    limit_a = np.bincount(node, feeder.ampacity_a, feeder.node_count + 1)[1:]
    for switch in feeder.switches[nodes_of(feeder.switches) >= 0].itertuples():
        limit_a[switch.node] += switch_limit_a(switch.rated_a, switch.fuse_link)
    return np.where(limit_a > 0, limit_a, np.nan)


def _dependence(opened: Feeder, meshed: Feeder, plain: Feeder, hour: int) -> list[Finding]:
    """`plain` has each loop opened as far from the source as may be, as another program might."""
    radial, closed, far = (_solved(each, hour) for each in (opened, meshed, plain))
    if not (radial and closed):
        return []
    far = far or _Solved(
        np.nan, np.full(plain.node_count, np.nan), np.zeros(0, dtype=complex)
    )  # it collapses
    cuts = []
    for name in loops.CUT_TABLES:
        table = getattr(opened, name)
        carried_va = np.abs(np.append(closed.flow_va, 0))[nodes_of(getattr(meshed, name))]
        rows = np.flatnonzero(loops.is_cut(opened, table))
        cuts += [(-carried_va[row].round(), table["cod_id"].iat[row], table.iloc[row]) for row in rows]
    cuts.sort(key=lambda each: each[:2])
    names = ", ".join(
        [*(str(short_id(each[1])) for each in cuts[:_MOST_NAMED]), *"…" * (len(cuts) > _MOST_NAMED)]
    )
    figures, matters = {"open_kw": radial.loss_kw, "open_pu": radial.v_min_pu.min()}, False
    for label, feeder, other in (("closed", meshed, closed), ("far", plain, far)):
        figures |= {f"{label}_kw": other.loss_kw, f"{label}_pu": other.v_min_pu.min()}
        node = feeder.bus_index.get_indexer(opened.bus_index[: opened.node_count])
        matters |= np.abs(radial.v_min_pu - other.v_min_pu[node])[opened.is_mv].max() > _MATTERS_PU
        matters |= abs(radial.loss_kw - other.loss_kw) > _MATTERS_SHARE * radial.loss_kw
    first, rule = cuts[0][2], LOOPS_MATTER if matters else LOOPS_MATTER_LITTLE
    comparison = _COMPARISON.format(names=names, **figures)
    return [rule.found(first.get("layer"), first["cod_id"], first["bus_1"], comparison=comparison)]


def findings_when_closed(radial: Feeder, meshed: Feeder) -> list[Finding]:
    """The radial feeder's findings, for a run that solves its loops closed."""
    still_open = {(each.layer, each.cod_id) for each in meshed.findings if each.code == LOOP_OPENED.code}
    return [
        LOOP_CLOSED.found(each.layer, each.cod_id, each.bus)
        if each.code == LOOP_OPENED.code and (each.layer, each.cod_id) not in still_open
        else each
        for each in radial.findings
        if not each.code.startswith(LOOPS_MATTER.code)
    ]
