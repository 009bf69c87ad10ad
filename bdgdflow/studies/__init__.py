"""The table of studies. A study is a folder here, as `base.Study` describes, and a name in this table."""

from collections.abc import Iterable
from importlib import import_module

from bdgdflow.studies.base import Study
from network.common.text import Text

# In running order: protection sizes against the year's peak currents when the year has run.
STUDY_NAMES = (
    "flow",
    "faults",
    "year",
    "protection",
    "capacitors",
    "probability",
    "switching",
    "replacement",
    "continuity",
    "hosting",
)
DEFAULT_STUDIES = ("flow", "faults", "protection")


def study(name: str) -> Study:
    return import_module(f"{__name__}.{name}").STUDY


def key_figures(studies: Iterable[str]) -> dict[str, Text]:
    return {name: heading for each in studies for name, heading in study(each).key_figures.items()}


def standing_alone(studies: Iterable[str]) -> Study | None:
    return next((each for each in map(study, studies) if each.stands_alone), None)
