"""Plans for reports, as inline SVG."""

from __future__ import annotations

import math
from collections.abc import Iterable
from html import escape
from itertools import islice

import numpy as np

from ...algorithms.network import Array
from ...formats.outputs.shapes import round_down
from ..palette import INK, WHITE
from ..wording import grouped

WIDTH, MOST_HEIGHT, MARGIN = 680, 440, 36
MOST_SHAPES = 3000  # of one kind; more would only make a grey smear and a heavy file
MOST_LABELS = 80

_MARKERS = {
    "circle": "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "square": "m-3-3h6v6h-6z",
    "diamond": "m0-5l5 5l-5 5l-5-5z",
    "triangle": "m0-6l5.5 9.5h-11z",
}


class Plan:
    """A north-up drawing with a scale bar. Coordinates are east and north in metres."""

    def __init__(self, extent: Array) -> None:
        """``extent`` holds all that must be in view, in any shape that ends in (2,)."""
        places = extent.reshape(-1, 2)
        places = places[np.isfinite(places).all(axis=1)]
        self._parts: list[str] = []
        self._empty = not len(places) or not np.ptp(places, axis=0).any()
        low, high = (np.zeros(2), np.ones(2)) if self._empty else (places.min(axis=0), places.max(axis=0))
        span = np.maximum(high - low, 1e-9)
        self._scale = min((WIDTH - 2 * MARGIN) / span[0], (MOST_HEIGHT - 2 * MARGIN) / span[1])
        self._height = max(160, math.ceil(span[1] * self._scale) + 2 * MARGIN)
        self._centre = (low + high) / 2

    def _pixels(self, places: Array) -> Array:
        return np.round(
            (places - self._centre) * [self._scale, -self._scale] + [WIDTH / 2, self._height / 2], 1
        )

    def lines(
        self, lines: Iterable[Array], colour: str, width: float = 1, dashes: str = "", fill: bool = False
    ) -> None:
        """Lines or rings, each (vertices, 2). NaN vertices are left out."""
        steps: dict[str, None] = {}
        shown = list(_thinned(lines))
        pixels = iter(self._pixels(np.concatenate([np.zeros((0, 2)), *shown])).tolist())
        for line in shown:
            words = [f"{x:g} {y:g}" for x, y in islice(pixels, len(line)) if math.isfinite(x + y)]
            if len(words) > 1:
                steps["M" + " ".join(words)] = None
        paint = f'fill="{colour}" fill-opacity=".18"' if fill else 'fill="none"'
        self._parts.append(
            f'<path d="{"".join(steps)}" {paint} stroke="{colour}" stroke-width="{width}" '
            f'stroke-dasharray="{dashes or "none"}" stroke-linejoin="round"/>'
        )

    def arrows(self, start: Array, end: Array, colour: str, width: float = 1.5) -> None:
        """Arrows between (rows, 2) places."""
        length = np.hypot(*(end - start).T)[:, None]
        back = (start - end) / np.where(length > 0, length, np.nan) * np.minimum(9 / self._scale, length / 2)
        side = back[:, ::-1] * [0.4, -0.4]
        self.lines(np.stack([start, end, end + back + side, end, end + back - side], axis=1), colour, width)

    def markers(self, places: Array, shape: str, colour: str) -> None:
        """Points as a circle, square, diamond or triangle."""
        pixels = self._pixels(places[np.isfinite(places).all(axis=1)])
        outline, rim = (_MARKERS[shape], WHITE) if len(pixels) < 300 else ("m-1-1h2v2h-2z", "none")
        steps = "".join(f"M{x:g} {y:g}{outline}" for x, y in _thinned(pixels))
        self._parts.append(f'<path d="{steps}" fill="{colour}" stroke="{rim}" stroke-width=".5"/>')

    def labels(self, places: Array, names: Iterable[str], colour: str = INK) -> None:
        """Names beside points, the first ones first, as far as there is room to read them."""
        if len(places) > MOST_SHAPES:
            return
        gap = 0 if len(places) <= MOST_LABELS else 14  # among many, leave room to see whose name it is
        taken: list[tuple[float, float, float]] = []
        for (x, y), name in zip(self._pixels(places).tolist(), names):
            if len(taken) == MOST_LABELS:
                break
            end = x + 7 * len(name) + gap
            crowded = any(x < b and a < end and abs(y - row) < 11 + gap for a, b, row in taken)
            if math.isfinite(x) and not crowded:
                taken.append((x, end, y))
                self._parts.append(svg_text(min(x + 7, WIDTH - 7 * len(name)), y - 6, name, colour))

    def svg(self) -> str:
        """The drawing; "" if nothing has a position."""
        if self._empty:
            return ""
        metres = round_down(120 / self._scale)
        bar, foot = metres * self._scale, self._height - 10
        furniture = (
            f'<path d="M12 {foot - 4}v4h{bar:.1f}v-4M{WIDTH - 16} 44v-22l-4 9m4-9l4 9" '
            f'fill="none" stroke="{INK}"/>'
            + svg_text(bar + 18, foot, f"{grouped(metres)} m")
            + svg_text(WIDTH - 20, 17, "N")
        )
        drawing = "".join([*self._parts, furniture])
        return f'<svg viewBox="0 0 {WIDTH} {self._height}" role="img">{drawing}</svg>'


def svg_text(x: float, y: float, text: str, colour: str = INK, anchor: str = "start") -> str:
    """Escaped text with a white halo."""
    return (
        f'<text x="{x:.1f}" y="{y:.1f}" font-size="11" fill="{colour}" text-anchor="{anchor}" '
        f'stroke="{WHITE}" stroke-width="3" paint-order="stroke">{escape(text)}</text>'
    )


def _thinned(shapes: Iterable[Array]) -> Iterable[Array]:
    rows = shapes if isinstance(shapes, np.ndarray) else list(shapes)
    return rows[:: len(rows) // MOST_SHAPES + 1]
