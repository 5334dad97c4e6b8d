"""A verdict at a glance, in the panel and in QGIS's message bar: a sign, a word and a colour."""

from __future__ import annotations

import re
from collections.abc import Callable
from html import escape
from typing import Any, cast

from qgis.core import Qgis
from qgis.gui import QgsMessageBarItem
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QLabel

from ...algorithms.language import tr
from ...algorithms.verdict import Level, Verdict
from ..palette import GREEN, GREY, INK, ORANGE, WHITE
from ..runs.record import LEVELS, Record
from ..wording import banner, level_label
from .widgets import button, label

# Border, ground and text. Bad is dark and caution light, so that they differ without their hues too.
_COLOURS = {
    "good": (GREEN, "#dcf3ea", INK),
    "caution": (ORANGE, "#fff3c4", INK),
    "bad": ("#7a0c16", "#b2182b", WHITE),
}
_NO_VERDICT = (GREY, "#ececec", INK)
_BAR_LEVELS = {
    "good": Qgis.MessageLevel.Success,
    "caution": Qgis.MessageLevel.Warning,
    "bad": Qgis.MessageLevel.Critical,
}
GOOD_SECONDS = 10  # the other verdicts stay until they are closed or replaced


def _look(record: Record) -> tuple[str, str, str, str]:
    """The level whose colour it has, a sign, a word and the headline."""
    if not record.alarm:
        sign, _, word = level_label(record.level).partition(" ")
        return record.level, sign, word, record.headline
    sign, _, headline = banner(
        Verdict(cast(Level, record.level), record.headline, alarm=record.alarm)
    ).partition(" ")
    return LEVELS[record.gravity], sign, "", headline


class Banner(QFrame):
    """The top of the panel."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.level = ""
        self.sign, self.headline = QLabel(), label()
        self.sign.setAlignment(Qt.AlignmentFlag.AlignCenter)
        layout = QHBoxLayout(self)
        layout.addWidget(self.sign)
        layout.addSpacing(4)
        layout.addWidget(self.headline, 1)

    def show_verdict(self, record: Record) -> None:
        """That of a result."""
        self._show(*_look(record))

    def show_void(self, why: str) -> None:
        """In grey, for a result that is out of date or lost."""
        self._show("", "?", "", why)

    def show_failure(self, headline: str) -> None:
        """For a run that gave no result."""
        self._show("bad", level_label("bad").partition(" ")[0], "", headline)

    def _show(self, level: str, sign: str, word: str, headline: str) -> None:
        self.level = level
        border, ground, ink = _COLOURS.get(level, _NO_VERDICT)
        self.setStyleSheet(
            f"#banner {{border: 2px solid {border}; border-radius: 4px; background: {ground}}}"
            f"QLabel {{color: {ink}; font-weight: bold; background: transparent}}"
        )
        self.sign.setText(
            f'<span style="font-size: xx-large">{sign}</span>' + (word and f"<br>{escape(word)}")
        )
        self.headline.setText(headline)


class Announcer:
    """Keeps one message of ours in the bar."""

    def __init__(self, bar: Any) -> None:
        self._bar = bar
        self.item: QgsMessageBarItem | None = None
        self._is_verdict = False

    def clear(self) -> None:
        """Take it away."""
        if self.item is not None and not sip.isdeleted(self.item):
            self._bar.popWidget(self.item)
        self.item, self._is_verdict = None, False

    def withdraw_verdict(self) -> None:
        """Take it away if it is a verdict, which no longer holds."""
        if self._is_verdict:
            self.clear()

    def say(
        self, title: str, text: str, level: str = "", action: tuple[str, Callable[[], None]] | None = None
    ) -> None:
        """``action`` is a button's text, and what it does."""
        self.clear()
        seconds = GOOD_SECONDS if level == "good" and action is None else 0
        bar_level = _BAR_LEVELS.get(level, Qgis.MessageLevel.Info)
        self.item = QgsMessageBarItem(escape(title), escape(text), bar_level, seconds)
        if action is not None:
            pushed = button(action[0])
            pushed.clicked.connect(lambda: action[1]())
            pushed.setParent(self.item)  # or Python would delete it
            self.item.setWidget(pushed)
            pushed.show()
        self._bar.pushItem(self.item)

    def verdict(self, record: Record, review: Callable[[], None] | None) -> None:
        """``review`` opens the panel, if that is closed."""
        level, _, word, headline = _look(record)  # the bar has its own signs
        if review is None:  # the bar is then narrow, and shows one line
            headline = re.split(r"(?<=\.) ", headline)[0]
        self.say(word or "Plumbline", headline, level, review and (tr("Review"), review))
        self._is_verdict = True
