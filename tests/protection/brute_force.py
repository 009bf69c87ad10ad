"""Re-check a stored result's recommendations by putting every fault on every MV bus.

Only the links' curves come from analysis.protection: the zones are walked anew, and the rules written out.
"""

import csv
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from analysis.faults import PHASE_CHOICES, fault_currents, fault_levels
from analysis.flow import load_flow
from analysis.protection.links import standard_curves
from tests.protection.tables import pairs, tree

IEC = {"iec_very_inverse": (13.5, 1), "iec_standard_inverse": (0.14, 0.02)}
RELAYS = ("breaker", "recloser")
# The H rows of Görgen 2014, table 4, where they differ from the row of 6K.
H_LIMITS_A = {"1H": {"10K": 230, "15K": 510}} | {link: {"10K": 45, "15K": 450} for link in ("2H", "3H", "5H")}


class Published:
    def __init__(self, shared):
        def rows(name):
            with (shared / "reference" / name).open(encoding="utf-8") as file:
                return list(csv.DictReader(file))

        self.limits_a = {
            tuple(row.values())[:2]: float(row["max_fault_a"]) for row in rows("fuse_coordination_kk.csv")
        }
        for link, own in H_LIMITS_A.items():
            ceilings = {
                near: limit for (far, near), limit in self.limits_a.items() if far == "6K" and near != "12K"
            }
            self.limits_a |= {(link, near): limit for near, limit in (ceilings | own).items()}

    def melting_s(self, link, current_a):
        return standard_curves()[link].melts_in_s(current_a)

    def clearing_s(self, link, current_a):
        return standard_curves()[link].clears_in_s(current_a)


def every_fault(feeder):
    """One row for each MV bus, kind of fault, choice of phases and fault resistance."""
    levels, nodes = fault_levels(feeder), np.flatnonzero(feeder.is_mv)
    found = []
    for kind, choices in PHASE_CHOICES.items():
        for phases in choices:
            for ohm in (0, 3, 10, 20, 40) if kind == "phase_earth" else (0,):
                amps = fault_currents(levels.thevenin_ohm[nodes], levels.prefault_v[nodes], kind, phases, ohm)
                currents = {"phase_a": np.abs(amps).max(axis=1), "earth_a": np.abs(amps.sum(axis=1))}
                found.append(pd.DataFrame({"node": nodes, "kind": kind, "count": len(phases), **currents}))
    return pd.concat(found).dropna()


def relay_s(device, faults):
    times_s = np.full(len(faults), np.inf)
    for side in ("phase", "earth"):
        pickup_a, current_a = device[f"recommended_{side}_pickup_a"], faults[f"{side}_a"].to_numpy()
        if pickup_a == pickup_a:
            a, p = IEC[device[f"recommended_{side}_curve"]]
            over = current_a > pickup_a
            timed_s = device[f"recommended_{side}_dial"] * a / ((current_a[over] / pickup_a) ** p - 1)
            times_s[over] = np.minimum(times_s[over], timed_s)
            times_s[current_a >= device[f"recommended_{side}_instantaneous_a"]] = 0.05
    return times_s


