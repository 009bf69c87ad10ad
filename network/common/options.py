"""How a setting is declared: a field of a frozen dataclass that carries its help and its limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from network.common.errors import InputError, near_name
from network.common.text import Text


@dataclass(frozen=True)
class SettingInfo:
    help: Text
    choices: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None
    is_path: bool = False  # a file of the user's, found beside the settings file that names it


def setting(
    default: Any,
    help: str | Text,
    *,
    choices: tuple[str, ...] = (),
    minimum: float | None = None,
    maximum: float | None = None,
    is_path: bool = False,
) -> Any:
    """Declare a setting.

    Its type is the field's annotation: bool, int, float or str, a tuple of one of them, a
    dict[str, ...] of any of those, or any of these with None for "not given".
    """
    metadata = {"info": SettingInfo(Text.of(help), choices, minimum, maximum, is_path)}
    if isinstance(default, Mapping):
        return field(default_factory=lambda: dict(default), metadata=metadata)
    return field(default=default, metadata=metadata)


class SettingsGroup:
    """Base of the dataclass of one group (`flow`, `faults`...). It refuses values out of their limits."""

    group = ""

    def __post_init__(self) -> None:
        for declared in fields(self):  # type: ignore[arg-type]
            value = getattr(self, declared.name)
            _check(f"{self.group}.{declared.name}", value, declared.metadata["info"])

    def require(self, name: str, holds: bool, rule: str) -> None:
        """Refuse a setting that breaks a rule of its own, written so that it needs no translation."""
        if not holds:
            remedy = Text("Follow the rule: {rule}.").format(rule=rule)
            raise refusal(f"{self.group}.{name}", getattr(self, name), remedy)


def _check(key: str, value: object, info: SettingInfo) -> None:
    if isinstance(value, Mapping | tuple | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            _check(key, item, info)
    if isinstance(value, str) and info.choices and value not in info.choices:
        remedy = Text("{near}Use one of: {choices}.").format(
            near=near_name(value, info.choices), choices=", ".join(info.choices)
        )
    elif isinstance(value, int | float) and not isinstance(value, bool):
        low = float("-inf") if info.minimum is None else info.minimum
        high = float("inf") if info.maximum is None else info.maximum
        if low <= value <= high and abs(value) != float("inf"):
            return
        remedy = Text("Use a number from {low:g} to {high:g}.")
        if info.maximum is None:
            remedy = (
                Text("Use a finite number.")
                if info.minimum is None
                else Text("Use a number from {low:g} up.")
            )
        remedy = remedy.format(low=low, high=high)
    else:
        return
    raise refusal(key, value, remedy)


def refusal(key: str, value: object, remedy: Text) -> InputError:
    cause = Text('The setting {key} cannot be "{value}".').format(key=key, value=value)
    return InputError(cause, remedy)
