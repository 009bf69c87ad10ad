"""The load flow's section: the worst buses, transformers and lines."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.limits import is_overloaded
from bdgdflow.report.blocks import Block
from bdgdflow.report.composer import FEW_ROWS, Composer, worst_first
from bdgdflow.studies.flow.charts import voltage_profile
from bdgdflow.studies.flow.problems import summary, transformer_of
from network.common.text import Text

_WORST_MV_BUSES, _WORST_LV_BUSES = 1, 4
_NO_CURRENT_A = 0.05
_BANDS = ("collapsed", "critical", "precarious", "adequate")
_BUS = (
    "pac level transformer distance_km v_min_pu v_max_pu unbalance_pct voltage_class voltage_side "
    "voltage_marginal"
)
_LINE = "cod_id layer rating_a i_max_a loading_pct"


def blocks(page: Composer) -> list[Block]:
    transformers, lines = page.rows("transformers"), page.rows("lines", _LINE)
    buses = page.rows("buses", f"number {_BUS}")
    by_loading = {"by": "loading_pct", "ascending": False}
    *_, outside_the_band = summary(page.result.layer("feeders", page.feeder))
    most_loaded = page.table(
        page.say("Most loaded transformers"),
        "transformers",
        transformers.dropna(subset="loading_pct").sort_values(**by_loading),
        "cod_id rating_kva s_kva loading_pct winding_loading_pct loss_kw v_min_pu",
        most=FEW_ROWS,
        headings={"v_min_pu": Text("Secondary voltage (pu)")},
    )
    return [
        *page.chart(
            voltage_profile,
            page.key_figures("head_kw head_kvar head_a load_kw generation_kw loss_kw"),
            page.note(outside_the_band),
        ),
        *_allocation(page),
        *page.table(
            page.say("Worst buses: on MV, and on LV one for each transformer"),
            "buses",
            _worst_buses(buses, transformers),
            _BUS,
            headings={
                "pac": Text("Bus (PAC)"),
                "transformer": Text("Transformer"),
                "distance_km": Text("Distance (km)"),
            },
        ),
        *([] if page.has("year") else most_loaded),  # the year ranks them by their own peaks
        *page.table(
            page.say("Overloaded lines and service drops"),
            "lines",
            lines[is_overloaded(lines["loading_pct"])].sort_values(**by_loading),
            _LINE,
            most=FEW_ROWS,
        ),
        *_regulators(page),
    ]


def _regulators(page: Composer) -> list[Block]:
    rows = page.rows("regulators").dropna(subset="node")
    columns = "cod_id tap_a tap_b tap_c i_max_a loading_pct v_min_pu"
    said = page.table(page.say("Regulators"), "regulators", rows, columns, most=FEW_ROWS)
    if len(idle := rows["cod_id"][rows["i_max_a"] < _NO_CURRENT_A]):
        warning = Text(
            "No load is fed through regulator {ids}, so it regulates nothing in this study. Check its "
            "by-pass and its PACs in the BDGD.",
            "No load is fed through regulators {ids}, so they regulate nothing in this study. Check their "
            "by-passes and their PACs in the BDGD.",
        )
        said.append(page.note(warning, "warning", count=len(idle), ids=", ".join(idle)))
    return said


def _allocation(page: Composer) -> list[Block]:
    if "allocation" not in page.result.layers:
        return []
    rows = page.rows("allocation").drop(columns="feeder")
    return page.table(page.say("The feeder head against its meter"), "allocation", rows, " ".join(rows))


def _worst_buses(buses: pd.DataFrame, transformers: pd.DataFrame) -> pd.DataFrame:
    buses = buses.dropna(subset=["number", "voltage_class"])
    # Outside the adequate band, a high voltage can be the worse one.
    excess = (buses["v_max_pu"] - 1).where(buses["voltage_class"] != "adequate")
    buses = buses.assign(off_pu=np.fmax(1 - buses["v_min_pu"], excess)).sort_values(
        "off_pu", ascending=False, kind="stable"
    )
    buses = worst_first(buses, "voltage_class", _BANDS)
    mv, lv = buses[buses["level"] == "MV"], buses[buses["level"] == "LV"]
    lv = lv.assign(transformer=transformer_of(lv, transformers))
    chosen = [*mv.index[:_WORST_MV_BUSES], *lv.drop_duplicates("transformer").index[:_WORST_LV_BUSES]]
    return buses.loc[chosen].assign(transformer=lv["transformer"])
