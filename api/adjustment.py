"""Adjust network."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..algorithms import adjustment
from ..algorithms.covariance import joint_covariance
from ..algorithms.language import listed, tr
from ..algorithms.messages import InputError
from ..algorithms.network import Array
from ..formats.notation.id_lists import split_ids
from ..formats.outputs import adjustment as outputs
from ..formats.outputs.parameters import parameters_table
from ..ui.reports.adjustment import add_adjustment
from ..ui.reports.page import Page
from . import options
from .causes import rival_causes
from .diagnosis import READ, explained, likely_cause, load, needs_a_cause
from .model import Choices, Pairs, fitting_sigmas, modelled
from .options import Choice, Listener
from .point_notes import about_points
from .results import Layers, Result, Row, checked
from .sources import Given, settings_in
from .verdicts.adjustment import adjustment_verdict
from .verdicts.coordinates import observed


@dataclass(frozen=True, eq=False)
class Adjusted(Result):
    """A result that ends in an adjustment."""

    @property
    def adjustment(self) -> adjustment.Adjustment:
        """The final one, in metres and radians."""
        raise NotImplementedError

    def _values(self) -> dict[str, Any]:
        result = self.adjustment
        return {"SIGMA0": result.sigma0, "DOF": result.dof, "DEFECT": result.defect, "PASSED": result.passed}

    def _layers(self, length_unit: str) -> Layers:
        result = self.adjustment
        return {
            "points": lambda: outputs.points_table(result, length_unit),
            "ellipses": lambda: outputs.ellipses_table(result, self.exaggeration, length_unit),
            "observations": lambda: outputs.observations_table(result, length_unit),
            "sides": lambda: outputs.sides_table(result, length_unit),
        }


@dataclass(frozen=True, eq=False)
class Adjustment(adjustment.Adjustment, Adjusted):
    """The result of ``adjust``. Besides ``verdict`` it has ``sigma0``, ``dof``, ``defect`` and ``passed``."""

    @property
    def adjustment(self) -> adjustment.Adjustment:
        return self

    def _layers(self, length_unit: str) -> Layers:
        return {**super()._layers(length_unit), "parameters": lambda: parameters_table(self)}

    def _fill(self, page: Page, length_unit: str) -> None:
        add_adjustment(page, self, self.exaggeration, length_unit)


def adjust(
    network: Given,
    *,
    confidence: float = 0.95,
    alpha: float = 0.001,
    scale_by: Choice = "a_posteriori",
    a_priori: bool = False,
    estimate: Choices = (),
    weighting: Choice = "given",
    tolerance: float = 0.0,
    tolerance_ppm: float = 0.0,
    pairs: Pairs = "",
    exaggeration: float = 0.0,
    progress: Listener = None,
    **settings: Any,
) -> Adjustment:
    """Adjust a network by least squares. docs/equations.md has the observation equations.

    Parameters
    ----------
    network
        From ``read`` or ``build``.
    confidence
        Of the global test and of the confidence ellipses.
    alpha
        The chance that one good observation is called suspect.
    scale_by
        ``"a_posteriori"`` scales the precision by sigma0, and ``"a_priori"`` by the given sigmas alone.
    a_priori
        True means ``scale_by="a_priori"``.
    estimate
        Systematic errors: any of ``"scale"``, ``"constant"``, ``"refraction"`` and ``"baselines"``.
    weighting
        ``"given"`` weights by the sigmas, and ``"estimate"`` by the variance found for each group.
    tolerance, tolerance_ppm
        The precision that points, sides and pairs must have at the confidence level, in mm and ppm.
    pairs
        Points whose relative precision is wanted, as ``"A-B, C-D"`` or ``[("A", "B")]``.
    exaggeration
        How much the ellipses' geometry is enlarged; 0 picks a round factor.
    progress
        Hears the fraction done, and cancels by returning True.
    **settings
        Read the network's tables again with these, such as ``hold="all"``.
    """
    chosen = options.statistics(confidence, alpha, scale_by)
    if options.switch("a_priori", a_priori):
        chosen = replace(chosen, a_priori=True)
    wanted, stages = options.number("exaggeration", exaggeration), options.progress_of(progress)
    given = load(network, settings, stages.part(0, READ))
    given, chosen = modelled(given, chosen, estimate, weighting, tolerance, tolerance_ppm, pairs)
    with explained([given], stages):
        result = adjustment.adjust(given, chosen, stages.part(READ, 1))
    cause = []
    if needs_a_cause(result):
        cause = likely_cause([given], stages, confidence=chosen.confidence)
        cause = cause or rival_causes(given, result, 0, stages)
    return Adjustment.of(
        adjustment_verdict(result, settings_in(given).hold == "none"),
        [*result.notes, *(cause or fitting_sigmas(result, stages.part(1, 1))), *about_points(result)],
        [given],
        outputs.exaggeration_for(result, wanted),
        **{part.name: getattr(result, part.name) for part in fields(result) if part.name != "notes"},
    )


def _rows(result: Result, name: str, length_unit: str) -> list[Row]:
    layers = checked(result, Result).layers(length_unit)
    if name not in layers:
        raise InputError(tr("This result has no {name}. It has {names}.", name=name, names=listed(layers)))
    return layers[name]().rows()


def points(result: Result, length_unit: str = "m") -> dict[str, Row]:
    """Each point by id, with the fields of the points layer.

    Parameters
    ----------
    result
        Of any analysis that has such a layer.
    length_unit
        ``"m"``, ``"ft"`` or ``"usft"``, for the coordinates. Sigmas are in mm.
    """
    return {row["id"]: row for row in _rows(result, "points", length_unit)}


def observations(result: Result, length_unit: str = "m") -> list[Row]:
    """Each observation, with the fields of the observations layer.

    Parameters
    ----------
    result
        Of any analysis that has such a layer.
    length_unit
        ``"m"``, ``"ft"`` or ``"usft"``, for the heights of instrument and target on rows of angles.
    """
    return _rows(result, "observations", length_unit)


def sides(result: Result, length_unit: str = "m") -> list[Row]:
    """Each side, with the fields of the sides layer.

    Parameters
    ----------
    result
        Of any analysis that has such a layer.
    length_unit
        ``"m"``, ``"ft"`` or ``"usft"``, for the lengths.
    """
    return _rows(result, "sides", length_unit)


def covariance(result: Result, ids: Iterable[str] | str) -> Array:
    """The joint covariance matrix of some points, in m².

    Parameters
    ----------
    result
        Of ``adjust``, ``find_blunders`` or ``plan_survey``.
    ids
        The points, in the order wanted.

    Returns
    -------
    A row and a column for each coordinate, point by point: east and north in a plane network, height in
    a levelling network, and all three otherwise. They are 0 for a fixed coordinate, and NaN for one that
    was not adjusted.
    """
    adjusted = checked(result, Adjusted).adjustment
    names, number = split_ids(options.id_list("ids", ids)), adjusted.network.points.number
    if unknown := [name for name in names if name not in number]:
        raise InputError(tr("The network has no points {points}.", points=listed(unknown)))
    joint = joint_covariance(adjusted, np.array([number[name] for name in names], dtype=np.int64))
    kept = np.tile(observed(adjusted).any(axis=0), len(names))
    return joint[np.ix_(kept, kept)]
