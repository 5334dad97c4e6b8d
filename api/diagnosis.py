"""Reading the networks of an analysis, and looking for the one mistake that spoils a whole one."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..algorithms.adjustment import Adjustment, Options
from ..algorithms.blunders.findings import FEW_BLUNDERS, Found
from ..algorithms.blunders.findings import Findings as Search
from ..algorithms.blunders.identification import ALL_NEAR
from ..algorithms.blunders.search import find_blunders
from ..algorithms.diagnosis.trial import let_go
from ..algorithms.diagnosis.twins import Twins, twins_in, unplaced_twins
from ..algorithms.language import listed, tr
from ..algorithms.messages import InputError, NetworkError, Note, PlumblineError, Progress
from ..algorithms.model.systematic import with_parameters
from ..algorithms.network import Network
from ..algorithms.quality.reliability import VarianceTest
from ..formats import diagnosis
from ..formats.inputs.findings import Findings
from ..formats.inputs.headers import body_of
from ..formats.inputs.matched_table import MatchedTable
from ..formats.inputs.same_points import aliases, joining
from ..formats.inputs.vocabulary import POINT_COLUMNS
from ..formats.notation.id_lists import split_ids
from ..formats.settings import Settings
from ..ui.wording import span
from .options import settings_of
from .sources import Given, Source, changed_source, settings_in, source_of
from .verdicts.coordinates import has_moved

READ = 0.15  # the share of the progress bar that reading takes
# Sigmas in cc that are taken for mgon are ten times too large, and leave a sigma0 near 0.1.
TOO_GOOD = 0.2
_SENTENCE_END = re.compile(r"(?<=[.?]) ")
WEAK = 300  # degrees of freedom up to which a wrong value or two can take up a fault of the whole


def diagnose(network: Network, **settings: Any) -> str | None:
    """Name the one mistake that keeps a whole network from fitting, such as swapped axes.

    The analyses do this themselves, and put the answer in their verdict or error.

    Parameters
    ----------
    network
        From ``read`` or ``build``.
    **settings
        Those that it was read with. It remembers them, so they may be left out.

    Returns
    -------
    The mistake and how to correct it, or None if no usual mistake explains the data.
    """
    source_of(network)
    note = diagnosis.diagnose(network, settings_of(settings, settings_in(network)))
    return None if note is None else note.text


def load(given: Given, settings: Mapping[str, Any], progress: Progress, free: bool = False) -> Network:
    """The network, read again if there are settings. ``free`` is as in ``likely_cause``."""
    if isinstance(given, Network) and not settings:
        return given
    source = changed_source(given, settings)
    try:
        return source.read(progress)
    except InputError as error:
        if len(source.observations) > diagnosis.REREAD:
            raise
        cause = diagnosis.diagnose_unread(
            _reader(source, progress, free), source.settings, progress.part(0, 0)
        )
        if cause is not None:
            error.args, error.advice = (f"{cause.text}\n{error}",), cause.advice
        raise


def _reader(source: Source, progress: Progress, free: bool) -> Callable[[str], Network]:
    def read(angle_unit: str) -> Network:
        network = source.read(progress.part(0, 0), angle_unit=angle_unit)
        return let_go(network) if free else network

    return read


def likely_cause(
    networks: Sequence[Network],
    progress: Progress,
    free: bool = False,
    confidence: float = Options.confidence,
) -> list[Note]:
    """A warning of the first mistake that explains why one of these does not fit; else nothing.

    ``free`` lets the control go. In monitoring it may have moved, which must not pass for a mistake.
    """
    for network in networks:
        source = source_of(network)
        reader = None if source is None else _reader(source, progress, free)
        tried = let_go(network) if free else network
        if cause := diagnosis.diagnose(
            tried, _with_plan_fields(network), progress.part(1, 1), reader, confidence
        ):
            table = f"{source.observations.name}: " if source and len(networks) > 1 else ""
            return [replace(cause, text=table + cause.text)]
    return []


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


def _misnamed(networks: Sequence[Network]) -> list[Note]:
    """What their names say of networks that have no solution."""
    notes = []
    for network in networks:
        points, o = network.points, network.observations
        observed = np.isin(np.arange(len(points)), [o.station, o.backsight, o.target])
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


def _with_plan_fields(network: Network) -> Settings:
    """Its settings, with the columns of east and north named, so that advice can exchange them."""
    settings, source = settings_in(network), source_of(network)
    if source is None or source.points is None or source.points.vertices is not None:
        return settings
    found = MatchedTable(body_of(source.points), POINT_COLUMNS, settings.point_fields, Findings()).source
    plan: dict[str, str] = {name: found[name] for name in ("east", "north") if name in found}
    return replace(settings, point_fields={**settings.point_fields, **plan})


def needs_a_cause(result: Adjustment) -> bool:
    """Whether an adjustment fits so badly, or so well, that one mistake may be behind it."""
    if result.variances is not None:  # they have made it fit
        given = VarianceTest.of(result.variances.given_omega, result.dof, result.options.confidence)
        result = replace(result, test=given)
    if 0 < result.sigma0 < TOO_GOOD:
        return bool((result.network.observations.unit == "gon").any())
    return result.dof > 0 and not result.passed


@contextmanager
def explained(networks: Sequence[Network], progress: Progress, free: bool = False) -> Iterator[None]:
    """Give an error the notes of the reading and, where the network has no solution, its likely cause."""
    try:
        yield
    except PlumblineError as error:
        error.notes = tuple(note for network in networks for note in network.notes)
        if isinstance(error, NetworkError) and (
            cause := likely_cause(networks, progress, free) or _misnamed(networks)
        ):
            error.args, error.advice = (f"{cause[0].text}\n{error}",), cause[0].advice
        raise
