"""The settings that exist, gathered from the model, the studies and the batch."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from analysis.works.settings import PriceSettings, WorksSettings
from bdgd_ingest.settings import ModelSettings
from bdgdflow.settings.batch import BatchSettings
from bdgdflow.settings.output import OutputSettings
from network.common.options import SettingInfo, SettingsGroup
from network.common.text import Text
from network.growth import GrowthSettings

Shape = Literal["single", "list", "table", "table_of_lists"]


@dataclass(frozen=True)
class Declared:
    """One setting: `group.name` holds one `item_type`, or a list or a table of them."""

    group: str
    name: str
    shape: Shape
    item_type: type
    optional: bool
    default: Any
    info: SettingInfo

    @property
    def key(self) -> str:
        return f"{self.group}.{self.name}"

    @property
    def is_table(self) -> bool:
        return self.shape in ("table", "table_of_lists")


def model_groups() -> dict[str, type[SettingsGroup]]:
    """The groups inside ModelSettings, by the name of their field."""
    hints = get_type_hints(ModelSettings)
    return {field.name: hints[field.name] for field in fields(ModelSettings)}


@dataclass(frozen=True)
class SettingsCatalogue:
    study_groups: tuple[type[SettingsGroup], ...]
    study_titles: Mapping[str, Text]  # by name; they head the groups that are named after a study

    @cached_property
    def groups(self) -> dict[str, type[SettingsGroup]]:
        groups: list[type[SettingsGroup]] = [*model_groups().values(), GrowthSettings, *self.study_groups]
        groups += [WorksSettings, PriceSettings, OutputSettings, BatchSettings]
        return {group.group: group for group in groups}

    @cached_property
    def declared(self) -> dict[str, Declared]:
        """Every setting by its key, in the order of the settings file."""
        declared = {}
        for group_name, group in self.groups.items():
            hints, defaults = get_type_hints(group), group()
            for field in fields(group):  # type: ignore[arg-type]
                shape, item_type, optional = _unwrap(hints[field.name])
                default, info = getattr(defaults, field.name), field.metadata["info"]
                setting = Declared(group_name, field.name, shape, item_type, optional, default, info)
                declared[setting.key] = setting
        return declared


def _unwrap(hint: Any) -> tuple[Shape, type, bool]:
    optional = get_origin(hint) in (Union, UnionType) and NoneType in get_args(hint)
    if optional:
        hint = next(option for option in get_args(hint) if option is not NoneType)
    container, inner = get_origin(hint), get_args(hint)
    if container is None:
        return "single", hint, optional
    if container is Literal:
        return "single", str, optional
    if container is tuple:
        return "list", inner[0], optional
    if get_origin(inner[1]) is tuple:
        return "table_of_lists", get_args(inner[1])[0], optional
    return "table", inner[1], optional
