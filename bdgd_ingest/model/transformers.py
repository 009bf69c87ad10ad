"""Distribution transformers, alone, in banks or in parallel."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from math import isclose, sqrt

import numpy as np
import pandas as pd

from bdgd_ingest.files.cells import objects
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.connections import (
    Shape,
    Tank,
    design_of,
    is_wye_bank,
)
from bdgd_ingest.model.layers import is_own
from bdgd_ingest.model.rows import LayerRows, among, blank, groups, part_table
from bdgd_ingest.model.tanks import CONNECTION_ASSUMED, Record, tanks_of
from bdgd_ingest.settings import TransformerSettings
from network import phases
from network.common.findings import Rule
from network.common.text import Text
from network.transformers import TransformerDesign, nominal_secondary_v

_SAME_VOLTAGE = 0.02
_CONNECTION_NAMES = {
    "delta_wye": Text("three-phase, delta-wye"),
    "wye_wye": Text("three-phase, wye-wye"),
    "single_phase": Text("a single-phase unit"),
    "centre_tapped": Text("single-phase with a centre tap"),
    "open_bank": Text("an open-delta bank"),
    "closed_bank": Text("a closed-delta bank"),
    "parallel": Text("units in parallel"),
}

CANNOT_RUN_IN_PARALLEL = Rule(
    "transformers_unlike_in_parallel",
    "warning",
    Text(
        "Transformer {cod_id} joins the same buses as {other}, but at another phase or voltage, which would "
        "be a short circuit; it was modelled like {other}, at its own rating."
    ),
)
TYPE_OVERRULED = Rule(
    "transformer_bank_is_wye",
    "warning",
    Text(
        "Bank {cod_id} is typed as a delta (TIP_TRAFO), but each of its units is wound from a phase to the "
        "neutral; it was modelled as a wye."
    ),
)
UNITS_DIFFER = Rule(
    "transformer_units_unlike",
    "warning",
    Text(
        "The units of bank {cod_id} differ in rated voltage or vector group, and could not run together; all "
        "were given the same."
    ),
)
TAP_UNUSABLE = Rule(
    "transformer_tap_unusable",
    "warning",
    Text("Transformer {cod_id} has no TAP between 0.85 and 1.15 pu; it was left at 1.0 pu."),
)


def model_transformers(
    units: LayerRows, customers_own: set[str], settings: TransformerSettings, audit: Audit
) -> pd.DataFrame:
    """`units` comes from `voltages`. With no POS, a unit at a bus of `customers_own` is a consumer's."""
    tap_usable = (units["TAP"] >= 0.85) & (units["TAP"] <= 1.15)
    declared_tap_pu = np.where(tap_usable, units["TAP"], 1.0)
    tap_pu = declared_tap_pu if settings.use_declared_tap else np.ones(len(units))
    audit.each(TAP_UNUSABLE, units, ~tap_usable & settings.use_declared_tap)

    flagged: dict[Rule, np.ndarray] = defaultdict(lambda: np.zeros(len(units), dtype=bool))
    designs = np.empty(len(units), dtype=object)
    for members in groups(map(id, units["bank"])).values():
        broken: list[set[Rule]] = [set() for _ in members]
        designs[members] = objects(
            _designs([units.record(row) for row in members], tap_pu[members[0]], broken)
        )
        for row, rules in zip(members, broken, strict=True):
            for each in rules:
                flagged[each][row] = True
    _match_in_parallel(units, designs, audit)
    kva = np.array([design.kva for design in designs])
    connection = objects(_CONNECTION_NAMES[design.connection] for design in designs)
    for each in sorted(flagged, key=lambda each: each.code):
        audit.each(each, units, flagged[each], kva=kva, connection=connection)
    _assume(units, settings, audit)

    own = is_own(units) & ~(blank(units["POS"]) & among(units["PAC_1"], customers_own))
    kept = {"design": "design", "fuse_link": "CAP_ELO", "own": "own", "geometry": "geometry"}
    kept |= {"earth_return": "MRT"}
    units = units.having(design=designs, own=own, TAP=declared_tap_pu, MRT=units["MRT"] > 0)
    return part_table([units], bus_1="PAC_1", bus_2="PAC_2", idle="idle", declared_tap_pu="TAP", **kept)


def _match_in_parallel(units: LayerRows, designs: np.ndarray, audit: Audit) -> None:
    """Rewind, in place, each unit that would short the largest one between the same two buses."""
    for members in groups(zip(units["PAC_1"], units["PAC_2"], strict=True)).values():
        if len({id(units["bank"][row]) for row in members}) == 1:
            continue
        agreed: list[int] = []
        for row in sorted(members, key=lambda row: -designs[row].kva):
            other = next((each for each in agreed if _clash(designs[row], designs[each])), None)
            if other is not None:
                designs[row] = _rescaled(designs[other], designs[row].kva)
                audit.at(CANNOT_RUN_IN_PARALLEL, units, row, other=units["COD_ID"][other])
            agreed.append(row)


