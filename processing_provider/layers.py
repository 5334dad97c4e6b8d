"""Layers to tables and back."""

from __future__ import annotations

import gc
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime, QVariant

from ..algorithms.language import tr
from ..algorithms.messages import InputError, PlumblineError, Progress
from ..formats.inputs.headers import distinct
from ..formats.limits import check_shape
from ..formats.notation.cells import as_plain_text
from ..formats.outputs.wkb import well_known_binary
from ..formats.table import Table, cells
from .compat import make_field

BATCH = 5000  # features between looks at the Cancel button
GEOMETRY_TYPES = {
    None: QgsWkbTypes.Type.NoGeometry,
    "point": QgsWkbTypes.Type.Point,
    "line": QgsWkbTypes.Type.LineString,
    "polygon": QgsWkbTypes.Type.Polygon,
}


@contextmanager
def uncollected() -> Iterator[None]:
    """Many features at once would set off Python's search for cycles, which takes 0.1 s in QGIS."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def has_points(source: QgsProcessingFeatureSource) -> bool:
    """Whether a layer's geometry is points."""
    return QgsWkbTypes.geometryType(source.wkbType()) == QgsWkbTypes.GeometryType.PointGeometry


@uncollected()
def read_table(
    source: QgsProcessingFeatureSource,
    progress: Progress,
    with_points: bool = False,
    name: str = "",
    feature_ids: list[int] | None = None,
) -> Table:
    """A layer's attributes as plain values, and its point geometry if that is wanted and there.

    ``feature_ids`` is filled with the id of each row's feature.
    """
    name = name or source.sourceName()
    with_points &= has_points(source)
    check_shape(name, source.featureCount(), source.fields().count())
    request = QgsFeatureRequest()
    if not with_points:
        request.setFlags(QgsFeatureRequest.Flag.NoGeometry)
    features = source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
    names, total = distinct(source.fields().names()), max(source.featureCount(), 1)
    columns: list[list[Any]] = [[] for _ in names]
    places: list[tuple[float, float, float]] = []
    for done in itertools.count(0, BATCH):
        batch = list(itertools.islice(features, BATCH))
        if not batch:
            break
        check_shape(name, done + len(batch))  # some providers cannot count beforehand
        if feature_ids is not None:
            feature_ids.extend(map(QgsFeature.id, batch))
        for column, values in zip(columns, zip(*map(QgsFeature.attributes, batch))):
            column.extend(_plain(values))
        if with_points:
            places += [_place(feature.geometry(), name, row) for row, feature in enumerate(batch, done + 1)]
        progress(min(done / total, 1.0))
    if not with_points:
        return Table(name, dict(zip(names, columns)))
    return Table(name, dict(zip(names, columns)), "point", np.array(places).reshape(-1, 1, 3))


def _plain(values: tuple[Any, ...]) -> Any:
    """NULL is a QVariant under Qt 5; dates become ISO text."""
    types = set(map(type, values))
    if QVariant in types:
        values = tuple(None if type(value) is QVariant else value for value in values)
    if types & {QDate, QDateTime, QTime}:
        return [_moment(value) if isinstance(value, (QDate, QDateTime, QTime)) else value for value in values]
    return values


def _moment(value: QDate | QDateTime | QTime) -> str | None:
    # A time is likely an angle such as 12:26:13.5.
    form = Qt.DateFormat.ISODateWithMs if isinstance(value, QTime) else Qt.DateFormat.ISODate
    return value.toString(form) or None


def _place(geometry: QgsGeometry, name: str, row: int) -> tuple[float, float, float]:
    if geometry.isEmpty():
        return np.nan, np.nan, np.nan
    if geometry.isMultipart() and geometry.constGet().numGeometries() > 1:
        raise InputError(
            tr(
                "{table}, row {row}: the feature holds several points. Split it into single parts.",
                table=name,
                row=row,
            )
        )
    point = geometry.vertexAt(0)
    return point.x(), point.y(), point.z()


def fields_of(table: Table) -> QgsFields:
    """A field for each column, typed by its dtype."""
    fields = QgsFields()
    for name, column in table.columns.items():
        fields.append(make_field(name, column.dtype.kind if isinstance(column, np.ndarray) else "O"))
    return fields


def for_spreadsheets(table: Table, destination: str) -> Table:
    """The table as it must be written to ``destination`` for text such as =1+1 to stay text.

    A CSV file cannot mark a cell as text, so such a cell gets an apostrophe, which the reader removes.
    GDAL stores text as text in xlsx, and in ods too unless it starts with "of:=".
    """
    suffix = destination.partition("|")[0].lower().rpartition(".")[2]
    if suffix not in ("csv", "tsv", "ods"):
        return table
    columns = dict(table.columns)
    for name, column in table.columns.items():
        if isinstance(column, np.ndarray) and column.dtype.kind not in "OU":
            continue
        values = cells(column)
        words = {word for word in set(values) if isinstance(word, str)}
        risky = {word for word in words if suffix != "ods" or word.startswith(("of:=", "'"))}
        if safe := {word: as_plain_text(word) for word in risky if as_plain_text(word) != word}:
            columns[name] = np.array([safe.get(value, value) for value in values], dtype=object)
    return replace(table, columns=columns)


def write_table(table: Table, sink: QgsFeatureSink, progress: Progress) -> None:
    """Add every row to the sink, or raise: a refused feature is otherwise lost without a word."""
    for start in range(0, len(table), BATCH):
        progress(start / len(table))
        rows = slice(start, start + BATCH)
        attributes = zip(*(cells(column[rows]) for column in table.columns.values()))
        shapes = (
            itertools.repeat(None)
            if table.vertices is None
            else well_known_binary(table.shape, table.vertices[rows])
        )
        features = []
        for values, shape in zip(attributes, shapes):
            feature = QgsFeature()
            feature.setAttributes(list(values))
            if shape:
                geometry = QgsGeometry()
                geometry.fromWkb(shape)
                feature.setGeometry(geometry)
            features.append(feature)
        if not sink.addFeatures(features, QgsFeatureSink.Flag.FastInsert):
            raise PlumblineError(
                tr("Cannot write {table}: {reason}", table=table.name, reason=sink.lastError())
            )
    if not sink.flushBuffer():
        raise PlumblineError(tr("Cannot write {table}: {reason}", table=table.name, reason=sink.lastError()))
