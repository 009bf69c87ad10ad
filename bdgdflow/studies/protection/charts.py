"""Time-current charts of a device and its backups, drawn from a stored result."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis.protection import reasons
from analysis.protection.fuse_rules import INRUSH_S
from analysis.protection.links import LinkCurve
from analysis.protection.pairs import Span, unit_corners_a
from analysis.protection.relay_curves import STANDARD_CURVES, Relay, RelayCurve, Unit
from bdgdflow.charts.catalogue import Chart
from bdgdflow.charts.figure import (
    GRID,
    MUTED,
    SERIES,
    add_legend,
    as_plain_text,
    label_axes,
    make_room_under_title,
    new_chart,
)
from bdgdflow.common.language import checked_language
from bdgdflow.studies.protection.rows import SENSITIVE, unit_summary
from bdgdflow.studies.protection.stored_curves import link_from, relay_curve_from
from network.common.errors import InputError, near_name
from network.common.text import Text

if TYPE_CHECKING:
    from bdgdflow.result.stored import StoredResult

Row = Mapping[str, Any]

_TIMES_S = (0.01, 1000.0)
_WIDTH_IN, _PLOT_HEIGHT_IN, _LEGEND_LINE_IN = 6.4, 4.3, 0.15
_LEGEND_CHARACTERS = 80

_BASES = {
    "recommended": Text("recommended settings"),
    "installed": Text("installed settings"),
}
_VERDICTS = {
    "coordinated": Text("coordinated"),
    "miscoordinated": Text("MISCOORDINATED"),
    "not_assessed": Text("not assessed"),
}
_TITLE = Text("Time-current chart of {device}: {basis}")
_LINK = Text("link {link}")
_APPROXIMATE = Text("link {link} (approximate curve)")
_NO_CURVE = Text("link {link}, no curve")
_STANDS_IN = {
    "installed": Text("as installed, since no other link is recommended"),
    "recommended": Text("as proposed, since the installed link is unknown"),
}
_NO_SETTING = Text("no curve to draw")
_AGAINST = Text("with {backup}: {verdict}")
_KEY: tuple[tuple[Any, Text], ...] = (
    ("-", Text("phase")),
    ("--", Text("earth")),
    (":", Text("fast")),
)
_MARKS = (
    ("load_a", "o", Text("load")),
    ("fault_min_a", ">", Text("lowest fault")),
    ("fault_max_a", "<", Text("highest fault")),
)
_MARK = Text("{what} {current:,.{places}f} A")
_ESTIMATED = Text("Source fault level is ESTIMATED")


@dataclass(frozen=True)
class _Drawn:
    """One device of the chart."""

    row: Row
    link: str | None
    link_curve: LinkCurve | None
    relay: Relay
    stands_in: str | None = None  # the other basis, whose link is drawn as this one has none


def time_current_chart(
    result: StoredResult,
    feeder: str | None,
    device: str,
    upto: str | None = None,
    *,
    basis: str = "recommended",
    language: str | None = None,
) -> Figure:
    """A device with every backup to the source or, with `upto`, with that one backup alone.

    `device` is the COD_ID of a switch or a transformer. `feeder` may be None if only one has that device.
    `basis` is "recommended" or "installed".
    """
    language = checked_language(language or result.language)
    if basis not in _BASES:
        raise InputError(_NO_BASIS.format(basis=basis), _USE_A_BASIS)
    if "protection_tree" not in result.layers:
        raise InputError(_NO_STUDY.format(path=result.path.name), _RUN_THE_STUDY)
    feeder = feeder or _feeder_of(result, device)
    rows = _path(_records(result.layer("protection_tree", feeder)), feeder, device, upto, basis)
    stored = _records(result.layer("protection_curves", feeder))
    links = {each["curve"]: link_from(each["definition"]) for each in stored if each["kind"] == "link"}
    curves = {
        each["curve"]: relay_curve_from(each["definition"]) for each in stored if each["kind"] == "relay"
    }
    devices = [_stored_device(row, basis, links, curves) for row in rows]
    other = "installed" if basis == "recommended" else "recommended"
    if not devices[0].link and rows[0][f"{other}_link"]:
        devices[0] = replace(_stored_device(rows[0], other, links, curves), stands_in=other)
    if not any(each.link_curve or each.relay.units(earth_fault=True) for each in devices):
        remedy = _GIVE_SETTINGS if basis == "installed" else _SEE_THE_REASON
        raise InputError(_NOTHING_TO_DRAW.format(device=device, basis=_BASES[basis]), remedy)

    prefix = "" if basis == "installed" else "recommended_"
    pairs = result.layer("coordination", feeder, ["protecting", "protected", f"{prefix}verdict"])
    verdicts = {(far, near): verdict for far, near, verdict in pairs.itertuples(index=False)}
    against = {
        far["device"]: _AGAINST.format(backup=near["device"], verdict=_VERDICTS[verdict])
        for far, near in pairwise(rows)
        if (verdict := verdicts.get((far["device"], near["device"])))
    }
    labels = [_label(each, against.get(each.row["device"]), language) for each in devices]
    return _draw(devices, labels, _TITLE.format(device=device, basis=_BASES[basis]), language)


def _records(table: pd.DataFrame) -> list[Row]:
    names = list(table)
    return [dict(zip(names, row, strict=True)) for row in table.to_numpy(object, na_value=None).tolist()]


def _feeder_of(result: StoredResult, device: str) -> str:
    names = result.layer("protection_tree", columns=["feeder", "device"])
    feeders = names["feeder"][names["device"] == device].tolist()
    if len(feeders) > 1:
        raise InputError(_SEVERAL.format(device=device, feeders=", ".join(feeders[:10])), _NAME_THE_FEEDER)
    if not feeders:
        near = near_name(device, names["device"].head(20_000))
        raise InputError(
            _NO_DEVICE.format(place=result.path.name, device=device), _USE_A_DEVICE.format(near=near)
        )
    return feeders[0]


def _as_planned(row: Row) -> Row:
    """With the backup and the load for which it is set. A new transformer has other limits than its row's."""
    if not row.get("recommended_kind"):
        return row
    planned = {name: row[f"recommended_{name}"] for name in ("backup", "load_a")}
    if row["recommended_category"] == "refit":
        planned |= dict.fromkeys(("inrush_a", "withstand_a2s"))
    return {**row, **planned}


