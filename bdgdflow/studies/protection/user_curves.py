"""The user's own link and relay curves, read from a table of points."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis.protection.link_tables import PAIR_LIMITS_A
from analysis.protection.links import Catalogue, LinkCurve, standard_curves
from analysis.protection.relay_curves import STANDARD_CURVES, PointCurve, RelayCurve
from analysis.protection.settings import BAD_SETTING, ProtectionSettings
from bdgd_ingest.readings import read_once
from bdgd_ingest.user_tables import ColumnKind, fold, read_table
from network.common.errors import InputError, near_name
from network.common.text import Text
from network.links import link_name

_LINK_COLUMNS, _RELAY_COLUMNS = ["current_a", "melting_s", "clearing_s"], ["multiple", "time_s"]
_COLUMNS: dict[str, ColumnKind] = {"curve": "text", **dict.fromkeys(_LINK_COLUMNS + _RELAY_COLUMNS, "number")}
_ALIASES = {
    "curve": ("curva", "link", "elo"),
    "current_a": ("corrente_a",),
    "melting_s": ("fusao_s",),
    "clearing_s": ("interrupcao_s",),
    "multiple": ("multiplo",),
    "time_s": ("tempo_s",),
}
# A link is taken to hold below its first point, so that point must be a slow one.
_SLOWEST_S, _FASTEST_S = 100.0, 0.1

_SPELLINGS = {
    "iec_standard_inverse": ("IEC SI", "IEC NI", "IEC inversa", "IEC normal inversa", "IEC inversa padrão"),
    "iec_very_inverse": ("IEC VI", "IEC MI", "IEC muito inversa"),
    "iec_extremely_inverse": ("IEC EI", "IEC extremamente inversa"),
    "iec_long_time_inverse": ("IEC LTI", "IEC inversa de tempo longo"),
    "iec_short_time_inverse": ("IEC STI", "IEC inversa de tempo curto"),
    "ieee_moderately_inverse": ("IEEE moderadamente inversa",),
    "ieee_very_inverse": ("IEEE VI", "IEEE muito inversa"),
    "ieee_extremely_inverse": ("IEEE EI", "IEEE extremamente inversa"),
    "definite_time": ("DT", "tempo definido"),
}
_STANDARD_NAMES = {fold(other): name for name, others in _SPELLINGS.items() for other in (name, *others)}


def row_error(path: str, line: int, cause: Text, remedy: Text) -> InputError:
    place = Text("{path}, line {line}: {cause}")
    return InputError(place.format(path=path, line=str(line), cause=cause), remedy)


def find_curve(name: str, curves: Mapping[str, RelayCurve]) -> RelayCurve | None:
    folded = fold(name)
    if folded in _STANDARD_NAMES:
        return curves[_STANDARD_NAMES[folded]]
    return next((curve for known, curve in curves.items() if fold(known) == folded), None)


def known_curves(name: str, curves: Mapping[str, RelayCurve]) -> Text:
    return Text("{near}Give its points (protection.curves_table), or use one of these: {known}.").format(
        near=near_name(name, curves), known=", ".join(curves)
    )


def catalogue_of(settings: ProtectionSettings) -> Catalogue:
    links, relay_curves = read_curves(settings.curves_table)
    named = {}
    for key, names in (("slow_curves", settings.slow_curves), ("fast_curve", (settings.fast_curve,))):
        for name in names:
            if (curve := find_curve(name, relay_curves)) is None:
                raise InputError(BAD_SETTING.format(key=key, value=name), known_curves(name, relay_curves))
            named[name] = curve
    limits_a = dict(PAIR_LIMITS_A)
    for pair, limit_a in settings.link_pair_limits_a.items():
        protecting, protected = (link_name(link) or link for link in pair.split("/"))
        limits_a[protecting, protected] = limit_a
    return Catalogue(links, {**relay_curves, **named}, limits_a)


@read_once
def read_curves(path: str | None) -> tuple[Mapping[str, LinkCurve], Mapping[str, RelayCurve]]:
    """The standard curves, with those of the file added or put in their place."""
    links, relay_curves = dict(standard_curves()), dict(STANDARD_CURVES)
    if not path:
        return links, relay_curves
    table = read_table(path, _COLUMNS, required=("curve",), aliases=_ALIASES)
    is_link = table[_LINK_COLUMNS].notna().any(axis=1)
    for line, row in table.iterrows():
        _check_row(path, line, row, is_link[line])
    for link, points in table[is_link].groupby(table["curve"][is_link].map(link_name)):
        links[link] = _link_curve(path, link, points)
    for folded, points in table[~is_link].groupby(table["curve"][~is_link].map(fold)):
        name = _STANDARD_NAMES.get(folded, points["curve"].iloc[0])
        multiples, times_s = _falling(path, name, points, "multiple", "time_s")
        relay_curves[name] = PointCurve(name, tuple(multiples.tolist()), tuple(times_s.tolist()))
    return links, relay_curves


def _check_row(path: str, line: int, row: pd.Series, is_link: bool) -> None:
    numbers = row[_LINK_COLUMNS + _RELAY_COLUMNS].dropna().astype(float)
    if is_link:
        is_whole = "current_a" in numbers and len(numbers) > 1 and row[_RELAY_COLUMNS].isna().all()
    else:
        is_whole = len(numbers) == 2
    if not (
        isinstance(row["curve"], str) and is_whole and (numbers > 0).all() and np.isfinite(numbers).all()
    ):
        raise row_error(path, line, _BAD_POINT, _POINT_COLUMNS)
    if is_link and link_name(row["curve"]) is None:
        raise row_error(path, line, NOT_A_LINK.format(value=row["curve"]), LINK_EXAMPLES)


def _link_curve(path: str, link: str, points: pd.DataFrame) -> LinkCurve:
    melting_a, melting_s = _falling(path, link, points, "current_a", "melting_s")
    clearing_a, clearing_s = _falling(path, link, points, "current_a", "clearing_s")
    line = int(points.index[0])
    if melting_s[0] < _SLOWEST_S or melting_s[-1] > _FASTEST_S:
        remedy = _GIVE_MORE_POINTS.format(slow=_SLOWEST_S, fast=_FASTEST_S)
        raise row_error(path, line, _TOO_SHORT.format(name=link), remedy)
    curve = LinkCurve(melting_a, melting_s, clearing_a, clearing_s)
    if (clearing_s < curve.melts_in_s(clearing_a) * (1 - 1e-9)).any():
        raise row_error(path, line, _CLEARS_FIRST.format(name=link), _SWAPPED)
    return curve


def _falling(
    path: str, name: str, points: pd.DataFrame, across: str, time: str
) -> tuple[np.ndarray, np.ndarray]:
    """One curve's points, by rising current."""
    given = points[[across, time]].dropna().drop_duplicates().sort_values(across)
    currents, times = given[across].to_numpy(), given[time].to_numpy()
    if len(given) < 2:
        raise row_error(
            path, int(points.index[0]), _TOO_SHORT.format(name=name), _TWO_POINTS.format(column=time)
        )
    wrong = np.flatnonzero((np.diff(currents) == 0) | (np.diff(times) > 0))
    if len(wrong):
        cause = _NOT_FALLING.format(name=name, column=time)
        raise row_error(path, int(given.index[wrong[0] + 1]), cause, _ONE_TIME_EACH)
    return currents, times


NOT_A_LINK = Text('"{value}" is not a link.')
LINK_EXAMPLES = Text("Write it like 15K, 25T or 0.5H.")
_BAD_POINT = Text("the point is incomplete or not positive.")
_POINT_COLUMNS = Text(
    "Give curve and: for a link, current_a with melting_s or clearing_s; for a relay, multiple, time_s."
)
_TOO_SHORT = Text("curve {name} has too few points.")
_TWO_POINTS = Text("Give at least two values of {column}.")
_GIVE_MORE_POINTS = Text("Give melting times from {slow:g} s or more down to {fast:g} s or less.")
_CLEARS_FIRST = Text("link {name} clears before it melts.")
_SWAPPED = Text("See that melting_s and clearing_s are not swapped.")
_NOT_FALLING = Text("on curve {name}, {column} rises or is repeated as the current grows.")
_ONE_TIME_EACH = Text("Give one time for each current, a shorter one for a higher current.")
