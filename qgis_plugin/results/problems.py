"""A result's problems and headline, as the engine ranked and worded them."""

from __future__ import annotations

import struct
from collections import Counter
from dataclasses import dataclass, fields

from ..engine.child import Watcher
from ..engine.client import Engine, Request
from .stored import StoredResult

MOST_OF_A_TOPIC = 300
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)


@dataclass(frozen=True)
class Problem:
    rank: int
    feeder: str
    severity: str
    topic: str
    view: str  # the map view that shows it
    layer: str | None
    cod_id: str | None
    pac: str | None
    message: str
    x: float | None  # in the result's CRS
    y: float | None


@dataclass(frozen=True)
class ProblemList:
    headline: str
    first: list[Problem]  # the first of each topic, by rank
    counts: dict[str, int]  # all of each topic; the topic with the worst problem leads


def read_problems(result: StoredResult, engine: Engine, watcher: Watcher) -> ProblemList:
    if result.format_version == 1:  # it stores neither, so the engine works them out
        answer = engine.call(Request("problems", {"result": result.path}), watcher)
        counts: Counter[str] = Counter()
        first = []
        for row in answer["problems"]:
            counts[row["topic"]] += 1
            if counts[row["topic"]] <= MOST_OF_A_TOPIC:
                first.append(Problem(*(row[field.name] for field in fields(Problem))))
        return ProblemList(answer["headline"], first, counts)
    query = """SELECT rank, feeder, severity, topic, view, layer, cod_id, pac, message, geom FROM problems
               WHERE topic = ? ORDER BY rank LIMIT ?"""
    stored = result.pairs("SELECT topic, count(*) FROM problems GROUP BY topic ORDER BY min(rank)")
    rows = [row for topic in stored for row in result.rows(query, (topic, MOST_OF_A_TOPIC))]
    first = [Problem(*row[:-1], *_point(row["geom"])) for row in sorted(rows, key=lambda row: row["rank"])]
    return ProblemList(result.headline, first, stored)


def _point(blob: bytes | None) -> tuple[float, float] | tuple[None, None]:
    """A GeoPackage point: eight bytes of header, an envelope whose size the flags give, then WKB."""
    if not blob or blob[3] & 0b10000:  # the flag of an empty geometry
        return None, None
    wkb = blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 0b111] :]
    return struct.unpack_from("<2d" if wkb[0] else ">2d", wkb, 5)
