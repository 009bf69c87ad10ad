"""Each action twice over: as an edit, and as the change that an analyst would make to the BDGD's tables."""

from dataclasses import replace
from math import sqrt

import numpy as np
import pandas as pd

from bdgd_ingest import codes
from bdgd_ingest.build import build_feeder
from bdgd_ingest.schema import CURVE_POINTS, ENERGY
from bdgd_ingest.settings import ModelSettings, TransformerSettings
from network import phases
from network.edits import Edit
from network.feeder import nodes_of
from network.solar import monthly_shares

SETTINGS = ModelSettings(transformers=TransformerSettings(use_declared_tap=True))
# 112.5 kVA, three-phase, 15 kV class, in ANEEL's standard table; and the catalogue's reactance.
KVA_112 = {"PER_FER": 335.0, "PER_TOT": 1705.0}
EQUIPMENT_112 = KVA_112 | {"POT_NOM": "20", "XHL": 3.5}


def code_of(table, figure):
    return next(code for code, value in table.items() if value == figure)


class Filing:
    """A feeder's tables, open to changes."""

    def __init__(self, tables):
        self.tables, self.layers = tables, dict(tables.layers)

    def __getitem__(self, layer):
        return replace(self.tables, layers=self.layers)[layer]

    def row(self, layer, name, key="COD_ID"):
        return self[layer][self[layer][key] == name].iloc[0].to_dict()

    def change(self, layer, names, key="COD_ID", **cells):
        table = self.layers[layer] = self[layer].copy()
        for column, value in cells.items():
            table.loc[table[key].isin(np.atleast_1d(names)), column] = value

    def add(self, layer, **cells):
        rows = [self[layer], pd.DataFrame([cells])]
        self.layers[layer] = pd.concat([each for each in rows if len(each)], ignore_index=True)

    def delete(self, layer, name, key="COD_ID"):
        self.layers[layer] = self[layer][self[layer][key] != name].reset_index(drop=True)

    def feeder(self):
        return build_feeder(replace(self.tables, layers=self.layers), SETTINGS)


