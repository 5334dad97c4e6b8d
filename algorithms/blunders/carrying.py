"""An earlier search's faults, carried over to its network after an edit. Nothing is searched for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..adjustment import summarise
from ..messages import SILENT, Progress
from ..network import Array, Network, Observations
from ..quality.distributions import normal_limit
from ..quality.reliability import groups_of
from ..solver.determinacy import solve_network
from .findings import Findings, Found
from .search import status_of

_ADAPTED = ("value", "hi", "ht", "use")  # what a search changes in a row


def carried_over(earlier: Findings, network: Network, progress: Progress = SILENT) -> Findings | None:
    """One adjustment, with the faults that the edit has not touched; None if it has other rows or points."""
    before, cleaned = earlier.given, earlier.result.network
    old, new = before.observations, network.observations
    if not (np.array_equal(old.ids, new.ids) and np.array_equal(before.points.ids, network.points.ids)):
        return None
    edited, recast = edited_rows(old, new), (before.points.role != network.points.role).any(axis=1)

    def stands(fault: Found) -> bool:
        rows = [blunder.row for blunder in fault.blunders]
        return not (edited[rows].any() or (fault.control is not None and recast[fault.control.point]))

    faults = tuple(
        replace(fault, blunders=tuple(replace(blunder, fault=place) for blunder in fault.blunders))
        for place, fault in enumerate(filter(stands, earlier.faults))
    )
    spoiled = np.zeros(len(new), dtype=bool)
    spoiled[[blunder.row for fault in faults for blunder in fault.blunders]] = True
    control = tuple(fault.control for fault in faults if fault.control is not None)
    freed = np.isin(np.arange(len(recast)), [entry.point for entry in control])
    adapted = network.with_observations(
        **{
            name: np.where(spoiled, getattr(cleaned.observations, name), getattr(new, name))
            for name in _ADAPTED
        }
    ).with_points(role=np.where(freed[:, None], cleaned.points.role, network.points.role))
    solution = solve_network(adapted, progress.part(0, 0.7), earlier.result.state.position)
    result = summarise(solution, earlier.result.options, progress.part(0.7, 1))
    names, group = groups_of(new)  # w is by the sigmas that the search found the data to bear out
    w = result.fit.w / np.array([earlier.scales.get(name, 1.0) for name in names])[group]
    limit = float(normal_limit(result.options.alpha))
    return replace(
        earlier,
        result=replace(result, fit=replace(result.fit, w=w, status=status_of(result, w, limit, faults))),
        given=network,
        faults=faults,
        control=control,
        bounds=replace(earlier.bounds, bound=np.full_like(earlier.bounds.bound, np.nan)),
        deciding=(),
    )


def edited_rows(old: Observations, new: Observations) -> Array:
    """A mask of the rows that differ."""
    names = (*_ADAPTED, "station", "backsight", "target")
    pairs = ((getattr(old, name), getattr(new, name)) for name in names)
    return ~np.all([np.isclose(a, b, rtol=0, atol=1e-12, equal_nan=True) for a, b in pairs], axis=0)
