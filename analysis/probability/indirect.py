"""The indirect method (Bovolato 2001, III.7): bus fault current I and line length D taken as independent.

    i = I / (1 + I c d)        P(J > i) = Σ_I Σ_D min(1, d₀ / D) f(D) f(I),     d₀ = (1/i − 1/I) / c

c is the lines' mean loop impedance per km over the driving voltage. Impedances add as plain numbers, all at
the lines' mean angle, which only a fault resistance feels. Every pair (I, D) is then a line of its own, and
the double sum is the exact distribution of those lines. Variant A takes I with the line removed, variant B
with it in place. As in the work, every line weighs the same, whatever its length.
"""

import numpy as np
import pandas as pd

from analysis.probability.cases import Cases
from analysis.probability.polynomials import Array

# Longer lists are gathered into this many classes, of equal count, before they are paired.
_CURRENT_CLASSES = 128
_LENGTH_CLASSES = 16


def indirect_cases(opened: Cases, group: Array, line_removed: bool) -> tuple[Cases, Array]:
    """The pairs (I, D) of each group and fault type, and a row of `opened` from the group of each."""
    volts = np.abs(opened.emf_v[:, 0])
    bus_a = volts / np.abs(opened.loop_ohm[:, 0]) if line_removed else opened.bus_a
    _, first, kind = np.unique(group * 3 + opened.fault_type, return_index=True, return_inverse=True)
    count = opened.weight / opened.length_km
    weight = np.bincount(kind, opened.weight)
    mean_v = np.bincount(kind, opened.weight * volts) / weight
    c_per_km = np.bincount(kind, count * np.abs(opened.line_ohm) / volts) / weight
    turn = np.exp(1j * np.bincount(kind, opened.weight * np.angle(opened.line_ohm)) / weight)
    type_share = np.bincount(kind, opened.chance) / weight

    currents = _classes(kind, bus_a, count, _CURRENT_CLASSES)
    lengths = _classes(kind, opened.length_km, count, _LENGTH_CLASSES)
    pairs = currents.merge(lengths, on="kind", suffixes=("_i", "_d"))
    kind, bus_a, length_km = (pairs[name].to_numpy() for name in ("kind", "value_i", "value_d"))
    line_ohm = (turn * mean_v * c_per_km)[kind] * length_km
    return Cases(
        line=np.full(len(kind), -1),
        fault_type=opened.fault_type[first[kind]],
        length_km=length_km,
        weight=weight[kind] * (pairs["part_i"] * pairs["part_d"]).to_numpy(),
        type_share=type_share[kind],
        emf_v=mean_v[kind, None].astype(complex),
        loop_ohm=np.column_stack([(turn * mean_v)[kind] / bus_a, line_ohm]),
        share=np.ones((len(kind), 1)),
        prefault_a=np.zeros(len(kind)),
        bus_a=bus_a,
        line_ohm=line_ohm,
    ), first[kind]


def _classes(kind: Array, value: Array, count: Array, most: int) -> pd.DataFrame:
    """The distribution of a value within each kind: `kind`, `value`, and `part`, which sums to 1."""
    order = np.lexsort((value, kind))
    kind, value, count = kind[order], value[order], count[order]
    size = np.bincount(kind)
    rank = np.arange(len(kind)) - (np.cumsum(size) - size)[kind]
    labels, member = np.unique(kind * most + rank * most // size[kind], return_inverse=True)
    total = np.bincount(member, count)
    return pd.DataFrame(
        {
            "kind": labels // most,
            "value": np.bincount(member, count * value) / total,
            "part": total / np.bincount(kind, count)[labels // most],
        }
    )
