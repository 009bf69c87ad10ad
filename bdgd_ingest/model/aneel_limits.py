"""What ANEEL's loss calculation warns of, or skips, though the model can take it as it is."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from network import stock
from network.catalogue import is_three_phase_unit
from network.common.findings import Finding, Rule
from network.common.text import Text
from network.feeder import Feeder
from network.parts import LV_LIMIT_KV
from network.transformers import TransformerDesign

_LARGEST_KVA = {3: 300.0, 1: 100.0}  # by phases, in the standard table
_MOST_LOSS_PCT = 3.0

ATYPICAL = Rule(
    "feeder_atypical",
    "info",
    Text("Feeder {cod_id} is filed as atypical (ATIP), so ANEEL's loss calculation skips it."),
)
TRANSFORMER_LARGE = Rule(
    "transformer_large",
    "info",
    Text("Transformer {cod_id} has {kva:g} kVA, over ANEEL's warning limit ({limit:g} kVA); it was kept."),
)
UNLISTED_LOSSES_HIGH = Rule(
    "transformer_unlisted_losses_high",
    "info",
    Text(
        "Transformer {cod_id} has a rating that ANEEL's table lacks ({kva:g} kVA), and a total loss of "
        "{pct:.1f} %, over the warning limit (3 %); it was kept."
    ),
)


def over_aneel_limits(feeder: Feeder, circuit: Mapping[str, object]) -> Iterator[Finding]:
    if circuit.get("ATIP") == 1:
        yield ATYPICAL.found("CTMT", feeder.name, feeder.source.bus)
    units, broken = feeder.transformers, cache(_broken)
    for *where, design in zip(
        *(units[name].tolist() for name in ("layer", "cod_id", "bus_1", "design")), strict=True
    ):
        yield from (rule.found(*where, **figures) for rule, figures in broken(design))


def _broken(design: TransformerDesign) -> list[tuple[Rule, dict[str, Any]]]:
    """A bank is judged by its largest unit."""
    phases, unit = 3 if is_three_phase_unit(design) else 1, max(design.units, key=lambda unit: unit.kva)
    kva, limit = round(phases * unit.kva, 3), _LARGEST_KVA[phases]
    is_listed = kva <= limit and any((each[0], each[2]) == (phases, kva) for each in stock.TRANSFORMERS)
    figures = {"kva": kva, "limit": limit, "pct": round(unit.r_pct + unit.iron_pct, 6)}
    tests = (
        (TRANSFORMER_LARGE, kva > limit and unit.windings[1].kv <= LV_LIMIT_KV),
        (UNLISTED_LOSSES_HIGH, not is_listed and figures["pct"] > _MOST_LOSS_PCT),
    )
    return [(rule, figures) for rule, is_broken in tests if is_broken]
