"""What every verdict on coordinates says: the fit, the precision, what was held, and what is unchecked."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...algorithms.adjustment import Adjustment
from ...algorithms.language import listed, tr, trn
from ...algorithms.model.equations import lines_of, of_type, touched
from ...algorithms.network import AXES, HEIGHT, NONE, Array, Network, Role
from ...algorithms.numerics.keys import edge_key
from ...algorithms.quality.distributions import confidence_factor
from ...ui.wording import span

NAMED = 6  # points in one sentence
# With no role given, a point was probably meant as control. It has moved if the survey's own errors
# and coordinates rounded to the millimetre cannot explain its shift.
MOVED_SIGMAS, MOVED_BESIDES = 4.0, 0.002
MOVED_FAR = 0.1  # metres, in a network that the user set free: its coordinates may be rough


class Doubt(NamedTuple):
    """A reason for caution."""

    headline: str
    detail: str


def answers(result: Adjustment) -> tuple[str, ...]:
    """Does it fit, how good are the coordinates, what was held."""
    return tuple(filter(None, [about_fit(result), about_precision(result), about_control(result)]))


def about_fit(result: Adjustment) -> str:
    """The global test in words."""
    test = result.test
    if not result.dof:
        return tr("There are only just enough observations, so a mistake in any of them would not show.")
    if test.sigma0 > test.upper:
        text = tr("The measurements agree worse than the precision you entered")
    elif test.sigma0 < test.lower:
        text = tr("The measurements agree better than the precision you entered")
    else:
        text = tr("The measurements agree with the precision you entered")
    figures = tr(
        "sigma0 {sigma0:.2f}; 1 is as expected, up to {upper:.2f} passes",
        sigma0=test.sigma0,
        upper=test.upper,
    )
    return f"{text} ({figures})."


def about_precision(result: Adjustment) -> str:
    """The worst point in plan and in height, at the confidence level; "" if none was adjusted."""
    ids, confidence, parts = result.network.points.ids, result.options.confidence, []
    plan = np.nan_to_num(result.confidence_ellipses.major)
    height = np.nan_to_num(result.sigma[:, HEIGHT]) * confidence_factor(confidence, 1, result.variance_dof)
    if plan.any():
        parts.append(tr("{size} in plan at {point}", size=span(plan.max()), point=ids[plan.argmax()]))
    if height.any():
        parts.append(tr("{size} in height at {point}", size=span(height.max()), point=ids[height.argmax()]))
    text = tr(
        "Worst precision, at {percent:g}% confidence: {parts}.",
        percent=100 * confidence,
        parts="; ".join(parts),
    )
    return text if parts else ""


def about_control(result: Adjustment) -> str:
    """The points that place the network."""
    points, sentences = result.network.points, []
    role = np.where(observed(result), points.role, Role.NEW)
    fixed, weighted, datum = ((role == kind).any(axis=1) for kind in (Role.FIXED, Role.WEIGHTED, Role.DATUM))
    weighted |= _has_observed_coordinates(result).any(axis=1)
    level = fixed & observed(result)[:, 0] & (role[:, :HEIGHT] != Role.FIXED).all(axis=1)
    if (whole := fixed & ~level).any():
        sentences.append(tr("Held fixed: {points}.", points=listed(points.ids[whole], NAMED)))
    if level.any():
        sentences.append(tr("Held in height only: {points}.", points=listed(points.ids[level], NAMED)))
    if weighted.any():
        sentences.append(tr("Held by weights: {points}.", points=listed(points.ids[weighted], NAMED)))
    if not result.defect:
        return " ".join(sentences)
    sentences.append(tr("That leaves the network partly free.") if sentences else tr("No point is held."))
    given = np.isfinite(result.shift).any(axis=1)
    if (placing := datum if datum.any() else given).any():
        text = tr(
            "It is fitted to the given coordinates of {points}.", points=listed(points.ids[placing], NAMED)
        )
        sentences.append(text if given.any() else tr("Its coordinates are local."))
    elif len(sentences) == 1:
        sentences.append(tr("Its coordinates are local."))
    return " ".join(sentences)


def observed(result: Adjustment) -> Array:
    """(points, 3): the coordinates that an observation in use depends on."""
    used, count = result.network.observations.take(result.fit.used), len(result.position)
    return np.column_stack([touched(used, count, part) for part in ("plan", "plan", "height")])


def _has_observed_coordinates(result: Adjustment) -> Array:
    o, found = result.network.observations, np.zeros(result.position.shape, dtype=bool)
    for axis, name in enumerate(AXES):
        found[o.station[result.fit.used & of_type(o, name)], axis] = True
    return found


def has_moved(result: Adjustment) -> Array:
    """(points, 3): the given coordinates that changed by more than the survey's own errors."""
    return np.abs(np.nan_to_num(result.shift)) > MOVED_SIGMAS * np.nan_to_num(result.sigma) + MOVED_BESIDES


