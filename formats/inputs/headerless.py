"""A list of points with no header, as data collectors write it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..notation.cells import numbers, texts
from ..table import Table, cells
from .headers import LEAST_NAMES, SEARCHED, header_row, is_unnamed

_NUMBERED = {1: ("height",), 2: ("x", "y"), 3: ("x", "y", "height")}  # by the columns of figures after the id


def with_header(table: Table) -> Table | None:
    """The table under our own header, if it has none and runs name, figures, perhaps words; else None."""
    headers, columns = list(table.columns), list(table.columns.values())
    rows = np.arange(1, len(table) + 1) if table.row_numbers is None else table.row_numbers
    if table.vertices is not None or len(headers) < 2:
        return None
    if np.isfinite(numbers(texts(headers[1:2]))[0][0]):  # the first point was taken for the header
        columns = [[header.strip(), *cells(column)] for header, column in zip(headers, columns)]
        rows = np.append(rows[0] - 1 if len(rows) else 1, rows)
    elif not all(map(is_unnamed, headers)):
        return None
    if header_row(list(zip(*(cells(column[:SEARCHED]) for column in columns))))[1] >= LEAST_NAMES:
        return None
    count = 0
    for values, unread in map(numbers, columns[1:4]):
        if unread.sum() >= np.isfinite(values).sum():
            break
        count += 1
    ids = set(texts(columns[0]).tolist()) - {""}
    if not count or ids & set(texts(columns[1]).tolist()):  # those are sights, from one point to another
        return None
    names = [
        "id",
        *_NUMBERED[count],
        "description",
        *(f"field_{n}" for n in range(count + 3, len(columns) + 1)),
    ]
    return replace(table, columns=dict(zip(names, columns)), row_numbers=rows)
