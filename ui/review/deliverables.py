"""Save deliverables from the panel: everything is filled in from the run, so that one click does it."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProject, QgsSettings
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QStandardPaths, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QSpinBox,
    QWidget,
)

from ...algorithms.language import tr
from ...formats.examples import FOLDER
from ..palette import RED
from ..runs.record import Result
from ..runs.running import Feedback, algorithm_of
from ..runs.starting import DELIVERED
from ..wording import level_label
from .widgets import label, show_text

DELIVER = "plumbline:deliver"
_SURVEYOR = "plumbline/surveyor"  # in the profile; the client is the project's


def can_deliver(result: Result) -> bool:
    """Whether it has coordinates."""
    points = result.layer("OUTPUT_POINTS")
    return points is not None and result.record.algorithm != "plumbline:preanalysis"


def job_name(result: Result) -> str:
    """The project's title, or else that of the data."""
    record = result.record
    return QgsProject.instance().title() or Path(record.origin).stem or record.subject or tr("survey")


def proposed_folder(result: Result) -> Path:
    """The last one; else beside the input file or the project; else among the user's documents."""
    record = result.record
    if record.delivered:
        return Path(record.delivered)
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    # An update of the plugin would delete a folder beside one of its examples.
    files = [Path(name) for name in (record.origin, QgsProject.instance().fileName()) if name]
    beside = [file.parent for file in files if file.is_file() and FOLDER not in file.resolve().parents]
    stem = re.sub(r"[^\w-]+", "-", job_name(result)).strip("-")
    return next(iter(beside), Path(documents)) / tr("{job}-deliverables", job=stem)


class DeliverDialog(QDialog):
    saved = pyqtSignal(str)  # the folder

    def __init__(self, parent: QWidget, result: Result) -> None:
        super().__init__(parent)
        self._result, algorithm, record = result, algorithm_of(DELIVER), result.record
        self.setWindowTitle(algorithm.displayName())
        self.setModal(True)
        self.folder, self.decimals, self.order = QgsFileWidget(), QSpinBox(), QComboBox()
        self.folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.folder.setFilePath(str(proposed_folder(result)))
        self.texts = {
            "JOB": QLineEdit(job_name(result)),
            "CLIENT": QLineEdit(QgsProject.instance().readEntry("plumbline", "client")[0]),
            "SURVEYOR": QLineEdit(str(QgsSettings().value(_SURVEYOR, ""))),
        }
        places = algorithm.parameterDefinition("DECIMALS")
        self.decimals.setRange(int(places.minimum()), int(places.maximum()))
        self.decimals.setValue(places.defaultValue())
        self.order.addItems(algorithm.parameterDefinition("LIST_ORDER").options())
        self.add_layout = QCheckBox(algorithm.parameterDefinition("ADD_LAYOUT").description())
        self.problem = label(style=f"color: {RED}")
        self.problem.hide()
        self.buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Save | QDialogButtonBox.StandardButton.Cancel
        )
        self.buttons.accepted.connect(self._save)
        self.buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow(label(f"{level_label(record.level)}: {record.headline}", "font-weight: bold"))
        rows = {
            "OUTPUT_FOLDER": self.folder,
            **self.texts,
            "DECIMALS": self.decimals,
            "LIST_ORDER": self.order,
        }
        for name, widget in rows.items():
            form.addRow(algorithm.parameterDefinition(name).description(), widget)
        for widget in (
            self.add_layout,
            label(algorithm.parameterDefinition("OUTPUT_FOLDER").help()),
            self.problem,
            self.buttons,
        ):
            form.addRow(widget)
        self.resize(34 * self.fontMetrics().height(), self.sizeHint().height())

    def _parameters(self) -> dict[str, Any]:
        report = self._result.record.report
        return {
            **{name: self._result.layer(f"OUTPUT_{name}") for name in DELIVERED},
            **{name: box.text() for name, box in self.texts.items()},
            "REPORT": report if Path(report).is_file() else None,
            "DECIMALS": self.decimals.value(),
            "LIST_ORDER": self.order.currentIndex(),
            "ADD_LAYOUT": self.add_layout.isChecked(),
            "OUTPUT_FOLDER": self.folder.filePath(),
        }

    def _save(self) -> None:
        if not Path(self.folder.filePath()).is_absolute():
            show_text(self.problem, tr("Choose a folder."))
            return
        context, feedback = QgsProcessingContext(), Feedback()
        context.setProject(QgsProject.instance())
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:  # here and not in a task, since layouts live on the main thread
            outputs, succeeded = algorithm_of(DELIVER).run(self._parameters(), context, feedback)
        finally:
            QApplication.restoreOverrideCursor()
        if not succeeded:
            show_text(self.problem, "\n".join(feedback.messages))
            return
        QgsProject.instance().writeEntry("plumbline", "client", self.texts["CLIENT"].text())
        QgsSettings().setValue(_SURVEYOR, self.texts["SURVEYOR"].text())
        self._result.update(delivered=outputs["OUTPUT_FOLDER"], delivered_stale=False)
        self.accept()
        self.saved.emit(outputs["OUTPUT_FOLDER"])
