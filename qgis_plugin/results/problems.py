"""A result's problems, worst first: the grave before the mild, and within a kind by how far out each is."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from ..language import number, say
from .stored import StoredResult

MOST_OF_A_KIND = 200
GRAVE_LOADING_PCT = 120
_MOST_BUSES_READ = 50_000


@dataclass(frozen=True)
class Problem:
    view: str  # the map view that shows it
    is_grave: bool
    text: str
    feeder: str
    layer: str
    fid: int


def find_problems(result: StoredResult) -> list[Problem]:
    kinds = (_unsolved, _voltages, _overloaded_transformers, _overloaded_lines, _protection, _findings)
    problems = [problem for kind in kinds for problem in islice(kind(result), MOST_OF_A_KIND)]
    return sorted(problems, key=lambda problem: (problem.layer != "feeders", not problem.is_grave))


def _unsolved(result: StoredResult) -> Iterator[Problem]:
    for row in result.feeders:
        if row["status"] != "ok":
            failed = row["status"] == "failed"
            lead = say("Failed") if failed else say("Partial result")
            yield Problem(
                "findings", failed, f"{lead}: {row['message']}", row["feeder"], "feeders", row["fid"]
            )


def _voltages(result: StoredResult) -> Iterator[Problem]:
    """The worst bus of each LV circuit and of each feeder's MV, so that one weak circuit is one problem."""
    if not result.has("buses", "voltage_class"):
        return
    nodes, names = defaultdict(list), {}
    for feeder, node, cod_id in result.rows(
        "SELECT feeder, node, cod_id FROM transformers WHERE node NOTNULL ORDER BY node"
    ):
        nodes[feeder].append(node)
        names[feeder, node] = cod_id
    query = """SELECT fid, feeder, number, level, voltage_class, v_min_pu, v_max_pu
               FROM buses WHERE voltage_class IN ('precarious', 'critical')
               ORDER BY voltage_class != 'critical', max(1 - v_min_pu, v_max_pu - 1) DESC LIMIT ?"""
    seen = set()
    for row in result.rows(query, (_MOST_BUSES_READ,)):
        feeder = row["feeder"]
        # Numbering is depth-first, so an LV bus hangs from the last transformer numbered before it.
        rank = bisect_right(nodes[feeder], row["number"]) if row["level"] == "LV" else 0
        transformer = names[feeder, nodes[feeder][rank - 1]] if rank else None
        if (feeder, transformer) in seen:
            continue
        seen.add((feeder, transformer))
        is_grave = row["voltage_class"] == "critical"
        lead = say("Critical voltage") if is_grave else say("Precarious voltage")
        place = say("at medium voltage")
        if row["level"] == "LV":
            place = say("on the LV of {transformer}", transformer=transformer) if rank else say("on LV")
        yield Problem(
            "voltage",
            is_grave,
            f"{lead}: {_worst_voltage(row['v_min_pu'], row['v_max_pu'])} pu {place}",
            feeder,
            "buses",
            row["fid"],
        )


def _worst_voltage(low_pu: float, high_pu: float) -> str:
    """With phases on both sides of nominal, either may be the one out of band."""
    low, high = number(low_pu, 3), number(high_pu, 3)
    return low if high_pu <= 1 else high if low_pu >= 1 else say("{low} to {high}", low=low, high=high)


def _overloaded_transformers(result: StoredResult) -> Iterator[Problem]:
    query = "SELECT * FROM transformers WHERE loading_pct > 100 ORDER BY loading_pct DESC LIMIT ?"
    return _overloads(result, "transformers", query, say("transformer"))


def _overloaded_lines(result: StoredResult) -> Iterator[Problem]:
    query = "SELECT * FROM lines WHERE loading_pct > 100 ORDER BY loading_pct DESC LIMIT ?"
    return _overloads(result, "lines", query, say("line"))


def _overloads(result: StoredResult, layer: str, query: str, noun: str) -> Iterator[Problem]:
    for row in result.rows(query, (MOST_OF_A_KIND,)) if result.has(layer, "loading_pct") else ():
        loading = number(row["loading_pct"])
        text = say("Overload: {} % on {} {}").format(loading, noun, row["cod_id"])
        yield Problem(
            "loading", row["loading_pct"] >= GRAVE_LOADING_PCT, text, row["feeder"], layer, row["fid"]
        )


def _protection(result: StoredResult) -> Iterator[Problem]:
    if not result.has("devices", "verdict"):
        return
    # First those that fail even at the lowest fault, then by the consumers at stake.
    query = """SELECT 'devices' AS layer, fid, feeder, cod_id, verdict, reason, consumers,
                   coalesce(selective_at_lowest, 0) AS is_mild
               FROM devices WHERE verdict IN ('out_of_range', 'miscoordinated') UNION ALL
               SELECT 'transformers', fid, feeder, cod_id, verdict, reason, consumers,
                   coalesce(selective_at_lowest, 0)
               FROM transformers WHERE verdict IN ('out_of_range', 'miscoordinated')
               ORDER BY is_mild, consumers DESC LIMIT ?"""
    leads = {
        "miscoordinated": say("Miscoordination at {}. {}"),
        "out_of_range": say("Protection out of range at {}. {}"),
    }
    for row in result.rows(query, (MOST_OF_A_KIND,)):
        text = leads[row["verdict"]].format(row["cod_id"], row["reason"])
        yield Problem("protection_verdicts", False, text, row["feeder"], row["layer"], row["fid"])


def _findings(result: StoredResult) -> Iterator[Problem]:
    query = "SELECT * FROM findings WHERE severity != 'info' ORDER BY severity != 'error', fid LIMIT ?"
    for row in result.rows(query, (MOST_OF_A_KIND,)):
        yield Problem(
            "findings", row["severity"] == "error", row["message"], row["feeder"], "findings", row["fid"]
        )
