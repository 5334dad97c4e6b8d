"""Styling a result's layers as QGIS loads them, and marking them with their run."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorLayer,
)

from ...ui.runs.events import EVENTS
from ...ui.runs.record import DATA, LEVELS, Record
from ...ui.runs.view import is_placed
from ...ui.styles.symbols import drop_unused_rules

Style = Callable[[QgsVectorLayer], None]
_STEPS = "plumbline_steps"


class Steps:
    """The runs that the user started with one click: the steps of a model, or else a single one."""

    def __init__(self, title: str, model: str) -> None:
        self.group, self.title, self._model = uuid.uuid4().hex, title, model
        self._records: list[Record] = []

    def add(self, record: Record) -> Record:
        """Note a step that has ended, and announce the verdict so far."""
        self._records.append(record)
        EVENTS.judged.emit(self.judged(record))
        return record

    def judged(self, record: Record) -> Record:
        """A step's record, under the worst verdict of them all."""
        worst = max([record, *self._records], key=lambda step: (LEVELS.index(step.level), step.gravity))
        if worst is not record:
            headline = f"{replace(worst, subject='').title}: {worst.headline}"
            details = "\n".join(filter(None, [worst.details, record.headline, record.details]))
            record = replace(
                record,
                level=worst.level,
                alarm=worst.alarm or record.alarm,
                headline=headline,
                details=details,
            )
        return replace(record, group=self.group, model=self._model)


def steps_of(context: QgsProcessingContext, algorithm: QgsProcessingAlgorithm) -> Steps:
    """The steps of a model share its context, whose layer store can carry what they have in common."""
    store, model = context.temporaryLayerStore(), context.expressionContext().variable("model_name")
    if not model:
        return Steps(algorithm.displayName(), "")
    if not isinstance(store.property(_STEPS), Steps):
        store.setProperty(_STEPS, Steps(model, model))
    return store.property(_STEPS)


class Styler(QgsProcessingLayerPostProcessorInterface):
    """Styles and marks a layer as it is loaded. QGIS ignores one that Python no longer refers to."""

    waiting: set[Styler] = set()  # noqa: RUF012

    def __init__(self, style: Style | None, record: Record | None, output: str, steps: Steps) -> None:
        super().__init__()
        self._style, self._record, self._output, self._steps = style, record, output, steps
        self.waiting.add(self)

    def postProcessLayer(self, layer: QgsVectorLayer, context: Any, feedback: Any) -> None:
        if layer.crs().isValid() and not is_placed(layer.crs()):
            layer.setCrs(
                QgsCoordinateReferenceSystem()
            )  # or QGIS tries to transform a GeoPackage's "undefined"
        if self._style is not None:
            self._style(layer)
        if self._record is None:  # data, which may yet be edited into any class
            layer.setCustomProperty(DATA, True)
        else:
            drop_unused_rules(layer)
            self._steps.judged(self._record).attach(layer, self._output)
        layer.triggerRepaint()
        EVENTS.loaded.emit(layer.id(), self._steps.group, self._steps.title)
        self.waiting.discard(self)
