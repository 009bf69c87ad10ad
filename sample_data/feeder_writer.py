"""Builds one feeder pole by pole, writing each piece as the BDGD's new layout records it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sample_data.catalogue import (
    BYPASS,
    CONSUMER_KINDS,
    FUSE,
    KNIFE,
    SINGLE_PHASE_RATINGS,
    THREE_PHASE_RATINGS,
    VOLTAGE_CODE,
    season,
)
from sample_data.layers import BLANK, HOURS_IN_MONTH, Layers, numbered, point, span

SUBSTATION = "VEX"
SUBSTATION_TRANSFORMER = "VEX_T1"
AMPS_100, AMPS_200, AMPS_400 = "12", "18", "27"


@dataclass(frozen=True)
class Node:
    pac: str
    place: complex
    phases: str
    transformer: str | None = None  # set on LV nodes
    volts: int = 13800  # what a consumer connected here is supplied at


class FeederWriter:
    def __init__(self, layers: Layers, feeder: str, rng: np.random.Generator) -> None:
        self.layers = layers
        self.feeder = feeder
        self.rng = rng
        self.area = "UB"
        self.poles: dict[complex, Node] = {}  # where each MV segment ends
        self._node_count = 0

    def node_after(self, node: Node, **changes: Any) -> Node:
        self._node_count += 1
        level = "BT" if changes.get("transformer", node.transformer) else "MT"
        return replace(node, pac=f"{self.feeder}_{level}{self._node_count:03d}", **changes)

    def line(self, start: Node, place: complex, conductor: str, phases: str | None = None) -> Node:
        layer, prefix = ("SSDBT", "SB") if start.transformer else ("SSDMT", "SM")
        end = self._segment(layer, prefix, start, place, conductor, phases, geometry=span(start.place, place))
        if not start.transformer:
            self.poles.setdefault(place, end)
        return end

    def drop(self, start: Node, place: complex, phases: str | None = None) -> Node:
        return self._segment("RAMLIG", "RL", start, place, "MPX_16", phases)

    def switch(self, start: Node, kind: str, link: str = "LAM", *, open_to: Node | None = None) -> Node:
        """A closed switch leading to a new node, or an open one to an existing node."""
        layer = "UNSEBT" if start.transformer else "UNSEMT"
        end = open_to or self.node_after(start)
        rated = AMPS_100 if kind == FUSE else AMPS_400
        unit = self._add(
            layer,
            "CB" if start.transformer else "CH",
            start,
            PAC_1=start.pac,
            PAC_2=end.pac,
            FAS_CON=start.phases,
            TIP_UNID=kind,
            P_N_OPE="A" if open_to else "F",
            CAP_ELO=link,
            COR_NOM=rated,
            TLCD=int(kind not in (FUSE, KNIFE, BYPASS)),
            POS="PD",
            geometry=point(start.place),
        )
        if layer == "UNSEMT":
            self._equipment("EQSE", UN_SE=unit["COD_ID"], ELO_FSV=link, FAS_CON=start.phases, COR_NOM=rated)
        return end

    def regulator(self, start: Node, kind: str, target_pu: float) -> Node:
        """Between two closed switches, with an open by-pass beside it."""
        entry = self.switch(start, KNIFE)
        outlet = self.node_after(entry)
        unit = self._add(
            "UNREMT",
            "RT",
            start,
            PAC_1=entry.pac,
            PAC_2=outlet.pac,
            FAS_CON="ABC",
            TIP_UNID="14",
            TIP_REGU=kind,
            BANC=1,
            POS="PD",
            geometry=point(start.place),
        )
        for pair in ("AB", "BC") if kind == "DA" else ("AB", "BC", "CA"):
            self._equipment(
                "EQRE",
                UN_RE=unit["COD_ID"],
                POT_NOM="32",  # 276 kVA, the winding's rating
                COR_NOM=AMPS_200,
                TEN_REG=target_pu,
                LIG_FAS_P=pair,
                LIG_FAS_S=pair,
                REL_TP="13",
                PER_FER=600.0,
                PER_TOT=3400.0,
                R=1.0,
                XHL=2.5,
            )
        end = self.switch(outlet, KNIFE)
        self.switch(start, BYPASS, open_to=end)
        return end

    def capacitor(self, at: Node, size_code: str) -> None:
        self._add(
            "UNCRMT",
            "BC",
            at,
            PAC_1=f"CR_{at.pac}",
            PAC_2=at.pac,
            FAS_CON="ABC",
            TIP_UNID="10",
            POT_NOM=size_code,
            BANC=1,
            POS="PD",
            geometry=point(at.place),
        )

    def transformer(self, at: Node, kind: str, unit_kva: float) -> Node:
        """`kind` is TIP_TRAFO. Returns the secondary's node."""
        wye = at.phases[0] + "N"
        # Each unit's LIG_FAS_P, LIG_FAS_S and LIG_FAS_T; then FAS_CON_P, FAS_CON_S and the secondary's volts.
        units, primary, secondary, volts = {
            "T": ([("ABC", "ABCN", "0")], "ABC", "ABCN", 380),
            "M": ([(wye, "AN", "0")], wye, "AN", 220),
            "MT": ([(wye, "AN", "BN")], wye, "ABN", 440),
            "B": ([("AB", "AN", "0")], "AB", "AN", 220),
            "DA": ([("AB", "AN", "BN"), ("BC", "BC", "0")], "ABC", "ABCN", 220),
            "DF": ([("AB", "AN", "BN"), ("BC", "BC", "0"), ("CA", "CA", "0")], "ABC", "ABCN", 220),
        }[kind]
        rating = (THREE_PHASE_RATINGS if kind == "T" else SINGLE_PHASE_RATINGS)[unit_kva]
        name = self.layers.next_id("UNTRMT", "TR")
        end = self.node_after(at, transformer=name, phases=secondary, volts=volts)
        self._add(
            "UNTRMT",
            "TR",
            at,
            PAC_1=at.pac,
            PAC_2=end.pac,
            PAC_3="0",
            FAS_CON_P=primary,
            FAS_CON_S="AN" if kind == "MT" else secondary,
            FAS_CON_T="BN" if kind == "MT" else "0",
            TIP_UNID="38",
            TIP_TRAFO=kind,
            POT_NOM=unit_kva * len(units),
            TEN_LIN_SE=volts / 1000,
            TAP=1.0,
            PER_FER=float(rating.iron_w * len(units)),
            PER_TOT=float(rating.total_w * len(units)),
            CAP_ELO=rating.link,
            BANC=int(len(units) > 1),
            MRT=0,
            POS="PD",
            geometry=point(at.place),
        )
        reactance_pct = 3.2 if kind == "T" else 1.9
        for high, low, tertiary in units:
            self._equipment(
                "EQTRMT",
                UNI_TR_MT=name,
                POT_NOM=rating.code,
                LIG="2" if kind == "T" else "8" if "N" in high else "9",
                TEN_PRI=VOLTAGE_CODE[7960 if "N" in high else 13800],
                TEN_SEC=VOLTAGE_CODE[volts],
                TEN_TER="0",
                LIG_FAS_P=high,
                LIG_FAS_S=low,
                LIG_FAS_T=tertiary,
                PER_FER=float(rating.iron_w),
                PER_TOT=float(rating.total_w),
                R=round((rating.total_w - rating.iron_w) / (10 * unit_kva), 2),
                XHL=reactance_pct,
                XHT=reactance_pct if tertiary != "0" else 0.0,
                XLT=round(reactance_pct * 2 / 3, 2) if tertiary != "0" else 0.0,
            )
        return end

    def consumer(self, at: Node, kind: str, mean_kw: float, phases: str | None = None) -> None:
        layer, prefix = ("PIP", "IP") if kind == "IP" else (f"UC{_level(at)}_tab", f"UC{_level(at)}")
        phases = phases or at.phases
        self._add(
            layer,
            prefix,
            at,
            PAC=at.pac,
            FAS_CON=phases,
            TIP_CC=kind,
            CLAS_SUB=CONSUMER_KINDS[kind].subclass,
            GRU_TEN=_level(at),
            TEN_FORN=_supply_code(at, phases),
            CAR_INST=round(mean_kw * (2 if kind in ("IP", "IND", "IRR") else 12), 2),
            **self._monthly_energy(mean_kw, CONSUMER_KINDS[kind].summer),
        )

    def generator(self, at: Node, registration: str, installed_kw: float, capacity_factor: float) -> None:
        self._add(
            f"UG{_level(at)}_tab",
            f"UG{_level(at)}",
            at,
            PAC=at.pac,
            FAS_CON=at.phases,
            CEG_GD=registration,
            GRU_TEN=_level(at),
            TEN_CON=_supply_code(at, at.phases),
            POT_INST=installed_kw,
            **self._monthly_energy(installed_kw * capacity_factor, 0.1),
        )

    def _monthly_energy(self, mean_kw: float, summer: float) -> dict[str, float]:
        wobble = self.rng.uniform(0.95, 1.05, 12)
        return numbered("ENE", (mean_kw * HOURS_IN_MONTH * season(summer) * wobble).round())

    def _segment(
        self,
        layer: str,
        prefix: str,
        start: Node,
        place: complex,
        conductor: str,
        phases: str | None,
        **more: Any,
    ) -> Node:
        end = self.node_after(start, place=place, phases=phases or start.phases)
        self._add(
            layer,
            prefix,
            start,
            PAC_1=start.pac,
            PAC_2=end.pac,
            FAS_CON=end.phases,
            TIP_CND=conductor,
            COMP=round(abs(place - start.place), 1),
            TIP_INST="RD_AER_URB" if self.area == "UB" else "RD_AER_RUR",
            POS="PD",
            **more,
        )
        return end

    def _add(self, layer: str, prefix: str, at: Node, **fields: Any) -> dict[str, Any]:
        if at.transformer:
            fields["UNI_TR_MT"] = at.transformer
        if layer not in ("SSDMT", "SSDBT", "RAMLIG"):
            fields["SIT_ATIV"] = "AT"
        return self.layers.add(
            layer,
            COD_ID=self.layers.next_id(layer, prefix),
            CTMT=self.feeder,
            SUB=SUBSTATION,
            ARE_LOC=self.area,
            **fields,
        )

    def _equipment(self, layer: str, **fields: Any) -> None:
        self.layers.add(layer, COD_ID=self.layers.next_id(layer, layer), SITCONT="AT1", DESCR=BLANK, **fields)


def _level(node: Node) -> str:
    return "BT" if node.transformer else "MT"


def _supply_code(at: Node, phases: str) -> str:
    one_phase = at.transformer and len(phases.rstrip("N")) == 1
    return VOLTAGE_CODE[220 if one_phase else at.volts]
