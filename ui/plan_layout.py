"""A plan as a QGIS layout: map, title block, legend, north arrow and scales."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsExpressionContextUtils,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsLineSymbol,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont

from ..algorithms.language import tr
from ..formats.units import MM, UNITS
from .palette import GREY, INK, RED
from .wording import grouped

PAGE = (297, 210)  # mm, as are all places below
MAP = QRectF(10, 10, 200, 190)
SIDE, SIDE_WIDTH = 213, 74
MARGIN = 1.15  # of the layers' extent, which leaves room for labels
ROUND_SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10)
MOST_NAMES = 200  # more would cover each other on A4
_ARROW = ":/images/north_arrows/layout_default_north_arrow.svg"


@dataclass(frozen=True)
class Sheet:
    """What a plan says besides its map."""

    title: str
    facts: Sequence[tuple[str, str]]
    verdict: str
    stamp: str  # across the map; "" for none
    unit: str  # of the coordinates
    enlargement: float  # of ellipses and arrows; 0 if there are none
    true_north: bool  # the map's own up is not north


def plan_layout(project: QgsProject, layers: Sequence[QgsVectorLayer], sheet: Sheet) -> QgsPrintLayout:
    """One A4 page. The first layer is drawn on top."""
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(sheet.title)
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(*PAGE))
    plan, scale = _map(layout, layers, UNITS[sheet.unit].size)
    _north_arrow(layout, plan, sheet.true_north)
    _legend(layout, plan)
    _scale_bar(layout, plan, 104, 1.0, sheet.unit)
    if sheet.enlargement:
        _label(layout, "enlarged", tr("Ellipses and arrows:"), QRectF(SIDE, 116, SIDE_WIDTH, 6), 8)
        _scale_bar(layout, plan, 121, sheet.enlargement * MM / UNITS[sheet.unit].size, "mm")
    facts = [*sheet.facts, (tr("Scale on A4"), f"1:{grouped(scale)}")]
    for name, text, top, height, size in (
        ("title", sheet.title, 135, 12, 12),
        ("facts", "\n".join(f"{label}: {value}" for label, value in facts if value), 147, 34, 8),
        ("verdict", sheet.verdict, 181, 19, 8),
    ):
        _label(layout, name, text, QRectF(SIDE, top, SIDE_WIDTH, height), size).setFrameEnabled(True)
    if sheet.stamp:
        stamp = _label(layout, "stamp", sheet.stamp, QRectF(20, 90, 180, 30), 40, RED)
        stamp.setHAlign(Qt.AlignmentFlag.AlignHCenter)
        stamp.setItemRotation(-25)
        stamp.setItemOpacity(0.6)
    return layout


def label_all(points: QgsVectorLayer) -> None:
    """Paper cannot be zoomed, so the names are small and close, and none is left out for lack of room."""
    if not isinstance(points.labeling(), QgsVectorLayerSimpleLabeling):
        return
    settings = points.labeling().settings()
    text = settings.format()
    text.setSize(7)
    text.buffer().setSize(0.5)
    settings.setFormat(text)
    settings.dist, settings.displayAll = 1.4, points.featureCount() <= MOST_NAMES
    points.setLabeling(QgsVectorLayerSimpleLabeling(settings))


def _map(layout: QgsPrintLayout, layers: Sequence[QgsVectorLayer], metres: float) -> tuple[Any, float]:
    """At the largest round scale that shows everything. QGIS knows no scale for a local system."""
    extent = QgsRectangle(layers[0].extent())
    for layer in layers[1:]:
        extent.combineExtentWith(layer.extent())
    least = max(MARGIN * max(extent.width() / MAP.width(), extent.height() / MAP.height()) * metres / MM, 1)
    decade = 10 ** math.floor(math.log10(least))
    scale = next(step * decade for step in ROUND_SCALES if step * decade >= least)
    width, height = (side * MM * scale / metres / 2 for side in (MAP.width(), MAP.height()))
    x, y = extent.center().x(), extent.center().y()
    plan = QgsLayoutItemMap(layout)
    plan.attemptSetSceneRect(MAP)
    plan.setCrs(layers[0].crs())
    plan.setLayers(list(layers))
    plan.setKeepLayerSet(True)
    plan.zoomToExtent(QgsRectangle(x - width, y - height, x + width, y + height))
    plan.setFrameEnabled(True)
    _add(layout, plan, "map")
    _grid(plan, width / 2)
    return plan, scale


def _round_below(most: float) -> float:
    decade = 10.0 ** math.floor(math.log10(most))
    return max(step for step in (1, 2, 5) if step * decade <= most) * decade


def _grid(plan: Any, most: float) -> None:
    """Crosses at round coordinates, which the margins give."""
    grid, interval = plan.grid(), _round_below(most)
    grid.setIntervalX(interval)
    grid.setIntervalY(interval)
    grid.setStyle(QgsLayoutItemMapGrid.GridStyle.Cross)
    grid.setCrossLength(1.5)
    grid.setLineSymbol(QgsLineSymbol.createSimple({"line_color": GREY, "line_width": "0.15"}))
    grid.setAnnotationEnabled(True)
    grid.setAnnotationPrecision(max(0, -math.floor(math.log10(interval))))
    grid.setAnnotationTextFormat(_format(7))
    grid.setAnnotationDirection(
        QgsLayoutItemMapGrid.AnnotationDirection.Vertical, QgsLayoutItemMapGrid.BorderSide.Left
    )
    for side in (QgsLayoutItemMapGrid.BorderSide.Right, QgsLayoutItemMapGrid.BorderSide.Top):
        grid.setAnnotationDisplay(QgsLayoutItemMapGrid.DisplayMode.HideAll, side)
    grid.setEnabled(True)
    plan.updateBoundingRect()


def _add(layout: QgsPrintLayout, item: Any, name: str) -> None:
    item.setId(name)
    layout.addLayoutItem(item)


def _font(size: int) -> QFont:
    font = QFont()
    font.setPointSize(size)
    return font


def _format(size: float, colour: str = INK) -> QgsTextFormat:
    style = QgsTextFormat()
    style.setSize(size)
    style.setColor(QColor(colour))
    return style


def _label(layout: QgsPrintLayout, name: str, text: str, place: QRectF, size: int, colour: str = INK) -> Any:
    label = QgsLayoutItemLabel(layout)
    if "[%" in text or "$CURRENT_DATE" in text:  # QGIS would evaluate these, but not within a variable
        QgsExpressionContextUtils.setLayoutVariable(layout, name, text)
        text = f"[% @{name} %]"
    label.setText(text)
    if hasattr(label, "setTextFormat"):  # since QGIS 3.24
        label.setTextFormat(_format(size, colour))
    else:
        label.setFont(_font(size))
        label.setFontColor(QColor(colour))
    label.setMargin(1.5)
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    label.setVAlign(Qt.AlignmentFlag.AlignVCenter)
    label.attemptSetSceneRect(place)
    _add(layout, label, name)
    return label


def _north_arrow(layout: QgsPrintLayout, plan: Any, true_north: bool) -> None:
    arrow = QgsLayoutItemPicture(layout)
    arrow.setPicturePath(_ARROW)
    arrow.setLinkedMap(plan)
    arrow.setNorthMode(
        QgsLayoutItemPicture.NorthMode.TrueNorth if true_north else QgsLayoutItemPicture.NorthMode.GridNorth
    )
    arrow.attemptSetSceneRect(QRectF(MAP.right() - 13, MAP.top() + 3, 10, 14))
    _add(layout, arrow, "north")


def _legend(layout: QgsPrintLayout, plan: Any) -> None:
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(plan)
    legend.setLegendFilterByMapEnabled(True)
    for part, size in (
        (QgsLegendStyle.Style.Group, 9),
        (QgsLegendStyle.Style.Subgroup, 9),
        (QgsLegendStyle.Style.SymbolLabel, 8),
    ):
        style = legend.rstyle(part)
        if hasattr(style, "setTextFormat"):  # since QGIS 3.30
            style.setTextFormat(_format(size))
        else:
            style.setFont(_font(size))
    legend.setSymbolHeight(3)
    legend.setResizeToContents(False)
    legend.attemptSetSceneRect(QRectF(SIDE, MAP.top(), SIDE_WIDTH, 92))
    _add(layout, legend, "legend")


def _scale_bar(layout: QgsPrintLayout, plan: Any, top: float, map_units: float, label: str) -> None:
    """A bar in a unit that takes so many units on the map."""
    most = plan.extent().width() * SIDE_WIDTH / MAP.width() / 2.6 / map_units  # of one of two segments
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(plan)
    bar.setStyle("Single Box")
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceUnknownUnit)
    bar.setMapUnitsPerScaleBarUnit(map_units)
    bar.setUnitsPerSegment(_round_below(most) * map_units)
    bar.setNumberOfSegments(2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setUnitLabel(label)
    bar.setTextFormat(_format(8))
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1.5)
    bar.attemptMove(QgsLayoutPoint(SIDE + 1, top))
    bar.update()
    _add(layout, bar, f"scale in {label}")
