"""The usual mistakes: how to undo each on a network, and what to tell the user."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...algorithms.language import tr
from ...algorithms.messages import Advice
from ...algorithms.model.equations import KIND, of_type, trait
from ...algorithms.network import AXES, EAST, HEIGHT, NORTH, Array, Network
from ...algorithms.reductions.earth import Earth
from ..inputs.reductions import reduced, reversed_angles
from ..inputs.sigmas import with_default_sigmas
from ..notation.angles import pack, unpack
from ..settings import Settings
from ..units import ARCSECOND, DEGREE, GON, MM, UNITS


@dataclass(frozen=True)
class Correction:
    """One way in which the data may have been misunderstood."""

    name: str
    text: str
    apply: Callable[[Network], Network]
    slight: bool = False  # hopeful or timid sigmas could do as much, so it needs firmer proof
    advice: Advice = ()  # the options that apply it; none where the tables must be changed


def swapped(network: Network) -> Network:
    """East for north, in the points and in observed coordinates."""
    o, points, order = network.observations, network.points, [NORTH, EAST, HEIGHT]
    kind = np.select([of_type(o, "east"), of_type(o, "north")], [KIND["north"], KIND["east"]], o.kind)
    network = network.with_points(position=points.position[:, order], role=points.role[:, order])
    return network.with_observations(kind=kind)


def mirrors(network: Network, settings: Settings) -> Iterator[Correction]:
    """The two mistakes that make a network its own mirror image."""
    if np.isfinite(network.points.position[:, EAST]).any():
        text = tr(
            "East and north are swapped. For columns x and y change AXES (in Vietnam x is north); for other "
            "columns set FIELD_EAST and FIELD_NORTH; for a geometry run the tool Swap X and Y coordinates."
        )
        yield Correction("swapped", text, swapped, advice=_swapping(settings))
    if of_type(network.observations, "direction", "angle").any():
        text = tr("Directions and angles run the other way round. Change ANGLE_SENSE.")
        sense = "clockwise" if settings.anticlockwise else "anticlockwise"
        yield Correction("sense", text, reversed_angles, advice=(("angle_sense", sense),))


def _swapping(settings: Settings) -> Advice:
    """Each of the two columns as the other."""
    east, north = (settings.point_fields.get(name) for name in AXES[:HEIGHT])
    if east and north:
        return ("field_east", north), ("field_north", east)
    return (("axes", "north" if settings.axes == "east" else "east"),) if settings.axes else ()


def angle_text(unit: str) -> str:
    """The advice for angles that are really in this unit."""
    return {
        "deg": tr("The angles are decimal degrees. Set ANGLE_UNIT to degrees, or correct the unit column."),
        "packed": tr("The angles are packed as DDD.MMSS. Set ANGLE_UNIT so, or correct the unit column."),
        "gon": tr("The angles are in gon. Set ANGLE_UNIT to gon, or correct the unit column."),
    }[unit]


def angle_units(network: Network, settings: Settings) -> Iterator[Correction]:
    """The numbers as they were written, taken in another unit."""
    o = network.observations
    shown = o.unit[trait(o.kind, "angular")]
    if len(shown):
        was = (
            "gon" if np.mean(shown == "gon") > 0.5 else "packed" if settings.angle_unit == "packed" else "deg"
        )
        for unit in ("deg", "packed", "gon"):
            if unit != was:
                yield Correction(
                    unit, angle_text(unit), partial(_in_unit, was, unit), advice=(("angle_unit", unit),)
                )


def _in_unit(was: str, unit: str, network: Network) -> Network:
    o = network.observations
    rows = o.unit == ("gon" if was == "gon" else "deg")
    value, sigma = o.value.copy(), o.sigma.copy()
    written = value[rows] / (GON if was == "gon" else DEGREE)
    if was == "packed":
        written = pack(written)
    value[rows] = {"deg": written * DEGREE, "packed": unpack(written) * DEGREE, "gon": written * GON}[unit]
    # The figures in a sigma column are mgon beside gon, and else arcseconds.
    small_was, small = (UNITS["gon" if name == "gon" else "deg"].small for name in (was, unit))
    sigma[rows & np.isnan(o.default_weight)] *= small / small_was
    return network.with_observations(value=value, sigma=sigma)


def _lengths(network: Network) -> Array:
    kind = network.observations.kind
    return ~trait(kind, "angular") & (trait(kind, "points") == 2)


def scaled(factor: float, network: Network, distances_only: bool = False) -> Network:
    """With the measured lengths multiplied, and unless ``distances_only`` the instrument heights too."""
    o = network.observations
    if distances_only:
        rows = of_type(o, "distance", "slope_distance")
        return network.with_observations(value=np.where(rows, factor, 1) * o.value)
    value = np.where(_lengths(network), factor, 1) * o.value
    return network.with_observations(value=value, hi=factor * o.hi, ht=factor * o.ht)


def _in_length_unit(factor: float, distances_only: bool, settings: Settings, network: Network) -> Network:
    """Scaled, and weighted as the reader would: a default sigma grows with its distance."""
    return with_default_sigmas(scaled(factor, network, distances_only), settings)


def length_units(network: Network, settings: Settings) -> Iterator[Correction]:
    """Feet for metres, and metres for feet."""
    o, rows = network.observations, _lengths(network)
    if not rows.any():
        return
    in_feet = tr(
        "The measured lengths are in feet. Give those rows a unit column holding ft, or usft for US feet."
    )
    in_metres = tr(
        "The measured lengths are in metres and the coordinates in feet. Give those rows a unit column "
        "holding m, and set CRS to the system of the points."
    )
    distances = of_type(o, "distance", "slope_distance")
    mixed = distances.any() and bool((rows & ~distances).any() or (o.hi != o.ht).any())
    not_heights = tr(
        "This holds only for the distances. Leave the other rows as they are, and put the unit of hi and ht "
        "in their headers, such as hi (m)."
    )
    for only in (False, True) if mixed else (False,):
        more = f" {not_heights}" if only else ""
        for foot in (UNITS["ft"].size, UNITS["usft"].size):
            if np.mean(o.unit[rows] == "m") > 0.5:
                yield Correction("feet", in_feet + more, partial(_in_length_unit, foot, only, settings))
            yield Correction("metres", in_metres + more, partial(_in_length_unit, 1 / foot, only, settings))


def reductions(network: Network, settings: Settings) -> Iterator[Correction]:
    """Reductions left out or applied twice, and the wrong north."""
    o, now = network.observations, settings.reduction
    zeniths = of_type(o, "zenith", "elevation_angle").any()

    def having(name: str, text: str, reduction: str) -> Correction:
        other = partial(reduced, settings=replace(settings, reduction=reduction))
        return Correction(name, text, other, advice=(("reduction", reduction),))

    if now == "none" and zeniths:
        text = tr("The zenith angles need correcting. Set REDUCTION to earth curvature and refraction.")
        yield having("curvature", text, "curvature")
    if now != "grid" and settings.crs:
        text = tr("These are ground distances on a map grid. Set REDUCTION to the grid of the CRS.")
        yield having("grid", text, "grid")
    if now == "grid" or (now == "curvature" and zeniths):
        text = tr("The observations are reduced already, and were reduced twice. Set REDUCTION to none.")
        yield having("twice", text, "none")
    if now == "grid" and zeniths:
        text = tr("The distances are grid values already. Set REDUCTION to earth curvature and refraction.")
        yield having("twice", text, "curvature")
    if of_type(o, "azimuth").any() and settings.crs:
        text = (
            tr("The azimuths count from grid north. Change AZIMUTH_NORTH.")
            if settings.true_north
            else tr("The azimuths count from true north. Change AZIMUTH_NORTH.")
        )
        other = partial(reduced, settings=replace(settings, true_north=not settings.true_north))
        advice = (("azimuth_north", "grid" if settings.true_north else "true"),)
        yield Correction("north", text, other, advice=advice)


def scale_text(factor: float, network: Network) -> str:
    """The advice for distances that fit once multiplied by a factor near one."""
    if isinstance(network.reduction, Earth) and network.reduction.reduction == "grid":
        size = tr("The distances agree best with the control when multiplied by {factor:.6f}.", factor=factor)
        advice = tr("Check the points' heights, GEOID_HEIGHT and the CRS, then the instrument's ppm setting.")
        return f"{size} {advice}"
    return tr(
        "These are probably ground distances on a map grid, as they agree best with the control when "
        "multiplied by {factor:.6f}. Set CRS, set REDUCTION to the grid, and give the points heights. Else "
        "check the instrument's ppm setting.",
        factor=factor,
    )


def sigma_units(network: Network) -> Iterator[list[Correction]]:
    """For lengths, then for angles: other units, where the sigmas are beyond belief as they stand.

    Large enough sigmas make anything fit, so nothing is offered for plausible ones.
    """
    o = network.observations
    angular = trait(o.kind, "angular")
    metres = tr("The sigmas of lengths are in metres. Multiply them by 1000: they must be in mm.")
    feet = tr("The sigmas of lengths are in feet. Multiply them by 304.8: they must be in mm.")
    centimetres = tr(
        "The sigmas of lengths seem to be in cm. If so, multiply them by 10: they must be in mm."
    )
    degrees = tr("The sigmas of angles are in degrees. Multiply them by 3600: they must be in arcseconds.")
    gon = tr("The sigmas of angles are in gon. Multiply them by 1000: they must be in mgon.")
    radians = tr("The sigmas of angles are in radians. Multiply them by 206265: they must be in arcseconds.")
    cc = tr("The sigmas of angles seem to be in cc. If so, divide them by 10: they must be in mgon.")
    in_gon, in_feet = (np.isin(o.unit, names).any() for names in (["gon"], ["ft", "usft"]))
    taped = of_type(o, "distance", "slope_distance").any()
    # The factor, and between which sigmas as read it is worth trying.
    linear = [(1000.0, 0.0, 0.05 * MM, metres)]
    linear += [(304.8, 0.0, 0.1 * MM, feet)] if in_feet else []
    linear += [(10.0, 0.1 * MM, 0.55 * MM, centimetres)] if taped else []
    turning = [(1000.0, 0.0, 0.05 * ARCSECOND, gon), (0.1, 0.003 * GON, 0.1 * GON, cc)]
    if not in_gon:
        turning = [(3600.0, 3e-5 * ARCSECOND, 0.05 * ARCSECOND, degrees)]
        turning += [(1 / ARCSECOND, 0.0, 3e-4 * ARCSECOND, radians)]
    for rows, options in ((~angular, linear), (angular, turning)):
        corrections = []
        for factor, least, most, text in options:
            odd = rows & (o.sigma > least) & (o.sigma < most)
            slight = factor in (10.0, 0.1)
            # A tiny sigma is also how an azimuth or a coordinate is held.
            if (odd & ~of_type(o, "azimuth", *AXES)).sum() > (rows.sum() / 2 if slight else 1):
                factors = np.where(rows if slight else odd, factor, 1)
                corrections.append(Correction("sigma", text, partial(_reweighted, factors), slight))
        yield corrections


def _reweighted(factor: Array, network: Network) -> Network:
    return network.with_observations(sigma=factor * network.observations.sigma)
