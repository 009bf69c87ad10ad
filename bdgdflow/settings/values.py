"""From what a user typed to the value that a setting holds."""

from __future__ import annotations

import math
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

from bdgdflow.settings.catalogue import Declared
from bdgdflow.settings.toml import parse_toml
from network.common.errors import InputError
from network.common.options import refusal
from network.common.text import Text

QUOTES = "\"'“”‘’"
_TRUE = {"true", "yes", "on", "1", "sim", "verdadeiro"}
_FALSE = {"false", "no", "off", "0", "não", "nao", "falso"}
_NOT_GIVEN = {"", "none", "null"}
# Brazil writes 15.000 for fifteen thousand, and a decimal seldom ends in a needless zero.
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3}|\.\d\d0)")

_EXPECTED = {
    bool: Text("Use true or false."),
    int: Text("Use a whole number, such as 3."),
    float: Text("Use a number with no unit, such as 1.05."),
    str: Text("Use text in quotes."),
}
_EXPECTED_TABLE = Text("Give a value for each name, as {key}.NAME = 1.")


def coerce(setting: Declared, given: object) -> Any:
    """The value in the setting's own type. Text is read as on a command line: `1,05`, `sim`, `a,b`."""
    if setting.optional and (given is None or _is_not_given(setting, given)):
        return None
    if setting.shape == "single":
        return _item(setting, given)
    if setting.shape == "list":
        return _items(setting, given)
    table = _table(setting, given) if isinstance(given, str) else given
    if not isinstance(table, Mapping):
        raise _refusal(setting, given, _EXPECTED_TABLE.format(key=setting.key))
    entry = _item if setting.shape == "table" else _items
    return {str(name).strip(): entry(setting, value) for name, value in table.items()}


def _items(setting: Declared, given: object) -> tuple[Any, ...]:
    if isinstance(given, str):
        given = _list(given)
    items = given if isinstance(given, Iterable) and not isinstance(given, Mapping) else [given]
    return tuple(_item(setting, item) for item in items)


def _is_not_given(setting: Declared, given: object) -> bool:
    return isinstance(given, str) and given.strip().casefold() in _NOT_GIVEN - set(setting.info.choices)


def _list(text: str) -> list[Any]:
    if '"' in text or "'" in text:
        with suppress(tomllib.TOMLDecodeError):
            return parse_toml(f"list = [{text.strip().removeprefix('[').removesuffix(']')}]")["list"]
    inner = text.strip().removeprefix("[").removesuffix("]")
    # Whoever writes decimal commas separates with semicolons.
    return [item for item in inner.split(";" if ";" in inner else ",") if item.strip()]


def _table(setting: Declared, text: str) -> object:
    try:
        return parse_toml(f"table = {text}")["table"]
    except tomllib.TOMLDecodeError:
        entries = [entry.rpartition("=") for entry in _list(text.strip().strip("{}"))]
    if not all(name.strip() for name, _, _ in entries):
        raise _refusal(setting, text, _EXPECTED_TABLE.format(key=setting.key))
    return {name.strip().strip(QUOTES): item for name, _, item in entries}


def _item(setting: Declared, given: object) -> Any:
    kind = setting.item_type
    if isinstance(given, os.PathLike):
        given = os.fspath(given)
    if isinstance(given, str):
        given = given.strip().strip(QUOTES).strip()
    if kind is str and isinstance(given, str | int) and not isinstance(given, bool):
        choices = {choice.casefold(): choice for choice in setting.info.choices}
        return choices.get(str(given).casefold(), str(given))
    if kind is bool and str(given).casefold() in _TRUE | _FALSE:
        return str(given).casefold() in _TRUE
    if kind in (int, float) and isinstance(given, str | Real) and not isinstance(given, bool):
        number = _number(setting, given) if isinstance(given, str) else float(given)
        if math.isfinite(number) and (kind is float or number.is_integer()):
            return kind(number)
    raise _refusal(setting, given, _EXPECTED[kind])


def _number(setting: Declared, text: str) -> float:
    text = text.replace("\N{MINUS SIGN}", "-")
    if _MAYBE_THOUSANDS.fullmatch(text):
        return _decimal_or_thousands(setting, text)
    if "," in text and "." in text:
        grouping = "." if text.rindex(",") > text.rindex(".") else ","
        if not re.fullmatch(rf"[+-]?\d{{1,3}}(\{grouping}\d{{3}})+[.,]\d+", text):
            return math.nan
        text = text.replace(grouping, "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _decimal_or_thousands(setting: Declared, text: str) -> float:
    """`1,025` is 1.025 or 1025: the setting's limits decide, or else the user must."""
    decimal, thousands = float(text.replace(",", ".")), float(re.sub("[.,]", "", text))
    maximum = setting.info.maximum
    if maximum is not None and abs(thousands) > maximum:
        return decimal
    remedy = Text("The separator may mark decimals or thousands: write {decimal} or {thousands}.")
    raise _refusal(setting, text, remedy.format(decimal=f"{decimal:g}", thousands=f"{thousands:g}"))


def _refusal(setting: Declared, given: object, remedy: Text) -> InputError:
    return refusal(setting.key, str(given), remedy)
