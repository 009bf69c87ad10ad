"""What a study is to the front door: a function of one feeder, with its settings, columns and map views."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeVar, cast

from network.common.findings import Assumption, Finding
from network.common.options import SettingsGroup
from network.common.text import Text

if TYPE_CHECKING:
    import pandas as pd

    from bdgdflow.output.styles import View
    from network.feeder import Feeder

Group = TypeVar("Group", bound=SettingsGroup)


@dataclass(frozen=True)
class Column:
    """A column of an output layer. Declared, so that every feeder writes the same schema."""

    name: str
    type: Literal["text", "integer", "real", "boolean"]
    alias: Text


@dataclass(frozen=True)
class StudyContext:
    feeder: Feeder
    groups: Mapping[str, SettingsGroup]  # every settings group, by name
    language: str
    earlier: Mapping[str, Any]  # StudyOutput.result of each study that has run, by study name
    declared: Mapping[str, float] = field(default_factory=dict)  # CTMT's energy and losses

    def settings(self, group: type[Group]) -> Group:
        return cast(Group, self.groups[group.group])


@dataclass
class StudyOutput:
    """What a study adds to one feeder's result. NaN and None are written as NULL."""

    result: Any = None
    # layer -> column -> values, in the row order of the Feeder's table: `buses` (the energized ones alone
    # will do), `lines`, `transformers`, `regulators`, `capacitors`, and `devices` (Feeder.switches).
    columns: dict[str, dict[str, Any]] = field(default_factory=dict)
    # The study's own layers. In those named in Study.point_layers, a `node` column places each row.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    feeder_row: dict[str, Any] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    assumptions: list[Assumption] = field(default_factory=list)
    partial: Text | None = None  # why the feeder's status is only `partial`


@dataclass(frozen=True)
class Study:
    """`run` raises FeederError when the feeder cannot be studied, InputError for a bad setting or table."""

    name: str
    title: Text
    run: Callable[[StudyContext], StudyOutput]
    columns: Mapping[str, tuple[Column, ...]]  # by layer, `feeders` included; the front door adds `feeder`
    settings: tuple[type[SettingsGroup], ...] = ()
    needs: tuple[str, ...] = ()  # studies that must run first
    point_layers: tuple[str, ...] = ()
    layer_titles: Mapping[str, Text] = field(default_factory=dict)  # of the study's own layers
    views: tuple[View, ...] = ()
    # Called once before any feeder, with every settings group, so that a bad table stops the run early.
    check_settings: Callable[[Mapping[str, SettingsGroup]], None] | None = None
