"""Reading the files of one job, in any formats."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ...algorithms.language import tr
from ...algorithms.messages import SILENT, InputError, Note, Progress
from ..files.content import read_bytes
from ..settings import Settings
from ..table import Survey
from .merging import Part, merged
from .registry import read_survey
from .uniform import with_names_joined


def read_surveys(
    paths: Sequence[str | os.PathLike[str]],
    settings: Settings | None = None,
    progress: Progress = SILENT,
    read: Callable[[Path, Settings, Progress], Survey] = read_survey,
) -> Survey:
    """The input tables that these files hold together. STATION goes to the first file that needs it."""
    settings = settings or Settings()
    if not paths:
        raise InputError(tr("Give at least one file."))
    notes: list[Note] = []
    paths = _distinct(paths, notes) if len(paths) > 1 else paths
    parts, own = [], replace(settings, same_points="")
    for count, path in enumerate(paths):
        survey = read(Path(path), own, progress.part(count / len(paths), (count + 1) / len(paths)))
        parts.append(Part(Path(path).name, survey))
        if survey.has_unnamed_station:
            own = replace(own, station="")
    if own.station.strip():
        notes.append(Note(tr("STATION is not used, as every shot has a station record.")))
    survey = merged(parts) if len(parts) > 1 else parts[0].survey
    return with_names_joined(replace(survey, notes=(*survey.notes, *notes)), settings.same_points)


def _distinct(paths: Sequence[str | os.PathLike[str]], notes: list[Note]) -> list[str | os.PathLike[str]]:
    """A file that is read twice would seem to confirm itself."""
    seen: dict[bytes, str | os.PathLike[str]] = {}
    for path in paths:
        digest = hashlib.sha256(read_bytes(path)).digest()
        if digest in seen:
            text = tr(
                "{name} is the same as {other}, so it is read only once.",
                name=Path(path).name,
                other=Path(seen[digest]).name,
            )
            notes.append(Note(text))
        seen.setdefault(digest, path)
    return list(seen.values())
