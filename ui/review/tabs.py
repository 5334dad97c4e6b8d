"""The panel's tabs: the summary and the lists, which follow the map as the map follows them."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsFeatureRequest, QgsVectorLayer
from qgis.PyQt.QtWidgets import QTabWidget

from ...algorithms.language import tr
from ...formats.inputs.headers import meanings
from ...formats.inputs.vocabulary import POINT_COLUMNS
from ..runs.record import Result
from ..runs.watching import LayerWatch
from .diagram import MOST_POINTS, Diagram
from .histogram import Histogram
from .listings import DISPLACEMENTS, POINTS, TABS, is_held, listings_for
from .on_map import GroupMarks, show_features
from .pages import Page
from .rows import rows_of
from .series_plot import SeriesPlot
from .summary import Summary
from .widgets import combo


class Tabs(QTabWidget):
    def __init__(self, canvas: Any) -> None:
        super().__init__()
        self._canvas, self._marks = canvas, GroupMarks(canvas)
        self._result: Result | None = None
        self._selections = LayerWatch(self._map_picked, "selectionChanged")
        self._quiet = False  # the lists and the map must not echo each other
        self.summary, self.histogram, self.diagram = Summary(), Histogram(), Diagram()
        self.plot, self.groups = SeriesPlot(), combo()
        self.groups.setToolTip(
            tr("Each of these groups of points could be the stable one. It is ringed on the map.")
        )
        pictures = {"Observations": (self.histogram, self.diagram), "Points": (self.groups, self.plot)}
        self.pages = {tab: Page(*pictures.get(tab, ())) for tab in TABS}
        self.observations, self.points = self.pages["Observations"], self.pages["Points"]
        self.setDocumentMode(True)
        self.addTab(self.summary, tr("Summary"))
        for page in self.pages.values():
            page.setParent(self)
            page.hide()
            page.picked.connect(lambda by_user, page=page: self._row_picked(page, by_user))
        self.observations.model.loaded.connect(self._draw_observations)
        self.points.model.loaded.connect(self._draw_points)
        self.groups.currentIndexChanged.connect(self._ring_group)
        self.diagram.clicked.connect(
            lambda feature: self.observations.pick(lambda row: row["feature"] == feature)
        )

    def let_go(self) -> None:
        """Stop reading the layers, which are about to change or go."""
        self._selections.watch([])
        self._result = None
        for page in self.pages.values():
            page.show_layer(None, page.listing, keep_picked=True)

    def show_result(self, result: Result | None, is_rerun: bool = False) -> None:
        """After a rerun the same tab stays in front, with the same rows picked."""
        self.let_go()
        self._result, layers = result, result.layers() if result else {}
        listings = listings_for(layers, result.record.algorithm) if result else {}
        if not is_rerun or not any(self.currentWidget() is self.pages[tab] for tab in listings):
            self.setCurrentIndex(0)
        for tab, page in self.pages.items():
            listing = listings.get(tab)
            if listing is None and self.indexOf(page) >= 0:
                self.removeTab(self.indexOf(page))
            elif listing is not None and self.indexOf(page) < 0:
                self.insertTab(1 + list(listings).index(tab), page, tr(tab))
            page.show_layer(layers[listing.output] if listing else None, listing, is_rerun)
        if self.points.listing is DISPLACEMENTS:
            self.points.read()  # for the rings on the map
        given = result.inputs().get("POINTS") if result else None
        self._selections.watch(layer for layer in [*layers.values(), given] if layer is not None)

    def _row_picked(self, page: Page, by_user: bool) -> None:
        features = [row["feature"] for row in page.picked_rows()]
        if page is self.observations:
            self.diagram.mark(features)
        if page is self.points:
            self._plot_point()
        if by_user and features and page.layer is not None:
            self._quiet = True
            page.layer.selectByIds(features)
            self._quiet = False
            show_features(self._canvas, page.layer, features)

    def _map_picked(self, *_: Any) -> None:
        layer: Any = self.sender()
        if self._quiet or not isinstance(layer, QgsVectorLayer) or not layer.selectedFeatureCount():
            return
        page = next((page for page in self.pages.values() if page.layer is layer), self.points)
        features = set(layer.selectedFeatureIds())
        if page.layer is layer:
            self.setCurrentWidget(page)
            page.pick(lambda row: row["feature"] in features)
        elif page.layer is not None and (
            field := _name_field(layer)
        ):  # an ellipse, an arrow or a given point
            names = {str(feature[field]) for feature in layer.getSelectedFeatures()}
            self.setCurrentWidget(page)
            page.pick(lambda row: row["id"] in names)

    def _draw_observations(self) -> None:
        page = self.observations
        rows, alarming = page.model.rows, page.model.listing.alarming
        if not rows or page.layer is None:
            return  # the old picture stays until there is a new one, so that the list does not jump
        sample = page.layer.getFeatures(QgsFeatureRequest().setLimit(MOST_POINTS))
        unplaced = any(row["target"] and row["type"] == "height_diff" for row in rows[:MOST_POINTS]) and any(
            feature["target"] and not feature.hasGeometry() for feature in sample
        )
        points = self.points.layer if unplaced and self.points.listing is POINTS else None
        held = (
            {row["id"] for row in rows_of(points, POINTS.fields) if is_held(row)}
            if points is not None
            else ()
        )
        self.diagram.show_network(rows if unplaced else [], held)
        tested = [] if self.diagram.names else [row for row in rows if row["w"] is not None]
        self.histogram.show_values((row["w"], alarming(row)) for row in tested)

    def _draw_points(self) -> None:
        self.groups.clear()
        self.groups.addItems(self._marks.groups_in(self.points.model.rows))
        self.groups.setVisible(bool(self.groups.count()))
        self._ring_group()
        self._plot_point()

    def _plot_point(self) -> None:
        arrows = self._result.layer("OUTPUT_DISPLACEMENTS") if self._result else None
        is_series = arrows is not None and arrows.fields().lookupField("epoch") >= 0
        row = next(iter(self.points.picked_rows() or self.points.model.rows), {})
        self.plot.show_point(arrows if is_series else None, row.get("id", ""))

    def _ring_group(self, *_: Any) -> None:
        number = self.groups.currentIndex() + 1 if self.isVisible() else 0
        self._marks.show(self.points.layer, self.points.model.rows, number)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._ring_group()

    def hideEvent(self, event: Any) -> None:
        super().hideEvent(event)
        self._marks.show(None, [], 0)


def _name_field(layer: QgsVectorLayer) -> str:
    """The field that names a layer's points; "" if its rows are no points."""
    found = {name: field for field, (name, _) in meanings(layer.fields().names(), POINT_COLUMNS).items()}
    if layer.fields().lookupField("target") >= 0:
        return ""
    return "id" if layer.fields().lookupField("id") >= 0 else found.get("id", "")
