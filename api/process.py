"""Process a survey: from field files to one verdict, by the other analyses."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..algorithms.adjustment import Adjustment, without_systematic_errors
from ..algorithms.closures import Closures, Tolerances, check_closures
from ..algorithms.means import Means
from ..algorithms.network import Role
from ..algorithms.traverse import TraverseCheck, check_traverses
from ..formats.outputs.closures import loops_table
from ..formats.outputs.coordinate_list import with_descriptions
from ..formats.outputs.traverse import traverses_table
from ..formats.table import Table
from ..ui.reports.page import Page
from ..ui.reports.process import add_checks
from . import options
from .adjustment import Adjusted
from .assumptions import Assumption, closing_shots, likely_mistake, misjudged_sigmas, utm_grid
from .blunders import BlunderResult, find_blunders
from .grids import likely_grid, missing_grid
from .job_tables import Files, JobTables
from .options import Choice, Listener
from .results import Layers
from .rounds import averaged
from .sources import Rows, settings_in, table_of
from .verdicts.process import process_verdict

MOST_RUNS = 7  # one for each kind of advice, and the last


@dataclass(frozen=True, eq=False)
class ProcessResult(Adjusted):
    """The result of ``process``."""

    POINT_LAYERS = OBSERVATION_LAYERS = ()  # ``found`` joins the user's own columns

    found: BlunderResult
    means: Means
    traverses: TraverseCheck
    closures: Closures
    assumed: tuple[Assumption, ...]
    stored: Table | None  # the points of the field files

    @property
    def adjustment(self) -> Adjustment:
        return self.found.adjustment

    @property
    def crs(self) -> str:
        """That of the coordinates, which it may have assumed; "" for a local system."""
        return settings_in(self.inputs[0]).crs

    def _values(self) -> dict[str, Any]:
        return {**self.found._values(), "ASSUMED": "\n".join(assumption.text for assumption in self.assumed)}

    def _layers(self, length_unit: str) -> Layers:
        layers = self.found.layers(length_unit)
        return {
            **layers,
            "points": lambda: with_descriptions(layers["points"](), self.inputs[0], self.stored),
            "traverses": lambda: traverses_table(self.traverses, length_unit),
            "loops": lambda: loops_table(self.closures, length_unit),
        }

    def _fill(self, page: Page, length_unit: str) -> None:
        self.found._fill(page, length_unit)
        add_checks(page, self.means, self.traverses, self.closures, length_unit)


def process(
    files: Files,
    points: Rows | None = None,
    *,
    reduction: Choice | None = None,
    likely_crs: str = "",
    assume: bool = True,
    confirmed: str = "",
    progress: Listener = None,
    **more: Any,
) -> ProcessResult:
    """Import a survey, average its rounds, check its traverses and loops, find its faults and adjust it.

    docs/process.md says what it chooses by itself.

    Parameters
    ----------
    files
        A path or several, of any formats that ``read`` takes; or a network.
    points
        The control, as in ``build``. If it names no roles, all of it is held.
    reduction
        None reduces to the grid where there is a CRS, and else for curvature and refraction.
    likely_crs
        Assumed, if the job has no CRS and its points lie in this one.
    assume
        Follow Plumbline's own advice, such as to join closing shots, and list that under ``ASSUMED``.
    confirmed
        ``ASSUMED`` of an earlier run, once you agree with it. Until then the verdict is at best caution.
    progress
        Hears the fraction done, and cancels by returning True.
    **more
        The options of ``find_blunders``, and the settings of ``read``.
    """
    settings = {name: value for name, value in more.items() if name in options.SETTINGS}
    # Means and their centring fit better than a side shot is, so the fit must not shrink the precision.
    search = {"scale_by": "a_priori", **{name: value for name, value in more.items() if name not in settings}}
    assume, agreed = options.switch("assume", assume), options.text("confirmed", confirmed).splitlines()
    stages, is_local = options.progress_of(progress), settings.get("local")
    tables = JobTables.of(files, None if points is None else table_of("points", points), settings)
    chosen: dict[str, Any] = {} if reduction is None else {"reduction": reduction}
    assumed: list[Assumption] = []
    if assume and (place := tables.place(stages.part(0, 0))):
        assumed.append(utm_grid(*place))
        chosen.update(assumed[0].options)
    for run in range(MOST_RUNS):
        stage, may_assume = stages.part(1 - 0.5**run, 1 - 0.5 ** (run + 1)), assume and run + 1 < MOST_RUNS
        source, stored = tables.source(chosen, stage.part(0, 0.06))
        network, means = averaged(source, stage.part(0.06, 0.2), "reduction" not in chosen)
        advice = may_assume and (
            likely_grid(network, "" if is_local else options.text("likely_crs", likely_crs))
            or likely_mistake(network, stage.part(0.2, 0.3))
            or closing_shots(network)
        )
        if not advice:
            found = find_blunders(network, progress=stage.part(0.3, 0.9), **search)
            advice = may_assume and misjudged_sigmas(found)
        if not advice:
            break
        assumed = [*(old for old in assumed if old.options.keys() != advice.options.keys()), advice]
        chosen.update(advice.options)
    corrected = without_systematic_errors(found.adjustment)
    # A traverse takes its known points for exact, and the adjustment has tested the weighted ones.
    listed, adjusted = corrected.points, found.adjustment.position
    position = np.where((listed.role == Role.WEIGHTED) & np.isfinite(adjusted), adjusted, listed.position)
    traverses = check_traverses(corrected.with_points(position=position), progress=stage.part(0.9, 0.95))
    closures = check_closures(corrected, Tolerances(), stage.part(0.95, 1))
    texts = [assumption.text for assumption in assumed]
    return ProcessResult.of(
        process_verdict(
            found.verdict,
            means,
            traverses,
            closures,
            texts,
            agreed,
            found.length_unit,
            bool(found.findings.faults),
        ),
        [*found.notes, *([] if is_local else missing_grid(network))],
        found.inputs,
        found.exaggeration,
        found=found,
        means=means,
        traverses=traverses,
        closures=closures,
        assumed=tuple(assumed),
        stored=stored,
    )