def _path(rows: list[Row], feeder: str, device: str, upto: str | None, basis: str) -> list[Row]:
    rows = [_as_planned(row) for row in rows] if basis == "recommended" else rows
    by_name = {row["device"]: row for row in rows}
    if device not in by_name:
        near = near_name(device, by_name)
        raise InputError(_NO_DEVICE.format(place=feeder, device=device), _USE_A_DEVICE.format(near=near))
    path = [by_name[device]]
    while path[-1]["backup"] in by_name and len(path) < len(rows):
        path.append(by_name[path[-1]["backup"]])
    if upto is None:
        return path
    backups = [row["device"] for row in path[1:]]
    if upto not in backups:
        remedy = _ITS_BACKUPS.format(backups=", ".join(backups)) if backups else _NO_BACKUPS
        raise InputError(_NOT_A_BACKUP.format(upto=upto, device=device), remedy)
    return [path[0], by_name[upto]]


def _stored_device(
    row: Row, basis: str, links: Mapping[str, LinkCurve], curves: Mapping[str, RelayCurve]
) -> _Drawn:
    def unit(side: str) -> Unit | None:
        pickup_a, curve, dial, instantaneous_a = (
            row[f"{basis}_{side}_{part}"] for part in ("pickup_a", "curve", "dial", "instantaneous_a")
        )
        return Unit(pickup_a, curves[curve], dial, instantaneous_a) if curve else None

    relay = Relay(
        unit("phase"),
        unit("earth"),
        fast_curve=curves.get(row[f"{basis}_fast_curve"]),
        fast_dial=row[f"{basis}_fast_dial"],
        fast_trips=row[f"{basis}_fast_trips"],
        trips=row[f"{basis}_trips"],
        sensitive=Unit(pickup_a, STANDARD_CURVES["definite_time"], row[f"{basis}_sensitive_earth_s"])
        if (pickup_a := row.get(f"{basis}_sensitive_earth_a"))
        else None,
    ).at_lock_out()
    link = row[f"{basis}_link"]
    return _Drawn(row, link, links.get(link), relay)


def _label(device: _Drawn, against: Text | None, language: str) -> str:
    sides = ((reasons.PHASE, device.relay.phase), (reasons.EARTH, device.relay.earth))
    parts = [unit_summary(side, unit) for side, unit in sides if unit]
    if sensitive := device.relay.sensitive:
        parts.append(SENSITIVE.format(pickup=sensitive.pickup_a, time=sensitive.dial))
    if curve := device.link_curve:
        parts.append((_APPROXIMATE if curve.approximate else _LINK).format(link=device.link))
    elif device.link:
        parts.append(_NO_CURVE.format(link=device.link))
    elif not parts:
        parts.append(_NO_SETTING)
    if device.stands_in:
        parts, against = [*parts, _STANDS_IN[device.stands_in]], None
    said = "; ".join(part.say(language) for part in [*parts, *([against] if against else [])])
    label = textwrap.fill(f"{device.row['device']}: {said}", _LEGEND_CHARACTERS)
    return f" {label}" if label.startswith("_") else label  # matplotlib hides a label that begins so


