"""Replays the restorations, open points and swaps of a source over the whole year, and on clear days.

python -m tests.works.replay BDGD [--most RESTORATIONS_A_FEEDER] [--feeders ID...] [--set KEY=VALUE...]

It builds each changed feeder anew and solves it with `run_year`. It shares no code with the check of advice.
"""

import argparse
import tempfile
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

import bdgdflow
from analysis.flow import Meters, Solver
from analysis.hosting.scenario import on_clear_days
from analysis.plants import PlantSettings
from analysis.voltage_bands import VoltageSettings, limits_pu
from analysis.year import run_year
from analysis.year.run import solve_year
from bdgd_ingest.settings import SwitchSettings
from bdgd_ingest.sources import open_source
from bdgd_ingest.ties.search import find_ties
from bdgdflow.running.modelling import Modeller
from bdgdflow.studies import load_settings
from network.edits import Edit, apply
from network.feeder import nodes_of
from network.regulators import STEP_PU
from network.ties import switch_limit_a

MIDDAY = range(10, 15)


def skies(feeder):
    clear = feeder.with_demand(on_clear_days(feeder.demand, PlantSettings()))
    return [feeder, clear] if feeder.demand.table["solar"].any() else [feeder]


@lru_cache(8)
def extremes(feeder):
    """By kind and name: the worst value (negated for low voltage), its limit, and where the element is."""
    year, *clear = map(run_year, skies(feeder))
    ceiling_pu, is_regulated = np.zeros(feeder.node_count), np.zeros(feeder.node_count, dtype=bool)
    for node, design in sorted(
        zip(*feeder.regulators[["node", "design"]].T.to_numpy(), strict=True), key=lambda e: e[0]
    ):
        if node >= 0 and design.taps is None:
            beyond = slice(node, feeder.tree.subtree_end[node])
            ceiling_pu[beyond], is_regulated[beyond] = design.target_pu + design.band_pu / 2, True

    def worst(table, column, at):
        """A clear day counts around noon: its nights only repeat the year's, with more self-consumption."""
        sunny = [
            getattr(each, table)[column].where((getattr(each, table)[at] % 24).isin(MIDDAY)) for each in clear
        ]
        return np.fmax.reduce([getattr(year, table)[column], *sunny])

    nodes, names = np.arange(feeder.node_count), feeder.buses["name"].iloc[: feeder.node_count]
    limits = limits_pu(feeder, VoltageSettings())[nodes, feeder.has_phase.argmax(axis=1)]
    high_pu = np.maximum(limits[:, 2], ceiling_pu * feeder.is_mv)
    rated_a = np.array([*map(switch_limit_a, feeder.switches["rated_a"], feeder.switches["fuse_link"])])
    parts = [
        ("low", names, nodes, -year.nodes["v_min_pu"], -limits[:, 1]),
        ("high", names, nodes, worst("nodes", "v_max_pu", "v_max_at"), high_pu),
    ]
    for name in ("lines", "regulators", "transformers", "switches"):
        table = getattr(feeder, name)
        pct = (
            100 * worst(name, "peak_a", "peak_at") / rated_a
            if name == "switches"
            else worst(name, "loading_pct", "peak_at")
        )
        parts.append((name, table["layer"] + " " + table["cod_id"], nodes_of(table), pct, 100.0))
    found = pd.concat(
        pd.DataFrame(
            {"kind": kind, "name": np.asarray(name), "node": node, "value": np.asarray(value), "limit": limit}
        )
        for kind, name, node, value, limit in parts
    ).dropna()
    node = found["node"].to_numpy()
    return found.assign(
        mv=feeder.is_mv[node],
        regulated=is_regulated[node],
        circuit=feeder.circuit[node],
        served=year.nodes["consumers"].to_numpy()[node] > 0,
    )


def excesses(before, after, among, claim="as_today"):
    """How far past its `claim` of limits the changed feeder goes: in pu, and in points of loading."""
    today = pd.concat(
        extremes(each).assign(name=extremes(each)["name"] + end)
        for each in before
        for end in ("", f" ({each.name})")
    )
    rows = extremes(after)
    rows = rows[among(rows)].join(
        today.groupby(["kind", "name"])["value"].max().rename("was"), on=["kind", "name"]
    )
    rows = rows[(rows["kind"] != "switches") | ~(rows["was"] > 200)]
    is_voltage = rows["kind"].isin(["low", "high"])
    may_flip = rows["regulated"] & (~rows["mv"] | (rows["was"] > rows["limit"]))
    slack = np.where(is_voltage, 0.002 + STEP_PU * may_flip, 1.0)
    limit = rows["limit"] + STEP_PU * (claim == "marginal") * (is_voltage & rows["regulated"])
    excess = rows["value"] - (limit if claim == "met" else np.fmax(limit, rows["was"] + slack))
    low_pu = -rows.loc[rows["kind"] == "low", "value"].max()
    return {
        "v_min_pu": low_pu,
        "excess_pu": excess[is_voltage].max(),
        "excess_pct": excess[~is_voltage].max(),
    }


