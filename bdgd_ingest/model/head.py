"""The bus at which the substation feeds the feeder."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np
import shapely

from bdgd_ingest import codes
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.layers import Layers
from bdgd_ingest.model.rows import LayerRows, ends_of, groups, islands, looked_up, read_rows
from bdgd_ingest.model.switches import normally_closed
from bdgd_ingest.schema import FeederTables
from network.common.errors import FeederError, near_name
from network.common.findings import Rule
from network.common.text import Text

HEAD_FOUND_ELSEWHERE = Rule(
    "head_found_elsewhere",
    "warning",
    Text(
        "CTMT's head PAC ({filed}) is not on the network; the source was put at {bus}, {how}. To change it, "
        "set the feeder's head PAC (source.heads)."
    ),
)
HEAD_GUESSED = Rule(
    "head_guessed",
    "error",
    Text(
        "CTMT's head PAC ({filed}) is not on the network, and {bus} is only a guess: {how}. Every result "
        "depends on it; set the feeder's head PAC (source.heads)."
    ),
)
_BY_BUSBAR = Text("the substation's busbar")
_BY_TRANSFORMER = Text("the substation's secondary")
_BY_BREAKER = Text("the breaker's free end")
_BY_DISTANCE = Text("the end nearest the substation")
_BY_CONDUCTOR = Text("the end with the thickest conductor")


def find_head(
    tables: FeederTables, circuit: dict, layers: Layers, units: LayerRows, given: str | None, audit: Audit
) -> str:
    search = _Search(tables, circuit, layers, units)
    if given is not None:
        if given in search.degree:
            return given
        cause = Text('The head PAC "{bus}" set for feeder {name} (source.heads) is not on its MV network.')
        remedy = Text("{near}Use a PAC of SSDMT or UNSEMT.")
        near = near_name(given, search.degree)
        raise FeederError(cause.format(bus=given, name=tables.feeder_id), remedy.format(near=near))

    filed = circuit.get("PAC_INI")
    if filed and filed in search.degree:
        return search.behind_breaker(filed)
    for bus, how in search.fallbacks():
        head = search.behind_breaker(bus)
        found = HEAD_FOUND_ELSEWHERE if how in (_BY_BUSBAR, _BY_TRANSFORMER, _BY_BREAKER) else HEAD_GUESSED
        audit.add(found.found("CTMT", tables.feeder_id, head, filed=filed or "–", how=how))
        audit.assume("head", "source.heads", Text("Source at {bus}: {how}."), bus=head, how=how)
        return head
    cause = Text(
        "The head PAC ({filed}) of feeder {name} is not on its network, and nothing shows the source."
    )
    remedy = Text("Correct CTMT.PAC_INI, or set the feeder's head PAC (source.heads).")
    raise FeederError(cause.format(filed=filed or "–", name=tables.feeder_id), remedy)


class _Search:
    def __init__(self, tables: FeederTables, circuit: dict, layers: Layers, units: LayerRows) -> None:
        self.tables, self.circuit, self.layers = tables, circuit, layers
        self.degree = Counter(np.concatenate(ends_of(*layers.mv)).tolist())
        self.serving = {*units["PAC_1"], *read_rows(tables, "UCMT")["PAC"], *read_rows(tables, "UGMT")["PAC"]}
        self.switches = layers.mv_switches.take(normally_closed(layers.mv_switches))
        self.kinds = looked_up(self.switches["TIP_UNID"], codes.SWITCH_KINDS)
        self.switch_ends = np.column_stack(ends_of(self.switches))
        self.switches_at = groups(self.switch_ends.ravel(), np.arange(self.switch_ends.size) // 2)

    def is_free_end(self, bus: str) -> bool:
        return self.degree[bus] == 1 and bus not in self.serving

    def behind_breaker(self, head: str) -> str:
        """The far end of a dead-end run of switches that holds the feeder's breaker, or else `head`."""
        for first in self.switches_at.get(head, []) if self.degree[head] > 1 else []:
            bus, run = head, [first]
            while True:
                one, other = self.switch_ends[run[-1]]
                bus = other if bus == one else one
                onward = [row for row in self.switches_at[bus] if row not in run]
                if self.degree[bus] != 2 or bus in self.serving or not onward:
                    break
                run += onward
            if self.is_free_end(bus) and {"breaker", "recloser"} & set(self.kinds[run]):
                return bus
        return head

    def fallbacks(self) -> Iterator[tuple[str, Text]]:
        """Candidates, the surest first."""
        for layer, key, column, how in (
            ("BAR", "BARR", "PAC", _BY_BUSBAR),
            ("UNTRAT", "UNI_TR_AT", "PAC_2", _BY_TRANSFORMER),
        ):
            rows = read_rows(self.tables, layer)
            named = rows[column][rows["COD_ID"] == (self.circuit.get(key) or "")]
            yield from ((bus, how) for bus in named if bus in self.degree)

        substation = self._substation()
        breakers = self._free_ends(self.switches.take(self.kinds == "breaker"), substation)
        if len(breakers) == 1 or (breakers and substation is not None):
            yield breakers[0], _BY_BREAKER
        if substation is not None:
            for bus in self._free_ends(self.layers.mv_lines, substation, self.switches):
                yield bus, _BY_DISTANCE
        yield from ((bus, _BY_CONDUCTOR) for bus in self._by_conductor())

    def _substation(self) -> shapely.Geometry | None:
        rows = read_rows(self.tables, "SUB")
        code = self.circuit.get("SUB")
        return next((shape for shape in rows["geometry"][rows["COD_ID"] == code] if shape is not None), None)

    def _free_ends(
        self, rows: LayerRows, substation: shapely.Geometry | None, *others: LayerRows
    ) -> list[str]:
        """Nearest the substation first."""
        ranked = []
        for layer in (rows, *others):
            distance = np.nan_to_num(shapely.distance(layer["geometry"], substation), nan=np.inf)
            for row, ends in enumerate(zip(*ends_of(layer), strict=True)):
                free = [bus for bus in ends if self.is_free_end(bus)]
                ranked += [(distance[row], free[0])] if len(free) == 1 else []
        return [bus for _, bus in sorted(ranked)]

    def _by_conductor(self) -> list[str]:
        """Free ends of the largest connected part, that of the lowest resistance first."""
        catalogue, lines = read_rows(self.tables, "SEGCON"), self.layers.mv_lines
        resistance = looked_up(
            lines["TIP_CND"], dict(zip(catalogue["COD_ID"], catalogue["R1"], strict=True)), np.inf
        )
        part = islands(*self.layers.mv)
        size = Counter(part.values())
        ranked = [
            (-size[part[bus]], r if r > 0 else np.inf, bus)
            for ends in ends_of(lines)
            for bus, r in zip(ends, resistance, strict=True)
            if self.is_free_end(bus)
        ]
        return [bus for *_, bus in sorted(ranked)]
