"""The table of studies. A study is a module here with a `STUDY`, and a name in this table."""

from importlib import import_module

from bdgdflow.studies.base import Study

# In running order: protection sizes against the year's peak currents when the year has run.
STUDY_NAMES = ("flow", "faults", "year", "protection", "capacitors", "probability")
DEFAULT_STUDIES = ("flow", "faults", "protection")


def study(name: str) -> Study:
    return import_module(f"{__name__}.{name}").STUDY
