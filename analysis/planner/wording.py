"""The sentences of the plan."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from analysis.planner.ground import Ground
from analysis.planner.observation import HIGH, LOW, Observation
from analysis.planner.screen import Option
from network.arrays import IntArray
from network.common.findings import short_id
from network.common.text import Text, joined

_WHAT = {
    "regulator_target": Text("Set regulator {cod_id} to {pu:.2f} pu, from {old_pu:.3g}"),
    "regulator": Text("Install a regulator of {rated_a:g} A at the start of span {span}, set to {pu:.2f} pu"),
    "larger_regulator": Text("Replace regulator {cod_id} with one of {rated_a:g} A, set to {pu:.2f} pu"),
    "regulator_move": Text("Move regulator {cod_id} to the start of span {span}, set to {pu:.2f} pu"),
    "regulator_in_series": Text("Put regulator {cod_id} in service, set to {pu:.2f} pu"),
    "capacitor": Text("Install a fixed bank of {kvar:g} kvar at bus {cod_id}"),
    "tap": Text("Set the tap of transformer {cod_id} to {pu:g} pu"),
    "transformer": Text("Replace transformer {cod_id} ({old_kva:g} kVA) with {kva:g} kVA"),
    "transformer_swap": Text(
        "Swap transformer {cod_id} ({old_kva:g} kVA) with {donor} ({kva:g} kVA, where the smaller will "
        "peak at {donor_pct:.0f} %)"
    ),
    "phase_moves": Text(
        "Move {count} consumer unit of transformer {cod_id} to other phases",
        "Move {count} consumer units of transformer {cod_id} to other phases",
    ),
    "loads": Text(
        "Connect unit {units} of transformer {cod_id} to phases {new}",
        "Connect units {units} of transformer {cod_id} to phases {new}",
    ),
    "lines": Text("Move the lateral that begins at span {cod_id} from phase {old} to {new}"),
    "transformers": Text("Move transformer {cod_id} from phase {old} to {new}"),
    "conductor": Text("String {conductor} on {length_m:,.0f} m of MV line from span {cod_id} on"),
    "lv_conductor": Text("String {conductor} on {length_m:,.0f} m of the circuit of transformer {cod_id}"),
    "drop": Text(
        "Fit {conductor} on {count} service drop ({length_m:,.0f} m) of transformer {cod_id}",
        "Fit {conductor} on {count} service drops ({length_m:,.0f} m) of transformer {cod_id}",
    ),
    "added_phases": Text(
        "Add phases to {length_m:,.0f} m of line from span {cod_id} on, and move {count} branch to them",
        "Add phases to {length_m:,.0f} m of line from span {cod_id} on, and move {count} branches to them",
    ),
    "circuit_split": Text(
        "Split the circuit of transformer {cod_id} at span {span}, with a new unit of {kva:g} kVA"
    ),
}
# For the further jobs of a work whose first has named the transformer.
_AT_THE_SAME = {
    "tap": Text("set the tap to {pu:g} pu"),
    "phase_moves": Text(
        "move {count} consumer unit to other phases", "move {count} consumer units to other phases"
    ),
    "lv_conductor": Text("string {conductor} on {length_m:,.0f} m of the circuit"),
    "drop": Text(
        "fit {conductor} on {count} service drop ({length_m:,.0f} m)",
        "fit {conductor} on {count} service drops ({length_m:,.0f} m)",
    ),
    "circuit_split": Text("split the circuit at span {span}, with a new unit of {kva:g} kVA"),
}
_REACH = Text("{what} and {length_m:,.0f} m of MV line")
_WIDENED = Text("{what}, adding them to {widened_m:,.0f} m of line")
_POINTS = {
    LOW: Text(
        "{count:,} consumer point has low voltage (down to {pu:.3f} pu)",
        "{count:,} consumer points have low voltage (down to {pu:.3f} pu)",
    ),
    HIGH: Text(
        "{count:,} consumer point has high voltage (up to {pu:.3f} pu)",
        "{count:,} consumer points have high voltage (up to {pu:.3f} pu)",
    ),
}
_COLLAPSES = Text("the circuit's voltage collapses")
_LOADED = {
    "transformers": Text("transformer {cod_id} reaches {pct:.1f} % of its rating"),
    "regulators": Text("regulator {cod_id} reaches {pct:.1f} % of its rating"),
    "lines": Text("span {cod_id} reaches {pct:.1f} % of its rating"),
}
_AND = Text("{what} and {last}")
_WHEN = Text("in {calendar} (year {year}), {trouble}")
_KEEPS = Text("from {calendar} (year {year}), the other works need it to keep every limit")
_FORWARD = Text("it is needed by the horizon, and its losses justify it from {calendar} (year {year})")
_WITHOUT = Text("{reason}; without the plan, {later}")
_ENDS = Text("it ends {count:,} violation", "it ends {count:,} violations")
_ENDS_WITH_OTHERS = Text(
    "with other works of the plan, it ends {count:,} violation",
    "with other works of the plan, it ends {count:,} violations",
)
_SAVES = Text("it saves {mwh:,.1f} MWh a year")
_PAYS = Text("it saves {mwh:,.1f} MWh a year, worth R$ {worth:,.0f} today")
_BEAT = Text("The next best option, to {what}, costs R$ {more:,.0f} more with its losses.")
_AND_MORE = Text("{what} with {count} more work", "{what} with {count} more works")
_ON_CIRCUITS = Text("mend the LV circuits one by one")
_CHEAPER = Text("The plan with it takes R$ {less:,.0f} less to build.")
NO_RIVAL = Text("No other kind of remedy that was tried cures as much.")
PAYS_WITH_OTHERS = Text("the limits can be kept without it, but it pays by losses with the other MV works")
THICKER = Text("{reason}; {enough} would keep the limits, and the larger size pays by its losses")
FEW_PHASES = Text("{kva:,.0f} kVA are filed on phase {old} alone, and their owner must agree to the change")
AFTER_A_DOUBT = Text("it builds on an earlier work of this circuit, which is itself to be checked")
OUR_OWN = Text("{reason}, once the earlier works are built")
ROOM_FOR_TAPS = Text("{reason}, and their circuits' works would cause high voltage without this lower target")
CHECK_FIRST = Text("{reason} (check first: {doubt})")


def what_of(options: Sequence[Option], ground: Ground, is_lv: bool, is_named: bool = False) -> Text:
    """Of options that make one job."""
    first = options[0]
    facts, key = dict(first.facts), first.facts.get("table", first.kind)
    facts["count"] = sum(each.facts.get("count", 0) for each in options)
    if "spans" in facts:
        spans = np.concatenate([each.facts["spans"] for each in options])
        facts["length_m"] = max(1e3 * ground.length_km[spans].sum(), 1)
        if is_lv:
            key, facts["count"] = "drop" if ground.is_drop[spans].all() else "lv_conductor", len(spans)
    sentences = _WHAT | _AT_THE_SAME if is_named else _WHAT
    what = sentences["larger_regulator" if "is_larger" in facts else key].format(**facts)
    what = _WIDENED.format(what=what, **facts) if facts.get("widened_m") else what
    return _REACH.format(what=what, **facts) if first.cut and facts["length_m"] else what


def lowered(text: Text) -> Text:
    pt, en = (each[:1].lower() + each[1:] for each in (text.pt, text.en))
    return Text.verbatim(pt, en)


def listing(parts: Sequence[Text]) -> Text:
    return _AND.format(what=joined(*parts[:-1], separator=", "), last=parts[-1]) if parts[1:] else parts[0]


def troubles(
    seen: Observation, points: IntArray, elements: IntArray, ground: Ground, side: int | None = None
) -> list[Text]:
    """What is wrong at these nodes. With a `side`, the other one is named only if nothing else is."""
    points, found = points[seen.is_poor[points]], []
    if len(elements := elements[seen.overloads[elements] > 0]):
        found.append(
            loading_of(node := elements[seen.loading[elements].argmax()], seen.loading[node], ground)
        )
    if np.isnan(seen.margin_pu[points]).any():
        found.append(_COLLAPSES)
    for each in (LOW, HIGH) if side != HIGH else (HIGH, LOW):
        out = points[(seen.margin_pu[points, :, each] < 0).any(axis=1)]
        if len(out) and (side in (None, each) or not found):
            worst_pu = (np.min, np.max)[each](seen.extreme_pu[out, each])
            found.append(_POINTS[each].format(count=len(out), pu=worst_pu))
    return found


def loading_of(node: int, loading: float, ground: Ground) -> Text:
    table, cod_id = ground.element_at(node)
    return _LOADED[table].format(cod_id=short_id(cod_id), pct=np.ceil(1000 * loading) / 10)


def when(found: Sequence[Text], year: int, ground: Ground) -> Text:
    dates = {"year": str(year), "calendar": str(ground.feeder.demand.year + year)}
    return _WHEN.format(trouble=listing(found), **dates) if found else _KEEPS.format(**dates)


def brought_forward(found: Sequence[Text], year: int, horizon: int, ground: Ground) -> Text:
    said = _FORWARD.format(year=str(year), calendar=str(ground.feeder.demand.year + year))
    return _WITHOUT.format(reason=said, later=when(found, horizon, ground)) if found else said


def with_gain(reason: Text, cures: int, saved_mwh: float, is_alone: bool = True) -> Text:
    ends = (_ENDS if is_alone else _ENDS_WITH_OTHERS).format(count=cures)
    gains = [_SAVES.format(mwh=saved_mwh)] * (saved_mwh >= 0.05) + [ends] * (cures > 0)
    return joined(reason, *gains, separator="; ")


def pays(saved_mwh: float, worth: float) -> Text:
    return _PAYS.format(mwh=saved_mwh, worth=worth)


def beat(jobs: Sequence[Text], more: float, less: float) -> Text:
    """`jobs` are the rival's, dearest first. It costs `more` with its losses, and `less` without."""
    what = lowered(jobs[0]) if jobs else _ON_CIRCUITS
    said = _BEAT.format(
        what=_AND_MORE.format(what=what, count=len(jobs) - 1) if jobs[1:] else what, more=more
    )
    return joined(said, _CHEAPER.format(less=less)) if less >= 1000 else said
