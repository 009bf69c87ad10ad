"""The user's table of installed links and settings, and which of its rows belong to a feeder."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from analysis.protection.audit import Installed
from analysis.protection.devices import FUSE_KINDS, PROTECTIVE_KINDS, RELAY_KINDS
from analysis.protection.relay_curves import STANDARD_CURVES, Relay, RelayCurve, Unit
from analysis.protection.scheme import Sectionaliser
from analysis.protection.settings import ProtectionSettings
from analysis.protection.study import TableRow
from analysis.protection.works import NEW_DEVICES
from bdgd_ingest.readings import read_once
from bdgd_ingest.user_tables import ColumnKind, fold, read_table, typed_as
from bdgdflow.studies.protection import user_curves
from bdgdflow.studies.protection.user_curves import row_error
from network.common.errors import InputError, near_name
from network.common.findings import Assumption, Finding, Rule
from network.common.text import Text
from network.edits import Edit
from network.edits.finding import candidates, tables_of
from network.feeder import Feeder
from network.links import link_name

# Each column, its kind, and its name in Portuguese.
_DECLARED: dict[str, tuple[ColumnKind, str]] = {
    "cod_id": ("text", "codigo"),
    "feeder": ("text", "alimentador"),
    "kind": ("text", "tipo"),
    "link": ("text", "elo"),
    "phase_pickup_a": ("number", "pickup_fase_a"),
    "phase_curve": ("text", "curva_fase"),
    "phase_dial": ("number", "dial_fase"),
    "phase_instantaneous_a": ("number", "instantaneo_fase_a"),
    "earth_pickup_a": ("number", "pickup_terra_a"),
    "earth_curve": ("text", "curva_terra"),
    "earth_dial": ("number", "dial_terra"),
    "earth_instantaneous_a": ("number", "instantaneo_terra_a"),
    "sensitive_earth_a": ("number", "pickup_terra_sensivel_a"),
    "sensitive_earth_s": ("number", "tempo_terra_sensivel_s"),
    "fast_curve": ("text", "curva_rapida"),
    "fast_dial": ("number", "dial_rapida"),
    "fast_trips": ("number", "operacoes_rapidas"),
    "trips": ("number", "operacoes"),
    "counts": ("number", "contagens"),
    "dial_min": ("number", "dial_minimo"),
    "dial_max": ("number", "dial_maximo"),
    "dial_step": ("number", "passo_dial"),
}
_SETTING_NAMES = {
    fold(word): name
    for name, (_, portuguese) in _DECLARED.items()
    if name.startswith(("phase_", "earth_", "sensitive_", "fast_", "trips", "counts"))
    for word in (name, portuguese)
}
_MOST_ROWS = 1_000_000  # a large distributor may list the link of every transformer
_MAY_BE_ZERO = ("earth_pickup_a", "phase_instantaneous_a", "earth_instantaneous_a", "fast_trips")
_WHOLE = ("fast_trips", "trips", "counts")
_KINDS = {
    "breaker": ("disjuntor",),
    "recloser": ("religador",),
    "sectionaliser": ("sectionalizer", "seccionalizador"),
    "fuse": ("fusível", "chave fusível"),
    "switch": ("chave", "chave faca"),
    "transformer": ("transformador", "trafo"),
}
_KIND_NAMES = {fold(other): kind for kind, others in _KINDS.items() for other in (kind, *others)}

ROW_UNUSED = Rule(
    "protection_row_unused", "warning", Text("Line {line} of {file} ({cod_id}) was not used: {why}")
)


@dataclass(frozen=True)
class _Row:
    line: int
    cod_id: str
    feeder: str | None
    installed: Installed


@dataclass
class Matched:
    installed: dict[TableRow, Installed] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    assumptions: list[Assumption] = field(default_factory=list)


@dataclass(frozen=True)
class DeviceTable:
    path: str
    rows: tuple[_Row, ...]
    curves: Mapping[str, RelayCurve]

    def for_feeder(self, feeder: Feeder) -> Matched:
        """The feeder's edits win over the table."""
        matched = self._matched(feeder)
        for edit in feeder.edits:
            if edit.action in ("link", "relay", "new_switch", *NEW_DEVICES):
                for row in _edited_rows(edit, feeder):
                    matched.installed[row] = self._edited(matched.installed.get(row, Installed()), edit)
        return matched

    def _edited(self, said: Installed, edit: Edit) -> Installed:
        if edit.action == "link":
            return replace(said, link=link_name(str(edit.value)))
        if edit.action != "relay":
            return Installed()
        settings = relay_settings(edit, self.curves)
        return replace(said, relay=settings.relay, sectionaliser=settings.sectionaliser)

    def _matched(self, feeder: Feeder) -> Matched:
        """A row that names this feeder wins over one that names none."""
        matched = Matched()
        if not self.path:
            return matched
        places: dict[str, list[tuple[TableRow, str]]] = defaultdict(list)
        for row, (cod_id, kind) in enumerate(
            zip(feeder.switches["cod_id"], feeder.switches["kind"], strict=True)
        ):
            places[cod_id].append((("switches", row), kind))
        for row, cod_id in enumerate(feeder.transformers["cod_id"]):
            places[cod_id].append((("transformers", row), "transformer"))
        places.setdefault(feeder.name, [((None, 0), "breaker")])
        places = {name.lstrip("0"): own for name, own in places.items() if name.isdecimal()} | places

        file, names = Path(self.path).name, typed_as(feeder.name)
        ours = [
            row for row in self.rows if (row.feeder.upper() in names if row.feeder else row.cod_id in places)
        ]
        for entry in sorted(ours, key=lambda row: row.feeder is not None):
            found = places.get(entry.cod_id, [])
            suited = [place for place, kind in found if _suits(entry.installed, kind)]
            if len({table for table, _ in suited}) == 1:
                matched.installed |= dict.fromkeys(suited, entry.installed)
                continue
            why = _AMBIGUOUS if suited else _WRONG_KIND if found else _ABSENT
            why = why.format(near=near_name(entry.cod_id, places) if not found else "")
            matched.findings.append(
                ROW_UNUSED.found(None, entry.cod_id, line=str(entry.line), file=file, why=why)
            )
        used = len(ours) - len(matched.findings)
        message = _ROWS_USED.format(used=used, count=len(self.rows), file=file)
        matched.assumptions.append(Assumption("protection_table", message, "protection.devices_table"))
        return matched


