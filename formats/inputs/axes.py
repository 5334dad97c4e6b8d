"""Which of x and y is north, where nobody has said."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...algorithms.adjustment import adjust
from ...algorithms.approximate import start_positions
from ...algorithms.language import tr
from ...algorithms.messages import InputError, NetworkError, NotConvergedError, Note, Progress
from ...algorithms.model.equations import of_type, touched, wrap
from ...algorithms.network import HEIGHT, Array, Network
from ...algorithms.reductions.projection import projection_of
from ..settings import Settings
from .points import PointRows

CLOSE = np.radians(2)  # rough coordinates will do
TELLING = 5 * CLOSE  # an angle must miss by this one way round: a straight line is its own mirror image
VERY_CLOSE = CLOSE / 40  # for one or two angles, which fit within CLOSE by chance once in ninety
AGREEING = 0.8  # the share of angles that must fit, which leaves room for a blunder or a wrong point
WORST_FIT = 20.0  # a sigma0 above which the better way round does not fit either
CONTRAST = 50.0  # times worse that the other way must be; a mirror image misses by metres, not by sigmas
MOST_TRIED = 20_000  # observations; past this a trial adjustment takes too long
SET_TO = np.radians(1 / 60)  # of a circle to an azimuth; a reading fits so well by chance once in 10,000
SAME_PLACE = 1.0  # metres; a collector may hold older or rounded values of the same control
HANDED = ("direction", "angle", "azimuth", "delta_east", "delta_north", "east", "north")


def x_is_north(
    points: PointRows, east: Network, north: Network, settings: Settings, progress: Progress
) -> tuple[bool, Note]:
    """The answer and a sentence on it, from the network as it is with x east and with x north."""
    name = points.name
    clues = (
        (lambda: _by_angles(east, north), tr("Only then do the angles fit the coordinates.")),
        (lambda: by_area(east, settings), tr("Only then do the points lie in the area of the CRS.")),
        (lambda: _by_trial(east, north, progress), tr("Only then does the network fit.")),
        (lambda: by_azimuths(east), tr("Only then does the azimuth fit that was set in the field.")),
    )
    for clue, reason in clues:
        if (answer := clue()) is not None:
            taken = tr("{table}: x is taken as north.") if answer else tr("{table}: x is taken as east.")
            return answer, Note(f"{taken.format(table=name)} {reason}")
    if points.headerless:  # PNEZD is what most data collectors write
        text = tr("{order} If east comes first, set AXES to east.", order=column_order(name, "north"))
        return True, Note(text, warning=True, advice=(("axes", "north"),))
    raise InputError(
        tr(
            "{table} has columns x and y. Countries differ on which is north, and the data do not tell. Say "
            "which with the AXES parameter, or name them east and north.",
            table=name,
        )
    )


def column_order(name: str, axes: str) -> str:
    """How a list with no header is read."""
    if axes == "north":
        return tr("{table} has no header, and is read as point, north, east, height.", table=name)
    return tr("{table} has no header, and is read as point, east, north, height.", table=name)


def by_azimuths(network: Network) -> bool | None:
    """Whether two known points have their axes swapped, going by azimuths and by circles set to one.

    The swap turns the network about them. Other tests take a lone azimuth that then misses for a blunder.
    """
    o, plan = network.observations, network.points.position[:, :HEIGHT]
    if len(known := plan[np.isfinite(plan[:, 0]) & touched(o, len(plan), "plan")]) != 2:
        return None
    # A circle that is set to zero reads a multiple of 90°, as does a baseline along an axis.
    booked = o.use & (np.abs(wrap(4 * o.value)) > 4 * SET_TO)
    azimuths = of_type(o, "azimuth")
    rows = booked & (
        azimuths | (of_type(o, "direction") & np.isfinite(plan[o.station, 0] + plan[o.target, 0]))
    )
    if (rows & azimuths).any():
        with suppress(NetworkError):
            plan = start_positions(network.with_observations(use=o.use & ~azimuths)).position[:, :HEIGHT]
    misfit = np.arctan2(*(plan[o.target[rows]] - plan[o.station[rows]]).T) - o.value[rows]
    turn, limit = np.pi / 2 - 2 * np.arctan2(*(known[1] - known[0])), np.where(azimuths[rows], CLOSE, SET_TO)
    fits = [(np.abs(wrap(misfit + angle)) < limit).any() for angle in (0, turn)]
    return None if fits[0] == fits[1] else bool(fits[1])


def by_stored(plan: Array, stored: Array) -> Array:
    """For each place: 1 if a stored point lies there only with the axes swapped, -1 if only as it is."""
    stored, votes = stored[np.isfinite(stored).all(axis=1)], np.zeros(len(plan), dtype=int)
    if (given := np.isfinite(plan).all(axis=1)).any() and len(stored):
        for vote, places in ((-1, plan[given]), (1, plan[given, ::-1])):
            votes[given] += vote * (cKDTree(stored).query(places)[0] < SAME_PLACE)
    return votes


def _misfits(network: Network) -> Array:
    """How far each angle between points with coordinates is from what those give."""
    o, plan = network.observations, network.points.position[:, :HEIGHT]

    def bearing(ends: Array) -> Array:
        return np.arctan2(*(plan[ends] - plan[o.station]).T)

    misfit = bearing(o.target) - o.value
    angles = of_type(o, "angle")
    misfit[angles] -= bearing(o.backsight)[angles]
    usable = o.use & np.isfinite(misfit)
    rows = np.flatnonzero(usable & of_type(o, "direction"))
    rows = rows[np.argsort(o.set[rows], kind="stable")]
    between = np.diff(misfit[rows])[np.diff(o.set[rows]) == 0]
    return np.abs(wrap(np.concatenate([misfit[usable & of_type(o, "angle", "azimuth")], between])))


def _by_angles(east: Network, north: Network) -> bool | None:
    as_east, as_north = _misfits(east), _misfits(north)
    telling = np.maximum(as_east, as_north) > TELLING
    for answer, misfit in ((False, as_east[telling]), (True, as_north[telling])):
        if len(misfit) and (misfit < (CLOSE if len(misfit) > 2 else VERY_CLOSE)).mean() >= AGREEING:
            return answer
    return None


def by_area(east: Network, settings: Settings) -> bool | None:
    """Whether the axes are swapped, going by the area of the CRS."""
    if not settings.crs:
        return None
    try:
        projection = projection_of(settings.crs)
    except InputError:  # whoever needs the CRS says what is wrong with it
        return None
    if projection.area is None or projection.reversed:
        return None
    x, y = np.nanmedian(east.points.position[:, :HEIGHT], axis=0)
    inside = projection.covers(np.array([[x, y], [y, x]]))
    return None if inside[0] == inside[1] else bool(inside[1])


def _by_trial(east: Network, north: Network, progress: Progress) -> bool | None:
    """Adjust both ways: a traverse between known points has no angle among them alone."""
    o = east.observations
    if len(o) > MOST_TRIED or np.isnan(o.value[o.use]).any() or not (of_type(o, *HANDED) & o.use).any():
        return None
    fits = []
    for network in (east, north):
        try:
            fits.append(adjust(replace(network, notes=()), None, progress).sigma0)
        except NotConvergedError:
            fits.append(math.inf)
        except (NetworkError, InputError):
            return None
    if any(map(math.isnan, fits)) or min(fits) > WORST_FIT or max(fits) < CONTRAST * max(min(fits), 1):
        return None
    return fits[1] < fits[0]
