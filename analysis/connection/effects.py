"""A connection's effect on the limits, the fault level and the protective devices."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from analysis.connection.grid import Rules
from analysis.connection.trial import Element, Trial, element_at
from analysis.faults import fault_levels
from analysis.flow import load_flow
from analysis.hosting.bounds import elements_at
from analysis.infeed import Infeed
from analysis.protection.links import rating_a
from network.arrays import BoolArray, FloatArray
from network.edits.demand import with_customers
from network.feeder import nodes_of
from network.links import link_name
from network.ties import PROTECTIVE_KINDS

Row = dict[str, Any]

_MELTS_AT_TIMES_RATING = 2.0


def infeeds(trial: Trial, rules: Rules) -> tuple[Infeed, Infeed]:
    """Before and after."""
    feeder = trial.base.feeder
    prefault = load_flow(feeder, rules.flow) if rules.faults.prefault == "flow" else None
    given = (fault_levels(feeder, rules.faults, prefault), rules.infeed, rules.plants)
    return Infeed(feeder, *given), Infeed(with_customers(feeder, [trial.connection]), *given)


def nearest_flow(trial: Trial) -> tuple[Element, FloatArray, FloatArray]:
    """The kW before and after at the nearest branch that reverses, else at the transformer or the head."""
    base = trial.base
    if trial.reversing_kinds:
        row = int(trial.passed[: len(trial.reversing_kinds)].any(axis=1).argmax())
        return trial.element(row), trial.before[row], trial.after[row]
    node = max(int(base.feeder.circuit[trial.connection.node]), 0)
    after_kw = trial.path_after_kw[np.searchsorted(trial.path, node)]
    return element_at(base.feeder, "reverse", node), base.states.delivered_kw(np.array([node]))[0], after_kw


def checks(trial: Trial, infeed: tuple[Infeed, Infeed]) -> Iterator[Row]:
    """Each watched quantity where and when it comes nearest to its limit."""
    bounds, at = trial.base.bounds, trial.connection.node
    rows = {name: trial.limit == name for name in trial.watched}
    for row in range(len(trial.reversing_kinds)):  # these rows come first
        yield _check(trial, "reverse", np.arange(len(trial.limit)) == row, -trial.after, 0.0, 1)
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
    kinds = elements_at(trial.base.feeder, trial.limit, trial.node)[0]
    for kind in ("transformer", "regulator", "line", "feeder"):  # the head has the rows of the substations
        if (among := rows["thermal"] & (kinds == kind)).any():
            yield _check(trial, "thermal", among, used, bounds.settings.loading_pct / 100, 100)
    before_a, after_a = (np.fmax.reduce([each[at] for each in side.highest_a.values()]) for side in infeed)
    yield {
        "quantity": "fault",
        "element": element_at(trial.base.feeder, "voltage", at),
        "position": -1,
        "before": before_a,
        "after": after_a,
        "outcome": None if trial.base.feeder.source.level_origin == "given" else "estimated",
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


def _check(trial: Trial, name: str, rows: BoolArray, badness: np.ndarray, bound: float, scale: float) -> Row:
    row, hour = _worst(trial, rows, badness)
    before, after = float(trial.before[row, hour]), float(trial.after[row, hour])
    is_floor = name == "reverse" or (name.endswith("voltage") and after <= before)
    outcome = "allowed" if (after < bound if is_floor else after > bound) else "within"
    return {
        "quantity": name,
        "element": trial.element(row),
        "position": trial.base.states.positions[hour],
        "before": scale * before,
        "after": scale * after,
        "bound": scale * bound,
        "outcome": "collapse" if np.isnan(after) else "beyond" if trial.passed[row, hour] else outcome,
    }


def devices(trial: Trial, infeed: tuple[Infeed, Infeed]) -> Iterator[Row]:
    """The protective devices between the connection and the substation, the nearest first."""
    feeder, found = trial.base.feeder, []
    amperes = (trial.along_path(trial.base.states)[0], trial.path_after_a)
    on_path = feeder.transformers[np.isin(nodes_of(feeder.transformers), trial.path)]
    for each in on_path[on_path["fuse_link"].notna()].to_dict("records"):
        ratio = feeder.branches.ratio[np.searchsorted(feeder.branches.couplers, each["node"])]
        found.append((each | {"kind": "transformer_fuse"}, ratio, np.full(2, np.nan)))
    switches = feeder.switches[
        np.isin(nodes_of(feeder.switches), trial.path) & feeder.switches["kind"].isin(PROTECTIVE_KINDS)
    ]
    backfeeds_a = np.transpose([side.backfeed_a(nodes_of(switches)) for side in infeed])
    found += [
        (each, np.eye(3), back_a)
        for each, back_a in zip(switches.to_dict("records"), backfeeds_a, strict=True)
    ]
    for device, ratio, (back_before_a, back_after_a) in sorted(found, key=lambda each: -each[0]["node"]):
        at = np.searchsorted(trial.path, device["node"])
        before_a, after_a = (float(np.abs(ratio.T @ side[at]).max()) for side in amperes)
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
