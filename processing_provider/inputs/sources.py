"""The rows behind the table parameters of a run."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    NULL,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ...algorithms.language import tr
from ...algorithms.messages import InputError, Progress
from ...algorithms.network import NONE
from ...formats.exchange.misplaced import refuse_survey_file
from ...formats.files.content import read_bytes
from ...formats.files.delimited import read_text_table
from ...formats.inputs.headers import body_of
from ...formats.inputs.layout import is_field_book
from ...formats.inputs.lists import holds_coordinates
from ...formats.settings import OBSERVATION_FIELDS, POINT_FIELDS, Settings
from ...formats.table import Table
from ..compat import plain_text_path
from ..layers import has_points, read_table
from .lookup import Opened
from .text_layers import as_written, text_file, with_workbook_notes


class Sources:
    """Opens and reads each table parameter."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        opened: Opened,
    ) -> None:
        self.opened = opened
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._sources: dict[str, Any] = {}
        self._unopened: dict[str, Path] = {}  # text files of which QGIS could make no layer

    def _declared(self, name: str) -> bool:
        return self._algorithm.parameterDefinition(name) is not None

    def _get(self, kind: str, name: str) -> Any:
        return getattr(self._algorithm, f"parameterAs{kind}")(self._parameters, name, self._context)

    def source(self, name: str) -> Any:
        """The features of a table parameter; None if it is optional and blank."""
        if name not in self._sources:
            source = self.opened.sources.get(name)
            if source is None and self._declared(name) and self._parameters.get(name):
                path = plain_text_path(self._parameters[name])
                if path is None:
                    raise InputError(self._algorithm.invalidSourceError(self._parameters, name))
                if name == "INPUT":  # its features are copied, so it has to be a layer
                    text = tr(
                        "QGIS cannot open {file}. It needs the header as its first line, and two columns "
                        "or more.",
                        file=path.name,
                    )
                    raise InputError(text)
                self._unopened[name], source = path, QgsVectorLayer("None", path.stem, "memory")
            self._sources[name] = source
        return self._sources[name]

    def layer(self, name: str) -> QgsVectorLayer | None:
        """The layer behind a table parameter."""
        return self.opened.layers.get(name)

    def lists_points(self, name: str) -> bool:
        """Whether a table parameter is POINTS, or a point layer that stands in for observations."""
        if name not in getattr(self._algorithm, "LISTS", ()):
            return name == "POINTS"
        if (source := self.source(name)) is None or not has_points(source):
            return False
        return holds_coordinates(Table(name, dict.fromkeys(source.fields().names(), ()), "point"))

    def _chosen(self, names: tuple[str, ...]) -> dict[str, str]:
        keys = {name: f"FIELD_{name.upper()}" for name in names}
        chosen = {name: self._get("String", key) for name, key in keys.items() if self._declared(key)}
        return {name: field for name, field in chosen.items() if field}

    def rows(self, name: str, source: Any, progress: Progress) -> Table:
        """The table as its layer or file has it. Part of a field book comes with the whole of it."""
        if name in self._unopened:
            data = read_bytes(self._unopened[name])
            refuse_survey_file(data, self._unopened[name].name)
            return read_text_table(data, self.title(name), progress=progress)
        layer, value = self.layer(name), self._parameters.get(name)
        is_part = isinstance(value, QgsProcessingFeatureSourceDefinition) and bool(
            value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", "")
        )
        table, ids = self._read(name, source, layer, is_part, progress)
        if name == "POINTS" or layer is None or not (is_part or name in self.opened.unfiltered):
            return table
        settings = Settings(observation_fields=self._chosen(OBSERVATION_FIELDS))
        if not is_field_book(body_of(table), settings):
            return table
        unfiltered = self.opened.unfiltered.get(name, layer)
        everything = QgsProcessingFeatureSource(unfiltered, self._context)
        whole, all_ids = self._read(name, everything, unfiltered, True, progress.part(1, 1))
        if unfiltered is not layer and layer.isModified():
            whole, all_ids = _with_edits(whole, all_ids, layer)
        place = {feature: row for row, feature in enumerate(all_ids)}
        return replace(table, whole=whole, places=np.array([place.get(i, NONE) for i in ids], dtype=int))

    def _read(
        self, name: str, source: Any, layer: QgsVectorLayer | None, by_feature: bool, progress: Progress
    ) -> tuple[Table, list[int]]:
        """The rows, and their feature ids: always if ``by_feature`` or the layer has a filter."""
        title, with_points, path = (
            self.title(name),
            self.lists_points(name) and has_points(source),
            text_file(layer),
        )
        ids: list[int] = []
        if layer is None or path is None:
            return with_workbook_notes(read_table(source, progress, with_points, title, ids), layer), ids
        chosen = self._chosen(POINT_FIELDS if name == "POINTS" else OBSERVATION_FIELDS)
        table = as_written(
            layer,
            path,
            title,
            lambda: (read_table(source, progress.part(0.3, 1), with_points, title, ids), ids),
            not by_feature,
            with_points,
            () if name.startswith("CORRELATIONS") else set(chosen.values()),
            progress.part(0, 0.3),
        )
        return table, ids

    def title(self, name: str) -> str:
        """What messages call a table. QGIS names every layer that it opens by path after the file."""
        title, layer = self.source(name).sourceName(), self.layer(name)
        if layer is not None and layer.providerType() == "ogr":
            parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
            inner, path = parts.get("layerName"), Path(parts.get("path") or "")
            if inner and inner not in title and title in (path.stem, path.name):
                return f"{inner} ({path.name})"
        return title


def _with_edits(table: Table, ids: list[int], layer: QgsVectorLayer) -> tuple[Table, list[int]]:
    """The saved rows of a layer, with the cells that have since been changed and without deleted rows."""
    edits, row_of = layer.editBuffer(), {feature: row for row, feature in enumerate(ids)}
    columns = {name: list(column) for name, column in table.columns.items()}
    for feature, changes in edits.changedAttributeValues().items():
        for field, cell in changes.items():
            if feature in row_of and (name := layer.fields().at(field).name()) in columns:
                columns[name][row_of[feature]] = None if cell == NULL else cell
    for feature in edits.deletedFeatureIds():
        row_of.pop(feature, None)
    return replace(table, columns=columns).take(np.array(list(row_of.values()), dtype=int)), list(row_of)
