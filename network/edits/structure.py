"""Edits that open, close, remove or add a path for the current."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from math import sqrt

import numpy as np
import shapely

from network import phases
from network.common.findings import Rule
from network.common.text import Text
from network.dead_ends import hangs
from network.distances import drawn_length_m
from network.edit import Edit
from network.edits.draft import Draft, Stale
from network.edits.finding import LEVELS, bus_row, conductor_of, node_of
from network.edits.parameters import link_of
from network.edits.phasing import wound_for
from network.feeder import SAME_VOLTAGE, Feeder, nodes_of
from network.regulators import CLOSED_DELTA
from network.transformers import TransformerDesign, three_phase

CUSTOMER_REMOVED = Rule(
    "removed_by_edit", "info", Text("{cod_id} ({mwh:,.1f} MWh a year) was removed, as an edit asks.")
)
_JUMPER = {"kind": "switch", "fuse_link": None, "rated_a": np.nan, "remote": False, "operable": False}


def operate(draft: Draft, edit: Edit) -> None:
    """With `pac` and `pac_2`, a switch is closed between those buses: a tie is often filed with a dummy."""
    name, rows = draft.find(edit)
    closed = edit.action == "close"
    draft.claim(edit, name, rows, "closed", closed)
    if closed and edit.pac and edit.pac_2:
        for pac in (edit.pac, edit.pac_2):
            if bus_row(draft.feeder, pac) < 0:
                node_of(draft.feeder, edit, pac)
        draft.set(name, rows, Stale.TOPOLOGY, bus_1=edit.pac, bus_2=edit.pac_2)
    if closed:
        _require_one_voltage(
            draft.feeder, edit, *(draft.cell(name, rows[0], end) for end in ("bus_1", "bus_2"))
        )
    draft.set(name, rows, Stale.TOPOLOGY, closed=closed)


def remove(draft: Draft, edit: Edit) -> None:
    """A closed switch or a regulator leaves a jumper, as the line goes on."""
    name, rows = draft.find(edit)
    draft.claim(edit, name, rows, "remove", True)
    first = draft.tables[name].iloc[rows[0]]
    if name == "switches" and first["closed"]:
        draft.set(name, rows, Stale.NOTHING, **_JUMPER)
        return
    if name == "loads":
        mwh = draft.demand.yearly_kwh[rows].sum() / 1e3
        draft.findings.append(CUSTOMER_REMOVED.found(first.get("layer"), edit.cod_id, first["bus"], mwh=mwh))
    draft.drop(edit, name, rows)
    left = draft.tables[name]
    if (
        name == "regulators"
        and not ((left["row_1"] == first["row_1"]) & (left["row_2"] == first["row_2"])).any()
    ):
        kept = {each: first.get(each) for each in ("cod_id", "bus_1", "bus_2", "geometry")}
        level = draft.feeder.buses["level"].iat[first["row_1"]]
        draft.add(edit, "switches", **kept, **_JUMPER, phases=0, level=level, layer=_layer("UNSE", level))


def in_series(draft: Draft, edit: Edit) -> None:
    """What feeds the pole of a regulator that hangs beside the line is moved to the regulator's free end."""
    feeder, (name, rows) = draft.feeder, draft.find(edit)
    draft.claim(edit, name, rows, "in_series", True)
    if (end := draft.cell(name, rows[0], "node")) < 0 or not hangs(feeder, end):
        cause = Text("Regulator {cod_id} does not hang beside a line that runs on past its pole.")
        raise edit.refusal(cause, Text("Remove it, and add a new one on a span."), cod_id=edit.cod_id)
    _end_at(draft, feeder.tree.parent[end], feeder.tree.parent[end], feeder.buses["name"].iat[end])


def _end_at(draft: Draft, node: int, old: int, pac: str) -> None:
    """The spans and switches into `node` end at `pac`, where they ended at the bus `old`."""
    for name in ("lines", "switches"):
        table = draft.tables[name]
        for end in "12":
            rows = np.flatnonzero((nodes_of(table) == node) & (table[f"row_{end}"].to_numpy() == old))
            draft.set(name, rows, Stale.TOPOLOGY, **{f"bus_{end}": pac})


def is_ready(feeder: Feeder, edit: Edit) -> bool:
    """Whether a new span or transformer has a bus with supply to start from."""
    ends = (edit.pac, edit.pac_2) if edit.action == "new_span" else (edit.pac,)
    return any(0 <= bus_row(feeder, pac) < feeder.node_count for pac in ends)


