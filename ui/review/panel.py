"""The dock: which result it shows, and how its buttons are wired."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QAction

from ...algorithms.language import tr
from ...algorithms.messages import PlumblineError
from ..runs import enlarge, legend, view
from ..runs.freshness import Freshness
from ..runs.record import Result, results_in_project
from ..runs.running import algorithm_of
from ..wording import grouped
from . import dialogs, editing
from .corrector import SEARCHABLE, Corrector
from .deliverables import DeliverDialog, can_deliver
from .form import Form
from .instrument_dialog import InstrumentDialog
from .offers import Remedies, doubt_about, lines_of, offers_for, why_void
from .pages import Page
from .summary import Offer
from .tabs import Tabs
from .verdict_views import Announcer
from .widgets import ask

IDLE = 300  # milliseconds in which the list and the map come first


class ReviewPanel(QgsDockWidget):
    """Follows the latest result in the project. Call ``dispose`` before deleting it."""

    def __init__(
        self,
        iface: Any,
        read: editing.Reader,
        ways_in: Sequence[QAction],
        freshness: Freshness,
        announcer: Announcer,
    ) -> None:
        super().__init__("Plumbline", iface.mainWindow())
        self.setObjectName("PlumblineReview")
        self._freshness, self._announcer = freshness, announcer
        self.tabs, self.corrector = Tabs(iface.mapCanvas()), Corrector(read, freshness)
        self.form = Form(self.tabs, ways_in)
        self.setWidget(self.form)
        self.result: Result | None = None
        self.dialog: Any = None  # the last that it opened
        self._results: list[Result] = []
        self._shown: tuple[Any, ...] = ()  # what the verdict and its offers were made from
        self._sigma0_before: float | None = None
        self._crs_before = ""
        self._is_replacing = self._is_stopped = self._owes_redraw = False
        self._canvas = iface.mapCanvas()
        self._idle = QTimer(self)
        self._idle.setSingleShot(True)
        self._idle.timeout.connect(lambda: self.result and self.corrector.prepare(self.result))
        self._connect()
        self._show(None)
        self.find_results()

    def _connect(self) -> None:
        form, corrector = self.form, self.corrector
        form.results.activated.connect(self._choose)
        form.slider.valueChanged.connect(self._enlarge)
        self.tabs.currentChanged.connect(self._prepare)
        form.cancel.clicked.connect(corrector.cancel)
        for pushed, action in (
            (form.again, corrector.again),
            (form.undo, corrector.undo),
            (form.faults, corrector.find_faults),
            (form.settings, self._open_settings),
            (form.instrument, self._open_instrument),
            (form.report, self._open_report),
            (form.deliver, self._open_deliver),
        ):
            pushed.clicked.connect(lambda _=False, action=action: self._do(action))
        for page in self.tabs.pages.values():
            page.acted.connect(lambda action, page=page: self._do(self._act, action, page.picked_rows()))
            # Later, since the cell's editor is still closing.
            page.model.edited.connect(self._value_typed, Qt.ConnectionType.QueuedConnection)
        corrector.started.connect(self._started)
        corrector.ended.connect(self._show_buttons)
        corrector.computed.connect(self._computed)
        corrector.replacing.connect(self._replacing)
        corrector.ran_again.connect(self._ran_again)
        corrector.gave_up.connect(self._stopped)
        for outside, heard in self._outside_signals():
            outside.connect(heard)

    def _outside_signals(self) -> list[tuple[Any, Callable[..., None]]]:
        project = QgsProject.instance()
        return [
            (project.layersWillBeRemoved, self._layers_leaving),
            (project.layersRemoved, self.find_results),
            (project.cleared, self._project_closed),
            (self._canvas.mapCanvasRefreshed, self._redraw_once_more),
            (self._freshness.changed, self._looked),
        ]

    def dispose(self) -> None:
        """Let go of the project, its layers and the canvas."""
        self.corrector.abandon()
        self._idle.stop()
        self._show(None)
        for signal, slot in self._outside_signals():
            signal.disconnect(slot)

    # Which result is shown

    def _layers_leaving(self, leaving: list[Any]) -> None:
        if self._is_replacing:
            return
        ids = {layer if isinstance(layer, str) else layer.id() for layer in leaving}
        shown = (
            {*self.result.layer_ids.values(), *(one.id() for one in self.result.inputs().values())}
            if self.result
            else set()
        )
        if self.corrector.run is not None and ids & (shown | self.corrector.run.inputs):
            self.corrector.abandon()
        if ids & shown:
            self.tabs.let_go()
            self._shown = ()

    def _project_closed(self, *_: Any) -> None:
        self.corrector.abandon()
        self._show(None)

    def find_results(self, *_: Any) -> None:
        """Show a new result if the project has one, and else stay with this one while it is there."""
        if self._is_replacing:
            return
        known, self._results = {result.record.run for result in self._results}, results_in_project()
        current = self.result.record.run if self.result else None
        new = [result for result in self._results if result.record.run not in known]
        same = [result for result in self._results if result.record.run == current]
        chosen = next(iter([*new, *same, *self._results]), None)
        if self.result and chosen and chosen == self.result and self._shown:
            self._results[self._results.index(chosen)] = self.result
            self.form.list_results(self._results, self.result)
        elif new or not self._is_stopped:
            self._show(chosen)
        self._show_verdict()

    def _choose(self, place: int) -> None:
        self.corrector.abandon()
        self._show(self._results[place])
        legend.show_only(self._results[place])

    def _show(self, result: Result | None, is_rerun: bool = False) -> None:
        self.result, self._shown, self._is_stopped = result, (), False
        self._sigma0_before = self._sigma0_before if is_rerun else None
        self.form.list_results(self._results, result)
        self.form.show_parts(result is not None, result is not None)
        self.form.say("")
        self.form.show_sigma0(_sigma0(result and result.record.values), self._sigma0_before)
        self.form.show_slider(enlarge.step_of(result.layers().values()) if result else None)
        self._show_factor()
        self._show_verdict()
        self.tabs.show_result(result, is_rerun)

    def _looked(self, *_: Any) -> None:
        if self.result is not None and not self._is_replacing:
            self.result.reread()
        self._show_verdict()
        self._prepare()

    def _prepare(self, *_: Any) -> None:
        page = self.tabs.currentWidget()
        if self.result is not None and isinstance(page, Page) and "switch" in page.model.listing.actions:
            self._idle.start(IDLE)

    def _show_verdict(self) -> None:
        if self._is_replacing:
            return
        if (result := self.result) is not None:
            record = result.record
            why = why_void(result, self._freshness.is_stale(result), self.corrector.run is not None)
            if self._shown != (record, why):
                self._shown = record, why
                if why:
                    self.form.banner.show_void(why)
                else:
                    self.form.banner.show_verdict(record)
                offers = [] if why else offers_for(record, self._remedies())
                self.tabs.summary.show_findings(offers, lines_of(result, bool(why)), record.warnings)
        self._show_buttons()

    def _remedies(self) -> Remedies:
        change = partial(self._do, self.corrector.change_settings)
        return Remedies(
            change,
            partial(self._open, partial(dialogs.ask_for_crs, self, change)),
            partial(self._do, self.corrector.update_files),
            partial(self._do, self._open_deliver),
        )

    def _show_buttons(self) -> None:
        form, result, running = self.form, self.result, self.corrector.run is not None
        busy = self.corrector.is_busy
        form.show_running(running, busy)
        for widget in self.tabs.summary.buttons:
            widget.setEnabled(not busy)
        for page in self.tabs.pages.values():
            page.set_busy(running, busy)
        if result is not None:
            form.undo.setEnabled(self.corrector.can_undo(result))
            form.faults.setVisible(result.record.algorithm in SEARCHABLE)
            form.report.setEnabled(Path(result.record.report).is_file())
            form.deliver.setVisible(can_deliver(result))
            form.deliver.setEnabled(not running)

    def _enlarge(self, step: int) -> None:
        if self.result is not None:
            enlarge.set_step(self.result.layers().values(), step)
            self._show_factor()

    def _show_factor(self) -> None:
        factor = enlarge.factor_of(self.result.layers().values()) if self.result else None
        self.form.factor.setText(f"× {grouped(factor)}" if factor else "")

    # Running

    def _do(self, action: Callable[..., None], *arguments: Any) -> None:
        """To the result in view, with any refusal shown."""
        if self.result is not None and not self.corrector.is_busy:
            try:
                action(self.result, *arguments)
            except PlumblineError as error:
                self.form.say(str(error))

    def _act(self, result: Result, action: str, rows: list[Any]) -> None:
        doubt = doubt_about(result, rows[0]) if action == "accept" else ""
        if not doubt or ask(self, doubt):
            self.corrector.act(result, action, rows)

    def _value_typed(self, row: Any, text: str) -> None:
        self._do(self.corrector.set_value, row, text)

    def _started(self) -> None:
        self.form.say("")
        if self.corrector.run is not None:
            self.corrector.run.feedback.progressChanged.connect(self.form.show_progress)
        self._show_verdict()

    def _computed(self, headline: str, values: dict[str, Any]) -> None:
        """Writing the layers takes as long again. The verdict has no colour until they are there."""
        self._shown = ()
        self.form.banner.show_void(f"{headline} {tr('Updating the layers…')}")
        self.form.show_sigma0(_sigma0(values), _sigma0(self.result and self.result.record.values))

    def _replacing(self) -> None:
        self._is_replacing = True
        if self.result is not None and not self.result.record.provisional:
            self._sigma0_before = _sigma0(self.result.record.values)
        self._crs_before = view.crs_of(self.result)
        self.tabs.let_go()

    def _ran_again(self, problem: str) -> None:
        self._is_replacing, self._owes_redraw = False, not problem
        self._show(self.result, is_rerun=True)
        if not problem and self.result is not None and view.crs_of(self.result) != self._crs_before:
            view.bring_into_view(self._canvas, self.result)
        if problem and self.result is not None and self.result.record.provisional:
            self.form.say(problem)
        elif problem:
            self.form.say(tr("The result above is the old one. The new run stopped: {why}", why=problem))

    def _redraw_once_more(self, *_: Any) -> None:
        """A drawing that was under way during a rerun can leave the old rows in QGIS's cache of pictures."""
        is_due, self._owes_redraw = self._owes_redraw, False
        for layer in self.result.layers().values() if is_due and self.result else ():
            layer.triggerRepaint()

    def _stopped(self, algorithm: str, settings: dict[str, Any], problem: str) -> None:
        """A new run has left no layer, so the panel says why in place of a result."""
        self._show(None)
        self._is_stopped = True
        headline = tr("{title} could not finish.", title=algorithm_of(algorithm).displayName())
        self.form.show_parts(has_verdict=True, has_result=False)
        self.form.banner.show_failure(headline)
        opening = partial(self._open, lambda: dialogs.filled_in(algorithm, settings))
        self.tabs.summary.show_findings([Offer(problem, tr("Settings"), opening)], [])
        self._announcer.say("Plumbline", headline, "bad")

    # Dialogs

    def _open(self, make: Callable[[], Any]) -> None:
        try:
            self.dialog = make()
        except PlumblineError as error:
            self.form.say(str(error))
        else:
            self.dialog.show()

    def _open_settings(self, result: Result) -> None:
        self._open(lambda: dialogs.filled_in(result.record.algorithm, result.record.parameters))

    def _open_instrument(self, result: Result) -> None:
        self._open(lambda: InstrumentDialog(self, result.record))
        self.dialog.chosen.connect(partial(self._do, self.corrector.change_settings))

    def _open_report(self, result: Result) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(result.record.report))

    def _open_deliver(self, result: Result) -> None:
        self._freshness.look_now()
        if result.is_lost() or self._freshness.is_stale(result):
            raise PlumblineError(tr("This result is out of date. Run it again first."))
        self._open(lambda: DeliverDialog(self, result))
        self.dialog.saved.connect(self._delivered)

    def _delivered(self, folder: str) -> None:
        def show_folder() -> None:
            QDesktopServices.openUrl(QUrl.fromLocalFile(folder))

        self._announcer.say(tr("Saved"), Path(folder).name, "", (tr("Open folder"), show_folder))
        self._show_verdict()


def _sigma0(values: Any) -> float | None:
    return values.get("SIGMA0") if values and values.get("DOF") else None
