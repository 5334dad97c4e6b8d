"""Survey files that are dropped on QGIS."""

from __future__ import annotations

from pathlib import Path

from qgis.gui import QgsCustomDropHandler
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QApplication

HEAD = 1 << 18  # bytes, which is enough to recognise a format by
GATHER = 100  # milliseconds; QGIS hands over the files of one drop singly
# These are QGIS's whatever they hold, so they are not read and SciPy is not loaded for them.
_NOT_OURS = frozenset(
    [
        "csv",
        "tsv",
        "xlsx",
        "xls",
        "ods",
        "gpkg",
        "sqlite",
        "shp",
        "dbf",
        "geojson",
        "json",
        "gml",
        "kml",
        "kmz",
        "gpx",
        "dxf",
        "dwg",
        "tif",
        "tiff",
        "jpg",
        "png",
        "pdf",
        "zip",
        "las",
        "laz",
        "vrt",
        "qgs",
        "qgz",
        "qlr",
        "qml",
        "qpt",
        "py",
        "model3",
    ]
)


def is_field_file(path: Path) -> bool:
    """By its content. A table is left to QGIS, which opens it as a layer that can be edited."""
    if path.suffix[1:].lower() in _NOT_OURS:
        return False
    try:
        from ...formats.exchange import spreadsheets
        from ...formats.exchange.registry import FORMATS

        with path.open("rb") as file:
            head = file.read(HEAD)
    except (ImportError, OSError):
        return False
    return bool(head.strip()) and any(
        reader.recognises(head) for reader in FORMATS if reader is not spreadsheets
    )


class DropHandler(QgsCustomDropHandler):
    dropped = pyqtSignal(list, list)  # the field files of one drop, and the files that were left to QGIS

    def __init__(self) -> None:
        super().__init__()
        self._ours: list[str] = []
        self._others: list[str] = []
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._hand_over)

    def handleFileDrop(self, file: str) -> bool:
        is_ours = is_field_file(Path(file))
        (self._ours if is_ours else self._others).append(file)
        self._timer.start(GATHER)
        return is_ours

    def _hand_over(self) -> None:
        if QApplication.activeModalWidget() is not None:  # QGIS is still asking which sheets to open
            self._timer.start(GATHER)
            return
        ours, others, self._ours, self._others = self._ours, self._others, [], []
        self.dropped.emit(ours, others)
