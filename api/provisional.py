"""What an edit does to a searched result, shown while the search runs again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from ..algorithms.blunders.carrying import carried_over
from ..algorithms.diagnosis.trial import let_go
from ..algorithms.language import tr
from ..algorithms.messages import Progress
from ..algorithms.verdict import Verdict
from .blunders import BlunderResult
from .process import ProcessResult
from .sources import ReadNetwork
from .verdicts.coordinates import answers

Searched = TypeVar("Searched", BlunderResult, ProcessResult)


def provisional(earlier: Searched, changes: Mapping[str, Any], progress: Progress) -> Searched | None:
    """From the tables that ``earlier`` read, with other settings; None where only a whole run can tell.

    Its verdict is never good, and only its points, ellipses, observations and faults are new.
    """
    before, found = earlier.inputs[0], earlier.found if isinstance(earlier, ProcessResult) else earlier
    if not isinstance(before, ReadNetwork) or before.source is None:
        return None
    read = before.source.changed(changes).read(progress.part(0, 0.4))
    network = replace(read, parameters=before.parameters)
    is_free = found.findings.given is not before
    findings = carried_over(found.findings, let_go(network) if is_free else network, progress.part(0.4, 1))
    if findings is None:
        return None
    result = findings.result
    fits = result.passed or not result.dof
    headline = (
        tr("Provisional: the observations fit together.")
        if fits
        else tr("Provisional: the observations do not fit together.")
    )
    own: dict[str, Any] = {
        "verdict": Verdict("caution" if fits else "bad", headline, answers(result)),
        "notes": (),
        "inputs": (network,),
    }
    found = replace(found, findings=findings, **own)
    return replace(earlier, found=found, **own) if isinstance(earlier, ProcessResult) else found
