"""Vila Exemplo: a town that does not exist, with two 13.8 kV feeders and every kind of element.

VEX01 serves the north of the town, its factories and a few small farms. VEX02 serves the south, then follows
a country road to irrigated land and ends in a long single-phase line of steel wire. Every figure is made up.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from sample_data.catalogue import BREAKER, FUSE, KNIFE, RECLOSER, SECTIONALISER, VOLTAGE_CODE, add_catalogue
from sample_data.feeder_writer import SUBSTATION, SUBSTATION_TRANSFORMER, FeederWriter, Node
from sample_data.layers import Layers, Tables, numbered, point

DESCRIPTION = "Cidade fictícia: todos os números são inventados. A made-up town: every figure is invented."
SUBSTATION_PLACE = -1080 - 230j
IRRIGATED_LAND = 350 - 1400j
RURAL_SPAN_M = 140
KVAR_150, KVAR_300 = "4", "6"

# The first and last row of street corners in each column. The feeders run along rows 5 and 4.
STREET_ROWS = [(3, 6), (2, 7), (1, 8), (0, 8), (0, 9), (0, 9), (1, 9), (1, 8), (1, 8), (2, 7), (3, 6)]
OVERLOADED_CORNER = (4, 2)


def town_tables(seed: int = 7, *, data_faults: bool = True) -> Tables:
    """The town's layers, fresh on each call. `data_faults=False` leaves out the mistakes made on purpose."""
    rng = np.random.default_rng(seed)
    layers = Layers(origin_lon=-49.62, origin_lat=-17.31, description=DESCRIPTION)
    add_catalogue(layers)
    _add_substation(layers)
    north, south = FeederWriter(layers, "VEX01", rng), FeederWriter(layers, "VEX02", rng)
    north_avenue = _wire_streets(north, row=5, outward=1, links={10: "40K"})
    south_avenue = _wire_streets(south, row=4, outward=-1, links={4: "25K"})
    tie = north.line(north_avenue[-1], south_avenue[-1].place, "CA_4/0")
    north.switch(tie, KNIFE, open_to=south_avenue[-1])
    _wire_factories_and_north_farms(north, north_avenue)
    _wire_south_country(south, south_avenue[-1])
    _add_tie(north, _corner(5, 5), _corner(5, 4))
    _add_tie(north, _corner(3, 7), _corner(4, 7))
    _add_tie(south, _corner(6, 2), IRRIGATED_LAND)
    _declare_feeder(layers, north.feeder, "Centro e Distrito Industrial", loss_shares=(0.005, 0.010, 0.002))
    _declare_feeder(layers, south.feeder, "Bairro Sul e Zona Rural", loss_shares=(0.030, 0.008, 0.002))
    if data_faults:
        _make_mistakes(layers)
    return layers.tables()


def _corner(column: float, row: float) -> complex:
    """A street grid with blocks of about 140 m, bent a little as if along a hillside."""
    x, y = 142 * (column - 5) + 12 * math.sin(1.3 * column), 128 * (row - 4.5) + 9 * math.sin(1.7 * row)
    return complex(x + 1.1e-4 * y * y + 5e-5 * x * y, y + 9e-5 * x * x) * cmath.rect(1, math.radians(14))


def _is_corner(column: int, row: int) -> bool:
    return 0 <= column < len(STREET_ROWS) and STREET_ROWS[column][0] <= row <= STREET_ROWS[column][1]


def _add_substation(layers: Layers) -> None:
    yard = shapely.MultiPolygon([point(SUBSTATION_PLACE).buffer(40, cap_style="square")])
    layers.add("SUB", COD_ID=SUBSTATION, NOME="Vila Exemplo", POS="PD", DESCR=DESCRIPTION, geometry=yard)
    layers.add("BAR", COD_ID="VEX_B1", SUB=SUBSTATION, PAC="VEX_BARRA", TEN_NOM=VOLTAGE_CODE[13800])
    layers.add(
        "UNTRAT",
        COD_ID=SUBSTATION_TRANSFORMER,
        SUB=SUBSTATION,
        BARR_2="VEX_B1",
        PAC_1="VEX_AT",
        PAC_2="VEX_BARRA",
        TIP_UNID="41",
        TIP_TRAFO="T",
        SIT_ATIV="AT",
        POT_NOM=5.0,
        PER_FER=0.1,
        PER_TOT=0.65,
        geometry=point(SUBSTATION_PLACE),
    )
    layers.add(
        "EQTRAT",
        COD_ID="EQTRAT001",
        UNI_TR_AT=SUBSTATION_TRANSFORMER,
        POT_NOM="64",
        LIG="2",
        TEN_PRI=VOLTAGE_CODE[69000],
        TEN_SEC=VOLTAGE_CODE[13800],
    )


