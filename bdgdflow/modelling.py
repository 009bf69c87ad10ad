"""How the front door builds the base case of any feeder, be it the one studied or a neighbour."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from bdgd_ingest.mapped import MappedFeeder
from bdgd_ingest.schema import FeederTables
from bdgd_ingest.settings import ModelSettings
from bdgdflow.measurements.model import Allocated, allocated_model
from bdgdflow.settings import Settings


@dataclass
class Modeller:
    """The `build` of a JoinedNetwork. Load is allocated before it is moved, as the meters read it."""

    settings: Settings
    allocated: dict[str, Allocated] = field(default_factory=dict)  # by feeder

    def __call__(self, tables: FeederTables, model: ModelSettings) -> MappedFeeder:
        groups = {**self.settings.groups, model.switches.group: model.switches}
        feeder, self.allocated[tables.feeder_id] = allocated_model(
            tables, replace(self.settings, groups=groups)
        )
        return feeder
