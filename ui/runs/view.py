"""The map's CRS and extent, for a result and for a new field book."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRectangle, QgsVectorLayer

from ..styles.symbols import first_value
from .record import Result

# QGIS reports an error for a system that it cannot turn into degrees, so this plane lies somewhere at sea.
# As in a GeoPackage, "Undefined" in the name makes a layer that is drawn in it count as local.
_LOCAL = (
    'PROJCS["Undefined local plane",GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,'
    '298.257223563]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Equirectangular"],'
    'PARAMETER["central_meridian",-25],UNIT[{unit}]]'
)
_UNITS = {"m": '"metre",1', "ft": '"foot",0.3048', "usft": '"US survey foot",0.304800609601219'}
MARGIN = 1.2  # of a result's extent, for its labels and ellipses
LEAST_VIEW = 20.0  # map units across
BLANK_SHEET = QgsRectangle(0, 0, 1000, 1000)


def _local(unit: str) -> QgsCoordinateReferenceSystem:
    return QgsCoordinateReferenceSystem.fromWkt(_LOCAL.format(unit=_UNITS.get(unit, _UNITS["m"])))


def _set_crs(crs: QgsCoordinateReferenceSystem) -> None:
    project = QgsProject.instance()
    if project.crs() != crs:
        if not is_placed(project.crs()):  # or QGIS would try to carry the view from our plane, and complain
            project.setCrs(QgsCoordinateReferenceSystem())
        project.setCrs(crs, is_placed(crs))
        if not is_placed(crs):
            project.setEllipsoid("NONE")  # so that the measuring tool keeps to the plane


def is_placed(crs: QgsCoordinateReferenceSystem) -> bool:
    """Whether it says where on the earth something lies."""
    return crs.isValid() and "undefined" not in crs.toWkt()[:40].lower()


def as_parameter(crs: QgsCoordinateReferenceSystem) -> str:
    """Its code, or its definition if it has none."""
    return crs.authid() or crs.toWkt()


def likely_crs() -> dict[str, str]:
    """The project's CRS as the parameter LIKELY_CRS, if it is a map grid."""
    crs = QgsProject.instance().crs()
    return {"LIKELY_CRS": as_parameter(crs)} if is_placed(crs) and not crs.isGeographic() else {}


def _has_map() -> bool:
    """Whether any layer of the project lies somewhere on the earth."""
    return any(
        layer.isSpatial() and is_placed(layer.crs()) for layer in QgsProject.instance().mapLayers().values()
    )


def make_room_for(layers: Iterable[QgsVectorLayer]) -> None:
    """Leave the local plane before layers with a real CRS come into it."""
    placed = (layer.crs() for layer in layers if layer.isSpatial() and is_placed(layer.crs()))
    if not is_placed(QgsProject.instance().crs()) and (crs := next(placed, None)) is not None:
        _set_crs(crs)


def crs_of(result: Result | None) -> str:
    """That of its layers, as WKT."""
    layers = result.layers().values() if result else ()
    return next((layer.crs().toWkt() for layer in layers if layer.isSpatial()), "")


def has_positions(result: Result) -> bool:
    """False if it has points, and none of them can be drawn."""
    points = result.layer("OUTPUT_POINTS")
    return points is None or any(point.hasGeometry() for point in points.getFeatures())


def bring_into_view(canvas: Any, result: Result) -> None:
    """Zoom to a result, unless the user is looking at it already.

    With no CRS, QGIS takes coordinates for degrees and shows a scale of millions. So a project with
    nothing but local layers gets a plane system in the job's unit.
    """
    project = QgsProject.instance()
    layers = [layer for layer in result.layers().values() if layer.isSpatial()]
    points = result.layer("OUTPUT_POINTS")
    if not layers:
        return
    before = project.crs()
    if not _has_map():
        _set_crs(_local("m" if points is None else first_value(points, "unit")))
    elif not is_placed(before) and is_placed(layers[0].crs()):
        _set_crs(layers[0].crs())
    own = [layer for layer in layers if not layer.extent().isNull() and layer.extent().width() >= 0]
    if not (boxes := [canvas.mapSettings().layerExtentToOutputExtent(one, one.extent()) for one in own]):
        return
    box = boxes[0]
    for other in boxes[1:]:
        box.combineExtentWith(other)
    size, seen = max(box.width(), box.height()), canvas.extent()
    is_in_view = seen.contains(box.buffered(size * (MARGIN - 1) / 4))
    if project.crs() != before or not is_in_view or size < min(seen.width(), seen.height()) / 4:
        box.grow(size * (MARGIN - 1) / 2 or (0 if project.crs().isGeographic() else LEAST_VIEW / 2))
        canvas.setExtent(box)
        canvas.refresh()


def crs_for_drawing() -> QgsCoordinateReferenceSystem:
    """The project's, if it has a map to draw on or a plane system; else a local one."""
    crs = QgsProject.instance().crs()
    return crs if crs.isValid() and (_has_map() or not crs.isGeographic()) else _local("m")


def prepare_for_drawing(canvas: Any, points: QgsVectorLayer) -> None:
    """Snapping on, and in an empty project a sheet of a site's size."""
    project = QgsProject.instance()
    snapping = project.snappingConfig()
    snapping.setEnabled(True)
    project.setSnappingConfig(snapping)
    if not _has_map() and project.crs() != points.crs():
        _set_crs(points.crs())
        canvas.setExtent(BLANK_SHEET)
        canvas.refresh()
