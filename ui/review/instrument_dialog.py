"""Entering an instrument's sigmas, and choosing among those that were saved."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QDoubleSpinBox, QFormLayout, QWidget

from ...algorithms.language import tr
from ..runs.instruments import (
    Instrument,
    choose_instrument,
    forget_instrument,
    project_instrument,
    saved_instruments,
)
from ..runs.record import Record
from ..runs.running import algorithm_of
from .widgets import button, label, side_by_side

SIGMAS = tuple(
    f"SIGMA_{name.upper()}"
    for name in (
        "direction",
        "angle",
        "zenith",
        "distance",
        "ppm",
        "centring",
        "centring_target",
        "hi",
        "levelling",
    )
)


class InstrumentDialog(QDialog):
    """It starts with the sigmas of a run."""

    chosen = pyqtSignal(object)  # the sigmas, by parameter

    def __init__(self, parent: QWidget, record: Record) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Instrument"))
        self.setModal(True)
        self.names, self.forget = (
            QComboBox(),
            button(tr("Delete"), tr("Removes this instrument from the list.")),
        )
        self.names.setEditable(True)
        self.names.addItems([one.name for one in saved_instruments()])
        self.names.lineEdit().setPlaceholderText(tr("A name, to save these sigmas under"))
        current = project_instrument()
        is_current = current is not None and current.sigmas.items() <= record.parameters.items()
        self.names.setCurrentIndex(self.names.findText(current.name) if current and is_current else -1)
        self.forget.setAutoDefault(False)
        form, self.boxes = QFormLayout(self), dict[str, QDoubleSpinBox]()
        form.addRow(side_by_side(self.names, self.forget, stretched=self.names))
        for definition in filter(None, map(algorithm_of(record.algorithm).parameterDefinition, SIGMAS)):
            box = self.boxes[definition.name()] = QDoubleSpinBox()
            box.setRange(0, 1e6)
            box.setToolTip(definition.help())
            box.setValue(record.parameters.get(definition.name(), definition.defaultValue()) or 0)
            form.addRow(definition.description(), box)
        form.addRow(
            label(
                tr(
                    "Rows that have a sigma of their own keep it. This project's dialogs, "
                    "and files that you drop, start with a named instrument."
                )
            )
        )
        self.buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        form.addRow(self.buttons)
        self.buttons.accepted.connect(self._use)
        self.buttons.rejected.connect(self.reject)
        self.names.activated.connect(self._fill)
        self.forget.clicked.connect(self._forget)

    def _fill(self, *_: Any) -> None:
        for instrument in saved_instruments():
            for name in (
                instrument.sigmas.keys() & self.boxes.keys()
                if instrument.name == self.names.currentText()
                else ()
            ):
                self.boxes[name].setValue(instrument.sigmas[name])

    def _forget(self, *_: Any) -> None:
        forget_instrument(self.names.currentText())
        self.names.removeItem(self.names.findText(self.names.currentText()))
        self.names.setCurrentIndex(-1)

    def _use(self) -> None:
        sigmas = {name: box.value() for name, box in self.boxes.items()}
        if name := self.names.currentText().strip():
            choose_instrument(Instrument(name, sigmas))
        self.accept()
        self.chosen.emit(sigmas)
