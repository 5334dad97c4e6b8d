"""Mending the observations behind a result, through their layer's edit buffer."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsField,
    QgsVectorDataProvider,
    QgsVectorLayer,
)

from ...algorithms.messages import InputError
from ...formats.inputs.findings import Findings
from ...formats.inputs.observations import read_observations
from ...formats.inputs.provenance import Origin, Provenance
from ...formats.settings import Settings
from ...formats.table import Table
from ..runs.record import Record, Result
from .edits import Edit
from .listings import Row, booked

Reader = Callable[[Record, QgsVectorLayer], tuple[Table, Settings]]
Change = tuple[Origin, dict[str, Any]]  # new contents of a row's fields
Capability = QgsVectorDataProvider.Capability
_WORKBOOKS = ("XLSX", "ODS")  # GDAL saves these by writing every sheet anew, with values alone


class NotEditableError(Exception):
    """The user's own layer cannot take the edit."""


class Source:
    """The layer that a result's observations were read from."""

    def __init__(self, result: Result, read: Reader) -> None:
        layer = result.inputs().get("OBSERVATIONS")
        if layer is None or (layer.providerType() == "ogr" and layer.storageType() in _WORKBOOKS):
            raise NotEditableError
        self._result, self._read, self.layer = result, read, layer
        if layer.readOnly() or not self._can(Capability.ChangeAttributeValues):
            raise NotEditableError
        try:
            self.cells = Provenance(*read(result.record, layer))
        except InputError:
            raise NotEditableError from None

    def _can(self, capability: Any) -> bool:
        return bool(self.layer.dataProvider().capabilities() & capability)

    def origin(self, row: Row) -> Origin:
        """Where a result's row came from. Ids may be row numbers, so its value must match too."""
        if row["id"] in self.cells:
            origin, value = self.cells.origin(row["id"]), booked(row)
            blank = value is None and math.isnan(origin.value)
            if origin.type == row["type"] and (blank or abs(origin.value - (value or 0)) < 1e-7):
                return origin
        raise NotEditableError

    def make(self, edit: Edit) -> None:
        """Write it into the layer's edit buffer, in the cells' own notation."""
        origins = [self.origin(row) for row, _ in edit.changes]
        cells = [self._cells(*change, origin) for change, origin in zip(edit.changes, origins)]
        self._change(list(zip(origins, cells)), edit.description)

    def _cells(self, row: Row, wanted: Mapping[str, Any], origin: Origin) -> dict[str, Any]:
        if "use" in wanted:
            return {origin.use_field: wanted["use"]}
        if "value" in wanted:
            return self.cells.corrected(row["id"], wanted["value"])
        if not wanted.keys() <= self.cells.fields.keys():
            raise NotEditableError
        return {self.cells.fields[name]: cell for name, cell in wanted.items()}

    def _change(self, changes: Sequence[Change], description: str) -> None:
        """Write cells of some rows as one step of Undo. A missing ``use`` field is added."""
        layer, was_editable = self.layer, self.layer.isEditable()
        cells = [(origin.row, name, value) for origin, own in changes for name, value in own.items()]
        missing = sorted({name for _, name, _ in cells if layer.fields().lookupField(name) < 0})
        # On saving, QGIS 3.22 drops what a new field holds on rows that are new too.
        has_new_rows = was_editable and layer.editBuffer().addedFeatures()
        if missing and (has_new_rows or not self._can(Capability.AddAttributes)):
            raise NotEditableError
        cells = [
            (row, name, value if name in missing else self._fitted(name, value)) for row, name, value in cells
        ]
        features = layer.getFeatures(QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry))
        ids = [feature.id() for feature in itertools.islice(features, max(row for row, _, _ in cells) + 1)]
        features.close()
        if not (layer.isEditable() or layer.startEditing()):
            raise NotEditableError
        layer.beginEditCommand(description)
        done = all(layer.addAttribute(self._use_field(name)) for name in missing) and all(
            layer.changeAttributeValue(ids[row], layer.fields().lookupField(name), value)
            for row, name, value in cells
        )
        if done and (not missing or self._are_read(missing)):
            layer.endEditCommand()
            layer.triggerRepaint()
            return
        layer.destroyEditCommand()
        if not was_editable:
            layer.rollBack()
        raise NotEditableError

    def _are_read(self, use_fields: list[str]) -> bool:
        """A new field counts for nothing where the reader takes the names from a row, as under a title."""
        if all(self.layer.fields().lookupField(end) >= 0 for end in ("station", "target")):
            return True
        rows = read_observations(*self._read(self._result.record, self.layer), Findings())
        return all(name in rows.layout.matched for name in use_fields)

    def _use_field(self, name: str) -> Any:
        # A field made by name suits every QGIS. The length that it comes with suits no file format.
        # Once a CSV file is saved, its blank integers read as 0, which would switch every row off.
        kind = "string" if self.layer.storageType() == "CSV" else "integer"
        field = QgsField(QgsVectorLayer(f"None?field=use:{kind}", "", "memory").fields().at(0))
        field.setName(name)
        field.setLength(0)
        return field

    def _fitted(self, name: str, value: Any) -> Any:
        """The value in the field's type, unless that would round or cut it."""
        field = self.layer.fields()[self.layer.fields().lookupField(name)]
        try:
            fitted = field.convertCompatible(value)
            if not field.isNumeric() or float(fitted) == float(value):
                return fitted
        except ValueError:
            pass
        raise NotEditableError
