"""Checks the arguments of the public functions. A parameter's name means the same in all of them."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache, wraps
from numbers import Integral, Real
from typing import Any

from network.common.errors import InputError
from network.common.text import Text


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and "\0" not in str(value)


def _is_one_or_many(value: Any, kind: Any) -> bool:
    """A generator's items are not looked at, as that would use them up."""
    if isinstance(value, kind):
        return True
    if not isinstance(value, Iterable) or isinstance(value, bytes) or getattr(value, "ndim", 1) != 1:
        return False
    return not isinstance(value, Collection) or all(isinstance(item, kind) for item in value)


def _is_a(value: Any, class_name: str) -> bool:
    """By name, so that a call imports only the libraries that it needs."""
    return any(each.__name__ == class_name for each in type(value).__mro__)


def _is_edits(value: Any) -> bool:
    from network.edits import Edit

    return _is_one_or_many(value, Edit)


_CODE = str | Integral
_RULES: dict[str, tuple[Callable[[Any], bool], Text]] = {
    name: (holds, remedy)
    for names, holds, remedy in (
        (
            "source tables output folder path report requests",
            _is_path,
            Text("Give a path, as text or a Path."),
        ),
        (
            "result",
            lambda value: _is_a(value, "Result"),
            Text("Give a Result: run returns one, and open_result(path) opens a stored one."),
        ),
        (
            "before after",
            lambda value: _is_a(value, "Result") or _is_path(value),
            Text("Give a Result, or the path of one."),
        ),
        (
            "feeders substations watch",
            lambda value: _is_one_or_many(value, _CODE),
            Text("Give one code or a list of codes."),
        ),
        (
            "feeder bus device upto pac consumer protocol",
            lambda value: isinstance(value, str),
            Text("Give one code, as text."),
        ),
        (
            "name language kind phases basis view level",
            lambda value: isinstance(value, str),
            Text("Give text."),
        ),
        (
            "studies",
            lambda value: _is_one_or_many(value, str),
            Text('Give names, as in "flow,faults", or a list of names.'),
        ),
        ("layers", lambda value: _is_one_or_many(value, str), Text("Give one name or a list of names.")),
        (
            "settings",
            lambda value: _is_path(value) or isinstance(value, Mapping),
            Text("Give the path of a settings file, or a dict."),
        ),
        (
            "edits",
            lambda value: _is_path(value) or _is_a(value, "Result") or _is_edits(value),
            Text("Give the path of a table of edits, a Result, or a list of Edit."),
        ),
        (
            "overrides",
            lambda value: isinstance(value, Mapping) or _is_one_or_many(value, str),
            Text("Give a dict, or a list of KEY=VALUE texts."),
        ),
        (
            "jobs",
            lambda value: isinstance(value, Real) and value % 1 == 0 and not value < 1,
            Text("Give a whole number of processes, 1 or more."),
        ),
        ("resistance_ohm solar_kw load_kw", lambda value: isinstance(value, Real), Text("Give a number.")),
        (
            "at",
            lambda value: _is_one_or_many(value, str | Real) and not isinstance(value, Real),
            Text("Give a latitude and a longitude."),
        ),
        (
            "scheduler",
            lambda value: isinstance(value, str) or hasattr(value, "scheduler_address"),
            Text("Give an address, such as tcp://127.0.0.1:8786."),
        ),
        (
            "overwrite resume lv consumer_ids",
            lambda value: isinstance(value, int),
            Text("Give True or False."),
        ),
        ("progress", callable, Text("Give a function that takes a Progress.")),
    )
    for name in names.split()
}


@cache
def checked(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function as `bdgdflow` offers it: an argument of the wrong kind raises InputError."""
    signature = inspect.signature(function)

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        bound = signature.bind(*arguments, **keywords)
        for name, value in bound.arguments.items():
            bound.arguments[name] = _accepted(signature.parameters[name], value)
        return function(*bound.args, **bound.kwargs)

    call.__module__ = "bdgdflow"  # where pickle must look for it
    return call


def _accepted(parameter: inspect.Parameter, value: Any) -> Any:
    name, annotation = parameter.name, str(parameter.annotation)
    if name not in _RULES or (value is None and "None" in annotation):
        return value
    if value is None and parameter.default is not parameter.empty:
        return parameter.default
    if "Feeder" in annotation and _is_a(value, "Feeder"):
        return value
    if _is_a(value, "generic"):  # a numpy scalar
        value = value.item()
    holds, remedy = _RULES[name]
    if _RULES[name] == _RULES["feeder"]:
        value = value[0] if isinstance(value, list | tuple) and len(value) == 1 else value
        value = str(value) if isinstance(value, Integral) else value
    if holds(value):
        return value
    if "Feeder" in annotation:
        remedy = Text("Give a path, or a Feeder from load_feeder or FeederBuilder.")
    given: str | Text = Text("of type {type}").format(type=type(value).__name__)
    if value is None or isinstance(value, str | Real):
        given = repr(value)
    raise InputError(Text('The argument "{name}" cannot be {given}.').format(name=name, given=given), remedy)
