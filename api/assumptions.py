"""The advice that Process a survey follows by itself."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..algorithms.adjustment import Adjustment, adjust
from ..algorithms.language import listed, phrase, tr
from ..algorithms.messages import SILENT, NetworkError, Progress
from ..algorithms.network import Network
from ..algorithms.reductions.projection import utm_zone
from ..algorithms.traverse import check_traverses
from ..formats.notation.factors import read_factors, write_factors
from ..formats.notation.id_lists import join_ids
from ..formats.settings import Settings
from ..ui.wording import word
from .diagnosis import likely_cause, needs_a_cause
from .model import fitting_factors
from .sources import settings_in

# Advice on how the tables are meant. Advice that changes the model or the sigmas could hide a fault.
FOLLOWED = {
    "angle_unit": phrase("angle unit"),
    "angle_sense": phrase("sense of the angles"),
    "axes": phrase("order of the axes"),
    "field_east": phrase("field for east"),
    "field_north": phrase("field for north"),
    "azimuth_north": phrase("north for azimuths"),
}
FEWEST_CHECKS = 5  # a group's redundancy; with less, one hidden blunder looks like poor precision
MOST_FACTOR = 5.0  # a rough job is that much worse than a good instrument; beyond it, something is wrong


class Assumption(NamedTuple):
    """Options that were chosen for the user, and the sentence that says so."""

    text: str
    options: Mapping[str, Any]


def utm_grid(longitude: float, latitude: float) -> Assumption:
    """A grid for a survey that has only longitudes and latitudes."""
    crs = utm_zone(longitude, latitude)
    text = tr(
        "No CRS was given, so the coordinates are in the UTM zone {crs}, on the file's own datum.", crs=crs
    )
    return Assumption(text, {"crs": crs})


def likely_mistake(network: Network, progress: Progress) -> Assumption | None:
    """The one setting, such as the axes or the angle unit, with which a network that does not fit would."""
    try:
        if not needs_a_cause(adjust(network, progress=progress)):
            return None
    except NetworkError:
        pass  # it may have no solution for that very reason
    for cause in likely_cause([network], progress.part(1, 1)):
        if cause.advice and {name for name, _ in cause.advice} <= FOLLOWED.keys():
            changes = listed(
                f"{tr(FOLLOWED[name])} ({name.upper()} = {value})" for name, value in cause.advice
            )
            return Assumption(
                tr("The network fits only with another {changes}.", changes=changes), dict(cause.advice)
            )
    return None


def closing_shots(network: Network) -> Assumption | None:
    """That a traverse which ends on known points under other names is closed."""
    ids, o = network.points.ids, network.observations
    # A row that is switched off breaks the traverse, but its end is still the same point.
    measured = o.use | (np.isfinite(o.value) & (o.sigma > 0))
    tried = [network, *[network.with_observations(use=measured)] * bool((measured & ~o.use).any())]
    landed = (pair for one in tried for pair in check_traverses(one).same_points)
    pairs = list({ids[new]: ids[old] for new, old, _ in landed}.items())
    if not pairs:
        return None
    joined = [
        settings_in(network).same_points,
        *(f"{join_ids([new])}={join_ids([old])}" for new, old in pairs),
    ]
    same = ", ".join(filter(None, joined))
    return Assumption(
        tr("Closing shots are the known points that they land on: {pairs}.", pairs=same),
        {"same_points": same},
    )


def misjudged_sigmas(result: Adjustment, settings: Settings) -> Assumption | None:
    """That whole groups were measured less precisely than entered, where no fault explains their misfit."""
    factors, given = fitting_factors(result, SILENT, FEWEST_CHECKS), read_factors(settings.sigma_factors)
    if not factors or any(factor > max(MOST_FACTOR, given.get(name, 0)) for name, factor in factors.items()):
        return None
    groups = listed(f"{word(name)} × {factor:g}" for name, factor in factors.items())
    text = tr(
        "These were measured less precisely than entered, so their sigmas are larger: {groups}.",
        groups=groups,
    )
    return Assumption(text, {"sigma_factors": write_factors(factors)})