def _wire_streets(writer: FeederWriter, row: int, outward: int, links: Mapping[int, str]) -> list[Node]:
    """A trunk along an avenue, with a lateral up every second street. Returns the avenue's corners.

    `links` gives the fused laterals, by column. So near the substation, no link coordinates fully.
    """
    node = writer.switch(Node(f"{writer.feeder}_SE", SUBSTATION_PLACE + 20j * outward, "ABC"), BREAKER)
    node = writer.line(node, _corner(-1.4, row), "CA_4/0")
    avenue = []
    for column in range(len(STREET_ROWS)):
        node = writer.line(node, _corner(column, row), "CA_4/0")
        avenue.append(node)
        _supply_corner(writer, node, column, row)
        if column % 2 == 0:
            _wire_lateral(writer, node, column, row, outward, links.get(column))
        if column in (3, 7):
            node = writer.switch(node, KNIFE)
    return avenue


def _wire_lateral(
    writer: FeederWriter, start: Node, column: int, row: int, outward: int, link: str | None
) -> None:
    def has_transformer(column: int, row: int) -> bool:
        return _is_corner(column, row) and (column + row) % 2 == 0

    rows = [row + outward * step for step in range(1, 6)]
    while rows and not (has_transformer(column, rows[-1]) or has_transformer(column + 1, rows[-1])):
        rows.pop()
    if not rows:
        return
    node = writer.switch(start, FUSE, link) if link else writer.switch(start, KNIFE)
    for street in rows:
        node = writer.line(node, _corner(column, street), "CAA_2")
        _supply_corner(writer, node, column, street)
        if has_transformer(column + 1, street):
            _supply_corner(
                writer, writer.line(node, _corner(column + 1, street), "CAA_4"), column + 1, street
            )


def _supply_corner(writer: FeederWriter, pole: Node, column: int, row: int) -> None:
    """Transformers stand on alternate corners; each feeds its four streets."""
    if (column + row) % 2 or not _is_corner(column, row):
        return
    from_centre = math.hypot(column - 5, row - 4.5)
    kva = 150.0 if from_centre < 1.2 else 112.5 if from_centre < 2.2 else 75.0 if from_centre < 4 else 45.0
    mean_kw = kva * writer.rng.uniform(0.24, 0.38)
    if (column, row) == OVERLOADED_CORNER:
        kva, mean_kw = 45.0, 37.0
    secondary = writer.transformer(pole, "T", kva)
    if kva == 150:
        secondary = writer.switch(secondary, KNIFE)
    compass = ((1, 0), (0, 1), (-1, 0), (0, -1))
    streets = [(east, north) for east, north in compass if _is_corner(column + east, row + north)]
    for east, north in streets:
        node = secondary
        for along in (0.42, 0.84):
            place = _corner(column + east * along, row + north * along)
            across = 1j * (place - node.place) / abs(place - node.place)
            node = writer.line(node, place, "MPX_70" if kva > 45 else "MPX_35")
            writer.consumer(node, "IP", 0.075, phases=writer.rng.choice(["AN", "BN", "CN"]).item())
            sides = (1, -1) if kva > 75 or along < 0.5 else (1,)
            for side in sides:
                meters = writer.drop(node, place + across * side * writer.rng.uniform(10, 24))
                shops = writer.rng.random() < 0.9 - 0.3 * from_centre
                _supply_building(writer, meters, mean_kw / len(streets) / 2 / len(sides), shops)


def _supply_building(writer: FeederWriter, meters: Node, mean_kw: float, shops: bool) -> None:
    """A few consumers behind one drop stand for a stretch of street, which keeps the file small."""
    if shops:
        writer.consumer(meters, "COM", mean_kw)
    else:
        for phases in ("AN", "BN", "CN"):
            writer.consumer(meters, "RES", mean_kw / 3 * writer.rng.uniform(0.65, 1.35), phases)
    if writer.rng.random() < 0.08:
        writer.generator(meters, "GD.XX.000.000.001", writer.rng.choice([5.0, 8.0, 12.0]).item(), 0.11)


