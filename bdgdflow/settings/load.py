"""Defaults, then the settings file, then overrides: one value and one origin for every key."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar, cast

from bdgd_ingest.settings import ModelSettings
from bdgdflow.settings.catalogue import Declared, SettingsCatalogue, model_groups
from bdgdflow.settings.toml import read_toml
from bdgdflow.settings.values import QUOTES, coerce
from network.common.errors import InputError, near_name
from network.common.options import SettingsGroup
from network.common.text import Text

Group = TypeVar("Group", bound=SettingsGroup)
SettingsSource = str | os.PathLike[str] | Mapping[str, Any] | None
Overrides = Mapping[str, Any] | Iterable[str]


@dataclass(frozen=True)
class Settings:
    catalogue: SettingsCatalogue = field(repr=False)
    groups: Mapping[str, SettingsGroup]
    origins: Mapping[str, str]  # `file` or `override`, for the keys that were given
    file: Path | None = None

    def group(self, group: type[Group]) -> Group:
        return cast(Group, self.groups[group.group])

    @property
    def model(self) -> ModelSettings:
        groups: dict[str, Any] = {name: self.group(group) for name, group in model_groups().items()}
        return ModelSettings(**groups)

    def values(self) -> dict[str, Any]:
        """Every setting, by its key."""
        return {key: getattr(self.groups[s.group], s.name) for key, s in self.catalogue.declared.items()}

    def given(self) -> dict[str, Any]:
        """The settings that the user gave, by key."""
        return {key: value for key, value in self.values().items() if key in self.origins}

    def refuse_model_settings(self) -> None:
        """For a Feeder that is already built, on which such a setting would be ignored in silence."""
        shaping = {group.group for group in model_groups().values()}
        if keys := [
            key for key in self.origins if key.partition(".")[0] in shaping and key != "network.loops"
        ]:
            cause = Text(
                "A setting of the network model ({key}) cannot change a Feeder that is already built."
            )
            remedy = Text("Give that value to load_feeder or to FeederBuilder.")
            raise InputError(cause.format(key=keys[0]), remedy)

    def user_files(self) -> list[Path]:
        declared = self.catalogue.declared
        return [Path(value) for key, value in self.values().items() if value and declared[key].info.is_path]


def read_settings(
    catalogue: SettingsCatalogue, settings: SettingsSource = None, overrides: Overrides = ()
) -> Settings:
    """`settings` is a TOML file or a mapping; `overrides` is a mapping or `KEY=VALUE` texts, and wins."""
    values: dict[str, Any] = {}
    origins: dict[str, str] = {}

    def take(given: Mapping[str, Any], origin: str, folder: Path) -> None:
        for setting, raw in _entries(catalogue, given):
            value = coerce(setting, raw)
            if setting.info.is_path and value:
                value = os.path.normpath(folder / Path(value).expanduser())
            if setting.is_table and value:
                value = {**(values.get(setting.key, setting.default) or {}), **value}
            values[setting.key], origins[setting.key] = value, origin

    file = None
    if isinstance(settings, Mapping):
        take(settings, "override", Path.cwd())
    elif settings is not None:
        file = Path(settings).absolute()
        content = read_toml(file)
        try:
            take(content, "file", file.parent)
        except InputError as error:
            cause = Text("{file}: {cause}").format(file=settings, cause=error.cause)
            raise InputError(cause, error.remedy) from error
    if isinstance(overrides, str):
        overrides = [overrides]
    for given in [overrides] if isinstance(overrides, Mapping) else map(_assignment, overrides):
        take(given, "override", Path.cwd())
    return Settings(catalogue, _groups(catalogue, values), origins, file)


def _groups(catalogue: SettingsCatalogue, values: Mapping[str, Any]) -> dict[str, SettingsGroup]:
    given: dict[str, dict[str, Any]] = {name: {} for name in catalogue.groups}
    for key, value in values.items():
        setting = catalogue.declared[key]
        given[setting.group][setting.name] = value
    return {name: group(**given[name]) for name, group in catalogue.groups.items()}


def _assignment(text: str) -> dict[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(
            Text('"{text}" has no value.').format(text=text),
            Text("Write KEY=VALUE, as in source.voltage_pu=1.02."),
        )
    return {key: value}


def _entries(
    catalogue: SettingsCatalogue, given: Mapping[str, Any], prefix: str = ""
) -> Iterator[tuple[Declared, object]]:
    """Each setting in a mapping that is nested, has dotted keys, or both."""
    declared = catalogue.declared
    for name, value in given.items():
        parts = f"{prefix}{str(name).strip()}".split(".", 2)
        key = ".".join(parts[:2]).lower()
        setting = declared.get(key)
        if len(parts) == 1 and isinstance(value, Mapping) and (value or key in catalogue.groups):
            yield from _entries(catalogue, value, f"{key}.")
        elif setting and len(parts) == 2:
            yield setting, value
        elif setting and setting.is_table:
            yield setting, {parts[2].strip(QUOTES): value}
        else:
            raise _unknown(".".join(parts), declared)


def _unknown(key: str, declared: Mapping[str, Declared]) -> InputError:
    name = key.rpartition(".")[2].lower()
    in_another_group = [known for known, setting in declared.items() if setting.name == name]
    near = near_name(key, in_another_group)
    return InputError(
        Text('There is no setting "{key}".').format(key=key),
        Text("{near}`bdgdflow settings` lists them all.").format(
            near=near if near.en else near_name(key, declared)
        ),
    )
