"""The advice that Process a survey follows by itself."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..algorithms.adjustment import adjust
from ..algorithms.diagnosis.twins import unmatched
from ..algorithms.language import listed, phrase, tr
from ..algorithms.messages import SILENT, NetworkError, Progress
from ..algorithms.network import Network
from ..algorithms.reductions.projection import utm_zone
from ..algorithms.traverse import check_traverses
from ..formats.inputs.axes import column_order
from ..formats.inputs.headerless import with_header
from ..formats.inputs.same_points import joining
from ..formats.notation.factors import read_factors, write_factors
from ..ui.wording import word
from .blunders import BlunderResult
from .diagnosis import likely_cause, needs_a_cause
from .model import fitting_factors
from .sources import settings_in, source_of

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
    if guess := _control_names(network) or _column_order(network):
        return guess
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


def _control_names(network: Network) -> Assumption | None:
    """That control which no observation names is the observed point that is spelt like it."""
    points = network.points
    observed = points.ids[network.observed]
    given = points.ids[np.isfinite(points.position).any(axis=1)]
    text = tr("The control and the observations spell these names differently: {pairs}.")
    return _joined(network, unmatched(set(given.tolist()), set(observed.tolist())), text)


def _column_order(network: Network) -> Assumption | None:
    """The reader's guess at a list with no header."""
    source = source_of(network)
    if source is None or source.points is None or source.settings.axes or not with_header(source.points):
        return None
    axes = next((value for note in network.notes for name, value in note.advice if name == "axes"), None)
    return Assumption(column_order(source.points.name, str(axes)), {"axes": axes}) if axes else None


def closing_shots(network: Network) -> Assumption | None:
    """That a traverse which ends on known points under other names is closed."""
    ids, o = network.points.ids, network.observations
    # A row that is switched off breaks the traverse, but its end is still the same point.
    measured = o.use | (np.isfinite(o.value) & (o.sigma > 0))
    tried = [network, *[network.with_observations(use=measured)] * bool((measured & ~o.use).any())]
    landed = (pair for one in tried for pair in check_traverses(one).same_points)
    pairs = list({ids[new]: ids[old] for new, old, _ in landed}.items())
    return _joined(network, pairs, tr("Closing shots are the known points that they land on: {pairs}."))


def _joined(network: Network, pairs: Sequence[tuple[str, str]], text: str) -> Assumption | None:
    """It replaces an earlier assumption of the kind, so its words must then hold for those names too."""
    given = settings_in(network).same_points
    options = dict(joining(given, pairs))
    text = tr("Taken as one point: {pairs}.") if given else text
    return Assumption(text.format(pairs=options["same_points"]), options) if pairs else None


def misjudged_sigmas(found: BlunderResult) -> Assumption | None:
    """That the control or whole groups are less precise than entered, where no fault explains the misfit."""
    result, causes = found.adjustment, [note for note in found.notes if note.headline]
    if result.passed or any(cause.forbids for cause in causes):  # larger sigmas would hide that cause
        return None
    if len(causes) == 1 and all(
        name.startswith("sigma_control") for name, _ in causes[0].advice
    ):  # rough control, with no rival
        text = tr(
            "The observations fit each other better than the control, so that is weighted and may move: "
            "{settings}.",
            settings=listed(f"{name.upper()} = {size:g} mm" for name, size in causes[0].advice),
        )
        return Assumption(text, dict(causes[0].advice))
    if found.findings.too_many:
        return None
    factors = fitting_factors(result, SILENT, FEWEST_CHECKS)
    given = read_factors(settings_in(result.network).sigma_factors)
    if not factors or any(factor > max(MOST_FACTOR, given.get(name, 0)) for name, factor in factors.items()):
        return None
    groups = listed(f"{word(name)} × {factor:g}" for name, factor in factors.items())
    text = tr(
        "These were measured less precisely than entered, so their sigmas are larger: {groups}.",
        groups=groups,
    )
    return Assumption(text, {"sigma_factors": write_factors(factors)})