def new_span(draft: Draft, edit: Edit) -> None:
    feeder, near, far = draft.feeder, str(edit.pac), str(edit.pac_2)
    if not is_ready(feeder, replace(edit, pac_2=None)) and is_ready(feeder, edit):
        near, far = far, near
    node = node_of(feeder, edit, near)
    if near == far:
        raise edit.refusal(Text("Both ends are on bus {pac}."), Text("Correct the PACs."), pac=near)
    _require_one_voltage(feeder, edit, near, far)
    level = feeder.buses["level"].iat[node]
    conductor = conductor_of(feeder, edit, level)
    neutral = level == "LV" or "N" in (edit.phases or "").upper() or _has_neutral(feeder, node)
    route = _drawing(edit)
    if not isinstance(route, shapely.LineString | shapely.MultiLineString):
        end = draft.place_of(far) if route is None else complex(*route.centroid.coords[0])
        ends = np.array([draft.place_of(near), end])
        route = (
            shapely.LineString(np.column_stack([ends.real, ends.imag])) if np.isfinite(ends).all() else None
        )
    length_m = edit.length_m or drawn_length_m(np.array([route]), getattr(feeder, "crs", None))[0]
    if not length_m > 0:
        raise edit.refusal(Text("Its drawing gives no length."), Text("Give it in the column length_m."))
    if route is not None and bus_row(feeder, far) < 0:
        tips = shapely.get_coordinates(route)[[0, -1]] @ (1, 1j)
        draft.places[far] = (
            tips[0] if abs(tips[0] - draft.place_of(near)) > abs(tips[1] - draft.place_of(near)) else tips[1]
        )
    draft.add(
        edit,
        "lines",
        cod_id=edit.new_id,
        bus_1=near,
        bus_2=far,
        phases=_phases(feeder, edit, node),
        level=level,
        length_km=length_m / 1e3,
        line_type=draft.position_of(feeder.catalogue.line_type(conductor, level, neutral)),
        conductor=conductor.key,
        neutral=neutral,
        layer=_layer("SSD", level),
        geometry=route,
    )


def new_transformer(draft: Draft, edit: Edit) -> None:
    """It has the secondary of the circuit that it feeds; for a new circuit, the feeder's commonest."""
    feeder = draft.feeder
    node, secondary = node_of(feeder, edit, edit.pac), bus_row(feeder, edit.pac_2)
    require_level(feeder, edit, node, "MV")
    if secondary >= 0:
        require_level(feeder, edit, secondary, "LV")
    available = int(feeder.buses["phases"].iat[node])
    like = _model_transformer(draft.start, edit, _phases(feeder, edit, node))
    mask = like.primary_phases
    if edit.phases:
        mask = edit.mask(edit.phases)
    elif phases.COUNT[mask] <= phases.COUNT[available]:
        mask = int(phases.FIT[mask, available])
    elif secondary < 0:
        mask = available
    like = wound_for(edit, replace(like, tap_pu=1.0), mask)
    design = feeder.catalogue.transformer(_for_network(like, line_kv(feeder, node)), edit.number)
    if secondary < 0:
        draft.places[str(edit.pac_2)] = draft.place_of(str(edit.pac))
    draft.add(
        edit,
        "transformers",
        cod_id=edit.new_id,
        bus_1=edit.pac,
        bus_2=edit.pac_2,
        design=design,
        declared_tap_pu=1.0,
        layer="UNTRMT",
        geometry=point_at(draft, str(edit.pac)),
    )


def _model_transformer(feeder: Feeder, edit: Edit, mask: int) -> TransformerDesign:
    units = feeder.transformers[
        (nodes_of(feeder.transformers) >= 0) & ~feeder.is_mv[nodes_of(feeder.transformers)]
    ]
    if 0 <= (row := bus_row(feeder, edit.pac_2)) < feeder.node_count:
        return units["design"][units["node"] == feeder.circuit[row]].iat[0]
    designs = [each for each in units["design"] if not each.connection.endswith(("_bank", "parallel"))]
    fitting = [each for each in designs if phases.COUNT[each.primary_phases] == phases.COUNT[mask]] or designs
    if not fitting:
        return three_phase(edit.number, feeder.source.nominal_kv, 0.22, 1.5, 3.5)
    kinds = [(each.connection, round(each.units[0].windings[1].kv, 4)) for each in fitting]
    counts = Counter(kinds)
    return fitting[kinds.index(max(sorted(counts), key=counts.__getitem__))]


def _for_network(design: TransformerDesign, network_kv: float) -> TransformerDesign:
    units = []
    for unit in design.units:
        high = unit.windings[0]
        high = replace(high, kv=network_kv / (sqrt(3) if "N" in high.ends else 1))
        units.append(replace(unit, windings=(high, *unit.windings[1:])))
    return replace(design, units=tuple(units))


