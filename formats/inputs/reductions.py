"""Tie a network that has been read to the earth, as the settings ask, and say what that involves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...algorithms.language import listed, tr
from ...algorithms.messages import InputError, Note
from ...algorithms.model.equations import KIND, of_type, on_circle, touched, trait
from ...algorithms.network import EAST, HEIGHT, NORTH, Array, Network, Role
from ...algorithms.reductions.earth import Earth, is_conformal
from ...algorithms.reductions.neglected import neglected
from ...algorithms.reductions.projection import Projection, projection_of
from ...algorithms.reductions.trigonometric import with_height_differences
from ..settings import Settings
from ..units import UNITS, length_unit_of, show_small
from .geoid import earth_under, geoid_notes, on_raster
from .placing import HIGHEST_GROUND

HIGHEST_DATUM = 100_000.0  # metres; a mine adds 10 km to its heights, but more is a Z from the earth's centre
DEGREES_SPREAD = 1 / 2000  # of a sight: a degree is 111 km, so points in degrees lie closer even than this
PPM = 1e-6
STRETCHED = 0.01  # a grid's scale this far from 1 would show in the sigmas, and slow the iteration
STEEP = ("zenith", "elevation_angle")


def with_reduction(network: Network, settings: Settings) -> Network:
    """The network with its ``reduction`` and notes on it, or an ``InputError`` if the CRS does not suit."""
    if settings.reduction not in ("none", "curvature", "grid"):
        raise InputError(tr("The reduction must be none, curvature or grid."))
    if not trait(network.observations.kind, "plan").any():
        return _levelled(network, settings)
    _refuse_degrees(network)
    if settings.anticlockwise:
        text = tr("Directions and angles are read as anticlockwise. The outputs show them clockwise.")
        network = _noted(reversed_angles(network), Note(text))
    projection = _projection(settings, needed=False)
    if projection is not None and projection.reversed:
        network = _facing_north(network, projection)
    if settings.values_required and (heights := with_trigonometric_heights(network, settings)) is not network:
        o = heights.observations
        if not (trait(o.kind, "plan") & o.use).any():
            return _levelled(network, settings)
    return reduced(network, settings)


def with_trigonometric_heights(network: Network, settings: Settings) -> Network:
    """With the sights to points that nothing fixes in plan as height differences."""
    bending = None if settings.reduction == "none" else 1 - settings.refraction
    return with_height_differences(network, bending) if settings.trigonometric else network


def _levelled(network: Network, settings: Settings) -> Network:
    """Heights need no reduction, but their points still have a latitude and longitude."""
    if not len(_in_plan(network)[0]):
        return network
    try:
        projection = _projection(settings, needed=False)
    except InputError:
        return network
    earth = earth_under(network.geoid, projection, settings if projection else replace(settings, geoid=""))
    return replace(network, earth=earth if _lies_on(network, earth) else None)


def _lies_on(network: Network, earth: Earth) -> bool:
    """Whether the points are where the CRS is meant for, and so are no local coordinates."""
    position = _in_plan(network)[1]
    if earth.projection is None or not len(position):
        return False
    return bool(earth.projection.covers(position[:: len(position) // 20 + 1, :HEIGHT]).mean() > 0.5)


def reversed_angles(network: Network) -> Network:
    """The network with its directions and angles counted the other way round."""
    o, pairs = network.observations, network.correlations
    turned = of_type(o, "direction", "angle")
    sign = np.where(turned[pairs.first] != turned[pairs.second], -1, 1)
    network = replace(network, correlations=replace(pairs, coefficient=sign * pairs.coefficient))
    return network.with_observations(value=np.where(turned, on_circle(-o.value), o.value))


def reduced(network: Network, settings: Settings) -> Network:
    """The network under these reductions, whichever it had before."""
    o, heights = network.observations, _known(network)[:, HEIGHT]
    # Without a CRS or a known point baselines can still be averaged or closed in loops, so it is
    # the adjustment that asks for those.
    baselines = bool(settings.crs) and bool((trait(o.kind, "geocentric") & o.use).any())
    true_north = settings.true_north and bool(of_type(o, "azimuth").any())
    if settings.reduction == "grid" and not settings.crs:
        raise InputError(tr("The reduction to the grid needs a CRS. Set CRS to the system of the points."))
    astronomic = bool((of_type(o, "astro_azimuth") & o.use).any())
    known = bool(len(_in_plan(network)[0]))
    if (true_north or (astronomic and known)) and not settings.crs:
        raise InputError(tr("Azimuths from true north need a CRS. Set CRS to the system of the points."))
    mapped = settings.reduction == "grid" or true_north or (astronomic and known)
    projection = _projection(settings, needed=mapped or baselines or bool(settings.geoid))
    earth = replace(
        earth_under(network.geoid, projection, settings),
        reduction=settings.reduction,
        refraction=settings.refraction,
        usual_height=float(np.nanmean(heights)) if np.isfinite(heights).any() else 0.0,
        true_north=true_north,
    ).over(network.points.ids)
    lies_on = _lies_on(network, earth)
    if settings.reduction == "grid" or baselines:
        _refuse_heights(network, HIGHEST_GROUND)
    elif lies_on and (trait(o.kind, "height") & o.use).any():
        _refuse_heights(network, HIGHEST_DATUM)
    if mapped or (known and (baselines or settings.geoid)):
        network = _noted(network, *_on_earth(network, earth, baselines))
        if settings.reduction == "grid":
            scale = float(earth.scales(_placed(network, earth)[1]).mean())
            earth = replace(earth, stretch=scale if abs(scale - 1) > STRETCHED else 1.0)
        earth, notes = on_raster(network, earth)
        network = _noted(network, *notes)
    if settings.values_required and known and (mapped or baselines or len(network.geoid)):
        network = _noted(network, *geoid_notes(network, earth))
    if settings.reduction != "grid" and settings.values_required:
        network = _noted(network, *_left_out(network, earth, lies_on))
    applies = mapped or baselines or settings.reduction != "none"
    return replace(network, reduction=earth if applies else None, earth=earth if lies_on else None)


def _refuse_heights(network: Network, limit: float) -> None:
    o, heights = network.observations, _known(network)[:, HEIGHT]
    used = np.any([touched(o.take(o.use), len(heights), part) for part in ("plan", "height")], axis=0)
    if (wrong := used & (np.abs(np.nan_to_num(heights)) > limit)).any():
        text = tr(
            "Points {points} have an impossible height, such as {height:.0f} m. Correct it or leave it "
            "blank. Earth-centred coordinates go in the columns X, Y and Z.",
            points=listed(network.points.ids[wrong], 6),
            height=heights[wrong][0],
        )
        raise InputError(text)


def _noted(network: Network, *notes: Note) -> Network:
    return replace(network, notes=(*network.notes, *notes))


def _projection(settings: Settings, needed: bool) -> Projection | None:
    try:
        projection = projection_of(settings.crs) if settings.crs else None
    except InputError:
        if needed:
            raise
        return None  # a plain adjustment can do without
    if projection is not None and length_unit_of(projection.unit) != settings.length_unit:
        raise InputError(
            tr(
                "One unit of {crs} is {size:.8g} m, but the coordinates are read as {unit}. Set length_unit "
                "to match, or use a CRS in metres.",
                crs=projection.name,
                size=projection.unit,
                unit=settings.length_unit,
            )
        )
    return projection


def _known(network: Network) -> Array:
    """The coordinates that are given or observed."""
    o, position = network.observations, network.points.position.copy()
    for axis, name in enumerate(("east", "north", "height")):
        rows = of_type(o, name) & o.use & np.isnan(position[o.station, axis])
        position[o.station[rows], axis] = o.value[rows]
    return position


def _in_plan(network: Network) -> tuple[Array, Array]:
    """Ids and positions of the points that are known in plan."""
    position = _known(network)
    placed = np.isfinite(position[:, :HEIGHT]).all(axis=1)
    return network.points.ids[placed], position[placed]


def _refuse_degrees(network: Network) -> None:
    """Coordinates that could be degrees, and lie far closer together than the distances say."""
    o, (_, position) = network.observations, _in_plan(network)
    if len(position) < 2 or np.abs(position[:, :HEIGHT]).max() > 180:
        return
    lengths = o.value[of_type(o, "distance", "slope_distance") & o.use & (o.value > 0)]
    if len(lengths) and 0 < np.ptp(position[:, :HEIGHT], axis=0).max() < np.median(lengths) * DEGREES_SPREAD:
        raise InputError(
            tr(
                "The coordinates look like degrees: the points lie far closer together than the distances "
                "say. Name the columns longitude and latitude, and set CRS to a projected system."
            )
        )


def _facing_north(network: Network, projection: Projection) -> Network:
    """Users of a CRS with reversed axes tend to enter westing and southing, which would turn the map."""
    o, (_, position) = network.observations, _in_plan(network)
    text = tr(
        "The axes of {crs} point west or south. Here east and north still grow to the east and north, and "
        "azimuths count from north.",
        crs=projection.name,
    )
    network = _noted(
        network, Note(text, warning=bool(of_type(o, "azimuth", "delta_east", "delta_north").any()))
    )
    plan = position[:, :HEIGHT]
    if not len(plan) or projection.covers(plan, 1).all() or not projection.covers(-plan, 1).all():
        return network
    text = tr("The columns east and north hold westing and southing, so their signs were reversed.")
    network = network.with_points(position=network.points.position * [-1, -1, 1])
    network = network.with_observations(value=np.where(of_type(o, "east", "north"), -o.value, o.value))
    return _noted(network, Note(text, warning=True))


def _placed(network: Network, earth: Earth) -> tuple[Projection, Array]:
    """The projection and the known positions, once it is clear that they belong together."""
    projection, (ids, position) = earth.mapped(), _in_plan(network)
    if not len(position):
        raise InputError(
            tr("No point has coordinates, so the network cannot be placed on the earth. Give those of one.")
        )
    outside = ~projection.covers(position[:, :HEIGHT])
    if outside.mean() >= 0.5:
        raise InputError(_misplaced(projection, ids[outside], position).text)
    position = position[~outside]
    return projection, position[:: len(position) // 200 + 1]


def _misplaced(projection: Projection, ids: Array, position: Array) -> Note:
    """For points outside the area of their CRS. Local coordinates often are, so only a swap is a warning."""
    swapped = bool(projection.covers(position[:: len(position) // 20 + 1, [NORTH, EAST]]).all())
    if swapped:
        text = tr(
            "Points {points} lie far outside the area of {crs}, but inside it with east and north "
            "swapped. Swap them: with AXES for columns x and y, else with FIELD_EAST and FIELD_NORTH, "
            "or with the tool Swap X and Y coordinates for a geometry."
        )
    else:
        text = tr("Points {points} lie far outside the area of {crs}. Check the CRS and the coordinates.")
    text = text.format(points=listed(ids, 6), crs=projection.name)
    factor = UNITS["ft"].size ** (1 if length_unit_of(projection.unit) == "m" else -1)
    if projection.covers(factor * position[:: len(position) // 20 + 1, :HEIGHT]).all():
        text += " " + tr(
            "They would also lie inside it if feet and metres were mixed up, so check their unit."
        )
    return Note(text, warning=swapped)


def _on_earth(network: Network, earth: Earth, baselines: bool) -> list[Note]:
    projection, position = _placed(network, earth)
    o, notes = network.observations, []
    if earth.reduction == "grid":
        scales = earth.scales(position)
        if not is_conformal(scales).all():
            raise InputError(
                tr(
                    "{crs} is not conformal: it distorts angles, so observations cannot be reduced to it. "
                    "Set CRS to a conformal one, such as {utm}.",
                    crs=projection.name,
                    utm=projection.utm_zone(position[:, :HEIGHT]),
                )
            )
        text = tr(
            "Ground observations are reduced to the grid of {crs}; its scale factor here is {scale:.7f}.",
            crs=projection.name,
            scale=scales.mean(),
        )
        notes.append(Note(text))
    if (o.kind == KIND["azimuth"]).any():
        notes.append(_azimuth_note(network, position, earth))
    if baselines or (earth.reduction == "grid" and of_type(o, "distance", "slope_distance").any()):
        notes += _assumed_heights(network, earth)
    if baselines:
        text = tr(
            "Baselines are taken along the earth-centred axes of the datum of {crs}.", crs=projection.name
        )
        if abs(projection.radius - 6_378_137) > 1:
            old = tr("An old datum can differ from that of GNSS by 20 mm per km, which is not corrected.")
            notes.append(Note(f"{text} {old}", warning=True))
        elif of_type(o, "delta_x").any():
            notes.append(Note(text))
    return notes


def _azimuth_note(network: Network, position: Array, earth: Earth) -> Note:
    angle = float(np.degrees(earth.convergence(position)).mean())
    if earth.true_north:
        return Note(tr("Azimuths count from true north; the convergence here is {angle:.4f}°.", angle=angle))
    text = tr(
        "Azimuths are taken from grid north, which here has the true azimuth {angle:.4f}°. If yours count "
        "from true north, say so with AZIMUTH_NORTH.",
        angle=angle,
    )
    # One between two fixed points, as a data collector books for its backsight, turns nothing.
    o, held = network.observations, (network.points.role[:, :HEIGHT] == Role.FIXED).all(axis=1)
    return Note(
        text, warning=bool((of_type(o, "azimuth") & o.use & ~(held[o.station] & held[o.target])).any())
    )


def _assumed_heights(network: Network, earth: Earth) -> list[Note]:
    o, heights = network.observations, _known(network)[:, HEIGHT]
    if np.isnan(heights).all():
        text = tr(
            "No point has a height, so the network is taken to lie at sea level. Each 100 m above that is "
            "an error of 16 mm per km. Give at least one point its height."
        )
        return [Note(text, warning=True)]
    rows, adjusted = of_type(o, "distance") & o.use, trait(o.kind, "height") & o.use
    lacking = np.isnan(heights)
    lacking[o.station[adjusted]] = lacking[o.target[adjusted & (o.target >= 0)]] = False
    rows &= lacking[o.station] | lacking[o.target]
    if not rows.any():
        return []
    text = tr(
        "Points with no height are taken to lie at {height:.0f} m, the mean of the others. Each 100 m off "
        "that is an error of 16 mm per km.",
        height=earth.usual_height,
    )
    doubt = np.nanmax(np.abs(heights - earth.usual_height)) * 0.157 * PPM * o.value[rows]
    return [Note(text, warning=bool((doubt > o.sigma[rows]).any()))]


def _left_out(network: Network, earth: Earth, mapped: bool) -> list[Note]:
    """Warn of the reductions that are off although they exceed the sigmas."""
    o, (ids, position), notes = network.observations, _in_plan(network), []
    if earth.projection is not None and len(position) and not mapped:
        some = slice(None, None, len(position) // 20 + 1)
        outside = ~earth.projection.covers(position[some, :HEIGHT])
        notes.append(_misplaced(earth.projection, ids[some][outside], position))
    if not mapped and (earth.reduction == "curvature" or not of_type(o, *STEEP).any()):
        return notes
    rows, correction = neglected(network, replace(earth, reduction="grid" if mapped else "curvature"))
    excess, is_zenith = np.abs(correction) / o.sigma[rows], of_type(o, *STEEP)[rows]
    curvature = tr(
        "Earth curvature and refraction are not applied, yet they change observation {id} by {size}, "
        "{times:.1f} times its sigma. Unless the zenith angles are corrected already, set REDUCTION."
    )
    grid = tr(
        "Nothing is reduced to the grid, yet that would change observation {id} by {size}, {times:.1f} "
        "times its sigma. Unless the observations are grid values already, set REDUCTION to the grid."
    )
    for text, among in ((curvature, is_zenith & (earth.reduction == "none")), (grid, ~is_zenith)):
        if (excess[among] > 1).any():
            worst = np.argmax(excess * among)
            row = rows[worst]
            unit = o.unit[row] or ("deg" if trait(o.kind[row], "angular") else "m")
            size = show_small(abs(correction[worst]), unit)
            notes.append(Note(text.format(id=o.ids[row], size=size, times=excess[worst]), warning=True))
    return notes
