"""Forms built from the engine's description of its settings. The engine reads and checks what is typed."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from qgis.gui import QgsScrollArea
from qgis.PyQt.QtGui import QPalette
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QLineEdit,
    QListWidget,
    QStyle,
    QVBoxLayout,
    QWidget,
)

from ..language import decimal_mark, folded, say, split_names
from ..widgets import ask_file, combo, label, row, tooltip

Setting = Mapping[str, Any]


def main_titles() -> dict[str, str]:
    """The settings that the dock shows, in order."""
    return {
        "source.fault_3ph_mva": say("Source 3-phase fault (MVA)"),
        "load.scale": say("Load multiplier"),
    }


class SettingsForm(QWidget):
    """Edits `values` in place, so a value that came from a file stays exact until it is typed over."""

    def __init__(self, values: dict[str, Any]) -> None:
        super().__init__()
        self.values = values
        self.editors: dict[str, QLineEdit | QComboBox] = {}
        self._settings: dict[str, Setting] = {}
        self.rows: dict[str, QWidget] = {}
        self.body = QVBoxLayout(self)
        self.body.setContentsMargins(0, 0, 0, 0)
        self.body.setSpacing(3)

    def add(self, setting: Setting, title: str, explanation: str = "") -> None:
        key = setting["key"]
        is_choice = setting["shape"] == "single" and (setting["choices"] or setting["type"] == "boolean")
        editor = self._chooser(setting) if is_choice else self._line(setting)
        editor.setToolTip(tooltip(f"{setting['help']} [{key}]"))
        self._settings[key], self.editors[key], self.rows[key] = setting, editor, QWidget()
        grid = QGridLayout(self.rows[key])
        grid.setContentsMargins(0, 0, 0, 8 if explanation else 0)
        grid.setVerticalSpacing(0)
        grid.addWidget(label(title), 0, 0)
        grid.addWidget(editor, 0, 1)
        grid.setColumnStretch(0, 3)
        grid.setColumnStretch(1, 2)
        if explanation:
            small_print = label(explanation)
            small_print.setForegroundRole(QPalette.ColorRole.PlaceholderText)
            grid.addWidget(small_print, 1, 0, 1, 2)
        self.body.addWidget(self.rows[key])

    def refresh(self) -> None:
        for key, editor in self.editors.items():
            if isinstance(editor, QComboBox):
                editor.setCurrentIndex(editor.findData(self.values.get(key, self._settings[key]["default"])))
            else:
                editor.setText(shown(self.values.get(key)))

    def _chooser(self, setting: Setting) -> QComboBox:
        editor = combo()
        titles = dict(zip(setting["choices"], setting["choice_titles"])) or {
            True: say("yes"),
            False: say("no"),
        }
        for choice in [None] * setting["optional"] + list(titles):
            editor.addItem(titles.get(choice, ""), choice)
        editor.activated.connect(lambda: self._take(setting, editor.currentData()))
        return editor

    def _line(self, setting: Setting) -> QLineEdit:
        editor = QLineEdit()
        editor.setClearButtonEnabled(True)
        editor.setPlaceholderText(shown(setting["default"]) or _when_blank(setting["key"]))
        editor.textEdited.connect(lambda text: self._take(setting, _typed(setting, text)))
        if setting["type"] == "path":
            folder = self.style().standardIcon(QStyle.StandardPixmap.SP_DirOpenIcon)
            browse = editor.addAction(folder, QLineEdit.ActionPosition.TrailingPosition)
            browse.triggered.connect(lambda: self._browse(setting))
        return editor

    def _browse(self, setting: Setting) -> None:
        path = ask_file(self, setting["label"])
        if path:
            self._take(setting, str(path))
            self.refresh()

    def _take(self, setting: Setting, value: Any) -> None:
        if value is None or value == setting["default"]:
            self.values.pop(setting["key"], None)
        else:
            self.values[setting["key"]] = value


class AllSettingsDialog(QDialog):
    def __init__(self, parent: QWidget, settings: Sequence[Setting], values: Mapping[str, Any]) -> None:
        super().__init__(parent)
        self.setWindowTitle(say("All settings"))
        self.form = SettingsForm(dict(values))
        self.form.body.setContentsMargins(9, 9, 9, 9)
        self._settings = settings
        self.search = QLineEdit()
        self.search.setPlaceholderText(say("Search all the settings"))
        self.search.setClearButtonEnabled(True)
        self.groups = QListWidget()
        self._headings: dict[str, QWidget] = {}
        for setting in settings:
            if setting["group"] not in self._headings:
                self._headings[setting["group"]] = label(setting["group_title"], is_bold=True)
                self.form.body.addWidget(self._headings[setting["group"]])
                self.groups.addItem(setting["group_title"])
            self.form.add(setting, setting["label"], _explanation(setting))
        self.groups.addItem(say("Changed by you"))
        self.groups.setFixedWidth(self.groups.sizeHintForColumn(0) + 24)
        self._nothing = label(say("No setting was found."))
        self.form.body.addWidget(self._nothing)
        self.form.body.addStretch()
        self.form.refresh()
        self.groups.setCurrentRow(0)
        self.groups.currentRowChanged.connect(lambda: self._filter())
        self.groups.pressed.connect(lambda: self.search.clear())
        self.search.textChanged.connect(lambda: self._filter())
        self._filter()
        scroll = QgsScrollArea()
        scroll.setWidgetResizable(True)
        scroll.setWidget(self.form)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(self.search)
        layout.addLayout(row(self.groups, scroll))
        layout.addWidget(buttons)
        self.resize(900, 560)

    def _filter(self) -> None:
        """What the search finds in any group, by the start of a word, or else the chosen group."""
        words, group = folded(self.search.text()).split(), [*self._headings, None][self.groups.currentRow()]
        shown_groups = set()
        for setting in self._settings:
            text = folded(" ".join(setting[part] for part in ("group_title", "label", "help", "key")))
            is_chosen = setting["group"] == group if group else setting["key"] in self.form.values
            is_shown = (
                all(re.search(rf"(?<![a-z]){re.escape(word)}", text) for word in words)
                if words
                else is_chosen
            )
            self.form.rows[setting["key"]].setVisible(is_shown)
            shown_groups.update([setting["group"]] * is_shown)
        for name, heading in self._headings.items():
            heading.setVisible(name in shown_groups)
        self._nothing.setVisible(not shown_groups)


def _explanation(setting: Setting) -> str:
    """What the help says beyond the label, with the choices named as the form names them."""
    rest = setting["help"].removeprefix(setting["label"]).lstrip(".: ")
    for code, title in zip(setting["choices"], setting["choice_titles"]):
        rest = rest.replace(f'"{code}"', f'"{title}"')
    return f"{rest} [{setting['key']}]".strip()


def shown(value: Any) -> str:
    """A value as it would be typed."""
    if isinstance(value, Mapping):
        return "; ".join(f"{name}={shown(item)}" for name, item in value.items())
    if isinstance(value, list):
        return "; ".join(map(shown, value))
    if isinstance(value, float):
        return say("{value:.10g}", value=value)
    return "" if value is None else str(value)


def _typed(setting: Setting, text: str) -> Any:
    text = text.strip()
    if setting["shape"] == "list" and setting["type"] == "text":
        return split_names(text)
    if setting["type"] in ("real", "integer") and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
        # In Portuguese 1.500 may be fifteen hundred. With a comma, the engine decides by the limits, or asks.
        return text.replace(".", decimal_mark())
    return text or None


def _when_blank(key: str) -> str:
    return {
        "source.fault_3ph_mva": say("estimated"),
        "source.fault_1ph_mva": say("same as 3-phase"),
        "source.voltage_pu": say("the BDGD's"),
    }.get(key, "")
