"""The files that results were read from, which another program may change."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from qgis.core import QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtCore import QFileSystemWatcher

from .record import Result
from .stamps import files_in


class InputFiles:
    """A layer keeps showing what its file held, while a run reads what it holds now. So it is reloaded."""

    def __init__(self, changed: Callable[..., None]) -> None:
        self._watcher = QFileSystemWatcher()
        self._watcher.fileChanged.connect(changed)
        self._seen: dict[str, tuple[int, int]] = {}  # a file's time and size, by the id of its layer

    def watch(self, results: Iterable[Result]) -> None:
        """These results' files, and no others."""
        wanted, present = set[str](), set[str]()
        for result in results:
            wanted.update(
                str(file) for value in result.record.parameters.values() for file in files_in(value)
            )
            for layer in result.inputs().values():
                for file in files_in(str(file_of(layer) or "")):
                    wanted.add(str(file))
                    status = os.stat(file)
                    present.add(layer.id())
                    now = status.st_mtime_ns, status.st_size
                    if self._seen.setdefault(layer.id(), now) != now and not layer.isModified():
                        self._seen[layer.id()] = now
                        layer.reload()
        self._seen = {name: self._seen[name] for name in present}
        watched = set(self._watcher.files())  # without those that an editor has replaced
        for change, files in (
            (self._watcher.removePaths, watched - wanted),
            (self._watcher.addPaths, wanted - watched),
        ):
            if files:
                change(list(files))


def file_of(layer: QgsVectorLayer) -> Path | None:
    """The file that a layer is read from."""
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path) if path else None
