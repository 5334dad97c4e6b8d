"""The verdict on a whole job: that of the search for faults, with what the other steps add."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...algorithms.closures import Closures
from ...algorithms.language import listed, tr, trn
from ...algorithms.means import Means
from ...algorithms.model.equations import trait
from ...algorithms.network import EAST
from ...algorithms.traverse import TraverseCheck
from ...algorithms.verdict import Level, Verdict
from ...ui.reports.traverse_wording import explanation
from ...ui.wording import ratio, span
from .closures import closures_verdict
from .traverse import MOST_TOLD

_ORDER = ("good", "caution", "bad")


def process_verdict(
    found: Verdict,
    means: Means,
    traverses: TraverseCheck,
    closures: Closures,
    assumed: Sequence[str],
    confirmed: Sequence[str],
    length_unit: str,
    has_faults: bool,
) -> Verdict:
    """``traverses`` and ``closures`` are those of the network with its faults corrected."""
    verdict, network = found, means.source
    closing = tr("Without the faults: {text}") if has_faults else "{text}"
    o, placed = network.observations, np.isfinite(network.points.position[:, EAST]).any()
    if placed and not trait(o.kind, "plan").any():
        text = tr("Only heights were measured. East and north are as they were given or drawn.")
        verdict = _joined(verdict, "good", "", [text])
    if len(rejected := means.source.observations.ids[means.reading_status == "rejected"]):
        text = tr(
            "Readings that disagree with their repeats, and are left out: rows {rows}.", rows=listed(rejected)
        )
        verdict = _joined(verdict, "good", "", [text])
    if scattered := int(np.sum(means.status == "scattered")):
        text = tr(
            "Means whose readings scatter more than entered, and that take their sigma from it: {count}.",
            count=scattered,
        )
        verdict = _joined(verdict, "good", "", [text])
    verdict = _with_traverses(verdict, traverses, length_unit, closing)
    if (loops := closures_verdict(closures)).level == "bad":  # the adjustment has weighed them all
        verdict = _joined(verdict, "caution", loops.headline, [f"{loops.headline} {loops.details[0]}"])
    elif len(levelled := np.flatnonzero(np.isfinite(closures.length) | np.isfinite(closures.setups))):
        worst = levelled[np.argmax(np.abs(closures.misclosure[levelled]) / closures.limit[levelled])]
        text = trn(
            "The levelling closes to {size}, with a limit of {limit}.",
            "The weakest of {count} levelling lines closes to {size}, with a limit of {limit}.",
            len(levelled),
            size=span(abs(closures.misclosure[worst])),
            limit=span(closures.limit[worst]),
        )
        verdict = _joined(verdict, "good", "", [closing.format(text=text)])
    open_ = [text for text in assumed if text not in confirmed]
    lines = [
        tr("Assumed: {text}", text=text) if text in open_ else tr("Confirmed: {text}", text=text)
        for text in assumed
    ]
    verdict = replace(verdict, details=(*lines, *verdict.details))
    if open_ and verdict.level != "bad":
        headline = trn(
            "Check {count} assumption, and confirm it.",
            "Check {count} assumptions, and confirm them.",
            len(open_),
        )
        return replace(verdict, level="caution", headline=f"{headline} {verdict.headline}")
    return verdict


def _with_traverses(verdict: Verdict, check: TraverseCheck, length_unit: str, closing: str) -> Verdict:
    failed = [number for number, traverse in enumerate(check.traverses) if traverse.failures]
    closed = [traverse.ratio for traverse in check.traverses if traverse.status == "passed"]
    if not failed:
        text = trn(
            "The traverse closes to {ratio}.",
            "The weakest of {count} traverses closes to {ratio}.",
            len(closed),
            ratio=ratio(min(closed, default=None)),
        )
        return _joined(verdict, "good", "", [closing.format(text=text)] if closed else [])
    # Short traverses miss a ratio, and a few in a hundred their angular limit, by the sigmas alone.
    grave = any(not finding.ordinary for finding in check.findings.values())
    lines = [" ".join(explanation(check, number, length_unit)) for number in failed[:MOST_TOLD]]
    headline = tr("Traverses that fail: {count} of {total}.", count=len(failed), total=len(check.traverses))
    return _joined(verdict, "bad" if grave else "caution", headline, lines)


def _joined(verdict: Verdict, level: Level, headline: str, details: Sequence[str]) -> Verdict:
    """A step's findings. The headline is that of the worst step."""
    verdict = replace(verdict, details=(*verdict.details, *details))
    is_worse = _ORDER.index(level) > _ORDER.index(verdict.level)
    return replace(verdict, level=level, headline=headline) if is_worse else verdict
