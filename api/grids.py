"""A job that has no CRS, though its coordinates look like those of a map grid."""

from __future__ import annotations

import numpy as np

from ..algorithms.language import tr
from ..algorithms.messages import InputError, Note
from ..algorithms.model.equations import of_type
from ..algorithms.network import HEIGHT, Array, Network
from ..algorithms.reductions.projection import projection_of
from ..formats.diagnosis.rivals import LOCAL_REACH
from ..formats.inputs.reductions import reduced
from .assumptions import Assumption
from .options import settings_of
from .sources import settings_in


def _on_a_grid(network: Network) -> Array:
    """The given positions, if they are that far out and there are distances to reduce."""
    o, plan = network.observations, network.points.position[:, :HEIGHT]
    plan = plan[np.isfinite(plan).all(axis=1)]
    is_far = len(plan) and np.abs(plan).max(axis=1).min() > LOCAL_REACH
    matters = (of_type(o, "distance", "slope_distance") & o.use).any() and not settings_in(network).crs
    return plan if is_far and matters else plan[:0]


def likely_grid(network: Network, crs: str) -> Assumption | None:
    """That the job is in this CRS, if its points lie there and can be reduced to it."""
    if not crs or not len(plan := _on_a_grid(network)):
        return None
    settings = settings_in(network)
    try:
        projection, on_grid = projection_of(crs), settings_of({"crs": crs, "reduction": "grid"}, settings)
        if on_grid.length_unit != settings.length_unit or not projection.covers(plan, 0).all():
            return None
        reduced(network, on_grid)
    except InputError:
        return None
    return Assumption(
        tr("The coordinates are in the project's CRS, {crs}.", crs=projection.name), {"crs": crs}
    )


def missing_grid(network: Network) -> list[Note]:
    """A remark that asks for the CRS. Many jobs are rightly on ground coordinates, so it is no warning."""
    text = tr(
        "The coordinates look like those of a map grid, but the job has no CRS. Choose it, so that the "
        "distances are reduced to that grid."
    )
    return [Note(text, remark=True, advice=(("crs", ""),))] if len(_on_a_grid(network)) else []
