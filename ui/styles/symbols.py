"""The pieces that layer styles are made of. White casings keep them legible on imagery."""

from __future__ import annotations

import html
from collections.abc import Iterable
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSimpleLineSymbolLayer,
    QgsSymbol,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ...algorithms.model.equations import TYPES
from ..palette import INK, WHITE
from ..wording import word

Rule = tuple[str, str, QgsSymbol]  # legend text, filter expression ("ELSE" for the rest), symbol


def marker(shape: str, colour: str, size: float = 2.6) -> QgsMarkerSymbol:
    """A marker with a white rim; sizes are in mm."""
    return QgsMarkerSymbol.createSimple(
        {"name": shape, "color": colour, "size": str(size), "outline_color": WHITE, "outline_width": "0.35"}
    )


def line(colour: str, width: float, dashes: str = "solid") -> QgsLineSymbol:
    """A line on a white casing. ``dashes`` is solid, dash or dot."""
    symbol = QgsLineSymbol.createSimple(
        {"line_color": colour, "line_width": str(width), "line_style": dashes, "capstyle": "flat"}
    )
    symbol.insertSymbolLayer(0, QgsSimpleLineSymbolLayer(QColor(255, 255, 255, 170), width + 0.5))
    return symbol


def outline(colour: str, width: float = 0.4, filled: bool = True) -> QgsFillSymbol:
    """A polygon with a cased edge, and a faint fill that hides nothing or none."""
    tint = QColor(colour)
    fill = f"{tint.red()},{tint.green()},{tint.blue()},{24 * filled}"
    symbol = QgsFillSymbol.createSimple(
        {"color": fill, "outline_color": "255,255,255,170", "outline_width": str(width + 0.5)}
    )
    symbol.appendSymbolLayer(QgsSimpleLineSymbolLayer(QColor(colour), width))
    return symbol


def set_rules(layer: QgsVectorLayer, rules: Iterable[Rule]) -> None:
    """Draw by rules. A later rule is drawn on top, so put the alarming ones last."""
    renderer = QgsRuleBasedRenderer(QgsMarkerSymbol())
    renderer.rootRule().removeChildAt(0)
    for rule in rules:
        add_rule(renderer, rule)
    layer.setRenderer(renderer)


def add_rule(renderer: QgsRuleBasedRenderer, rule: Rule) -> None:
    """One more rule, drawn on top of those before it."""
    text, condition, symbol = rule
    root = renderer.rootRule()
    for depth in range(symbol.symbolLayerCount()):
        symbol.symbolLayer(depth).setRenderingPass(10 * len(root.children()) + depth)
    # QGIS must make the rule. One made in Python is not told of its deletion, and writes to freed memory.
    maker = QgsRuleBasedRenderer(symbol)
    made = maker.rootRule().children()[0].clone()
    made.setLabel(text)
    made.setFilterExpression(condition)
    root.appendChild(made)


def drop_unused_rules(layer: QgsVectorLayer) -> None:
    """Leave in the legend only the classes that some feature falls in."""
    if not isinstance(layer.renderer(), QgsRuleBasedRenderer):
        return
    renderer = layer.renderer().clone()
    root = renderer.rootRule()
    named = [rule.filterExpression() or "true" for rule in root.children() if not rule.isElse()]
    rest = " AND ".join(f"NOT coalesce(({condition}), false)" for condition in named)
    for place, rule in reversed(list(enumerate(root.children()))):
        request = QgsFeatureRequest().setLimit(1)
        request.setFilterExpression((rest if rule.isElse() else rule.filterExpression()) or "true")
        if next(layer.getFeatures(request), None) is None:
            root.removeChildAt(place)
    if root.children():
        layer.setRenderer(renderer)


def set_labels(layer: QgsVectorLayer, expression: str, colour: str = INK, size: float = 9) -> None:
    """Label with a white halo. Features for which the expression is NULL get none."""
    text = QgsTextFormat()
    text.setSize(size)
    text.setColor(QColor(colour))
    halo = text.buffer()
    halo.setEnabled(True)
    halo.setSize(0.9)
    halo.setColor(QColor(WHITE))
    text.setBuffer(halo)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression, settings.dist = expression, True, 1.8
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        settings.placement = QgsPalLayerSettings.Placement.Line
    settings.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def set_label_priority(layer: QgsVectorLayer, expression: str) -> None:
    """From 0 to 10, for each feature."""
    settings = layer.labeling().settings()
    properties = settings.dataDefinedProperties()
    properties.setProperty(QgsPalLayerSettings.Property.Priority, QgsProperty.fromExpression(expression))
    settings.setDataDefinedProperties(properties)
    layer.labeling().setSettings(settings)


def set_callouts(layer: QgsVectorLayer, expression: str, colour: str) -> None:
    """Label a few lines that must not be missed, though short or bent: level, beside their middles."""
    set_labels(layer, expression, colour)
    settings = layer.labeling().settings()
    settings.geometryGenerator = "line_interpolate_point($geometry, length($geometry) / 2)"
    settings.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
    settings.geometryGeneratorEnabled = True
    settings.placement, settings.dist, settings.priority = QgsPalLayerSettings.Placement.AroundPoint, 3, 10
    layer.labeling().setSettings(settings)


def type_in_words() -> str:
    """An expression for an observation's type as people say it, in their language."""
    pairs = (QgsExpression.quotedString(text) for kind in TYPES for text in (kind.name, word(kind.name)))
    return f'coalesce(map_get(map({", ".join(pairs)}), "type"), "type")'


# As in the reports: a comma or a point between thousands reads as a decimal mark somewhere.
RATIO = r"""'1:' || regexp_replace(to_string(round("ratio")), '(\\d)(?=(\\d{3})+$)', '\\1 ')"""


def set_map_tip(layer: QgsVectorLayer, *fields: str) -> None:
    """Show those of these fields that the layer has and the feature fills, as text and never as markup."""
    rows = []
    for name in fields:
        index = layer.fields().lookupField(name)
        if index < 0:
            continue
        value = QgsExpression.quotedColumnRef(name)
        if layer.fields()[index].isNumeric():
            value = f"round({value}, {4 if name in _FINE else 2})"
        safe = f"replace(nullif(to_string({value}), ''), array('&', '<'), array('&amp;', '&lt;'))"
        rows.append(f"[% coalesce('<b>{html.escape(name)}</b> ' || {safe} || '<br>', '') %]")
    layer.setMapTipTemplate("".join(rows))
    if layer.fields().lookupField(fields[0]) >= 0:
        layer.setDisplayExpression(QgsExpression.quotedColumnRef(fields[0]))


_FINE = ("east", "north", "height", "value", "adjusted", "suggested", "length")


def column(layer: QgsVectorLayer, name: str) -> str:
    """A field for use in an expression, also where a shapefile has cut its name; else NULL."""
    found = [text for text in (name, name[:10]) if layer.fields().lookupField(text) >= 0]
    return QgsExpression.quotedColumnRef(found[0]) if found else "NULL"


def first_value(layer: QgsVectorLayer, name: str) -> Any:
    """A field's value on the first feature, for what is the same on all; None if there is none."""
    index = max(layer.fields().lookupField(text) for text in (name, name[:10]))
    for feature in layer.getFeatures(QgsFeatureRequest().setLimit(1)):
        return (feature[index] or None) if index >= 0 else None
    return None
