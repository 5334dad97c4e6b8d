"""Enlarging ellipses and arrows on the map only: the symbols scale them, and the data stay."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import (
    QgsExpressionContextUtils,
    QgsGeometryGeneratorSymbolLayer,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..styles.symbols import column, first_value
from ..wording import grouped
from .record import record_of

STEPS = 9  # either way; three steps make a factor of ten
_LEADING = ("OUTPUT_ELLIPSES", "OUTPUT_DISPLACEMENTS")
VARIABLE = "plumbline_zoom"  # on the layer, so that it is saved with the project


def _zoom(step: int) -> float:
    return (1, 2, 5)[step % 3] * 10.0 ** (step // 3)


def _leading_first(layers: Iterable[QgsVectorLayer]) -> list[QgsVectorLayer]:
    """Those that are drawn. Other layers may have a factor of their own, but the panel shows this one."""
    drawn = [layer for layer in layers if not layer.extent().isNull() and layer.extent().width() >= 0]
    return sorted(drawn, key=lambda layer: (record_of(layer) or (None, ""))[1] not in _LEADING)


def _enlarged(layers: Iterable[QgsVectorLayer]) -> list[tuple[QgsVectorLayer, float, float]]:
    """Each layer that is drawn enlarged, with the factor in its data and the zoom on top of that."""
    found = []
    for layer in _leading_first(layers):
        if isinstance(layer.renderer(), QgsRuleBasedRenderer) and (own := first_value(layer, "exaggeration")):
            zoom = QgsExpressionContextUtils.layerScope(layer).variable(VARIABLE)
            found.append((layer, float(own), float(zoom or 1)))
    return found


def step_of(layers: Iterable[QgsVectorLayer]) -> int | None:
    """Where the slider stands for these layers; None if they have nothing to enlarge."""
    for _, _, zoom in _enlarged(layers):
        return min(range(-STEPS, STEPS + 1), key=lambda step: abs(_zoom(step) - zoom))
    return None


def factor_of(layers: Iterable[QgsVectorLayer]) -> float | None:
    """How many times the map now enlarges."""
    return next((own * zoom for _, own, zoom in _enlarged(layers)), None)


def factor_in_data(layers: Iterable[QgsVectorLayer]) -> float:
    """The enlargement that their geometry has, the least where it varies; 0 if they have none."""
    for layer in _leading_first(layers):
        place = layer.fields().lookupField(column(layer, "exaggeration").strip('"'))
        if place >= 0 and (factor := layer.minimumValue(place)):
            return float(factor)
    return 0.0


def forget_step(layer: QgsVectorLayer) -> None:
    """For a layer whose legend is about to be made anew."""
    if QgsExpressionContextUtils.layerScope(layer).hasVariable(VARIABLE):
        QgsExpressionContextUtils.setLayerVariable(layer, VARIABLE, 1)


def set_step(layers: Iterable[QgsVectorLayer], step: int) -> None:
    """Draw at this step, with the legend to match."""
    for layer, own, zoom in _enlarged(layers):
        QgsExpressionContextUtils.setLayerVariable(layer, VARIABLE, _zoom(step))
        for rule in layer.renderer().rootRule().descendants():
            symbol = rule.symbol()
            if symbol is not None and symbol.symbolLayer(0).layerType() != "GeometryGenerator":
                rule.setSymbol(_scaling(layer, symbol.clone()))
        _relabel(layer, own * zoom, own * _zoom(step))


def _relabel(layer: QgsVectorLayer, old: float, new: float) -> None:
    """Put another factor in the legend, and redraw."""
    renderer = layer.renderer().clone()
    for rule in renderer.rootRule().descendants():
        # From the right: a confidence level may hold the same digits.
        rule.setLabel(grouped(new).join(rule.label().rsplit(grouped(old), 1)))
    layer.setRenderer(renderer)
    layer.triggerRepaint()


def _scaling(layer: QgsVectorLayer, symbol: QgsSymbol) -> QgsSymbol:
    """The same symbol, drawn scaled about the point that the feature belongs to."""
    is_ring = layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry
    own = "centroid($geometry)" if is_ring else "start_point($geometry)"
    east = f"coalesce({column(layer, 'from_x')}, x({own}))"
    north = f"coalesce({column(layer, 'from_y')}, y({own}))"
    zoom = f"coalesce(to_real(@{VARIABLE}), 1)"
    expression = (
        f"affine_transform(translate($geometry, -{east}, -{north}), {east}, {north}, 0, {zoom}, {zoom})"
    )
    generator = QgsGeometryGeneratorSymbolLayer.create(
        {"geometryModifier": expression, "SymbolType": "Fill" if is_ring else "Line"}
    )
    generator.setRenderingPass(symbol.symbolLayer(0).renderingPass())
    generator.setSubSymbol(symbol)
    outer = QgsSymbol.defaultSymbol(layer.geometryType())
    outer.changeSymbolLayer(0, generator)
    return outer
