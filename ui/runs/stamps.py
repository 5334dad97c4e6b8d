"""Stamps of an input's content, which tell later whether a result is out of date."""

from __future__ import annotations

import hashlib
import itertools
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer

BATCH = 5000  # features between turns of the event loop
# A run from the panel is waited for, so its layers are stamped only once its result shows. It has this
# variable in its context, and until then this in place of their stamps, which matches no content.
LATER = "plumbline_stamp_later"
_DATABASES = (".gpkg", ".sqlite")  # change whenever a result is written beside the input


def _digest(content: bytes) -> int:
    return int(hashlib.blake2b(content, digest_size=8).hexdigest(), 16)


def files_in(value: Any) -> list[Path]:
    """The existing files that a parameter's value names."""
    names = value if isinstance(value, list) else [value]
    files = [Path(name) for name in names if isinstance(name, str) and os.path.isfile(name)]
    return [file for file in files if file.suffix.lower() not in _DATABASES]


def file_stamp(files: Iterable[Path]) -> str:
    """By content, since copying a job's folder changes the dates."""
    try:
        return f"{sum(_digest(file.read_bytes()) for file in files):x}"
    except OSError:
        return ""


def stamping(layer: QgsVectorLayer) -> Iterator[str]:
    """The stamp so far, after each batch.

    Saving edits must not change it, and that may renumber features, reorder them and turn numbers to text.
    """
    keys, features, total = sorted(layer.primaryKeyAttributes(), reverse=True), layer.getFeatures(), 0
    spatial = layer.isSpatial()
    yield "0"
    while batch := list(itertools.islice(features, BATCH)):
        for feature in batch:
            cells = feature.attributes()
            for key in keys:
                del cells[key]
            line = "|".join(map(str, cells)).replace("NULL", "").replace("None", "")
            text = line.rstrip("|").encode(errors="replace")
            total += _digest(text + bytes(feature.geometry().asWkb()) if spatial else text)
        yield f"{total:x}"


def layer_stamp(layer: QgsVectorLayer) -> str:
    """Of its rows as they stand, unsaved edits included."""
    return list(stamping(layer))[-1]
