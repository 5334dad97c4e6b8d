"""Reading the networks of an analysis, and looking for the one mistake that spoils a whole one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ..algorithms.adjustment import Adjustment, Options
from ..algorithms.diagnosis.trial import let_go
from ..algorithms.messages import InputError, NetworkError, Note, PlumblineError, Progress
from ..algorithms.network import Network
from ..algorithms.quality.reliability import VarianceTest
from ..formats import diagnosis
from ..formats.inputs.findings import Findings
from ..formats.inputs.headers import body_of
from ..formats.inputs.matched_table import MatchedTable
from ..formats.inputs.vocabulary import POINT_COLUMNS
from ..formats.settings import Settings
from .options import settings_of
from .point_notes import misnamed
from .sources import Given, Source, changed_source, settings_in, source_of

READ = 0.15  # the share of the progress bar that reading takes
# Sigmas in cc that are taken for mgon are ten times too large, and leave a sigma0 near 0.1.
TOO_GOOD = 0.2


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
            cause := likely_cause(networks, progress, free) or misnamed(networks)
        ):
            error.args, error.advice = (f"{cause[0].text}\n{error}",), cause[0].advice
        raise
