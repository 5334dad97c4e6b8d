"""The whole search: a network in; its faults, the final adjustment and each point's bounds out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..adjustment import Adjustment, Options, summarise
from ..messages import SILENT, Progress
from ..network import Array, Network
from ..quality.reliability import UNCHECKED, groups_of
from ..solver.determinacy import solve_network
from .adaptation import Adaptation, decided_by_slips
from .bounds import point_bounds
from .findings import Blunder, Findings, Found
from .identification import identify
from .remeasure import Remeasurement, deciding, repeated
from .reweighting import METHODS, Method
from .robust_result import reweighted_result
from .screening import Screening

__all__ = ["Blunder", "Findings", "find_blunders"]


def find_blunders(
    network: Network,
    method: Method = METHODS[0],
    options: Options | None = None,
    progress: Progress = SILENT,
    test_control: bool = True,
    reweighted: bool = False,
) -> Findings:
    """Find what is wrong, and adjust with it corrected, left out or weighted down.

    Iteratively reweighted least squares screens the rows, by default with Li Deren's posterior variance
    (the paper on robust estimation in docs/references.md). Faults are then ranked as hypotheses, and the
    best are adapted for: detection, identification and adaptation, after Baarda and Teunissen.
    """
    options = options or Options()
    screening = Screening(method, options.alpha)
    found = decided_by_slips(identify(network, screening, test_control, progress.part(0, 0.8)))
    adapted, model, best = Adaptation(found, network), found.model, found.standing.best
    rows, count = model.problem.rows, len(network.observations)
    cleaned = adapted.corrected.with_observations(use=network.observations.use & ~adapted.out)
    sigma_factor, misfit, weight = np.ones(count), np.full(count, np.nan), None
    sigma_factor[rows] = model.sigma_factor * (best.scale if best.enlarged else 1.0)
    start, stage = best.state.position, progress.part(0.8, 0.95)
    if reweighted and method.weight is not None:
        result, weight = reweighted_result(
            adapted.corrected,
            start,
            sigma_factor,
            adapted.out,
            method.weight,
            screening.limit,
            options,
            stage,
        )
        w = result.fit.w / np.sqrt(np.mean(sigma_factor[rows] ** 2))
    else:
        result = summarise(solve_network(cleaned, stage.part(0, 0.6), start), options, stage.part(0.6, 1))
        block = model.problem.weights.block
        alone = rows[np.bincount(block)[block] == 1]
        misfit[alone], w = -result.fit.residual[alone], result.fit.w / sigma_factor
    weighted = result.network.observations.sigma  # the given ones, unless variances were estimated
    w, cleaned = w * weighted / network.observations.sigma, cleaned.with_observations(sigma=weighted)
    faults, bounds = adapted.faults(misfit), point_bounds(found, result)
    remeasure = _deciding(adapted, faults, result)
    bereft = np.zeros(count, dtype=bool)
    bereft[rows] = (result.fit.status[rows] == "unchecked") & (best.ranking.redundancy > UNCHECKED)
    status = status_of(result, w, screening.limit, faults)
    result = replace(result, network=cleaned, fit=replace(result.fit, status=status, w=w))
    names, group = groups_of(found.book.o)
    scales = dict(zip(names, (np.bincount(group, sigma_factor[rows]) / np.bincount(group)).tolist()))
    control = (*(fault.control for fault in faults if fault.control is not None), *adapted.suspects())
    progress(1.0)
    return Findings(
        result,
        network,
        method,
        faults,
        control,
        scales,
        weight,
        adapted.unproven(),
        best.dof,
        bereft,
        bounds,
        remeasure,
    )


def status_of(result: Adjustment, w: Array, limit: float, faults: tuple[Found, ...]) -> Array:
    """Adjust tests by the given sigmas; here a row passes by those that the data bear out."""
    status = result.fit.status.copy()
    status[status == "suspect"] = "ok"
    status[np.abs(np.nan_to_num(w)) > limit] = "suspect"
    for fault in faults:
        rivals = fault.blunders[0].rivals if fault.control is None else fault.control.rival_rows
        status[[row for row in rivals if status[row] == "ok"]] = "suspect"
    status[[blunder.row for fault in faults for blunder in fault.blunders]] = "blunder"
    return status


def _deciding(
    adapted: Adaptation, faults: tuple[Found, ...], result: Adjustment
) -> tuple[Remeasurement, ...]:
    wanted: list[Remeasurement] = []
    checked = adapted.found.screened.checks.checked > UNCHECKED
    for place, (fault, found) in enumerate(zip(adapted.order, faults)):
        if found.rivals and fault in adapted.rivals:
            wanted += deciding(adapted.found.standing.best, fault, adapted.rivals[fault], place, checked)
        elif found.rivals:
            wanted.append(repeated(result.network.observations, found.blunders[0].row, "rivals", place))
    return tuple(wanted)
