"""Which phases reach each node, and at what nominal voltage."""

from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np

from network import phases
from network.arrays import ComplexArray, IntArray
from network.transformers import TransformerDesign, nominal_secondary_v
from network.tree import Tree


@dataclass(frozen=True)
class Tracing:
    phases: IntArray
    lacking: IntArray  # phases that a branch at or above the node declares and does not get
    nominal_v: ComplexArray
    designs: dict[int, list[TransformerDesign | None]]  # as connected; None where phases are too few


def trace(
    tree: Tree, nominal_kv: float, declared: IntArray, designs: dict[int, list[TransformerDesign]]
) -> Tracing:
    """Walk down from the source. `declared` is each branch's phases; 0 takes whatever arrives.

    Phase letters start afresh at each transformer, as LV letters name the LV wires and not the MV phases.
    """
    fit, parents, wanted = phases.FIT.tolist(), tree.parent.tolist(), declared.tolist()
    masks, lacking, zones = [phases.ABC], [0], [0]
    zone_v = [tuple((phases.BALANCED * nominal_kv * 1e3 / np.sqrt(3)).tolist())]
    connected: dict[int, list[TransformerDesign | None]] = {}
    for node, parent, mask in zip(range(1, len(tree)), parents[1:], wanted[1:], strict=True):
        available = masks[parent]
        if node not in designs or not available:
            masks.append(fit[mask][available])
            lacking.append(lacking[parent] | (mask & ~available))
            zones.append(zones[parent])
            continue
        connected[node] = [
            design.moved_to(available) if design.primary_phases & ~available else design
            for design in designs[node]
        ]
        fed = [design for design in connected[node] if design is not None]
        units = tuple(unit for design in fed for unit in design.units)
        masks.append(reduce(or_, (design.secondary_phases for design in fed), 0))
        lacking.append(0)
        zones.append(len(zone_v))
        zone_v.append(nominal_secondary_v(units, zone_v[zones[parent]]) if units else (0j, 0j, 0j))
    nominal_v = np.array(zone_v)[zones] * phases.present(masks)
    return Tracing(np.array(masks), np.array(lacking), nominal_v, connected)