def _edited_rows(edit: Edit, feeder: Feeder) -> list[TableRow]:
    found = candidates(tables_of(feeder), edit)
    if not found and edit.cod_id == feeder.name:
        return [(None, 0)]
    return [(table, row) for table, _, rows in found if table != "lines" for row in rows.tolist()]


def relay_settings(edit: Edit, curves: Mapping[str, RelayCurve]) -> Installed:
    """The value of a `relay` edit: columns of the table, as in "phase_pickup_a=240; phase_curve=IEC VI"."""
    given: dict[str, Any] = {}
    try:
        for part in filter(str.strip, str(edit.value).split(";")):
            word, _, value = (each.strip() for each in part.partition("="))
            if (name := _SETTING_NAMES.get(fold(word))) is None or name in given or not value:
                near = near_name(word, _SETTING_NAMES.values())
                raise InputError(
                    _NOT_A_SETTING.format(part=part.strip()), _SETTINGS_EXAMPLE.format(near=near)
                )
            try:
                given[name] = float(value.replace(",", ".")) if _DECLARED[name][0] == "number" else value
            except ValueError:
                raise InputError(_BAD_VALUE.format(column=name, value=value), _POSITIVE) from None
        return _installed(given, curves)
    except InputError as error:
        cause = _IN_EDIT.format(origin=edit.origin or edit.cod_id, cause=error.cause)
        raise InputError(cause, error.remedy) from None


def _suits(said: Installed, filed_kind: str) -> bool:
    if said.kind and (said.kind == "transformer") != (filed_kind == "transformer"):
        return False
    kind = said.kind or filed_kind
    if said.link:
        return kind in (*FUSE_KINDS, "transformer")
    if said.sectionaliser:
        return kind == "sectionaliser"
    if said.relay or said.dial_min or said.dial_max or said.dial_step:
        return kind in RELAY_KINDS
    return kind in (*PROTECTIVE_KINDS, "transformer") or said.kind is not None


def device_table(settings: ProtectionSettings) -> DeviceTable:
    return _read(settings.devices_table, settings.curves_table)


@read_once
def _read(path: str | None, curves_path: str | None) -> DeviceTable:
    curves = user_curves.read_curves(curves_path)[1]
    if not path:
        return DeviceTable("", (), curves)
    kinds = {name: kind for name, (kind, _) in _DECLARED.items()}
    aliases = {name: [portuguese] for name, (_, portuguese) in _DECLARED.items()}
    aliases["feeder"] += ("circuito", "ctmt")
    rows: dict[tuple[str, str | None, bool], _Row] = {}
    for line, cells in (
        read_table(path, kinds, ("cod_id",), aliases, most_rows=_MOST_ROWS).to_dict("index").items()
    ):
        given = {name: value for name, value in cells.items() if value is not None and value == value}
        try:
            _together(given, "cod_id", *list(given)[:1], optional=())
            row = _Row(line, given["cod_id"], given.get("feeder"), _installed(given, curves))
        except InputError as error:
            raise row_error(path, line, error.cause, error.remedy) from None
        first = rows.setdefault((row.cod_id, row.feeder, row.installed.kind == "transformer"), row)
        if first.installed != row.installed:
            raise row_error(path, line, _REPEATED.format(cod_id=row.cod_id, line=str(first.line)), _KEEP_ONE)
    return DeviceTable(path, tuple(rows.values()), curves)


