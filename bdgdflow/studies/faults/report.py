"""The short-circuit section: the levels at the main points, and along the feeder."""

from __future__ import annotations

from bdgdflow.output.labels import DEVICE_KINDS
from bdgdflow.report.blocks import Block, Note
from bdgdflow.report.composer import Composer
from bdgdflow.studies.faults.charts import fault_profile
from bdgdflow.studies.faults.source_level import SOURCE_LEVELS
from network.common.text import Text

_MOST_DEVICES = 10


def blocks(page: Composer) -> list[Block]:
    buses = page.rows("buses").dropna(subset="number").astype({"number": int}).set_index("number")
    devices = page.rows("devices").dropna(subset="node").sort_values("node")
    places = [(0, page.say("feeder head"))]
    for device in (
        devices[devices["kind"].isin(["recloser", "sectionaliser"])].head(_MOST_DEVICES).itertuples()
    ):
        places.append((device.node, f"{DEVICE_KINDS[device.kind].say(page.language)} {device.cod_id}"))
    for level, column, place in (
        ("MV", "ik3_a", page.say("lowest MV three-phase")),
        ("MV", "ik1_min_a", page.say("lowest MV phase-earth")),
        ("LV", "ik_max_a", page.say("highest on LV")),
    ):
        currents = buses.loc[buses["level"] == level, column].dropna()
        if not currents.empty:
            places.append((currents.idxmin() if level == "MV" else currents.idxmax(), place))
    numbers, names = zip(*places, strict=True)
    return [
        *estimated_source(page),
        *page.table(
            page.say("Fault levels at the main points"),
            "buses",
            buses.loc[list(numbers)].assign(place=names),
            "place pac distance_km ik3_a ik2_a ik2g_a ik1_a ik1_min_a ik_asymmetrical_a ik_max_gen_a",
            headings={"place": Text("Where"), "pac": Text("Bus (PAC)"), "distance_km": Text("Distance (km)")},
        ),
        *page.charts([fault_profile]),
    ]


def estimated_source(page: Composer) -> list[Note]:
    """The warning that goes with everything that rests on fault currents; none if the level was given."""
    origin = page.row.get("source_level", "given")
    warning = Text(
        "The source's fault level is {origin}. Every fault current rests on it: give the real one "
        "(source.fault_3ph_mva) before applying any setting."
    )
    return [] if origin == "given" else [page.note(warning, "warning", origin=SOURCE_LEVELS[origin])]
