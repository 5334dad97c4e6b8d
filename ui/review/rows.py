"""The panel's list: a result layer's rows, worst first, with a filter."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from qgis.core import QgsFeature, QgsFeatureRequest, QgsVectorLayer
from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt, QTimer, QVariant, pyqtSignal
from qgis.PyQt.QtGui import QColor, QFont

from ...algorithms.language import tr
from ...formats.units import MM
from ..palette import GREY, RED
from .listings import OBSERVATIONS, OBSERVED, Listing, Row, is_one_reading

BATCH = 3000  # features read between turns of the event loop
AT_ONCE = 500  # and before the first, which the verdict is waiting for
_TYPED = str.maketrans("°′″−", "   -")


def rows_of(
    layer: QgsVectorLayer, names: Sequence[str], features: Iterable[QgsFeature] | None = None
) -> list[Row]:
    """These fields of some features, or of all. A field that the layer lacks is None."""
    places = {name: place for name in names if (place := layer.fields().lookupField(name)) >= 0}
    blank, rows = dict.fromkeys(names), []
    for feature in layer.getFeatures() if features is None else features:
        row, values = {**blank, "feature": feature.id()}, feature.attributes()
        for name, place in places.items():
            if type(values[place]) is not QVariant:
                row[name] = values[place]
        rows.append(row)
    return rows


def all_rows_of(layer: QgsVectorLayer, names: Sequence[str]) -> list[Row]:
    """Also those that a filter of the user's hides."""
    subset = layer.subsetString()
    if subset:
        layer.setSubsetString("")
    rows = rows_of(layer, names)
    if subset:
        layer.setSubsetString(subset)
    return rows


def _sort_key(text: str) -> list[tuple[float, str]]:
    """Numbers by their size, with metres among millimetres."""
    size = 1 / MM if text.endswith(" m") else 1.0
    parts = re.findall(
        r"((?<![\w.])[-+]?\d+\.?\d*|\d+)|(\D)", text.casefold().replace("−", "-").replace("\u00a0", "")
    )
    return [(size * float(number), "") if number else (math.inf, letter) for number, letter in parts]


class RowModel(QAbstractTableModel):
    """Reads a layer a batch at a time, so that QGIS stays responsive on a million rows."""

    loaded = pyqtSignal()
    edited = pyqtSignal(object, str)  # a row, and what the user typed for its value

    def __init__(self) -> None:
        super().__init__()
        self.listing = OBSERVATIONS
        self.rows: list[Row] = []
        self.shown: list[Row] = []
        self._words: list[str] = []
        self._only_alarming = False
        self._order = (-1, False)  # the column that the user sorts by, and whether downwards
        self._features: Any = None
        self._layer: Any = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._read_batch)

    def load(self, layer: QgsVectorLayer | None, listing: Listing | None) -> None:
        """Start on another layer, or with None on none."""
        self._timer.stop()
        self._features, self.rows, self.listing = None, [], listing or OBSERVATIONS
        self._layer = layer
        self._refilter()
        if layer is None:
            self.loaded.emit()
            return
        self._features = layer.getFeatures(QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry))
        self._timer.start(0)
        if self.listing.leading and layer.featureCount() > AT_ONCE:
            self._show_leading(layer)
            return
        self._read_batch(AT_ONCE)

    def _show_leading(self, layer: QgsVectorLayer) -> None:
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setLimit(AT_ONCE)
        rows = rows_of(
            layer, self.listing.fields, layer.getFeatures(request.setFilterExpression(self.listing.leading))
        )
        if len(rows) < AT_ONCE:  # else worse ones may be missing
            self._refilter(sorted(rows, key=self.listing.badness, reverse=True))
            self.loaded.emit()

    def _read_batch(self, count: int = BATCH) -> None:
        batch = list(itertools.islice(self._features, count))
        self.rows += rows_of(self._layer, self.listing.fields, batch)
        if len(batch) < count:
            self._timer.stop()
            self._features = None
            self.rows.sort(key=self.listing.badness, reverse=True)
            self._refilter()
            self.loaded.emit()

    @property
    def is_read(self) -> bool:
        """Whether it has a layer, and all of that layer's rows."""
        return self._layer is not None and self._features is None

    def set_filter(self, text: str, only_alarming: bool) -> None:
        """Keep the rows that hold every word of ``text``."""
        self._words, self._only_alarming = text.casefold().split(), only_alarming
        self._refilter()

    def sort(self, column: int, order: Any = Qt.SortOrder.AscendingOrder) -> None:
        self._order = column, order == Qt.SortOrder.DescendingOrder
        self._refilter()

    def _refilter(self, leading: list[Row] | None = None) -> None:
        rows = self.rows if leading is None else leading
        rows = list(filter(self.listing.alarming, rows)) if self._only_alarming else list(rows)
        named = [text for _, text in self.listing.columns[: self.listing.searched]]
        for wanted in self._words:
            rows = [
                row
                for row in rows
                if wanted == str(row.get("id")).casefold()
                or any(wanted in text(row).casefold() for text in named)
            ]
        column, downwards = self._order
        if 0 <= column < self.columnCount():
            rows.sort(key=lambda row: _sort_key(self.listing.columns[column][1](row)), reverse=downwards)
        elif self._words:  # 21 before 2321
            rows.sort(
                key=lambda row: (
                    not set(self._words) <= set(" ".join(text(row) for text in named).casefold().split())
                )
            )
        self.beginResetModel()
        self.shown = rows
        self.endResetModel()

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.shown)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.listing.columns)

    def headerData(self, section: int, orientation: Any, role: Any = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal:
            return tr(self.listing.columns[section][0]) if section < self.columnCount() else None
        return None

    def value_column(self) -> int | None:
        """The column in which values can be typed."""
        headings = [heading for heading, _ in self.listing.columns]
        return headings.index(OBSERVED) if "edit" in self.listing.actions else None

    def flags(self, index: QModelIndex) -> Any:
        if index.column() == self.value_column() and is_one_reading(self.shown[index.row()]):
            return super().flags(index) | Qt.ItemFlag.ItemIsEditable
        return super().flags(index)

    def setData(self, index: QModelIndex, value: Any, role: Any = Qt.ItemDataRole.EditRole) -> bool:
        if value != self.data(index, Qt.ItemDataRole.EditRole):
            self.edited.emit(self.shown[index.row()], value)
        return False  # the list shows it once the run has

    def data(self, index: QModelIndex, role: Any = Qt.ItemDataRole.DisplayRole) -> Any:
        row = self.shown[index.row()]
        if role == Qt.ItemDataRole.DisplayRole:
            return self.listing.columns[index.column()][1](row)
        if role == Qt.ItemDataRole.EditRole:  # in signs that a keyboard has
            return self.data(index).translate(_TYPED).removesuffix(row["unit"]).strip()
        if role == Qt.ItemDataRole.ToolTipRole:
            return row.get("route") and f"<p>{escape(row['route'])}</p>"
        if role == Qt.ItemDataRole.ForegroundRole:
            colour = RED if self.listing.alarming(row) else GREY if row.get("status") == "unused" else None
            return colour and QColor(colour)
        if role == Qt.ItemDataRole.FontRole and self.listing.alarming(row):
            font = QFont()
            font.setBold(True)
            return font
        return None
