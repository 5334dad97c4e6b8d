"""Compare two epochs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..algorithms.language import tr
from ..algorithms.messages import InputError, Note
from ..algorithms.monitoring.limits import Amount
from ..algorithms.monitoring.listed_epochs import Lists
from ..algorithms.monitoring.stability import Stability, compare
from ..algorithms.network import Network
from ..formats.notation.dates import read_epochs
from ..formats.outputs import stability as outputs
from ..formats.outputs.deformation import Assessed
from ..ui.reports.deformation import names_of
from ..ui.reports.page import Page
from ..ui.reports.stability import add_stability
from . import options
from .diagnosis import READ, explained, likely_cause
from .monitoring import (
    Measured,
    MonitoringResult,
    assess,
    chosen_limits,
    chosen_options,
    line_of,
    load_epochs,
    measured_in,
)
from .options import Choice, Listener
from .results import Layers
from .sources import Rows
from .verdicts.stability import stability_verdict


@dataclass(frozen=True, eq=False)
class StabilityResult(MonitoringResult):
    """The result of ``compare_epochs``."""

    stability: Stability

    def _layers(self, length_unit: str) -> Layers:
        result, assessed, factor = self.stability, self.assessed, self.exaggeration
        return {
            "displacements": lambda: outputs.displacements_table(result, assessed, factor, length_unit),
            "ellipses": lambda: outputs.ellipses_table(result, factor, length_unit),
            "points": lambda: outputs.points_table(result, assessed, length_unit),
            "tests": lambda: outputs.tests_table(result),
            "groups": lambda: outputs.groups_table(result),
            **super()._layers(length_unit),
        }

    def _fill(self, page: Page, length_unit: str) -> None:
        add_stability(page, self.stability, self.assessed, self.exaggeration, length_unit)


def compare_epochs(
    earlier: Measured,
    later: Measured,
    *,
    method: Choice = "congruence",
    alpha: float = 0.05,
    limit: float = 3.0,
    scale_by: Choice = "a_posteriori",
    exaggeration: float = 0.0,
    sigma_mark: float = 0.0,
    free_scale: bool = False,
    assume_scale: bool = True,
    screen: bool = True,
    warning_limit: float | None = None,
    alarm_limit: float | None = None,
    rate_warning_limit: float | None = None,
    rate_limit: float | None = None,
    axis: Any = None,
    points: Rows | None = None,
    progress: Listener = None,
    **settings: Any,
) -> StabilityResult:
    """Tell which points moved between two surveys of a network, by Pelzer's congruence test.

    docs/stability.md has the method, and docs/references.md its source.

    Parameters
    ----------
    earlier, later
        Observations or a list of coordinates: from ``read`` or ``build``, a file, or a table. The result
        of ``adjust`` counts as a list. Points marked fixed or datum are the reference points. They are
        tested, not held.
    method
        ``"congruence"``; or, for comparison, ``"limit"`` or ``"iwst"`` (iterative weighted similarity).
    alpha
        The chance of a false alarm.
    limit
        For the method ``"limit"``: a point that shifts by more mm than this has moved.
    sigma_mark
        How well the instrument and targets return to their marks, in mm.
    free_scale
        Do not count a change of scale between epochs as movement.
    assume_scale
        Allow for a change of scale unasked, where the evidence is decisive. False only suggests it.
    screen
        Take blunders out of an epoch that fails its own test.
    warning_limit, alarm_limit, rate_warning_limit, rate_limit
        In mm, and in mm a year. Columns of these names give a point its own.
    axis
        A line to measure movement along and across: pairs of east and north, or a Shapely line.
    points
        A table of points with their roles, in place of the network's own.
    scale_by, exaggeration
        As in ``adjust``.
    progress
        Hears the fraction done, and cancels by returning True.
    **settings
        Read the network's tables again with these, as in ``build``.
    """
    chosen = chosen_options(method, 3, alpha, limit, scale_by, sigma_mark, free_scale, screen)
    chosen = replace(chosen, assume_scale=options.switch("assume_scale", assume_scale))
    limits, line = chosen_limits(warning_limit, alarm_limit, rate_warning_limit, rate_limit), line_of(axis)
    wanted, stages = options.number("exaggeration", exaggeration), options.progress_of(progress)
    inputs = [
        load_epochs(earlier, points, settings, stages.part(0, READ / 2)),
        load_epochs(later, points, settings, stages.part(READ / 2, READ)),
    ]
    first, second = map(measured_in, inputs)
    observed = [own for own in (first, second) if isinstance(own, Network)]
    with explained(observed, stages, free=True):
        result = compare(first, second, chosen, stages.part(READ, 1))
    years, period = _period(first, second)
    reversed_order, years = years < 0, abs(years)
    assessed, remarks = assess(result, inputs, limits, _rate(result.movement, years), line)
    if (plain := result.as_measured) is not None:
        assessed, kept = _with_alarms_of(
            assessed, assess(plain, inputs, limits, _rate(plain.movement, years), None)[0]
        )
        remarks += kept
    if reversed_order:
        text = tr(
            "The earlier epoch has the later date, so every movement points the wrong way. Swap the epochs."
        )
        remarks.append(Note(text, warning=True))
    cleaned = {own.epoch for own in result.cleanings} - set(result.spoiled)
    unexplained = [own for name, own in zip("12", observed) if name not in cleaned]
    notes = [*result.notes, *remarks, *likely_cause(unexplained, stages, free=True)]
    verdict, factor = (
        stability_verdict(result, assessed, period, notes),
        outputs.exaggeration_for(result, wanted),
    )
    return StabilityResult.of(verdict, notes, inputs, factor, assessed=assessed, stability=result)


def _rate(moves: Amount, years: float) -> Amount | None:
    if not years:
        return None
    return replace(
        moves, vector=moves.vector / years, sigma=moves.sigma / years, noticed=moves.noticed / years
    )


def _with_alarms_of(assessed: Assessed, plain: Assessed) -> tuple[Assessed, list[Note]]:
    """An assumed error of the survey never lowers an alarm."""
    kept = plain.alarms.level > assessed.alarms.level
    text = tr(
        "Past a limit only if the survey has no such error: {points}. The warning or alarm is kept.",
        points=names_of(assessed.result, kept),
    )
    notes = [Note(text, warning=True)] if kept.any() else []
    return replace(assessed, alarms=assessed.alarms.or_worse(plain.alarms)), notes


def _period(*epochs: Network | Lists) -> tuple[float, list[str]]:
    """The years between the epochs, and a line that gives their dates; 0 and none if they have no dates."""
    columns = (own.epoch if isinstance(own, Lists) else own.observations.epoch for own in epochs)
    texts = [sorted(set(column.tolist()) - {""}) for column in columns]
    try:
        calendar = read_epochs([*texts[0], *texts[1]])
    except InputError:  # the dates are no more than an extra here
        return 0.0, []
    if not calendar.dates or not all(texts):
        return 0.0, []
    first, last = ([calendar.number[text] for text in own] for own in texts)
    years = float(np.mean(np.take(calendar.times, last)) - np.mean(np.take(calendar.times, first)))
    return years, [
        tr("From {first} to {last}.", first=calendar.names[min(first)], last=calendar.names[max(last)])
    ]
