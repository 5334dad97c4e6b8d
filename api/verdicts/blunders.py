"""The verdict on a search for blunders."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...algorithms.blunders.findings import FEW_BLUNDERS, Control, Findings, Found
from ...algorithms.language import listed, tr
from ...algorithms.network import NONE, Array
from ...algorithms.verdict import Level, Verdict
from ...formats.outputs.blunders import rivals_text
from ...formats.units import show_small
from ...ui.reports.adjustment import observation_name
from ...ui.reports.blunders import fault_size, suggestion
from ...ui.wording import amount, span, word
from .coordinates import NAMED, Doubt, answers, unchecked, unheld

TOLD = 5  # faults that the verdict spells out
MISJUDGED = 1.3  # a scale of the sigmas that is worth a remark, or its inverse
MOVES = 2.0  # sigmas of a point: a rival that moves it by less gives the same result
FAR_BEYOND = 10.0  # sigmas of a point: with nothing in doubt its bound is about 4
AS_WELL = 0.99  # of a blunder's w, which a fixed point reaches if no data can tell the two apart
GROSS = 1.0  # metres: no mark moves that far, so control that is off by more was written down wrongly


def blunders_verdict(
    findings: Findings, length_unit: str = "m", free_by_choice: bool = False, doubted: Sequence[Found] = ()
) -> Verdict:
    """What is wrong, how sure that is, and whether the result can be used.

    The ``doubted`` faults are those that another cause would explain away, so they are only named.
    """
    result, faults = findings.result, [fault for fault in findings.faults if fault not in doubted]
    details = [_about_fault(findings, fault, length_unit) for fault in faults[:TOLD]]
    if doubted:
        text = tr(
            "Until that is put right, the result is made to fit by these faults, which may not be real: "
            "{faults}.",
            faults=rivals_text(list(dict.fromkeys(fault.words for fault in doubted))),
        )
        details.insert(0, text)
    if len(faults) > TOLD:
        details.append(tr("Further blunders, in the table and the layer: {count}.", count=len(faults) - TOLD))
    loose, (hanging, remarks) = unheld(result, free_by_choice), unchecked(result)
    level, headline = _outcome(findings, hanging, unsure := _unsure(findings))
    if loose:
        level, headline = "bad" if level == "bad" else "caution", f"{loose[0].headline} {headline}"
    if faults or not doubted:  # else all this comes of those faults
        details += [*_about_result(findings), *(doubt.detail for doubt in [*unsure, *loose, *hanging])]
    details += remarks
    return Verdict(level, headline, (*answers(result), *_about_bounds(findings)), tuple(details))


def _about_bounds(findings: Findings) -> list[str]:
    ids, bounds = findings.given.points.ids, findings.bounds
    adjusted, parts, sentences = np.isfinite(bounds.sigma), [], []
    plan, height = np.nan_to_num(bounds.bound * adjusted).T
    if plan.any():
        parts.append(tr("{size} in plan at {point}", size=span(plan.max()), point=ids[plan.argmax()]))
    if height.any():
        parts.append(tr("{size} in height at {point}", size=span(height.max()), point=ids[height.argmax()]))
    if parts:
        sentences.append(
            tr("Worst bound, with any fault that the data allow: {parts}.", parts="; ".join(parts))
        )
    if (unbounded := (adjusted & np.isnan(bounds.bound)).any(axis=1)).any():
        sentences.append(tr("No bound can be given for {points}.", points=listed(ids[unbounded], NAMED)))
    return [" ".join(sentences)] if sentences else []


def _unsure(findings: Findings) -> list[Doubt]:
    """The doubt, if any, that the faults leave about the coordinates."""
    if not findings.faults:
        return []
    ids, bounds, count = findings.given.points.ids, findings.bounds, len(findings.faults)
    sigma = np.maximum(np.nan_to_num(bounds.sigma, nan=np.inf), 1e-5)

    def beyond(metres: Array, times: float) -> str:
        ratio = np.max(np.nan_to_num(metres, posinf=1e9) / sigma, axis=1)
        return listed(ids[np.argsort(-ratio, kind="stable")[: np.sum(ratio > times)]], NAMED)

    if points := beyond(bounds.rivalry, MOVES) or listed(findings.suspect_points, NAMED):
        headline = tr(
            "Blunders found: {count}. The data cannot always tell which observation is wrong.", count=count
        )
        detail = tr(
            "These points depend on which rival is the true fault: {points}. The layer To measure again "
            "lists what would tell.",
            points=points,
        )
        return [Doubt(headline, detail)]
    if points := listed(ids[_left_unchecked(findings)], NAMED):
        headline = tr(
            "Blunders found: {count}. The data cannot always tell which observation is wrong.", count=count
        )
        detail = tr(
            "Nothing checks the sight that is left to {points}, so it could be the wrong one. Measure again.",
            points=points,
        )
        return [Doubt(headline, detail)]
    if points := beyond(bounds.doubt, FAR_BEYOND):
        headline = tr(
            "Blunders found: {count}. Some points may be further off than their precision says.", count=count
        )
        return [Doubt(headline, tr("Go by the bounds, not the ellipses, for {points}.", points=points))]
    return []


def _left_unchecked(findings: Findings) -> Array:
    """The points that a sight which was left out went to, and that nothing checks now."""
    rows = [blunder.row for fault in findings.faults if not fault.corrected for blunder in fault.blunders]
    targets = np.unique(findings.given.observations.target[rows])
    targets = targets[targets != NONE]
    return targets[~findings.result.checked[targets]]


def _is_unplaced(findings: Findings, hanging: list[Doubt]) -> bool:
    """Whether the control is as wrong as swapped axes or another unit make it, and the rest unchecked."""
    wrong = findings.wrong_control
    gross = [entry for entry in wrong if not abs(entry.size[0]) < GROSS]
    unsupported = hanging or findings.result.defect or any(entry.rivals for entry in gross)
    return bool((gross and unsupported) or (wrong and hanging and len(findings.faults) >= FEW_BLUNDERS))


def _outcome(findings: Findings, hanging: list[Doubt], unsure: list[Doubt]) -> tuple[Level, str]:
    result, count = findings.result, len(findings.faults)
    fails = findings.too_many or not result.passed or not findings.checks
    if findings.wrong_points:
        disputed = [point for e in findings.wrong_control if e.rivals for point in (e.point, *e.rivals)]
        if disputed:
            names = listed(findings.given.points.ids[np.unique(disputed)])
            headline = tr(
                "The fixed points {points} disagree, and the data cannot tell which is wrong.", points=names
            )
        else:
            headline = tr("Wrong control point: {points}.", points=listed(findings.wrong_points))
        if _is_unplaced(findings, hanging):
            return (
                "bad",
                f"{headline} {tr('Do not use this result. Check the axes and the unit of the control.')}",
            )
        return ("bad", f"{headline} {tr('Do not use this result yet.')}") if fails else ("caution", headline)
    if not count:
        if not result.dof:
            return "caution", tr("Nothing is checked.")
        if fails:
            return "bad", tr("No blunder stands out, yet the observations do not fit their sigmas.")
        if hanging:
            return "caution", tr("No blunder was found in what could be checked.")
        return "good", tr("No blunder was found. The network passes its test.")
    if equal := [entry.point for fault in findings.faults for entry in _as_likely(findings, fault)]:
        headline = tr(
            "The observations disagree with the control at {points}, and the data cannot tell which is "
            "wrong.",
            points=listed(findings.given.points.ids[np.unique(equal)], NAMED),
        )
        return ("bad", f"{headline} {tr('Do not use this result yet.')}") if fails else ("caution", headline)
    if fails:
        return "bad", tr(
            "Blunders found: {count}. More may be wrong, so do not use the result yet.", count=count
        )
    if unsure:
        return "caution", unsure[0].headline
    return "caution" if hanging else "good", tr(
        "Blunders found: {count}. The rest fits together.", count=count
    )


def _as_likely(findings: Findings, fault: Found) -> list[Control]:
    """The fixed points that would explain all that a fault in one observation does."""
    if len(fault.blunders) != 1:
        return []
    (blunder,) = fault.blunders
    return [
        entry
        for entry in findings.control
        if entry.point in fault.rival_points
        and blunder.row in entry.rival_rows
        and abs(entry.size[0]) * blunder.sigma > AS_WELL * abs(blunder.size) * entry.size[1]
    ]


def _about_control(findings: Findings, entry: Control) -> str:
    point, (size, sigma) = findings.given.points.ids[entry.point], entry.size
    figures = {"point": point, "size": amount(size, "m", 2 in entry.axes), "sigma": show_small(sigma, "m")}
    if findings.result.left_out[entry.point, entry.axes[0] // 2]:
        text = tr(
            "Fixed point {point} does not fit the observations, which are too few to place it.", point=point
        )
    elif 2 in entry.axes:
        text = tr("The height of fixed point {point} is off by {size} ± {sigma}.", **figures)
    else:
        text = tr("Fixed point {point} is off by {size} ± {sigma}.", **figures)
    advice = tr("The result treats it as a new point. Check its coordinates, and whether the mark has moved.")
    return f"{text} {advice}"


def _about_fault(findings: Findings, fault: Found, length_unit: str) -> str:
    o = findings.given.observations
    if fault.control is not None:
        sentences = [_about_control(findings, fault.control)]
    elif fault.corrected:
        text = tr(
            "{fault}: off by {size}. It is corrected in observations {ids}.",
            fault=fault.words,
            size=fault_size(findings, fault),
            ids=listed(o.ids[[blunder.row for blunder in fault.blunders]], NAMED),
        )
        sentences = [text]
    elif len(fault.blunders) > 1:
        text = tr(
            "{fault}. Observations {ids} are left out.",
            fault=fault.words,
            ids=listed(o.ids[[blunder.row for blunder in fault.blunders]], NAMED),
        )
        sentences = [text]
    else:
        blunder = fault.blunders[0]
        text = tr(
            "The {name} (id {id}) is off by {size} ± {sigma}.",
            name=observation_name(findings.given, blunder.row),
            id=o.ids[blunder.row],
            size=amount(blunder.size, o.unit[blunder.row]),
            sigma=show_small(blunder.sigma, o.unit[blunder.row]),
        )
        sentences = [text]
        if equal := _as_likely(findings, fault):
            text = tr(
                "Check the control at {points} first: a mistake of {size} there explains the misfit. If it "
                "is right:",
                points=listed(findings.given.points.ids[sorted(entry.point for entry in equal)], NAMED),
                size=span(abs(equal[0].size[0])),
            )
            sentences.insert(0, text)
    if fault.blunders and (cause := fault.blunders[0].cause) is not None:
        sentences += [] if fault.corrected else [f"{cause.text}."]
        if not fault.corrected or cause.field != "value":
            sentences.append(
                tr("Suggested: {mended}.", mended=suggestion(findings, fault.blunders[0], length_unit))
            )
    if fault.rivals:
        sentences.append(tr("It could be this instead: {rivals}.", rivals=rivals_text(fault.rivals)))
    return " ".join(sentences)


def _about_result(findings: Findings) -> list[str]:
    result, details = findings.result, []
    if findings.too_many:
        details.append(tr("So many blunders point to a common cause, such as a wrong unit or wrong sigmas."))
    if findings.faults and not findings.checks:
        details.append(tr("Nothing is left to check the final adjustment. Measure again."))
    scaled = [
        f"{word(name)} × {scale:.2g}"
        for name, scale in findings.scales.items()
        if scale > MISJUDGED or (findings.faults and scale < 1 / MISJUDGED)
    ]
    if scaled:
        text = tr(
            "The data do not bear out the given sigmas, so the tests used these: {groups}.",
            groups=listed(scaled, 6),
        )
        details.append(text)
    if findings.unproven and not result.passed:
        text = tr(
            "If the sigmas are right, one of these would explain the misfit: {faults}.",
            faults=rivals_text(findings.unproven),
        )
        details.append(text)
    elif result.dof and not result.passed:
        details.append(
            tr("The sigmas may be too small, or there are more blunders than the network can separate.")
        )
    if findings.blunders and (expected := round(result.options.alpha * np.isfinite(result.fit.w).sum())):
        details.append(tr("Chance alone would accuse about {count:.0f} good observations.", count=expected))
    if findings.weight is not None:
        details.append(tr("The result is the reweighted one: blunders count with a small weight."))
    return details