def _clash(one: TransformerDesign, other: TransformerDesign) -> bool:
    shared = phases.present(one.secondary_phases & other.secondary_phases)
    one_v, other_v = (
        np.array(nominal_secondary_v(design.units, tuple(phases.BALANCED)))[shared] for design in (one, other)
    )
    # 7.96 kV to neutral and 13.8 kV between phases are the same rating.
    one_kv, other_kv = (
        high.kv * (sqrt(3) if "N" in high.ends else 1)
        for high in (one.units[0].windings[0], other.units[0].windings[0])
    )
    same_ratio = not shared.any() or isclose(one_kv, other_kv, rel_tol=_SAME_VOLTAGE)
    return not (same_ratio and np.allclose(one_v, other_v, rtol=_SAME_VOLTAGE))


def _designs(rows: list[Record], tap_pu: float, broken: list[set[Rule]]) -> list[TransformerDesign]:
    """The design of one row of UNTRMT, or of each of the rows that make up a bank."""
    unit, of_bank = rows[0], broken[0]
    tanks = [tank for row, rules in zip(rows, broken, strict=True) for tank in tanks_of(row, rules)]
    typed_delta, is_wye = unit["TIP_TRAFO"] in ("DA", "DF"), is_wye_bank(unit["bank"])
    if typed_delta and is_wye:
        of_bank.add(TYPE_OVERRULED)
    is_delta = not is_wye and (
        typed_delta or len(rows) > 1 or any(len(tank.secondary) == 2 for tank in tanks)
    )
    # Units that share secondary wires must share their ratio and phase shift.
    first = min(tanks, key=lambda tank: tank.rank)
    alike = [replace(tank, wye_wye=first.wye_wye, primary_pu=first.primary_pu) for tank in tanks]
    # A centre-tapped unit may be filed with the voltage of one leg.
    secondaries_kv = {each["secondary_kv"] for each in unit["bank"] if each["secondary_kv"] > 0}
    lowest_kv = min(secondaries_kv, default=1.0)
    is_unlike = any(
        min(abs(kv / lowest_kv - times) for times in (1, 2)) > _SAME_VOLTAGE for kv in secondaries_kv
    )
    if len(tanks) > 1 and (is_unlike or (not is_wye and _ratios(alike) != _ratios(tanks))):
        of_bank.add(UNITS_DIFFER)
    levels_kv = float(unit["network_kv"]), float(unit["secondary_kv"])
    design, guessed = design_of(tuple(tanks if is_wye else alike), is_delta, *levels_kv, float(tap_pu))
    if guessed or (is_delta and unit["secondary_kv"] > 1):
        of_bank.add(CONNECTION_ASSUMED)
    if len(rows) == 1:
        return [design]
    if design.connection not in ("open_bank", "closed_bank", "parallel"):  # one equivalent, shared by rating
        return [_rescaled(design, tank.kva) for tank in tanks]
    ranks, connection = sorted(tank.rank for tank in tanks), "single_phase" if is_wye else design.connection
    return [
        replace(design, connection=connection, units=(design.units[ranks.index(tank.rank)],))
        for tank in tanks
    ]


def _ratios(tanks: list[Tank]) -> list[tuple[bool, float]]:
    return [(tank.wye_wye and tank.shape == Shape.THREE_PHASE, round(tank.primary_pu, 2)) for tank in tanks]


def _rescaled(design: TransformerDesign, kva: float) -> TransformerDesign:
    return replace(
        design, units=tuple(replace(unit, kva=unit.kva * kva / design.kva) for unit in design.units)
    )


def _assume(units: LayerRows, settings: TransformerSettings, audit: Audit) -> None:
    off_nominal = int((np.abs(units["TAP"] - 1) > 1e-6).sum())
    if off_nominal and not settings.use_declared_tap:
        audit.assume(
            "transformer_taps",
            "transformers.use_declared_tap",
            Text(
                "Transformers are at their nominal ratio; {count:,} declares another TAP.",
                "Transformers are at their nominal ratio; {count:,} declare another TAP.",
            ),
            count=off_nominal,
        )
    if earth_return := int((units["MRT"] > 0).sum()):
        audit.assume(
            "earth_return",
            None,
            Text(
                "No earthing resistance at {count:,} earth-return (MRT) transformer.",
                "No earthing resistance at {count:,} earth-return (MRT) transformers.",
            ),
            count=earth_return,
        )
