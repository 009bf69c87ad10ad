"""The advice as works: a change of link is a `link` edit, and a relay's settings are a `relay` edit."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace

from analysis.protection.advice import Item
from analysis.protection.devices import Device
from analysis.protection.scheme import Scheme
from analysis.protection.study import Protection
from analysis.works.prices import Prices
from analysis.works.work import Work
from network.common.text import Text
from network.edits import Edit
from network.edits.finding import candidates, tables_of
from network.feeder import Feeder

NEW_DEVICES = ("new_recloser", "new_fuse")  # actions of edits

_CHANGE_LINK = Text("Change the link of {name} from {old} to {new}")
_SET = Text("Set {name} as its settings sheet says")
_AND_LINK = Text("fit link {new} at {name}")
_AND_SET = Text("set it as its settings sheet says")
_BROKEN = {
    "peak": Text("the load is above its rating"),
    "cold_load": Text("it may melt on cold load"),
    "inrush": Text("it may melt on transformer inrush"),
    "clearing": Text("it is too slow at the lowest fault"),
    "holder": Text("it is too large for its holder"),
    "conductor": Text("it is too slow for a conductor of its zone"),
    "transformer": Text("it is too slow to protect the transformer"),
}
_AFTER_GROWTH = Text("with the growth expected, {reason}")
_UNSAFE_SETTINGS = Text("its present settings break a limit")
_SPARES = Text("it spares {spared:,.0f} consumer interruptions a year")
_WITH_OTHERS = Text("it goes with the other changes to this feeder's protection")
_UNKNOWN_SETTINGS = Text("its present settings are not known, and the advice on links rests on these")
_REVIEW = Text("Review the protection at {name}")
_NO_CHANGE_HELPS = Text("no change of its link or settings keeps every limit")
_IN_DOUBT = Text("the load would melt the link on file, so the data is in doubt")
_BY_RULES = Text("the sizing rules ask for it")


def protection_works(
    protection: Protection,
    earlier: Sequence[Work],
    prices: Prices,
    interruption_price: float,
    only: Container[int] | None = None,
) -> Iterator[Work]:
    """`interruption_price` is what one consumer interruption fewer in every year is worth today.

    A change to an element of an `earlier` work becomes part of that work, within its price. `only` limits
    the works to those of some devices.
    """
    feeder, proposed = protection.conditions.feeder, protection.advice.scheme
    items = {each.number: each for each in protection.advice.work if each.category in ("safety", "gain")}
    wholes = _works_by_element(earlier, feeder)
    only = range(len(protection.tree.devices)) if only is None else only
    for device in (each for each in protection.tree.devices if each.is_own and each.number in only):
        number, old = device.number, protection.link_on_file(device)
        if device.has_link:
            action, value = "link", proposed.links.get(number)
            is_change = value != old and (old is not None or protection.is_refitted(device))
        else:
            action, value = "relay", settings_text(number, proposed)
            is_change = value != settings_text(number, protection.present)
        if not value or not is_change:
            continue
        edits = _edits(action, value, device, feeder)
        whole = wholes.get((device.kind == "transformer", edits[0].cod_id))
        what = ((_SET, _AND_SET), (_CHANGE_LINK, _AND_LINK))[device.has_link][bool(whole)]
        work = Work(
            kind="link" if device.has_link else "relay_setting",
            what=what.format(name=device.name, old=old, new=value),
            reason=_BY_RULES,
            edits=edits,
            cost=0.0 if whole else prices.of("link" if device.has_link else "setting"),
            need="check",
            urgency=0.05 + protection.measure.consumers[number] / max(protection.measure.everyone, 1) / 2,
            cod_id=edits[0].cod_id,
            pac=feeder.buses["name"].iat[max(feeder.tree.parent[device.node], 0)],
            part_of=whole,
        )
        if protection.limits.rules.method == "optimised":
            work = _reasoned(work, device, items.get(number), protection, interruption_price)
        yield work
    for item in (
        each for each in protection.advice.work if each.category == "review" and each.number in only
    ):
        if protection.tree.devices[item.number].kind != "transformer":  # `replacement` has those
            yield _review(item, protection)


def _review(item: Item, protection: Protection) -> Work:
    """It has no edit and no price: a person must design it. A link that cannot be there needs only a look."""
    feeder, device = protection.conditions.feeder, protection.tree.devices[item.number]
    return Work(
        kind="protection_review",
        what=_REVIEW.format(name=device.name),
        reason=_IN_DOUBT if item.is_doubtful else _NO_CHANGE_HELPS,
        edits=(),
        cost=float("nan"),
        need="check" if item.is_doubtful or item.is_covered else "limit",
        urgency=0.05 + protection.measure.consumers[item.number] / max(protection.measure.everyone, 1),
        cod_id=device.name,
        pac=feeder.buses["name"].iat[max(feeder.tree.parent[device.node], 0)],
        beat=item.why,
    )


def _edits(action: str, value: str, device: Device, feeder: Feeder) -> tuple[Edit, ...]:
    """One for each of a set of single-phase switches."""
    if device.table is None:
        return (Edit(action, cod_id=feeder.name, value=value),)
    table, edits = getattr(feeder, device.table), []
    cod_ids = table["cod_id"].to_numpy(dtype=object)
    for row in device.rows:
        pac = table["bus_2"].iat[row] if (cod_ids == cod_ids[row]).sum() > 1 else None
        layer = table["layer"].iat[row] if "layer" in table else device.table
        edits.append(Edit(action, cod_ids[row], pac, value=value, layer=layer))
    return tuple(dict.fromkeys(edits))


def device_id(edit: Edit, feeder: Feeder) -> str | None:
    """That of the recloser or fuse that an edit makes. One that replaces a switch keeps the switch's."""
    return (
        edit.new_id
        if any(table == "lines" for table, *_ in candidates(tables_of(feeder), edit))
        else edit.cod_id
    )