def winding_pct(feeder, rows):
    found = 0.0
    for number, solver in enumerate(map(Solver, skies(feeder))):
        meters = Meters(solver)
        for solution in solve_year(solver.at_tolerance(1e-6)):
            if not number or solution.positions[0] % 24 in MIDDAY:
                volts = meters.transformer_v(solution)
                for row in rows:
                    currents = feeder.transformers["design"].iat[row].winding_currents_pu @ volts[row]
                    found = max(found, 100 * np.abs(currents).max())
    return found


def replayed(path, most=None, feeders=None, overrides=(), studies="switching,replacement"):
    """One row for each piece of advice and each feeder that it changes. `most` keeps the hardest cases."""
    settings = load_settings(None, list(overrides))
    given = dict(each.split("=") for each in overrides)
    result = bdgdflow.run(path, feeders=feeders, studies=studies, overrides=given, language="en", jobs=1)
    with open_source(path) as source, tempfile.TemporaryDirectory() as folder:
        tables = {each.feeder_id: each for each in source.read()}
        every_switch = tuple(name for each in tables.values() for name in each["UNSEMT"]["COD_ID"])
        index = replace(find_ties(source, SwitchSettings(every_switch), Path(folder)), opened=())
    modeller = Modeller(settings, keep=len(tables))

    def switched(opened, closed):
        ties = replace(index, opened=tuple(opened), closed=tuple(closed))
        return modeller.network(tables.__getitem__, ties)

    base = cache(switched((), ()).feeder)

    def transfer(advice, giver, names, network, claim="as_today", claimed_pu=np.nan):
        before = [base(name) for name in {giver, *names}]
        for name in names:
            found = excesses(before, network.feeder(name), lambda rows: rows["mv"], claim)
            yield {"advice": advice, "giver": giver, "feeder": name, "claimed_pu": claimed_pu, **found}

    rows, plans = [], result.layer("restorations").dropna(subset="close")
    margin = np.minimum((plans["v_min_pu"] - 0.93) / 0.07, 1 - plans["loading_pct"] / 100)
    hardest = (
        plans.loc[margin.sort_values(kind="stable").index].drop_duplicates(
            ["feeder", "close", "restored_consumers"]
        )
        if most
        else plans
    )
    for row in hardest.groupby("feeder").head(most or len(plans)).itertuples():
        network = switched(row.open.split(", "), row.close.split(", "))
        rows += transfer(
            f"restoration {row.section} ({row.limits})",
            row.feeder,
            row.receivers.split(", "),
            network,
            row.limits,
            row.v_min_pu,
        )

    moves = result.layer("open_points")
    planned = switched(*(moves.loc[moves["action"] == action, "cod_id"] for action in ("open", "close")))
    for giver, own in moves.groupby("feeder"):
        rows += transfer("open point", giver, {giver, *own["other_feeder"]}, planned)

    edits = result.layer("edits")
    for name, own in edits[
        edits["work"].str.contains("/transformer_swap/") & (edits["action"] == "transformer")
    ].groupby("feeder"):
        before = planned.feeder(name)
        after = apply(
            before, [Edit("transformer", each.cod_id, value=float(each.value)) for each in own.itertuples()]
        )
        is_small = after.transformers["design"].map(lambda each: each.kva) < before.transformers[
            "design"
        ].map(lambda each: each.kva)
        circuits = nodes_of(after.transformers)[is_small]
        found = excesses(
            [before],
            after,
            lambda rows, at=circuits: (
                rows["circuit"].isin(at) & (rows["served"] | ~rows["kind"].isin(["low", "high"]))
            ),
        )
        found["excess_pct"] = max(found["excess_pct"], winding_pct(after, np.flatnonzero(is_small)) - 100)
        rows.append({"advice": f"swaps ({is_small.sum()})", "giver": name, "feeder": name, **found})
    return pd.DataFrame(rows), len(plans)


def broken(found):
    """By more than the last digit that a result shows."""
    return found[(found["excess_pu"] > 0.0005) | (found["excess_pct"] > 0.5)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("path")
    parser.add_argument("--most", type=int)
    parser.add_argument("--feeders", nargs="*")
    parser.add_argument("--set", nargs="*", default=())
    asked = parser.parse_args()
    table, restoration_count = replayed(asked.path, asked.most, asked.feeders, asked.set)
    print(table.to_string())
    print(
        f"{restoration_count} restorations in all; {len(table)} replays; {len(broken(table))} break a limit"
    )
