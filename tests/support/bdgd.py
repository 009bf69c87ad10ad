"""A tiny, faultless BDGD feeder that a test can change one row at a time.

h --L1-- a --L2-- b --F1-- c --L3-- d ==T1== s --B1-- t --R1-- u (consumer C1)
"""

from collections import defaultdict

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from bdgd_ingest.build import build_feeder
from bdgd_ingest.schema import CURVE_POINTS, ENERGY, LAYERS, FeederTables
from bdgdflow.studies import load_settings

PLACES = {"h": (0, 0), "a": (100, 0), "b": (200, 0), "c": (200, 0), "d": (200, 100), "s": (200, 100)}
PLACES["t"] = (230, 100)
CENTRE_TAPPED = {"LIG_FAS_P": "A", "LIG_FAS_S": "AN", "LIG_FAS_T": "BN", "TEN_SEC": "13"}


def monthly(kwh):
    return dict(zip(ENERGY, np.broadcast_to(kwh, 12).tolist(), strict=True))


class Bdgd:
    def __init__(self):
        self.rows = defaultdict(list)
        self.add("CTMT", COD_ID="F", NOME="Feeder", SUB="S", PAC_INI="h", TEN_NOM="49", TEN_OPE=1.0)
        self.add("BASE", DAT_INC="01/01/2023", DAT_FNL="31/12/2023")
        self.add("SEGCON", COD_ID="K", R1=0.5, X1=0.4, CNOM=200, CMAX=240)
        for day in ("DU", "SA", "DO"):
            self.add("CRVCRG", COD_ID="FLAT", TIP_DIA=day, **dict.fromkeys(CURVE_POINTS, 2.0))
        self.line("L1", "h", "a").line("L2", "a", "b").line("L3", "c", "d")
        self.switch("F1", "b", "c", TIP_UNID="22", CAP_ELO="15K")
        self.transformer("T1", "d", "s")
        self.line("B1", "s", "t", "SSDBT", FAS_CON="ABCN", COMP=30)
        self.line("R1", "t", "u", "RAMLIG", FAS_CON="ABCN", COMP=15)
        self.customer("C1", "u", UNI_TR_MT="T1")

    def add(self, layer, **fields):
        assert set(fields) <= {*LAYERS[layer].columns, "geometry"}
        self.rows[layer].append(fields)
        return self

    def line(self, name, one, other, layer="SSDMT", **fields):
        drawn = one in PLACES and other in PLACES
        shape = shapely.MultiLineString([[PLACES[one], PLACES[other]]]) if drawn else None
        usual = {"FAS_CON": "ABC", "TIP_CND": "K", "COMP": 100, "geometry": shape}
        return self.add(layer, COD_ID=name, PAC_1=one, PAC_2=other, **usual | fields)

    def switch(self, name, one, other, layer="UNSEMT", **fields):
        usual = {"FAS_CON": "ABC", "TIP_UNID": "19", "P_N_OPE": "F", "CAP_ELO": "LAM", "COR_NOM": "12"}
        return self.add(layer, COD_ID=name, PAC_1=one, PAC_2=other, **usual | fields)

    def transformer(self, name, primary, secondary, equipment=({},), **fields):
        usual = {"POT_NOM": 75, "TEN_LIN_SE": 0.38, "TIP_TRAFO": "T", "PER_FER": 300, "PER_TOT": 1500}
        self.add("UNTRMT", COD_ID=name, PAC_1=primary, PAC_2=secondary, **usual | fields)
        tank = {"POT_NOM": "16", "LIG_FAS_P": "ABC", "LIG_FAS_S": "ABCN", "TEN_PRI": "49", "TEN_SEC": "15"}
        for own in equipment:
            self.add("EQTRMT", UNI_TR_MT=name, **tank | {"PER_FER": 300, "PER_TOT": 1500, "XHL": 3.0} | own)
        return self

    def rewind(self, *equipment, **fields):
        """Put another transformer in the place of T1."""
        self.without("UNTRMT", "EQTRMT")
        return self.transformer("T1", "d", "s", equipment or ({},), **fields)

    def regulator(self, one, other, windings=("AN", "BN", "CN"), **fields):
        self.add("UNREMT", COD_ID="RG", PAC_1=one, PAC_2=other, FAS_CON="ABC")
        for ends in windings:
            usual = {"POT_NOM": "55", "COR_NOM": "18", "TEN_REG": 1.03, "R": 0.2, "XHL": 0.87}
            self.add("EQRE", UN_RE="RG", LIG_FAS_P=ends, **usual | fields)
        return self

    def customer(self, name, pac, layer="UCBT", kwh=7200.0, **fields):
        usual = {"FAS_CON": "ABCN", **monthly(kwh)} | ({} if layer.startswith("UG") else {"TIP_CC": "FLAT"})
        return self.add(layer, COD_ID=name, PAC=pac, **usual | fields)

    def change(self, layer, name=None, **fields):
        for row in self.rows[layer]:
            if name in (None, row.get("COD_ID")):
                row.update(fields)
        return self

    def without(self, *layers):
        for layer in layers:
            self.rows.pop(layer, None)
        return self

    def tables(self):
        layers = {name: pd.DataFrame(rows) for name, rows in self.rows.items()}
        return FeederTables("F", "EPSG:31982", layers)

    def save(self, path, feeder="F"):
        """As a GeoPackage."""
        for name, rows in self.rows.items():
            frame = pd.DataFrame(rows).assign(**{"COD_ID" if name == "CTMT" else "CTMT": feeder})
            if "geometry" in frame:
                frame = gpd.GeoDataFrame(frame, crs="EPSG:31982")
            pyogrio.write_dataframe(frame, path, layer=name)
        return path

    def feeder(self, **groups):
        return build_feeder(self.tables(), load_settings(groups).model)


def codes(feeder):
    return sorted(finding.code for finding in feeder.findings)


def finding(feeder, code):
    (found,) = (each for each in feeder.findings if each.code == code)
    return found


def row_of(table, cod_id):
    return table.set_index("cod_id").loc[cod_id]


def volts(feeder, bus):
    """Nominal voltages to neutral, phases A, B and C."""
    return np.abs(feeder.nominal_v[feeder.node(bus)])
