"""Errors of the instrument and its set-up as causes: systematic errors, and centring that was not entered."""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...algorithms.diagnosis.trial import Trial
from ...algorithms.language import listed, tr
from ...algorithms.messages import Progress
from ...algorithms.model.equations import of_type, trait
from ...algorithms.model.systematic import KINDS, kinds_in, rows_of, with_parameters
from ...algorithms.network import Network
from ...algorithms.quality.distributions import chi_square_limit, fisher_limit, normal_limit
from ...algorithms.quality.estimates import Estimate, systematic_estimates
from ...algorithms.quality.reliability import group_tests, reliability
from ...algorithms.solver.cofactors import Cofactors
from ...algorithms.solver.gauss_newton import Solution
from ..inputs.sigmas import SETUP_SETTINGS, with_default_sigmas
from ..settings import Settings
from ..units import ARCSECOND, DEGREE, MM, PPM
from .corrections import Correction, scale_text

Found = tuple[list[Correction], Trial]

SCALE, CONSTANT = KINDS.index(("scale",)), KINDS.index(("constant",))
ALPHA = 0.01  # of the tests that choose between explanations
LOOSELY = 0.05  # of the test that the short sights fit worse than the rest, which they also disturb
GRID_SCALE = 0.003  # no map grid in use, with height, is farther from one
# Beyond these it is no prism, atmosphere or meridian convergence, but another fault in their guise.
LARGEST = {
    "scale": GRID_SCALE,
    "constant": 0.2,
    "refraction": 10.0,
    "baseline_turn": 10 * DEGREE,
    "baseline_scale": GRID_SCALE,
}
CENTRINGS = (0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0)  # mm, from a forced centring to a pole
SHORT = 2**0.5  # a sight is short where 1 mm of centring makes its sigma so much larger
LEAST_REDUNDANCY = 5.0  # of the short sights: a few blunders could spoil fewer
USUAL_W = 1.0  # the median |w| of sound rows is 0.67; blunders raise a few, and centring all


def systematic_cause(given: Trial, progress: Progress) -> Found | None:
    """The fewest kinds of systematic error that explain the misfit as well as all of them together."""
    network, have = given.network, kinds_in(given.network)
    offered = [
        kind
        for kind in range(len(KINDS))
        if kind not in have
        and any(rows_of(p, network.observations).any() for p in with_parameters(network, [kind]).parameters)
    ]
    if given.solution is None or not offered:
        return None
    full = Trial.of(with_parameters(network, {*have, *offered}), progress)
    if not full.explains(given):
        return None
    variance = max(full.sigma0**2, 1.0)
    for count in range(1, len(offered) + 1):
        found = []
        for kinds in itertools.combinations(offered, count):
            trial = (
                full
                if count == len(offered)
                else Trial.of(with_parameters(network, {*have, *kinds}), progress)
            )
            slack = variance * chi_square_limit(ALPHA, max(trial.dof - full.dof, 1))
            if (
                trial.omega <= full.omega + slack
                and trial.explains(given)
                and (texts := _texts(trial, kinds))
            ):
                found.append((trial, kinds, texts))
        if found:
            break
    else:
        return None
    (trial, _, texts), *rivals = sorted(found, key=lambda one: one[0].omega)
    # An unknown that is free to take any value can also stand in for one wrong control point.
    if not trial.explains(given.without_one_control(progress)):
        return None
    if rivals:
        texts += [tr("This would fit as well:"), *rivals[0][2]]
    texts.append(tr("Adjust network can allow for that: see ESTIMATE."))
    wanted = tuple(sorted({*have, *(kind for _, own, _ in found for kind in own)}))
    name = "scale" if SCALE in wanted else "systematic"
    estimated = partial(with_parameters, kinds=wanted)
    return [Correction(name, " ".join(texts), estimated, advice=(("estimate", wanted),))], trial


def distance_cause(given: Trial, kind: int, progress: Progress) -> Found | None:
    """A SCALE or a CONSTANT in every distance, if it is significant, however much it leaves unexplained."""
    network, have = given.network, kinds_in(given.network)
    if kind in have or not of_type(network.observations, "distance", "slope_distance").any():
        return None
    wanted = tuple(sorted({*have, kind}))
    estimated = partial(with_parameters, kinds=wanted)
    trial = Trial.of(estimated(network), progress)
    if not (texts := _texts(trial, (kind,))):
        return None
    text = " ".join([*texts, tr("To allow for it, set ESTIMATE.")])
    return [Correction("systematic", text, estimated, advice=(("estimate", wanted),))], trial


