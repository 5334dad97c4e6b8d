"""Noticing that the inputs of a result have changed since it was made."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from .input_files import InputFiles
from .record import Result, results_in_project
from .running import Run
from .stamps import LATER, file_stamp, files_in, layer_stamp, stamping
from .watching import LayerWatch

_EDITS = ("layerModified", "afterRollBack", "dataChanged", "subsetStringChanged", "dataSourceChanged")
PAUSE = 300  # milliseconds after the last change, so that a run of edits is looked at once


def is_out_of_date(result: Result, known: dict[str, str] | None = None) -> bool:
    """An input that is gone has not changed. ``known`` has the stamps of layers, by id."""
    if result.record.provisional:
        return True
    layers = result.inputs()
    for name, stamp in result.record.stamps.items():
        if name in layers:
            now = layer_stamp(layers[name]) if known is None else known.get(layers[name].id(), stamp)
        else:
            files = files_in(result.record.parameters.get(name))
            now = file_stamp(files) if files else stamp
        if now != stamp:
            return True
    return False


class Freshness(QObject):
    """Watches the inputs of every result. Call ``dispose`` before deleting it."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._stale: set[str] = set()  # by the record's time, which a rerun changes
        self.edits = 0  # how often any input layer has changed
        self.events = 0  # those, and whatever else may have changed an input
        self._vouched: dict[str, int] = {}  # by a record's time: the edits up to its run
        self._inputs = LayerWatch(self._edited, *_EDITS)
        self._files = InputFiles(self.look_again)
        self._steps: Iterator[None] | None = None
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._step)
        for signal in self._signals():
            signal.connect(self.look_again)

    def _signals(self) -> list[Any]:
        project = QgsProject.instance()
        # A file on a network drive may not tell of a change, made while another program was in front.
        return [
            project.layersAdded,
            project.layersWillBeRemoved,
            QgsApplication.instance().applicationStateChanged,
        ]

    def dispose(self) -> None:
        """Let go of the project."""
        self._inputs.watch([])
        self._files.watch([])
        self._timer.stop()
        self._steps = None
        for signal in self._signals():
            signal.disconnect(self.look_again)

    def is_stale(self, result: Result) -> bool:
        """As of the last look."""
        return result.record.time in self._stale

    def look_again(self, *_: Any) -> None:
        """Soon."""
        self.events += 1
        self._steps = None
        self._timer.start(PAUSE)

    def look_now(self) -> None:
        """To the end, before something is done that needs a fresh result."""
        self._timer.stop()
        self._steps = None
        for _ in self._look():
            pass

    def watch(self) -> dict[str, QgsVectorLayer]:
        """Count the edits of every input layer from now on. Returns those layers by id."""
        results = results_in_project()
        self._files.watch(results)
        layers = {layer.id(): layer for result in results for layer in result.inputs().values()}
        self._inputs.watch(layers.values())
        return layers

    def vouch(self, result: Result, edits: int) -> None:
        """Have a result stamped that was run after this many edits, unless there are more by then."""
        self._vouched[result.record.time] = edits
        self.look_again()

    def _edited(self, *_: Any) -> None:
        self.edits += 1
        self.look_again()

    def _step(self) -> None:
        if Run.is_any_running():  # it would be slowed, and is about to replace a result
            self._timer.start(PAUSE)
            return
        self._steps = self._steps or self._look()
        with contextlib.suppress(StopIteration):
            next(self._steps)
            self._timer.start(0)

    def _look(self) -> Iterator[None]:
        known = {}
        for layer_id, layer in self.watch().items():
            for stamp in stamping(layer) if layer.isValid() else ():
                known[layer_id] = stamp
                yield
        results = results_in_project()
        for result in results:
            if self._vouched.pop(result.record.time, None) == self.edits:
                now = {name: known.get(layer.id(), LATER) for name, layer in result.inputs().items()}
                result.update(stamps={**result.record.stamps, **now})
        stale = [result.record for result in results if is_out_of_date(result, known)]
        models = {record.group for record in stale if record.model}  # later steps stand on the earlier
        self._stale = {
            one.record.time for one in results if one.record in stale or one.record.group in models
        }
        self.changed.emit()
