"""What a run does to every feeder: its studies, settings and language."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass

from bdgdflow.output.schema import Layer, written_layers
from bdgdflow.settings import Settings
from bdgdflow.studies import STUDY_NAMES, study
from bdgdflow.version import __version__
from network.common.errors import InputError, near_name
from network.common.text import Text


@dataclass(frozen=True)
class Plan:
    settings: Settings
    studies: tuple[str, ...]  # in running order; none at all for `check`
    language: str
    alias_language: str = "pt"

    @property
    def layers(self) -> dict[str, Layer]:
        return written_layers(self.studies, self.settings.groups)

    @property
    def uses_neighbours(self) -> bool:
        return any(study(name).uses_neighbours for name in self.studies)

    @property
    def needs_ties(self) -> bool:
        switches = self.settings.model.switches
        return self.uses_neighbours or bool(switches.open or switches.close or switches.ties)

    def check(self) -> None:
        """Stop before any feeder is read if one of the user's tables cannot be used."""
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
        for name in self.studies:
            if check_settings := study(name).check_settings:
                check_settings(self.settings.groups)

    def to_json(self) -> str:
        """The plan as it is sent to a worker."""
        settings = self.settings
        stored = [settings.given(), dict(settings.origins), settings.file and str(settings.file)]
        return json.dumps([stored, self.studies, self.language, self.alias_language])

    @classmethod
    def from_json(cls, text: str) -> Plan:
        stored, studies, language, alias_language = json.loads(text)
        return cls(Settings.restored(*stored), tuple(studies), language, alias_language)

    def fingerprint(self) -> str:
        """Equal for two plans that give the same rows from the same source."""
        values = {key: value for key, value in self.settings.values().items() if not key.startswith("batch.")}
        described = json.dumps([__version__, self.studies, self.language, values], sort_keys=True)
        digest = hashlib.sha256(described.encode())
        for path in self.settings.user_files():
            digest.update(path.read_bytes())
        return digest.hexdigest()


def studies_to_run(asked: str | Iterable[str]) -> tuple[str, ...]:
    """The studies asked for and those that they need, in running order."""
    words = ",".join([asked] if isinstance(asked, str) else asked).lower().replace(",", " ").split()
    known = ("all", *STUDY_NAMES)
    for word in words or [""]:
        if word not in known:
            cause = Text('There is no study "{name}".')
            remedy = Text("{near}Choose from: {known}.")
            raise InputError(
                cause.format(name=word), remedy.format(near=near_name(word, known), known=", ".join(known))
            )
    chosen = set(STUDY_NAMES if "all" in words else words)
    for name in reversed(STUDY_NAMES):
        if name in chosen:
            chosen.update(study(name).needs)
    return tuple(name for name in STUDY_NAMES if name in chosen)
