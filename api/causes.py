"""Causes in the whole network, which a search for single faults cannot name."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..algorithms.adjustment import Adjustment
from ..algorithms.blunders.findings import FEW_BLUNDERS, Found
from ..algorithms.blunders.findings import Findings as Search
from ..algorithms.blunders.identification import ALL_NEAR
from ..algorithms.blunders.search import find_blunders
from ..algorithms.diagnosis.trial import let_go
from ..algorithms.language import tr
from ..algorithms.messages import NetworkError, Note, Progress
from ..algorithms.model.systematic import with_parameters
from ..algorithms.network import Network
from ..formats import diagnosis
from .diagnosis import likely_cause, needs_a_cause

_SENTENCE_END = re.compile(r"(?<=[.?]) ")


WEAK = 300  # degrees of freedom up to which a wrong value or two can take up a fault of the whole


class Causes(NamedTuple):
    """What a search for blunders cannot name, and those of its faults that this would explain away."""

    notes: list[Note]
    doubted: tuple[Found, ...] = ()


def causes_beside(findings: Search, given: Network, progress: Progress, free: bool) -> Causes:
    """A mistake in the whole network; or else rough control or a prism constant, as rivals of the faults."""
    final, faults = findings.result, findings.faults
    # A fault or two that leave a good fit are the cause, and a guess at another would mislead.
    unexplained = faults and (len(faults) >= FEW_BLUNDERS or findings.too_many or not findings.checks)
    against_control, notes = findings.control or needs_a_cause(final), []
    if unexplained or against_control:
        notes = likely_cause([given], progress, free, final.options.confidence)
    if not _leads(notes) and (against_control or (faults and final.dof < WEAK)):
        notes += rival_causes(let_go(given) if free else given, final, len(faults), progress)
    if not _leads(notes) and not free and (needs_a_cause(final) or (findings.control and len(faults) > 1)):
        for corrected, slips in _without_slips(findings, given, progress.part(1, 1)):
            hidden = likely_cause([corrected], progress, confidence=final.options.confidence)
            hidden = hidden or rival_causes(corrected, final, max(len(faults) - len(slips), 0), progress)
            if _leads(hidden):
                besides = tr("There is also this: {faults}.", faults="; ".join(slips))
                notes = [replace(hidden[0], text=f"{hidden[0].text} {besides}"), *hidden[1:]]
                faults = tuple(fault for fault in faults if fault.words not in slips)
                break
    if notes and notes[0].forbids:
        notes[0] = replace(notes[0], headline=_SENTENCE_END.split(notes[0].text)[0])
    return Causes(notes, faults if _leads(notes) else ())


def _leads(notes: Sequence[Note]) -> bool:
    return any(note.forbids or note.headline for note in notes)


def _without_slips(
    findings: Search, given: Network, progress: Progress
) -> Iterator[tuple[Network, list[str]]]:
    """A slip or two hide a cause, and it hides them. They show once the search allows for that cause."""
    if len(given.observations) > ALL_NEAR or given.parameters:
        return
    kinds = diagnosis.likely_kinds(given)
    most = len(findings.faults) if findings.result.passed else FEW_BLUNDERS
    for allowing in (*(with_parameters(given, [kind]) for kind in kinds), let_go(given)):
        try:
            other = find_blunders(allowing, findings.method, findings.result.options, progress)
        except NetworkError:
            continue
        if 0 < len(other.faults) < most and other.result.passed:
            own, o = other.result.network, given.observations
            role = np.where(own.points.role == allowing.points.role, given.points.role, own.points.role)
            use = np.where(allowing.observations.use, own.observations.use, o.use)
            corrected = replace(own, parameters=()).with_points(role=role).with_observations(use=use)
            yield corrected, [fault.words for fault in other.faults]


def rival_causes(network: Network, result: Adjustment, faults: int, progress: Progress) -> list[Note]:
    """Rough control or a prism constant, if they explain a network as well as the faults of its result."""
    if len(network.observations) > diagnosis.REREAD:
        return []
    omega = result.test.omega if result.variances is None else result.variances.given_omega
    return diagnosis.rival_causes(network, omega, faults, progress.part(1, 1))