def _draw(devices: list[_Drawn], labels: list[str], title: Text, language: str) -> Figure:
    legend_lines = sum(label.count("\n") + 1.4 for label in labels)
    size_in = (_WIDTH_IN, _PLOT_HEIGHT_IN + _LEGEND_LINE_IN * legend_lines)
    figure, axes = new_chart(textwrap.fill(title.say(language), 54), size_in)
    span = _current_span(devices)
    axes.set(xscale="log", yscale="log", xlim=(span.low_a, span.high_a), ylim=_TIMES_S)
    _draw_fine_grid(axes)
    label_axes(axes, Text("Current (A)"), Text("Time (s)"), language)

    handles = []
    for device, color in zip(devices, cycle(SERIES)):
        _draw_curves(axes, device, replace(span, high_a=device.row["fault_max_a"] or span.high_a), color)
        for column, marker, _ in _MARKS:
            if (device.row[column] or 0) >= span.low_a:
                axes.plot(device.row[column], _TIMES_S[0], marker, color=color, markersize=5, clip_on=False)
        handles.append(Patch(color=color, alpha=0.6) if device.link_curve else Line2D([], [], color=color))
    _mark_levels(axes, devices[0].row, span, language)
    _mark_limits(axes, devices[0].row, language)
    _add_key(axes, devices, language)
    if devices[0].row["source_level"] != "given":
        axes.annotate(
            _ESTIMATED.say(language), (1, 0), (0, -24), "axes fraction", "offset points",
            ha="right", va="center", fontsize=7, color=MUTED,
        )  # fmt: skip
    add_legend(figure, columns=1, handles=handles, labels=labels)
    return as_plain_text(figure)


def _draw_fine_grid(axes: Axes) -> None:
    """As two sets of lines: a minor tick for each would cost more than the rest of the chart."""

    def within_decades(low: float, high: float) -> np.ndarray:
        return np.outer(10 ** np.arange(np.log10(low), np.log10(high) - 0.5), range(2, 10)).ravel()

    currents_a, times_s = axes.get_xlim(), axes.get_ylim()
    axes.vlines(within_decades(*currents_a), *times_s, color=GRID, linewidth=0.3, zorder=0)
    axes.hlines(within_decades(*times_s), *currents_a, color=GRID, linewidth=0.3, zorder=0)


def _current_span(devices: list[_Drawn]) -> Span:
    """Whole decades that hold the start of every curve, and the first device's load down to 1 A."""
    starts_a = [unit.pickup_a for device in devices for unit in device.relay.units(earth_fault=True)]
    starts_a += [device.link_curve.melting_a[0] for device in devices if device.link_curve]
    low_a = min(*starts_a, max(devices[0].row["load_a"] or np.inf, 1.0), devices[0].row["fault_min_a"])
    low_a = min(low_a, devices[0].row.get("inrush_a") or low_a)
    high_a = max(*(device.row["fault_max_a"] or 0 for device in devices), 10 * max(starts_a))
    return Span(10 ** np.floor(np.log10(low_a)), 10 ** np.ceil(np.log10(high_a)))


def _draw_curves(axes: Axes, device: _Drawn, span: Span, color: str) -> None:
    """Each curve ends at the highest fault that its device can see."""

    def on_chart(times_s: np.ndarray) -> np.ndarray:
        return np.minimum(times_s, 10 * _TIMES_S[1])

    if curve := device.link_curve:
        current_a = span.sweep([curve.melting_a[0], curve.clearing_a[0]])
        melting_s, clearing_s = on_chart(curve.melts_in_s(current_a)), on_chart(curve.clears_in_s(current_a))
        axes.fill_between(
            current_a, melting_s, clearing_s, facecolor=to_rgba(color, 0.35), edgecolor=color, linewidth=0.8
        )
    for slow, style in (
        (device.relay.phase, "-"),
        (device.relay.earth, "--"),
        (device.relay.sensitive, "--"),
    ):
        if slow is None:
            continue
        if slow is device.relay.sensitive and (
            earth := device.relay.earth
        ):  # beyond, the earth unit is faster
            span = replace(span, high_a=min(span.high_a, 3 * earth.pickup_a))
        current_a = span.sweep([*unit_corners_a(slow), *slow.pickup_a * (1 + np.geomspace(1e-5, 0.5, 24))])
        axes.plot(current_a, on_chart(slow.time_s(current_a)), style, color=color, linewidth=1.5)
        if fast := device.relay.fast_unit(slow):
            beyond_a = current_a[current_a > 1.02 * slow.pickup_a]
            axes.plot(beyond_a, on_chart(fast.time_s(beyond_a)), ":", color=color, linewidth=0.9)


