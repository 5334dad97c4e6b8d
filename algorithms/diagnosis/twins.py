"""Two names for one point: names that look alike, and points that land in one place."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..model.equations import trait
from ..network import EAST, HEIGHT, NONE, Array, Network, Role

if TYPE_CHECKING:
    from ..adjustment import Adjustment

WITHIN = 3.5  # sigmas of the gap between two points that are one
# Metres, whatever the sigmas: a pole stands so far off its mark; neighbours share the rest of their errors.
SAME_PLACE = (0.02, 0.1)
CLOSE = 1.0  # metres, for names that look alike: their gap is a misclosure that nobody sees

_MARKS = re.compile(r"(?<!\d)[._-]|[._-](?!\d)")  # between two digits they count: 1.1 is not 11
_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")
_MISREAD = str.maketrans("oilzsb", "011258")


class Twins(NamedTuple):
    """Two points that may be one."""

    going: int
    kept: int
    gap: float  # metres; NaN if one of them has no place
    telling: bool  # False for what is probably meant, such as a check shot under a name of its own


def spelling(name: str) -> str:
    """What is left of a name without case, spaces, marks and leading zeros: GPS-01 is gps1."""
    return _ZEROS.sub("", _MARKS.sub("", "".join(name.casefold().split())))


def unmatched(listed: Collection[str], observed: Collection[str]) -> list[tuple[str, str]]:
    """Each observed name that is not listed, with the one unobserved, listed name that is spelt like it."""
    found: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    if idle := set(listed) - set(observed):
        for name in sorted(idle.union(observed)):
            found[spelling(name)][name in idle].append(name)
    return [(a[0], b[0]) for a, b in found.values() if len(a) == len(b) == 1 and a[0] not in listed]


def look_alikes(names: Iterable[str]) -> set[tuple[int, int]]:
    """The places of names that are misread for each other, as TI and T1, or that differ by a last letter."""
    keys, places = [spelling(name) for name in names], defaultdict(list)
    for place, key in enumerate(keys):
        places[key.translate(_MISREAD)].append(place)
    return {
        (min(place, other), max(place, other))
        for place, key in enumerate(keys)
        for stem in (key, *([key[:-1]] if key[-1:].isalpha() and key[-2:-1].isdigit() else []))
        for other in places.get(stem.translate(_MISREAD), ())
        if other != place
    }


class _Sights:
    """Which points see which."""

    def __init__(self, network: Network) -> None:
        o = network.observations.take(network.observations.use)
        self.seen_from: dict[int, set[int]] = defaultdict(set)
        for ends in (o.target, o.backsight):
            for end, station in set(zip(ends[ends != NONE].tolist(), o.station[ends != NONE].tolist())):
                self.seen_from[end].add(station)
        self.stations = set().union(*self.seen_from.values())
        self.control = np.isin(network.points.role, [Role.FIXED, Role.WEIGHTED]).any(axis=1)

    def are_apart(self, a: int, b: int) -> bool:
        """Whether the tables say that they are two: both are control, or one was measured from the other."""
        return bool(self.control[[a, b]].all()) or a in self.seen_from[b] or b in self.seen_from[a]

    def is_split(self, a: int, b: int) -> bool:
        """Whether both are stations, or a line runs out from one and back to the other."""
        return {a, b} <= self.stations or any(
            start in self.seen_from[far] for start, end in ((a, b), (b, a)) for far in self.seen_from[end]
        )

    def twins(self, a: int, b: int, gap: float, telling: bool) -> Twins:
        """The name to keep is that of the control, or else the one that was written at more stations."""
        going, kept = sorted(
            (a, b), key=lambda p: (self.control[p], len(self.seen_from[p]), p in self.stations, -p)
        )
        return Twins(going, kept, gap, telling)


def unplaced_twins(network: Network, unplaced: Array) -> list[Twins]:
    """Names that look alike, where one is a station and one of the two could not be placed."""
    sights = _Sights(network)
    return [
        sights.twins(a, b, np.nan, True)
        for a, b in sorted(look_alikes(network.points.ids.tolist()))
        if unplaced[[a, b]].any() and {a, b} & sights.stations and not sights.are_apart(a, b)
    ]


def twins_in(result: Adjustment) -> list[Twins]:
    """Points that landed in one place, or close together under names that look alike."""
    network, sigma = result.network, np.nan_to_num(result.sigma)
    # Coordinates that are neither adjusted nor held may be dummies, as a levelled point's east and north are.
    held = np.isin(network.points.role, [Role.FIXED, Role.WEIGHTED])
    position = np.where(held | np.isfinite(result.state.position), result.position, np.nan)
    if not trait(network.observations.kind, "plan").any():
        position[:, :HEIGHT] = np.nan
    placed = np.flatnonzero(np.isfinite(position[:, EAST]))
    near = placed[cKDTree(position[placed, :HEIGHT]).query_pairs(SAME_PLACE[1], output_type="ndarray")]
    if not (alike := look_alikes(network.points.ids.tolist())) and not len(near):
        return []
    sights, found = _Sights(network), []
    for a, b in sorted(alike.union(map(tuple, near.tolist()))):
        seen_from = sights.seen_from[a], sights.seen_from[b]
        used = all(seen or p in sights.stations or sights.control[p] for p, seen in zip((a, b), seen_from))
        # Free stations stand anywhere, also where another stood.
        if not used or not (any(seen_from) or sights.control[[a, b]].any()) or sights.are_apart(a, b):
            continue
        if np.isnan(apart := position[a] - position[b]).all():
            continue
        gap = float(np.sqrt(np.nansum(apart**2)))
        same = gap < np.clip(WITHIN * np.linalg.norm(sigma[[a, b]]), *SAME_PLACE)
        bearing = any(p in sights.stations or sights.control[p] or result.checked[p] for p in (a, b))
        looks, shared = (a, b) in alike, bool(seen_from[0] & seen_from[1])
        close = looks and bearing and not shared and gap < CLOSE and np.isfinite(apart[EAST])
        if same or close:
            found.append(
                sights.twins(a, b, gap, bearing and (looks or (not shared and sights.is_split(a, b))))
            )
    return found + (unplaced_twins(network, result.left_out.any(axis=1)) if result.left_out.any() else [])
