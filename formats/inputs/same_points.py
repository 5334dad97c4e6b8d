"""Names that mean one point, as when a data collector stores a closing shot under a new name."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...algorithms.language import listed, tr
from ...algorithms.messages import Advice, InputError, Note
from ...algorithms.network import EAST, HEIGHT, Array, Geoid, Role
from ..notation.id_lists import join_ids, split_groups

if TYPE_CHECKING:
    from .findings import Findings
    from .points import PointRows

SAME_PLACE = 1e-4  # metres: the last digit that a list of coordinates gives


def aliases(text: str) -> dict[str, str]:
    """For "1093=104, 1087=103": each name that goes, with the name that is kept."""
    kept: dict[str, str] = {}
    for names in split_groups(unicodedata.normalize("NFC", text)):
        if len(names) < 2 or "" in names:
            raise InputError(
                tr(
                    "SAME_POINTS: cannot read “{entry}”. Write it as 1093=104, 1087=103.",
                    entry="=".join(names),
                )
            )
        last = kept.get(names[-1], names[-1])
        going = {kept.get(name, name) for name in names} - {last}
        kept = {name: last if other in going else other for name, other in kept.items()}
        kept.update(dict.fromkeys(sorted(going), last))
    return kept


def joining(given: str, pairs: Iterable[tuple[str, str]]) -> Advice:
    """The advice to join these names too, each to the second of its pair."""
    more = dict.fromkeys(f"{join_ids([going])}={join_ids([kept])}" for going, kept in pairs)
    return (("same_points", ", ".join(filter(None, [given, *more]))),)


def renamed(names: Array, kept: Mapping[str, str]) -> Array:
    """A column of names after the joining."""
    words = names.tolist()
    return np.array(list(map(kept.get, words, words)), dtype=object) if kept else names


def renamed_geoid(geoid: Geoid, spellings: Mapping[str, str], kept: Mapping[str, str]) -> Geoid:
    """With the names as the observations spell them. Of two names for one point, the kept one counts."""
    spelled = renamed(geoid.ids, spellings)
    ids = renamed(spelled, kept)
    order = np.argsort(ids == spelled, kind="stable")
    return Geoid(ids[order], geoid.values[order])


def joined_points(points: PointRows, kept: Mapping[str, str], findings: Findings) -> PointRows:
    """One row for each point. The kept name's values stand, unless only the other name is control."""
    if not kept:
        return points
    ids = renamed(points.ids, kept)
    position, role, sigma = points.position.copy(), points.role.copy(), points.sigma.copy()
    going = ids != points.ids
    home = {name: row for row, name in enumerate(points.ids.tolist())}
    control = (role == Role.FIXED) | (role == Role.WEIGHTED)
    for row in np.flatnonzero(going).tolist():
        into = home.setdefault(ids[row], row)
        if into == row:
            going[row] = False
            continue
        if (control[row] & control[into] & (np.abs(position[row] - position[into]) > SAME_PLACE)).any():
            problem = tr(
                "SAME_POINTS joins {first} and {second}, but both are control, at different coordinates. "
                "Make one of them new.",
                first=points.ids[row],
                second=ids[row],
            )
            findings.faults.append(problem)
        for part in (slice(EAST, HEIGHT), slice(HEIGHT, None)):
            given = not np.isnan(position[row, part]).any()
            stronger = role[row, part].any() and not role[into, part].any()
            stronger |= control[row, part].any() and not control[into, part].any()
            if given and (stronger or np.isnan(position[into, part]).any()):
                for column in (position, role, sigma, control):
                    column[into, part] = column[row, part]
    own = replace(points.own, ids=np.where(going, points.ids, ids))
    return replace(
        points, ids=ids[~going], position=position[~going], role=role[~going], sigma=sigma[~going], own=own
    )


def describe(
    kept: Mapping[str, str], present: Collection[str], findings: Findings, rerun: bool = False
) -> None:
    """Say what was joined. A name that no table has is likely mistyped.

    ``rerun`` says that the observations came out of an earlier run, which may have joined the names.
    """
    if rerun and kept and all(name not in present and other in present for name, other in kept.items()):
        text = tr("SAME_POINTS changes nothing: the tables no longer have {names}.", names=listed(kept))
        findings.notes.append(Note(text))
        return
    pairs = [f"{name} = {other}" for name, other in kept.items() if name in present]
    if pairs:
        findings.notes.append(Note(tr("Taken as one point: {pairs}.", pairs=listed(pairs))))
    absent = [name for name in dict.fromkeys([*kept, *kept.values()]) if name not in present]
    if absent:
        text = tr("SAME_POINTS names {names}, which no table has. Check the spelling.", names=listed(absent))
        findings.notes.append(Note(text, warning=True))
