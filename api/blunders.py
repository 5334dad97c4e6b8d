"""Find blunders."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..algorithms.adjustment import Adjustment
from ..algorithms.blunders import search
from ..algorithms.blunders.remeasure import Remeasurement, checking, distinct
from ..algorithms.blunders.reweighting import METHODS
from ..algorithms.diagnosis.trial import let_go
from ..formats.notation.id_lists import join_ids
from ..formats.outputs import blunders as outputs
from ..formats.outputs.adjustment import exaggeration_for
from ..formats.outputs.parameters import parameters_table
from ..ui.reports.blunders import add_findings
from ..ui.reports.page import Page
from . import options
from .adjustment import Adjusted
from .causes import causes_beside
from .diagnosis import READ, explained, load
from .model import Choices, Pairs, modelled
from .options import Choice, Listener
from .point_notes import about_points
from .results import Layers
from .sources import Given, settings_in
from .verdicts.blunders import blunders_verdict
from .verdicts.coordinates import side_shots
from .verdicts.model import with_model

METHOD_NAMES = ("posterior_variance", "data_snooping", "huber", "danish", "igg3", "l1")  # as in METHODS


@dataclass(frozen=True, eq=False)
class BlunderResult(Adjusted):
    """The result of ``find_blunders``."""

    OBSERVATION_LAYERS = ("observations", "blunders")

    findings: search.Findings

    @property
    def adjustment(self) -> Adjustment:
        return self.findings.result

    @property
    def remeasure(self) -> list[Remeasurement]:
        """The field list: what would decide between rivals, and check the stations that nothing checks."""
        result = self.adjustment
        once = side_shots(result.network, result.fit.used, result.checked)
        return distinct([*self.findings.deciding, *checking(result, once, self.findings.bereft)])

    def _values(self) -> dict[str, Any]:
        findings = self.findings
        return {
            **super()._values(),
            "BLUNDERS": len(findings.blunders) + len(findings.wrong_control),
            "FAULTS": len(findings.faults),
            "WRONG_CONTROL": join_ids(findings.wrong_points),
            "SUSPECT_CONTROL": join_ids(findings.suspect_points),
            "AMBIGUOUS": findings.ambiguous,
        }

    def _layers(self, length_unit: str) -> Layers:
        return {
            **super()._layers(length_unit),
            "points": lambda: outputs.points_with_bounds(self.findings, length_unit),
            "observations": lambda: outputs.observations_with_blunders(self.findings, length_unit),
            "blunders": lambda: outputs.blunders_table(self.findings, length_unit),
            "control": lambda: outputs.control_table(self.findings, length_unit),
            "parameters": lambda: parameters_table(self.adjustment),
            "bounds": lambda: outputs.bounds_table(self.findings, self.exaggeration, length_unit),
            "remeasure": lambda: outputs.remeasure_table(self.findings, self.remeasure, length_unit),
        }

    def _fill(self, page: Page, length_unit: str) -> None:
        add_findings(page, self.findings, self.remeasure, self.exaggeration, length_unit)


def find_blunders(
    network: Given,
    *,
    method: Choice = "posterior_variance",
    test_control: bool = True,
    free: bool = False,
    result: Choice = "without",
    confidence: float = 0.95,
    alpha: float = 0.001,
    scale_by: Choice = "a_posteriori",
    estimate: Choices = (),
    weighting: Choice = "given",
    tolerance: float = 0.0,
    tolerance_ppm: float = 0.0,
    pairs: Pairs = "",
    exaggeration: float = 0.0,
    progress: Listener = None,
    **settings: Any,
) -> BlunderResult:
    """Find the faults in observations and control, and adjust with them corrected or left out.

    docs/blunders.md has the method, and docs/references.md its source.

    Parameters
    ----------
    network
        From ``read`` or ``build``.
    method
        ``"posterior_variance"``, ``"data_snooping"``, ``"huber"``, ``"danish"``, ``"igg3"`` or ``"l1"``.
    test_control
        Test the fixed points too. One that does not fit is adjusted as a new point.
    free
        Let the control go, and test the observations against each other alone.
    result
        ``"without"`` the blunders, or ``"reweighted"`` by the method.
    confidence, alpha, scale_by, estimate, weighting, tolerance, tolerance_ppm, pairs, exaggeration
        As in ``adjust``.
    progress
        Hears the fraction done, and cancels by returning True.
    **settings
        Read the network's tables again with these, as in ``build``.
    """
    weights, chosen = (
        METHODS[options.choice("method", method, METHOD_NAMES)],
        options.statistics(confidence, alpha, scale_by),
    )
    test_control, free = options.switch("test_control", test_control), options.switch("free", free)
    reweighted = options.choice("result", result, ("without", "reweighted")) == 1
    wanted, stages = options.number("exaggeration", exaggeration), options.progress_of(progress)
    given = load(network, settings, stages.part(0, READ), free)
    given, chosen = modelled(given, chosen, estimate, weighting, tolerance, tolerance_ppm, pairs)
    with explained([given], stages, free):
        findings = search.find_blunders(
            let_go(given) if free else given,
            weights,
            chosen,
            stages.part(READ, 1),
            test_control=test_control,
            reweighted=reweighted,
        )
    final, read_with = findings.result, settings_in(given)
    causes, doubted = causes_beside(findings, given, stages, free)
    verdict = blunders_verdict(findings, read_with.length_unit, free or read_with.hold == "none", doubted)
    return BlunderResult.of(
        with_model(verdict, final),
        [*final.notes, *causes, *about_points(final)],
        [given],
        exaggeration_for(final, wanted),
        findings=findings,
    )
