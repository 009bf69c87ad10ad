"""Feeders that switching brings together, edited step by step. Load may pass between them at any step."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from network.common.text import Text
from network.edits import Edit, EditError, apply, in_steps
from network.edits.finding import bus_row, candidates, elements_of, tables_of
from network.feeder import Feeder
from network.joined.switching import Switching
from network.mapped import MappedFeeder
from network.ties import End, Tie


class JoinedFeeders:
    """`feeders` and `ties` are as the edits and switchings so far leave them."""

    def __init__(
        self, feeders: Mapping[str, Feeder], ties: Iterable[Tie], *, closes_loops: bool = False
    ) -> None:
        self._closes_loops = closes_loops
        self.feeders = {name: MappedFeeder.of(feeder) for name, feeder in feeders.items()}
        self.ties = list(ties)
        self._switchings: list[Switching] = []

    def now(self, end: End) -> End:
        """Where a bus of the feeders as they were given is now."""
        for switching in self._switchings:
            end = switching.now(end)
        return end

    def switch(
        self, opened: Collection[str], closed: Collection[str], *, is_what_if: bool = True
    ) -> Switching:
        switching = Switching(
            self.feeders, self.ties, opened, closed, is_what_if=is_what_if, closes_loops=self._closes_loops
        )
        self.feeders = {name: switching.feeder(name) for name in self.feeders}
        ties = [tie for tie in self.ties if tie.cod_id not in switching.closed] + switching.opened_ties()
        self.ties = [replace(tie, near=switching.now(tie.near), far=switching.now(tie.far)) for tie in ties]
        self._switchings.append(switching)
        return switching

    def edit(self, edits: Iterable[Edit]) -> None:
        """Raises EditError. A step that closes a tie does all its MV switching at once, after the rest."""
        for step in in_steps(edits):
            on_ties = [edit for edit in step for tie in self.ties if tie.is_named_by(edit)]
            by_feeder, switchings = defaultdict(list), []
            closes_tie = any(edit.action == "close" for edit in on_ties)
            for edit in step:
                home = self._home_of(edit)
                is_switching = closes_tie and edit.action in ("open", "close")
                if is_switching and (edit in on_ties or _is_mv_switch(self.feeders[home], edit, step)):
                    switchings.append((home, edit))
                else:
                    by_feeder[home].append(edit)
            self.feeders |= {name: apply(self.feeders[name], own) for name, own in by_feeder.items()}
            if switchings:
                self._switch_as_edited(switchings)

    def _home_of(self, edit: Edit) -> str:
        """The feeder that it names, unless switching has moved its element to another."""
        names = sorted(self.feeders, key=lambda name: name != edit.feeder)
        for name in names if names[1:] else ():
            feeder = self.feeders[name]
            if candidates(tables_of(feeder), edit) or 0 <= bus_row(feeder, edit.pac) < feeder.node_count:
                return name
        return names[0]

    def _switch_as_edited(self, edits: Sequence[tuple[str, Edit]]) -> None:
        named: dict[str | None, Edit] = {}
        for _, edit in edits:
            if (other := named.setdefault(edit.cod_id, edit)).action != edit.action:
                raise edit.conflict(other, edit.cod_id)
        opened, closed = (
            [str(name) for name, edit in named.items() if edit.action == action]
            for action in ("open", "close")
        )
        if refusals := self.switch(opened, closed, is_what_if=False).refusals:
            cause = Text("It cannot be made. {why}")
            remedy = Text("A transfer closes one switch and opens another, in the same step.")
            raise EditError.of_all(
                [named[each.cod_id].refusal(cause, remedy, why=each.message) for each in refusals]
            )
        for name, edit in edits:
            feeder = self.feeders[name]
            self.feeders[name] = replace(feeder, edits=(*feeder.edits, edit)).reuse(feeder)


def _is_mv_switch(feeder: Feeder, edit: Edit, step: Sequence[Edit]) -> bool:
    if any(each.action == "new_switch" and each.new_id == edit.cod_id for each in step):
        return True
    name, rows = elements_of(feeder, edit)
    return name == "switches" and feeder.switches["level"].iat[rows[0]] == "MV"
