"""One run of an algorithm: parameters in, a function of ``api`` called, and its result out."""

from __future__ import annotations

import inspect
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar, cast

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingFeedback

from ..algorithms.language import tr
from ..algorithms.messages import CancelledError, Note, Progress
from ..algorithms.network import Array
from ..algorithms.verdict import Verdict
from ..api.adjustment import Adjusted
from ..api.provisional import changed_rows, provisional
from ..api.results import Layers, Result, values
from ..api.sources import Source, settings_in
from ..formats.table import Table
from ..ui.reports.page import all_rows
from ..ui.runs import precedent
from ..ui.runs.precedent import Precedent
from ..ui.runs.record import Record
from ..ui.runs.running import Feedback
from ..ui.styles.aliases import set_aliases
from ..ui.wording import banner
from .crs import on_map
from .inputs.lookup import Opened
from .inputs.tables import Inputs
from .outputs.delivery import Outputs, Style
from .outputs.run_records import record_run
from .parameter_labels import in_the_dialog

Own = TypeVar("Own", bound=Result)
Editable = TypeVar("Editable", bound=Adjusted)


class Job:
    """What ``Algorithm.compute`` works through.

    Outputs are only promised during ``compute``. They are written once it has returned, so a
    failed run leaves no file behind.
    """

    READ, COMPUTED = 0.1, 0.6  # shares of the progress bar

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        opened: Opened,
    ) -> None:
        self.algorithm, self.parameters = algorithm, parameters
        self.context, self.feedback = context, feedback
        self.progress = Progress(self._report_progress)
        self.computing = self.progress.part(self.READ, self.COMPUTED)
        self.inputs = Inputs(algorithm, parameters, context, opened)
        self.outputs = Outputs(algorithm, parameters, context, opened)
        self._percent, self._start = 0, time.monotonic()
        self._verdict: Verdict | None = None
        self._notes: tuple[Note, ...] = ()
        self._precedent = feedback.precedent if isinstance(feedback, Feedback) else None
        self._editable: Adjusted | None = None
        self._changed: Array | None = None  # a provisional result gives only these observations

    def _report_progress(self, fraction: float) -> bool:
        if int(100 * fraction) > self._percent:
            self._percent = int(100 * fraction)
            self.feedback.setProgress(self._percent)
        return self.feedback.isCanceled()

    @cached_property
    def points(self) -> Table | None:
        """POINTS, in the working CRS."""
        return self.inputs.table("POINTS", self.progress.part(0, self.READ / 5))

    def source(self, observations: str = "OBSERVATIONS", correlations: str = "CORRELATIONS") -> Source:
        """POINTS and these tables, with the settings to read them by."""
        reading = self.progress.part(self.READ / 5, self.READ)
        return self.inputs.tables(self.points, observations, correlations, reading)

    def options_for(self, analysis: Callable[..., Result]) -> dict[str, Any]:
        """Each option of a function of ``api`` takes the parameter of that name."""
        signature = inspect.signature(analysis).parameters.values()
        return self.inputs.options(entry.name for entry in signature if entry.kind == entry.KEYWORD_ONLY)

    def call(self, analysis: Callable[..., Own], *given: Any, **more: Any) -> Own:
        """Run a function of ``api``."""
        return analysis(*given, **{**self.options_for(analysis), **more}, progress=self.computing)

    def editable(self, whole: Callable[[], Editable]) -> Editable:
        """The whole result, or a provisional one if the panel asks for that after an edit."""
        if self._precedent is None:
            self._editable = whole()
        elif result := provisional(self._precedent.result, self._precedent.changes, self.computing):
            self._editable, self._changed = result, changed_rows(self._precedent.result, result)
        else:
            raise CancelledError
        return cast(Editable, self._editable)

    def _keep(self, record: Record) -> None:
        """For the next edit, if the user would otherwise have to wait."""
        is_slow = self._precedent is not None or time.monotonic() - self._start > precedent.SLOW
        if self._editable is not None and is_slow and self.outputs.is_loaded:
            given = self._editable.inputs[0]
            if len(given.observations) <= precedent.MOST_KEPT:
                Precedent.latest = Precedent(record.time, self._editable, settings_in(given).corrections)

    def give(self, result: Result, **styles: Style) -> dict[str, Any]:
        """Log a result's verdict, promise its layers and report, and return its output values."""
        self._verdict, self._notes = result.verdict, result.notes
        if isinstance(self.feedback, Feedback):
            self.feedback.computed.emit(result.verdict.headline, values(result))
        self.tell(note for note in result.notes if not note.warning)
        self._tell_verdict(result.verdict)
        layers = result.layers()
        if self._changed is not None:
            rows, whole = self._changed, layers["observations"]
            layers["observations"] = lambda: whole().take(rows)
        self.layers(layers, styles)
        self.save("OUTPUT_REPORT", lambda: self._html(result).encode())
        return values(result)

    def _tell_verdict(self, verdict: Verdict) -> None:
        alarming = verdict.level != "good"
        headline = Note(banner(verdict), alarming or bool(verdict.alarm))
        self.tell(
            [headline, *map(Note, verdict.answers), *(Note(text, alarming) for text in verdict.details)]
        )

    def tell(self, notes: Iterable[Note]) -> None:
        """Log these, and then where the dialog has the parameters that the warnings name."""
        told = list(dict.fromkeys(notes))
        for note in told:
            (self.feedback.pushWarning if note.warning else self.feedback.pushInfo)(note.text)
        for hint in in_the_dialog(self.algorithm, " ".join(note.text for note in told if note.warning)):
            self.feedback.pushInfo(hint)

    def layers(self, layers: Layers, styles: Mapping[str, Style]) -> None:
        """Promise layers by the names that ``api`` gives them."""
        for name, make in layers.items():
            self.layer("OUTPUT" if name == "output" else f"OUTPUT_{name.upper()}", make, styles.get(name))

    def layer(
        self, name: str, make: Callable[[], Table], style: Style | None = None, title: str = ""
    ) -> None:
        """Promise an output layer. ``make`` is called only if the user asked for it."""
        crs = self.inputs.crs
        self.outputs.promise_layer(name, lambda: on_map(make(), crs), crs, partial(_styled, style), title)

    def save(self, name: str, make: Callable[[], bytes]) -> None:
        """Promise an output file."""
        self.outputs.promise_file(name, make)

    def _html(self, result: Result) -> str:
        with all_rows(self.inputs.value("ALL_ROWS")):
            page = result.page()
        page.asides(in_the_dialog(self.algorithm, " ".join(result.verdict.details)))
        return page.html(self._about(), self.inputs.described(result.inputs))

    def deliver(self, values: dict[str, Any]) -> dict[str, Any]:
        """Write the promised outputs, and return where they went along with ``values``."""
        values = {**values, **self.outputs.deliver(self.progress.part(self.COMPUTED, 1))}
        self.tell(self.outputs.notes)
        if self._verdict is not None:
            record = record_run(
                self.algorithm, self.parameters, self.context, self.inputs, self._verdict, values, self._notes
            )
            self.outputs.record = replace(record, provisional=self._precedent is not None)
            self._keep(record)
        return values

    def _about(self) -> list[tuple[str, str]]:
        project, crs = self.context.project(), self.inputs.crs
        name = (project.title() or Path(project.fileName()).stem) if project else ""
        system = f"{crs.authid()} {crs.description()}".strip() if crs.isValid() else tr("local system")
        return [(tr("Project"), name), (tr("Coordinate reference system"), system)]


def _styled(style: Style | None, layer: Any) -> None:
    if style is not None:
        style(layer)
    set_aliases(layer)
