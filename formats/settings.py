"""What the tables leave unsaid."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..algorithms.language import tr
from ..algorithms.messages import InputError
from ..algorithms.reductions.reference_system import system_of
from .units import length_unit_of

HOLDS = ("role", "all", "none")  # in the order of the HOLD parameter's options
# The columns that the parameters FIELD_ID and the like can choose.
POINT_FIELDS = ("id", "east", "north", "height", "role")
OBSERVATION_FIELDS = ("type", "station", "backsight", "target", "value", "sigma")
# What Process a survey starts from, in mm: tripods set up with an optical plummet, and taped heights.
REALISTIC = {"sigma_centring": 1.0, "sigma_centring_target": 1.0, "sigma_hi": 2.0}


@dataclass(frozen=True)
class Settings:
    """How to read input tables. The fields follow the Processing parameters of the same names."""

    angle_unit: str = "deg"  # "deg" (decimal, or DMS text), "packed" (DDD.MMSS) or "gon"
    # "m", "ft" or "usft": of coordinates, and of lengths with no unit. "" becomes the CRS's, or else "m".
    length_unit: str = ""
    axes: str | None = None  # what a column named x holds: "east", "north", or None to work it out
    anticlockwise: bool = False  # directions and angles; azimuths always run clockwise
    true_north: bool = False  # azimuths count from it, not from grid north
    same_points: str = ""  # names that mean one point, as "1093=104, 1087=103"
    hold: str = "role"  # which points: by their "role", "all" that have coordinates, or "none"
    fixed_points: str = ""  # ids to hold besides, as 'A, "Pier 2, north"'
    free_points: str = ""  # ids not to hold, whatever else says so
    sigma_control: float = 0.0  # mm, of east and of north: above 0, fixed points are weighted instead
    sigma_control_height: float = 0.0
    corrections: str = ""  # changes to single observations; notation/corrections.py has the form
    sigma_direction: float = 3.0  # arcseconds
    sigma_angle: float = 5.0
    sigma_azimuth: float = 5.0
    sigma_zenith: float = 5.0
    sigma_distance: float = 2.0  # mm
    sigma_ppm: float = 2.0
    root_sum_square: bool = False  # add the two parts of a distance's sigma so, not linearly
    sigma_levelling: float = 2.0  # mm per √km, or per √setup
    sigma_position: float = 10.0  # mm, for vector components and observed coordinates
    sigma_centring: float = 0.0  # mm, of the instrument; this and the next two join the default sigmas
    sigma_centring_target: float = 0.0
    sigma_hi: float = 0.0  # mm, of one instrument or target height
    sigma_factors: str = ""  # on any sigma, by type or group, as "zenith=4.5, old survey=2"
    crs: str = ""  # anything that pyproj reads; "" is a local system
    reduction: str = "none"  # "none", "curvature" or "grid"
    refraction: float = 0.13
    geoid_height: float = 0.0  # metres
    geoid: str = ""  # a raster of geoid heights, as GDAL opens it
    geoid_crs: str = ""  # of that raster, where its file has none or a wrong one
    trigonometric: bool = True  # sights to points that nothing fixes in plan become height differences
    # The column to take for a standard name, where the guess would be wrong: {"station": "stn"}
    point_fields: Mapping[str, str] = field(default_factory=dict)
    observation_fields: Mapping[str, str] = field(default_factory=dict)
    presets: tuple[str, ...] = ()  # settings that Process a survey chose, so that none draws a warning
    values_required: bool = True  # False for a plan, whose observations are not measured yet
    station: str = ""  # the name for a set-up that a field file does not name

    def __post_init__(self) -> None:
        if self.hold not in HOLDS:
            raise InputError(tr("hold must be role, all or none."))
        if not self.length_unit:
            of_crs = length_unit_of(system_of(self.crs).unit) if self.crs else ""
            object.__setattr__(self, "length_unit", of_crs or "m")
