"""The user's table of ties, which adds to those found and corrects them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import isfinite
from pathlib import Path

from bdgd_ingest.files.routing import NO_FEEDER, FeederNames
from bdgd_ingest.readings import read_once
from bdgd_ingest.refusals import Refusal, at_line
from bdgd_ingest.ties.sites import WiredBus
from bdgd_ingest.user_tables import read_table
from network.common.errors import near_name
from network.common.text import Text
from network.ties import Tie

_SPELLINGS = {
    "switch": ("chave", "cod_id", "codigo", "interligacao"),
    "pac_1": (),
    "pac_2": (),
    "feeder_1": ("alimentador_1", "feeder", "alimentador", "ctmt_1"),
    "feeder_2": ("alimentador_2", "other_feeder", "outro_alimentador", "ctmt_2"),
}

_NO_SWITCH = Refusal(Text("{place}: the switch has no name."), Text("Fill in the column switch."))
_REPEATED = Refusal(
    Text("{place}: switch {switch} is on an earlier line too, with other ends."),
    Text("Keep one line for it."),
)
_NOT_OPEN = Refusal(
    Text("{place}: switch {switch} is normally closed in the BDGD, so it cannot be a tie."),
    Text("Remove the line. To open the switch in a study, list it among those to open (switches.open)."),
)
_UNKNOWN_SWITCH = Refusal(
    Text('{place}: the BDGD has no open MV switch "{switch}".'),
    Text("{near}To add a new tie, give it a name of its own and both PACs."),
)
_UNKNOWN_PAC = Refusal(
    Text('{place}: no MV segment or closed switch has the PAC "{pac}".'),
    Text("Use the PAC_1 or PAC_2 of the segment (SSDMT) that ends at the switch."),
)
_WRONG_FEEDER = Refusal(
    Text('{place}: the PAC "{pac}" is not on feeder {feeder}, but on {feeders}.'),
    Text("Correct the feeder, or leave it blank."),
)
_WHICH_FEEDER = Refusal(
    Text('{place}: the PAC "{pac}" is on more than one feeder: {feeders}.'),
    Text("Name its feeder in the column feeder_1 or feeder_2."),
)
_TWO_ENDS = Refusal(
    Text("{place}: the two ends of switch {switch} cannot be told from this line."),
    Text("Give two different PACs, in the columns pac_1 and pac_2, or none if it is not a tie."),
)


@dataclass(frozen=True)
class TableTie:
    place: Text
    switch: str
    pacs: tuple[str | None, str | None]
    feeders: tuple[str | None, str | None]

    def ties(
        self,
        filed: Sequence[tuple[Tie, list[WiredBus]]],
        by_pac: Mapping[str, list[WiredBus]],
        *,
        is_in_bdgd: bool,
        look_alike: str | None,
    ) -> list[Tie]:
        """Its tie, if it makes one. `filed` has the open switches of this name, each with its wired ends."""
        if not filed and is_in_bdgd:
            raise _NOT_OPEN(place=self.place, switch=self.switch)
        if not filed and (look_alike or not all(self.pacs)):
            near = near_name(look_alike, [look_alike]) if look_alike else ""
            raise _UNKNOWN_SWITCH(place=self.place, switch=self.switch, near=near)
        ends = [
            self._site(pac, feeder, by_pac)
            for pac, feeder in zip(self.pacs, self.feeders, strict=True)
            if pac
        ]
        if not ends and not any(self.feeders):
            return []
        feeders = {site.feeder for site in ends}
        switch, wired = min(filed, key=lambda each: each[0].filed_under not in feeders, default=(None, []))
        if len(ends) == 1:
            ends = [site for site in wired if site.end != ends[0].end] + ends
        if len(ends) != 2 or ends[0].end == ends[1].end:
            raise _TWO_ENDS(place=self.place, switch=self.switch)
        near_site, far_site = ends
        switch = switch or Tie(self.switch, near_site.feeder, near_site.end, far_site.end, "table")
        xy = switch.xy or ((near_site.x, near_site.y) if isfinite(near_site.x) else None)
        return [replace(switch, near=near_site.end, far=far_site.end, found_by="table", xy=xy)]

    def _site(self, pac: str, feeder: str | None, by_pac: Mapping[str, list[WiredBus]]) -> WiredBus:
        if not (sites := by_pac.get(pac)):
            raise _UNKNOWN_PAC(place=self.place, pac=pac)
        names = FeederNames(site.feeder for site in sites)
        said = {"place": self.place, "pac": pac, "feeder": feeder, "feeders": ", ".join(names.ids[:5])}
        if feeder is None and len(sites) > 1:
            raise _WHICH_FEEDER(**said)
        if (number := names.number(feeder) if feeder else 0) == NO_FEEDER:
            raise _WRONG_FEEDER(**said)
        return sites[number]


@read_once
def read_tie_table(path: str) -> list[TableTie]:
    """Raises InputError for what can be seen to be wrong without the BDGD."""
    table = read_table(path, dict.fromkeys(_SPELLINGS, "text"), ("switch", "pac_2"), _SPELLINGS)
    rows: dict[str, TableTie] = {}
    for line, switch, pac_1, pac_2, feeder_1, feeder_2 in table[list(_SPELLINGS)].itertuples():
        place = at_line(Path(path), line)
        if not switch:
            raise _NO_SWITCH(place=place)
        row = TableTie(place, switch, (pac_1, pac_2), (feeder_1, feeder_2))
        if set(rows.setdefault(switch, row).pacs) != set(row.pacs):
            raise _REPEATED(place=place, switch=switch)
    return list(rows.values())