def _installed(given: Mapping[str, Any], curves: Mapping[str, RelayCurve]) -> Installed:
    _check_numbers(given)
    kind = link = relay = sectionaliser = None
    if "kind" in given and (kind := _KIND_NAMES.get(fold(given["kind"]))) is None:
        remedy = _ONE_OF.format(near=near_name(given["kind"], _KINDS), known=", ".join(_KINDS))
        raise InputError(_BAD_VALUE.format(column="kind", value=given["kind"]), remedy)
    if "link" in given and (link := link_name(given["link"])) is None:
        raise InputError(user_curves.NOT_A_LINK.format(value=given["link"]), user_curves.LINK_EXAMPLES)
    if "counts" in given:
        currents_a = (given.get("phase_pickup_a"), given.get("earth_pickup_a") or None)
        sectionaliser = Sectionaliser(int(given["counts"]), *currents_a)
    elif any(name.startswith(("phase_", "earth_", "sensitive_", "fast_", "trips")) for name in given):
        relay = _relay(given, curves)
    if link and (relay or sectionaliser):
        raise InputError(_LINK_AND_RELAY, _KEEP_EITHER)
    dials = (given.get("dial_min"), given.get("dial_max"), given.get("dial_step"))
    return Installed(kind, link, relay, sectionaliser, *dials)


def _check_numbers(given: Mapping[str, Any]) -> None:
    for name, value in given.items():
        if _DECLARED[name][0] != "number":
            continue
        is_sound = math.isfinite(value) and (value >= 1e-4 or (value == 0 and name in _MAY_BE_ZERO))
        if not is_sound or (name in _WHOLE and not value.is_integer()):
            cause = _BAD_VALUE.format(column=name, value=f"{value:g}")
            raise InputError(cause, _WHOLE_NUMBER if name in _WHOLE else _POSITIVE)
    for low, high in (("dial_min", "dial_max"), ("fast_trips", "trips")):
        if given.get(low, 0) > given.get(high, math.inf):
            raise InputError(_ABOVE.format(low=low, high=high), _CORRECT_ONE)


def _relay(given: Mapping[str, Any], curves: Mapping[str, RelayCurve]) -> Relay:
    def curve(column: str) -> RelayCurve:
        if (found := user_curves.find_curve(given[column], curves)) is None:
            cause = _BAD_VALUE.format(column=column, value=given[column])
            raise InputError(cause, user_curves.known_curves(given[column], curves))
        return found

    def unit(side: str) -> Unit | None:
        pickup, shape, dial, instant = (
            f"{side}_{part}" for part in ("pickup_a", "curve", "dial", "instantaneous_a")
        )
        if given.get(pickup) == 0 or not _together(given, pickup, shape, dial, optional=(instant,)):
            return None
        return Unit(given[pickup], curve(shape), given[dial], given.get(instant) or None)

    has_fast = _together(given, "fast_curve", "fast_dial", optional=())
    sensitive = None
    if _together(given, "sensitive_earth_a", "sensitive_earth_s", optional=()):
        sensitive = Unit(
            given["sensitive_earth_a"], STANDARD_CURVES["definite_time"], given["sensitive_earth_s"]
        )
    return Relay(
        unit("phase"),
        unit("earth"),
        earth_is_off=given.get("earth_pickup_a") == 0,
        fast_curve=curve("fast_curve") if has_fast else None,
        fast_dial=given.get("fast_dial"),
        fast_trips=int(given["fast_trips"]) if "fast_trips" in given else None,
        trips=int(given["trips"]) if "trips" in given else None,
        sensitive=sensitive,
    )


def _together(given: Mapping[str, Any], *columns: str, optional: tuple[str, ...]) -> bool:
    """Whether these columns are filled in. Some without the others is an error."""
    filled = [name for name in (*columns, *optional) if name in given]
    empty = [name for name in columns if name not in given]
    if filled and empty:
        raise InputError(
            _HALF_FILLED.format(filled=filled[0], empty=empty[0]), _FILL_IN.format(empty=empty[0])
        )
    return bool(filled)


_BAD_VALUE = Text('{column} cannot be "{value}".')
_IN_EDIT = Text("{origin}: {cause}")
_NOT_A_SETTING = Text('"{part}" is not a relay setting, or is given twice.')
_SETTINGS_EXAMPLE = Text(
    "{near}Write the settings as: phase_pickup_a=240; phase_curve=IEC VI; phase_dial=0.15"
)
_ONE_OF = Text("{near}Use one of: {known}.")
_POSITIVE = Text("Use a positive number, or leave it blank.")
_WHOLE_NUMBER = Text("Use a positive whole number.")
_ABOVE = Text("{low} is above {high}.")
_CORRECT_ONE = Text("Correct one of them.")
_HALF_FILLED = Text("{filled} is given, but {empty} is not.")
_FILL_IN = Text("Fill in {empty}.")
_LINK_AND_RELAY = Text("there is a link and also settings.")
_KEEP_EITHER = Text("Keep the link alone or the settings alone.")
_REPEATED = Text("{cod_id} is already on line {line}, with other values.")
_KEEP_ONE = Text("Keep one row per device, or tell them apart by feeder or kind.")
_ABSENT = Text("the feeder has no switch or transformer with that code. {near}")
_WRONG_KIND = Text("its values do not suit the kind on file. If the file is wrong, fill in kind.")
_AMBIGUOUS = Text("a switch and a transformer both have that code. Fill in kind.")
_ROWS_USED = Text("Rows of {file} used on this feeder: {used} of {count}.")
