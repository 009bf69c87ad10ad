"""The recommended devices, as works."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from analysis.continuity.feeder import Reduced
from analysis.continuity.outages import Kind, Rates
from analysis.continuity.placement import Change
from analysis.continuity.proposals import WORK_KINDS, Proposal
from analysis.continuity.settings import ContinuitySettings
from analysis.works.work import Work
from network.common.findings import short_id
from network.common.text import Text

_ON_LINE = Text("at the start of segment {name}")
_IN_PLACE = {Kind.FUSE: Text("in place of fuse {name}"), Kind.SWITCH: Text("in place of switch {name}")}
_IN_PLACE_OF_DEVICE = Text("in place of {name}")
_AT = Text("at {name}")
_WHAT = {
    "recloser": Text("Install a recloser {where}"),
    "fuse": Text("Install {link} fuses {where}"),
    "remote_control": Text("Install remote control {where}"),
}
_SAVES = Text("it saves {hours:,.0f} consumer-hours without supply a year")


def continuity_works(
    network: Reduced, proposed: Sequence[Proposal], rates: Rates, settings: ContinuitySettings
) -> Iterator[Work]:
    for each in proposed:
        if each.verdict == "recommended":
            kind, hours = WORK_KINDS[each.change.kind], float(each.saved @ rates.hours)
            yield Work(
                kind=kind,
                what=_WHAT[kind].format(where=where(each, network), link=each.edit.value),
                reason=_SAVES.format(hours=hours),
                edits=(each.edit,),
                cost=each.cost,
                need="pays",
                present_benefit=hours * settings.max_investment_per_h,
                cod_id=each.edit.cod_id,
                pac=network.feeder.buses["name"].iat[source_side(each.change, network)],
            )


def source_side(change: Change, network: Reduced) -> int:
    """The feeder's node at which the device stands."""
    far = int(network.node[change.node])
    return far if change.kind == "remote_tie" else int(network.feeder.tree.parent[far])


def where(proposal: Proposal, network: Reduced) -> Text:
    node, said = proposal.change.node, _AT
    if proposal.change.kind in ("recloser", "fuse"):
        in_place = _IN_PLACE.get(Kind(network.layout.kind[node]), _IN_PLACE_OF_DEVICE)
        said = _ON_LINE if network.names[node][1] == "line" else in_place
    return said.format(name=short_id(str(proposal.edit.cod_id)))
