"""The rounded list of coordinates that goes to a client."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...algorithms.language import tr
from ...algorithms.messages import InputError
from ...algorithms.network import AXES, Array, Network
from ..inputs.placing import vertices_of
from ..inputs.vocabulary import plain
from ..notation.cells import as_plain_text, numbers, texts
from ..table import Column, Table, cells
from ..units import UNITS
from .adjustment import point_names
from .workbook import Cell

ORDERS = ((1, 0, 2), (0, 1, 2))  # the axes of PNEZD and of PENZD
_DESCRIPTIONS = (
    "description",
    "descriptio",
    "desc",
    "code",
    "mota",
    "remark",
    "remarks",
    "note",
    "notes",
    "ghichu",
)


class CoordinateList(NamedTuple):
    """Points in one unit of length."""

    ids: Array
    position: Array  # (points, 3); NaN where there is no such coordinate
    descriptions: Array
    unit: str
    decimals: int

    def cells(self, order: int) -> list[list[Cell]]:
        """Point, three rounded coordinates and description. P2 comes before P10."""
        columns = [cells(self.position[:, axis].round(self.decimals) + 0.0) for axis in ORDERS[order]]
        rows = zip(self.ids.tolist(), *columns, self.descriptions.tolist())
        return [list(row) for row in sorted(rows, key=lambda row: _in_counting_order(row[0]))]

    def header(self, order: int) -> list[Cell]:
        """The names of those cells."""
        axes = tr("East"), tr("North"), tr("Height")
        return [tr("Point"), *(f"{axes[axis]} ({self.unit})" for axis in ORDERS[order]), tr("Description")]

    def as_csv(self, order: int) -> bytes:
        """With no header, as CAD programs and instruments take it."""
        text = io.StringIO()
        csv.writer(text).writerows(
            [
                ""
                if cell is None
                else as_plain_text(cell)
                if isinstance(cell, str)
                else f"{cell:.{self.decimals}f}"
                for cell in row
            ]
            for row in self.cells(order)
        )
        # Excel needs the mark to read other letters than ASCII, and some CAD programs stumble on it.
        return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _in_counting_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())


def coordinate_list(points: Table, decimals: int, unit: str = "m") -> CoordinateList:
    """From a layer of results. ``unit`` counts if the layer names none."""
    columns = {plain(name): column for name, column in reversed(list(points.columns.items()))}
    if "id" not in columns:
        raise InputError(
            tr("{table} has no field id. Give the points that an algorithm wrote.", table=points.name)
        )
    position = vertices_of(points)
    for axis, name in enumerate(AXES):
        if name in columns:
            position[:, axis] = numbers(columns[name])[0]
    described = _descriptions(points.columns, len(points))
    units = set(texts(columns.get("unit", [])).tolist()) - {""} or {unit}
    if len(units) > 1 or not units <= {name for name, entry in UNITS.items() if not entry.angular}:
        raise InputError(
            tr("{table}: the field unit must be the same on every row: m, ft or usft.", table=points.name)
        )
    words = np.array([" ".join(text.splitlines()) for text in described.tolist()], dtype=object)
    return CoordinateList(texts(columns["id"]), position, words, units.pop(), decimals)


def _descriptions(columns: Mapping[str, Column], count: int) -> Array:
    """For each row, the first of the usual columns that says something."""
    found = np.full(count, "", dtype=object)
    for name in sorted(
        (name for name in columns if plain(name) in _DESCRIPTIONS),
        key=lambda name: _DESCRIPTIONS.index(plain(name)),
    ):
        found = np.where(found == "", texts(columns[name]), found)
    return found


def with_descriptions(table: Table, network: Network, stored: Table | None) -> Table:
    """Points with a description: their own, that in the field files, or the code of their first sight."""
    o, coded = network.observations, network.observation_columns
    codes = dict(zip(coded.ids.tolist(), _descriptions(coded.columns, len(coded.ids)).tolist()))
    sights = zip(point_names(network, o.target).tolist(), map(codes.get, o.ids.tolist()))
    known = {name: code for name, code in reversed(list(sights)) if code}
    if stored is not None:
        pairs = zip(texts(stored.columns["id"]).tolist(), _descriptions(stored.columns, len(stored)).tolist())
        known.update(pair for pair in pairs if pair[1])
    pairs = zip(cells(table.columns["id"]), _descriptions(table.columns, len(table)).tolist())
    column = np.array([own or known.get(name) for name, own in pairs], dtype=object)
    name = next((name for name in table.columns if name.lower() == "description"), "description")
    return replace(table, columns={**table.columns, name: column}) if any(column) else table