class Cases:
    """Each method changes a Filing and gives the edits that should do the same. No two touch one element."""

    def __init__(self, tables):
        """One small lateral is filed as open, so that there is something to close."""
        self._survey(filing := Filing(tables))
        self.left_open = self._with_least_load(1)
        filing.change("UNSEMT", self.left_open, P_N_OPE="A")
        self._survey(filing)

    def _survey(self, filing):
        tables = self.tables = replace(filing.tables, layers=filing.layers)
        self.feeder = filing.feeder()
        feeder, tree = self.feeder, self.feeder.tree
        lines = feeder.lines[(nodes_of(feeder.lines) >= 0) & ~feeder.lines["node"].duplicated(keep=False)]
        self.lines = lines[~lines["cod_id"].duplicated(keep=False)].sort_values("node")
        beyond = tree.subtree_end - np.arange(feeder.node_count)
        mv = self.lines[(self.lines["layer"] == "SSDMT") & (self.lines["phases"] == phases.ABC)]
        mv = mv[(mv["length_km"] > 0.01) & (beyond[nodes_of(mv)] > 20)]
        self.spans = mv.iloc[np.linspace(0, len(mv) - 1, 12).astype(int)]
        self.load_kw = tree.subtree_sum(self._kw_by_node())
        units = feeder.transformers[(nodes_of(feeder.transformers) >= 0) & feeder.transformers["own"]]
        is_plain = [
            design.connection in ("delta_wye", "wye_wye") and design.kva != 112.5
            for design in units["design"]
        ]
        units = units[np.array(is_plain) & ~feeder.is_mv[nodes_of(units)]]
        self.units = units.iloc[np.argsort(-self.load_kw[nodes_of(units)], kind="stable")]
        live = feeder.switches[nodes_of(feeder.switches) >= 0]
        self.switches = live.iloc[np.argsort(self.load_kw[nodes_of(live)], kind="stable")]
        used = tables["SSDMT"]["TIP_CND"].value_counts()
        self.conductor = tables["SEGCON"].set_index("COD_ID").loc[used.index, "R1"].idxmin()

    def _kw_by_node(self):
        demand = self.feeder.demand
        live = (nodes_of(demand.table) >= 0) & ~demand.is_generator
        return np.bincount(nodes_of(demand.table)[live], demand.kw[live, 0], self.feeder.node_count)

    def pac(self, node):
        return self.feeder.buses["name"].iat[node]

    def mv_pac(self, turn):
        return self.pac(self.spans["node"].iat[turn])

    def circuit(self, turn):
        """The LV spans of one of the most loaded transformers, from the secondary outward."""
        spans = self.lines[self.lines["layer"] == "SSDBT"]
        circuit = self.feeder.circuit[nodes_of(spans)]
        secondaries = [node for node in self.units["node"] if (circuit == node).sum() > 1]
        return spans[circuit == secondaries[turn]]

    def switch(self, kind, turn):
        return self.switches["cod_id"][self.switches["kind"] == kind].iat[turn]

    def conductor_of_a_span(self, filing):
        span, typical = self.circuit(0).iloc[0], self.tables["SSDBT"]["TIP_CND"].value_counts().index
        other = next(name for name in typical if name != span["conductor"])
        filing.change("SSDBT", span["cod_id"], TIP_CND=other)
        return [Edit("conductor", span["cod_id"], value=other, layer="SSDBT")]

    def conductor_of_a_path(self, filing):
        lines, end = self.feeder.lines, self.spans["node"].iat[-1]
        path, node = [], end
        while node > 0:
            path, node = [*path, node], self.feeder.tree.parent[node]
        filing.add("SEGCON", COD_ID="336", R1=0.190, X1=0.373, CNOM=530.0, GEOM_CAB="3")
        filing.change("SSDMT", lines["cod_id"][lines["node"].isin(path)], TIP_CND="336")
        return [Edit("conductor", pac=self.pac(0), pac_2=self.pac(end), value="336,4 CAA")]

    def _consumer(self, wires):
        """The largest with so many phases that has service drops of its own from a three-phase pole."""
        feeder, loads = self.feeder, self.feeder.demand.table
        drops = (
            feeder.lines.query("layer == 'RAMLIG' and node >= 0").drop_duplicates("node").set_index("node")
        )
        own = loads[(loads["layer"] == "UCBT") & ~loads["cod_id"].duplicated(keep=False) & ~loads["delta"]]
        own = own[(phases.COUNT[own["phases"]] == wires) & own["node"].isin(drops.index)]
        for _, consumer in own.iloc[np.argsort(-self.load_kw[nodes_of(own)], kind="stable")].iterrows():
            chain = [node for node in feeder.tree.path_to(consumer["node"]) if node in drops.index]
            top = min(chain)
            is_alone = (
                feeder.tree.subtree_end[top] - top == len(chain) and loads["node"].isin(chain).sum() == 1
            )
            is_alike = (drops["phases"][chain] == consumer["phases"]).all()
            if is_alone and is_alike and feeder.has_phase[feeder.tree.parent[top]].all():
                # Cemig's drops are two spans with one id, which their outer PACs tell apart.
                outer = [self.pac(node if node == max(chain) else feeder.tree.parent[node]) for node in chain]
                return consumer, dict(zip(outer, drops["cod_id"][chain], strict=True))
        raise LookupError(wires)

    def phases_of_a_consumer(self, filing):
        consumer, drops = self._consumer(2)
        letters = "BC" if consumer["phases"] == 3 else "AB"
        filing.change("UCBT", consumer["cod_id"], FAS_CON=f"{letters}N")
        filing.change("RAMLIG", [*drops.values()], FAS_CON=f"{letters}N")
        return [Edit("phases", consumer["cod_id"], value=letters, layer="UCBT")]

    def phases_of_a_span(self, filing):
        _, drops = self._consumer(1)
        filing.change("RAMLIG", [*drops.values()], FAS_CON="ABCN")
        return [Edit("phases", name, pac, value="ABC", layer="RAMLIG") for pac, name in drops.items()]

    def phases_of_a_lateral(self, filing):
        """One edit moves the most loaded single-phase lateral. By hand, all that is on it must be refiled."""
        feeder, spans = self.feeder, self.lines[self.lines["layer"] == "SSDMT"]
        is_first = feeder.has_phase[feeder.tree.parent[nodes_of(spans)]].all(axis=1)
        spans = spans[is_first & (phases.COUNT[spans["phases"]] == 1)]
        if spans.empty:
            return []
        span = spans.iloc[self.load_kw[nodes_of(spans)].argmax()]
        old = phases.NAMES[span["phases"]]
        new = "A" if old == "C" else "C"
        for table, layer, key, column in (
            (feeder.lines.query("layer == 'SSDMT'"), "SSDMT", "COD_ID", "FAS_CON"),
            (feeder.switches, "UNSEMT", "COD_ID", "FAS_CON"),
            (feeder.transformers, "UNTRMT", "COD_ID", "FAS_CON_P"),
            (feeder.transformers, "EQTRMT", "UNI_TR_MT", "LIG_FAS_P"),
        ):
            beyond = table["node"].between(span["node"], feeder.tree.subtree_end[span["node"]] - 1)
            rows = filing[layer][filing[layer][key].isin(table["cod_id"][beyond])]
            for filed, alike in rows.groupby(column):
                filing.change(layer, alike[key], key, **{column: filed.replace(old, new)})
        return [Edit("phases", span["cod_id"], value=new, layer="SSDMT")]

    def transformer(self, filing):
        name = self.units["cod_id"].iat[0]
        filing.change("UNTRMT", name, POT_NOM=112.5, **KVA_112)
        filing.change("EQTRMT", name, "UNI_TR_MT", **EQUIPMENT_112)
        return [Edit("transformer", name, value=112.5)]

    def tap(self, filing):
        filing.change("UNTRMT", name := self.units["cod_id"].iat[1], TAP=0.975)
        return [Edit("tap", name, value=0.975)]

    def link(self, filing):
        fuse, unit = self.switch("fuse", -1), self.units["cod_id"].iat[2]
        filing.change("UNSEMT", fuse, CAP_ELO="65T")
        filing.change("UNTRMT", unit, CAP_ELO="10K")
        return [
            Edit("link", fuse, value="65T", layer="UNSEMT"),
            Edit("link", unit, value="10K", layer="UNTRMT"),
        ]

    def remote(self, filing):
        filing.change("UNSEMT", name := self.switch("switch", -1), TLCD=1.0)
        return [Edit("remote", name)]

    def _with_least_load(self, turn):
        loaded = self.switches[(self.load_kw[nodes_of(self.switches)] > 0)]
        return loaded["cod_id"].iat[turn]

    def open(self, filing):
        filing.change("UNSEMT", name := self._with_least_load(0), P_N_OPE="A")
        return [Edit("open", name, layer="UNSEMT")]

    def close(self, filing):
        filing.change("UNSEMT", self.left_open, P_N_OPE="F")
        return [Edit("close", self.left_open, layer="UNSEMT")]

    def remove(self, filing):
        bank = self.feeder.capacitors["cod_id"].iat[0]
        consumer, drops = self._consumer(3)
        filing.delete("UNCRMT", bank)
        filing.delete("UCBT", consumer["cod_id"])
        for name in drops.values():
            filing.delete("RAMLIG", name)
        spans = [Edit("remove", name, pac, layer="RAMLIG") for pac, name in drops.items()]
        return [
            Edit("remove", bank, layer="UNCRMT"),
            Edit("remove", consumer["cod_id"], layer="UCBT"),
            *spans,
        ]

    def source_voltage(self, filing):
        filing.change("CTMT", self.feeder.name, TEN_OPE=1.02)
        return [Edit("source_voltage", feeder=self.feeder.name, value=1.02)]

    def regulator_target(self, filing):
        name = self.feeder.regulators["cod_id"][nodes_of(self.feeder.regulators) >= 0].iat[0]
        filing.change("EQRE", name, "UN_RE", TEN_REG=1.015)
        return [Edit("regulator_target", name, value=1.015)]

    def _fas_con(self, turn):
        return self.tables["SSDMT"].set_index("COD_ID")["FAS_CON"][self.spans["cod_id"].iat[turn]]

    def _load(self, filing, name, pac, kw, layer):
        """Flat, so its energy is its power times the hours of each month."""
        if "FLAT" not in set(filing["CRVCRG"]["COD_ID"]):
            for day in ("DU", "SA", "DO"):
                filing.add("CRVCRG", COD_ID="FLAT", TIP_DIA=day, **dict.fromkeys(CURVE_POINTS, 1.0))
        days = pd.period_range(str(self.feeder.demand.year), periods=12, freq="M").days_in_month
        energy = dict(zip(ENERGY, 24.0 * kw * days, strict=True))
        filing.add(
            layer, COD_ID=name, CTMT=self.feeder.name, PAC=pac, FAS_CON="ABCN", TIP_CC="FLAT", **energy
        )
        return Edit("new_load", name, pac=pac, value=kw)

    def new_load(self, filing):
        return [self._load(filing, "MILL", self.mv_pac(0), 300.0, "UCMT")]

    def new_span(self, filing):
        """With a load at its end, or it would change nothing."""
        ends = {"PAC_1": self.mv_pac(1), "PAC_2": "FARM"}
        filing.add("SSDMT", COD_ID="S", **ends, FAS_CON=self._fas_con(1), TIP_CND=self.conductor, COMP=1800.0)
        span = Edit("new_span", "S", self.mv_pac(1), "FARM", self.conductor, 1800.0)
        return [span, self._load(filing, "PUMP", "FARM", 200.0, "UCMT")]

    def _at_source_end(self, filing, action, turn, layer, value=None, **cells):
        span = self.spans.iloc[turn]
        edit = Edit(action, span["cod_id"], value=value, layer="SSDMT")
        near = self.pac(self.feeder.tree.parent[span["node"]])
        end = "PAC_1" if filing.row("SSDMT", span["cod_id"])["PAC_1"] == near else "PAC_2"
        filing.change("SSDMT", span["cod_id"], **{end: edit.new_id})
        filing.add(layer, COD_ID=edit.new_id, PAC_1=near, PAC_2=edit.new_id, FAS_CON="ABC", **cells)
        return edit

    def new_regulator(self, filing):
        """200 A, with the catalogue's 0.1 + j0.4 % and 0.025 % of iron loss on its throughput."""
        has_neutral = self._fas_con(2).endswith("N")
        kind, windings = ("T", ("AN", "BN", "CN")) if has_neutral else ("DF", ("AB", "BC", "CA"))
        edit = self._at_source_end(filing, "new_regulator", 2, "UNREMT", 1.03, TIP_REGU=kind)
        through_kva, filed_kva = 200 * 13.8 / (sqrt(3) if has_neutral else 1), 2500.0
        figures = {"R": 0.1 * filed_kva / through_kva, "XHL": 0.4 * filed_kva / through_kva, "TEN_REG": 1.03}
        ratings = {"POT_NOM": code_of(codes.KVA, filed_kva), "COR_NOM": code_of(codes.AMPERES, 200)}
        for ends in windings:
            filing.add(
                "EQRE", UN_RE=edit.new_id, LIG_FAS_P=ends, PER_FER=0.25 * through_kva, **ratings, **figures
            )
        return [replace(edit, rated_a=200.0)]

    def new_recloser(self, filing):
        return [
            self._at_source_end(filing, "new_recloser", 3, "UNSEMT", TIP_UNID="32", P_N_OPE="F", TLCD=1.0)
        ]

    def new_fuse(self, filing):
        cells = {"TIP_UNID": "22", "P_N_OPE": "F", "CAP_ELO": "25K"}
        return [self._at_source_end(filing, "new_fuse", 4, "UNSEMT", "25K", **cells)]

    def new_switch(self, filing):
        return [self._at_source_end(filing, "new_switch", 5, "UNSEMT", TIP_UNID="19", P_N_OPE="F")]

    def new_transformer(self, filing):
        """It takes over the far part of an LV circuit, and is wound like that circuit's transformer."""
        spans = self.circuit(3)
        spans = spans[spans["phases"] == phases.ABC]
        span = spans.iloc[
            np.abs(self.load_kw[nodes_of(spans)] - self.load_kw[nodes_of(spans)].max() / 2).argmin()
        ]
        old = self.units[self.units["node"] == self.feeder.circuit[span["node"]]].iloc[0]
        ends = {"PAC_1": old["bus_1"], "PAC_2": self.pac(span["node"]), "PAC_3": None}
        unit = filing.row("UNTRMT", old["cod_id"]) | KVA_112 | ends
        filing.add("UNTRMT", **unit | {"COD_ID": "T", "POT_NOM": 112.5, "TAP": 1.0, "CAP_ELO": None})
        equipment = filing.row("EQTRMT", old["cod_id"], "UNI_TR_MT") | EQUIPMENT_112
        filing.add("EQTRMT", **equipment | {"UNI_TR_MT": "T", "PAC_1": None, "PAC_2": None})
        filing.add(
            "UNSEBT", COD_ID="GAP", PAC_1=span["bus_1"], PAC_2=span["bus_2"], FAS_CON="ABCN", P_N_OPE="A"
        )
        filing.delete("SSDBT", span["cod_id"])
        new = Edit("new_transformer", "T", ends["PAC_1"], ends["PAC_2"], 112.5)
        return [new, Edit("open", span["cod_id"], layer="SSDBT")]

    def new_capacitor(self, filing):
        filing.add(
            "UNCRMT", COD_ID="C", PAC_1=self.mv_pac(6), FAS_CON="ABC", POT_NOM=code_of(codes.KVAR, 600)
        )
        return [Edit("new_capacitor", "C", self.mv_pac(6), value=600)]

    def new_plant(self, filing):
        """1,400 kWh a year for each kW, shared among the months as the sun of the place does."""
        demand = self.feeder.demand
        energy = dict(zip(ENERGY, 500 * 1400 * monthly_shares(demand.site, demand.year), strict=True))
        filing.add("UGMT", COD_ID="SUN", PAC=self.mv_pac(7), FAS_CON="ABCN", POT_INST=500.0, **energy)
        return [Edit("new_plant", "SUN", self.mv_pac(7), value=500)]


_HELPERS = ("pac", "mv_pac", "circuit", "switch")
NAMES = [name for name in vars(Cases) if not name.startswith("_") and name not in _HELPERS]
