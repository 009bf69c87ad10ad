"""Measure selectivity anew from a stored result, by drawing faults and following each one upstream.

Only the links' curves come from analysis.protection. To check every feeder of a BDGD:

    python -m tests.protection.monte_carlo SOURCE
"""

import sys

import numpy as np

import bdgdflow
from analysis.faults import fault_currents, fault_levels
from analysis.flow import FlowSettings
from analysis.protection.links import rating_a, standard_curves
from analysis.year import run_year
from tests.protection.tables import tree

IEC = {"iec_very_inverse": (13.5, 1), "iec_standard_inverse": (0.14, 0.02)}
TYPES = {"three_phase": 0.05, "phase_phase": 0.15, "phase_earth": 0.8}
OHMS = {0: 0.3, 10: 0.3, 20: 0.2, 40: 0.15, 100: 0.05}
CHOICES = {"three_phase": [7], "phase_phase": [3, 6, 5], "phase_earth": [1, 2, 4]}
PER_KM, PER_TRANSFORMER = 0.2, 0.015


def draw_faults(feeder, count, rng):
    """The node below each fault, its current, whether it is to earth, and the faults a year it stands for.

    Each type and resistance gets `count` draws of place and phases, so that the rare ones are as well known.
    """
    lines = feeder.lines[(feeder.lines["node"] >= 0) & feeder.is_mv[feeder.lines["node"]]]
    units = feeder.transformers[feeder.transformers["node"] >= 0]
    node = np.concatenate([lines["node"], units["node"]])
    mask = np.array([*lines["phases"], *(design.primary_phases for design in units["design"])])
    rate = np.concatenate([PER_KM * lines["length_km"], np.full(len(units), PER_TRANSFORMER)])
    levels, parent = fault_levels(feeder), feeder.tree.parent
    fits = {kind: (mask[:, None] & choices) == choices for kind, choices in CHOICES.items()}
    possible = sum(share * fits[kind].any(axis=1) for kind, share in TYPES.items())
    drawn = []
    for kind, share in TYPES.items():
        weight = rate * share * fits[kind].any(axis=1) / possible
        for ohm, chance in OHMS.items() if kind == "phase_earth" else [(0, 1)]:
            at = np.searchsorted(
                weight.cumsum(), (np.arange(count) + rng.random(count)) / count * weight.sum()
            )
            along = rng.random(count) * (at < len(lines))
            z_ohm = (
                levels.thevenin_ohm[parent[node[at]]] + along[:, None, None] * feeder.branches.z_ohm[node[at]]
            )
            choice, current_a = (
                (rng.random(fits[kind][at].shape) * fits[kind][at]).argmax(axis=1),
                np.zeros(count),
            )
            for number, phases in enumerate(CHOICES[kind]):
                letters, these = (
                    {5: "CA"}.get(phases) or "".join("ABC"[n] for n in range(3) if phases >> n & 1),
                    choice == number,
                )
                volts = levels.prefault_v[parent[node[at[these]]]]
                current_a[these] = np.abs(fault_currents(z_ohm[these], volts, kind, letters, ohm)).max(axis=1)
            to_earth, each = (
                np.full(count, kind == "phase_earth"),
                np.full(count, weight.sum() * chance / count),
            )
            drawn.append((node[at], current_a, to_earth, each))
    return [np.concatenate(column) for column in zip(*drawn, strict=True)]


def relay_s(row, current_a, to_earth):
    time_s = np.full(len(current_a), np.inf)
    for side, sees in (("phase", True), ("earth", to_earth)):
        a, p = IEC[row[f"recommended_{side}_curve"]]
        multiple = current_a / row[f"recommended_{side}_pickup_a"]
        timed_s = np.where(
            sees & (multiple > 1), row[f"recommended_{side}_dial"] * a / (multiple**p - 1), np.inf
        )
        is_instant = sees & (current_a >= row[f"recommended_{side}_instantaneous_a"])
        time_s = np.minimum(time_s, np.where(is_instant, np.minimum(timed_s, 0.05), timed_s))
    is_sensed = to_earth & (current_a > row["recommended_sensitive_earth_a"])
    return np.where(is_sensed, np.minimum(time_s, row["recommended_sensitive_earth_s"]), time_s)


def link_of(row, basis):
    installed, proposed = (
        link if isinstance(link := row[f"{each}_link"], str) else None
        for each in ("installed", "recommended")
    )
    curve = standard_curves().get(installed)
    if curve and row["kind"] != "transformer" and row["load_a"] >= curve.clearing_a[0]:
        installed = None
    is_kept = basis == "installed" or row["recommended_action"] == "remark"
    return (installed or proposed) if is_kept else (proposed or installed)


