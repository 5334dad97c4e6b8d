"""Small makers of widgets. Users' text is always shown as plain text."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QMessageBox, QPushButton, QVBoxLayout, QWidget


def icon(name: str) -> QIcon:
    """One of QGIS's own."""
    return QgsApplication.getThemeIcon(f"/{name}.svg")


def label(text: str = "", style: str = "") -> QLabel:
    """Text that wraps, and can be copied."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    made.setWordWrap(True)
    made.setStyleSheet(style)
    made.setText(text)
    return made


def show_text(shown: QLabel, text: str) -> None:
    """A label with nothing to say takes no room."""
    shown.setText(text)
    shown.setVisible(bool(text))


def button(text: str, tip: str = "") -> QPushButton:
    """With its tooltip."""
    made = QPushButton(text)
    made.setToolTip(tip)
    return made


def combo() -> QComboBox:
    """One whose long entries do not widen the dock."""
    made = QComboBox()
    made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    made.setMinimumContentsLength(20)
    return made


def _holding(kind: type, widgets: tuple[QWidget, ...], stretched: QWidget | None) -> QWidget:
    holder = QWidget()
    layout = kind(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget, int(widget is stretched))
    return holder


def side_by_side(*widgets: QWidget, stretched: QWidget | None = None) -> QWidget:
    """A row."""
    return _holding(QHBoxLayout, widgets, stretched)


def stacked(*widgets: QWidget, stretched: QWidget | None = None) -> QWidget:
    """A column."""
    return _holding(QVBoxLayout, widgets, stretched)


def ask(parent: QWidget, question: str) -> bool:
    """Yes or No, in a message box."""
    buttons = QMessageBox.StandardButton.Yes | QMessageBox.StandardButton.No
    box = QMessageBox(QMessageBox.Icon.Warning, "Plumbline", question, buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(QMessageBox.StandardButton.No)
    return box.exec() == QMessageBox.StandardButton.Yes
