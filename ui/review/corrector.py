"""What the panel's buttons do to a result: each makes one change, and runs it again."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.language import listed, tr
from ...algorithms.messages import PlumblineError
from ...formats.notation.corrections import with_more
from ...formats.notation.id_lists import join_ids, split_ids
from ..runs.freshness import Freshness
from ..runs.precedent import EDITED, Precedent
from ..runs.record import Result
from ..runs.rerun import check_repeatable, replace_layers, rerun_parameters
from ..runs.running import Run, algorithm_of, usual_outputs
from . import editing, edits
from .listings import FAULTS, OBSERVATIONS, Row, is_held
from .rows import all_rows_of

MOST_PREPARED = 50_000  # rows; reading more unasked would freeze QGIS for over half a second
SEARCH = "plumbline:blunders"
SEARCHABLE = tuple(f"plumbline:{name}" for name in ("adjust", "traverse", "closures", "means"))
_OF_THE_SEARCH = ("METHOD", "RESULT", "FREE", "EXAGGERATION")  # elsewhere these mean other things


@dataclass(frozen=True)
class _Earlier:
    """The settings before a change of them, and how many edits the observations had by then."""

    parameters: dict[str, Any]
    edits: int


class Corrector(QObject):
    """One run at a time. A change that cannot be made raises ``PlumblineError``."""

    started = pyqtSignal()
    ended = pyqtSignal()  # a new run has
    computed = pyqtSignal(str, object)  # as in Feedback, of a run that a change waits for
    replacing = pyqtSignal()  # the result's layers are about to change
    ran_again = pyqtSignal(str)  # "", or why the result is still the old one
    gave_up = pyqtSignal(str, object, str)  # a new run gave nothing: its algorithm, its parameters and why

    def __init__(self, read: editing.Reader, freshness: Freshness) -> None:
        super().__init__()
        self._read, self._freshness = read, freshness
        self._ready: tuple[tuple[str, int], editing.Source] | None = None
        self.run: Run | None = None
        self._follow_up: Run | None = None  # the latest that followed a provisional result
        self._earlier: dict[str, list[_Earlier]] = {}  # by run

    @property
    def is_busy(self) -> bool:
        """Whether a change must wait. The whole run behind a provisional result gives way to one."""
        return self.run is not None and self.run is not self._follow_up

    def abandon(self) -> None:
        """Stop whatever runs, and touch nothing afterwards."""
        if self.run is not None:
            self.run.abandon()
            self.run = None

    def cancel(self, *_: Any) -> None:
        """Ask the run to stop."""
        if self.run is not None:
            self.run.feedback.cancel()

    def _start(
        self,
        algorithm: str,
        parameters: Mapping[str, Any],
        finished: Callable[[Run], None],
        stamp_later: bool = False,
        precedent: Precedent | None = None,
    ) -> None:
        self.abandon()
        self.run = Run(algorithm, parameters, finished, stamp_later, precedent)
        if stamp_later:
            self.run.feedback.computed.connect(self._computed)
        self.started.emit()

    def start_new(self, algorithm: str, settings: Mapping[str, Any]) -> None:
        """A run with a group of its own."""

        def finished(run: Run) -> None:
            self.run = None
            if run.problem:
                self.gave_up.emit(algorithm, dict(settings), run.problem)
            else:  # the plugin hears of them, and puts them into the legend
                QgsProject.instance().addMapLayers(list(run.take_layers().values()), False)
            self.ended.emit()

        self._start(algorithm, {**settings, **usual_outputs(algorithm)}, finished)

    def find_faults(self, result: Result) -> None:
        """Search the same data with the same settings."""
        check_repeatable(result)
        search, record = algorithm_of(SEARCH), result.record
        own = (*_OF_THE_SEARCH, *["ALPHA"] * (record.algorithm != SEARCHABLE[0]))
        names = [name for name in record.parameters if search.parameterDefinition(name) and name not in own]
        self.start_new(SEARCH, {name: record.parameters[name] for name in names})

    def again(
        self,
        result: Result,
        settings: Mapping[str, Any] | None = None,
        to_files: bool = False,
        then: Callable[[], object] | None = None,
        precedent: Precedent | None = None,
    ) -> None:
        """Replace the result's layers. ``settings`` and ``then`` count only if the run succeeds.

        With a ``precedent``, a provisional result comes first.
        """
        chosen = result.record.parameters if settings is None else settings
        parameters = rerun_parameters(result, chosen, to_files, provisional=precedent is not None)
        self._freshness.watch()
        so_far = self._freshness.edits

        def finished(run: Run) -> None:
            self.run = None
            if precedent is not None and run.problem and not run.feedback.isCanceled():
                self.again(result, chosen, then=then)  # the whole run may yet succeed, or will say why not
                return
            if not run.problem:
                self.replacing.emit()
                replace_layers(result, run.take_layers(), chosen, to_files)
                self._freshness.vouch(result, so_far)
                if then is not None:
                    then()
            self.ran_again.emit(run.problem)
            if precedent is not None and not run.problem:
                self.again(result)
                self._follow_up = self.run
                self.started.emit()

        self._start(result.record.algorithm, parameters, finished, stamp_later=True, precedent=precedent)

    def _computed(self, headline: str, values: dict[str, Any]) -> None:
        if self.is_busy and self.run is not None and self.sender() is self.run.feedback:
            self.computed.emit(headline, values)

    def _with_settings(self, result: Result, settings: Mapping[str, Any], then: Callable[[], object]) -> None:
        old, precedent = result.record.parameters, Precedent.of(result)
        changed = {name for name in {*old, *settings} if (old.get(name) or "") != (settings.get(name) or "")}
        if precedent is not None and changed and changed <= set(EDITED):
            precedent = replace(precedent, changes={name.lower(): settings.get(name) for name in changed})
        else:
            precedent = None
        self.again(result, settings, then=then, precedent=precedent)

    def update_files(self, result: Result) -> None:
        """Write the result as it is now to the files that the run first wrote."""
        self._freshness.look_now()
        if self._freshness.is_stale(result):
            result.update(delivered_stale=bool(result.record.delivered))
        self.again(result, to_files=True)

    def change_settings(self, result: Result, changes: Mapping[str, Any]) -> None:
        """Run with these parameters changed, as one step of Undo."""
        earlier = _Earlier(dict(result.record.parameters), self._edits(result))
        steps = self._earlier.setdefault(result.record.run, [])
        self._with_settings(result, {**result.record.parameters, **changes}, partial(steps.append, earlier))

    def _observations(self, result: Result) -> QgsVectorLayer | None:
        return result.inputs().get("OBSERVATIONS")

    def _edits(self, result: Result) -> int:
        layer = self._observations(result)
        return 0 if layer is None else layer.undoStack().index()

    def can_undo(self, result: Result) -> bool:
        """Whether there is an edit or a change of settings to take back."""
        return bool(self._edits(result) or self._earlier.get(result.record.run))

    def undo(self, result: Result) -> None:
        """Take back whichever came last."""
        steps, layer = self._earlier.get(result.record.run), self._observations(result)
        if steps and steps[-1].edits >= self._edits(result):
            self._with_settings(result, steps[-1].parameters, steps.pop)
        elif layer is not None:
            layer.undoStack().undo()
            layer.triggerRepaint()
            self.again(result)

    def act(self, result: Result, action: str, rows: Sequence[Row]) -> None:
        """One of a listing's actions, on the picked rows."""
        if action == "hold":
            self._hold(result, [row["id"] for row in rows if not is_held(row)])
        elif action == "free":
            self._free(result, [row["id"] for row in rows if is_held(row)])
        elif action == "switch":
            self._edit(result, edits.switch(rows))
        elif rows[0]["type"] == "control":
            self._free(result, [rows[0]["station"]])
        else:
            self._edit(result, edits.accept(rows_of_fault(result, rows[0])))

    def set_value(self, result: Result, row: Row, text: str) -> None:
        """Write what the user typed."""
        self._edit(result, edits.set_value(row, text))

    def _listed(self, result: Result, name: str) -> list[str]:
        return split_ids(result.record.parameters.get(name) or "")

    def _hold(self, result: Result, names: list[str]) -> None:
        """A point that was freed gets its own role back, which may be weighted, or fixed in height only."""
        fixed, free = self._listed(result, "FIXED_POINTS"), self._listed(result, "FREE_POINTS")
        if wrong := _wrong_control(result) & set(names):
            text = tr(
                "The search for faults has freed {points}, which do not fit. See the Faults tab.",
                points=listed(sorted(wrong)),
            )
            raise PlumblineError(text)
        fixed += [name for name in names if name not in free and name not in fixed]
        free = [name for name in free if name not in names]
        self.change_settings(result, {"FIXED_POINTS": join_ids(fixed), "FREE_POINTS": join_ids(free)})

    def _free(self, result: Result, names: list[str]) -> None:
        free = dict.fromkeys([*self._listed(result, "FREE_POINTS"), *names])
        self.change_settings(result, {"FREE_POINTS": join_ids(free)})

    def prepare(self, result: Result) -> None:
        """Read the observations while the user is still choosing, so that an edit need not wait for that."""
        layer = self._observations(result)
        if self.run is None and layer is not None and layer.featureCount() <= MOST_PREPARED:
            with contextlib.suppress(editing.NotEditableError):
                self._source(result)

    def _source(self, result: Result) -> editing.Source:
        """As last read, unless anything may have changed since."""
        self._freshness.watch()
        state = result.record.time, self._freshness.events
        if self._ready is None or self._ready[0] != state:
            self._ready = state, editing.Source(result, self._read)
        return self._ready[1]

    def _edit(self, result: Result, edit: edits.Edit) -> None:
        """In the user's layer if that can take it, and else among the run's own corrections."""
        check_repeatable(result)
        earlier = result.record.parameters.get("CORRECTIONS") or ""
        if not earlier:  # those would no longer fit a row that is edited under them
            try:
                self._source(result).make(edit)
            except editing.NotEditableError:
                pass
            else:
                if (precedent := Precedent.of(result)) is not None:
                    corrections = with_more(precedent.corrections, edit.corrections())
                    precedent = replace(precedent, changes={"corrections": corrections})
                self.again(result, precedent=precedent)
                return
        self.change_settings(result, {"CORRECTIONS": with_more(earlier, edit.corrections())})


def rows_of_fault(result: Result, row: Row) -> list[Row]:
    """Every row that the fault of this one spoils."""
    if row.get("fault_id") is None:
        return [row]
    listing = FAULTS if FAULTS.output in result.layers() else OBSERVATIONS
    rows = all_rows_of(result.layers()[listing.output], listing.fields)
    return [one for one in rows if one["fault_id"] == row["fault_id"] and one["type"] != "control"]


def _wrong_control(result: Result) -> set[str]:
    """The fixed points that a search for faults has freed."""
    control = result.layer("OUTPUT_CONTROL")
    rows = [] if control is None else all_rows_of(control, ("id", "status"))
    return {row["id"] for row in rows if row["status"] == "blunder"}
