"""What a study is to the front door: a function of one feeder, and all of its presentation."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, cast

from analysis.works.work import Stage
from network.common.findings import Assumption, Finding, Rule, Severity
from network.common.options import SettingsGroup
from network.common.text import Text

if TYPE_CHECKING:
    import pandas as pd

    from analysis.works.terms import Terms
    from analysis.works.work import Work
    from bdgdflow.output.columns import Column
    from bdgdflow.output.draft import DraftResult
    from bdgdflow.output.styles import View
    from network.edit import Edit
    from network.feeder import Feeder
    from network.substations import Supply
    from network.ties import Neighbours

Group = TypeVar("Group", bound=SettingsGroup)
Made = TypeVar("Made")


@dataclass(frozen=True)
class StudyContext:
    feeder: Feeder
    groups: Mapping[str, SettingsGroup]  # every settings group, by name
    language: str
    earlier: Mapping[str, Any]  # StudyOutput.result of each study that has run, by study name
    declared: Mapping[str, float] = field(default_factory=dict)  # CTMT's energy and losses
    around: Neighbours | None = None  # from the source, for a study that `uses_neighbours`
    made: dict[object, Any] = field(default_factory=dict)  # by `once`; the feeder's studies share it
    # In `advise`, `feeder`, `earlier` and `once` are of the network that these earlier works leave.
    works: tuple[Work, ...] = ()
    as_given: StudyContext | None = None
    surveyed: Mapping[str, Any] = field(default_factory=dict)  # by study, what its `Survey` settled
    substations: Supply | None = None  # from the source
    edits: Sequence[Edit] = ()  # the user's, for all feeders and years

    def later_edits(self, feeder: Feeder | None = None) -> tuple[Edit, ...]:
        """The user's, for this feeder or a neighbour, whose year has not come."""
        feeder = feeder or self.feeder
        own = (each for each in self.edits if each.feeder in (None, feeder.name))
        return tuple(each for each in own if (each.year or 0) > feeder.years_ahead)

    @property
    def given(self) -> StudyContext:
        """Of the case as given, before any work."""
        return self.as_given or self

    @property
    def terms(self) -> Terms:
        """The run's prices, horizon and growth."""
        return self.given.once(_terms)

    def once(self, make: Callable[[StudyContext], Made]) -> Made:
        """What several studies need, and only the first should pay for."""
        if make not in self.made:
            self.made[make] = make(self)
        return cast(Made, self.made[make])

    @property
    def neighbours(self) -> Neighbours:
        """The feeder's ties, and the feeders beyond them."""
        from network.ties import Neighbours  # not at the top, as `--help` reads the table of studies

        return self.around or Neighbours.alone(self.feeder)

    @property
    def supply(self) -> Supply:
        """The substation transformers, with the feeders as they are given. It needs no search for ties."""
        from network.substations import Supply  # not at the top, as `--help` reads the table of studies

        return self.substations or (self.around.supply if self.around else Supply())

    def settings(self, group: type[Group]) -> Group:
        return cast(Group, self.groups[group.group])


def _terms(context: StudyContext) -> Terms:
    from bdgdflow.base.terms import terms_of  # not at the top, as `--help` reads the table of studies

    return terms_of(context.groups)


@dataclass
class StudyOutput:
    """What a study adds to one feeder's result. NaN and None are written as NULL."""

    result: Any = None
    # layer -> column -> values, in the row order of the Feeder's table: `buses` (the energized ones alone
    # will do), `lines`, `transformers`, `regulators`, `capacitors`, and `devices` (Feeder.switches).
    columns: dict[str, dict[str, Any]] = field(default_factory=dict)
    # The study's own layers. In those named in Study.point_layers, a `node` column places each row.
    tables: dict[str, pd.DataFrame | dict[str, Any]] = field(default_factory=dict)
    feeder_row: dict[str, Any] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    assumptions: list[Assumption] = field(default_factory=list)
    partial: Text | None = None  # why the feeder's status is only `partial`
    works: list[Work] = field(default_factory=list)  # from `advise`
    planned: Feeder | None = None  # the network that they leave, where `apply` on one feeder cannot give it
    planned_around: Neighbours | None = None  # its ties and neighbours, where the works change them


@dataclass(frozen=True)
class Survey:
    """A look at every feeder before any is studied, for what must be settled among them. All is JSON."""

    look: Callable[[StudyContext], Any]  # in which `earlier` solves any study of the run when asked
    settle: Callable[[Mapping[str, Any]], Any]  # what was seen, by feeder; one whose look failed is left out
    as_filed: bool = False  # it sees the feeder without edits, growth or switching
    is_needed: Callable[[Mapping[str, SettingsGroup]], bool] = lambda _: True


@dataclass(frozen=True)
class FeederLayers:
    """One feeder's rows of a result, just solved or long stored. Numbers and booleans are floats."""

    layer: Callable[[str], pd.DataFrame]
    groups: Mapping[str, SettingsGroup]

    @cached_property
    def row(self) -> dict[str, Any]:
        """Its row of `feeders`."""
        return known_rows(self.layer("feeders"))[0]

    def settings(self, group: type[Group]) -> Group:
        return cast(Group, self.groups[group.group])


