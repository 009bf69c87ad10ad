"""The bus on which each consumer and generator hangs."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from bdgd_ingest.files.cells import objects
from bdgd_ingest.model.audit import Audit, subject_of
from bdgd_ingest.model.capacitors import on_their_buses
from bdgd_ingest.model.connections import Shape
from bdgd_ingest.model.layers import Layers, loose_end, lv_twin
from bdgd_ingest.model.poles import buses_on_poles
from bdgd_ingest.model.rows import LayerRows, among, blank, buses_of, ends_of, groups, islands, looked_up
from network.arrays import BoolArray
from network.common.findings import Rule
from network.common.text import Text
from network.parts import LV_LIMIT_KV

LUMPED_ON_SECONDARY = Rule(
    "load_moved_to_secondary",
    "warning",
    Text(
        "{count:,} row of {layer} has no conductor to any transformer ({cod_id}); it was connected at the "
        "secondary of transformer {transformer}.",
        "{count:,} rows of {layer} have no conductor to any transformer (for example, {cod_id}); they were "
        "connected at the secondary of transformer {transformer}.",
    ),
)
PLACED_BY_POLE = Rule(
    "load_placed_by_pole",
    "warning",
    Text(
        "{subject} {cod_id} ({mwh:,.1f} MWh a year) has a PAC that is on no conductor; it was connected at "
        "bus {bus}, on its pole {pole} (PN_CON)."
    ),
)
ON_OTHER_LEVEL = Rule(
    "load_on_other_level",
    "warning",
    Text(
        "{subject} {cod_id} is in {layer}, but its PAC is on the other voltage level; it was connected at "
        "{used}."
    ),
)


class ConnectionPoints:
    """`closed_lv` is the LV edges that conduct in this study; it matters only when LV is `lumped`.

    `is_fed` tells whether the source reaches an MV bus.
    """

    def __init__(
        self,
        layers: Layers,
        units: LayerRows,
        closed_lv: tuple[LayerRows, ...],
        lumped: bool,
        is_fed: Callable[[str], bool],
    ) -> None:
        to_lv = units["secondary_kv"] <= LV_LIMIT_KV
        self._units, self._lumped = units.take(to_lv), lumped
        self._mv_buses = buses_of(*layers.mv, units.take(~to_lv)) | set(units["PAC_1"])
        # Load behind an open switch is not adrift, and stays where it is.
        self._wired = self._circuits(layers.lv)
        self._fed = self._circuits(closed_lv) if lumped else {}
        self._lv_buses = layers.lv_buses | set(self._units["PAC_2"])
        self._lv_layers, self._layers, self._is_fed = layers.lv, layers, is_fed

    def _circuits(self, edges: tuple[LayerRows, ...]) -> dict[str, list[str]]:
        """The secondaries that each LV bus is joined to, for the buses that have one."""
        island = islands(*edges)
        secondaries: dict[object, list[str]] = {}
        for bus in self._units["PAC_2"]:
            secondaries.setdefault(island.get(bus, bus), []).append(bus)
        alone = {bus: [bus] for bus in self._units["PAC_2"]}
        return alone | {bus: secondaries[part] for bus, part in island.items() if part in secondaries}

    def buses(self, rows: LayerRows, audit: Audit) -> np.ndarray:
        return self._low(rows, audit) if "UNI_TR_MT" in rows.columns else self._medium(rows, audit)

    def is_bus(self, pac: str) -> bool:
        return pac in self._mv_buses or pac in self._lv_buses

    def lv_banks(self, banks: LayerRows) -> LayerRows:
        """The capacitor banks of UNCRBT with `PAC`, their LV bus."""
        twins = {bus: lv_twin(bus) for bus in self._mv_buses.intersection(np.concatenate(ends_of(banks)))}
        ends = {end: objects(twins.get(bus, bus) for bus in banks[end]) for end in ("PAC_1", "PAC_2")}
        bus = on_their_buses(banks.having(**ends), self._lv_buses)["PAC"]
        return banks.having(PAC=self._lump(bus, bus))

    def lv_line_kv(self, bus: str) -> float:
        """The secondary voltage of the transformer that an LV bus is wired to."""
        feeding = among(self._units["PAC_2"], self._wired.get(bus, ()))
        return float(self._units["secondary_kv"][feeding].max(initial=Shape.THREE_PHASE.typical_kv))

    def _low(self, rows: LayerRows, audit: Audit) -> np.ndarray:
        bus = loose_end(rows, "PAC")
        # Nearly all are wired to a transformer, and need no further look.
        adrift = ~among(bus, self._wired)
        on_mv, off_edges = adrift.copy(), adrift.copy()
        on_mv[adrift] = among(bus[adrift], self._mv_buses)
        bus[on_mv] = objects(map(lv_twin, bus[on_mv]))
        names, primaries, secondaries = (self._units[name][::-1] for name in ("COD_ID", "PAC_1", "PAC_2"))
        declared = looked_up(rows["UNI_TR_MT"], dict(zip(names, secondaries, strict=True)))

        def unfitness(row: int, candidate: str) -> tuple[bool, bool]:
            return candidate not in self._wired, declared[row] not in self._wired.get(candidate, ())

        off_edges[adrift] = ~among(bus[adrift], self._lv_buses) & ~on_mv[adrift]
        for row, there in _by_pole(rows, off_edges, self._layers.lv_lines).items():
            if (best := min(there, key=partial(unfitness, row))) in self._wired:
                _place(rows, row, bus, best, audit)
        adrift[adrift] = ~among(bus[adrift], self._wired)
        if adrift.any():
            at_primary = looked_up(rows["PAC"], dict(zip(primaries, secondaries, strict=True)))
            refuge = np.where(blank(declared), at_primary, declared)
            moved = np.flatnonzero(adrift & ~blank(refuge))
            bus[moved] = refuge[moved]
            stays_on_mv = adrift & blank(refuge) & on_mv
            bus[stays_on_mv] = rows["PAC"][stays_on_mv]
            audit.each(ON_OTHER_LEVEL, rows, adrift & on_mv, used=bus)
            name_of = dict(zip(secondaries, names, strict=True))
            moved = moved[~on_mv[moved]] if any(map(len, self._lv_layers)) else moved[:0]
            for secondary, members in groups(bus[moved], moved).items():
                cod_id = rows["COD_ID"][members[0]]
                found = {"count": len(members), "transformer": name_of[secondary]}
                audit.add(LUMPED_ON_SECONDARY.found(rows.layer, cod_id, secondary, **found))
        return self._lump(bus, declared)

    def _medium(self, rows: LayerRows, audit: Audit) -> np.ndarray:
        bus = loose_end(rows, "PAC")
        on_lv = among(bus, self._lv_buses)
        for row, found in _by_pole(rows, ~on_lv & ~among(bus, self._mv_buses), self._layers.mv_lines).items():
            _place(rows, row, bus, max(found, key=self._is_fed), audit)
        if on_lv.any():  # some files give MV consumers a service drop too
            island = islands(*self._lv_layers)
            tapped = {island[lv_twin(mv)]: mv for mv in sorted(self._mv_buses) if lv_twin(mv) in island}
            for row in np.flatnonzero(on_lv & ~among(bus, self._wired)).tolist():
                bus[row] = tapped.get(island[bus[row]], bus[row])
            bus = self._lump(bus, bus)
            audit.each(ON_OTHER_LEVEL, rows, on_lv, used=bus)
        return bus

    def _lump(self, bus: np.ndarray, declared: np.ndarray) -> np.ndarray:
        if not self._lumped:
            return bus
        feeding = (self._fed.get(each, [each]) for each in bus)
        return objects(own if own in fed else fed[0] for own, fed in zip(declared, feeding, strict=True))


def _by_pole(rows: LayerRows, chosen: BoolArray, spans: LayerRows) -> dict[int, list[str]]:
    """The buses on the pole of each chosen row that has any."""
    poles = {int(row): rows["PN_CON"][row] for row in np.flatnonzero(chosen) if rows["PN_CON"][row]}
    found = buses_on_poles(spans, set(poles.values())) if poles else {}
    return {row: found[pole] for row, pole in poles.items() if pole in found}


def _place(rows: LayerRows, row: int, buses: np.ndarray, bus: str, audit: Audit) -> None:
    buses[row] = bus
    said = {
        "subject": subject_of(rows.layer),
        "mwh": rows["kwh"][row].sum() / 1e3,
        "pole": rows["PN_CON"][row],
    }
    audit.add(PLACED_BY_POLE.found(rows.layer, rows["COD_ID"][row], bus, **said))
