"""How the front door builds the base case of any feeder, be it the one studied or a neighbour."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from bdgd_ingest.schema import FeederTables
from bdgd_ingest.settings import ModelSettings, SwitchSettings
from bdgdflow.measurements.model import Allocated, allocated_model
from bdgdflow.settings import Settings
from network.mapped import MappedFeeder


@dataclass
class Modeller:
    """The `build` of a JoinedNetwork. Load is allocated before it is moved, as the meters read it."""

    settings: Settings
    keep: int = 0  # feeders, the last used: a worker's next one is often a neighbour, or has the same ones
    allocated: dict[str, Allocated] = field(default_factory=dict)  # by feeder
    _kept: dict[tuple[str, SwitchSettings], MappedFeeder] = field(default_factory=dict)

    def __call__(self, tables: FeederTables, model: ModelSettings) -> MappedFeeder:
        key = (tables.feeder_id, model.switches)
        if (feeder := self._kept.pop(key, None)) is None:
            settings = replace(self.settings, groups={**self.settings.groups, "switches": model.switches})
            feeder, self.allocated[tables.feeder_id] = allocated_model(tables, settings)
        self._kept[key] = feeder
        if len(self._kept) > self.keep:
            del self._kept[next(iter(self._kept))]
        return feeder
