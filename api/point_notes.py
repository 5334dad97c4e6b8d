"""What a result says of its points: two names for one, and freed control that has gone far."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..algorithms.adjustment import Adjustment
from ..algorithms.diagnosis.twins import Twins, twins_in, unplaced_twins
from ..algorithms.language import listed, tr
from ..algorithms.messages import Note
from ..algorithms.network import Network
from ..formats.inputs.same_points import aliases, joining
from ..formats.notation.id_lists import split_ids
from ..ui.wording import span
from .sources import settings_in
from .verdicts.coordinates import has_moved


def about_points(result: Adjustment) -> list[Note]:
    """What the adjusted places say of the points' names and of the control that was let go."""
    return [*_same_points(result), *_freed(result)]


def _freed(result: Adjustment) -> list[Note]:
    """One mark may well have moved. Where several seem to, it is more likely the survey that is off."""
    points = result.network.points
    freed = np.isin(points.ids, split_ids(settings_in(result.network).free_points))
    if not len(far := np.flatnonzero(freed & has_moved(result).any(axis=1))):
        return []
    sizes = (f"{points.ids[p]} {span(math.sqrt(np.nansum(result.shift[p] ** 2)))}" for p in far)
    text = tr("Not held, and now far from their given coordinates: {points}.", points=listed(sizes))
    if len(far) == 1:
        return [Note(text, remark=True)]
    advice = tr("Several control points are seldom wrong. Check the CRS, the units and the prism constant.")
    return [Note(f"{text} {advice}", warning=True)]


def _same_points(result: Adjustment) -> list[Note]:
    """The advice to join names that are probably one point's. Check shots get no warning."""
    ids, told = result.network.points.ids, _alike(result.network)
    kept = aliases(str(dict(told[0].advice)["same_points"])) if told else {}
    found = [
        pair for pair in twins_in(result) if len({kept.get(name, name) for name in ids[list(pair[:2])]}) > 1
    ]
    groups = ([pair for pair in found if pair.telling == telling] for telling in (True, False))
    return [_about_twins(result.network, twins) for twins in groups if twins]


def _alike(network: Network) -> list[Note]:
    """The reader's warning of names that are written almost alike."""
    return [note for note in network.notes if "same_points" in dict(note.advice)]


def _about_twins(network: Network, twins: Sequence[Twins]) -> Note:
    ids = network.points.ids
    pairs = [(ids[pair.going], ids[pair.kept]) for pair in twins]
    each = [
        tr("{name} looks like {other}", name=name, other=other)
        if math.isnan(pair.gap)
        else tr("{name} lies {gap} from {other}", name=name, gap=span(pair.gap), other=other)
        for pair, (name, other) in zip(twins, pairs)
    ]
    text = tr(
        "One point may have two names: {pairs}. Its sights then do not check each other. If so, correct the "
        "name, or join the two with SAME_POINTS.",
        pairs=listed(each),
    )
    advice = joining(settings_in(network).same_points, pairs)
    return Note(text, warning=True, advice=advice) if twins[0].telling else Note(text)


def misnamed(networks: Sequence[Network]) -> list[Note]:
    """What their names say of networks that have no solution."""
    notes = []
    for network in networks:
        points, observed = network.points, network.observed
        given = np.isfinite(points.position).any(axis=1)
        alike = _alike(network)
        if not alike and given.any() and not (given & observed).any():
            text = tr(
                "The observations name none of the control points {control}. They have {observed}. Give each "
                "point one name in both, or join the names with SAME_POINTS, as 1093=104.",
                control=listed(points.ids[given]),
                observed=listed(points.ids[observed]),
            )
            alike = [Note(text)]
        twins = [] if alike else unplaced_twins(network, ~given)
        notes += [_about_twins(network, twins)] if twins else alike
    return notes