@dataclass(frozen=True)
class Problem:
    """Something to act on: a row of the layer `problems`."""

    kind: str  # a stable code
    severity: Severity
    urgency: float  # orders those of one severity. About 1 where a problem of its kind becomes grave
    message: Text  # begins by saying what is wrong
    topic: Text
    view: str  # the map view that shows it
    layer: str
    element: Mapping[str, Any]  # its row of that layer, which names and places it
    subject: tuple[str, ...] = ()  # a later study's problems replace the earlier ones on the same subject


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """The `STUDY` of a folder. The folder also has `report.py` and `charts.py`, imported only when used.

    `run` and `advise` raise FeederError when the feeder cannot be studied, InputError for bad input.
    """

    name: str
    title: Text
    survey: Survey | None = None
    run: Callable[[StudyContext], StudyOutput] = lambda _: StudyOutput()  # the diagnosis of the case as given
    # Called after every `run`, in the order of the stages. What it gives is laid over what `run` gave.
    advise: Callable[[StudyContext], StudyOutput] | None = None
    stage: Stage | None = None
    advise_first: Callable[[StudyContext], StudyOutput] | None = None  # more of it, among the open points
    columns: Mapping[str, tuple[Column, ...]]  # by layer, `feeders` included; the front door adds `feeder`
    views: tuple[View, ...]
    problems: Callable[[FeederLayers], Iterable[Problem]]
    summary: Callable[[pd.DataFrame], Iterable[Text]]  # of the rows of `feeders` in which it succeeded
    settings: tuple[type[SettingsGroup], ...] = ()
    needs: tuple[str, ...] = ()  # studies that must run first
    point_layers: tuple[str, ...] = ()
    internal_layers: tuple[str, ...] = ()  # of no use in a workbook
    layer_titles: Mapping[str, Text] = field(default_factory=dict)  # of the study's own layers
    rules: tuple[Rule, ...] = ()  # its findings that are about its own subject, and not about the data
    key_figures: Mapping[str, Text] = field(default_factory=dict)  # with headings, for lists of feeders
    rank_by: str | None = None  # a column of `feeders` that is lowest on the worst feeder
    uses_neighbours: bool = False  # the source is then searched for ties, and the neighbours are read too
    uses_substation: bool = False  # it builds the feeders that share its transformer, so a worker keeps them
    uses_every_column: bool = False  # of the BDGD's consumers; a batch otherwise leaves the rarer ones unread
    repays_numba: bool = False  # in a large batch: the few hours that it solves repay loading numba
    ranked_layers: Mapping[str, str] = field(default_factory=dict)  # each by a column, highest first
    # Of the rows of `feeders`: what its figures rest on, which even the shortest summary must say.
    cautions: Callable[[pd.DataFrame], Iterable[Text]] = lambda _: ()
    solves_loops: bool = False  # with `network.loops = "closed"`, its `run` gets the feeder with them closed
    stands_alone: bool = False  # the result is its own: it has the whole summary and the whole report
    is_essential: bool = False  # a feeder on which it fails has failed
    # Called once before any feeder, with every settings group, so that a bad table stops the run early.
    check_settings: Callable[[Mapping[str, SettingsGroup]], None] | None = None
    # The same for the run's edits, where the study alone understands an edit's value.
    check_edits: Callable[[Mapping[str, SettingsGroup], Iterable[Edit]], None] | None = None
    # Called once after the last feeder, to fill what depends on all of them. Its problems are found after it.
    finish: Callable[[DraftResult], None] | None = None

    def succeeded(self, row: Mapping[str, Any]) -> bool:
        """On the feeder with these known values in `feeders`."""
        return "bus_count" in row and self.name not in row.get("failed_studies", "").split(",")


def key_figures(studies: Iterable[Study]) -> dict[str, Text]:
    return {name: heading for study in studies for name, heading in study.key_figures.items()}


def advising(studies: Iterable[Study]) -> list[Study]:
    """In engineering order."""
    own = [study for study in studies if study.advise]
    own += [
        replace(each, advise=each.advise_first, stage=Stage.OPEN_POINTS) for each in own if each.advise_first
    ]
    return sorted(own, key=lambda study: study.stage or 0)


def standing_alone(studies: Iterable[Study]) -> Study | None:
    return next((study for study in studies if study.stands_alone), None)


def known_values(row: Mapping[str, Any] | pd.Series) -> dict[str, Any]:
    """A row without its missing values, so that `in` and `get` say what a study has filled."""
    from pandas import isna  # not at the top, as `--help` reads the table of studies

    return {name: value for name, value in row.items() if not isna(value) and value != ""}


def known_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The `known_values` of each row."""
    from pandas import isna

    names, cells = table.columns.tolist(), table.to_numpy(dtype=object)
    return [
        {name: value for name, value, lacks in zip(names, *row, strict=True) if not lacks and value != ""}
        for row in zip(cells.tolist(), isna(cells).tolist(), strict=True)
    ]


def extreme(feeders: pd.DataFrame, column: str, *, lowest: bool = False) -> list[dict[str, Any]]:
    """The row with the highest or lowest value, in a list that is empty if no row has one."""
    return feeders.dropna(subset=column).sort_values(column, ascending=lowest).head(1).to_dict("records")
