"""Sources of one-span feeders, whose figures can be worked out by hand."""

from collections import defaultdict

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

import bdgdflow
from bdgd_ingest.schema import CURVE_POINTS
from bdgd_ingest.sources import open_source
from bdgd_ingest.substations import find_substations
from tests.support.bdgd import monthly

MONTH_HOURS = 24 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
PLAIN = {"load.model": "constant_power", "load.power_factor": 1.0, "hosting.shape": "flat"}
VOLTAGES = {13.8: "49", 34.5: "72"}


class Yard:
    """Feeder X runs from X0 to X1, through a resistance, to one steady load."""

    def __init__(self, folder):
        self.folder, self.rows, self.ends = folder, defaultdict(list), {}
        self.add("BASE", DAT_INC="01/01/2023", DAT_FNL="31/12/2023")
        self.add("SEGCON", COD_ID="K", R1=1.0, X1=0.0001, CNOM=600, CMAX=600)
        for day in ("DU", "SA", "DO"):
            self.add("CRVCRG", COD_ID="FLAT", TIP_DIA=day, **dict.fromkeys(CURVE_POINTS, 2.0))

    def add(self, layer, **fields):
        self.rows[layer].append(fields)
        return self

    def feeder(self, name, kw, unit=None, sub="S", kv=13.8, ohm=0.01, **fields):
        circuit = {"SUB": sub, "UNI_TR_AT": unit, "PAC_INI": f"{name}0", "TEN_NOM": VOLTAGES[kv]}
        self.add("CTMT", COD_ID=name, TEN_OPE=1.0, **circuit | fields)
        span = {"FAS_CON": "ABC", "TIP_CND": "K", "COMP": 1e3 * ohm}
        self.add("SSDMT", COD_ID=f"L{name}", CTMT=name, PAC_1=f"{name}0", PAC_2=f"{name}1", **span)
        return self.customer("UCMT", name, kw, TIP_CC="FLAT")

    def customer(self, layer, name, kw, **fields):
        place = {"CTMT": name, "PAC": f"{name}1", "FAS_CON": "ABC"}
        return self.add(layer, COD_ID=f"{layer}{name}", **place | monthly(kw * MONTH_HOURS) | fields)

    def unit(self, name, mva, sub="S", **fields):
        usual = {"SIT_ATIV": "AT", "geometry": shapely.Point(-50, -20)}
        return self.add("UNTRAT", COD_ID=name, SUB=sub, POT_NOM=mva, **usual | fields)

    @property
    def path(self):
        path = self.folder / "yard.gpkg"
        empty = pd.DataFrame(columns=["COD_ID", "CTMT", "PAC_1", "PAC_2", "P_N_OPE", "POT_NOM"], dtype=str)
        for layer, rows in () if path.exists() else ({"UNSEMT": [], "UNTRMT": []} | self.rows).items():
            table = pd.DataFrame(rows) if rows else empty
            table = gpd.GeoDataFrame(table, crs=4674) if "geometry" in table else table
            pyogrio.write_dataframe(table, path, layer=layer)
        return path

    def index(self):
        with open_source(self.path) as source:
            return find_substations(source)

    def model(self, name, edits=None, **overrides):
        return bdgdflow.load_feeder(self.path, name, edits=edits, overrides=PLAIN | overrides)

    def run(self, **given):
        options = {"overrides": PLAIN, "language": "en", "jobs": 1, "studies": "flow"}
        return bdgdflow.run(self.path, self.folder / "run.gpkg", **options | given)

    def ask(self, **given):
        options = {"overrides": PLAIN, "language": "en", "overwrite": True}
        return bdgdflow.connect(self.path, self.folder / "asked.gpkg", **options | given)
