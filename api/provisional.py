"""What an edit does to a result, by one adjustment. It is shown while the whole run is repeated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..algorithms import adjustment
from ..algorithms.blunders.carrying import carried_over, edited_rows
from ..algorithms.diagnosis.trial import let_go
from ..algorithms.language import tr
from ..algorithms.messages import Progress
from ..algorithms.network import Array, Network
from ..algorithms.verdict import Verdict
from .adjustment import Adjusted
from .blunders import BlunderResult
from .process import ProcessResult
from .sources import ReadNetwork
from .verdicts.coordinates import answers

SHOWS = 0.05  # a change of w that the panel's one decimal can show


def provisional(earlier: Adjusted, changes: Mapping[str, Any], progress: Progress) -> Adjusted | None:
    """From the tables that ``earlier`` read, with other settings; None where only a whole run can tell.

    Its verdict is never good, and only its points, ellipses, observations and faults are new.
    """
    before = earlier.inputs[0]
    if not isinstance(before, ReadNetwork) or before.source is None:
        return None
    network = replace(
        before.source.changed(changes).read(progress.part(0, 0.4)), parameters=before.parameters
    )
    if (result := _adjusted_again(earlier, network, progress.part(0.4, 1))) is None:
        return None
    final = result.adjustment
    if final.passed or not final.dof:
        verdict = Verdict("caution", tr("Provisional: the observations fit together."), answers(final))
    else:
        verdict = Verdict("bad", tr("Provisional: the observations do not fit together."), answers(final))
    return replace(result, verdict=verdict, notes=())


def _adjusted_again(earlier: Adjusted, network: Network, progress: Progress) -> Adjusted | None:
    if isinstance(earlier, ProcessResult):
        found = _searched_again(earlier.found, network, progress)
        return found and replace(earlier, found=found, inputs=(network,))
    if isinstance(earlier, BlunderResult):
        return _searched_again(earlier, network, progress)
    if not np.array_equal(network.observations.ids, earlier.inputs[0].observations.ids):
        return None
    result = adjustment.adjust(network, earlier.adjustment.options, progress)
    return replace(
        earlier, inputs=(network,), **{part.name: getattr(result, part.name) for part in fields(result)}
    )


def _searched_again(earlier: BlunderResult, network: Network, progress: Progress) -> BlunderResult | None:
    is_free = earlier.findings.given is not earlier.inputs[0]
    findings = carried_over(earlier.findings, let_go(network) if is_free else network, progress)
    return None if findings is None else replace(earlier, findings=findings, inputs=(network,))


def changed_rows(earlier: Adjusted, result: Adjusted) -> Array:
    """The observations that a provisional result shows otherwise. An edit reaches few of a large network."""
    old, new = earlier.adjustment.fit, result.adjustment.fit
    moved = np.abs(np.nan_to_num(new.w) - np.nan_to_num(old.w)) > SHOWS
    edited = edited_rows(earlier.inputs[0].observations, result.inputs[0].observations)
    return np.flatnonzero(moved | edited | (new.status != old.status) | (new.status == "blunder"))
