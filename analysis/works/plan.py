"""Reconciling: each stage's works join the plan, and the next stage gets the network that they leave."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from analysis.works.work import Stage, Work
from network.edits import Edit, apply
from network.feeder import Feeder

_STEPS_IN_A_STAGE = 10


@dataclass(frozen=True, eq=False)
class Plan:
    """One feeder's works so far."""

    base: Feeder
    year: int = 0  # of the case that is studied, counted from the filed one
    last_given_step: int = 0  # the works' edits come after those of the user
    works: tuple[Work, ...] = ()
    pending: tuple[Edit, ...] = ()  # not yet in `base`: nobody may ask for the last stage's network

    @classmethod
    def of(cls, feeder: Feeder) -> Plan:
        return cls(feeder, feeder.years_ahead, max((each.step for each in feeder.edits), default=0))

    @cached_property
    def feeder(self) -> Feeder:
        """The network that the works leave. It is the very one that was given while they have no edit."""
        return apply(self.base, self.pending) if self.pending else self.base

    def followed_by(self, stage: Stage, works: Iterable[Work], left: Feeder | None = None) -> Plan:
        """`left` is the network after these works, where they reach beyond this feeder."""
        listed = {each.id: each for each in self.works}
        edits: list[Edit] = []
        # Nothing can be done to an element before the year in which it is built.
        new = (each for work in self.works for each in work.edits if each.action.startswith("new_"))
        built: dict[str | None, int] = {each.new_id: each.year or 0 for each in new}
        for work in works:
            for settled in work.settles:
                listed.pop(settled, None)
            name = work.part_of or work_id(self.base.name, work, listed)
            year = max(
                self.year if work.year is None else work.year,
                listed[name].year or 0 if work.part_of else 0,
                *(built.get(key, 0) for each in work.edits for key in (each.cod_id, each.pac)),
            )
            stamped = tuple(self._stamped(each, name, stage, year) for each in work.edits)
            edits += stamped
            work = replace(work, id=name, edits=stamped, year=year)
            listed[name] = _merged(listed[name], work) if work.part_of else work
        pending = tuple(edits) if left is None else ()
        return replace(self, base=left or self.feeder, works=tuple(listed.values()), pending=pending)

    def _stamped(self, edit: Edit, work: str, stage: Stage, year: int) -> Edit:
        step = self.last_given_step + _STEPS_IN_A_STAGE * stage + edit.step
        return replace(edit, feeder=edit.feeder or self.base.name, work=work, step=step, year=year or None)


def work_id(feeder: str, work: Work, taken: Iterable[str]) -> str:
    """It names what is done, and so stays the same when other works come or go."""
    name = work.id or "/".join(filter(None, (feeder, work.kind, work.cod_id or work.pac)))
    alike = sum(each == name or each.startswith(f"{name}#") for each in taken)
    return f"{name}#{alike + 1}" if alike else name


def _merged(whole: Work, part: Work) -> Work:
    edits, cost = whole.edits + part.edits, whole.cost + part.cost
    whole = replace(whole, also=(*whole.also, part.what, *part.also), edits=edits, cost=cost)
    whole = replace(whole, cures=whole.cures + part.cures, relief_year=whole.relief_year + part.relief_year)
    return replace(whole, requires=tuple(sorted({*whole.requires, *part.requires} - {whole.id})))
