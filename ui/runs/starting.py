"""What a dialog starts with: the likeliest layers of the project, and its instrument."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingAlgorithm, QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtCore import QThread
from qgis.PyQt.QtWidgets import QApplication

from .instruments import project_instrument
from .record import is_empty, record_of, results_in_project

DELIVERED = ("POINTS", "ELLIPSES", "OBSERVATIONS", "DISPLACEMENTS")  # each takes the output of that name


def has_dialogs() -> bool:
    """Whether an algorithm that is being made may be for a dialog. A model must not store our choices."""
    application = QgsApplication.instance()
    if not isinstance(application, QApplication) or QThread.currentThread() != application.thread():
        return False
    window = QApplication.activeWindow()
    while window is not None and not window.inherits("QgsModelDesignerDialog"):
        window = window.parentWidget()
    return window is None and bool(QgsProject.instance().count() or project_instrument())


def prefill(algorithm: QgsProcessingAlgorithm) -> None:
    """Set what the dialog of this algorithm first shows."""
    for name, value in starting_values(algorithm).items():
        if (definition := algorithm.parameterDefinition(name)) is not None:
            definition.setGuiDefaultValueOverride(value)


def starting_values(algorithm: QgsProcessingAlgorithm) -> dict[str, Any]:
    """By parameter; some may not be this algorithm's."""
    if algorithm.name() == "deliver":
        for result in results_in_project():
            layers = {name: result.layer_ids.get(f"OUTPUT_{name}") for name in DELIVERED}
            return {**layers, "REPORT": result.record.report}
        return {}
    instrument = project_instrument()
    # Where files can stand in for the layers, a layer that was not asked for would be in their way.
    layers = {} if algorithm.parameterDefinition("FILES") else plausible_layers(algorithm)
    return {**layers, **(instrument.sigmas if instrument else {})}


def plausible_layers(algorithm: QgsProcessingAlgorithm) -> dict[str, Any]:
    """The ids of the topmost layers that look like points and like observations, and are no results."""
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    layers = [node.layer() for node in nodes if isinstance(node.layer(), QgsVectorLayer)]
    kinds = [(kind_of(layer), layer) for layer in layers if record_of(layer) is None]
    points, measured = ([layer for kind, layer in kinds if kind == own] for own in ("points", "observations"))
    measured.sort(key=is_empty)  # as one table of a field book often is
    if algorithm.parameterDefinition("OBSERVATIONS_2"):
        measured = sorted(measured[:2], key=QgsVectorLayer.name)  # as epoch1, epoch2 or as dates
    found = {**dict(zip(["POINTS"], points)), **dict(zip(["OBSERVATIONS", "OBSERVATIONS_2"], measured))}
    return {name: layer.id() for name, layer in found.items()}


def kind_of(layer: QgsVectorLayer) -> str:
    """By its fields: "observations", "points", or "" for any other layer."""
    try:
        from ...formats.inputs.headers import meanings
        from ...formats.inputs.level_words import LEVEL_COLUMNS
        from ...formats.inputs.vocabulary import BOOK_COLUMNS, MEASURED, OBSERVATION_COLUMNS, POINT_COLUMNS
    except ImportError:  # the dialog itself says which package is missing
        return ""
    as_rows, as_book, as_levels, as_points = (
        {name for name, _ in meanings(layer.fields().names(), glossary).values()}
        for glossary in (OBSERVATION_COLUMNS, BOOK_COLUMNS, LEVEL_COLUMNS, POINT_COLUMNS)
    )
    if {"back", "fore"} <= as_levels or (
        "target" in as_rows and ("type" in as_rows or as_book & set(MEASURED))
    ):
        return "observations"
    # A name alone would take any town for control.
    signs = {"role", "fixed", "east", "x", "height"}
    is_line_or_area = layer.isSpatial() and layer.geometryType() != QgsWkbTypes.GeometryType.PointGeometry
    return "points" if "id" in as_points and as_points & signs and not is_line_or_area else ""
