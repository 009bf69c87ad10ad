"""Every setting explained: as a commented file for people, and as plain data for forms."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping
from itertools import groupby
from typing import Any

from bdgdflow.settings.catalogue import Declared, SettingsCatalogue
from bdgdflow.settings.load import read_settings
from bdgdflow.settings.titles import CHOICES, GROUPS, LABELS
from bdgdflow.settings.toml import toml_value
from network.common.text import Text

_TYPE_NAMES = {bool: "boolean", int: "integer", float: "real", str: "text"}
_PREAMBLE = Text(
    "bdgdflow's settings, at their defaults. To change one, delete the # that opens its line and edit "
    "the value. Use with --settings FILE, or give a single one with --set group.name=value. Relative paths "
    "start from this file's folder."
)
_CHOICES = Text("One of: {choices}.")
_RANGE = Text("From {low} to {high}.")


def describe_settings(catalogue: SettingsCatalogue, language: str) -> list[dict[str, Any]]:
    """One JSON-ready record per setting. `type` is that of its items, whatever its `shape`."""
    titles = {**catalogue.study_titles, **GROUPS}
    return [
        {
            "key": key,
            "group": setting.group,
            "group_title": titles.get(setting.group, Text.verbatim(setting.group)).say(language),
            "name": setting.name,
            "label": _label(setting, language),
            "shape": setting.shape,
            "type": "path" if setting.info.is_path else _TYPE_NAMES[setting.item_type],
            "optional": setting.optional,
            "default": list(setting.default) if isinstance(setting.default, tuple) else setting.default,
            "help": setting.info.help.say(language),
            "choices": list(setting.info.choices),
            "choice_titles": [
                CHOICES.get(choice, Text.verbatim(choice)).say(language) for choice in setting.info.choices
            ],
            "minimum": setting.info.minimum,
            "maximum": setting.info.maximum,
        }
        for key, setting in catalogue.declared.items()
    ]


def _label(setting: Declared, language: str) -> str:
    if setting.key in LABELS:
        return LABELS[setting.key].say(language)
    return re.split(r"\.(?:\s|$)", setting.info.help.say(language))[0]


def settings_file(
    catalogue: SettingsCatalogue, language: str, values: Mapping[str, Any] | None = None
) -> str:
    """A TOML file in which `values` are set and every other setting is a comment."""
    given = read_settings(catalogue, values).given()
    lines = _comment(_PREAMBLE.say(language))
    for group, settings in groupby(catalogue.declared.values(), key=lambda setting: setting.group):
        lines += ["", "", f"[{group}]"]
        for setting in settings:
            value = given.get(setting.key, setting.default)
            assignment = f"{setting.name} = {toml_value('' if value is None else value)}"
            lines += ["", *_comment(_explanation(setting, language))]
            lines.append(assignment if setting.key in given else f"# {assignment}")
    return "\n".join(lines) + "\n"


def _explanation(setting: Declared, language: str) -> str:
    info = setting.info
    sentences = [info.help.say(language).rstrip(".") + "."]
    if info.choices:
        sentences.append(_CHOICES.format(choices=", ".join(info.choices)).say(language))
    if info.minimum is not None and info.maximum is not None:
        sentences.append(_RANGE.format(low=f"{info.minimum:.12g}", high=f"{info.maximum:.12g}").say(language))
    return " ".join(sentences)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, width=100, initial_indent="## ", subsequent_indent="## ")
