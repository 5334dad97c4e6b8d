"""A drawing as DXF of release 12, which every CAD program reads."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from scipy.spatial import cKDTree

from ...algorithms.network import Array
from .coordinate_list import CoordinateList

Group = tuple[int, object]  # a code and its value

# Layers and their colours, by AutoCAD's index.
COLOURS = {
    "POINTS": 7,
    "NAMES": 7,
    "HEIGHTS": 8,
    "DESCRIPTIONS": 3,
    "OBSERVATIONS": 9,
    "ELLIPSES": 4,
    "DISPLACEMENTS": 1,
    "NOTES": 1,
}
_UNIT_CODES = {"m": 6, "ft": 2, "usft": 2}  # of $INSUNITS; older programs have no code for the US foot
LETTERS_ACROSS = 150  # heights of a letter in the drawing's width, which gives 2 mm on A4
LETTERS_BETWEEN = 10  # and from a point to its neighbour, which leaves room for three lines of text


def dxf_bytes(
    points: CoordinateList, plan: Array, lines: Mapping[str, Iterable[Array]], notes: Iterable[str]
) -> bytes:
    """Points at ``plan`` with their texts, lines by layer, and notes below it all."""
    drawn = np.flatnonzero(np.isfinite(plan).all(axis=1))
    low, high = plan[drawn].min(axis=0), plan[drawn].max(axis=0)
    largest = float(f"{(high - low).max() / LETTERS_ACROSS:.1g}") or 1.0
    size = min(largest, float(f"{_spacing(plan[drawn]) / LETTERS_BETWEEN:.1g}"))
    groups: list[Group] = [(0, "SECTION"), (2, "HEADER"), (9, "$ACADVER"), (1, "AC1009")]
    groups += [
        (9, "$INSUNITS"),
        (70, _UNIT_CODES[points.unit]),
        (9, "$PDMODE"),
        (70, 3),
        (9, "$PDSIZE"),
        (40, size),
    ]
    groups += [(9, "$EXTMIN"), *_place(*low), (9, "$EXTMAX"), *_place(*high), (0, "ENDSEC")]
    groups += [
        (0, "SECTION"),
        (2, "TABLES"),
        (0, "TABLE"),
        (2, "LTYPE"),
        (70, 1),
        (0, "LTYPE"),
        (2, "CONTINUOUS"),
    ]
    groups += [(70, 0), (3, "Solid line"), (72, 65), (73, 0), (40, 0.0), (0, "ENDTAB")]
    groups += [(0, "TABLE"), (2, "LAYER"), (70, len(COLOURS))]
    for layer, colour in COLOURS.items():
        groups += [(0, "LAYER"), (2, layer), (70, 0), (62, colour), (6, "CONTINUOUS")]
    groups += [(0, "ENDTAB"), (0, "ENDSEC"), (0, "SECTION"), (2, "ENTITIES")]
    for row in drawn.tolist():
        (x, y), z = plan[row].round(points.decimals), round(points.position[row, 2], points.decimals)
        groups += [(0, "POINT"), (8, "POINTS"), *_place(x, y, z)]
        height = "" if math.isnan(z) else f"{z:.{points.decimals}f}"
        labels = {"NAMES": points.ids[row], "HEIGHTS": height, "DESCRIPTIONS": points.descriptions[row]}
        for line, (layer, text) in enumerate(labels.items()):
            groups += _label(layer, x + size, y + size * (0.3 - 1.4 * line), size, text)
    for layer, each in lines.items():
        for vertices in each:
            groups += [(0, "POLYLINE"), (8, layer), (66, 1), *_place(0, 0)]
            groups += [group for x, y in vertices for group in ((0, "VERTEX"), (8, layer), *_place(x, y))]
            groups += [(0, "SEQEND"), (8, layer)]
    for line, text in enumerate(notes):
        groups += _label("NOTES", low[0], low[1] - largest * (8 + 3 * line), 2 * largest, text)
    groups += [(0, "ENDSEC"), (0, "EOF")]
    return "".join(f"{code:3}\r\n{value}\r\n" for code, value in groups).encode("ascii")


def _spacing(plan: Array) -> float:
    """The median distance from a point to its nearest neighbour; infinite if there is only one place."""
    places = np.unique(plan, axis=0)
    return float(np.median(cKDTree(places).query(places, 2)[0][:, 1]))


def _place(x: float, y: float, z: float = 0.0) -> list[Group]:
    return [(10, f"{x:.6f}"), (20, f"{y:.6f}"), (30, f"{0 if math.isnan(z) else z:.6f}")]


def _label(layer: str, x: float, y: float, size: float, text: str) -> list[Group]:
    return [(0, "TEXT"), (8, layer), *_place(x, y), (40, size), (1, "".join(_letters(text)))] if text else []


def _letters(text: str) -> Iterator[str]:
    """A backslash, a caret and %% start codes, so these go by number like all that is not ASCII."""
    for letter in text:
        if letter.isascii() and letter.isprintable() and letter not in "\\^%":
            yield letter
        else:
            yield f"\\U+{ord(letter):04X}" if letter.isprintable() and ord(letter) <= 0xFFFF else " "
