"""Finds the far side of each open MV switch: by its PAC, else on the same pole, else within 2 m.

Feeders are taken one at a time, and their buses are looked up in a k-d tree and in hash tables of the open
switches. Memory holds one feeder, the open switches, and the few buses beside them.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import scipy  # which loads `spatial`, a slow import, only when it is used

from bdgd_ingest import codes, refusals
from bdgd_ingest.files.cells import text_column
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.layers import read_units
from bdgd_ingest.model.rows import LayerRows, among, read_rows
from bdgd_ingest.model.switches import model_switches, normally_closed
from bdgd_ingest.schema import FeederTables
from bdgd_ingest.settings import SwitchSettings
from bdgd_ingest.split import split_source
from bdgd_ingest.ties.index import TieIndex
from bdgd_ingest.ties.sites import SITE_LAYERS, WiredBus, served_pacs, sites_of
from bdgd_ingest.ties.table import TableTie, read_tie_table
from network.arrays import BoolArray
from network.common.findings import Finding, Rule
from network.common.text import Text, joined
from network.distances import distances_m
from network.ties import End, FoundBy, Tie

if TYPE_CHECKING:
    from bdgd_ingest.sources import Source

SwitchIds = dict[str, list[str]]  # of the MV switches, by feeder

SEARCHED_LAYERS = (*SITE_LAYERS, "EQSE")
NEAR_M = 2.0
_SAME_POLE_M = 30.0  # a pole's id that is repeated farther away is another pole's
_SAME_PAC_M = 500.0  # some files number the PACs of each feeder from 1
_BYPASS = "57"

TIE_AMBIGUOUS = Rule(
    "tie_ambiguous",
    "warning",
    Text(
        "Open switch {cod_id} could lead to more than one bus: {buses}. {outcome} Give its far side in the "
        "table of ties (switches.ties)."
    ),
)
_LINE_END_TAKEN = Text("The first was taken, as its line ends there.")
_NONE_TAKEN = Text("It was not used as a tie.")
_BUS_OF_FEEDER = Text("{pac} of feeder {feeder}")
TIE_NOT_FOUND = Rule(
    "tie_not_found",
    "info",
    Text(
        "Nothing was found on the far side of open switch {cod_id}. If it is a tie, give its ends in the "
        "table of ties (switches.ties)."
    ),
)


@dataclass
class OpenSwitch:
    filed: Tie  # with both ends as filed
    could_be_tie: bool  # not a by-pass by its type, nor the switch of a transformer, capacitor or consumer
    wired: list[list[WiredBus]] = field(default_factory=list)  # for each PAC that has any, the buses so named

    @property
    def pacs(self) -> tuple[str, str]:
        return self.filed.near.bus, self.filed.far.bus

    def tie(self, near: WiredBus, far: WiredBus, found_by: FoundBy) -> Tie:
        place = self.filed.xy or ((near.x, near.y) if np.isfinite(near.x) else None)
        return replace(self.filed, near=near.end, far=far.end, found_by=found_by, xy=place)


def find_ties(
    source: Source,
    settings: SwitchSettings,
    folder: Path,
    *,
    threads: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> TieIndex:
    """`folder` is scratch space. `progress` gets the MV rows read, and how many there are."""
    listed = read_tie_table(settings.ties) if settings.ties else []

    def feeders() -> Iterator[FeederTables]:
        split = split_source(
            source,
            source.select(),
            folder,
            layers=SEARCHED_LAYERS,
            every_column=False,
            threads=threads,
            progress=progress,
        )
        total = sum(source.row_counts.get(name, 0) for name in SEARCHED_LAYERS)
        for feeder_id in split.rows:
            yield split.tables(feeder_id)
            if progress:
                progress(total, total)  # so that it can be cancelled

    def searched() -> tuple[object, ...]:
        index, switches = _searched(feeders(), source.crs, listed, folder)
        return asdict(index), switches

    stored, switches = source.cache.remembered(("ties", repr(listed)), searched)
    index = _switched(TieIndex.from_json(stored), switches, settings)
    if unknown := set(index.unknown):
        batches = source.around(unknown)
        for batch in (*batches("UNSEBT", "COD_ID"), *batches("UNCRMT", "COD_ID")):
            unknown -= set(text_column(batch, "COD_ID", "text"))
    return replace(index, unknown={name: like for name, like in index.unknown.items() if name in unknown})


def ties_among(
    feeders: Iterable[FeederTables], crs: str | None, settings: SwitchSettings, folder: Path
) -> TieIndex:
    listed = read_tie_table(settings.ties) if settings.ties else []
    return _switched(*_searched(feeders, crs, listed, folder), settings)


def _searched(
    feeders: Iterable[FeederTables], crs: str | None, listed: Sequence[TableTie], folder: Path
) -> tuple[TieIndex, SwitchIds]:
    """What does not depend on the switching."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        search = _Search(crs, folder / "sites")
        for tables in feeders:
            search.add(tables)
        homes = _homes(search.ids, {row.switch for row in listed})
        ties, findings = search.resolved(listed, homes)
    except OSError as error:
        raise refusals.unwritable(folder, error) from error
    return TieIndex(tuple(ties), findings, homes, {}, (), ()), search.ids


