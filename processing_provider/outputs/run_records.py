"""What a run leaves on its layers for the review panel, and reading its input again from that."""

from __future__ import annotations

import datetime
import uuid
from collections.abc import Iterable, Sequence
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from ...algorithms.language import listed
from ...algorithms.messages import SILENT, Note
from ...algorithms.verdict import Verdict
from ...api.options import as_parameters
from ...formats.settings import Settings
from ...formats.table import Table
from ...ui.runs.record import Record
from ...ui.runs.stamps import LATER, file_stamp, files_in, layer_stamp
from ..inputs.drawn import has_lines, named_by_lines
from ..inputs.lookup import Opened
from ..inputs.tables import Inputs
from ..layers import read_table
from ..parameter_labels import in_the_dialog
from .places import place_behind


def record_run(
    algorithm: QgsProcessingAlgorithm,
    arguments: dict[str, Any],
    context: QgsProcessingContext,
    inputs: Inputs,
    verdict: Verdict,
    values: dict[str, Any],
    notes: Sequence[Note],
) -> Record:
    """The record of a finished run."""
    parameters, whole, project = {}, True, context.project()
    for definition in algorithm.parameterDefinitions():
        name, given = definition.name(), arguments.get(definition.name())
        if definition.isDestination() or (given in (None, "") and definition.defaultValue() is None):
            continue
        if definition.type() == "crs":
            parameters[name] = inputs.opened.systems[name].toWkt()
        elif definition.type() != "source":
            parameters[name] = inputs.value(name)
        elif (layer := inputs.layer(name)) is not None:
            parameters[name] = layer.id() if project and project.mapLayer(layer.id()) else _source(layer)
            whole &= not _is_partial(given)
    return Record(
        run=uuid.uuid4().hex,
        time=datetime.datetime.now().isoformat(),
        algorithm=algorithm.id(),
        level=verdict.level,
        headline=verdict.headline,
        details="\n".join([*verdict.lines[1:], *in_the_dialog(algorithm, " ".join(verdict.details))]),
        warnings=[note.text for note in notes if note.warning],
        parameters=parameters,
        whole=whole,
        values={name: value for name, value in values.items() if not name.startswith("OUTPUT")},
        report=values.get("OUTPUT_REPORT", ""),
        alarm=verdict.alarm,
        advice=_advice(algorithm, notes),
        subject=_subject(parameters, inputs),
        origin=_origin(parameters, inputs),
    )


def _advice(algorithm: QgsProcessingAlgorithm, notes: Iterable[Note]) -> list[dict[str, Any]]:
    """The warnings and remarks that this algorithm's own parameters would cure."""
    cures = [
        (note.text, as_parameters(note.advice))
        for note in notes
        if (note.warning or note.remark) and note.advice
    ]
    return [
        {"text": text, "parameters": cure}
        for text, cure in cures
        if all(map(algorithm.parameterDefinition, cure))
    ]


def _subject(parameters: dict[str, Any], inputs: Inputs) -> str:
    if files := files_in(parameters.get("FILES")):
        return listed((file.name for file in files), 2)
    tables = [name for name in ("OBSERVATIONS", "OBSERVATIONS_2") if inputs.source(name) is not None]
    return listed(map(inputs.title, tables))


def _origin(parameters: dict[str, Any], inputs: Inputs) -> str:
    layer = inputs.layer("OBSERVATIONS")
    place = None if layer is None else place_behind(layer)
    # The largest, which the list of control is not.
    files = sorted(files_in(parameters.get("FILES")), key=lambda file: -file.stat().st_size)
    return str(next(iter([*files, *([place.path] if place else [])]), ""))


def input_stamps(
    algorithm: QgsProcessingAlgorithm,
    arguments: dict[str, Any],
    context: QgsProcessingContext,
    opened: Opened,
) -> dict[str, str]:
    """A stamp of each input that the panel can look at again, if the algorithm judges."""
    stamps, project = {}, context.project()
    for definition in algorithm.parameterDefinitions() if algorithm.outputDefinition("VERDICT") else ():
        name, layer = definition.name(), opened.layers.get(definition.name())
        if layer is not None and project and project.mapLayer(layer.id()):
            stamps[name] = LATER if context.expressionContext().hasVariable(LATER) else layer_stamp(layer)
        elif definition.type() in ("source", "multilayer") and (files := files_in(arguments.get(name))):
            stamps[name] = file_stamp(files)
    return stamps


def _source(layer: QgsVectorLayer) -> str:
    """A file can be opened again. Anything else keeps its id, which names no password."""
    return layer.source() if layer.providerType() == "ogr" else layer.id()


def _is_partial(given: Any) -> bool:
    if not isinstance(given, QgsProcessingFeatureSourceDefinition):
        return False
    return (
        given.selectedFeaturesOnly or given.featureLimit > 0 or bool(getattr(given, "filterExpression", ""))
    )


def read_observations(record: Record, layer: QgsVectorLayer) -> tuple[Table, Settings]:
    """A layer's rows as they stand now, and the settings that the recorded run read them with."""
    algorithm = QgsApplication.processingRegistry().algorithmById(record.algorithm)
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    parameters = {**record.parameters, "OBSERVATIONS": layer.id()}
    inputs = Inputs(algorithm, parameters, context, Opened(algorithm, parameters, context))
    source = inputs.source("OBSERVATIONS")
    table = read_table(source, SILENT)
    if has_lines(source) and algorithm.name() != "preanalysis":
        points = inputs.table("POINTS", SILENT)
        table = named_by_lines(table, source, points, inputs.placer("OBSERVATIONS"), inputs.settings)
    return table, inputs.settings