def recheck(result, feeder, published):
    """Asserts every rule, and returns how many of each kind of check were made."""
    devices, coordination = tree(result, feeder.name), pairs(result, feeder.name)
    faults, flow = every_fault(feeder), load_flow(feeder)
    by_name = devices.to_dict("index")
    at_node = {row["node"]: name for name, row in by_name.items() if row["kind"] != "sectionaliser"}
    first, first_relay = {-1: None}, {-1: None}
    for node, parent in enumerate(feeder.tree.parent.tolist()):
        name = at_node.get(node)
        first[node] = name or first[parent]
        first_relay[node] = name if name and by_name[name]["kind"] in RELAYS else first_relay[parent]
    in_zone = dict(list(faults.groupby(faults["node"].map(first).to_numpy())))
    in_reach = dict(list(faults.groupby(faults["node"].map(first_relay).to_numpy())))
    at_bus = faults.groupby("node").indices
    for row in feeder.transformers[feeder.transformers["node"] >= 0].itertuples():
        here = faults.iloc[at_bus[feeder.tree.parent[row.node]]]
        in_zone[at_node[row.node]] = here[here["count"] <= row.design.primary_phases.bit_count()]

    made, expected_pairs = Counter(), set()
    for name, device in by_name.items():
        if device["kind"] == "sectionaliser":
            continue
        parent = feeder.tree.parent[device["node"]]
        expected_pairs |= {
            (name, first[parent]),
            (name, first_relay[parent] if device["kind"] in RELAYS else None),
        }
        current_a = flow.current_a[device["node"]]
        made[
            _check_device(device, in_zone[name], np.nanmax(np.abs(current_a)), abs(np.nansum(current_a)))
        ] += 1
    timed = coordination[coordination["protecting_kind"] != "sectionaliser"]
    assert set(timed.index) == {pair for pair in expected_pairs if pair[1]}

    for (far, near), pair in timed[timed["recommended_verdict"] != "not_assessed"].to_dict("index").items():
        shared = (in_reach if by_name[far]["kind"] in RELAYS else in_zone)[far]
        holds, method = _holds(by_name[far], by_name[near], shared, published)
        if pair["recommended_verdict"] == "coordinated":
            assert holds.all(), (far, near, shared[~holds])
        elif method == "table":
            assert not holds.all(), (far, near)
        if (saved_a := pair["recommended_saving_to_a"]) > 0:
            melts_s = published.melting_s(by_name[far]["recommended_link"], saved_a)
            assert 1.001 * melts_s >= 1.2 * 0.05, (far, near, saved_a)
            made["saving"] += 1
        made[method, pair["recommended_verdict"]] += 1
        made["faults"] += len(shared)
    _check_sectionalisers(coordination, by_name, made)
    for place in result.layer("fuse_places", feeder.name).to_dict("records"):
        node, zone = feeder.node(place["toward_pac"]), in_zone[place["backup"]]
        lateral = zone[zone["node"].between(node, feeder.tree.subtree_end[node] - 1)]
        lowest_a = lateral["phase_a"][lateral["kind"] == "phase_earth"].min()
        assert 1.25 * flow.i_max_a[node] <= float(place["link"][:-1]) <= lowest_a / 4
        holds, _ = _holds({"recommended_link": place["link"]}, by_name[place["backup"]], lateral, published)
        assert holds.all() or not place["coordinates_with_backup"]
        made["place"] += 1
    return made


def _check_device(device, zone, load_a, unbalance_a):
    lowest_a = defaultdict(lambda: np.inf, zone.groupby("kind")["phase_a"].min())
    assert np.isclose(device["fault_max_a"], zone["phase_a"].max())
    if device["kind"] == "transformer":
        return "transformer"
    if device["kind"] not in RELAYS:
        link = device["recommended_link"]
        if isinstance(link, str):
            assert link in ("6K", "10K", "15K", "25K", "40K", "65K", "100K", "140K", "200K")
            assert 1.25 * load_a <= float(link[:-1]) <= lowest_a["phase_earth"] / 4
        else:
            assert device["recommended_action"] == "recloser"
        return "fuse"
    phase_a, earth_a = device["recommended_phase_pickup_a"], device["recommended_earth_pickup_a"]
    if np.isnan(phase_a) or np.isnan(earth_a):
        assert device["recommended_action"] == "review"
        assert device["recommended_verdict"] != "coordinated"
        return "relay left unset"
    assert 1.25 * load_a <= phase_a <= lowest_a["phase_phase"] / 1.2
    assert unbalance_a <= earth_a <= min(lowest_a["phase_earth"] / 1.2, 0.3 * phase_a + 1e-9, 60)
    assert np.isfinite(relay_s(device, zone)).all()
    for side in ("phase", "earth"):
        steps = device[f"recommended_{side}_dial"] * 100
        assert 10 <= round(steps) <= 100
        assert np.isclose(steps, round(steps))
    return device["kind"]


def _holds(far, near, faults, published):
    far_link, near_link, current_a = (
        far["recommended_link"],
        near["recommended_link"],
        faults["phase_a"].to_numpy(),
    )
    if (far_link, near_link) in published.limits_a:
        return current_a <= published.limits_a[far_link, near_link], "table"
    is_link = isinstance(far_link, str)
    clears_s = published.clearing_s(far_link, current_a) if is_link else relay_s(far, faults)
    if isinstance(near_link, str):
        heating_s = clears_s * (1 if is_link else far["recommended_trips"])
        return heating_s <= 0.75 * published.melting_s(near_link, current_a), "melting"
    return relay_s(near, faults) >= clears_s + 0.2 - 1e-6, "link and relay" if is_link else "relays"


def _check_sectionalisers(coordination, by_name, made):
    for far, near in coordination.index[coordination["protecting_kind"] == "sectionaliser"]:
        if coordination.loc[(far, near), "recommended_verdict"] == "coordinated":
            assert 1 <= by_name[far]["recommended_counts"] < by_name[near]["recommended_trips"]
            made["sectionaliser"] += 1