def _reasoned(
    work: Work, device: Device, item: Item | None, protection: Protection, interruption_price: float
) -> Work:
    if item is None:
        is_known = protection.present.missing.get(device.number) is None
        return replace(work, reason=_WITH_OTHERS if is_known else _UNKNOWN_SETTINGS)
    if item.is_doubtful:  # the crew must first see what is there
        work = replace(work, beat=item.why)
    if item.gain > 0:
        work = replace(work, present_benefit=item.gain * interruption_price)
    if item.category == "gain":
        return replace(
            work, need="pays", reason=_SPARES.format(spared=item.gain) if item.gain >= 1.5 else _WITH_OTHERS
        )
    if not (old := protection.link_on_file(device)):
        return replace(work, need="limit", reason=_UNSAFE_SETTINGS)
    reason = _BROKEN[protection.safety.exceeded(device, old, is_installed=True)[0]]
    if protection.safety.holds_today(device, old):
        return replace(
            work, need="limit", reason=_AFTER_GROWTH.format(reason=reason), urgency=work.urgency / 10
        )
    return replace(work, need="limit", reason=reason)


def _works_by_element(works: Sequence[Work], feeder: Feeder) -> dict[tuple[bool, str | None], str]:
    """Their ids, by whether the element is a transformer, and its id."""
    found: dict[tuple[bool, str | None], str] = {}
    for work in works:
        for edit in work.edits:
            if edit.action == "transformer":
                found[True, edit.cod_id] = work.id
            elif edit.action in NEW_DEVICES:
                found[False, device_id(edit, feeder)] = work.id
            elif edit.action in ("remote", "close"):
                found[False, edit.cod_id] = work.id
        if work.kind in ("phase_moves", "circuit_split"):
            found.setdefault((True, work.cod_id), work.id)
    return found


def settings_text(number: int, scheme: Scheme) -> str | None:
    """A relay's or sectionaliser's settings as a `relay` edit has them: the devices table's columns."""
    values: dict[str, float | str | None] = {}
    if counter := scheme.sectionalisers.get(number):
        values = {
            "counts": counter.counts,
            "phase_pickup_a": counter.phase_a,
            "earth_pickup_a": counter.earth_a,
        }
    elif (relay := scheme.relays.get(number)) and relay.phase:
        for side, unit in (("phase", relay.phase), ("earth", relay.earth)):
            if unit:
                values[f"{side}_pickup_a"], values[f"{side}_curve"] = unit.pickup_a, unit.curve.name
                values[f"{side}_dial"], values[f"{side}_instantaneous_a"] = unit.dial, unit.instantaneous_a
        if relay.earth_is_off:
            values["earth_pickup_a"] = 0
        if unit := relay.sensitive:
            values["sensitive_earth_a"], values["sensitive_earth_s"] = unit.pickup_a, unit.dial
        if relay.fast_curve:
            values["fast_curve"], values["fast_dial"] = relay.fast_curve.name, relay.fast_dial
        values["fast_trips"], values["trips"] = relay.fast_trips, relay.trips
    said = [
        f"{name}={value if isinstance(value, str) else format(value, '.10g')}"
        for name, value in values.items()
        if value is not None
    ]
    return "; ".join(said) or None
