"""How runs tell the window what they have done, from any thread. With no window, nothing listens."""

from __future__ import annotations

from qgis.PyQt.QtCore import QObject, pyqtSignal


class Events(QObject):
    judged = pyqtSignal(object)  # a Record
    loaded = pyqtSignal(str, str, str)  # a layer's id; the id of its group, and a title if it has no record


EVENTS = Events()
