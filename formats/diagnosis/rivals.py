"""Causes that a search for blunders takes for a fault or two: rough control, a prism constant, a grid."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...algorithms.blunders.ranking import STANDING
from ...algorithms.blunders.subset_selection import size_price
from ...algorithms.diagnosis.trial import ALPHA, LEAST_GAIN, Trial, let_go
from ...algorithms.language import tr
from ...algorithms.messages import Note, Progress
from ...algorithms.model.equations import of_type, touched
from ...algorithms.network import EAST, HEIGHT, Network, Role
from ...algorithms.quality.distributions import chi_square_limit, normal_limit
from ...algorithms.reductions.earth import Earth
from ..units import MM
from .instrument import CONSTANT, SCALE, distance_cause

# mm. Control that is better than the first is not rough, and control that is worse than the last is wrong.
SIGMAS = (1.0, 2.0, 3.0, 5.0, 10.0, 15.0, 20.0, 30.0, 50.0)
LOCAL_REACH = 150_000.0  # metres: local systems start at round figures up to 100 000, map grids further out
FEWEST_CHECKS = 3  # among the observations alone, to say that they fit each other


def rival_causes(network: Network, omega: float, faults: int, progress: Progress) -> list[Note]:
    """Those that stand beside so many faults, which leave this vᵀPv; the likeliest first.

    Costs are those of the search for blunders: -2 log likelihood, with a price on each unknown.
    """
    given = Trial.of(network, progress)
    if given.solution is None:
        return []
    bar = omega + faults * _price((given.omega - omega) / max(faults, 1))
    each = [_in_distances(given, kind, progress) for kind in likely_kinds(network)]
    found = [cause for cause in (*each, _rough_control(given, progress)) if cause]
    notes = [note for cost, note in sorted(found, key=lambda cause: cause[0]) if cost < bar + STANDING]
    # With two fixed points both fit alike, and both must lead.
    headline = max((note.headline for note in notes), default="")
    return [replace(note, headline=headline) for note in notes]


def _price(gain: float) -> float:
    limit = normal_limit(ALPHA)
    return limit**2 + float(size_price(np.array(gain), limit))


def likely_kinds(network: Network) -> list[int]:
    """Of systematic error: a constant, and a scale where the points seem to be on a grid that is ignored."""
    if not of_type(network.observations, "distance", "slope_distance").any():
        return []
    reduced = isinstance(network.reduction, Earth) and network.reduction.reduction == "grid"
    on_grid = (np.abs(np.nan_to_num(network.points.position[:, :HEIGHT])) > LOCAL_REACH).any()
    return [SCALE, CONSTANT] if on_grid and not reduced else [CONSTANT]


def _in_distances(given: Trial, kind: int, progress: Progress) -> tuple[float, Note] | None:
    if (found := distance_cause(given, kind, progress)) is None:
        return None
    (correction,), trial = found
    if (gain := given.omega - trial.omega) < LEAST_GAIN * max(trial.sigma0**2, 1):
        return None
    text = tr("Possible cause: {cause}", cause=correction.text)
    return trial.omega + _price(gain), Note(text, warning=True, advice=correction.advice)


def _rough_control(given: Trial, progress: Progress) -> tuple[float, Note] | None:
    """That the observations fit each other, and the fixed points are a little off; with the cost of that."""
    network, points = given.network, given.network.points
    used = network.observations.take(network.observations.use)
    plan, height = (
        touched(used, len(points), part) & (points.role[:, axis] == Role.FIXED)
        for part, axis in (("plan", EAST), ("height", HEIGHT))
    )
    if given.solution is None or max(plan.sum(), height.sum()) < 2:
        return None
    free = Trial.of(let_go(network), progress)
    checks, misfit = given.dof - free.dof, given.omega - free.omega
    if free.solution is None or checks < 1 or not free.fits:
        return None
    if misfit < chi_square_limit(ALPHA, checks) * max(free.sigma0**2, 1):
        return None
    squares = np.nan_to_num(free.solution.state.position - points.position) ** 2 / MM**2
    # The fit to the control has used up two shifts and a turn in plan, and a shift in height.
    parts = {
        "sigma_control": (squares[plan, :HEIGHT].sum(), 2 * plan.sum() - 3),
        "sigma_control_height": (squares[height, HEIGHT].sum(), height.sum() - 1),
    }
    scatter = {name: np.sqrt(total / dof) for name, (total, dof) in parts.items() if dof > 0}
    if not SIGMAS[0] < max(scatter.values()) <= SIGMAS[-1]:
        return None
    advice = tuple((name, SIGMAS[np.searchsorted(SIGMAS, size)]) for name, size in scatter.items())
    text = tr(
        "If the control is only good to a few mm or cm, as from RTK, weight it: set {settings}.",
        settings=", ".join(f"{name.upper()} = {size:g} mm" for name, size in advice),
    )
    cost = float(free.omega + checks * (1 + np.log(misfit / checks)))
    if free.dof < FEWEST_CHECKS:
        rival = tr("Little but the control checks the observations, so it may be the control that is off.")
        return cost, Note(f"{rival} {text}", warning=True, advice=advice)
    fit = tr(
        "Without the control, the observations fit each other (sigma0 {sigma0:.2f}).", sigma0=free.sigma0
    )
    headline = tr("The observations fit each other, but not the control that is held.")
    return cost, Note(f"{fit} {text}", warning=True, advice=advice, headline=headline)
