"""What the pages share."""

from __future__ import annotations

from dataclasses import dataclass

from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ...explorer import Explorer
from ...jobs import Jobs
from ...messages import Messages
from ..result_bar import ResultBar
from ..study_tab import StudyTab


@dataclass(frozen=True)
class Desk:
    jobs: Jobs
    messages: Messages
    results: ResultBar
    explorer: Explorer
    study: StudyTab


class Page(QWidget):
    clicks_wanted = pyqtSignal(bool)  # whether clicks on the map should now come to `pick`
    needs_a_study = True

    def __init__(self, desk: Desk, question: str, summary: str) -> None:
        super().__init__()
        self.desk, self.question, self.summary = desk, question, summary
        self.body = QVBoxLayout(self)
        self.body.setContentsMargins(0, 0, 0, 0)

    def enter(self) -> None:
        """The user has chosen this question: set the map for it."""

    def refresh(self) -> None:
        """Show what the present result, which may be None or of any kind, has to say."""

    def pick(self, point: QgsPointXY) -> None:
        """A click on the map."""
