"""The table of studies. A study is a folder here, as `Study` describes, and a name in this table."""

from bdgdflow.base.table import StudyTable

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
    "works",
    "losses",
)
DEFAULT_STUDIES = ("flow", "faults", "protection")

STUDIES = StudyTable(__name__, STUDY_NAMES)
load_settings = STUDIES.load_settings
