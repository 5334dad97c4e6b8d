"""Plumbline in the QGIS window: the ways in, and what happens after any run.

It loads neither NumPy nor SciPy until the panel is opened or a file is dropped.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsSettings, QgsVectorLayer
from qgis.PyQt.QtCore import QModelIndex, QObject, Qt, QTimer
from qgis.PyQt.QtWidgets import QAction, QDockWidget, QFileDialog

from ...algorithms.language import tr
from ...algorithms.messages import PlumblineError
from ...formats.examples import FOLDER
from ..review import dialogs
from ..review.verdict_views import Announcer
from ..review.widgets import icon
from ..runs import keeping, legend, view
from ..runs.events import EVENTS
from ..runs.freshness import Freshness
from ..runs.input_files import file_of
from ..runs.instruments import project_instrument
from ..runs.precedent import Precedent
from ..runs.record import Record, is_empty, results_in_project
from ..runs.running import algorithm_of
from ..runs.starting import kind_of, plausible_layers
from .dropping import DropHandler

PROCESS = "plumbline:process"
EXAMPLE = FOLDER / "site" / "site.rw5"
_LAST_FOLDER = "plumbline/last_folder"
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
_RIGHT = Qt.DockWidgetArea.RightDockWidgetArea


@dataclass(frozen=True)
class Services:
    """What lies above the window in the order of imports."""

    missing_packages: Callable[[], str]
    read_observations: Callable[..., Any]
    save_default_style: Callable[[QgsVectorLayer], None]


class FrontDoor(QObject):
    """Call ``dispose`` before deleting it."""

    def __init__(self, iface: Any, services: Services, manual: QAction) -> None:
        super().__init__()
        self._iface, self._services = iface, services
        self.panel: Any = None
        self.announcer, self.freshness, self._drops = (
            Announcer(iface.messageBar()),
            Freshness(),
            DropHandler(),
        )
        self._arrived: list[tuple[str, str, str]] = []
        self._later = QTimer(self)  # QGIS may not have put a layer into the legend yet
        self._later.setSingleShot(True)
        self._later.timeout.connect(self._settle)
        self.ways_in = [
            self._action("mActionFileOpen", tr("Open survey file…"), self._choose_files),
            self._action("mActionNewGeoPackageLayer", tr("New field book…"), self._choose_book),
            self._action("mActionStart", tr("Process layers…"), self._process_layers),
            self._action("mActionAddOgrLayer", tr("Example"), lambda: self.process([str(EXAMPLE)])),
            manual,
        ]
        for signal, slot in self._signals():
            signal.connect(slot)
        iface.registerCustomDropHandler(self._drops)
        keeping.restore()

    def _action(self, picture: str, text: str, act: Callable[[], None]) -> QAction:
        def triggered() -> None:
            try:
                if self._has_packages():
                    act()
            except PlumblineError as error:
                self.announcer.say("Plumbline", str(error), "bad")

        action = QAction(icon(picture), text, self)
        action.triggered.connect(lambda: triggered())
        return action

    def _signals(self) -> list[tuple[Any, Callable[..., None]]]:
        project = QgsProject.instance()
        return [
            (EVENTS.judged, self._judged),
            (EVENTS.loaded, self._loaded),
            (self._drops.dropped, self._dropped),
            (self.freshness.changed, self._mark_stale),
            (project.layersAdded, self._soon),
            (project.layersRemoved, self._soon),
            (project.writeProject, keeping.keep),
            (project.readProject, self._project_read),
            (project.cleared, self._project_closed),
        ]

    def dispose(self) -> None:
        """Leave QGIS as it was."""
        self._later.stop()
        self._iface.unregisterCustomDropHandler(self._drops)
        for signal, slot in self._signals():
            signal.disconnect(slot)
        if self.panel is not None:
            self.panel.dispose()
            self._iface.removeDockWidget(self.panel)
            self.panel.setParent(None)
            self.panel.deleteLater()
            self.panel = None
        self.freshness.dispose()
        self._project_closed()

    # The panel

    def _has_packages(self) -> bool:
        if advice := self._services.missing_packages():
            self.announcer.say("Plumbline", advice, "caution")
        return not advice

    def toggle_panel(self, *_: Any) -> None:
        """For the toolbar's button."""
        if self.panel is not None and self.panel.isUserVisible():
            self.panel.setUserVisible(False)
        elif self._has_packages():
            self.show_panel()

    def show_panel(self) -> None:
        """In front of the docks that share its place."""
        if self.panel is None:
            from ..review.panel import ReviewPanel

            read = self._services.read_observations
            self.panel = ReviewPanel(self._iface, read, self.ways_in, self.freshness, self.announcer)
            self._iface.addTabifiedDockWidget(_RIGHT, self.panel, [], True)
            width = 32 * self.panel.fontMetrics().height()
            self._iface.mainWindow().resizeDocks([self.panel], [width], Qt.Orientation.Horizontal)
        self._tuck_viewer_away()
        self.panel.setUserVisible(True)

    def _tuck_viewer_away(self) -> None:
        """Processing's Results Viewer opens with every report, and would take half of the panel's height."""
        window = self._iface.mainWindow()
        viewer = window.findChild(QDockWidget, "ResultsViewer")
        docked = viewer is not None and not viewer.isFloating() and not self.panel.isFloating()
        if docked and window.dockWidgetArea(viewer) == window.dockWidgetArea(self.panel):
            window.tabifyDockWidget(self.panel, viewer)

    # After a run

    def _judged(self, record: Record) -> None:
        if record.provisional:
            self.announcer.withdraw_verdict()
            return
        is_open = self.panel is not None and self.panel.toggleViewAction().isChecked()
        self.announcer.verdict(record, None if is_open else self.show_panel)

    def _loaded(self, layer_id: str, group: str, title: str) -> None:
        self._arrived.append((layer_id, group, title))
        self._soon()

    def _soon(self, *_: Any) -> None:
        self._later.start(0)

    def _settle(self) -> None:
        project, arrived, self._arrived, groups = QgsProject.instance(), self._arrived, [], set()
        for layer_id, group, title in arrived:
            # A rerun's layers pass their rows on, or join the group of the run that they repeat.
            if (layer := project.mapLayer(layer_id)) is not None and legend.belongs_to(layer, group):
                legend.place(layer, group, title)
                groups.add(group)
        legend.drop_empty_groups()
        new = [result for result in results_in_project() if result.record.group in groups]
        if new:
            legend.show_only(new[0])
            # Or the next layer that the user adds would go into a hidden group.
            self._iface.layerTreeView().setCurrentIndex(QModelIndex())
            self._iface.layerTreeCanvasBridge().setCanvasLayers()  # or its own zoom would come after ours
            view.bring_into_view(self._iface.mapCanvas(), new[0])
        if self.panel is not None:
            self.panel.find_results()
            if new and self.panel.toggleViewAction().isChecked():
                self.show_panel()

    def _project_read(self, *_: Any) -> None:
        keeping.restore()
        self._soon()

    def _project_closed(self) -> None:
        self.announcer.clear()
        Precedent.latest = None

    def _mark_stale(self) -> None:
        results = results_in_project()
        stale = [result for result in results if self.freshness.is_stale(result)]
        legend.mark_stale(results, stale)
        if results and results[0] in stale:
            self.announcer.withdraw_verdict()

    # The ways in

    def process(self, files: Sequence[str], **layers: str) -> None:
        """Run Process a survey with the project's instrument, and show it in the panel."""
        self.show_panel()
        instrument, known = project_instrument(), algorithm_of(PROCESS).parameterDefinition
        sigmas = (
            {name: value for name, value in instrument.sigmas.items() if known(name)} if instrument else {}
        )
        given = {"FILES": list(files)} if files else {}
        self.panel.corrector.start_new(PROCESS, {**given, **layers, **sigmas, **view.likely_crs()})

    def _dropped(self, ours: list[str], others: list[str]) -> None:
        """A table that came with the field files is part of their job, even if QGIS makes no sense of it."""
        tables = _layers_of(others)
        if ours and self._has_packages():
            control = {name: layer for name, layer in tables.items() if name == "POINTS"}
            taken = [file_of(QgsProject.instance().mapLayer(layer)) for layer in control.values()]
            more = [
                file for file in map(Path, others) if file.suffix.lower() in _TABLES and file not in taken
            ]
            self.process([*ours, *map(str, more)], **control)
        elif "OBSERVATIONS" in tables:
            chosen = {**plausible_layers(algorithm_of(PROCESS)), **tables}
            action = tr("Process"), lambda: self.process([], **chosen)
            self.announcer.say("Plumbline", tr("This table looks like survey observations."), "", action)

    def _choose_files(self) -> None:
        window, start = self._iface.mainWindow(), QgsSettings().value(_LAST_FOLDER, "")
        if files := QFileDialog.getOpenFileNames(window, tr("Open survey file"), start)[0]:
            QgsSettings().setValue(_LAST_FOLDER, str(Path(files[0]).parent))
            self.process(files)

    def _process_layers(self) -> None:
        instrument = project_instrument()
        settings = {**plausible_layers(algorithm_of(PROCESS)), **(instrument.sigmas if instrument else {})}
        self.show_panel()
        self.panel.dialog = dialogs.filled_in(PROCESS, {**settings, **view.likely_crs()})
        self.panel.dialog.show()

    def _choose_book(self) -> None:
        window, start = self._iface.mainWindow(), QgsSettings().value(_LAST_FOLDER, "")
        name, unasked = str(Path(start) / f"{tr('field book')}.gpkg"), QFileDialog.Option.DontConfirmOverwrite
        if path := QFileDialog.getSaveFileName(
            window, tr("New field book"), name, "GeoPackage (*.gpkg)", options=unasked
        )[0]:
            QgsSettings().setValue(_LAST_FOLDER, str(Path(path).parent))
            self.new_book(Path(path if path.lower().endswith(".gpkg") else f"{path}.gpkg"))

    def new_book(self, path: Path) -> None:
        """Make a field book in the project's CRS, or in a local system, and open it for editing."""
        from .field_book import new_field_book

        project = QgsProject.instance()
        layers = new_field_book(path, view.crs_for_drawing())
        group = project.layerTreeRoot().insertGroup(0, path.stem)
        for layer in layers:
            self._services.save_default_style(layer)
            group.addLayer(project.addMapLayer(layer, False))
            layer.startEditing()
        view.prepare_for_drawing(self._iface.mapCanvas(), layers[0])
        self._iface.setActiveLayer(layers[0])
        text = tr("Add the points. Then draw or type the observations, or type the levels.")
        action = tr("Process"), partial(self._process_book, *(layer.id() for layer in layers))
        self.announcer.say(tr("New field book"), text, "", action)

    def _process_book(self, points: str, *tables: str) -> None:
        """The table that has been filled in; the dialog, if both have."""
        layers = map(QgsProject.instance().mapLayer, tables)
        filled = [layer.id() for layer in layers if layer is not None and not is_empty(layer)]
        if len(filled) > 1:
            self._process_layers()
        else:
            self.process([], POINTS=points, OBSERVATIONS=next(iter(filled), tables[0]))


def _layers_of(files: Sequence[str]) -> dict[str, str]:
    """The ids of the layers of points and of observations that QGIS has opened from these files."""
    found, wanted = {}, set(map(Path, files))
    for layer in QgsProject.instance().mapLayers().values() if files else ():
        if isinstance(layer, QgsVectorLayer) and file_of(layer) in wanted and (kind := kind_of(layer)):
            found[kind.upper()] = layer.id()
    return found
