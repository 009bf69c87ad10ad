"""Which bus of a feeder a request connects to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from pyproj import Transformer

from analysis.hosting.bounds import transformer_kva
from analysis.hosting.scenario import Connection, Use
from bdgd_ingest.mapped import MappedFeeder
from bdgd_ingest.model.geometry import distances_m
from bdgdflow.studies.hosting.requests import Request
from network import phases
from network.arrays import BoolArray, FloatArray
from network.common.findings import short_id
from network.common.text import Text
from network.feeder import nodes_of

LV_MOST_KW = 75.0  # REN 1000/2021, art. 23: above this a connection is normally on MV
_THREE_PHASE_FROM_KW = 25.0  # model-labelled: distributors' standards ask for three phases from about here
_HOPELESS_A = {"LV": 1500.0, "MV": 1000.0}  # no conductor of a distribution network carries this


@dataclass(frozen=True, eq=False)
class Site:
    feeder: MappedFeeder
    node: int
    distance_m: float = np.nan  # from the request's coordinates

    @property
    def pac(self) -> str:
        return self.feeder.buses["name"].iat[self.node]

    @property
    def level(self) -> str:
        return "MV" if self.feeder.is_mv[self.node] else "LV"

    @property
    def transformer(self) -> str | None:
        """That of an LV bus."""
        table = self.feeder.transformers
        return (
            None
            if self.level == "MV"
            else table["cod_id"][table["node"] == self.feeder.circuit[self.node]].iloc[0]
        )

    @property
    def phases(self) -> int:
        return int(self.feeder.buses["phases"].iat[self.node])

    def connection(self, request: Request, use: Use) -> Connection:
        """On all of the bus's phases, unless the request names some. Refuses what the bus cannot take."""
        mask = phases.mask_of(request.phases) if request.phases else self.phases
        named = {"pac": short_id(self.pac), "has": phases.NAMES[self.phases], "asked": request.phases}
        if request.level and request.level != self.level:
            cause = Text("Bus {pac} is not on the voltage level that the request asks for.")
            raise request.refusal(
                cause.format(**named), Text("Leave the level out, or place the request by coordinates.")
            )
        if mask & ~self.phases:
            cause = Text("The request asks for phases {asked}, but bus {pac} has only {has}.")
            raise request.refusal(cause.format(**named), Text("Choose phases that it has, or another bus."))
        amperes = request.kw * 1e3 / np.abs(self.feeder.nominal_v[self.node])[phases.present(mask)].sum()
        own_kva = transformer_kva(self.feeder)[self.feeder.circuit[self.node]]
        if amperes > _HOPELESS_A[self.level] and request.kw > 3 * own_kva:
            cause = Text("Bus {pac} cannot take {kw:,g} kW: that is {amperes:,.0f} A in each phase.")
            remedy = Text("Check that the power is in kW, and ask for more phases or for a higher voltage.")
            raise request.refusal(cause.format(kw=request.kw, amperes=amperes, **named), remedy)
        return Connection(use, self.node, mask, request.kw, request.id)


def site_on(feeder: MappedFeeder, request: Request, reach_m: float) -> Site | None:
    """None if the feeder does not supply its PAC or its consumer. By coordinates it may be out of reach."""
    if request.feeder and request.feeder.casefold() != feeder.name.casefold():
        return None
    if request.at is not None:
        level = request.level or ("MV" if request.kw > LV_MOST_KW or feeder.is_mv.all() else "LV")
        return nearest_site(
            feeder, request, in_crs(request.at, feeder.crs), feeder.is_mv == (level == "MV"), reach_m
        )
    if request.pac is not None:
        node = np.flatnonzero(feeder.buses["name"].iloc[: feeder.node_count] == request.pac)
    else:
        table = feeder.demand.table
        node = nodes_of(table[(table["cod_id"] == request.consumer) & (table["kind"] == "consumer")])
    return Site(feeder, int(node.max())) if (node >= 0).any() else None


def nearest_site(
    feeder: MappedFeeder, request: Request, xy: FloatArray, among: BoolArray, reach_m: float
) -> Site | None:
    """The nearest of these nodes on the public network; within reach, one with the phases needed."""
    count = feeder.node_count
    metres = distances_m(np.column_stack([feeder.x, feeder.y])[:count], xy, feeder.crs)
    metres = np.where(among & _is_public(feeder) & np.isfinite(metres), metres, np.inf)
    wanted = phases.ABC if request.kw > _THREE_PHASE_FROM_KW else 0
    wanted = phases.mask_of(request.phases) if request.phases else wanted
    suited = np.where(feeder.buses["phases"].to_numpy()[:count] & wanted == wanted, metres, np.inf)
    # Of the buses on one pole, the one nearest the source.
    node = int((suited if suited.min() <= reach_m else metres).round(1).argmin())
    return Site(feeder, node, float(metres[node])) if np.isfinite(metres[node]) else None


def in_crs(at: tuple[float, float], crs: str | None) -> FloatArray:
    if crs is None:
        return np.full(2, np.nan)
    return np.array(Transformer.from_crs(4326, crs, always_xy=True).transform(at[1], at[0]))


def in_degrees(x: FloatArray, y: FloatArray, crs: str | None) -> tuple[FloatArray, FloatArray]:
    """Latitudes and longitudes."""
    if crs is None:
        return x * np.nan, y * np.nan
    longitude, latitude = Transformer.from_crs(crs, 4326, always_xy=True).transform(x.tolist(), y.tolist())
    return np.array(latitude), np.array(longitude)


def _is_public(feeder: MappedFeeder) -> BoolArray:
    """Not at the end of a service drop, nor beyond a consumer's own transformer."""
    private = np.zeros(feeder.node_count + 1, dtype=bool)
    private[nodes_of(feeder.transformers)[~feeder.transformers["own"].to_numpy(dtype=bool)]] = True
    if "layer" in feeder.lines:
        private[nodes_of(feeder.lines[feeder.lines["layer"] == "RAMLIG"])] = True
    return feeder.tree.nearest_marked(private[:-1]) < 0
