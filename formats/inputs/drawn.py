"""Observations that were drawn as lines: the points that a line meets are its station and target."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...algorithms.language import tr
from ...algorithms.messages import InputError, Note
from ...algorithms.network import Array
from ..settings import Settings
from ..table import Table, cells
from .findings import Findings
from .points import read_points
from .preanalysis import Drawing, matched_observations
from .sketch import as_drawn

SNAP = 2.0  # metres, as Plan a survey starts with: a click without snapping is seldom farther off
_ENDS = {2: ("station", "target"), 3: ("backsight", "station", "target")}


def unnamed_rows(table: Table, settings: Settings) -> Array:
    """The rows that name neither a station nor a target."""
    matched = matched_observations(table, settings)
    names = [name for name in ("station", "target", "point") if name in matched]
    named = np.any(
        [np.zeros(len(matched), dtype=bool), *(matched.text(name) != "" for name in names)], axis=0
    )
    return matched.body.rows[~named]


def with_drawn_ends(table: Table, rows: Array, drawing: Drawing, points: Table, settings: Settings) -> Table:
    """The table with names in these rows. ``drawing`` has a line for each of them."""
    matched, listed = (
        matched_observations(table, settings),
        read_points(as_drawn(points), settings, Findings()),
    )
    placed = np.isfinite(listed.position[:, :2]).all(axis=1)
    ids, tree = listed.ids[placed], cKDTree(listed.position[placed, :2])
    columns = {name: cells(column) for name, column in table.columns.items()}
    for row, feature, line in zip(rows.tolist(), drawing.features, drawing.lines):
        gap, nearest = tree.query(line, k=2)
        clear = (gap[:, 0] <= SNAP) & (gap[:, 1] > 2 * gap[:, 0])
        if not clear.all() or len(set(nearest[:, 0].tolist())) != len(line) or len(line) not in _ENDS:
            text = tr(
                "{table}, feature {id}: it is not clear which points this line joins. Draw it from the "
                "station to the target, or for an angle from the backsight through the station to the "
                "target, with snapping on. Or type their names.",
                table=table.name,
                id=feature,
            )
            raise InputError(text)
        for end, name in zip(_ENDS[len(line)], ids[nearest[:, 0]]):
            field = matched.body.fields[matched.source[end]] if end in matched else end
            columns.setdefault(field, [None] * len(table))[row] = name
    text = tr("{table}: rows with no station and target take them from their lines.", table=table.name)
    return replace(table, columns=columns, notes=(*table.notes, Note(text)))