def unheld(result: Adjustment, free_by_choice: bool) -> list[Doubt]:
    """The doubt, if any, that points which were meant as control were not held."""
    if not result.defect:
        return []
    points = result.network.points
    held = ((points.role == Role.FIXED) & observed(result)) | _has_observed_coordinates(result)
    loose = ~np.array([held[:, :HEIGHT].any()] * 2 + [held[:, HEIGHT].any()])
    datum = points.role == Role.DATUM
    shift = np.nan_to_num(result.shift) * loose * (datum | ~datum.any(axis=0))
    if not (has_moved(result) & (np.abs(shift) > np.where(datum | free_by_choice, MOVED_FAR, 0))).any():
        return []
    size = np.linalg.norm(shift, axis=1)
    figures = {"size": span(size.max()), "point": points.ids[size.argmax()]}
    if held.any():
        part = tr("No height is held") if loose[HEIGHT] else tr("No position is held")
    else:
        part = tr("No point is held")
    headline = tr("{part}, and the given points moved by up to {size} ({point}).", part=part, **figures)
    detail = tr(
        "If the given points are control, hold them with HOLD or FIXED_POINTS and run again: a mistake may "
        "then show. If their coordinates are only rough, the shape of the network is still right."
    )
    return [Doubt(headline, detail)]


def side_shots(network: Network, used: Array, checked: Array) -> Array:
    """The unchecked points on which nothing else hangs. ``used`` are the rows that count."""
    o, bears = network.observations.take(used), np.zeros(len(checked), dtype=bool)
    bears[o.station[of_type(o, "direction", "angle")]] = True
    _, near, far = lines_of(o)
    both = ~checked[near] & ~checked[far] & (far != NONE)
    bears[near[both]] = bears[far[both]] = True
    return ~checked & ~bears


def about_side_shots(ids: Array) -> list[str]:
    """The remark, if any, on these points. It lowers no verdict."""
    text = trn(
        "{points} was measured only once, so a mistake there would not show.",
        "{count} points were measured only once, so a mistake there would not show: {points}.",
        len(ids),
        points=listed(ids, NAMED),
    )
    return [text] if len(ids) else []


def unchecked(result: Adjustment) -> tuple[list[Doubt], list[str]]:
    """The doubt about points that hang on an unchecked observation, and the remark on side shots."""
    ids = result.network.points.ids
    if not result.dof:
        return [], _about_idle_control(result.network)
    once = side_shots(result.network, result.fit.used, result.checked)
    once &= ~_cut_off(result)
    hanging = ids[~result.checked & ~once]
    detail = tr(
        "These points hang on an observation that nothing checks, so a mistake would move them and not "
        "show: {points}. Tie them to a second point.",
        points=listed(hanging, NAMED),
    )
    headline = tr("The observations fit together, but not every station is checked.")
    if not len(hanging):
        return [], about_side_shots(ids[once])
    return [Doubt(headline, detail)], [*_about_idle_control(result.network), *about_side_shots(ids[once])]


def _cut_off(result: Adjustment) -> Array:
    """The points that a row which is left out joined to another neighbour. They are no side shots.

    That row disagreed with the rest, and the one that is left may be the wrong one.
    """
    o, count = result.network.observations, len(result.network.points)
    rows, near, far = lines_of(o)
    line, used = edge_key(near, far, count), result.fit.used[rows]
    lost = ~np.isin(line, line[used]) & np.isfinite(o.value[rows])
    return np.isin(np.arange(count), [near[lost], far[lost]])


def _about_idle_control(network: Network) -> list[str]:
    """Where checks are lacking, it may have been measured under another name."""
    idle = (network.points.role == Role.FIXED).any(axis=1) & ~network.observed
    text = tr(
        "No observation names the control {points}. If it was measured under other names, correct those or "
        "join them with SAME_POINTS.",
        points=listed(network.points.ids[idle], NAMED),
    )
    return [text] if idle.any() else []
