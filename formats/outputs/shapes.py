"""Map geometry of results, for whole arrays at once."""

from __future__ import annotations

import math

import numpy as np

from ...algorithms.model.azimuth_marks import azimuth_marks
from ...algorithms.model.equations import State, lines_of
from ...algorithms.network import EAST, NONE, Array, Network
from ...algorithms.numerics.keys import edge_key
from ...algorithms.quality.precision import Ellipses

ELLIPSE_VERTICES = 48


def typical_sight(network: Network, position: Array) -> float:
    """The median length of a line of sight in plan; 0 if none has a length.

    Side shots count only if there is nothing else, since they are many and short.
    """
    _, near, far = lines_of(network.observations)
    length, count = np.hypot(*(position[near, :2] - position[far, :2]).T), len(position)
    neighbours = np.bincount(
        np.concatenate(np.divmod(np.unique(edge_key(near, far, count)), count)), minlength=count
    )
    inner = (length > 0) & (np.minimum(neighbours[near], neighbours[far]) > 1)
    length = length[inner if inner.any() else length > 0]
    return float(np.median(length)) if len(length) else 0.0


def round_exaggeration(sizes: Array, sight: float, share: float = 0.2) -> float:
    """1, 2 or 5 times a power of ten that makes the larger ``sizes`` about ``share`` of a sight."""
    sizes = sizes[sizes > 1e-9]
    if not len(sizes) or not sight:
        return 1.0
    return round_down(max(share * sight / float(np.quantile(sizes, 0.9)), 1.0))


def round_down(value: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is within a positive value."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max(step for step in (1, 2, 5) if step * power <= value * (1 + 1e-9))


def ellipse_rings(centre: Array, ellipses: Ellipses) -> Array:
    """Closed rings, (points, vertices, 2), around (points, 2) centres."""
    turn = np.linspace(0, 2 * np.pi, ELLIPSE_VERTICES + 1) % (2 * np.pi)
    along = ellipses.major[:, None] * np.cos(turn)
    # A held coordinate flattens the ellipse, and a ring with no area is invalid and invisible.
    across = np.maximum(ellipses.minor, ellipses.major / 1000)[:, None] * np.sin(turn)
    sin, cos = np.sin(ellipses.azimuth)[:, None], np.cos(ellipses.azimuth)[:, None]
    return centre[:, None] + np.stack([along * sin - across * cos, along * cos + across * sin], axis=-1)


def drawn_positions(network: Network, position: Array, state: State | None = None) -> Array:
    """East and north for drawing. An azimuth mark is put half a sight away along its azimuth."""
    plan = position[:, :2].copy()
    if state is not None and state.is_mark.any():
        azimuth = state.coordinates[state.is_mark, EAST]
        stub = np.column_stack([np.sin(azimuth), np.cos(azimuth)]) * typical_sight(network, position) / 2
        plan[state.is_mark] = plan[azimuth_marks(network)[state.is_mark]] + stub
    return plan


def sight_lines(plan: Array, backsight: Array, station: Array, target: Array) -> Array:
    """(rows, 3, 2): backsight (NaN unless an angle), station and target of each observation.

    An angle's arms are cut to a third, so that it shows as a corner at its own station and does
    not hide the distances along them.
    """
    ends = np.column_stack([backsight, station, target])
    lines = np.vstack([plan, [np.nan, np.nan]])[ends]  # NONE lands on the blank row
    angles = backsight != NONE
    lines[angles] = (lines[angles] + 2 * lines[angles, 1:2]) / 3
    lines[(lines[:, 1] == lines[:, 2]).all(axis=1) & ~angles] = np.nan
    return lines
