"""A job's network as Process a survey adjusts it: reduced as the CRS calls for, with its rounds averaged."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..algorithms.means import MeanOptions, Means, reduce_to_means
from ..algorithms.means.quantities import in_one_face
from ..algorithms.messages import SILENT, Progress
from ..algorithms.model.equations import of_type, trait
from ..algorithms.network import Array, Network
from ..algorithms.numerics.grouping import numbered
from ..algorithms.reductions.trigonometric import has_height_differences
from ..formats.inputs.corrections import with_corrections
from ..formats.inputs.network import with_derived_rows
from ..formats.outputs.means import read_in_face_two
from .diagnosis import load
from .sources import ReadNetwork, Source

ROUNDS = ("direction", "angle", "zenith", "elevation_angle", "distance", "slope_distance")
_AS_BOOKED = {"corrections": ""}  # those name the means, which are what the user sees


class _Averaging(Source):
    """Tables that are averaged whenever they are read again, as by the search for a likely cause."""

    def read(self, progress: Progress = SILENT, **changes: Any) -> ReadNetwork:
        return averaged(replace(self, settings=replace(self.settings, **changes)), progress)[0]


def averaged(source: Source, progress: Progress, choose_reduction: bool = False) -> tuple[ReadNetwork, Means]:
    """The network of the means, with the user's corrections, and how the readings agreed."""
    source = Source(**vars(source))
    readings = load(source, _AS_BOOKED, progress.part(0, 0.3))
    plan = trait(readings.observations.kind, "plan")
    if choose_reduction and source.settings.reduction == "none" and plan.any():
        on_grid = source.settings.crs and (plan & readings.observations.use).any()
        source = source.changed({"reduction": "grid" if on_grid else "curvature"})
        readings = load(source, _AS_BOOKED, progress.part(0.3, 0.6))
    if has_height_differences(readings):  # they are made again from the means
        readings = load(source, {**_AS_BOOKED, "trigonometric": False}, progress.part(0.6, 0.6))
    readings = _without_instrument_errors(readings, source)
    # Only rounds are averaged. A line levelled twice, or a vector measured twice, is a check.
    o = readings.observations
    apart = o.use & ~of_type(o, *ROUNDS)
    means, network = _means(readings, apart, progress.part(0.6, 0.9))
    # Readings that disagree, with none to say which is wrong, go to the search for faults as they are.
    doubted = means.wild[means.mean_of] | np.isin(
        means.mean_of, means.mean_of[means.reading_status == "suspect"]
    )
    direction = of_type(o, "direction")  # a round cannot be merged without some of its directions
    doubted |= direction & o.use & np.isin(o.station, o.station[doubted & direction])
    if doubted.any():
        network = _means(readings, apart | doubted, progress.part(0.9, 1))[1]
    corrected = with_corrections(network, source.settings)
    return _Averaging(**vars(source)).attach(with_derived_rows(corrected, source.settings)), means


def _without_instrument_errors(readings: Network, source: Source) -> Network:
    """Collimation and index errors would pass for scatter, or for blunders in rows that stay unaveraged."""
    o = readings.observations
    live = o.use & of_type(o, "direction", "zenith")
    sights = numbered(o.kind[live], o.station[live], o.target[live])[1]
    if len(sights) == live.sum():  # nothing is read twice, so the table need not be read again for its faces
        return readings
    value, notes = in_one_face(o, live, read_in_face_two(source.observations, source.settings, readings))
    return replace(readings.with_observations(value=value), notes=(*readings.notes, *notes))


def _means(readings: Network, apart: Array, progress: Progress) -> tuple[Means, Network]:
    """The means, and their network with the rows ``apart`` as they are."""
    rounds = readings.with_observations(use=readings.observations.use & ~apart)
    # Rounds from one set-up share its errors, so a mean keeps the sigma of one reading.
    means = reduce_to_means(rounds, MeanOptions(reject=True, keep_sigma=True), progress=progress)
    use = means.network.observations.use.copy()
    use[means.mean_of[apart]] = True
    return means, means.network.with_observations(use=use)
