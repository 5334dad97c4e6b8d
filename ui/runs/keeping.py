"""Our temporary layers and reports, kept inside a saved project. QGIS alone would reopen them empty."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QByteArray, Qt

from .record import DATA, is_empty, record_of, results_in_project

VERSION = 1
FILE = "plumbline.json"  # QGIS puts some letters before it
MOST_ROWS = 200_000  # a layer; more would hold up each saving of the project for many seconds
_NO_WARNING = "skipMemoryLayersCheck"  # else QGIS says on closing that the layer will be lost


def _ours() -> list[QgsVectorLayer]:
    layers = QgsProject.instance().mapLayers().values()
    temporary = [layer for layer in layers if layer.providerType() == "memory"]
    return [layer for layer in temporary if layer.customProperty(DATA) or record_of(layer)]


def _attached() -> Path | None:
    return next((Path(file) for file in QgsProject.instance().attachedFiles() if file.endswith(FILE)), None)


def keep(*_: Any) -> None:
    """While the project is being written."""
    project, layers = QgsProject.instance(), {}
    for layer in _ours():
        fits = layer.featureCount() <= MOST_ROWS
        layer.setCustomProperty(_NO_WARNING, int(fits))
        if fits:
            layers[layer.id()] = _content(layer)
    reports = {}
    for result in results_in_project():
        is_temporary = "OUTPUT_REPORT" not in result.record.files or result.record.files_stale
        if is_temporary and os.path.isfile(result.record.report):
            reports[result.record.run] = Path(result.record.report).read_text("utf-8", "replace")
    file = _attached()
    if layers or reports:
        text = json.dumps({"version": VERSION, "layers": layers, "reports": reports}, default=_plain)
        (file or Path(project.createAttachedFile(FILE))).write_text(text, "utf-8")
    elif file is not None:
        project.removeAttachedFile(str(file))


def _plain(value: Any) -> str | None:
    """A date as text, and NULL as None."""
    return value.toString(Qt.DateFormat.ISODateWithMs) or None if hasattr(value, "toString") else None


def _content(layer: QgsVectorLayer) -> dict[str, Any]:
    """With its unsaved edits, on which its results stand, and with the rows that a filter hides."""
    stored = (QgsFields.FieldOrigin.OriginProvider, QgsFields.FieldOrigin.OriginEdit)
    places = [place for place in layer.attributeList() if layer.fields().fieldOrigin(place) in stored]
    fields, source = QgsFields(), layer
    for place in places:
        fields.append(layer.fields().at(place))
    if layer.subsetString():
        source = layer.clone()
        source.setSubsetString("")
    rows = []
    for feature in source.getFeatures():
        cells = feature.attributes()
        shape = bytes(feature.geometry().asWkb()).hex()
        rows.append([shape, *(cells[place] if place < len(cells) else None for place in places)])
    return {"fields": QgsMemoryProviderUtils.createMemoryLayer("", fields).source(), "rows": rows}


def restore(*_: Any) -> None:
    """Once the project has been read. What cannot be restored stays empty, and the panel says so."""
    try:
        stored = json.loads(file.read_text("utf-8")) if (file := _attached()) else {}
        if stored.get("version") != VERSION:
            return
        for layer in _ours():
            if layer.id() in stored["layers"] and is_empty(layer):
                _fill(layer, **stored["layers"][layer.id()])
        for result in results_in_project():
            if result.record.run in stored["reports"] and not os.path.isfile(result.record.report):
                report = QgsProcessingUtils.generateTempFilename("report.html")
                Path(report).write_text(stored["reports"][result.record.run], "utf-8")
                result.update(report=report)
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return


def _fill(layer: QgsVectorLayer, fields: str, rows: list[list[Any]]) -> None:
    provider, kept = layer.dataProvider(), QgsVectorLayer(fields, "", "memory").fields()
    provider.addAttributes([field for field in kept if provider.fields().lookupField(field.name()) < 0])
    layer.updateFields()
    places, features = [kept.lookupField(name) for name in provider.fields().names()], []
    for shape, *cells in rows:
        feature = QgsFeature()
        feature.setAttributes([cells[place] if place >= 0 else None for place in places])
        if shape:
            geometry = QgsGeometry()
            geometry.fromWkb(QByteArray(bytes.fromhex(shape)))
            feature.setGeometry(geometry)
        features.append(feature)
    provider.addFeatures(features)
    layer.setCustomProperty(_NO_WARNING, 1)
    layer.updateExtents()
    layer.triggerRepaint()
