"""A connection's effect on the limits, the fault level and the devices, and what to reinforce for it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from analysis.faults import FaultSettings, fault_levels
from analysis.flow import FlowSettings
from analysis.hosting.bounds import transformer_kva
from analysis.hosting.request import Trial
from analysis.hosting.scenario import with_connections
from analysis.hosting.states import States
from analysis.infeed import Infeed, InfeedSettings
from analysis.plants import PlantSettings
from analysis.protection.links import link_name, rating_a
from analysis.replacement.settings import ReplacementSettings
from bdgdflow.settings import Settings
from bdgdflow.studies.connection.wording import place_of
from bdgdflow.studies.faults import prefault_flow
from bdgdflow.studies.hosting.naming import HOUR_NAMES, places_of
from network.arrays import BoolArray
from network.feeder import nodes_of

Row = dict[str, Any]

_PROTECTIVE = ("breaker", "recloser", "sectionaliser", "fuse", "reclosing_fuse")
_MELTS_AT_TIMES_RATING = 2.0
_MOST_OF_THE_DROP = 0.5
_MOST_SPANS = 10
_ADEQUATE_PU = 0.92


def infeeds(trial: Trial, settings: Settings) -> tuple[Infeed, Infeed]:
    """Before and after."""
    feeder, faults = trial.base.feeder, settings.group(FaultSettings)
    levels = fault_levels(feeder, faults, prefault_flow(feeder, faults, settings.group(FlowSettings)))
    groups = (settings.group(InfeedSettings), settings.group(PlantSettings))
    return Infeed(feeder, levels, *groups), Infeed(
        with_connections(feeder, [trial.connection]), levels, *groups
    )


def checks(trial: Trial, infeed: tuple[Infeed, Infeed]) -> Iterator[Row]:
    """Each watched quantity where and when it comes nearest to its limit."""
    bounds, at = trial.base.bounds, trial.connection.node
    rows = {name: trial.limit == name for name in trial.watched}
    for row, place in enumerate(trial.places):  # these rows come first
        yield _check(trial, "reverse", np.arange(len(trial.limit)) == row, -trial.after, 0.0, 1, place)
    with np.errstate(invalid="ignore", divide="ignore"):
        change = trial.after - trial.before
        used = change / (np.where(change > 0, trial.high, trial.low) - trial.before)
    for name, among in (("own_voltage", trial.node == at), ("voltage", trial.node != at)):
        if (among := among & rows["voltage"]).any():
            row, hour = _worst(trial, among, used)
            edge_pu = bounds.high_pu if change[row, hour] > 0 else bounds.low_pu
            terminal = trial.watched["voltage"][row - rows["voltage"].argmax()]
            yield _check(trial, name, among, used, float(edge_pu[terminal]), 1)
    if rows["step"].any():
        step = _check(trial, "step", rows["step"], used, np.inf, 100)
        yield step | {
            "before": np.nan,
            "after": abs(step["after"] - step["before"]),
            "bound": bounds.settings.step_pct,
        }
    for row in np.flatnonzero(rows["unbalance"]).tolist():
        yield _check(trial, "unbalance", rows["unbalance"], used, bounds.unbalance_pu[trial.node[row]], 100)
    place = places_of(trial.base.feeder, trial.limit, trial.node)[0]
    for kind in ("transformer", "regulator", "line"):
        if (among := rows["thermal"] & (place == kind)).any():
            yield _check(trial, "thermal", among, trial.after, bounds.settings.loading_pct / 100, 100)
    before_a, after_a = (np.fmax.reduce([each[at] for each in side.highest_a.values()]) for side in infeed)
    yield {
        "quantity": "fault",
        "place": "bus",
        "element": place_of(trial, "voltage", at)[1],
        "before": before_a,
        "after": after_a,
    }


def _worst(trial: Trial, rows: BoolArray, badness: np.ndarray) -> tuple[int, int]:
    """A collapse, else what passes its bound, else the rest."""
    rank = np.where(
        np.isnan(trial.after[rows]),
        np.inf,
        np.nan_to_num(badness[rows]) + 1e9 * trial.passed[rows].astype(float),
    )
    row, hour = np.unravel_index(rank.argmax(), rank.shape)
    return int(np.flatnonzero(rows)[row]), int(hour)


def _check(
    trial: Trial,
    name: str,
    rows: BoolArray,
    badness: np.ndarray,
    bound: float,
    scale: float,
    reversing: str | None = None,
) -> Row:
    row, hour = _worst(trial, rows, badness)
    before, after = float(trial.before[row, hour]), float(trial.after[row, hour])
    is_floor = name == "reverse" or (name.endswith("voltage") and after <= before)
    outcome = "allowed" if (after < bound if is_floor else after > bound) else "within"
    place, element = place_of(trial, trial.limit[row], int(trial.node[row]), reversing)
    return {
        "quantity": name,
        "place": place,
        "element": element,
        "at": HOUR_NAMES[trial.base.states.positions[hour]],
        "before": scale * before,
        "after": scale * after,
        "bound": scale * bound,
        "outcome": "collapse" if np.isnan(after) else "beyond" if trial.passed[row, hour] else outcome,
    }


def devices(trial: Trial, infeed: tuple[Infeed, Infeed]) -> Iterator[Row]:
    """The protective devices between the connection and the substation, the nearest first."""
    feeder, found = trial.base.feeder, []
    on_path = feeder.transformers[np.isin(nodes_of(feeder.transformers), trial.path)]
    for each in on_path[on_path["fuse_link"].notna()].to_dict("records"):
        ratio = feeder.branches.ratio[np.searchsorted(feeder.branches.couplers, each["node"])]
        found.append((each | {"kind": "transformer_fuse"}, ratio, np.full(2, np.nan)))
    switches = feeder.switches[
        np.isin(nodes_of(feeder.switches), trial.path) & feeder.switches["kind"].isin(_PROTECTIVE)
    ]
    backfeeds_a = np.transpose([side.backfeed_a(nodes_of(switches)) for side in infeed])
    found += [
        (each, np.eye(3), back_a)
        for each, back_a in zip(switches.to_dict("records"), backfeeds_a, strict=True)
    ]
    for device, ratio, (back_before_a, back_after_a) in sorted(found, key=lambda each: -each[0]["node"]):
        before_a, after_a = (
            _peak_a(states, device["node"], ratio) for states in (trial.base.states, trial.states)
        )
        link = link_name(device["fuse_link"]) if isinstance(device["fuse_link"], str) else None
        outcome = "not_assessed" if link is None or np.isnan(after_a) else "holds"
        if link and back_after_a > _MELTS_AT_TIMES_RATING * rating_a(link):
            outcome = (
                "backfed" if back_before_a <= _MELTS_AT_TIMES_RATING * rating_a(link) else "backfed_already"
            )
        if link and after_a > rating_a(link):
            outcome = "overloaded" if before_a <= rating_a(link) else "overloaded_already"
        yield {
            **{name: device[name] for name in ("cod_id", "kind", "node")},
            "fuse_link": link,
            "before_a": before_a,
            "after_a": after_a,
            "backfeed_before_a": back_before_a,
            "backfeed_after_a": back_after_a,
            "outcome": outcome,
        }


def _peak_a(states: States, node: int, ratio: np.ndarray) -> float:
    hours = np.arange(len(states.positions))
    return float(np.abs(states.amperes(np.full(len(hours), node), hours) @ ratio).max())


def works(trial: Trial, stock: ReplacementSettings) -> list[Row]:
    """What must carry more, and the spans that cause most of a voltage's change. The nearest come first."""
    feeder, bounds, connection = trial.base.feeder, trial.base.bounds, trial.connection
    terminals, is_thermal = trial.states.terminals, trial.limit == "thermal"
    terminal, node = trial.watched["thermal"], trial.node[is_thermal]
    # Where the voltage collapses, the connection is taken to add its current at nominal voltage.
    sharing = np.where(
        feeder.circuit[node] == feeder.circuit[connection.node],
        connection.phases.bit_count(),
        feeder.has_phase[node].sum(axis=1),
    )
    added = connection.kw * abs(connection.use.drawn_kva) * 1e3 / sharing / bounds.rating_va[terminal]
    after = np.where(
        np.isnan(trial.after[is_thermal]), trial.before[is_thermal] + added[:, None], trial.after[is_thermal]
    )
    is_over, peak = (after > trial.high[is_thermal]).any(axis=1), after.max(axis=1, initial=0)
    place, element = places_of(feeder, trial.limit[is_thermal], node)
    lines = nodes_of(feeder.lines)
    length_m = np.bincount(
        lines[lines >= 0], 1e3 * feeder.lines["length_km"].to_numpy()[lines >= 0], feeder.node_count
    )
    rated_a, kva = bounds.rating_va[terminal] / terminals.base_v[terminal], transformer_kva(feeder)

    def described(at: int, reason: str) -> Row:
        rows = np.flatnonzero(node == at)
        row = rows[peak[rows].argmax()]
        found = {
            "node": at,
            "reason": reason,
            "place": place[row],
            "cod_id": element[row],
            "level": feeder.buses["level"].iat[at],
        }
        found |= {"before_pct": 100 * trial.before[is_thermal][rows].max(), "after_pct": 100 * peak[row]}
        # A sagging voltage swells the current, which the reinforcement itself will cure.
        cured = min(peak[row], (trial.before[is_thermal][row].max() + added[row]) / _ADEQUATE_PU)
        needed = cured / (bounds.settings.loading_pct / 100) if reason == "overload" else np.nan
        if place[row] != "transformer":
            return found | {
                "length_m": length_m[at] or np.nan,
                "rating_a": rated_a[row],
                "needed_a": np.ceil(needed * rated_a[row]),
            }
        sizes = stock.three_phase_kva if feeder.has_phase[at].all() else stock.single_phase_kva
        size = min((each for each in sizes if each >= needed * kva[at]), default=np.ceil(needed * kva[at]))
        return found | {"rating_kva": kva[at], "needed_kva": size}

    reasons = dict.fromkeys(node[is_over].tolist(), "overload")
    for breach in trial.breaches:
        if breach.limit == "voltage":
            shared = np.intersect1d(node, feeder.tree.path_to(breach.node))
            reasons = dict.fromkeys(_weakest(trial, shared), "voltage") | reasons
    return [described(at, reasons[at]) for at in sorted(reasons, reverse=True)]


def _weakest(trial: Trial, nodes: np.ndarray) -> list[int]:
    """The few of these branches that give most of the drop that the connection adds along them."""
    feeder = trial.base.feeder
    nominal_v = feeder.nominal_v[nodes]
    fall = np.einsum("ni,nij,nj->n", nominal_v.conj(), feeder.branches.z_ohm[nodes], nominal_v)
    drop = (
        np.abs((fall * np.conj(trial.connection.use.drawn_kva)).real)
        / (np.abs(nominal_v) ** 2).sum(axis=1) ** 2
    )
    order = np.argsort(-drop, kind="stable")
    count = np.searchsorted(drop[order].cumsum(), _MOST_OF_THE_DROP * drop.sum()) + 1
    return nodes[order[: min(count, _MOST_SPANS)]].tolist()
