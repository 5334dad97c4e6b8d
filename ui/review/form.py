"""The panel's frame: the ways in, the verdict, the tabs, and the buttons that concern a whole run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from html import escape

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QAction,
    QFrame,
    QLabel,
    QMenu,
    QProgressBar,
    QScrollArea,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.language import tr
from ..palette import RED
from ..runs.enlarge import STEPS
from ..runs.legend import group_name
from ..runs.record import Result
from .verdict_views import Banner
from .widgets import button, combo, icon, label, show_text, side_by_side, stacked

LONGEST_MESSAGE = 600  # characters that leave room for the rest


class Form(QWidget):
    def __init__(self, tabs: QWidget, ways_in: Sequence[QAction]) -> None:
        """``ways_in`` are offered while there is no result, and afterwards in a menu."""
        super().__init__()
        self.tabs, self.results, self.banner = tabs, combo(), Banner()
        self.sigma0, self.message = label(style="font-weight: bold"), label(style=f"color: {RED}")
        self.slider, self.factor = QSlider(Qt.Orientation.Horizontal), QLabel()
        self.slider.setRange(-STEPS, STEPS)
        self.slider.setPageStep(1)
        self.slider.setToolTip(tr("Enlarges ellipses and arrows on the map. The data do not change."))
        self.again = button(
            tr("Run again"), tr("Runs with the same settings, and replaces the result layers.")
        )
        self.undo = button(tr("Undo"), tr("Takes back the last edit or change of settings, and runs again."))
        self.settings = button(tr("Settings"), tr("Opens this run's dialog, filled in."))
        self.instrument = button(
            tr("Instrument"), tr("Enter your instrument's sigmas, and save them under a name.")
        )
        self.faults = button(
            tr("Find faults"), tr("Runs Find blunders on the same data, with the same settings.")
        )
        self.report = button(tr("Report"), tr("Opens the report in your browser."))
        self.deliver = button(
            tr("Save deliverables"), tr("Saves a coordinate list, a drawing, a plan and the report.")
        )
        self.deliver.setIcon(icon("mActionFileSave"))
        self.progress, self.cancel = QProgressBar(), button(tr("Cancel"))
        self.start_buttons = [self._start_button(action) for action in ways_in]
        self._lay_out(self._menu_button(ways_in))

    def _start_button(self, action: QAction) -> QWidget:
        made = button(action.text(), action.toolTip())
        made.setIcon(action.icon())
        made.setStyleSheet("text-align: left; padding: 8px")
        made.clicked.connect(action.trigger)
        return made

    def _menu_button(self, actions: Sequence[QAction]) -> QToolButton:
        made = QToolButton()
        made.setText(tr("Start"))
        made.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        made.setMenu(QMenu(made))
        made.menu().addActions(actions)
        return made

    def _lay_out(self, menu: QToolButton) -> None:
        """In a low dock the findings scroll, and the buttons stay in reach."""
        invitation = label(tr("Drop a survey file on QGIS to process it, or start here."))
        self._start = stacked(invitation, *self.start_buttons)
        self._start.layout().addStretch(1)
        self._chooser = side_by_side(self.results, menu, stretched=self.results)
        findings = stacked(
            self._chooser, self.banner, self.sigma0, self.tabs, self._start, stretched=self.tabs
        )
        self._scroll = QScrollArea()
        self._scroll.setWidgetResizable(True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setWidget(findings)
        self._slider_bar = side_by_side(QLabel(tr("Enlarge")), self.slider, self.factor)
        self._run_bars = stacked(
            side_by_side(self.again, self.undo, self.settings, self.instrument),
            side_by_side(self.faults, self.report, self.deliver),
        )
        self._progress_bar = side_by_side(self.progress, self.cancel)
        policy = self._progress_bar.sizePolicy()
        policy.setRetainSizeWhenHidden(True)  # or the buttons would move from under the pointer
        self._progress_bar.setSizePolicy(policy)
        layout = QVBoxLayout(self)
        layout.addWidget(self._scroll, 1)
        for widget in (self.message, self._slider_bar, self._run_bars, self._progress_bar):
            layout.addWidget(widget)

    def list_results(self, results: Sequence[Result], current: Result | None) -> None:
        """The runs to choose from."""
        self.results.clear()
        for result in results:
            record = result.record
            step = f"{replace(record, model='', subject='').title}: " if record.model else ""
            self.results.addItem(f"{step}{group_name(record)}, {record.time[:10]}")
        self.results.setCurrentIndex(next((at for at, one in enumerate(results) if one is current), -1))

    def show_parts(self, has_verdict: bool, has_result: bool) -> None:
        """A run that stopped has the one and not the other."""
        for widget in (self._chooser, self.banner, self.tabs):
            widget.setVisible(has_verdict)
        self._start.setVisible(not has_verdict)
        self._run_bars.setVisible(has_result)

    def show_sigma0(self, now: float | None, before: float | None) -> None:
        """Before and after the last edit, if that changed it. Else the summary has it."""
        is_known = now is not None and before is not None and round(now, 2) != round(before, 2)
        text = tr("Sigma0: {before:.2f} before, {now:.2f} now", before=before, now=now) if is_known else ""
        show_text(self.sigma0, text)

    def show_slider(self, step: int | None) -> None:
        """Set the slider without moving the map; None hides it."""
        self._slider_bar.setVisible(step is not None)
        self.slider.blockSignals(True)
        self.slider.setValue(step or 0)
        self.slider.blockSignals(False)

    def show_running(self, running: bool, busy: bool) -> None:
        """The progress bar, and if ``busy``, nothing that would start another run."""
        self._progress_bar.setVisible(running)
        self._run_bars.setEnabled(not busy)
        if not running:
            self.progress.setValue(0)

    def show_progress(self, percent: float) -> None:
        """Move the bar."""
        self.progress.setValue(int(percent))

    def say(self, text: str) -> None:
        """A problem to attend to; "" for none."""
        is_long = len(text) > LONGEST_MESSAGE
        show_text(self.message, f"{text[:LONGEST_MESSAGE]} …" if is_long else text)
        self.message.setToolTip("".join(f"<p>{escape(line)}</p>" for line in text.splitlines()) * is_long)