def new_device(draft: Draft, edit: Edit) -> None:
    """At the source end of a span; or in place of a switch, whose id it keeps."""
    feeder, (name, rows) = draft.feeder, draft.find(edit)
    kind = edit.action.removeprefix("new_")
    if kind in ("regulator", "recloser"):
        require_level(feeder, edit, draft.cell(name, rows[0], "row_1"), "MV")
    link = link_of(edit) if kind == "fuse" else None
    device = {
        "kind": kind,
        "fuse_link": link,
        "rated_a": np.nan,
        "remote": kind == "recloser",
        "operable": True,
    }
    if name == "switches":
        draft.claim(edit, name, rows, "kind", kind)
        if link:
            draft.claim(edit, name, rows, "link", link)
        draft.set(name, rows, Stale.NOTHING, **device)
        return
    if (node := draft.cell(name, rows[0], "node")) < 0:
        cause = Text("Span {cod_id} has no supply, or is where a loop was opened.")
        raise edit.refusal(cause, Text("Choose another span."), cod_id=edit.cod_id)
    above, level = feeder.tree.parent[node], feeder.buses["level"].iat[node]
    near = draft.cell(name, rows[0], "bus_1" if draft.cell(name, rows[0], "row_1") == above else "bus_2")
    mask = int(feeder.buses["phases"].iat[node])
    cells = {"cod_id": edit.new_id, "bus_1": near, "bus_2": edit.new_id, "geometry": point_at(draft, near)}
    if kind == "regulator":
        letters = sorted(phases.NAMES[mask])
        units = tuple(f"{letter}N" for letter in letters)
        if len(letters) > 1 and not _has_neutral(feeder, node):
            units = CLOSED_DELTA if mask == phases.ABC else (phases.NAMES[mask],)
        current_a = edit.rated_a or feeder.ampacity_a[rows[0]]
        design = feeder.catalogue.regulator(current_a, units, line_kv(feeder, node), edit.number)
        if edit.rated_a and design.rated_a < edit.rated_a:
            cause = Text("The largest regulator in the catalogue is for {most:g} A.")
            raise edit.refusal(cause, Text("Add a larger one (catalogue.regulators)."), most=design.rated_a)
        draft.add(edit, "regulators", **cells, design=design, layer="UNREMT")
    else:
        draft.add(edit, "switches", **cells, **device, phases=mask, level=level, layer=_layer("UNSE", level))
    draft.places[edit.new_id] = draft.place_of(near)
    _end_at(draft, node, above, edit.new_id)


def _layer(stem: str, level: str) -> str:
    return stem + ("MT" if level == "MV" else "BT")


def _phases(feeder: Feeder, edit: Edit, node: int) -> int:
    return edit.mask(edit.phases) if edit.phases else int(feeder.buses["phases"].iat[node])


def _has_neutral(feeder: Feeder, node: int) -> bool:
    """As the nearest span upstream has. A feeder that was built in code says nothing of it."""
    if "neutral" not in feeder.lines:
        return True
    upstream = feeder.lines[feeder.lines["node"].isin(feeder.tree.path_to(node))]
    return bool(len(upstream) and upstream["neutral"].iat[nodes_of(upstream).argmax()])


def _drawing(edit: Edit) -> shapely.Geometry | None:
    drawn = shapely.from_wkt(edit.drawing, on_invalid="ignore") if edit.drawing else None
    if edit.drawing and (drawn is None or drawn.is_empty):
        raise edit.refusal(Text("Its drawing cannot be read."), Text("Give it as WKT, or leave it out."))
    return drawn


def point_at(draft: Draft, pac: str) -> shapely.Point | None:
    place = draft.place_of(pac)
    return shapely.Point(place.real, place.imag) if np.isfinite(place) else None


def line_kv(feeder: Feeder, node: int) -> float:
    return float(np.abs(feeder.nominal_v[node]).max() * sqrt(3) / 1e3)


def require_level(feeder: Feeder, edit: Edit, row: int, level: str) -> None:
    if (own := feeder.buses["level"].iat[row]) != level:
        cause = Text("Bus {pac} is on {own}, and this edit needs {level} there.")
        pac, remedy = feeder.buses["name"].iat[row], Text("Choose a place at that voltage.")
        raise edit.refusal(cause, remedy, pac=pac, own=LEVELS[own], level=LEVELS[level])


def _require_one_voltage(feeder: Feeder, edit: Edit, one: str, other: str) -> None:
    rows = [bus_row(feeder, pac) for pac in (one, other)]
    if min(rows) < 0:
        return
    if max(rows) < feeder.node_count:
        one_kv, other_kv = (line_kv(feeder, row) for row in rows)
        if abs(one_kv / other_kv - 1) > SAME_VOLTAGE:
            cause = Text("It would join {one_kv:.3g} kV to {other_kv:.3g} kV.")
            raise edit.refusal(cause, Text("Join buses of one voltage."), one_kv=one_kv, other_kv=other_kv)
    elif edit.action == "new_span":
        require_level(feeder, edit, max(rows), feeder.buses["level"].iat[min(rows)])
