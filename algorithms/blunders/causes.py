"""The slip behind a fault: in a value's digits, in a point's name, or in a height."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..language import phrase, tr
from ..model.design import Design
from ..model.equations import TYPES, State, trait, wrap
from ..network import NONE, Array, Correlations, Network
from ..slips import FITS, RARELY, best_slip, booked_decimals, chance_of_fit

NEAREST = 40  # points, and as many stations, tried as the true name, where there are more than ALL_NAMES
ALL_NAMES = 300
OTHER_POINT = 30  # sigmas: a sight to another point misses by more, and smaller misfits would fit by chance

_NAMED = {
    "target": phrase("Wrong target name: it fits point {name}"),
    "backsight": phrase("Wrong backsight name: it fits point {name}"),
    "station": phrase("Wrong station name: it fits point {name}"),
}
NAME_FIELDS = tuple(_NAMED)


@dataclass(frozen=True)
class Cause:
    """What happened to a row, and how to correct it."""

    text: str
    chance: float = 0.0  # that a blunder of no such cause would have been given one
    field: str = "value"  # or station, backsight, target, hi, ht, or "backsight,target" to exchange those
    value: float = np.nan  # the corrected value or height, in metres or radians
    name: str = ""  # the corrected point id


def value_slip(
    network: Network, state: State, row: int, size: float, sigma: float, tries: int
) -> Cause | None:
    """The likeliest slip in one row, if it is convincing. ``tries`` rows are tried for the same misfit."""
    o, rows = network.observations, np.array([row])
    value, found = float(o.value[row]), []
    if slip := best_slip(TYPES[o.kind[row]].name, value, o.unit[row], value - size, sigma, tries=tries):
        field = "backsight,target" if slip.code == "reversed" else "value"
        found.append(Cause(slip.cause, slip.chance, field, slip.value))
    # A set's station is booked once.
    for field in NAME_FIELDS if o.set[row] == NONE else NAME_FIELDS[:2]:
        if (point := int(getattr(o, field)[row])) != NONE:
            found += true_name(network, state, point, rows, np.array([size]), np.array([sigma]), tries)
    return min(found, key=lambda cause: cause.chance, default=None)


def true_name(
    network: Network, state: State, booked: int, rows: Array, size: Array, sigma: Array, tries: int = 1
) -> list[Cause]:
    """For each row its cause, if just one other point in place of ``booked`` fits them all; else none."""
    if not (np.abs(size) > OTHER_POINT * sigma).any():
        return []
    o = network.observations.take(rows)
    others = np.setdiff1d(np.arange(len(network.points)), [o.station, o.backsight, o.target])
    if len(others) > ALL_NAMES:
        anchor = o.target[0] if o.station[0] == booked else o.station[0]
        away = np.hypot(*(state.position[others, :2] - state.position[anchor, :2]).T)
        others = others[np.argsort(away)]
        stations = others[np.isin(others, network.observations.station)]  # side shots would crowd them out
        others = np.union1d(others[:NEAREST], stations[:NEAREST])
    if not len(others):
        return []
    tiled = replace(
        network, observations=o.take(np.tile(np.arange(len(o)), len(others))), correlations=Correlations()
    )
    ends = {field: getattr(tiled.observations, field) for field in NAME_FIELDS}
    renamed = {field: np.where(end == booked, np.repeat(others, len(o)), end) for field, end in ends.items()}
    change = Design(tiled.with_observations(**renamed)).at(state).residual - Design(tiled).at(state).residual
    angular, change = trait(o.kind, "angular"), change.reshape(len(others), -1)
    change, miss = (np.where(angular, wrap(values), values) for values in (change, change - size))
    window = (FITS + 1) * sigma  # the other point's own error is not in sigma
    placed = np.isfinite(change).all(axis=1)
    fits = np.flatnonzero(placed & (np.abs(miss) < window).all(axis=1))
    if len(fits) != 1:
        return []
    telling = np.unique(o.kind, return_index=True)[1]  # further rounds say the same again
    chance = tries * float(np.prod([chance_of_fit(change[placed, k], size[k], window[k]) for k in telling]))
    name, fields = network.points.ids[others[fits[0]]], np.array([*ends.values()])[:, : len(o)] == booked
    causes = [
        Cause(tr(_NAMED[f], name=name), chance, f, name=name)
        for f in np.take(NAME_FIELDS, fields.argmax(axis=0)).tolist()
    ]
    return causes if chance < RARELY / 2 else []


def true_height(booked: float, height: float, sigma: float, heights: Array) -> float:
    """A height in use elsewhere, or a slip of the booked one, if that is convincing; else the estimate."""
    usual = np.unique(heights)
    nearest = float(usual[np.argmin(np.abs(usual - height))])
    fits = abs(nearest - height) < FITS * sigma and nearest != booked
    if fits and chance_of_fit(usual - booked, height - booked, FITS * sigma) < RARELY:
        return nearest
    slip = best_slip("height", booked, "m", height, sigma, booked_decimals(usual, "m")) if booked else None
    return slip.value if slip else round(height, 3 if sigma > 0.001 else 4 if sigma > 0.0001 else 5)
