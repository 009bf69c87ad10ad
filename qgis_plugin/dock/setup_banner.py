"""The offer to install the engine's libraries, and the choice of a Python."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFrame, QMessageBox, QVBoxLayout

from .. import preferences
from ..engine.private_environment import consent_text
from ..errors import NoInterpreter
from ..jobs import Jobs
from ..language import say
from ..widgets import ask_file, button, label, row, tooltip


class SetupBanner(QFrame):
    engine_changed = pyqtSignal()

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self._jobs = jobs
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.text = label()
        self.install_button = button("", self.install)
        choose_button = button(say("Use another Python…"), self.choose_python)
        layout = QVBoxLayout(self)
        layout.addWidget(self.text)
        layout.addLayout(row(self.install_button, choose_button))
        self.hide()

    def offer(self, failure: NoInterpreter) -> None:
        lacking = preferences.engine().lacking
        if lacking:
            text = say(
                "This version of bdgdflow needs {count} more library: {names}.",
                "This version of bdgdflow needs {count} more libraries: {names}.",
                count=len(lacking),
                names=", ".join(lacking),
            )
        elif preferences.engine().broken:
            text = say(
                "{reason} bdgdflow can install the calculation libraries in a folder of its own, without "
                "changing QGIS.",
                reason=preferences.engine().broken,
            )
        else:
            text = say(
                "This QGIS's Python lacks the calculation libraries. bdgdflow can install them in a folder "
                "of its own, without changing QGIS."
            )
        self.install_button.setText(say("Repair…") if lacking else say("Install…"))
        self.text.setText(text)
        self.text.setToolTip(tooltip(failure.details))
        self.show()

    def install(self) -> None:
        engine = preferences.engine()
        question = QMessageBox(
            QMessageBox.Icon.Question,
            "bdgdflow",
            say("{terms} Continue?", terms=consent_text(engine.private_folder, engine.lacking)),
            QMessageBox.StandardButton.Yes | QMessageBox.StandardButton.No,
            self,
        )
        question.setTextFormat(Qt.TextFormat.PlainText)
        agreed = question.exec() == QMessageBox.StandardButton.Yes
        question.deleteLater()
        if agreed:
            title = say("Installing the libraries")
            self._jobs.start(title, engine.install, lambda _: self._changed())

    def choose_python(self) -> None:
        path = ask_file(self, say("Choose the python program"))
        if path:
            self.use_python(path)

    def use_python(self, path: Path | None) -> None:
        preferences.engine().warm.close()
        preferences.remember(preferences.PYTHON, path)
        self._changed()

    def _changed(self) -> None:
        self.hide()
        self.engine_changed.emit()
