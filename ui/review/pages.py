"""A tab of the panel that lists one layer of a result, with the buttons for its rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QItemSelection, QItemSelectionModel, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QAbstractItemView, QCheckBox, QLineEdit, QTableView, QVBoxLayout, QWidget

from ...algorithms.language import tr
from .listings import Listing, Row, can_accept, is_given, is_held, is_off, is_one_reading
from .rows import RowModel
from .widgets import button, label, show_text, side_by_side

SAMPLED = 200  # rows that decide which columns are shown, and how wide
_WHOLE_ROWS = QItemSelectionModel.SelectionFlag.ClearAndSelect | QItemSelectionModel.SelectionFlag.Rows


class Page(QWidget):
    """It reads its rows only once it is in view, or asked to."""

    picked = pyqtSignal(bool)  # whether by the user, in the list
    acted = pyqtSignal(str)  # one of the listing's actions

    def __init__(self, *pictures: QWidget) -> None:
        """``pictures`` stand above the list."""
        super().__init__()
        self.model = RowModel()
        self.layer: QgsVectorLayer | None = None
        self.listing: Listing | None = None
        self._is_read = self._quiet = self._running = self._busy = False
        self._wanted: Callable[[Row], bool] | None = None  # to pick once the rows are read
        self.search, self.only_alarming, self.cause = QLineEdit(), QCheckBox(), label()
        self.search.setPlaceholderText(tr("Filter by point, type or status"))
        self.search.setClearButtonEnabled(True)
        self.table = self._table()
        saving = tr("No file is changed. A layer keeps the edit until you save it.")
        self.buttons = {
            "accept": button(
                tr("Accept"), f"{tr('Corrects every row of this fault, and runs again.')} {saving}"
            ),
            "switch": button(
                "", f"{tr('Leaves the observation out or takes it back, and runs again.')} {saving}"
            ),
            "edit": button(tr("Edit value"), tr("Type another observed value, and press Enter.")),
            "hold": button(
                tr("Hold"), tr("Keeps the picked points at their given coordinates, and runs again.")
            ),
            "free": button(tr("Free"), tr("Adjusts the picked points as new ones, and runs again.")),
        }
        for action, pushed in self.buttons.items():
            pushed.clicked.connect(lambda _=False, action=action: self._act(action))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        filters, actions = side_by_side(self.search, self.only_alarming), side_by_side(*self.buttons.values())
        for widget in (*pictures, filters, self.table, self.cause, actions):
            layout.addWidget(widget, int(widget is self.table))
        self.search.textChanged.connect(self._filter)
        self.only_alarming.toggled.connect(self._filter)
        self.table.selectionModel().selectionChanged.connect(self._row_picked)
        self.model.loaded.connect(self._rows_loaded)

    def _table(self) -> QTableView:
        table = QTableView()
        table.setModel(self.model)
        table.setWordWrap(False)
        table.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)  # the worst first
        table.setSortingEnabled(True)
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        table.horizontalHeader().setStretchLastSection(True)
        table.horizontalHeader().setHighlightSections(False)
        table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        table.horizontalHeader().setResizeContentsPrecision(SAMPLED // 4)
        table.setMinimumHeight(5 * self.fontMetrics().height())
        return table

    def show_layer(
        self, layer: QgsVectorLayer | None, listing: Listing | None, keep_picked: bool = False
    ) -> None:
        """Another layer, or the same after a rerun."""
        names = {row.get("id") for row in self.picked_rows()} - {None}
        if names or not keep_picked:
            self._wanted = (lambda row: row.get("id") in names) if keep_picked else None
        self.layer, self.listing, self._is_read = layer, listing, False
        self.model.load(None, listing)
        if listing is not None:
            modes = QAbstractItemView.SelectionMode
            self.table.setSelectionMode(
                modes.ExtendedSelection if "hold" in listing.actions else modes.SingleSelection
            )
            self.only_alarming.setText(tr(listing.only))
            self.only_alarming.setVisible(bool(listing.only))
            self.only_alarming.setChecked(keep_picked and self.only_alarming.isChecked())
            if not keep_picked:
                self.search.clear()
                self.table.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        if self.isVisible():
            self.read()

    def read(self) -> None:
        """Start on the rows, if that is still to do."""
        if self.layer is not None and not self._is_read:
            self._is_read = True
            self.model.load(self.layer, self.listing)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self.read()

    def _rows_loaded(self) -> None:
        sample = (self.model.rows or self.model.shown)[:SAMPLED]
        for column, (_, text) in enumerate(self.model.listing.columns if sample else ()):
            self.table.setColumnHidden(column, not any(map(text, sample)))
        if sample:
            self.table.resizeColumnsToContents()
            if self._wanted is not None:
                self.pick(self._wanted)
        self._show_actions()

    def _filter(self, *_: Any) -> None:
        self.model.set_filter(self.search.text(), self.only_alarming.isChecked())
        self._show_actions()

    def picked_rows(self) -> list[Row]:
        """In the list's order."""
        places = sorted(index.row() for index in self.table.selectionModel().selectedRows())
        return [self.model.shown[place] for place in places]

    def pick(self, wanted: Callable[[Row], bool]) -> None:
        """Pick these rows, or the first of them, and leave the map as it is."""
        self._wanted = None if self.model.is_read else wanted
        if sum(map(wanted, self.model.shown)) < sum(map(wanted, self.model.rows)):
            self.search.clear()
            self.only_alarming.setChecked(False)
        places = [place for place, row in enumerate(self.model.shown) if wanted(row)]
        several = self.table.selectionMode() == QAbstractItemView.SelectionMode.ExtendedSelection
        selection = QItemSelection()
        for place in places if several else places[:1]:
            selection.select(self.model.index(place, 0), self.model.index(place, 0))
        self._quiet = True
        self.table.selectionModel().select(selection, _WHOLE_ROWS)
        self._quiet = False
        if places:
            self.table.scrollTo(self.model.index(places[0], 0))

    def _row_picked(self, *_: Any) -> None:
        if not self._quiet and not self.model.is_read:  # the list will be made anew with the rest of its rows
            features = {row["feature"] for row in self.picked_rows()}
            self._wanted = lambda row: row["feature"] in features
        self._show_actions()
        self.picked.emit(not self._quiet)

    def set_busy(self, running: bool, busy: bool) -> None:
        """While ``busy`` nothing can be changed. Nor is a value typed while a run may replace its cell."""
        self._running, self._busy = running, busy
        triggers = QAbstractItemView.EditTrigger
        self.table.setEditTriggers(triggers.NoEditTriggers if running else triggers.DoubleClicked)
        self._show_actions()

    def _show_actions(self) -> None:
        rows, actions = self.picked_rows(), self.listing.actions if self.listing else ()
        allowed: dict[str, Callable[[Row], bool]] = {
            "accept": can_accept,
            "switch": is_one_reading,
            "edit": lambda row: is_one_reading(row) and row["value"] is not None and not self._running,
            "hold": lambda row: is_given(row) and not is_held(row),
            "free": is_held,
        }
        for action, pushed in self.buttons.items():
            pushed.setVisible(action in actions)
            pushed.setEnabled(action in actions and not self._busy and any(map(allowed[action], rows)))
        row = rows[0] if rows else {}
        self.buttons["switch"].setText(tr("Switch on") if is_off(row) else tr("Switch off"))
        rivals = row.get("rival_faults") and tr("It could also be: {faults}", faults=row["rival_faults"])
        show_text(self.cause, "\n".join(filter(None, (row.get("cause"), rivals))))

    def _act(self, action: str) -> None:
        if action != "edit":
            self.acted.emit(action)
        elif (column := self.model.value_column()) is not None:
            cell = self.model.index(self.table.selectionModel().selectedRows()[0].row(), column)
            self.table.scrollTo(cell)
            self.table.edit(cell)
