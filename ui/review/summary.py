"""The panel's first tab: the rest of the verdict, with a button beside whatever one click can do."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QPushButton, QScrollArea, QVBoxLayout, QWidget

from ...algorithms.language import tr
from ..wording import WARNING
from .widgets import button, label, show_text, stacked

MOST_LINES = 60  # the report has the rest


@dataclass(frozen=True)
class Offer:
    """Something to know, and what can be done about it."""

    text: str
    action: str
    act: Callable[[], None]
    tip: str = ""


def bulleted(lines: Sequence[str], warnings: Collection[str]) -> str:
    """One statement a line, with a bullet, since wrapped lines would run together."""
    shown = [*lines[:MOST_LINES], *[tr("The report has the rest.")] * (len(lines) > MOST_LINES)]
    marks = [f"{WARNING} " if line in warnings else "• " * (len(shown) > 1) for line in shown]
    return "\n".join(mark + line for mark, line in zip(marks, shown))


class Summary(QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self.details = label()
        self.buttons: list[QPushButton] = []
        self._offers = stacked()
        content = QWidget()
        column = QVBoxLayout(content)
        for widget in (self._offers, self.details):
            column.addWidget(widget)
        column.addStretch(1)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWidget(content)

    def show_findings(
        self, offers: Sequence[Offer], lines: Sequence[str], warnings: Collection[str] = ()
    ) -> None:
        """The offers first. A line that one of them has is not said twice."""
        while (item := self._offers.layout().takeAt(0)) is not None:
            item.widget().hide()
            item.widget().deleteLater()
        self.buttons = [self._add(offer) for offer in offers]
        self._offers.setVisible(bool(offers))
        show_text(
            self.details,
            bulleted([line for line in lines if not any(line in one.text for one in offers)], warnings),
        )

    def _add(self, offer: Offer) -> QPushButton:
        frame, pushed = QFrame(), button(offer.action, offer.tip)
        frame.setFrameShape(QFrame.Shape.StyledPanel)
        pushed.clicked.connect(lambda: offer.act())
        row = QHBoxLayout(frame)
        row.addWidget(label(offer.text), 1)
        row.addWidget(pushed, 0, Qt.AlignmentFlag.AlignTop)
        self._offers.layout().addWidget(frame)
        frame.show()  # now, and not at the next turn of the event loop
        return pushed
