"""A new, empty field book: a GeoPackage of points, observations and staff readings, with their forms."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDefaultValue,
    QgsEditorWidgetSetup,
    QgsFieldConstraints,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QFontMetrics
from qgis.PyQt.QtWidgets import QApplication

from ...algorithms.language import tr
from ...algorithms.messages import PlumblineError
from ...formats.files.atomic import cannot_write, writing
from ...formats.inputs.sketch import TYPED
from ..runs.record import DATA
from ..styles import adjustment as styles
from ..wording import word

_TEXT, _NUMBER = "string", "double"
_TABLES = {
    "points": (
        "Point",
        {
            "id": _TEXT,
            "role": _TEXT,
            **dict.fromkeys(TYPED, _NUMBER),
            "height": _NUMBER,
            "description": _TEXT,
        },
    ),
    "observations": (
        "LineString",
        {
            **dict.fromkeys(("type", "station", "backsight", "target", "value"), _TEXT),
            **dict.fromkeys(("sigma", "hi", "ht", "length"), _NUMBER),
            **{"set": _TEXT, "use": "integer", "remark": _TEXT},
        },
    ),
    "levels": (
        "None",
        {"point": _TEXT, **dict.fromkeys(("BS", "IS", "FS", "distance"), _NUMBER), "remark": _TEXT},
    ),
}
_TYPES = ("direction", "angle", "distance", "slope_distance", "zenith", "height_diff", "azimuth")
_ROLES = ("new", "fixed", "datum")


def _aliases() -> dict[str, str]:
    return {
        "id": tr("Point"),
        "role": tr("Role"),
        "typed_east": tr("East (blank: as drawn)"),
        "typed_north": tr("North (blank: as drawn)"),
        "height": tr("Height"),
        "description": tr("Description"),
        "type": tr("Type"),
        "station": tr("Station (blank: as drawn)"),
        "backsight": tr("Backsight (angles only)"),
        "target": tr("Target (blank: as drawn)"),
        "value": tr("Value, as 152.304 or 134 26 13"),
        "sigma": tr("Sigma (mm or ″; blank: the instrument's)"),
        "hi": tr("Instrument height"),
        "ht": tr("Target height"),
        "length": tr("Length levelled (km)"),
        "set": tr("Set of directions"),
        "use": tr("Use"),
        "remark": tr("Remark"),
        "point": tr("Point"),
        "BS": tr("Backsight reading"),
        "IS": tr("Intermediate reading"),
        "FS": tr("Foresight reading"),
        "distance": tr("Length of the set-up"),
    }


def new_field_book(path: Path, crs: QgsCoordinateReferenceSystem) -> list[QgsVectorLayer]:
    """Write it, and return its layers with their forms. An existing file is never replaced."""
    if os.path.lexists(path):
        raise PlumblineError(tr("{path} exists already. Choose another name.", path=path))
    with writing(path), tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder) / path.name
        for table in _TABLES:
            _write_table(draft, table, crs)
        draft.rename(path)
    layers = [QgsVectorLayer(f"{path}|layername={table}", f"{path.stem} {table}") for table in _TABLES]
    for layer, style in zip(layers, (styles.points, styles.sights)):
        style(layer)
    for layer in layers:
        _set_form(layer)
        _fit_columns(layer)
        layer.setCustomProperty(DATA, True)
    return layers


def _write_table(path: Path, table: str, crs: QgsCoordinateReferenceSystem) -> None:
    shape, fields = _TABLES[table]
    empty = QgsVectorLayer(
        f"{shape}?" + "&".join(f"field={name}:{kind}(0)" for name, kind in fields.items()), "", "memory"
    )
    empty.setCrs(crs)
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName = "GPKG", table
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    context = QgsProject.instance().transformContext()
    error, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(empty, str(path), context, options)
    if error != QgsVectorFileWriter.WriterError.NoError:
        raise cannot_write(Path(path.name), message)


def _set_form(layer: QgsVectorLayer) -> None:
    def choice(names: tuple[str, ...]) -> tuple[str, dict[str, Any]]:
        return "ValueMap", {"map": [{word(name): name} for name in names]}

    widgets: dict[str, tuple[str, dict[str, Any]]] = {
        "fid": ("Hidden", {}),
        "role": choice(_ROLES),
        "type": choice(_TYPES),
        "use": ("CheckBox", {"CheckedState": "1", "UncheckedState": "0"}),
        # A list of the points would forbid new ones, which need not be listed.
        **dict.fromkeys(("station", "backsight", "target"), ("UniqueValues", {"Editable": True})),
    }
    # A form opens on the name, and QGIS 3.22 would type it after the word NULL.
    defaults = {"id": "''", "point": "''", "role": "'new'", "type": "'distance'", "use": "1"}
    aliases = _aliases()
    for place, name in enumerate(layer.fields().names()):
        layer.setFieldAlias(place, aliases.get(name, ""))
        layer.setEditorWidgetSetup(place, QgsEditorWidgetSetup(*widgets.get(name, ("TextEdit", {}))))
        if name in defaults:
            layer.setDefaultValueDefinition(place, QgsDefaultValue(defaults[name]))
        if name in ("id", "value"):
            layer.setFieldConstraint(place, QgsFieldConstraints.Constraint.ConstraintNotNull)
        if name == "id":
            layer.setConstraintExpression(place, "trim(id) <> ''")
            layer.setFieldConstraint(place, QgsFieldConstraints.Constraint.ConstraintUnique)


def _fit_columns(layer: QgsVectorLayer) -> None:
    """The attribute table would cut the longer headings."""
    table, metrics = layer.attributeTableConfig(), QFontMetrics(QApplication.font())
    table.update(layer.fields())
    for place in range(layer.fields().count()):
        table.setColumnWidth(
            place, max(metrics.horizontalAdvance(f"{layer.attributeDisplayName(place)}MMM"), 80)
        )
    layer.setAttributeTableConfig(table)
