"""Process a survey: from field files to one verdict, by the other analyses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..algorithms.adjustment import Adjustment, without_systematic_errors
from ..algorithms.closures import Closures, Tolerances, check_closures
from ..algorithms.means import MeanOptions, Means, reduce_to_means
from ..algorithms.messages import Progress
from ..algorithms.model.equations import of_type, trait
from ..algorithms.network import Array, Network
from ..algorithms.reductions.trigonometric import has_height_differences
from ..algorithms.traverse import TraverseCheck, check_traverses
from ..formats.inputs.corrections import with_corrections
from ..formats.inputs.network import with_derived_rows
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
from .diagnosis import load
from .job_tables import Files, JobTables
from .options import Choice, Listener
from .results import Layers
from .sources import Rows, settings_in, table_of
from .verdicts.process import process_verdict

ROUNDS = ("direction", "angle", "zenith", "elevation_angle", "distance", "slope_distance")
MOST_RUNS = 4  # one for each kind of advice, and the last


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
    stages = options.progress_of(progress)
    tables = JobTables.of(files, None if points is None else table_of("points", points), settings)
    chosen: dict[str, Any] = {} if reduction is None else {"reduction": reduction}
    assumed: list[Assumption] = []
    if assume and (place := tables.place(stages.part(0, 0))):
        assumed.append(utm_grid(*place))
        chosen.update(assumed[0].options)
    for run in range(MOST_RUNS):
        stage, may_assume = stages.part(1 - 0.5**run, 1 - 0.5 ** (run + 1)), assume and run + 1 < MOST_RUNS
        network, means, stored = _averaged(tables, chosen, stage.part(0, 0.2))
        advice = may_assume and (likely_mistake(network, stage.part(0.2, 0.3)) or closing_shots(network))
        if not advice:
            found = find_blunders(network, progress=stage.part(0.3, 0.9), **search)
            advice = (
                may_assume
                and not found.findings.too_many
                and misjudged_sigmas(found.adjustment, settings_in(network))
            )
        if not advice:
            break
        assumed = [*(old for old in assumed if old.options.keys() != advice.options.keys()), advice]
        chosen.update(advice.options)
    corrected = without_systematic_errors(found.adjustment)
    traverses = check_traverses(corrected, progress=stage.part(0.9, 0.95))
    closures = check_closures(corrected, Tolerances(), stage.part(0.95, 1))
    texts = [assumption.text for assumption in assumed]
    return ProcessResult.of(
        process_verdict(found.verdict, means, traverses, closures, texts, agreed, found.length_unit),
        found.notes,
        found.inputs,
        found.exaggeration,
        found=found,
        means=means,
        traverses=traverses,
        closures=closures,
        assumed=tuple(assumed),
        stored=stored,
    )


def _averaged(
    tables: JobTables, chosen: Mapping[str, Any], progress: Progress
) -> tuple[Network, Means, Table | None]:
    source, stored = tables.source(chosen, progress.part(0, 0.3))
    as_booked = {"corrections": ""}  # those name the means, which are what the user sees
    readings = load(source, as_booked, progress.part(0.3, 0.5))
    if (
        "reduction" not in chosen
        and source.settings.reduction == "none"
        and trait(readings.observations.kind, "plan").any()
    ):
        o = readings.observations
        on_grid = source.settings.crs and (trait(o.kind, "plan") & o.use).any()
        source = replace(
            source, settings=replace(source.settings, reduction="grid" if on_grid else "curvature")
        )
        readings = load(source, as_booked, progress.part(0.5, 0.7))
    if has_height_differences(readings):  # they are made again from the means
        readings = load(source, {**as_booked, "trigonometric": False}, progress.part(0.7, 0.7))
    # Only rounds are averaged. A line levelled twice, or a vector measured twice, is a check.
    o = readings.observations
    apart = o.use & ~of_type(o, *ROUNDS)
    means, averaged = _means(readings, apart, progress.part(0.7, 0.9))
    # Readings that disagree, with none to say which is wrong, go to the search for faults as they are.
    doubted = means.wild[means.mean_of] | np.isin(
        means.mean_of, means.mean_of[means.reading_status == "suspect"]
    )
    if (doubted & of_type(o, "direction")).any():
        averaged = readings  # a round cannot be merged without some of its directions
    elif doubted.any():
        averaged = _means(readings, apart | doubted, progress.part(0.9, 1))[1]
    corrected = with_corrections(averaged, source.settings)
    return source.attach(with_derived_rows(corrected, source.settings)), means, stored


def _means(readings: Network, apart: Array, progress: Progress) -> tuple[Means, Network]:
    """The means, and their network with the rows ``apart`` as they are."""
    rounds = readings.with_observations(use=readings.observations.use & ~apart)
    # Rounds from one set-up share its errors, so a mean keeps the sigma of one reading.
    means = reduce_to_means(rounds, MeanOptions(reject=True, keep_sigma=True), progress=progress)
    use = means.network.observations.use.copy()
    use[means.mean_of[apart]] = True
    return means, means.network.with_observations(use=use)
