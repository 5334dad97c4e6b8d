"""Writing a run's layers and files: all of them or none, never over an input, and styled."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsVectorLayer,
)

from ...algorithms.language import tr
from ...algorithms.messages import InputError, Note, Progress
from ...formats.files.atomic import same_file
from ...formats.table import Table
from ...ui.runs.record import Record
from ..compat import save_default_style
from ..inputs.lookup import Opened
from ..layers import GEOMETRY_TYPES, fields_of, for_spreadsheets, uncollected, write_table
from .drafts import Content, storable
from .geopackage import MARK
from .places import Place, file_place, input_places, layer_place
from .run_records import input_stamps
from .staging import Staging, would_overwrite
from .styler import Style, Styler, steps_of

__all__ = ["Outputs", "Style"]

_DRAFTED = 0.9  # of the progress bar


@dataclass
class _Layer:
    make: Callable[[], Table]
    crs: QgsCoordinateReferenceSystem
    style: Style | None
    title: str
    written_to: str = ""
    rows: int = 0


def _table_name(output: str) -> str:
    return output.removeprefix("OUTPUT_").lower()


def _leave_out(context: QgsProcessingContext, sources: set[str]) -> None:
    """Keep these layers from being loaded."""
    loading = context.layersToLoadOnCompletion()
    if sources & loading.keys():
        context.setLayersToLoadOnCompletion({key: loading[key] for key in loading.keys() - sources})


class Outputs:
    """The outputs that the user asked for."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        opened: Opened,
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, dict(parameters), context
        self.record: Record | None = None  # for the review panel
        self.notes: list[Note] = []  # for the log, once delivered
        self._layers: dict[str, _Layer] = {}
        self._files: dict[str, Callable[[], bytes]] = {}
        self._asked: dict[str, str] = {}
        self._places: dict[str, Place] = {}
        for definition in algorithm.destinationParameterDefinitions():
            name = definition.name()
            if not (text := self._destination(name)):
                continue
            if definition.type() != "sink":
                text = algorithm.parameterAsFileOutput(parameters, name, context)
            self._asked[name] = text
            if place := layer_place(text) if definition.type() == "sink" else file_place(text):
                self._places[name] = place
        self._inputs = input_places(algorithm, parameters, context, opened)
        self._check_places()
        # Before the inputs are read, so that an edit during the run leaves its result out of date.
        self.is_loaded = any(self._definition(name).destinationProject is not None for name in self._asked)
        self._stamps = input_stamps(algorithm, parameters, context, opened) if self.is_loaded else {}

    def _destination(self, name: str) -> str:
        value = self._parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.valueAsString(self._context.expressionContext())[0]
        return str(value) if value else ""

    def _label(self, name: str) -> str:
        return self._algorithm.parameterDefinition(name).description()

    def _shares_geopackage(self, name: str) -> bool:
        place = self._places[name]
        others = (other for key, other in self._places.items() if key != name)
        return place.driver == "GPKG" and any(same_file(place.path, other.path) for other in others)

    def _check_places(self) -> None:
        """Refuse before the work is done."""
        taken = list(self._inputs)
        for name, place in self._places.items():
            if not place.table and self._shares_geopackage(name):
                place = replace(place, table=_table_name(name))
            if any(map(place.overlaps, taken)):
                raise would_overwrite(self._label(name), place.path)
            taken.append(place)

    def promise_layer(
        self,
        name: str,
        make: Callable[[], Table],
        crs: QgsCoordinateReferenceSystem,
        style: Style | None,
        title: str,
    ) -> None:
        """Note a layer to write, if it was asked for."""
        if name in self._asked:
            self._layers[name] = _Layer(make, crs, style, title)

    def promise_file(self, name: str, make: Callable[[], bytes]) -> None:
        """Note a file to write, if it was asked for."""
        if name in self._asked:
            self._files[name] = make

    @uncollected()
    def deliver(self, progress: Progress) -> dict[str, str]:
        """Write what was promised, and say where each went. A failure leaves earlier files as they were."""
        drafted = [name for name in self._layers if self._is_drafted(name)]
        # A database server cannot be undone, so it waits until all the drafts are sound.
        order = [*drafted, *self._files, *(name for name in self._layers if name not in drafted)]
        try:
            with Staging(self._context, self._inputs, list(self._places.values())) as staging:
                for done, name in enumerate(order):
                    stage = progress.part(0, _DRAFTED).part(done / len(order), (done + 1) / len(order))
                    stage(0)
                    if name in self._files:
                        staging.add_file(self._label(name), self._places[name], self._files[name]())
                    elif name in drafted:
                        self._draft(name, staging, stage)
                    else:
                        self._write_through_qgis(name, stage)
                staging.commit(progress.part(_DRAFTED, 1))
        except BaseException:
            _leave_out(self._context, {layer.written_to for layer in self._layers.values()})
            raise
        layers = {name: layer.written_to for name, layer in self._layers.items()}
        return {**layers, **{name: self._asked[name] for name in self._files}}

    def _definition(self, name: str) -> QgsProcessingOutputLayerDefinition:
        value = self._parameters[name]
        is_one = isinstance(value, QgsProcessingOutputLayerDefinition)
        return value if is_one else QgsProcessingOutputLayerDefinition()

    def _is_drafted(self, name: str) -> bool:
        appends = self._definition(name).useRemapping()
        return name in self._places and bool(self._places[name].driver) and not appends

    def _made(self, name: str, progress: Progress) -> Content:
        layer = self._layers[name]
        table = layer.make()
        layer.rows = len(table)
        destination = str(self._places[name].path) if name in self._places else ""
        return self._content(table, layer.crs, destination, progress)

    def _content(
        self, table: Table, crs: QgsCoordinateReferenceSystem, destination: str, progress: Progress
    ) -> Content:
        """A table as a layer."""
        safe = for_spreadsheets(table, destination)
        return Content(
            fields_of(table),
            GEOMETRY_TYPES[table.shape],
            crs,
            len(table),
            lambda sink: write_table(safe, sink, progress),
        )

    def _draft(self, name: str, staging: Staging, progress: Progress) -> None:
        place, definition, content = self._places[name], self._definition(name), self._made(name, progress)
        # An imported table is the user's data from then on, so no result counts as its later version.
        mark = f"{MARK}{'data' if self._algorithm.groupId() == 'data' else 'result'} {_table_name(name)}"
        alone = not place.table and not self._shares_geopackage(name)
        if place.driver == "GPKG" and not place.table:
            wanted = [place.path.stem, _table_name(name)] if alone else [_table_name(name)]
            place = replace(place, table=staging.table_for(place, wanted, mark, content.fields.names()))
            if place.table != wanted[0]:
                text = tr(
                    "{name} is the table {table} in {path}. The other tables there are kept.",
                    name=self._label(name),
                    table=place.table,
                    path=place.path,
                )
                self.notes.append(Note(text))
        encoding = definition.createOptions.get("fileEncoding") or self._context.defaultEncoding() or "UTF-8"
        path = staging.add_layer(self._label(name), place, content, encoding, mark)
        given = self._asked[name]
        source = given if os.path.realpath(given) == str(path) else path.as_posix()
        if place.table and not (alone and staging.is_only_table(place)):
            source += f"|layername={place.table}"
        self._layers[name].written_to = source
        if definition.destinationProject is not None:
            details = QgsProcessingContext.LayerDetails(
                definition.destinationName or self._label(name),
                definition.destinationProject,
                name,
                QgsProcessingUtils.LayerHint.Vector,
            )
            self._context.addLayerToLoadOnCompletion(source, details)

    def _write_through_qgis(self, name: str, progress: Progress) -> None:
        """To memory or a database server."""
        layer, content = self._layers[name], self._made(name, progress)
        sink, layer.written_to = self._algorithm.parameterAsSink(
            self._parameters, name, self._context, storable(content), content.geometry, content.crs
        )
        if sink is None:
            raise InputError(self._algorithm.invalidSinkError(self._parameters, name))
        if (in_memory := self._context.temporaryLayerStore().mapLayer(layer.written_to)) is not None:
            in_memory.setCrs(layer.crs)  # given none, a memory layer claims to be in WGS 84 degrees
        try:
            content.fill(sink)
        except BaseException as error:
            raise error.with_traceback(None) from None  # its frames would keep the connection open
        finally:
            del sink

    def _lasting(self) -> dict[str, str]:
        """The destinations that are files of the user's choice."""
        temporary = Path(os.path.realpath(QgsProcessingUtils.tempFolder()))
        written = self._places.keys() & {*self._layers, *self._files}
        return {
            name: self._asked[name]
            for name in sorted(written)
            if temporary not in self._places[name].path.parents
        }

    def style(self, context: QgsProcessingContext) -> None:
        """On the main thread: style layers that are loaded, and store styles in GeoPackages."""
        loaded = {
            name: layer
            for name, layer in self._layers.items()
            if context.willLoadLayerOnCompletion(layer.written_to)
        }
        empty = [name for name, layer in loaded.items() if not layer.rows]
        _leave_out(context, {loaded.pop(name).written_to for name in empty})
        steps, record = steps_of(context, self._algorithm), self.record
        if record is not None:
            record = steps.add(replace(record, stamps=self._stamps, empty=empty, files=self._lasting()))
        for name, layer in self._layers.items():
            if name in loaded:
                details = context.layerToLoadOnCompletionDetails(layer.written_to)
                details.setPostProcessor(Styler(layer.style, record, name, steps))
                if layer.title and details.name == self._algorithm.parameterDefinition(name).description():
                    details.name = layer.title
            if layer.style is not None and layer.written_to.partition("|")[0].lower().endswith(".gpkg"):
                stored = QgsVectorLayer(layer.written_to, _table_name(name), "ogr")
                if stored.isValid():
                    layer.style(stored)
                    save_default_style(stored)
