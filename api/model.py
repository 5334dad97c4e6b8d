"""The options that say what an adjustment estimates and must reach, and what sigmas would make one fit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Union

import numpy as np

from ..algorithms.adjustment import Adjustment, Options, adjust
from ..algorithms.diagnosis.trial import Trial
from ..algorithms.language import tr
from ..algorithms.messages import NetworkError, Note, Progress
from ..algorithms.model.systematic import with_parameters
from ..algorithms.network import Network
from ..algorithms.quality.acceptance import Tolerance
from ..algorithms.quality.reliability import VarianceTest
from ..formats.diagnosis import REREAD
from ..formats.inputs.sigmas import factors_of
from ..formats.notation.factors import read_factors, write_factors
from ..formats.notation.pairs import read_pairs
from ..formats.units import MM, PPM
from . import options
from .options import Choice
from .sources import settings_in
from .verdicts.adjustment import suspects
from .verdicts.model import BEYOND_BELIEF

Choices = Union[Choice, Iterable[Choice], None]
Pairs = Union[str, Iterable[Union[str, Sequence[str]]], None]

ESTIMATES = ("scale", "constant", "refraction", "baselines")  # in the order of systematic.KINDS
WEIGHTINGS = ("given", "estimate")
STEP = 0.5  # of a factor on the sigmas, so that a small edit does not ask for a new confirmation


def modelled(
    network: Network,
    chosen: Options,
    estimate: Choices,
    weighting: Choice,
    tolerance: float,
    tolerance_ppm: float,
    pairs: Pairs,
) -> tuple[Network, Options]:
    """The network with the unknowns of ESTIMATE, and the options with the other four."""
    several = estimate if isinstance(estimate, Iterable) and not isinstance(estimate, str) else [estimate]
    kinds = [options.choice("estimate", one, ESTIMATES) for one in several if one is not None]
    required = Tolerance(
        options.number("tolerance", tolerance) * MM,
        options.number("tolerance_ppm", tolerance_ppm) * PPM,
        tuple(dict.fromkeys(read_pairs(_pairs_text(pairs), network.points.number))),
    )
    return with_parameters(network, kinds), replace(
        chosen,
        estimate_variances=options.choice("weighting", weighting, WEIGHTINGS) == 1,
        tolerance=None if required == Tolerance() else required,
    )


def _pairs_text(pairs: Pairs) -> str:
    if isinstance(pairs, str) or not isinstance(pairs, Iterable):
        return options.text("pairs", pairs)
    return ",".join(
        "-".join('"{}"'.format(str(name).replace('"', '""')) for name in pair)
        if isinstance(pair, Iterable) and not isinstance(pair, str)
        else str(pair)
        for pair in pairs
    )


def fitting_factors(result: Adjustment, progress: Progress, fewest: int = 0) -> dict[str, float]:
    """The SIGMA_FACTORS under which a result that fails its test would pass; none if there are none.

    They are those given, raised for the groups that are too optimistic and have the ``fewest`` checks.
    """
    if result.passed or result.dof < max(fewest, 2) or result.variances is not None:
        return {}
    network, checks = result.network, {group.name: round(group.test.dof) for group in result.groups}
    given = read_factors(settings_in(network).sigma_factors)
    raised = {
        name: math.ceil(given.get(name, 1) * factor / STEP) * STEP
        for name, factor in _group_factors(result, progress).items()
        if checks.get(name, 0) >= fewest
    }
    if not raised or max(raised.values()) > BEYOND_BELIEF:
        return {}
    # What the names will do when they are read: that of a type also reaches the rows of named groups.
    more = write_factors({name: factor / given.get(name, 1) for name, factor in raised.items()})
    sigma = factors_of(network.observations, more)[0] * network.observations.sigma
    if len(sigma) <= REREAD:
        trial = Trial.of(network.with_observations(sigma=sigma), progress)
        if not VarianceTest.of(trial.omega, trial.dof, result.options.confidence).passed:
            return {}
    return {**given, **raised}


def fitting_sigmas(result: Adjustment, progress: Progress) -> list[Note]:
    """``fitting_factors`` as advice; none if one blunder would do, as large sigmas make anything fit."""
    if result.dof < 2:
        return []
    worst, confidence = np.nan_to_num(result.fit.w**2).max(), result.options.confidence
    if suspects(result)[0] and VarianceTest.of(result.test.omega - worst, result.dof - 1, confidence).passed:
        return []
    if not (factors := write_factors(fitting_factors(result, progress))):
        return []
    text = tr(
        "If no observation is wrong, the sigmas are too small. These SIGMA_FACTORS would fit: {factors}. "
        "Run Find blunders first.",
        factors=factors,
    )
    return [Note(text, warning=True, advice=(("sigma_factors", factors),))]


def _group_factors(result: Adjustment, progress: Progress) -> dict[str, float]:
    """On the sigmas of the groups that are too optimistic."""
    if len(result.network.observations) > REREAD:  # not worth several adjustments
        return {group.name: group.test.sigma0 for group in result.groups if not group.test.passed}
    try:
        again = adjust(result.network, replace(result.options, estimate_variances=True), progress)
    except NetworkError:
        return {}
    larger = [own for own in again.variances.components if own.factor > 1] if again.variances else []
    clearly = [own for own in larger if own.factor > own.limits(1 - result.options.confidence)[1]]
    # Real errors have long tails, so a few rows may stand out even now. They must not be the whole misfit.
    outlying = np.where((again.fit.status == "suspect") & bool(suspects(again)[0]), again.fit.w**2, 0.0)
    return {
        name: math.sqrt(own.factor)
        for own in clearly or larger
        if not (share := outlying[own.rows].sum() / own.redundancy)
        or own.factor * (1 - share) > own.limits(result.options.alpha)[1]
        for name in own.groups
    }
