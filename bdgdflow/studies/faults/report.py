"""The short-circuit section: the levels at the main points, and along the feeder."""

from __future__ import annotations

from bdgdflow.output.labels import DEVICE_KINDS
from bdgdflow.report.blocks import Block
from bdgdflow.report.composer import FEW_ROWS, Composer
from bdgdflow.studies.faults.charts import fault_profile
from bdgdflow.studies.faults.source_level import SOURCE_LEVELS
from network.common.text import Text

_CURRENTS = "ik3_a ik2_a ik2g_a ik1_a ik1_min_a ik_asymmetrical_a ik_max_gen_a"


def blocks(page: Composer) -> list[Block]:
    buses = (
        page.rows("buses", f"number level pac distance_km ik_max_a {_CURRENTS}")
        .dropna(subset="number")
        .astype({"number": int})
        .set_index("number")
    )
    devices = page.rows("devices", "cod_id kind node").dropna(subset="node").sort_values("node")
    places = [(0, page.say("feeder head"))]
    for device in devices[devices["kind"].isin(["recloser", "sectionaliser"])].head(FEW_ROWS).itertuples():
        places.append((device.node, f"{DEVICE_KINDS[device.kind].say(page.language)} {device.cod_id}"))
    mv, lv = buses[buses["level"] == "MV"], buses[buses["level"] == "LV"]
    lowest = {
        mv[column].idxmin(): place
        for column, place in (
            ("ik3_a", page.say("lowest MV three-phase")),
            ("ik1_min_a", page.say("lowest MV phase-earth")),
        )
        if mv[column].notna().any()
    }
    places += lowest.items() if len(lowest) > 1 else [(number, page.say("lowest on MV")) for number in lowest]
    if lv["ik_max_a"].notna().any():
        places.append((lv["ik_max_a"].idxmax(), page.say("highest on LV")))
    numbers, names = zip(*places, strict=True)
    return [
        *page.chart(fault_profile, *_source(page)),
        *page.table(
            page.say("Fault levels at the main points"),
            "buses",
            buses.loc[list(numbers)].assign(place=names),
            f"place pac distance_km {_CURRENTS}",
            headings={"place": Text("Where"), "pac": Text("Bus (PAC)"), "distance_km": Text("Distance (km)")},
        ),
    ]


def _source(page: Composer) -> list[Block]:
    origin = page.row.get("source_level", "given")
    warning = Text(
        "The source's fault level is {origin}. Every fault current rests on it: give the real one "
        "(source.fault_3ph_mva) before applying any setting."
    )
    return [] if origin == "given" else [page.note(warning, "warning", origin=SOURCE_LEVELS[origin])]
