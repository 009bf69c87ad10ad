"""What to reinforce for a connection: what it overloads, and where most of a bad voltage arises."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from analysis.connection.effects import Row
from analysis.connection.trial import Breach, Trial
from analysis.hosting.bounds import elements_at, rating_a, transformer_kva
from analysis.replacement.settings import ReplacementSettings
from network.feeder import nodes_of

_MOST_OF_THE_DROP = 0.5
_MOST_SPANS = 6
_ADEQUATE_PU = 0.92


def reinforcements(trial: Trial, stock: ReplacementSettings) -> list[Row]:
    """Overloads first, from the connection toward the substation."""
    feeder, found = trial.base.feeder, {row["node"]: row for row in _overloads(trial)}
    for breach in trial.breaches:
        for row in _drops(trial, breach) if breach.limit == "voltage" else ():
            found.setdefault(row["node"], row)
    node, lines = np.array(list(found), dtype=np.int64), feeder.lines[nodes_of(feeder.lines) >= 0]
    length_m = np.zeros(feeder.node_count)
    length_m[nodes_of(lines)] = 1e3 * lines["length_km"].to_numpy()
    rated_a, kva = rating_a(feeder).min(axis=1), transformer_kva(feeder)
    for at, kind, cod_id in zip(node, *elements_at(feeder, np.full(len(node), "thermal"), node), strict=True):
        row, times = found[at], found[at].pop("times_rating", np.nan)
        row |= {"place": kind, "cod_id": cod_id, "level": feeder.buses["level"].iat[at]}
        if kind == "transformer":
            sizes = stock.three_phase_kva if feeder.has_phase[at].all() else stock.single_phase_kva
            needed_kva = min(
                (each for each in sizes if each >= times * kva[at]), default=np.ceil(times * kva[at])
            )
            row |= {"rating_kva": kva[at], "needed_kva": needed_kva}
        else:
            row |= {
                "length_m": length_m[at] or np.nan,
                "rating_a": rated_a[at],
                "needed_a": np.ceil(times * rated_a[at]),
            }
    return [*found.values(), *_substation_overloads(trial)]


def _substation_overloads(trial: Trial) -> Iterator[Row]:
    for row, each in trial.substations.items():
        if trial.passed[row].any():
            before, after, kva = trial.before[row].max(), np.nanmax(trial.after[row]), each.load.rating_kva
            yield {
                "node": 0,
                "place": "substation",
                "cod_id": each.name,
                "level": "MV",
                "reason": "overload",
                "before_pct": 100 * before,
                "after_pct": 100 * after,
                "rating_kva": kva,
                "needed_kva": np.ceil(after * kva / (trial.base.bounds.settings.loading_pct / 100)),
            }


def _overloads(trial: Trial) -> Iterator[Row]:
    feeder, bounds, connection = trial.base.feeder, trial.base.bounds, trial.connection
    rows = (trial.limit == "thermal") & trial.is_on_feeder
    node, before, after = trial.node[rows], trial.before[rows], trial.after[rows]
    is_beside = feeder.circuit[node] == feeder.circuit[connection.node]
    wires = np.where(is_beside, connection.phases.bit_count(), feeder.has_phase[node].sum(axis=1))
    added = (
        connection.kw
        * abs(trial.base.profile.drawn_kva)
        * 1e3
        / wires
        / bounds.rating_va[trial.watched["thermal"]]
    )
    # A sagging voltage swells the current, or collapses; the reinforcement itself will cure that.
    cured = np.fmin(after, (before + added[:, None] * trial.base.shape) / _ADEQUATE_PU)
    after = np.where(np.isnan(after), cured, after)
    for at in np.unique(node[(after > trial.high[rows]).any(axis=1)])[::-1].tolist():
        yield {
            "node": at,
            "reason": "overload",
            "before_pct": 100 * before[node == at].max(),
            "after_pct": 100 * after[node == at].max(),
            "times_rating": cured[node == at].max() / (bounds.settings.loading_pct / 100),
        }


def _drops(trial: Trial, breach: Breach) -> Iterator[Row]:
    """The branches that move the voltage most, on the way to the consumer who suffers, at the worst hour."""
    if np.isnan(breach.after):
        return
    states, feeder = trial.at_hour(breach.position), trial.base.feeder
    path = feeder.tree.path_to(breach.node)
    index, way = states.terminals.index[path], np.sign(breach.after - breach.before)
    v_pu = np.where(index < 0, np.nan, states.service_pu(index.ravel()).reshape(-1, 3))
    change_pu = np.diff(np.nanmax(way * v_pu, axis=1)).clip(0) * ~np.isin(
        path[1:], nodes_of(feeder.regulators)
    )
    if "layer" in feeder.lines:  # another consumer's service drop may bear that consumer's code
        drops = nodes_of(feeder.lines[feeder.lines["layer"] == "RAMLIG"])
        change_pu[np.isin(path[1:], np.setdiff1d(drops, trial.path))] = 0
    order = np.argsort(-change_pu, kind="stable")
    count = np.searchsorted(change_pu[order].cumsum(), _MOST_OF_THE_DROP * change_pu.sum()) + 1
    for span in order[: min(count, _MOST_SPANS)]:
        if change_pu[span] > 0:
            yield {"node": int(path[span + 1]), "reason": "voltage", "change_pct": 100 * change_pu[span]}
