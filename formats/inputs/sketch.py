"""Points that are drawn, but may have their true coordinates typed beside them, as in a new field book."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...algorithms.language import tr
from ...algorithms.messages import Note
from ..notation.cells import numbers
from ..table import Table
from .placing import vertices_of

TYPED = ("typed_east", "typed_north")
TO_SCALE = 10.0  # map units; a click on a map or an aerial photo is closer to the truth


def as_drawn(points: Table) -> Table:
    """Without the typed coordinates."""
    return replace(
        points, columns={name: cells for name, cells in points.columns.items() if name not in TYPED}
    )


def as_typed(points: Table) -> Table:
    """Typed coordinates replace drawn ones. Where they show the drawing to be a sketch, none of it counts."""
    if not set(TYPED) <= set(points.columns):
        return points
    vertices, notes = vertices_of(points), points.notes
    typed = np.column_stack([numbers(points.columns[name])[0] for name in TYPED])
    given = np.isfinite(typed).any(axis=1)
    if (np.abs(typed - vertices[:, :2]) > TO_SCALE).any():
        vertices[:, :2] = np.nan
        text = tr("{table} is taken as a sketch, so only its typed coordinates are used.", table=points.name)
        notes = (*notes, Note(text))
    vertices[given, :2] = typed[given]
    return replace(as_drawn(points), shape="point", vertices=vertices[:, None], notes=notes)
