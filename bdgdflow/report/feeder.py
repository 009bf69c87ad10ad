"""One feeder's chapter: verdict, map, assumptions, load flow, faults, each further study, and findings."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from bdgdflow.charts.fault_levels import fault_profile
from bdgdflow.charts.feeder_map import feeder_map
from bdgdflow.charts.voltage import voltage_profile
from bdgdflow.output.words import SEVERITIES
from bdgdflow.report import further_studies
from bdgdflow.report.blocks import Block, Chapter, Section
from bdgdflow.report.composer import Composer, worst_first
from bdgdflow.report.protection import protection_blocks
from bdgdflow.report.verdict import estimated_source, verdict
from bdgdflow.studies import study
from network.common.text import Text

_WORST_MV_BUSES, _WORST_LV_BUSES, _WORST_ELEMENTS, _MOST_FINDINGS = 3, 7, 10, 20
_BANDS = ("collapsed", "critical", "precarious", "adequate")
_BUS = Text("Bus (PAC)")
_DISTANCE = Text("Distance (km)")


def feeder_chapter(page: Composer, anchor: str) -> Chapter:
    row = page.row
    opening: list[Block] = [verdict(page)]
    if row.get("bus_count"):
        opening.append(
            page.key_figures("nominal_kv mv_km transformer_count load_reached_pct head_kw loss_kw v_min_pu")
        )
        opening += page.charts([feeder_map, voltage_profile] if "v_min_pu" in row else [feeder_map])
    sections = [Section("", opening), Section(page.say("Assumptions"), _assumptions(page))]
    for name, (filled, compose) in _STUDY_SECTIONS.items():
        if filled in row:
            sections.append(Section(study(name).title.say(page.language), compose(page)))
    sections.append(Section(page.say("Findings"), _findings(page)))

    details = [row["name"]] if row.get("name", page.feeder) != page.feeder else []
    if "substation" in row:
        details.append(page.say("substation {substation}", **row))
    title = page.say("Feeder {feeder}", **row)
    return Chapter(anchor, title, " · ".join(details), [section for section in sections if section.blocks])


def _findings(page: Composer) -> list[Block]:
    counts = page.rows("finding_counts").sort_values("count", ascending=False, kind="stable")
    if counts.empty:
        return [page.note("None.")]
    counts = worst_first(counts, "severity", list(SEVERITIES))
    blocks = page.table(page.say("By rule"), "finding_counts", counts, "severity code count example")
    findings = worst_first(page.rows("findings"), "severity", list(SEVERITIES))
    # The example has said it all for a rule that was met once.
    repeated = findings["code"].isin(counts.loc[counts["count"] > 1, "code"]) & (
        findings["severity"] != "info"
    )
    caption = page.say("Errors and warnings that recur")
    return blocks + page.table(
        caption, "findings", findings[repeated], "severity layer cod_id message", most=_MOST_FINDINGS
    )


def _assumptions(page: Composer) -> list[Block]:
    caption = page.say("What the BDGD does not give, and was assumed or estimated")
    headings = {"message": Text("Assumption")}
    return page.table(caption, "assumptions", page.rows("assumptions"), "message setting", headings=headings)


def _flow(page: Composer) -> list[Block]:
    transformers, lines = page.rows("transformers"), page.rows("lines")
    by_loading = {"by": "loading_pct", "ascending": False}
    return [
        page.key_figures("head_kw head_kvar head_a load_kw generation_kw loss_kw v_min_mv_pu"),
        *page.table(
            page.say("Worst buses: on MV, and on LV one for each transformer"),
            "buses",
            _worst_buses(page.rows("buses"), transformers),
            "pac level transformer phases distance_km v_min_pu v_max_pu unbalance_pct voltage_class",
            headings={
                "pac": _BUS,
                "transformer": Text("Transformer"),
                "distance_km": _DISTANCE,
            },
        ),
        *page.table(
            page.say("Most loaded transformers"),
            "transformers",
            transformers.dropna(subset="loading_pct").sort_values(**by_loading).head(_WORST_ELEMENTS),
            "cod_id rating_kva s_kva loading_pct winding_loading_pct loss_kw v_min_pu",
            headings={"v_min_pu": Text("Secondary voltage (pu)")},
        ),
        *page.table(
            page.say("Overloaded lines"),
            "lines",
            lines[lines["loading_pct"] >= 100].sort_values(**by_loading),
            "cod_id layer phases rating_a i_max_a loading_pct loss_kw",
            most=_WORST_ELEMENTS,
        ),
        *page.table(
            page.say("Regulators"),
            "regulators",
            page.rows("regulators").dropna(subset="node"),
            "cod_id tap_a tap_b tap_c i_max_a loading_pct v_min_pu",
            most=_WORST_ELEMENTS,
        ),
    ]


def _worst_buses(buses: pd.DataFrame, transformers: pd.DataFrame) -> pd.DataFrame:
    buses = buses.dropna(subset=["number", "voltage_class"])
    # Outside the adequate band, a high voltage can be the worse one.
    excess = (buses["v_max_pu"] - 1).where(buses["voltage_class"] != "adequate")
    buses = buses.assign(off_pu=np.fmax(1 - buses["v_min_pu"], excess)).sort_values(
        "off_pu", ascending=False, kind="stable"
    )
    buses = worst_first(buses, "voltage_class", _BANDS)
    mv, lv = buses[buses["level"] == "MV"], buses[buses["level"] == "LV"]
    # Numbers run depth first, so an LV bus's transformer is the last one numbered before it.
    names = transformers.dropna(subset="node").astype({"node": int}).groupby("node")["cod_id"].first()
    lv = lv.assign(transformer=names.reindex(lv["number"].to_numpy(dtype=int), method="ffill").to_numpy())
    chosen = [*mv.index[:_WORST_MV_BUSES], *lv.drop_duplicates("transformer").index[:_WORST_LV_BUSES]]
    return buses.loc[chosen].assign(transformer=lv["transformer"])


def _faults(page: Composer) -> list[Block]:
    buses = page.rows("buses").dropna(subset="number").astype({"number": int}).set_index("number")
    devices = page.rows("devices").dropna(subset="node").sort_values("node")
    places = [(0, page.say("feeder head"))]
    for device in (
        devices[devices["kind"].isin(["recloser", "sectionaliser"])].head(_WORST_ELEMENTS).itertuples()
    ):
        places.append((device.node, f"{page.cell('kind', device.kind).text} {device.cod_id}"))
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
            "place pac distance_km ik3_a ik2_a ik2g_a ik1_a ik1_min_a ik_asymmetrical_a",
            headings={"place": Text("Where"), "pac": _BUS, "distance_km": _DISTANCE},
        ),
        *page.charts([fault_profile]),
    ]


# A study -> a column of `feeders` that it always fills when it succeeds, and its section.
_STUDY_SECTIONS: dict[str, tuple[str, Callable[[Composer], list[Block]]]] = {
    "flow": ("v_min_pu", _flow),
    "faults": ("source_level", _faults),
    "protection": ("pair_count", protection_blocks),
    "year": ("head_mwh", further_studies.year_blocks),
    "capacitors": ("capacitor_count", further_studies.capacitor_blocks),
    "probability": ("fault_median_a", further_studies.probability_blocks),
}
