"""Holding, freeing and weighting points by the settings, over their roles."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ...algorithms.language import listed, tr
from ...algorithms.model.equations import KIND
from ...algorithms.network import AXES, HEIGHT, Array, Role
from ..notation.cells import texts
from ..notation.id_lists import split_ids
from ..settings import Settings
from ..units import MM
from .findings import Findings
from .points import PointRows
from .same_points import joined_points


def joined_and_held(
    points: PointRows, kept: Mapping[str, str], settings: Settings, findings: Findings, heights: bool
) -> PointRows:
    """One row for each point, with its final roles. ``heights`` says whether any are observed."""
    points = _weighted(_held(points, kept, settings, findings, heights), settings)
    freed = {kept.get(name, name) for name in texts(split_ids(settings.free_points)).tolist()}
    if not freed:
        return points
    # A table that is read only to understand its columns has no points to check the names against.
    if len(points.ids) and (unknown := freed - set(points.ids.tolist())):
        text = tr("Cannot free {points}: not among the listed points.", points=listed(sorted(unknown)))
        findings.tell(text, warning=True)
    return replace(points, role=np.where(_among(points.ids, freed)[:, None], Role.NEW, points.role))


def _held(
    points: PointRows, kept: Mapping[str, str], settings: Settings, findings: Findings, heights: bool
) -> PointRows:
    named = texts(split_ids(settings.fixed_points)).tolist()
    if settings.hold == "none":
        control = (points.role == Role.FIXED) | (points.role == Role.WEIGHTED)
        points = replace(points, role=np.where(control, Role.NEW, points.role))
    if not named and settings.hold != "all":
        return joined_points(points, kept, findings)
    # Of two names for one point, the one that the user holds gives the coordinates.
    points = joined_points(_fixed(points, named), kept, findings)
    named = [kept.get(name, name) for name in named]
    _check_names(points, named, findings)
    held = points.ids.tolist() if settings.hold == "all" else named
    points = _fixed(points, held)
    if settings.hold == "all" and np.isnan(points.position).all() and points.name:
        text = tr(
            "{table} gives no coordinates to hold. Name its columns id, east, north and height.",
            table=points.name,
        )
        findings.faults.append(text)
    elif settings.hold == "all" and np.isnan(points.position).all():
        findings.faults.append(
            tr("Every point with coordinates is to be held, but no point has any. Give a layer of points.")
        )
    loose = _among(points.ids, points.zero_z & set(held)) & (points.role[:, HEIGHT] != Role.FIXED)
    if heights and loose.any():
        text = tr(
            "{table}: the heights of {points} are not held, since a Z of 0 usually means that no height was "
            "entered. To hold them at 0, write 0 in a height column.",
            table=points.name,
            points=listed(points.ids[loose]),
        )
        findings.tell(text, warning=True)
    return points


def _weighted(points: PointRows, settings: Settings) -> PointRows:
    sigma = np.array([settings.sigma_control, settings.sigma_control, settings.sigma_control_height]) * MM
    loosened = (points.role == Role.FIXED) & (sigma > 0)
    role = np.where(loosened, Role.WEIGHTED, points.role)
    return replace(points, role=role, sigma=np.where(loosened, sigma, points.sigma))


def _among(ids: Array, names: Collection[str]) -> Array:
    return np.fromiter(map(set(names).__contains__, ids.tolist()), bool, len(ids))


def _fixed(points: PointRows, names: Collection[str]) -> PointRows:
    given = np.isfinite(points.position) & _among(points.ids, names)[:, None]
    given[_among(points.ids, points.zero_z), HEIGHT] = False
    return replace(points, role=np.where(given, Role.FIXED, points.role))


def _check_names(points: PointRows, named: list[str], findings: Findings) -> None:
    known = set(points.ids.tolist())
    if unknown := [name for name in dict.fromkeys(named) if name not in known]:
        text = tr(
            "Cannot hold {points}: not among the listed points. Check the spelling, put commas between the "
            "names, and put a name that has a comma in double quotes.",
            points=listed(f"“{name}”" for name in unknown),
        )
        findings.faults.append(text)
    if (blank := _among(points.ids, named) & np.isnan(points.position).all(axis=1)).any():
        text = tr(
            "Cannot hold {points}: no coordinates in {table}. Enter them there.",
            points=listed(points.ids[blank]),
            table=points.name,
        )
        findings.faults.append(text)


def without_overruled_control(
    columns: dict[str, Array], points: PointRows, settings: Settings, findings: Findings
) -> dict[str, Array]:
    """Switch off the rows such as ``A:east``, of an earlier run, whose point is no longer weighted."""
    if settings.hold == "role" and not settings.fixed_points and not settings.free_points:
        return columns
    use = columns["use"].copy()
    for axis, name in enumerate(AXES):
        rows = np.flatnonzero(use & (columns["kind"] == KIND[name]))
        stations = columns["station"][rows]
        weighted = _among(stations, points.ids[points.role[:, axis] == Role.WEIGHTED].tolist())
        use[rows] = weighted | (columns["ids"][rows] != stations + f":{name}")
    if (dropped := use != columns["use"]).any():
        text = tr(
            "Weighted control {ids} is switched off, since those points are no longer weighted.",
            ids=listed(columns["ids"][dropped]),
        )
        findings.tell(text)
    return {**columns, "use": use}
