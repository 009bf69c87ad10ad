"""A request for a connection, and the bus at which it would be made."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from analysis.hosting.bounds import transformer_kva
from analysis.hosting.scenario import Kind, Profile
from network import phases
from network.common.errors import InputError
from network.common.findings import short_id
from network.common.text import Text
from network.edits.demand import Customer
from network.mapped import MappedFeeder

_HOPELESS_A = {"LV": 1500.0, "MV": 1000.0}  # no conductor of a distribution network carries this


@dataclass(frozen=True)
class Request:
    """It has one place: `at` (latitude and longitude), `pac` or `consumer`."""

    id: str
    kind: Kind
    kw: float
    at: tuple[float, float] | None = None
    pac: str | None = None
    consumer: str | None = None
    feeder: str | None = None
    phases: str | None = None
    level: str | None = None
    filed: datetime | None = None
    origin: Text | None = None  # its line in a table
    is_named: bool = False  # the user gave its id, which is then its protocol number

    def is_same(self, other: Request) -> bool:
        """Ids alone do not tell, as two tables may both be numbered from 1."""
        return all(
            getattr(self, name) == getattr(other, name)
            for name in ("id", "kind", "kw", "at", "pac", "consumer")
        )

    def refusal(self, cause: Text, remedy: Text) -> InputError:
        return refusal(self.origin, cause, remedy)


def refusal(origin: Text | None, cause: Text, remedy: Text) -> InputError:
    return InputError(Text("{place}: {cause}").format(place=origin, cause=cause) if origin else cause, remedy)


@dataclass(frozen=True, eq=False)
class ConnectionPoint:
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

    def connection(self, request: Request, profile: Profile) -> Customer:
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
        return profile.at(self.node, mask, request.kw, request.id)
