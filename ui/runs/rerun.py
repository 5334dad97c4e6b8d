"""Running a result's algorithm again, and replacing its layers in place."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from qgis.core import (
    QgsDataProvider,
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProject,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QSignalBlocker

from ...algorithms.language import tr
from ...algorithms.messages import PlumblineError
from ..styles.symbols import drop_unused_rules
from . import enlarge, legend, view
from .precedent import OUTPUTS, PATCHED
from .record import Result, is_empty, record_of
from .running import TEMPORARY, algorithm_of, to_load


def check_repeatable(result: Result) -> None:
    """Raise the reason, if any, why a run cannot be repeated."""
    record, context = result.record, QgsProcessingContext()
    context.setProject(QgsProject.instance())
    algorithm = algorithm_of(record.algorithm)
    if algorithm is None or not record.whole:
        raise PlumblineError(
            tr("This result was made from selected or filtered features. Run it again from the toolbox.")
        )
    if any(layer.isEditable() for layer in result.layers().values()):
        raise PlumblineError(
            tr("A result layer is being edited. Stop editing it, so that it can be replaced.")
        )
    for definition in algorithm.parameterDefinitions():
        table = record.parameters.get(definition.name())
        if definition.type() != "source" or not table:
            continue
        if not (os.path.isfile(table) or QgsProcessingUtils.mapLayerFromString(table, context)):
            raise PlumblineError(
                tr(
                    "The input “{name}” of this result is gone. Run it again from the toolbox.",
                    name=definition.description(),
                )
            )


def rerun_parameters(
    result: Result, settings: Mapping[str, Any], to_files: bool = False, provisional: bool = False
) -> dict[str, Any]:
    """``settings`` with the outputs that the result has. No file is overwritten unless ``to_files``."""
    check_repeatable(result)
    record, parameters = result.record, dict(settings)
    algorithm, files = algorithm_of(record.algorithm), record.files if to_files else {}
    outputs = [name for name in [*result.layers(), *record.empty] if name in OUTPUTS or not provisional]
    if algorithm.parameterDefinition("OUTPUT_REPORT") and not provisional:
        parameters["OUTPUT_REPORT"] = TEMPORARY
    parameters.update(files)
    parameters.update({name: to_load(files.get(name, TEMPORARY)) for name in outputs})
    # Enlarged anew, worse ellipses would be drawn no larger. But the factor of a result that a wrong setting
    # wrecked would leave nothing to see once that is cured.
    is_placed_anew = settings.get("CRS") != record.parameters.get("CRS")
    is_cured = is_placed_anew or (record.level == "bad" and settings != record.parameters)
    if "EXAGGERATION" in settings and not settings["EXAGGERATION"] and not is_cured:
        parameters["EXAGGERATION"] = enlarge.factor_in_data(result.layers().values())
    return parameters


def replace_layers(
    result: Result, fresh: Mapping[str, QgsVectorLayer], settings: Mapping[str, Any], to_files: bool = False
) -> None:
    """Let a result show the layers of its rerun. An output that has no rows now leaves the project."""
    project, old, layers = QgsProject.instance(), result.record, result.layers()
    view.make_room_for(fresh.values())
    step = enlarge.step_of(layers.values())
    record = next(filter(None, map(record_of, fresh.values())), (old, ""))[0]
    if "EXAGGERATION" in settings:
        record.parameters["EXAGGERATION"] = settings["EXAGGERATION"]
    for output, layer in fresh.items():
        if record.provisional and output == PATCHED:
            _patch(layers[output], layer)
        elif output in layers:
            _take_over(layers[output], layer)
        else:
            result.layer_ids[output] = project.addMapLayer(layer, False).id()
    kept: dict[str, Any] = {
        "run": old.run,
        "group": old.group or record.group,
        "subject": old.subject or record.subject,
    }
    renewed = set(OUTPUTS) - {PATCHED} if record.provisional else {*layers, *old.empty}
    kept.update(empty=sorted({*record.empty, *(set(old.empty) - renewed)} - (layers.keys() - renewed)))
    kept.update(origin=old.origin or record.origin)
    kept.update(files=old.files, files_stale=bool(old.files) and not to_files, delivered=old.delivered)
    kept.update(delivered_stale=old.delivered_stale or (bool(old.delivered) and not to_files))
    result.update(**{**asdict(record), **kept})
    for output in fresh.keys() - layers.keys():
        legend.place(fresh[output], result.record.group)
    if gone := [result.layer_ids.pop(output) for output in (layers.keys() & renewed) - fresh.keys()]:
        project.removeMapLayers(gone)
    project.setDirty(True)
    if step:
        enlarge.set_step(result.layers().values(), step)


def _patch(layer: QgsVectorLayer, changed: QgsVectorLayer) -> None:
    """Write some rows over those with their ids. To make all of them anew would take as long as the run."""
    provider, rows = layer.dataProvider(), {row["id"]: row for row in changed.getFeatures()}
    places = [provider.fields().lookupField(name) for name in changed.fields().names()]
    key, values, shapes = provider.fields().lookupField("id"), {}, {}
    for old in provider.getFeatures(QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)):
        if key >= 0 and (new := rows.get(old.attribute(key))) is not None:
            values[old.id()] = {place: cell for place, cell in zip(places, new.attributes()) if place >= 0}
            shapes[old.id()] = new.geometry()
    provider.changeAttributeValues(values)
    provider.changeGeometryValues(shapes)
    _restyle(layer, changed, same_fields=True)
    layer.dataChanged.emit()
    layer.triggerRepaint()


def _take_over(layer: QgsVectorLayer, fresh: QgsVectorLayer) -> None:
    """Give a layer the features of another. Its id, name and place stay."""
    same_fields = set(fresh.fields().names()) - {"fid"} <= set(layer.fields().names())
    subset, options = layer.subsetString(), QgsDataProvider.ProviderOptions()
    was_empty = is_empty(layer)
    layer.removeSelection()
    shape = QgsWkbTypes.displayString(fresh.wkbType()) if fresh.isSpatial() else "None"
    # QGIS 3.40 does not reload an attribute table that is empty, so it must not see the layer half made.
    with QSignalBlocker(layer):
        if fresh.providerType() == "memory":
            layer.setDataSource(shape, layer.name(), "memory", options)
            layer.dataProvider().addAttributes(fresh.fields().toList())
            layer.updateFields()
            # As when a layer is cloned: the two then share their features, so nothing is copied.
            layer.dataProvider().handlePostCloneOperations(fresh.dataProvider())
        else:
            layer.setDataSource(fresh.source(), layer.name(), fresh.providerType(), options)
        layer.setCrs(fresh.crs())
    layer.updatedFields.emit()
    layer.dataSourceChanged.emit()
    if subset:
        layer.setSubsetString(subset)
    if fresh.isSpatial():
        _restyle(layer, fresh, same_fields)
    layer.updateExtents()
    if was_empty and (first := next(layer.getFeatures(), None)) is not None:
        layer.featureAdded.emit(first.id())  # with one row, such a table reloads again
    layer.dataChanged.emit()
    layer.triggerRepaint()


def _restyle(layer: QgsVectorLayer, fresh: QgsVectorLayer, same_fields: bool) -> None:
    """The classes that the new rows need, in the symbols that the user may have given them.

    A style of another kind is the user's own, and stays unless it names fields that a shapefile cut short.
    """
    old, renderer = layer.renderer(), fresh.renderer().clone()
    if same_fields and not (
        isinstance(old, QgsRuleBasedRenderer) and isinstance(renderer, QgsRuleBasedRenderer)
    ):
        return
    enlarge.forget_step(layer)
    if same_fields:
        before = {rule.filterExpression(): rule for rule in old.rootRule().children()}
        for rule in renderer.rootRule().children():
            if (own := before.pop(rule.filterExpression(), None)) is not None and own.symbol() is not None:
                rule.setSymbol(own.symbol().clone())
                rule.setActive(old.legendSymbolItemChecked(own.ruleKey()))
        for rule in before.values():  # ours that are no longer needed, and any that the user added
            renderer.rootRule().appendChild(rule.clone())
    layer.setRenderer(renderer)
    if same_fields and before:
        drop_unused_rules(layer)
