"""The survey network, as frozen columns in metres and radians."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from .messages import Note

if TYPE_CHECKING:
    Array = np.ndarray[Any, np.dtype[Any]]
else:
    Array = np.ndarray  # NumPy 1.20 cannot subscript it

EAST, NORTH, HEIGHT = 0, 1, 2
AXES = ("east", "north", "height")
NONE = -1  # in a column of point or set numbers


class Role(IntEnum):
    """What the adjustment may do with one coordinate."""

    NEW = 0
    FIXED = 1
    WEIGHTED = 2  # adjusted; the given value is among the observations
    DATUM = 3


def _freeze(columns: Any) -> None:
    for column in fields(columns):
        getattr(columns, column.name).setflags(write=False)


@dataclass(frozen=True, eq=False)
class Points:
    """Every point that a table lists or an observation names."""

    ids: Array  # text
    position: Array  # (n, 3) east, north, height as given; NaN where not given
    role: Array  # (n, 3) Role of each coordinate

    def __post_init__(self) -> None:
        _freeze(self)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def number(self) -> dict[str, int]:
        """The row of each id."""
        return {name: row for row, name in enumerate(self.ids.tolist())}


@dataclass(frozen=True, eq=False)
class Observations:
    """One measured value a row."""

    ids: Array  # text, unique
    kind: Array  # place in equations.TYPES
    station: Array  # point numbers
    backsight: Array  # NONE unless an angle
    target: Array  # NONE for an observed coordinate
    value: Array  # NaN only in a plan, or in a row that is switched off
    sigma: Array
    setup_sigma: Array  # the part of it that repeats share: centring and taped heights; NaN if unknown
    default_weight: Array  # weight times repetitions where the sigma is a default; NaN where it is given
    use: Array  # False: switched off
    set: Array  # directions sharing an orientation, numbered from 0; NONE on other rows
    set_name: Array  # text, as the user wrote it; "" for none
    hi: Array  # instrument height
    ht: Array  # target height
    length: Array  # metres levelled, or NaN
    setups: Array  # or NaN
    group: Array  # text; "" groups the row by its type
    epoch: Array  # text; "" for none
    unit: Array  # text, a key of formats.units.UNITS: how to show the row again

    def __post_init__(self) -> None:
        _freeze(self)

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Array) -> Observations:
        """The rows picked by numbers or a mask."""
        return Observations(**{c.name: getattr(self, c.name)[rows] for c in fields(self)})

    @classmethod
    def of(cls, kind: Array, station: Array, value: Array, sigma: Array, **more: Array) -> Observations:
        """Build from the columns at hand; the others take their blank values."""
        count = len(kind)
        blanks: dict[str, Any] = {"backsight": NONE, "target": NONE, "set": NONE, "use": True}
        blanks.update(hi=0.0, ht=0.0, length=np.nan, setups=np.nan, setup_sigma=0.0, default_weight=np.nan)
        columns = {name: np.full(count, blank) for name, blank in blanks.items()}
        for name in ("set_name", "group", "epoch", "unit"):
            columns[name] = np.full(count, "", dtype=object)
        if "ids" not in more:
            columns["ids"] = np.array(list(map(str, range(1, count + 1))), dtype=object)
        return cls(kind=kind, station=station, value=value, sigma=sigma, **{**columns, **more})


@dataclass(frozen=True, eq=False)
class Correlations:
    """Pairs of observation rows, each pair once."""

    first: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    second: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    coefficient: Array = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        _freeze(self)

    def __len__(self) -> int:
        return len(self.first)

    def among(self, rows: Array, count: int) -> Correlations:
        """The pairs within these row numbers, out of ``count``, renumbered to match."""
        place = np.full(count, NONE)
        place[rows] = np.arange(len(rows))
        first, second = place[self.first], place[self.second]
        kept = (first != NONE) & (second != NONE)
        return Correlations(first[kept], second[kept], self.coefficient[kept])


@dataclass(frozen=True, eq=False)
class OwnColumns:
    """The user's own columns, such as a description, by the id of a point or of an observation."""

    ids: Array = field(default_factory=lambda: np.zeros(0, dtype=object))
    columns: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Geoid:
    """What the points' table says of the geoid, by the id of a point; NaN where it says nothing."""

    COLUMNS = ("geoid_height", "deflection_north", "deflection_east")

    ids: Array = field(default_factory=lambda: np.zeros(0, dtype=object))
    values: Array = field(default_factory=lambda: np.zeros((0, 3)))  # those columns, in metres and radians

    def __len__(self) -> int:
        return len(self.ids)

    def at(self, ids: Array) -> Array:
        """(points, 3) the values of these points."""
        number = {name: row for row, name in enumerate(self.ids.tolist())}
        return np.vstack([self.values, np.full(3, np.nan)])[[number.get(name, NONE) for name in ids.tolist()]]