def simulate(result, feeder, basis, faults):
    """The share of selective faults, in %, and the excess interruptions a year."""
    rows = {row["node"]: row for row in tree(result, feeder.name).to_dict("records")}
    paths = {-1: ()}
    for node, parent in enumerate(feeder.tree.parent.tolist()):
        paths[node] = (node, *paths[parent]) if node in rows else paths[parent]
    nearest = np.array([(paths[node] or [-1])[0] for node in range(feeder.node_count)])[faults[0]]
    judged = selective = excess = 0.0
    for first in np.unique(nearest[nearest >= 0]).tolist():
        current_a, to_earth, per_year = (column[nearest == first] for column in faults[1:])
        cleared_s, lost = np.full(len(current_a), np.inf), np.zeros(len(current_a))
        is_alone, isolated, is_nearest = np.zeros(len(current_a), dtype=bool), None, True
        for row in (rows[node] for node in paths[first]):
            if row["kind"] == "sectionaliser":
                isolated = row["consumers"] if isolated is None else isolated
                continue
            consumers = row["consumers"]
            if row["kind"] in ("breaker", "recloser"):
                clears_s = relay_s(row, current_a, to_earth)
                operates = clears_s < cleared_s + 0.1
                consumers, isolated = consumers if isolated is None else isolated, None
            elif curve := standard_curves().get(link_of(row, basis)):
                clears_s, operates = (
                    curve.clears_in_s(current_a),
                    0.75 * curve.melts_in_s(current_a) < cleared_s,
                )
            elif is_nearest:
                break
            else:
                continue
            lost[operates], is_alone[operates] = (
                rows[first]["consumers"] if is_nearest else consumers,
                is_nearest,
            )
            cleared_s, is_nearest = np.minimum(cleared_s, clears_s), False
        else:
            lost[np.isinf(cleared_s)] = max(row["consumers"] for row in rows.values())
            judged += per_year.sum()
            selective += per_year @ (is_alone & np.isfinite(cleared_s))
            excess += per_year @ (lost - rows[first]["consumers"])
    return 100 * selective / judged, excess


def compared(result, feeder, count=20_000):
    """By column of `feeders`, the study's figure and the simulation's."""
    row, faults = (
        result.feeders.set_index("feeder").loc[feeder.name],
        draw_faults(feeder, count, np.random.default_rng(1)),
    )
    figures = {}
    for basis, prefix in (("installed", ""), ("recommended", "recommended_")):
        names = (f"{prefix}selective_pct", f"{prefix}excess_interruptions")
        for name, simulated in zip(names, simulate(result, feeder, basis, faults), strict=True):
            figures |= {} if np.isnan(row[name]) else {name: (row[name], simulated)}
    return figures


def against_the_year(result, feeder):
    """By device: the solved year's peak, the study's estimate of it, and the recommended link's rating."""
    year, rows = run_year(feeder, flow=FlowSettings(kernel="numpy")), tree(result, feeder.name)
    peak_a = year.peak_current_a.copy()
    live = feeder.transformers["node"] >= 0
    peak_a[feeder.transformers["node"][live]] = year.transformers["primary_a"][live]
    rating = rows["recommended_link"].map(rating_a, na_action="ignore").astype(float)
    return peak_a[rows["node"].to_numpy(dtype=int)], rows["load_a"].to_numpy(), rating.to_numpy()


if __name__ == "__main__":
    solved = bdgdflow.run(sys.argv[1], language="en")
    for each in solved.feeders.itertuples():
        built = bdgdflow.load_feeder(sys.argv[1], each.feeder)
        peak_a, estimate_a, link_a = against_the_year(solved, built)
        ratio = np.nanpercentile((estimate_a / peak_a)[peak_a > 0.5], [0, 50, 100]).round(3)
        print(
            f"{each.feeder}: {each.recommended_change_count} changes; {(link_a < peak_a).sum()} links under "
            f"their peak"
        )
        print(
            f"  estimated over solved peak {ratio}; excess with the safety changes "
            f"{each.safety_excess_interruptions:.1f}"
        )
        for name, (ours, theirs) in compared(solved, built).items():
            print(f"  {name} {ours:.2f}, simulated {theirs:.2f} ({100 * (theirs / ours - 1):+.2f} %)")
