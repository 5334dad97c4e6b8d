"""A run's layers in the legend: one named group on top, with the earlier runs hidden."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsApplication, QgsLayerTreeGroup, QgsProject, QgsVectorLayer, QgsWkbTypes

from ...algorithms.language import tr
from .record import DATA, Record, Result, record_of

GROUP = "plumbline/group"  # a property of the group's node
_Shape = QgsWkbTypes.GeometryType
_SHAPES = (_Shape.PointGeometry, _Shape.LineGeometry, _Shape.PolygonGeometry)
# In an adjustment these run along the observations and would cover them. The panel lists them.
_UNTICKED = ("OUTPUT_TRAVERSES", "OUTPUT_LOOPS")


def _groups(node: QgsLayerTreeGroup | None = None) -> list[QgsLayerTreeGroup]:
    children = (node or QgsProject.instance().layerTreeRoot()).findGroups()
    return [one for child in children for one in (child, *_groups(child)) if one.customProperty(GROUP)]


def group_of(group_id: str) -> QgsLayerTreeGroup | None:
    """A run's group, wherever the user has moved it."""
    return next((group for group in _groups() if group.customProperty(GROUP) == group_id), None)


def group_name(record: Record) -> str:
    """With the time of day, which tells runs apart."""
    return f"{record.title}, {record.time[11:16]}"


def _depth(layer: QgsVectorLayer) -> tuple[int, int, str]:
    """Points over lines over areas over tables. The named points come first, then as in the dialog."""
    shape = _SHAPES.index(layer.geometryType()) if layer.geometryType() in _SHAPES else len(_SHAPES)
    record, output = record_of(layer) or (None, "")
    algorithm = record and QgsApplication.processingRegistry().algorithmById(record.algorithm)
    outputs = (
        ["OUTPUT_POINTS", *(one.name() for one in algorithm.parameterDefinitions())] if algorithm else []
    )
    return shape, outputs.index(output) if output in outputs else 0, layer.name()


def place(layer: QgsVectorLayer, group_id: str, title: str = "") -> None:
    """Move a layer to its run's group, or put it there if it is not in the legend yet."""
    root = QgsProject.instance().layerTreeRoot()
    record, output = record_of(layer) or (None, "")
    if (group := group_of(group_id)) is None:
        group = root.insertGroup(0, group_name(record) if record else title)
        group.setCustomProperty(GROUP, group_id)
    old = root.findLayer(layer.id())
    depths = [_depth(node.layer()) for node in group.findLayers() if isinstance(node.layer(), QgsVectorLayer)]
    node = group.insertLayer(
        min(sum(depth <= _depth(layer) for depth in depths), len(group.children())), layer
    )
    shown = not (record and record.algorithm == "plumbline:process" and output in _UNTICKED)
    node.setItemVisibilityChecked(shown)
    node.setExpanded(False)  # the view folded it while it had a single symbol
    node.setExpanded(shown)
    if old is not None:
        old.parent().removeChildNode(old)  # only now: QGIS removes a layer that has no node left


def belongs_to(layer: QgsVectorLayer, group_id: str) -> bool:
    """Whether a layer that has just been loaded is still of that group."""
    found = record_of(layer)
    return found is None or found[0].group == group_id


def show_only(result: Result) -> None:
    """Hide the other runs, so that no point is drawn or labelled twice."""
    if group_of(result.record.group) is None:
        return
    for group in _groups():
        is_own = group.customProperty(GROUP) == result.record.group
        layers = [node.layer() for node in group.findLayers() if isinstance(node.layer(), QgsVectorLayer)]
        if is_own or not any(layer.isEditable() and layer.isSpatial() for layer in layers):
            group.setItemVisibilityChecked(is_own)
            group.setExpanded(False)  # the view folded it while it was empty
            group.setExpanded(is_own)
    points = result.inputs().get("POINTS")
    if points is not None and points.customProperty(DATA) and "OUTPUT_POINTS" in result.layer_ids:
        points.setLabelsEnabled(False)  # as of a field book, which stays in view to be drawn in
        points.triggerRepaint()


def mark_stale(results: Iterable[Result], stale: Iterable[Result]) -> None:
    """End the names of these results' groups with a warning, and those of the others without."""
    mark, marked = f" ({tr('out of date')})", {result.record.group for result in stale}
    for result in results:
        if (group := group_of(result.record.group)) is not None:
            name = group.name().removesuffix(mark) + mark * (result.record.group in marked)
            if name != group.name():
                group.setName(name)


def drop_empty_groups() -> None:
    """Those whose layers have all been removed."""
    for group in _groups():
        if not group.children():
            group.parent().removeChildNode(group)
