"""The published feeders, built from their tables."""

from math import sqrt
from pathlib import Path

import numpy as np
import pandas as pd

from network.builder import FeederBuilder
from network.line_types import LineType
from network.regulators import RegulatorDesign
from network.transformers import three_phase

KM_PER_MILE = 1.609344
KM_PER_FOOT = 0.0003048
# Ohm/km and GMR in metres.
SAELPA_CONDUCTORS = {"1/0 CAA": (0.696, 1.36e-3), "4 CAA": (1.597, 1.33e-3), "6 CU": (1.4851, 1.603e-3)}
IEEE_MODELS = {"PQ": "constant_power", "I": "constant_current", "Z": "constant_impedance"}
BUSES_AS_TEXT = dict.fromkeys(("from_bus", "to_bus", "bus", "bus1", "bus2", "node", "config"), str)


def table(path):
    return pd.read_csv(path, dtype=BUSES_AS_TEXT, comment="#")


def jatai(shared):
    rows = table(shared / "reference" / "jatai.csv")
    builder = FeederBuilder("Jataí", "0", 13.8)
    for row in rows.itertuples():
        whole = LineType.from_sequence(
            "span", complex(row.r1_ohm, row.x1_ohm), complex(row.r0_ohm, row.x0_ohm)
        )
        builder.line(row.from_bus, row.to_bus, whole, 1.0).load(row.to_bus, row.p_w / 1e3, row.q_var / 1e3)
    return builder.build(), rows


def saelpa_mv(shared):
    rows = table(shared / "reference" / "saelpa_mv.csv")
    rows = rows.assign(phases="abc", **dict.fromkeys(("kva_a", "kva_b", "kva_c"), rows["kva_per_phase"]))
    return _saelpa(rows, 13.8, 0.89, [(0, 0), (1.9, 0), (2.3, 0)]), rows


def saelpa_lv():
    rows = table(Path(__file__).with_name("data") / "saelpa_lv.csv")
    return _saelpa(rows, 0.38, 0.9, [(0, 0.4), (0, 0.2), (0, 0), (0, 0.6)]), rows


def _saelpa(rows, nominal_kv, power_factor, positions_m):
    builder = FeederBuilder("SAELPA", rows["from_bus"].iloc[0], nominal_kv)
    types = {
        name: LineType.from_geometry(name, *wire, positions_m) for name, wire in SAELPA_CONDUCTORS.items()
    }
    for row in rows.itertuples():
        builder.line(row.from_bus, row.to_bus, types[row.conductor], row.length_km, phases=row.phases)
        for phase in row.phases:
            kva = getattr(row, f"kva_{phase}")
            builder.load(row.to_bus, kva * power_factor, kva * sqrt(1 - power_factor**2), phases=phase)
    return builder.build()


def ieee_4(shared, connection, loading):
    folder = shared / "reference" / "ieee" / "4"
    types = _ieee_line_types(folder)
    builder = FeederBuilder("IEEE 4", "1", 12.47)
    # A delta primary is fed by the three-wire line.
    builder.line("1", "2", types["102" if connection == "delta_wye" else "101"][0], 2000 * KM_PER_FOOT)
    builder.transformer("2", "3", three_phase(6000, 12.47, 4.16, 1.0, 6.0, connection=connection))
    builder.line("3", "4", types["101"][0], 2500 * KM_PER_FOOT)
    for row in table(folder / f"spot_loads_{loading}.csv").itertuples():
        _ieee_load(builder, row.bus, row)
    return builder.build()


def ieee(shared, size):
    """The 13 or 34 node feeder, at the published taps."""
    folder = shared / "reference" / "ieee" / str(size)
    head = table(folder / "substation.csv").iloc[0]
    builder = FeederBuilder(f"IEEE {size}", head["bus"], head["kv"])
    types = _ieee_line_types(folder)
    regulators = table(folder / "regulators.csv").set_index("config")
    transformer = table(folder / "transformers.csv").iloc[0]
    distributed = {(row.bus1, row.bus2): row for row in table(folder / "distributed_loads.csv").itertuples()}
    for near, far, feet, _, config in table(folder / "line_segments.csv").itertuples(index=False):
        if config in regulators.index:
            taps = tuple(regulators.loc[config, ["tap_1", "tap_2", "tap_3"]])
            builder.regulator(near, far, RegulatorDesign(taps=taps))
        elif config.upper() == transformer["config"]:
            rating = transformer[["kva", "kv_high", "kv_low"]]
            design = three_phase(*rating, *100 * transformer[["rpu", "xpu"]], connection="wye_wye")
            builder.transformer(near, far, design)
        elif config.startswith("Switch"):
            builder.switch(near, far)
        else:
            _ieee_line(
                builder, near, far, *types[config], feet * KM_PER_FOOT, distributed.pop((near, far), None)
            )
    assert not distributed
    for row in table(folder / "spot_loads.csv").itertuples():
        _ieee_load(builder, row.bus, row)
    for bus, *kvars in table(folder / "capacitors.csv").itertuples(index=False):
        for phase, kvar in zip("ABC", kvars, strict=True):
            if kvar:
                builder.capacitor(bus, kvar, phases=phase)
    return builder.build()


def _ieee_line(builder, near, far, line_type, phases, length_km, distributed_load):
    if distributed_load is None:
        builder.line(near, far, line_type, length_km, phases=phases)
        return
    # Two thirds of a uniform load at a quarter of the way, the rest at the end, give its drop and loss.
    quarter = f"{near}-{far}"
    builder.line(near, quarter, line_type, length_km / 4, phases=phases)
    builder.line(quarter, far, line_type, length_km * 3 / 4, phases=phases)
    _ieee_load(builder, quarter, distributed_load, 2 / 3)
    _ieee_load(builder, far, distributed_load, 1 / 3)


def _ieee_load(builder, bus, row, share=1.0):
    delta = row.conn == "D"
    for number, phases in enumerate(("AB", "BC", "CA") if delta else "ABC", start=1):
        kw, kvar = (share * getattr(row, f"{part}_ph{number}") for part in ("kw", "kvar"))
        if kw or kvar:
            builder.load(bus, kw, kvar, phases=phases, delta=delta, model=IEEE_MODELS[row.type])


def _ieee_line_types(folder):
    """Each configuration's line type and phases."""
    types = {}
    for _, row in table(folder / "line_configurations.csv").iterrows():
        r, x, b = (
            np.array([[row[part + "".join(sorted(i + j))] for j in "abc"] for i in "abc"]) / KM_PER_MILE
            for part in "rxb"
        )
        phases = "".join(letter for letter, own in zip("ABC", r.diagonal(), strict=True) if own)
        types[row["config"]] = LineType(row["config"], r + 1j * x, b), phases
    return types