@dataclass(frozen=True)
class Parameter:
    """A systematic error that is an unknown of the adjustment. model/systematic.py has the equations."""

    name: str  # "scale", "constant", "refraction", "baseline_turn" or "baseline_scale"
    group: str = ""  # of the distances that a scale or constant is for
    estimated: bool = True  # False: the network cannot determine it, so it is held at zero


class Reduction(Protocol):
    """How the real earth differs from the plain Cartesian model.

    A ``position`` has a row for each point of the network, in their order.
    """

    @property
    def stretch(self) -> float:
        """The grid's scale, where sights are reduced to one that is far from 1; else 1."""

    def over(self, ids: Array) -> Reduction:
        """The same earth, for these points."""

    def take(self, points: Array) -> Reduction:
        """The same earth, for positions of the points with these numbers."""

    def horizon(self, position: Array) -> Array:
        """(n, 3, 3): unit vectors to true east, true north and up, as rows of X, Y, Z."""

    def correction(self, observations: Observations, position: Array) -> Array:
        """What to add to each Cartesian computed value to get the value measured on the ground."""

    def geocentric(self, position: Array) -> Array:
        """Earth-centred X, Y, Z of (n, 3) positions."""

    def on_grid(self, geocentric: Array) -> Array:
        """The inverse of ``geocentric``."""

    def rates(self, position: Array) -> Array:
        """(n, 3, 3): how X, Y, Z (rows) change with east, north and height (columns)."""


@dataclass(frozen=True, eq=False)
class Network:
    """Points, the observations between them, and what the reader had to say."""

    points: Points
    observations: Observations
    correlations: Correlations = field(default_factory=Correlations)
    reduction: Reduction | None = None
    notes: tuple[Note, ...] = ()
    point_columns: OwnColumns = field(default_factory=OwnColumns)
    observation_columns: OwnColumns = field(default_factory=OwnColumns)
    geoid: Geoid = field(default_factory=Geoid)
    earth: Reduction | None = None  # where a CRS places the points, even if no observation is reduced
    parameters: tuple[Parameter, ...] = ()

    def __post_init__(self) -> None:
        # Each point has its own geoid, so these must follow wherever points are renumbered.
        for name in ("reduction", "earth"):
            if (earth := getattr(self, name)) is not None:
                object.__setattr__(self, name, earth.over(self.points.ids))

    @property
    def observed(self) -> Array:
        """A mask of the points that some row names, even one that is switched off."""
        o = self.observations
        return np.isin(np.arange(len(self.points)), [o.station, o.backsight, o.target])

    def with_observations(self, **columns: Array) -> Network:
        """A copy with other observation columns, such as ``use`` or ``value``."""
        return replace(self, observations=replace(self.observations, **columns))

    def with_points(self, **columns: Array) -> Network:
        """A copy with another ``position`` or ``role``."""
        return replace(self, points=replace(self.points, **columns))

    def take(self, rows: Array) -> Network:
        """A copy with only these observation rows (numbers), and all the points."""
        correlations = self.correlations.among(rows, len(self.observations))
        return replace(self, observations=self.observations.take(rows), correlations=correlations)
