"""A table of studies. The front door has the one that exists, and hands it to whatever needs it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from bdgdflow.base.study import Study
from network.common.errors import InputError, near_name
from network.common.text import Text

if TYPE_CHECKING:  # `--help` reads the table's names, and must not wait for the scientific libraries
    from bdgdflow.settings import Overrides, Settings, SettingsSource
    from bdgdflow.settings.catalogue import SettingsCatalogue


@dataclass(frozen=True)
class StudyTable:
    """Plain data, so that it can be sent to a worker. A study is imported at its first use."""

    package: str  # has a folder for each study, also for those that stand alone and are not in `names`
    names: tuple[str, ...]  # in running order

    def __getitem__(self, name: str) -> Study:
        return import_module(f"{self.package}.{name}").STUDY

    def __iter__(self) -> Iterator[Study]:
        return iter(self.named(self.names))

    def named(self, names: Iterable[str]) -> tuple[Study, ...]:
        return tuple(self[name] for name in names)

    def module(self, study: Study, name: str) -> ModuleType:
        """A study's `charts` or `report`, which need matplotlib and are imported only when used."""
        return import_module(f"{self.package}.{study.name}.{name}")

    @cached_property
    def settings_catalogue(self) -> SettingsCatalogue:
        from bdgdflow.settings.catalogue import SettingsCatalogue

        groups = tuple(group for study in self for group in study.settings)
        return SettingsCatalogue(groups, {study.name: study.title for study in self})

    def load_settings(self, settings: SettingsSource = None, overrides: Overrides = ()) -> Settings:
        from bdgdflow.settings.load import read_settings

        return read_settings(self.settings_catalogue, settings, overrides)

    def to_run(self, asked: str | Iterable[str]) -> tuple[str, ...]:
        """The studies asked for and those that they need, in running order."""
        words = ",".join([asked] if isinstance(asked, str) else asked).lower().replace(",", " ").split()
        known = ("all", *self.names)
        for word in words or [""]:
            if word not in known:
                cause = Text('There is no study "{name}".')
                remedy = Text("{near}Choose from: {known}.")
                raise InputError(
                    cause.format(name=word),
                    remedy.format(near=near_name(word, known), known=", ".join(known)),
                )
        chosen = set(self.names if "all" in words else words)
        for name in reversed(self.names):
            if name in chosen:
                chosen.update(self[name].needs)
        return tuple(name for name in self.names if name in chosen)
