"""What the sample town is built of: conductors, transformers, kinds of consumer. Typical, made-up figures."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sample_data.layers import Layers, numbered

# Codes of ANEEL's data dictionary.
VOLTAGE_CODE = {220: "10", 380: "15", 440: "17", 7960: "39", 13800: "49", 69000: "82"}
BREAKER, RECLOSER, SECTIONALISER, FUSE, KNIFE, BYPASS = "29", "32", "35", "22", "19", "57"

CONDUCTOR_FIELDS = ("GEOM_CAB", "BIT_FAS_1", "MAT_FAS_1", "R_REGUL", "R1", "X1", "CNOM", "CMAX")
CONDUCTORS = {
    "CA_4/0": ("3", "14", "5", "AL4_0AWG", 0.306, 0.39, 314.0, 380.0),
    "CAA_1/0": ("3", "11", "6", "AL1_0AWG", 0.613, 0.43, 200.0, 242.0),
    "CAA_2": ("3", "2", "6", "AL2AWG", 0.975, 0.45, 152.0, 184.0),
    "CAA_4": ("3", "3", "6", "AL4AWG", 1.551, 0.47, 114.0, 138.0),
    "ACO_3,09": ("3", "22", "4", "0", 29.0, 1.2, 16.0, 20.0),
    "MPX_70": ("4", "31", "5", "ALI70MM2", 0.506, 0.097, 157.0, 190.0),
    "MPX_35": ("4", "29", "5", "ALI35MM2", 0.991, 0.103, 100.0, 120.0),
    "MPX_16": ("4", "25", "5", "ALI16MM2", 2.179, 0.11, 62.0, 74.0),
}


class Rating(NamedTuple):
    code: str
    iron_w: float
    total_w: float
    link: str


SINGLE_PHASE_RATINGS = {
    10.0: Rating("3", 50, 245, "1H"),
    15.0: Rating("4", 65, 330, "2H"),
    25.0: Rating("7", 90, 480, "3H"),
    37.5: Rating("10", 135, 665, "5H"),
}
THREE_PHASE_RATINGS = {
    30.0: Rating("8", 150, 695, "2H"),
    45.0: Rating("13", 195, 945, "2H"),
    75.0: Rating("16", 295, 1395, "5H"),
    112.5: Rating("20", 390, 1890, "6K"),
    150.0: Rating("24", 485, 2335, "8K"),
}


class ConsumerKind(NamedTuple):
    subclass: str
    level: str
    weekday: dict[float, float]  # hour -> relative demand, joined by straight lines
    saturday: float  # the share of the weekday's rise above its minimum that remains
    sunday: float
    summer: float  # how far January stands above the yearly mean, and July below


CONSUMER_KINDS = {
    "RES": ConsumerKind("RE1", "BT", {0: 45, 4: 33, 7: 50, 12: 58, 16: 56, 19: 100, 21: 90}, 1.0, 0.95, 0.08),
    "COM": ConsumerKind("CO1", "BT", {0: 30, 6: 30, 9: 88, 15: 100, 18: 72, 21: 38}, 0.65, 0.2, 0.1),
    "RUR": ConsumerKind("RU1", "BT", {0: 35, 4: 36, 6: 80, 10: 52, 15: 55, 18: 100, 22: 48}, 1.0, 0.9, 0.0),
    "IND": ConsumerKind("IN", "MT", {0: 52, 5: 52, 8: 96, 12: 84, 15: 100, 19: 80, 22: 56}, 0.6, 0.15, 0.02),
    "IRR": ConsumerKind("RU5", "MT", {0: 90, 6: 88, 10: 62, 15: 66, 18: 92, 21: 100}, 1.0, 0.9, -0.25),
    "IP": ConsumerKind("IP", "BT", {0: 100, 5.5: 100, 6: 0, 18: 0, 18.5: 100}, 1.0, 1.0, -0.05),
}


def season(summer: float) -> np.ndarray:
    """A factor for each month, January first."""
    return 1 + summer * np.cos(np.arange(12) * np.pi / 6)


def add_catalogue(layers: Layers) -> None:
    """SEGCON and CRVCRG."""
    for name, values in CONDUCTORS.items():
        layers.add("SEGCON", COD_ID=name, **dict(zip(CONDUCTOR_FIELDS, values, strict=True)))
    quarter_hours = (np.arange(96) + 0.5) / 4
    for name, kind in CONSUMER_KINDS.items():
        weekday = np.interp(quarter_hours, list(kind.weekday), list(kind.weekday.values()), period=24)
        for day, share in (("DU", 1.0), ("SA", kind.saturday), ("DO", kind.sunday)):
            curve = weekday.min() + share * (weekday - weekday.min())
            layers.add(
                "CRVCRG", COD_ID=name, TIP_DIA=day, GRU_TEN=kind.level, **numbered("POT", curve.round(2))
            )
