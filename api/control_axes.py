"""Whether the control of a job has east and north the right way round. Two points fit either way."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..algorithms.language import listed, tr
from ..algorithms.messages import Advice, InputError, Note
from ..algorithms.model.equations import of_type, touched
from ..algorithms.network import EAST, HEIGHT, Array, Network, Role
from ..formats.inputs.axes import by_area, by_azimuths, by_stored
from ..formats.inputs.findings import Findings
from ..formats.inputs.points import PointRows, read_points
from ..formats.settings import Settings
from ..formats.table import Table
from .sources import Source

_VECTORS = ("delta_east", "delta_x", "local_east")  # a turned network would not fit them


def with_axes_checked(source: Source, stored: Table | None) -> Source:
    """The source with a check of its points' axes. ``stored`` are the field files' own points."""
    settings = source.settings
    try:
        control = read_points(source.points, settings, Findings())
    except InputError:  # the reader has the observations to help it, and else says so
        return source
    kept = read_points(stored, Settings(length_unit=settings.length_unit), Findings()).position[:, :HEIGHT]
    if control.open_axes and (votes := by_stored(control.position[:, :HEIGHT], kept).sum()):
        settings = replace(settings, axes="north" if votes > 0 else "east")
        control = control.swapped() if votes > 0 else control
    if source.files and stored is None:  # the import has renamed its columns
        control = replace(control, name=listed(path.name for path in source.files), plan_fields=())
    return replace(source, settings=settings, check=partial(_notes, control, kept, settings))


def _notes(control: PointRows, stored: Array, settings: Settings, network: Network) -> list[Note]:
    points, o = network.points, network.observations.take(network.observations.use)
    known = touched(o, len(points), "plan") & np.isfinite(points.position[:, EAST])
    held = known & (points.role[:, EAST] != Role.NEW)
    plan = points.position[held, :HEIGHT]
    if control.open_axes and by_stored(plan, control.position[:, :HEIGHT]).sum() > 0:
        control = control.swapped()  # as the reader has
    votes, advice = by_stored(plan, stored), _swapping(control)
    if (votes > 0).any():
        text = tr(
            "East and north of {points} are the other way round in {table} than in the field files. "
            "Check which is right.",
            points=listed(points.ids[held][votes > 0]),
            table=control.name,
        )
        return [Note(text, warning=True, advice=advice)]
    if not len(plan) == known.sum() == 2 or votes.any() or of_type(o, *_VECTORS).any():
        return []
    if by_area(network, settings) is not None or (swapped := by_azimuths(network)) is False:
        return []
    if swapped:
        text = tr(
            "The azimuth that was set in the field fits {points} only with east and north the other way "
            "round than in {table}. Check which is right.",
            points=listed(points.ids[held]),
            table=control.name,
        )
        return [Note(text, warning=True, advice=advice)]
    taken = tr("East and north are taken as {table} gives them.", table=control.name)
    if control.plan_fields:
        east, north = (
            {"x": "2", "y": "3"}[name] if control.headerless else name for name in control.plan_fields
        )
        taken = tr(
            "East is taken from column {east} of {table}, and north from column {north}.",
            table=control.name,
            east=east.strip(),
            north=north.strip(),
        )
    unchecked = tr("Two control points cannot check that: swapped, they would fit as well.")
    return [Note(f"{taken} {unchecked}", remark=True)]


def _swapping(control: PointRows) -> Advice:
    if control.headerless:
        return (("axes", "north" if control.plan_fields[:1] == ("x",) else "east"),)
    return tuple(zip(("field_north", "field_east"), control.plan_fields))
