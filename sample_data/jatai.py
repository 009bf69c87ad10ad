"""Circuit I of Jataí (Goiás), 13.8 kV, 144 buses, with the figures of Görgen 2014.

The geometry is a schematic drawn here from the tree: it is not where the poles stand, and a span's
drawn length is not its COMP. The work models no transformer, so each load is a flat MV consumer.
"""

from __future__ import annotations

import math
from collections import Counter
from pathlib import Path

import geopandas as gpd
import networkx as nx
import pandas as pd

from sample_data.catalogue import BREAKER, VOLTAGE_CODE
from sample_data.layers import HOURS_IN_MONTH, Layers, Tables, numbered, point, span

FEEDER = "JATAI"
DESCRIPTION = "Dados de Görgen 2014; geometria esquemática. Figures of Görgen 2014; schematic geometry."
DEMAND_FACTOR = 0.8
POWER_FACTOR = math.cos(math.radians(23.07))  # the work's "0.92", as its watts and vars have it
# R1 and X1 in ohm/km, and the rating in A (tables 1 and 6).
CONDUCTORS = {"2/0": (0.577, 0.41, 275.0), "2": (1.102, 0.4362, 185.0), "4": (1.712, 0.4537, 140.0)}
STEP_M = 100


def jatai_tables() -> Tables:
    spans = pd.read_csv(Path(__file__).with_name("jatai_spans.csv"), comment="#", dtype={"awg": str})
    places = _schematic(nx.DiGraph(zip(spans["parent"], spans["bus"], strict=True)))
    layers = Layers(origin_lon=-51.74, origin_lat=-17.88, description=DESCRIPTION)
    _add_head(layers)
    for awg, (r1, x1, rating_a) in CONDUCTORS.items():
        layers.add("SEGCON", COD_ID=f"CAA_{awg}", GEOM_CAB="3", R1=r1, X1=x1, CNOM=rating_a, CMAX=rating_a)
    for day in ("DU", "SA", "DO"):
        layers.add("CRVCRG", COD_ID="PLANA", TIP_DIA=day, GRU_TEN="MT", **numbered("POT", [1] * 96))
    for bus, parent, awg, length_m, installed_kva in spans.itertuples(index=False):
        start, end = places[parent], places[bus]
        elbow = [complex(start.real, end.imag)] if start.imag != end.imag else []
        layers.add(
            "SSDMT",
            COD_ID=f"{parent}-{bus}",
            CTMT=FEEDER,
            PAC_1=_pac(parent),
            PAC_2=_pac(bus),
            FAS_CON="ABC",
            TIP_CND=f"CAA_{awg}",
            COMP=length_m,
            geometry=span(start, *elbow, end),
        )
        if installed_kva:
            layers.add(
                "UCMT_tab",
                COD_ID=f"UC{bus}",
                CTMT=FEEDER,
                PAC=_pac(bus),
                FAS_CON="ABCN",
                TIP_CC="PLANA",
                TEN_FORN=VOLTAGE_CODE[13800],
                **numbered("ENE", (installed_kva * DEMAND_FACTOR * POWER_FACTOR * HOURS_IN_MONTH).round(3)),
            )
    texts = {name: pd.Series(dtype=object) for name in ("COD_ID", "CTMT", "PAC_1", "PAC_2")}
    no_transformers = gpd.GeoDataFrame({**texts, "POT_NOM": pd.Series(dtype=float)}, geometry=[], crs=4674)
    return {**layers.tables(), "UNTRMT": no_transformers}


def _pac(bus: int) -> str:
    return f"B{bus}"  # a bare "0" would read as a blank key


def _add_head(layers: Layers) -> None:
    layers.add(
        "CTMT",
        COD_ID=FEEDER,
        NOME="Jataí, Circuito I (esquemático)",
        SUB="JTI",
        PAC_INI="SE",
        TEN_NOM=VOLTAGE_CODE[13800],
        TEN_OPE=1.0,
        DESCR=DESCRIPTION,
    )
    layers.add(
        "UNSEMT",
        COD_ID="DJ1",
        CTMT=FEEDER,
        PAC_1="SE",
        PAC_2=_pac(0),
        FAS_CON="ABC",
        TIP_UNID=BREAKER,
        P_N_OPE="F",
        CAP_ELO="LAM",
        COR_NOM="35",
        geometry=point(0j),
    )


def _schematic(tree: nx.DiGraph) -> dict[int, complex]:
    """The largest branch runs straight on; each other one takes the nearest free row, above or below."""
    places: dict[int, complex] = {}
    rows_taken: Counter[tuple[int, int]] = Counter()  # by side and column

    def largest_first(bus: int) -> list[int]:
        return sorted(tree[bus], key=lambda child: -len(nx.descendants(tree, child)))

    def draw(first: int, column: int, side: int) -> None:
        run = [first]
        while tree[run[-1]]:
            run.append(largest_first(run[-1])[0])
        columns = range(column - 1, column + len(run))
        row = 1 + max(rows_taken[side, each] for each in columns)
        for each in columns:
            rows_taken[side, each] = row
        for step, bus in enumerate(run):
            places[bus] = STEP_M * complex(column + step, side * row)
        # From the far end back, so that a branch passes outside those beyond it and crosses none.
        turn = 1
        for step, bus in reversed(list(enumerate(run))):
            for child in largest_first(bus)[1:]:
                turn = side or -turn
                draw(child, column + step + 1, turn)

    draw(0, 0, 0)
    return places