def _switched(index: TieIndex, ids: SwitchIds, settings: SwitchSettings) -> TieIndex:
    named = {*settings.open, *settings.close}
    added = {tie.cod_id: [tie.filed_under] for tie in index.ties if tie.cod_id in named}
    homes = {**added, **index.homes, **_homes(ids, named)}
    unknown = _look_alikes(ids, sorted(named - set(homes)))
    return TieIndex(index.ties, index.findings, homes, unknown, settings.open, settings.close)


def _homes(ids: SwitchIds, names: set[str]) -> dict[str, list[str]]:
    """The feeders that have each of these switches."""
    homes = defaultdict(list)
    for feeder, own in ids.items() if names else ():
        for name in filter(names.__contains__, own):
            homes[name].append(feeder)
    return dict(homes)


def _look_alikes(ids: SwitchIds, names: Sequence[str]) -> dict[str, str | None]:
    first: dict[str, str] = {}
    for name in chain(*ids.values()) if names else ():
        first.setdefault(_plain(name), name)
    return {name: first.get(_plain(name)) for name in names}


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name)).casefold().lstrip("0")


class _Search:
    def __init__(self, crs: str | None, store: Path) -> None:
        self._crs, self._store = crs, store
        self._switches: list[OpenSwitch] = []
        self.ids: SwitchIds = {}
        store.write_bytes(b"")

    def add(self, tables: FeederTables) -> None:
        sites = sites_of(tables)
        with self._store.open("a", encoding="ascii") as file:
            print(
                json.dumps({name: (each.dtype.str, each.tolist()) for name, each in sites.columns.items()}),
                file=file,
            )
        rows = read_units(tables, "UNSEMT", Audit())
        self.ids[tables.feeder_id] = list(dict.fromkeys(filter(None, rows["COD_ID"])))
        rows = rows.take(~normally_closed(rows))
        if not len(rows):
            return
        served = served_pacs(tables) - {None, *sites["pac"]}
        modelled = model_switches([rows], read_rows(tables, "EQSE"), SwitchSettings(), Audit())
        for switch, unit, state in zip(
            modelled.to_dict("records"), rows["TIP_UNID"], rows["SIT_ATIV"], strict=True
        ):
            near, far = (End(tables.feeder_id, switch[end] or "") for end in ("bus_1", "bus_2"))
            could_be_tie = unit != _BYPASS and state != codes.DEACTIVATED and not {near.bus, far.bus} & served
            self._switches.append(OpenSwitch(Tie.of_switch(switch, near, far, "pac"), could_be_tie))

    def resolved(
        self, listed: Sequence[TableTie], homes: Collection[str]
    ) -> tuple[list[Tie], dict[str, list[Finding]]]:
        by_pac = self._find_wired({pac for row in listed for pac in row.pacs if pac})
        corrected = {row.switch for row in listed}
        sought = [each for each in self._switches if each.could_be_tie and each.filed.cod_id not in corrected]
        ties: list[Tie] = []
        findings: dict[str, list[Finding]] = defaultdict(list)
        for switch, beside in zip(sought, self._sites_beside(sought), strict=True):
            for outcome in self._outcomes(switch, beside):
                if isinstance(outcome, Tie):
                    ties.append(outcome)
                else:
                    findings[switch.filed.filed_under].append(outcome)
        open_by_id = defaultdict(list)
        for switch in self._switches:
            open_by_id[switch.filed.cod_id].append(switch)
        hints = _look_alikes(self.ids, sorted(corrected))
        for row in listed:
            filed = [
                (each.filed, [site for same in each.wired for site in same])
                for each in open_by_id[row.switch]
            ]
            ties += row.ties(filed, by_pac, is_in_bdgd=row.switch in homes, look_alike=hints[row.switch])
        return sorted(ties, key=lambda tie: (tie.cod_id, tie.filed_under)), dict(findings)

    def _stored_sites(self, keep: Callable[[LayerRows], BoolArray]) -> Iterator[WiredBus]:
        with self._store.open(encoding="ascii") as file:
            for columns in map(json.loads, file):
                sites = LayerRows(
                    "", {name: np.array(each, dtype) for name, (dtype, each) in columns.items()}
                )
                sites = sites.take(keep(sites))
                yield from map(WiredBus, *(sites[name].tolist() for name in WiredBus._fields))

    def _find_wired(self, also: set[str]) -> dict[str, list[WiredBus]]:
        """Fill each switch's `wired`. Returns the buses that have the PACs in `also`."""
        naming = defaultdict(list)
        for place, switch in enumerate(self._switches):
            for pac in set(switch.pacs):
                naming[pac].append(place)
        wanted, by_pac = also | set(naming), defaultdict(list)
        found: dict[tuple[int, str], list[WiredBus]] = defaultdict(list)
        for site in self._stored_sites(lambda sites: among(sites["pac"], wanted)):
            if site.pac in also:
                by_pac[site.pac].append(site)
            for place in naming.get(site.pac, ()):
                filed, same = self._switches[place].filed, found[place, site.pac]
                if site.feeder == filed.filed_under:
                    same[:] = [site]
                elif not any(each.feeder == filed.filed_under for each in same):
                    same += [] if self._apart_m(site, [filed.xy]) > _SAME_PAC_M else [site]
        for place, switch in enumerate(self._switches):
            switch.wired = list(filter(None, (found.get((place, pac)) for pac in dict.fromkeys(switch.pacs))))
        return by_pac

    def _sites_beside(self, switches: Sequence[OpenSwitch]) -> list[list[WiredBus]]:
        """For each switch that lacks an end, the line ends near it or on its pole."""
        beside: list[list[WiredBus]] = [[] for _ in switches]
        lacking = {place: each for place, each in enumerate(switches) if len(each.wired) < 2}
        on_pole = defaultdict(list)
        for place, switch in lacking.items():
            for pole in {site.pole for same in switch.wired for site in same} - {None}:
                on_pole[pole].append(place)
        anchors = [(place, *xy) for place, switch in lacking.items() for xy in _places(switch)]
        owner, points = (
            np.array(anchors).reshape(-1, 3)[:, 0].astype(int),
            np.array(anchors).reshape(-1, 3)[:, 1:],
        )
        metres_per_unit = distances_m(points, points + np.array([1.0, 0.0]), self._crs)
        radius = 1.01 * NEAR_M / metres_per_unit.min(initial=np.inf)
        index = scipy.spatial.KDTree(points) if radius > 0 else None

        def keep(sites: LayerRows) -> BoolArray:
            kept, drawn = among(sites["pole"], on_pole), np.isfinite(sites["x"])
            if index:
                nearest = index.query(sites.matrix("xy")[drawn], distance_upper_bound=radius)[0]
                kept[drawn] |= np.isfinite(nearest)
            return kept & (sites["line_count"] > 0)

        for site in self._stored_sites(keep) if lacking else ():
            near = index.query_ball_point((site.x, site.y), radius) if index and np.isfinite(site.x) else []
            for place in {*owner[near].tolist(), *on_pole.get(site.pole, ())}:
                if not self._apart_m(site, _places(switches[place])) > _SAME_POLE_M:
                    beside[place].append(site)
        return beside

    def _apart_m(self, site: WiredBus, places: Iterable[tuple[float, float] | None]) -> float:
        """From the nearest of these places; NaN where it cannot be told."""
        points = np.array([xy for xy in places if xy]).reshape(-1, 2)
        metres = distances_m(points, np.array([[site.x, site.y]]), self._crs)
        return float(metres.min()) if len(metres) else np.nan

    def _outcomes(self, switch: OpenSwitch, beside: list[WiredBus]) -> Iterator[Tie | Finding]:
        filed, wired = switch.filed, sorted(switch.wired, key=len)
        if wired and len(wired[0]) > 1:
            yield _ambiguous(filed, wired[0], _NONE_TAKEN)
            return
        close_by = [site for site in beside if self._apart_m(site, _places(switch)) <= NEAR_M]
        by: FoundBy = "distance"
        if not wired:  # it has no PAC on the network, but may stand between two line ends
            if len(joints := _joints(close_by)) != 2:
                yield _ambiguous(filed, joints, _NONE_TAKEN) if len(joints) > 2 else _not_found(filed)
                return
            near, candidates = joints[0], joints[1:]
        elif len(wired) == 2:
            near, candidates, by = wired[0][0], wired[1], "pac"
        else:
            near = wired[0][0]
            if near.is_regulator_end:
                return
            on_pole = [site for site in beside if near.pole and site.pole == near.pole]
            # What is drawn there is surer than a pole's id, which may belong to a segment's other end.
            candidates = _joints(site for site in close_by if not _is_bypassed(near, site))
            candidates = candidates or _joints(site for site in on_pole if not _is_bypassed(near, site))
            by = "pole" if all(site in on_pole for site in candidates) else "distance"
        if not candidates:
            if not near.regulator_yard:
                yield _not_found(filed)
        elif len(candidates) == 1:
            if not _is_bypassed(near, candidates[0]):
                yield switch.tie(near, candidates[0], by)
        elif [site.line_count for site in candidates].count(1) == 1:
            candidates = sorted(candidates, key=lambda site: site.line_count != 1)
            yield switch.tie(near, candidates[0], by)
            yield _ambiguous(filed, candidates, _LINE_END_TAKEN)
        else:
            yield _ambiguous(filed, candidates, _NONE_TAKEN)


