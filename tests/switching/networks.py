"""Two tiny feeders that meet on one pole, and the tools to switch them.

A: A0 -DA- A1 ---- A2 -SA- A3 ---- A4      tie T, filed under A from A4 to a PAC that nothing else has
B: B0 -DB- B1 ---- B2 -SB- B3 ---- B4      A4 and B4 are at the same place; loads are at 2 and 4
"""

import tempfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely

from bdgd_ingest.joined import JoinedNetwork
from bdgd_ingest.schema import FeederTables
from bdgd_ingest.ties.search import ties_among
from bdgdflow.studies import load_settings
from tests.support.bdgd import Bdgd

CRS = "EPSG:31982"


def span(*places):
    return shapely.MultiLineString([places])


def feeder(name, side, prefix=None):
    """`side` is -1 or 1, and `prefix` begins its PACs."""
    pac = (name if prefix is None else prefix) + "{}"
    bdgd = Bdgd().without("SSDMT", "UNSEMT", "UNTRMT", "EQTRMT", "SSDBT", "RAMLIG", "UCBT")
    bdgd.change("CTMT", COD_ID=name, PAC_INI=pac.format(0))
    for step, switch, unit in ((0, "D", "29"), (2, "S", "19")):
        near, far = (side * (2000 - 500 * step), 0), (side * (1000 - 500 * step), 0)
        first, second, third = (pac.format(step + more) for more in range(3))
        bdgd.switch(switch + name, first, second, TIP_UNID=unit, COR_NOM="27", geometry=shapely.Point(near))
        bdgd.line(f"L{name}{step}", second, third, COMP=1000, geometry=span(near, far))
        bdgd.transformer(f"T{name}{step}", third, f"{third}s")
        bdgd.customer(f"C{name}{step}", f"{third}s", UNI_TR_MT=f"T{name}{step}", kwh=20_000.0)
    return bdgd


class Pair:
    def __init__(self, prefix=None):
        self.a, self.b = feeder("A", -1, prefix), feeder("B", 1, prefix)
        near = "A4" if prefix is None else f"{prefix}4"
        self.a.switch("T", near, "nothing", P_N_OPE="A", COR_NOM="27", geometry=shapely.Point(0, 0))
        self.others = {}

    def tables(self):
        return {
            name: FeederTables(name, CRS, {layer: pd.DataFrame(rows) for layer, rows in each.rows.items()})
            for name, each in {"A": self.a, "B": self.b, **self.others}.items()
        }

    def written(self, path):
        """As one BDGD."""
        for layer in {*self.a.rows, *self.b.rows}:
            shared = layer in ("BASE", "SEGCON", "CRVCRG")
            feeders = {"A": self.a} if shared else {"A": self.a, "B": self.b}
            table = pd.DataFrame(
                row | {"CTMT": name} for name in feeders for row in feeders[name].rows[layer]
            )
            table = gpd.GeoDataFrame(table, crs=CRS) if "geometry" in table else table
            pyogrio.write_dataframe(table, path, layer=layer)
        return path

    def network(self, loops="open", **switches):
        settings, tables = load_settings({"switches": switches, "network.loops": loops}).model, self.tables()
        with tempfile.TemporaryDirectory() as folder:
            index = ties_among(tables.values(), CRS, settings.switches, Path(folder))
        return JoinedNetwork(tables.__getitem__, index, settings)

    def ties(self, **switches):
        return [(tie.cod_id, tie.near, tie.far, tie.found_by) for tie in self.network(**switches).index.ties]

    def tie_findings(self):
        return [finding.code for found in self.network().index.findings.values() for finding in found]