def _texts(trial: Trial, kinds: tuple[int, ...]) -> list[str]:
    """A sentence for each significant estimate of these kinds; none if one is beyond belief."""
    if trial.solution is None:
        return []
    variance, names = max(trial.sigma0**2, 1.0), [name for kind in kinds for name in KINDS[kind]]
    every = systematic_estimates(trial.solution, Cofactors(trial.solution), variance, normal_limit(ALPHA))
    found = [own for own in every if own.name in names and own.significant]
    if any(abs(own.value) > LARGEST[own.name] for own in found):
        return []
    return [_text(own, sum(e.name == own.name for e in every) > 1, trial.network) for own in found]


def _text(estimate: Estimate, by_group: bool, network: Network) -> str:
    value = estimate.value
    if estimate.name == "scale":
        text = scale_text(1 / (1 + value), network)
    elif estimate.name == "constant" and value > 0:
        text = tr("Every distance is {size:.1f} mm too long: is the prism constant right?", size=value / MM)
    elif estimate.name == "constant":
        text = tr("Every distance is {size:.1f} mm too short: is the prism constant right?", size=-value / MM)
    elif estimate.name == "refraction":
        text = tr("The zenith angles show a refraction coefficient of {value:.2f}.", value=value)
    elif estimate.name == "baseline_turn":
        text = tr("The baselines are turned by {size:+.1f}″ against the rest.", size=value / ARCSECOND)
    else:
        text = tr("The baselines differ in scale from the rest by {size:+.1f} ppm.", size=value / PPM)
    return tr("In the group {group}: {text}", group=estimate.group, text=text) if by_group else text


def centring_cause(given: Trial, settings: Settings, progress: Progress) -> Found | None:
    """The errors of setting up under which the network fits, if the short sights are what does not.

    Any larger sigmas would make it fit, so the misfit must also lie where those errors would put it.
    """
    if given.solution is None or settings.sigma_centring or settings.sigma_centring_target:
        return None
    taped = not settings.sigma_hi and trait(given.network.observations.kind, "raised").any()
    for names in (SETUP_SETTINGS[:2], SETUP_SETTINGS)[: 1 + bool(taped)]:
        centred = partial(_centred, settings, names)
        if not _short_sights_misfit(given.solution, centred(1.0, given.network), progress):
            continue
        trials = []
        for size in CENTRINGS:
            trials.append((size, Trial.of(centred(size, given.network), progress)))
            if trials[-1][1].sigma0 < 1:
                break
        size, trial = min(trials, key=lambda one: abs(np.log(one[1].sigma0)))
        if trial.solution is not None and trial.fits and _fits_evenly(trial.solution, progress):
            text = tr(
                "The short sights fit worst, as they do when the errors of setting up are not entered. Set "
                "{names} to {size:g} mm each, if that suits your equipment.",
                names=listed(map(str.upper, names)),
                size=size,
            )
            advice = tuple((name, size) for name in names)
            return [Correction("centring", text, partial(centred, size), True, advice)], trial
    return None


def _centred(settings: Settings, names: tuple[str, ...], size: float, network: Network) -> Network:
    changes: dict[str, Any] = dict.fromkeys(names, size)
    return with_default_sigmas(network, replace(settings, **changes))


def _short_sights_misfit(solution: Solution, centred: Network, progress: Progress) -> bool:
    """Whether the rows that ``centred`` loosens most fit badly as a rule, and worse than the others."""
    weights = solution.normals.weights
    short = centred.observations.sigma[solution.problem.rows] > SHORT * weights.sigma
    if not short.any():
        return False
    checks = reliability(solution, Cofactors(solution, progress), progress)
    squares = weights.whiten(solution.residual) ** 2
    near, far = (checks.redundancy[rows].sum() for rows in (short, ~short))
    if near < LEAST_REDUNDANCY or np.nanmedian(np.abs(checks.w[short])) < USUAL_W:
        return False
    return bool(
        far < 1
        or squares[short].sum() / near > squares[~short].sum() / far * fisher_limit(LOOSELY, near, far)
    )


def _fits_evenly(solution: Solution, progress: Progress) -> bool:
    """No row stands out, and no group is left too precise to make up for another."""
    checks = reliability(solution, Cofactors(solution, progress), progress)
    groups = group_tests(solution, checks, 1 - ALPHA / 10)
    worst = np.nanmax(np.abs(checks.w))
    return bool(worst < normal_limit(ALPHA / len(checks.w))) and all(
        g.test.passed or not g.test.dof for g in groups
    )
