"""Balance meters for the town: its own solved energies, with load hidden beyond two transformers."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.flow import Solver
from analysis.losses.statement import Books, balanced
from network.feeder import Feeder, nodes_of

HIDDEN_SHARES = {"TR004": 0.22, "TR025": 0.08}  # of what is billed
_METERS_A_FEEDER = 8


def meter_readings(feeder: Feeder) -> pd.DataFrame:
    books = Books.of(feeder, {}, meter_w=0.75)
    ledger, units = balanced(feeder, books, Solver).ledger, feeder.transformers.query("own")
    of_row, of_line = (feeder.circuit[nodes_of(table)] for table in (feeder.demand.table, feeder.lines))
    random, rows = np.random.default_rng(0), []
    for cod_id, node in units[["cod_id", "node"]].head(_METERS_A_FEEDER).to_numpy():
        taken = books.billed * (1 + HIDDEN_SHARES.get(cod_id, 0)) + books.meters - books.generated
        mwh = ((of_row == node) @ taken + (of_line == node) @ ledger.lines) * random.uniform(0.995, 1.005)
        rows += [(cod_id, month, round(1e3 * each)) for month, each in enumerate(mwh, 1)]
    return pd.DataFrame(rows, columns=["cod_id", "month", "energy_kwh"])
