"""Listening to layers, which the user may remove at any time."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from qgis.core import QgsMapLayer, QgsProject


class LayerWatch:
    """It holds layers by id: to disconnect a signal of one that is gone would crash QGIS."""

    def __init__(self, slot: Callable[..., None], *signals: str) -> None:
        self._slot, self._signals = slot, signals
        self._watched: set[str] = set()
        self._mark = f"plumbline_watch_{id(self)}"

    def watch(self, layers: Iterable[QgsMapLayer]) -> None:
        """These, and no longer the earlier ones."""
        for layer in map(QgsProject.instance().mapLayer, self._watched):
            # A project that is read again has new layers under the old ids.
            if layer is not None and layer.property(self._mark):
                layer.setProperty(self._mark, None)
                for name in self._signals:
                    getattr(layer, name).disconnect(self._slot)
        wanted = {layer.id(): layer for layer in layers}
        self._watched = set(wanted)
        for layer in wanted.values():
            layer.setProperty(self._mark, True)
            for name in self._signals:
                getattr(layer, name).connect(self._slot)