def _road(
    writer: FeederWriter,
    start: Node,
    bends: Sequence[complex],
    conductor: str,
    *,
    phases: str | None = None,
    farm_every: int = 0,
    farm_kw: float = 3.0,
) -> Node:
    """A line through `bends`, with a farm beside every few poles and at the end. Returns its last node."""
    node, poles = start, 0
    for bend in bends:
        origin = node.place
        spans = max(1, round(abs(bend - origin) / RURAL_SPAN_M))
        for step in range(1, spans + 1):
            stray = complex(*writer.rng.uniform(-14, 14, 2)) if step < spans else 0
            node = writer.line(node, origin + (bend - origin) * step / spans + stray, conductor, phases)
            poles += 1
            if farm_every and (poles % farm_every == 0 or node.place == bends[-1]):
                aside = 1j * (bend - origin) / abs(bend - origin) * (-1) ** (poles // farm_every)
                _supply_farm(writer, node, aside, farm_kw * writer.rng.uniform(0.8, 1.2))
    return node


def _fused_road(writer: FeederWriter, start: Node, link: str, *route: Any, **options: Any) -> Node:
    return _road(writer, writer.switch(start, FUSE, link), *route, **options)


def _supply_farm(writer: FeederWriter, pole: Node, aside: complex, mean_kw: float) -> None:
    phase = pole.phases if len(pole.phases) == 1 else "ABC"[len(writer.layers.rows["UNTRMT"]) % 3]
    yard = writer.line(pole, pole.place + aside * writer.rng.uniform(70, 150), "CAA_4", phase)
    kva = 10.0 if mean_kw < 3 else 15.0 if mean_kw < 5 else 25.0
    secondary = writer.transformer(yard, "M" if kva == 10 else "MT", kva)
    house = writer.line(secondary, yard.place + 35j * aside, "MPX_35")
    writer.consumer(writer.drop(house, house.place + 15 * aside), "RUR", mean_kw)


def _supply_workshop(
    writer: FeederWriter, pole: Node, kind: str, unit_kva: float, mean_kw: float, phases: str
) -> None:
    secondary = writer.transformer(pole, kind, unit_kva)
    shed = writer.line(secondary, pole.place + 25 + 20j, "MPX_70")
    writer.consumer(shed, "RUR", mean_kw, phases)


def _wire_factories_and_north_farms(writer: FeederWriter, avenue: Sequence[Node]) -> None:
    writer.capacitor(avenue[6], KVAR_300)
    gate = _road(writer, writer.switch(avenue[-1], KNIFE), [960 + 420j], "CA_4/0")
    for place, mean_kw, link in ((1190 + 400j, 340, "40K"), (1130 + 640j, 210, "25K")):
        writer.consumer(_fused_road(writer, gate, link, [place], "CAA_2"), "IND", mean_kw)
    writer.area = "NU"
    fork = _road(writer, writer.switch(gate, RECLOSER), [820 + 900j, 420 + 1180j], "CAA_2")
    solar_plant = _fused_road(writer, fork, "25K", [760 + 1420j, 1300 + 1380j], "CAA_2")
    writer.generator(solar_plant, "UFV.RS.XX.000001-0.01", 450.0, 0.2)
    node = writer.regulator(_road(writer, fork, [60 + 1230j], "CAA_4"), "DA", 1.03)
    node = _road(writer, node, [-420 + 1080j], "CAA_4", farm_every=3, farm_kw=2.2)
    _supply_workshop(writer, node, "DA", 25.0, 12.0, "ABC")
    _fused_road(writer, node, "10K", [-900 + 1130j, -1250 + 760j], "CAA_4", phases="B", farm_every=2)


def _wire_south_country(writer: FeederWriter, town_edge: Node) -> None:
    writer.area = "NU"
    node = _road(writer, writer.switch(town_edge, RECLOSER), [1250 + 40j], "CAA_2", farm_every=2)
    _supply_workshop(writer, node, "DF", 15.0, 14.0, "ABC")
    node = _road(writer, node, [1750 + 120j], "CAA_2")
    _fused_road(writer, node, "40K", [2050 + 560j, 1950 + 1100j], "CAA_4", phases="A", farm_every=2)
    node = _road(writer, node, [2250 - 200j], "CAA_2")
    _fused_road(writer, node, "40K", [2560 + 150j, 2640 + 720j], "CAA_4", phases="B", farm_every=2)
    node = _road(writer, node, [2420 - 750j], "CAA_2")
    grain_store = _fused_road(writer, node, "25K", [2720 - 620j], "CAA_4")
    writer.consumer(grain_store, "IND", 260)
    node = writer.regulator(_road(writer, node, [2200 - 1250j], "CAA_2"), "DF", 1.01)
    node = _road(writer, node, [2020 - 1390j], "CAA_2")
    node = _road(writer, writer.switch(node, RECLOSER), [1700 - 1560j], "CAA_4")
    writer.capacitor(node, KVAR_150)
    hamlet = _fused_road(writer, node, "40K", [1560 - 1080j], "CAA_4")
    _supply_workshop(writer, hamlet, "T", 45.0, 14.0, "ABCN")
    # The same link as the one upstream: both melt together.
    two_phase = _fused_road(writer, hamlet, "40K", [1250 - 760j], "CAA_4", phases="AB")
    _supply_workshop(writer, two_phase, "B", 15.0, 4.0, "AN")
    _fused_road(writer, node, "25K", [1950 - 1900j, 2550 - 1750j], "CAA_4", phases="A", farm_every=2)
    node = _road(writer, node, [1050 - 1620j], "CAA_4")
    writer.consumer(_fused_road(writer, node, "40K", [980 - 1930j], "CAA_4"), "IRR", 380)
    node = _road(writer, writer.switch(node, SECTIONALISER), [IRRIGATED_LAND], "CAA_4")
    writer.consumer(_fused_road(writer, node, "40K", [420 - 1080j], "CAA_4"), "IRR", 420)
    mill = _fused_road(writer, node, "6K", [120 - 1850j], "CAA_4")
    writer.generator(mill, "CGH.PH.XX.000002-0.01", 60.0, 0.5)
    node = writer.switch(_road(writer, node, [170 - 1380j], "CAA_4", phases="C"), FUSE, "15K")
    node = _road(writer, node, [-380 - 1480j, -850 - 1330j], "ACO_3,09", farm_every=3, farm_kw=6.3)
    _road(writer, node, [-1050 - 900j], "ACO_3,09", farm_every=3, farm_kw=6.3)
    _road(writer, node, [-1300 - 1620j, -1650 - 1250j, -1700 - 700j], "ACO_3,09", farm_every=2, farm_kw=6.3)


def _add_tie(writer: FeederWriter, start: complex, end: complex) -> None:
    """As most files have it: the switch's second PAC is on nothing, and only its place shows the far side."""
    span_end = writer.line(writer.poles[start], end, "CAA_1/0")
    writer.switch(span_end, KNIFE, open_to=writer.node_after(span_end))


def _declare_feeder(layers: Layers, feeder: str, name: str, loss_shares: tuple[float, float, float]) -> None:
    """CTMT. Its energy and losses are round shares of the billed energy, not the result of any study."""

    def monthly_kwh(*names: str) -> np.ndarray:
        rows = [row for name in names for row in layers.rows[name] if row["CTMT"] == feeder]
        return np.array([[row[f"ENE_{month:02d}"] for month in range(1, 13)] for row in rows]).sum(axis=0)

    billed = monthly_kwh("UCBT_tab", "UCMT_tab", "PIP")
    non_technical = (0.005 * billed).round()
    head = billed * (1 + sum(loss_shares)) + non_technical - monthly_kwh("UGBT_tab", "UGMT_tab")
    mv_lines, transformers, lv_lines = (float(round(share * billed.sum(), -2)) for share in loss_shares)
    layers.add(
        "CTMT",
        COD_ID=feeder,
        NOME=name,
        SUB=SUBSTATION,
        BARR="VEX_B1",
        UNI_TR_AT=SUBSTATION_TRANSFORMER,
        PAC_INI=f"{feeder}_SE",
        TEN_NOM=VOLTAGE_CODE[13800],
        TEN_OPE=1.02,
        **numbered("ENE", head.round()),
        PERD_A4=mv_lines,
        PERD_A4_B=transformers,
        PERD_B=lv_lines,
        **dict.fromkeys(("PERD_A3a", "PERD_A3a_B", "PERD_MED"), 0.0),
        **numbered("PNTMT", np.zeros(12)),
        **numbered("PNTBT", non_technical),
        DESCR=DESCRIPTION,
    )


def _make_mistakes(layers: Layers) -> None:
    """A few of the faults that published files have."""
    rows = layers.rows
    del rows["EQTRMT"][8]  # a transformer with no equipment row
    rows["RAMLIG"][40]["COMP"] = 180.0  # 18.0 m, typed without its comma
    rows["RAMLIG"][200]["PAC_1"] += "X"  # a drop that hangs from no pole
    single_phase_farm = next(
        row for row in rows["UCBT_tab"] if row["TIP_CC"] == "RUR" and row["FAS_CON"] == "AN"
    )
    single_phase_farm["FAS_CON"] = "CN"  # a consumer on a phase that its line lacks
    fuse = next(row for row in rows["UNSEMT"] if row["CAP_ELO"] == "10K")
    fuse["CAP_ELO"] = "0"  # a fuse whose link nobody recorded
    next(row for row in rows["EQSE"] if row["UN_SE"] == fuse["COD_ID"])["ELO_FSV"] = "0"
