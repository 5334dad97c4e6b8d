"""Processing's own dialog of an algorithm, opened from the panel."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import qgis.utils
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingContext
from qgis.gui import QgsProjectionSelectionDialog
from qgis.PyQt.QtWidgets import QLineEdit, QWidget

from ...algorithms.language import listed, tr
from ...algorithms.messages import PlumblineError
from ..runs.running import algorithm_of
from ..runs.view import as_parameter


def filled_in(algorithm_id: str, settings: Mapping[str, Any]) -> Any:
    """The dialog with these parameters, and with none of the layers that it would start on by itself."""
    if "processing" not in qgis.utils.active_plugins:
        raise PlumblineError(tr("Switch on Processing, under Plugins > Manage and Install Plugins."))
    algorithm, values = algorithm_of(algorithm_id), dict(settings)
    if algorithm is None:
        raise PlumblineError(tr("This result was made by another version of Plumbline."))
    for definition in algorithm.parameterDefinitions():
        name = definition.name()
        if definition.type() == "source":
            values.setdefault(name, None)
        elif definition.type() == "crs" and values.get(name):
            values[name] = QgsCoordinateReferenceSystem(values[name])
    dialog = importlib.import_module("processing").createAlgorithmDialog(algorithm_id, values)
    if files := values.get("FILES"):
        _show_files(dialog, files)
    return dialog


def _show_files(dialog: Any, files: list[str]) -> None:
    """Given a list, the dialog's widget keeps only what QGIS can open as layers, and so no field file."""
    wrapper = dialog.mainWidget().wrappers["FILES"]
    if wrapper.parameterValue() != files:
        wrapper.setParameterValue(None, QgsProcessingContext())
        dialog.algorithm().files_unless_chosen = files
        wrapper.wrappedWidget().findChild(QLineEdit).setText(listed(Path(file).name for file in files))


def ask_for_crs(parent: QWidget, chosen: Callable[[dict[str, Any]], None]) -> Any:
    """QGIS's own list. ``chosen`` gets the parameter CRS."""

    def accepted() -> None:
        if (crs := dialog.crs()).isValid():
            chosen({"CRS": as_parameter(crs)})

    dialog = QgsProjectionSelectionDialog(parent)
    dialog.setModal(True)
    dialog.setWindowTitle(tr("Which CRS are the coordinates in?"))
    dialog.accepted.connect(accepted)
    return dialog


def in_words(algorithm_id: str, settings: Mapping[str, Any]) -> str:
    """Some parameters as the dialog shows them, one a line."""
    lines = []
    for name, value in settings.items():
        if (algorithm := algorithm_of(algorithm_id)) and (definition := algorithm.parameterDefinition(name)):
            values = value if isinstance(value, list) else [value]
            words = [definition.options()[one] for one in values] if definition.type() == "enum" else values
            lines.append(f"{definition.description()}: {', '.join(map(str, words))}")
    return "\n".join(lines)
