"""Forms built from the engine's description of its settings. The engine reads and checks what is typed."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from qgis.gui import QgsScrollArea
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QStyle,
    QVBoxLayout,
    QWidget,
)

from ..language import decimal_mark, say, split_names
from ..widgets import ask_file, combo, label, tooltip

Setting = Mapping[str, Any]


def main_titles() -> dict[str, str]:
    """The settings that the dock shows, in order."""
    return {
        "source.fault_3ph_mva": say("Source 3-phase fault (MVA)"),
        "source.fault_1ph_mva": say("Source earth fault (MVA)"),
        "source.voltage_pu": say("Source voltage (pu)"),
        "faults.resistance_ohm": say("Fault resistance (Ω)"),
        "load.source": say("Load from"),
        "load.scale": say("Load multiplier"),
        "switches.open": say("What if: open switches"),
        "switches.close": say("What if: close switches"),
    }


class SettingsForm(QWidget):
    """Edits `values` in place, so a value that came from a file stays exact until it is typed over."""

    def __init__(self, values: dict[str, Any]) -> None:
        super().__init__()
        self.values = values
        self.editors: dict[str, QLineEdit | QComboBox] = {}
        self._settings: dict[str, Setting] = {}
        self.rows = QFormLayout(self)
        self.rows.setContentsMargins(0, 0, 0, 0)
        self.rows.setVerticalSpacing(3)
        self.rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)

    def add(self, setting: Setting, title: str) -> None:
        key = setting["key"]
        is_choice = setting["shape"] == "single" and (setting["choices"] or setting["type"] == "boolean")
        editor = self._chooser(setting) if is_choice else self._line(setting)
        editor.setToolTip(tooltip(f"{setting['help']} [{key}]"))
        self._settings[key], self.editors[key] = setting, editor
        self.rows.addRow(title, editor)

    def refresh(self) -> None:
        for key, editor in self.editors.items():
            if isinstance(editor, QComboBox):
                editor.setCurrentIndex(editor.findData(self.values.get(key, self._settings[key]["default"])))
            else:
                editor.setText(shown(self.values.get(key)))

    def _chooser(self, setting: Setting) -> QComboBox:
        editor = combo()
        for choice in [None] * setting["optional"] + (setting["choices"] or [True, False]):
            editor.addItem(_choice_title(setting["key"], choice), choice)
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
        path = ask_file(self, setting["key"])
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
        self.form.rows.setContentsMargins(9, 9, 9, 9)
        for setting in settings:
            self.form.add(setting, setting["key"])
            explanation = label(setting["help"])
            explanation.setMinimumWidth(420)  # the form reserves the height that it needs at this width
            explanation.setContentsMargins(0, 0, 0, 8)
            self.form.rows.addRow("", explanation)
        self.form.refresh()
        scroll = QgsScrollArea()
        scroll.setWidgetResizable(True)
        scroll.setWidget(self.form)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(scroll)
        layout.addWidget(buttons)
        self.resize(800, 620)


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
    on_the_map = say("click on the map")
    return {
        "source.fault_3ph_mva": say("estimated"),
        "source.fault_1ph_mva": say("same as 3-phase"),
        "source.voltage_pu": say("the BDGD's"),
        "switches.open": on_the_map,
        "switches.close": on_the_map,
    }.get(key, "")


def _choice_title(key: str, choice: object) -> str:
    if isinstance(choice, bool):
        return say("yes") if choice else say("no")
    titles = {
        ("load.source", "energy"): say("billed energy"),
        ("load.source", "rating"): say("transformer kVA"),
    }
    return titles.get((key, shown(choice)), shown(choice))