def _mark_levels(axes: Axes, row: Row, span: Span, language: str) -> None:
    """The first device's load, and the range of the faults in its zone."""
    axes.axvspan(row["fault_min_a"], row["fault_max_a"] or span.high_a, color=MUTED, alpha=0.07, linewidth=0)
    for column, _, what in _MARKS:
        if not (current_a := row[column]):
            continue
        at_a = max(current_a, span.low_a)
        axes.axvline(at_a, color=MUTED, linewidth=0.7)
        text = _MARK.format(what=what, current=current_a, places=1 if current_a < 100 else 0).say(language)
        is_left = column == "fault_min_a"
        axes.annotate(
            text, (at_a, _TIMES_S[1]), (-2 if is_left else 3, -3), textcoords="offset points", rotation=90,
            ha="right" if is_left else "left", va="top", fontsize=7, color=MUTED,
        )  # fmt: skip


def _mark_limits(axes: Axes, row: Row, language: str) -> None:
    """The first device must be slower than its inrush point, and faster than the damage curve."""

    def label(text: Text, at: tuple[float, float], is_left: bool) -> None:
        offset, side = ((-5, 0), "right") if is_left else ((4, 3), "left")
        axes.annotate(
            text.say(language), at, offset, textcoords="offset points", ha=side, va="center", fontsize=7
        )

    if inrush_a := row.get("inrush_a"):
        axes.plot(inrush_a, INRUSH_S, "x", color="black", markersize=5)
        label(Text("inrush"), (inrush_a, INRUSH_S), is_left=True)
    if withstand_a2s := row.get("withstand_a2s"):
        ends_a = np.array([row["withstand_from_a"], row["withstand_to_a"]])
        axes.plot(ends_a, withstand_a2s / ends_a**2, "-.", color="black", linewidth=1)
        what = Text("transformer damage") if row["kind"] == "transformer" else Text("conductor damage")
        label(what, (ends_a[0], withstand_a2s / ends_a[0] ** 2), row["kind"] != "transformer")


def _add_key(axes: Axes, devices: list[_Drawn], language: str) -> None:
    has_relay = any(device.relay.units(earth_fault=True) for device in devices)
    key = [Line2D([], [], linestyle=style, label=what.say(language)) for style, what in _KEY if has_relay]
    key += [
        Line2D([], [], linestyle="", marker=marker, label=what.say(language)) for _, marker, what in _MARKS
    ]
    for entry in key:
        entry.set(color=MUTED, markersize=4)
    axes.legend(
        handles=key, loc="lower left", bbox_to_anchor=(0, 1), ncols=len(key), frameon=False, fontsize=7,
        borderaxespad=0.1, columnspacing=1, handlelength=1.6, handletextpad=0.4,
    )  # fmt: skip
    make_room_under_title(axes)


_NO_BASIS = Text('There are no "{basis}" settings.')
_USE_A_BASIS = Text("Use recommended or installed.")
_NO_STUDY = Text("{path} has no protection study.")
_RUN_THE_STUDY = Text("Run with --studies protection.")
_SEVERAL = Text('"{device}" is on {feeders}.')
_NAME_THE_FEEDER = Text("Name the feeder (-f).")
_NO_DEVICE = Text('{place} has no protective device "{device}" in service.')
_USE_A_DEVICE = Text("{near}Use the code of a fuse, recloser, breaker or transformer (the column device).")
_NOT_A_BACKUP = Text('"{upto}" is not a backup of {device}.')
_ITS_BACKUPS = Text("Use one of: {backups}.")
_NO_BACKUPS = Text("There is nothing upstream of it.")
_NOTHING_TO_DRAW = Text("Neither {device} nor its backups have a curve in the {basis}.")
_GIVE_SETTINGS = Text(
    "Give a table of devices (protection.devices_table), or chart the recommended settings."
)
_SEE_THE_REASON = Text("See the reason given with the recommendation.")


CHARTS = tuple(
    Chart(f"time_current_{basis}", title, partial(time_current_chart, basis=basis), of="device")
    for basis, title in (
        ("recommended", Text("Time-current chart of {name}: recommended")),
        ("installed", Text("Time-current chart of {name}: installed")),
    )
)
