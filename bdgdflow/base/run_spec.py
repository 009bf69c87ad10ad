"""What a run does to every feeder: its studies, settings and language."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Any

from bdgd_ingest.catalogue import users_catalogue
from bdgd_ingest.joined import may_move_load
from bdgd_ingest.readings import Reading, gathered
from bdgdflow.base.layers import written_layers
from bdgdflow.base.study import Study, Survey
from bdgdflow.base.table import StudyTable
from bdgdflow.base.terms import terms_of
from bdgdflow.measurements.settings import MeasurementSettings
from bdgdflow.measurements.table import measured_feeders
from bdgdflow.output.schema import Layer
from bdgdflow.settings import Settings
from bdgdflow.version import __version__
from network.common.errors import InputError
from network.common.text import Text
from network.edits import Edit
from network.growth import GrowthSettings


@dataclass(frozen=True)
class RunSpec:
    table: StudyTable
    settings: Settings
    study_names: tuple[str, ...]  # in running order; none at all for `check`
    language: str
    alias_language: str = "pt"
    surveyed: Mapping[str, Any] | None = None  # by study, once its survey is settled
    edits: tuple[Edit, ...] = ()  # checked: each names its feeder. Those of later years are among them

    @property
    def years(self) -> int:
        """How long after the filed year the network is studied."""
        return self.settings.group(GrowthSettings).years

    @property
    def due_edits(self) -> list[Edit]:
        return [edit for edit in self.edits if (edit.year or 0) <= self.years]

    @property
    def studies(self) -> tuple[Study, ...]:
        return self.table.named(self.study_names)

    @property
    def surveys(self) -> dict[str, Survey]:
        """By study."""
        groups = self.settings.groups
        return {
            each.name: each.survey for each in self.studies if each.survey and each.survey.is_needed(groups)
        }

    def settled(self, seen: Mapping[str, Mapping[str, Any]]) -> RunSpec:
        """With the outcome of the surveys. `seen` is by feeder, and then by study."""
        surveyed = {
            study: survey.settle({name: seen[name][study] for name in sorted(seen) if study in seen[name]})
            for study, survey in self.surveys.items()
        }
        return replace(self, surveyed=json.loads(json.dumps(surveyed)))  # as a worker gets it

    @property
    def layers(self) -> dict[str, Layer]:
        return written_layers(self.studies, self.settings.groups)

    @property
    def uses_neighbours(self) -> bool:
        return any(study.uses_neighbours for study in self.studies)

    @property
    def needs_ties(self) -> bool:
        switches = self.settings.model.switches
        is_switched = switches.open or switches.close or switches.ties or may_move_load(self.due_edits)
        return self.uses_neighbours or bool(is_switched)

    def check(self) -> list[Reading]:
        """Stop before any feeder is read if one of the user's tables cannot be used."""
        with gathered() as readings:
            self._read_tables()
        return readings

    def _read_tables(self) -> None:
        for path in self.settings.user_files():
            if not path.is_file():
                cause = Text("The file {path}, named in the settings, does not exist.")
                remedy = Text("Correct the path.")
                raise InputError(cause.format(path=path), remedy)
        if levels := self.settings.model.source.fault_table:
            from bdgd_ingest.model.source import fault_table

            fault_table(levels)
        if ties := self.settings.model.switches.ties:
            from bdgd_ingest.ties.table import read_tie_table

            read_tie_table(ties)
        if measured := self.settings.group(MeasurementSettings).table:
            measured_feeders(measured)
        terms_of(self.settings.groups)
        users_catalogue(self.settings.model.catalogue)
        for study in self.studies:
            if study.check_settings:
                study.check_settings(self.settings.groups)

    def with_edits(self, edits: tuple[Edit, ...]) -> RunSpec:
        for study in self.studies:
            if study.check_edits:
                study.check_edits(self.settings.groups, edits)
        return replace(self, edits=edits)

    def to_json(self) -> str:
        """As it is sent to a worker."""
        settings = self.settings
        stored = [settings.given(), dict(settings.origins), settings.file and str(settings.file)]
        languages, edits = [self.language, self.alias_language], [edit.as_dict() for edit in self.edits]
        return json.dumps([astuple(self.table), stored, self.study_names, *languages, edits])

    @classmethod
    def from_json(cls, text: str) -> RunSpec:
        (package, names), (given, origins, file), studies, language, alias_language, edits = json.loads(text)
        table = StudyTable(package, tuple(names))
        settings = replace(table.load_settings(given), origins=origins, file=file and Path(file))
        edits = tuple(Edit(**each) for each in edits)
        return cls(table, settings, tuple(studies), language, alias_language, edits=edits)

    def fingerprint(self) -> str:
        """Equal for two that give the same rows from the same source."""
        values = {key: value for key, value in self.settings.values().items() if not key.startswith("batch.")}
        edits = [edit.as_dict() for edit in self.edits]
        described = json.dumps([__version__, self.study_names, self.language, values, edits], sort_keys=True)
        digest = hashlib.sha256(described.encode())
        for path in self.settings.user_files():
            digest.update(path.read_bytes())
        return digest.hexdigest()
