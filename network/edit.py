"""An edit: one change to a network. It names elements by COD_ID and buses by PAC, never by number."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, NamedTuple, cast

from network import phases as phase_sets
from network.common.errors import InputError, near_name
from network.common.text import Text, joined

_MOST_FAULTS_SAID = 10
_NUMBER = re.compile(r"([+-]?\d+(?:[.,]\d+)?)\s*(\w*)")


class Amount(NamedTuple):
    unit: str
    least: float
    most: float


class Action(NamedTuple):
    needs: str  # the columns that must be given; "a|b" is either
    value: Amount | str | None = None  # a number, or the kind of text
    new_prefix: str | None = None  # of the id of the element that it makes


_KVA, _KW, _TARGET = Amount("kVA", 1, 1e5), Amount("kW", 0.01, 1e5), Amount("pu", 0.9, 1.1)
ACTIONS = {
    "conductor": Action("cod_id|pac value", "conductor"),
    "phases": Action("cod_id|pac value", "phases"),
    "transformer": Action("cod_id value", _KVA),
    "tap": Action("cod_id value", Amount("pu", 0.85, 1.15)),
    "link": Action("cod_id value", "link"),
    "relay": Action("cod_id value", "settings"),
    "remote": Action("cod_id"),
    "open": Action("cod_id"),
    "close": Action("cod_id"),
    "remove": Action("cod_id"),
    "in_series": Action("cod_id"),
    "source_voltage": Action("value", Amount("pu", 0.8, 1.2)),
    "regulator_target": Action("cod_id value", _TARGET),
    "new_span": Action("pac pac_2 value length_m|drawing", "conductor", "SEG"),
    "new_regulator": Action("cod_id value", _TARGET, "RT"),
    "new_recloser": Action("cod_id", None, "RL"),
    "new_fuse": Action("cod_id", "link", "FU"),
    "new_switch": Action("cod_id", None, "CH"),
    "new_transformer": Action("pac pac_2 value", _KVA, "TR"),
    "new_capacitor": Action("pac value", Amount("kvar", 1, 3e4), "BC"),
    "new_load": Action("pac value", _KW, "UC"),
    "new_plant": Action("pac value", _KW, "UG"),
}
IN_A_SPAN = ("new_switch", "new_fuse", "new_recloser", "new_regulator")  # in their order from the source


@dataclass(frozen=True)
class Edit:
    """Edits apply in order of `year` and then of `step`. Within one step their order does not matter."""

    action: str
    cod_id: str | None = None  # of a new span, transformer, capacitor, load or plant: its name, if wanted
    pac: str | None = None
    pac_2: str | None = None
    value: str | float | None = None
    length_m: float | None = None
    feeder: str | None = None
    layer: str | None = None  # where an id alone is ambiguous
    phases: str | None = None  # of a new element; by default, all that its bus has
    year: int | None = None  # counted from the filed one
    work: str | None = None
    step: int = 0
    schedule: str | None = None  # the hours of a switched bank; see `network.schedule`
    drawing: str | None = None  # WKT in the feeder's coordinates: a new span's route, or a new bus's place
    rated_a: float | None = None  # of a new regulator; by default, enough for the span's conductor
    origin: Text | None = field(default=None, compare=False, repr=False)  # its file and line

    def __post_init__(self) -> None:
        for name in ("cod_id", "pac", "pac_2", "feeder"):  # many ids look like numbers
            if not isinstance(given := getattr(self, name), str | None):
                object.__setattr__(self, name, str(given))

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self.as_dict().items() if name != "action")
        return f"Edit({', '.join([repr(self.action), *given])})"

    def as_dict(self) -> dict[str, Any]:
        """What differs from the defaults, without `origin`."""
        own = {each: getattr(self, each.name) for each in fields(self) if each.compare}
        return {each.name: value for each, value in own.items() if value != each.default}

    @property
    def new_id(self) -> str:
        """The COD_ID of the element that it makes."""
        if self.cod_id and self.action not in IN_A_SPAN:
            return self.cod_id
        where = self.cod_id or (
            f"{self.pac}_{self.pac_2}" if self.action == "new_span" else self.pac_2 or self.pac
        )
        return f"NOVO_{ACTIONS[self.action].new_prefix}_{where}"

    @property
    def number(self) -> float:
        """`value`, which may be typed with a decimal comma and its unit."""
        amount = cast(Amount, ACTIONS[self.action].value)
        number = float("nan")
        if isinstance(self.value, Real) and not isinstance(self.value, bool):
            number = float(self.value)
        elif (typed := _NUMBER.fullmatch(str(self.value).strip())) and typed[2].lower() in (
            "",
            amount.unit.lower(),
        ):
            number = float(typed[1].replace(",", "."))
        if not amount.least <= number <= amount.most:
            remedy = Text("Give a number of {unit} from {least:g} to {most:,g}.").format(**amount._asdict())
            raise self.refusal(Text('The value cannot be "{value}".'), remedy, value=self.text)
        return number

    @property
    def text(self) -> str:
        """`value` as text. A spreadsheet makes a number of an id such as 28."""
        return f"{self.value:.15g}" if isinstance(self.value, float) else str(self.value).strip()

    def mask(self, letters: str) -> int:
        if not re.fullmatch("[ABC]{1,3}N?", letters.strip().upper()):
            cause = Text('"{value}" is not a set of phases.')
            raise self.refusal(cause, Text("Use the letters A, B and C, as in ABC, AB or C."), value=letters)
        return phase_sets.mask_of(letters)

    def check(self) -> None:
        """Refuse what is wrong whatever the network."""
        if self.action not in ACTIONS:
            remedy = Text("{near}Use one of: {choices}.")
            near, choices = near_name(str(self.action), ACTIONS), ", ".join(ACTIONS)
            raise self.refusal(Text("There is no such action."), remedy, near=near, choices=choices)
        action = ACTIONS[self.action]
        needs = [*action.needs.split(), *(["cod_id|pac_2"] if "cod_id|pac" in action.needs else [])]
        for either in (each.split("|") for each in needs):
            if all(getattr(self, name) in (None, "") for name in either):
                remedy = Text("Fill in that column.")
                raise self.refusal(Text("{column} is missing."), remedy, column=" / ".join(either))
        if isinstance(action.value, Amount):
            _ = self.number
        for letters in filter(None, (self.phases, self.text if action.value == "phases" else None)):
            self.mask(letters)
        for name, least, most in (
            ("length_m", 0.01, 1e5),
            ("rated_a", 1, 5000),
            ("year", 0, 40),
            ("step", 0, 1e6),
        ):
            given = getattr(self, name)
            if given is not None and not (isinstance(given, Real) and least <= float(given) <= most):
                remedy = Text("Use a number from {low:g} to {high:g}.").format(low=least, high=most)
                if name == "year":
                    remedy = Text("Count the years from that of the BDGD: 0 is that year, and 1 the next.")
                raise self.refusal(Text('{column} cannot be "{value}".'), remedy, column=name, value=given)

    @property
    def where(self) -> Text:
        """How a message names it."""
        what = " ".join(str(each) for each in (self.action, self.cod_id or self.pac) if each)
        if self.origin is None:
            return Text("Edit {what}").format(what=what)
        return Text("{origin} ({what})").format(origin=self.origin, what=what)

    def conflict(self, other: Edit, cod_id: str | None) -> EditError:
        cause = Text("It conflicts with another edit of {cod_id}. That one is {other}.")
        remedy = Text("Keep one of the two, or give them different years.")
        return self.refusal(cause, remedy, cod_id=cod_id, other=other.where)

    def refusal(self, cause: Text, remedy: Text, **values: object) -> EditError:
        said = Text("{where}: {cause}").format(where=self.where, cause=cause.format(**values))
        return EditError(said, remedy.format(**values), (self,))


class EditError(InputError):
    """Edits that cannot be made."""

    def __init__(self, cause: Text, remedy: Text, edits: Sequence[Edit] = ()) -> None:
        super().__init__(cause, remedy)
        self.edits = tuple(edits)

    @classmethod
    def of_all(cls, faults: Sequence[EditError]) -> EditError:
        if len(faults) == 1:
            return faults[0]
        said = [joined(each.cause, each.remedy) for each in faults[:_MOST_FAULTS_SAID]]
        if more := len(faults) - len(said):
            said.append(
                Text("{count:,} more edit is refused.", "{count:,} more edits are refused.").format(
                    count=more
                )
            )
        return cls(joined(*said, separator="\n"), Text(""), [edit for each in faults for edit in each.edits])
