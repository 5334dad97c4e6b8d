"""The record that a result layer keeps of the run that made it. It is saved with the project."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from qgis.core import QgsApplication, QgsMapLayer, QgsProject, QgsVectorLayer

PROPERTY = "plumbline/run"
VERSION = 2  # version 1 ends at ``report``
DATA = "plumbline/data"  # marks an input layer that Plumbline made
LEVELS = ("good", "caution", "bad")
ALARMS = {"warning": 1, "alarm": 2}


@dataclass(frozen=True)
class Record:
    """The same on every layer of a run."""

    run: str  # unique
    time: str  # ISO
    algorithm: str
    level: str  # the verdict's
    headline: str
    details: str  # lines, joined by "\n"
    # Input parameters by name. A table is a project layer's id, or else a data source.
    parameters: dict[str, Any] = field(default_factory=dict)
    whole: bool = True  # False if only selected or filtered features were read
    values: dict[str, Any] = field(default_factory=dict)
    report: str = ""
    alarm: str = ""  # the verdict's
    subject: str = ""  # the name of the observations, or of their file
    origin: str = ""  # the file that they came from, if any
    model: str = ""  # the name of the model that it was a step of
    group: str = ""  # in the legend; the steps of a model share one
    advice: list[dict[str, Any]] = field(default_factory=list)  # each a "text", and "parameters" to cure it
    stamps: dict[str, str] = field(default_factory=dict)  # of the inputs' content, by parameter
    empty: list[str] = field(default_factory=list)  # outputs that had no rows, and so were not loaded
    files: dict[str, str] = field(default_factory=dict)  # where the user sent outputs
    files_stale: bool = False  # they hold an earlier result
    delivered: str = ""  # the folder of the deliverables
    delivered_stale: bool = False
    warnings: list[str] = field(default_factory=list)  # those of the details that are
    provisional: bool = False  # adjusted after an edit, but not yet by a whole run

    @property
    def title(self) -> str:
        """What ran, and on what."""
        algorithm = QgsApplication.processingRegistry().algorithmById(self.algorithm)
        name = self.model or (algorithm.displayName() if algorithm else self.algorithm)
        return f"{self.subject}: {name}" if self.subject and not self.model else name

    @property
    def gravity(self) -> int:
        """The place in LEVELS whose colour it has. A sound survey of an alarming movement is not green."""
        return max(LEVELS.index(self.level), ALARMS.get(self.alarm, 0))

    @property
    def unconfirmed(self) -> list[str]:
        """What the run assumed, and the user has not yet agreed to."""
        confirmed = str(self.parameters.get("CONFIRMED") or "").splitlines()
        return [line for line in str(self.values.get("ASSUMED") or "").splitlines() if line not in confirmed]

    def attach(self, layer: QgsMapLayer, output: str) -> None:
        """Mark a layer as this run's output of that name."""
        layer.setCustomProperty(PROPERTY, json.dumps({"version": VERSION, "output": output, **asdict(self)}))


def is_empty(layer: QgsVectorLayer) -> bool:
    """By reading it: QGIS cannot always count the rows."""
    return next(layer.getFeatures(), None) is None


def record_of(layer: QgsMapLayer) -> tuple[Record, str] | None:
    """A layer's record and output name; None if it has none that this release can read."""
    try:
        stored = json.loads(layer.customProperty(PROPERTY, ""))
        if stored.pop("version") not in range(1, VERSION + 1):
            return None
        output = stored.pop("output")
        return Record(**stored), output
    except (ValueError, TypeError, KeyError, AttributeError):
        return None


@dataclass
class Result:
    """A run's layers in the project. They are held by id, since a user may remove one at any time."""

    record: Record
    layer_ids: dict[str, str]

    def layer(self, output: str) -> QgsVectorLayer | None:
        """The layer of one output, if it is still there."""
        return QgsProject.instance().mapLayer(self.layer_ids.get(output, ""))

    def layers(self) -> dict[str, QgsVectorLayer]:
        """All that are still there, by output name."""
        found = {output: self.layer(output) for output in self.layer_ids}
        return {output: layer for output, layer in found.items() if layer is not None}

    def inputs(self) -> dict[str, QgsVectorLayer]:
        """Those of its input layers that are in the project, by parameter."""
        given = {name: value for name, value in self.record.parameters.items() if isinstance(value, str)}
        found = {name: QgsProject.instance().mapLayer(value) for name, value in given.items()}
        return {name: layer for name, layer in found.items() if isinstance(layer, QgsVectorLayer)}

    def is_lost(self) -> bool:
        """Whether a layer has lost its rows, as a temporary one may when a project is opened again."""
        rowless = [
            not layer.isValid() or (not layer.subsetString() and is_empty(layer))
            for layer in self.layers().values()
        ]
        # Only since version 2, which has a group, are empty outputs left out of the project.
        return any(rowless) if self.record.group else all(rowless)

    def reread(self) -> None:
        """Take the record from the layers, where another holder of this run may have changed it."""
        self.record = next(filter(None, map(record_of, self.layers().values())), (self.record, ""))[0]

    def update(self, **changes: Any) -> None:
        """Change the record, on every layer."""
        self.record = replace(self.record, **changes)
        for output, layer in self.layers().items():
            self.record.attach(layer, output)


def results_in_project() -> list[Result]:
    """Every run that has a layer in the project, the latest first."""
    results: dict[str, Result] = {}
    for layer in QgsProject.instance().mapLayers().values():
        if isinstance(layer, QgsVectorLayer) and (found := record_of(layer)):
            record, output = found
            results.setdefault(record.run, Result(record, {})).layer_ids.setdefault(output, layer.id())
    return sorted(results.values(), key=lambda result: result.record.time, reverse=True)