def _places(switch: OpenSwitch) -> list[tuple[float, float]]:
    """A switch may be drawn a few metres from its pole, so its own bus counts as its place too."""
    own = [(site.x, site.y) for same in switch.wired for site in same if np.isfinite(site.x)]
    return [switch.filed.xy, *own] if switch.filed.xy else own


def _joints(sites: Iterable[WiredBus]) -> list[WiredBus]:
    """One bus for each electrical point."""
    first: dict[tuple[str, str], WiredBus] = {}
    for site in sites:
        first.setdefault((site.feeder, site.joint), site)
    return list(first.values())


def _is_bypassed(one: WiredBus, other: WiredBus) -> bool:
    """Whether only closed switches and regulators lie between the two."""
    same_yard = one.regulator_yard is not None and one.regulator_yard == other.regulator_yard
    return one.feeder == other.feeder and (one.joint == other.joint or same_yard)


def _ambiguous(filed: Tie, candidates: Sequence[WiredBus], outcome: Text) -> Finding:
    named = [_BUS_OF_FEEDER.format(pac=site.pac, feeder=site.feeder) for site in candidates[:5]]
    buses = joined(*named, separator=", ")
    return TIE_AMBIGUOUS.found("UNSEMT", filed.cod_id, filed.near.bus, buses=buses, outcome=outcome)


def _not_found(filed: Tie) -> Finding:
    return TIE_NOT_FOUND.found("UNSEMT", filed.cod_id, filed.near.bus)
