"""Running an algorithm in the background, for the panel."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsExpressionContextScope,
    QgsProcessingAlgorithm,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import pyqtSignal

from ...algorithms.language import tr
from .precedent import Precedent
from .stamps import LATER

TEMPORARY = "TEMPORARY_OUTPUT"


class Feedback(QgsProcessingFeedback):
    """Gathers why a run stopped. With a ``precedent``, it asks the run for a provisional result."""

    computed = pyqtSignal(str, object)  # the headline and the output values, before the layers are written

    def __init__(self, precedent: Precedent | None = None) -> None:
        super().__init__()
        self.precedent = precedent
        self.messages: list[str] = []

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.messages.append(error)


def algorithm_of(algorithm_id: str) -> QgsProcessingAlgorithm:
    """The registry's own, to look at."""
    return QgsApplication.processingRegistry().algorithmById(algorithm_id)


def to_load(destination: str = TEMPORARY) -> QgsProcessingOutputLayerDefinition:
    """An output layer that is meant for the project."""
    return QgsProcessingOutputLayerDefinition(destination, QgsProject.instance())


def usual_outputs(algorithm_id: str) -> dict[str, Any]:
    """The outputs that its dialog starts with, all temporary."""
    outputs = algorithm_of(algorithm_id).destinationParameterDefinitions()
    return {
        one.name(): to_load() if one.type() == "sink" else TEMPORARY
        for one in outputs
        if one.createByDefault()
    }


class Run:
    """``finished`` hears of its end, unless it was abandoned. ``problem`` is then "" or why it stopped."""

    _running: set[Run] = set()  # noqa: RUF012 - the task uses the context until it ends

    def __init__(
        self,
        algorithm_id: str,
        parameters: Mapping[str, Any],
        finished: Callable[[Run], None],
        stamp_later: bool = False,
        precedent: Precedent | None = None,
    ) -> None:
        self.problem, self.outputs = "", dict[str, Any]()
        self.inputs = {value for value in parameters.values() if isinstance(value, str)}  # layers among them
        self._finished: Callable[[Run], None] | None = finished
        self._context, self.feedback = QgsProcessingContext(), Feedback(precedent)
        self._context.setProject(QgsProject.instance())
        if stamp_later:
            scope = QgsExpressionContextScope()
            scope.setVariable(LATER, True)
            self._context.expressionContext().appendScope(scope)
        algorithm = algorithm_of(algorithm_id)
        self._task = QgsProcessingAlgRunnerTask(algorithm, dict(parameters), self._context, self.feedback)
        self._task.executed.connect(self._executed)
        self._running.add(self)
        QgsApplication.taskManager().addTask(self._task)

    @classmethod
    def is_any_running(cls) -> bool:
        """Of the panel's."""
        return bool(cls._running)

    def abandon(self) -> None:
        """Cancel, wait until the inputs are no longer read, and touch nothing afterwards."""
        self._finished = None
        if self in self._running:
            self._task.cancel()
            self._task.waitForFinished()

    def _executed(self, succeeded: bool, outputs: dict[str, Any]) -> None:
        self._running.discard(self)
        finished, self._finished, self.outputs = self._finished, None, outputs
        if not succeeded:
            self.problem = "\n".join(self.feedback.messages) or tr("Cancelled. Nothing was written.")
        if finished is not None:
            finished(self)

    def take_layers(self) -> dict[str, QgsVectorLayer]:
        """The output layers that have rows, styled and marked, by name. They are the caller's to add."""
        layers = {}
        for name, source in self.outputs.items():
            if name.startswith("OUTPUT") and self._context.willLoadLayerOnCompletion(str(source)):
                details = self._context.layerToLoadOnCompletionDetails(source)
                layer = QgsProcessingUtils.mapLayerFromString(source, self._context)
                if layer is not None:
                    layer.setName(details.name)
                    details.postProcessor().postProcessLayer(layer, self._context, self.feedback)
                    layers[name] = self._context.temporaryLayerStore().takeMapLayer(layer)
        return layers
