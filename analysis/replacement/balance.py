"""Consumers to move to other phases, so that a transformer's windings share its load."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from network import phases
from network.calendar import Hour
from network.edits import Edit
from network.feeder import Feeder, nodes_of

_LEAST_GAIN = 0.02  # of the most loaded phase: a smaller step is not worth a visit


@dataclass(frozen=True)
class PhaseMove:
    """One consumer; or all that a service drop feeds, so that a plant goes with its owner."""

    node: int
    rows: tuple[int, ...]  # of the demand table
    old: int  # masks
    new: int

    def edits(self, feeder: Feeder) -> list[Edit]:
        moved = feeder.demand.table.iloc[list(self.rows)]
        return [
            Edit("phases", each["cod_id"], each["bus"], value=phases.NAMES[self.new], layer=each.get("layer"))
            for each in moved[moved["kind"] == "consumer"].drop_duplicates("cod_id").to_dict("records")
        ]


def phase_moves(feeder: Feeder, secondary: int, hour: Hour, most: int) -> list[PhaseMove]:
    """Greedy: each move most lowers the heaviest phase at that hour."""
    table, node = feeder.demand.table, nodes_of(feeder.demand.table)
    rows = np.flatnonzero((node >= 0) & (feeder.circuit[node] == secondary))
    kva = feeder.demand.power_kva(hour) * np.where(feeder.demand.is_generator, -1, 1)
    mask, node_mask = table["phases"].to_numpy(dtype=int), feeder.buses["phases"].to_numpy(dtype=int)
    share = phases.present(np.arange(8)) / np.maximum(phases.COUNT, 1)[:, None]
    by_phase = kva[rows] @ share[mask[rows]]
    drops = (
        set(nodes_of(feeder.lines[feeder.lines["layer"] == "RAMLIG"])) if "layer" in feeder.lines else set()
    )

    options, served = [], table.iloc[rows].reset_index(drop=True)
    served["alone"] = served["cod_id"].where(~served["node"].isin(drops), "")
    for (at, old, _), members in served.groupby(["node", "phases", "alone"]).indices.items():
        if (table["kind"].iloc[rows[members]] == "consumer").any():
            pole = int(feeder.tree.parent[at]) if at in drops else int(at)
            options += [
                PhaseMove(int(at), tuple(rows[members].tolist()), int(old), new)
                for new in range(1, phases.ABC)
                if new != old and phases.COUNT[new] == phases.COUNT[old] and not new & ~node_mask[pole]
            ]
    moves: list[PhaseMove] = []
    while options and len(moves) < most:
        after = [
            by_phase + kva[list(each.rows)].sum() * (share[each.new] - share[each.old]) for each in options
        ]
        best = int(
            np.lexsort((np.linalg.norm(after, axis=1).round(9), np.abs(after).max(axis=1).round(9)))[0]
        )
        if np.abs(after[best]).max() > (1 - _LEAST_GAIN) * np.abs(by_phase).max():
            break
        moves.append(options[best])
        by_phase, options = after[best], [each for each in options if each.rows != options[best].rows]
    return moves
