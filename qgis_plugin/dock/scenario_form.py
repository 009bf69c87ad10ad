"""The choice of what to draw, and of its conductor or its size."""

from __future__ import annotations

import re
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QLineEdit, QVBoxLayout, QWidget

from ..errors import Failure
from ..language import decimal_mark, say
from ..scenario.tools import Choice, Tool, tools
from ..widgets import combo, label, row

_UNITS = {"kva": "kVA", "tap": "pu"}


class ScenarioForm(QWidget):
    tool_chosen = pyqtSignal(object)  # a Tool, or None

    def __init__(self) -> None:
        super().__init__()
        self.known = tools()
        self._offer: dict[str, Any] = {}
        self._last: dict[str, str] = {}  # by tool
        self.tools, self.value, self.load, self.hint = combo(), combo(), QLineEdit(), label()
        self.tools.addItem(say("Choose what to draw…"), "")
        for name, tool in self.known.items():
            self.tools.addItem(tool.title, name)
        self.tools.setMaxVisibleItems(self.tools.count())
        self.value.setMaxVisibleItems(self.tools.count())
        self.tools.activated.connect(lambda: self.choose(self.tools.currentData()))
        self.load.setPlaceholderText(say("kW at its end"))
        self.load.setToolTip(say("A new load at the end of the line, if there is one"))
        self.load.setFixedWidth(self.load.fontMetrics().horizontalAdvance(self.load.placeholderText()) + 16)
        self._shown = ""
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addLayout(row(self.tools, self.value))
        layout.addLayout(row(self.hint, self.load, stretch=self.hint))
        self.show_tool("")

    @property
    def tool(self) -> Tool | None:
        return self.known.get(self._shown)

    @property
    def conductor_names(self) -> dict[str, str]:
        return {each["value"]: each["name"] for level in ("MV", "LV") for each in self._offer.get(level, ())}

    def choose(self, name: str) -> None:
        self.show_tool(name)
        self.tool_chosen.emit(self.tool)

    def offer(self, offered: dict[str, Any]) -> None:
        if offered != self._offer:
            self._offer = offered
            self.show_tool(self._shown)

    def show_tool(self, name: str) -> None:
        if self.value.count():
            self._last[self._shown] = (
                self.value.currentText() if self.value.isEditable() else self.value.currentData()
            )
        self._shown, tool = name, self.known.get(name)
        self.tools.setCurrentIndex(self.tools.findData(name))
        self.value.clear()
        self.value.setVisible(bool(tool and tool.offers))
        self.load.setVisible(bool(tool and tool.is_line))
        self.hint.setVisible(bool(tool))
        if not tool or not tool.offers:
            return
        self.value.setEditable(tool.offers not in ("MV", "LV"))
        if self.value.isEditable():
            unit = _UNITS.get(tool.offers, tool.offers)
            self.value.addItems(
                [_with_unit(each, unit) for each in self._offer.get(tool.offers, [tool.usual])]
            )
            self.value.setEditText(self._last.get(name) or _with_unit(tool.usual, unit))
            return
        # Until the engine has answered, the usual conductor stands for the list.
        for each in self._offer.get(tool.offers) or [
            {"name": tool.usual, "value": tool.usual, "ampacity_a": None}
        ]:
            is_said = not each["ampacity_a"] or each["name"].endswith(" A")
            self.value.addItem(
                each["name"] + ("" if is_said else f" ({each['ampacity_a']:.0f} A)"), each["value"]
            )
        self.value.setCurrentIndex(max(self.value.findData(self._last.get(name, tool.usual)), 0))

    def choice(self) -> Choice:
        tool, value = self.tool, self.value.currentData()
        if tool and tool.offers and self.value.isEditable():
            value = _number(self.value.currentText(), _UNITS.get(tool.offers, tool.offers))
        load_kw = (
            _number(self.load.text(), "kW") if tool and tool.is_line and self.load.text().strip() else None
        )
        on_mv, usual = [each["value"] for each in self._offer.get("MV", ())], self.known["mv_span"].usual
        return Choice(
            value, load_kw, self._last.get("mv_span") or (usual if usual in on_mv or not on_mv else on_mv[0])
        )


def _with_unit(number: float | str, unit: str) -> str:
    return f"{float(number):g} {unit}".replace(".", decimal_mark())


def _number(typed: str, unit: str) -> str:
    """Three digits after a mark could be thousands or decimals, though not in pu."""
    decimals = "+" if unit == "pu" else "{1,2}"
    found = re.fullmatch(rf"(\d+(?:[.,]\d{decimals})?)\s*({unit})?", typed.strip(), re.IGNORECASE)
    if not found:
        raise Failure(
            say(
                'Type a number of {unit}, with no thousands separator, in place of "{typed}".',
                unit=unit,
                typed=typed,
            )
        )
    return found[1].replace(",", ".")
