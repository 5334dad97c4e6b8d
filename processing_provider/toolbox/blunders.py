"""plumbline:blunders"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputBoolean, QgsProcessingOutputNumber, QgsProcessingOutputString

from ...algorithms.language import phrase, tr
from .. import parameters, reading_parameters
from ..base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Blunders(Algorithm):
    ID = "blunders"
    GROUP = "adjust"
    TITLE = phrase("Find blunders")
    TAGS = phrase("survey,blunder,gross error,outlier,robust estimation,data snooping,control,mistake")
    HELP = (
        phrase(
            "Finds wrong values, names, heights, prism constants, set-ups and fixed points, and adjusts the "
            "network with them corrected or left out."
        ),
        phrase(
            "Where the data cannot tell what is wrong, the rivals are listed, with the measurements that "
            "would tell. Each point gets a bound: how far it can be from the truth."
        ),
        phrase(
            "The output observations have the faults corrected or switched off, and the output points have "
            "wrong fixed points set free. Both feed straight into Adjust network."
        ),
    )
    EXAMPLE = phrase(
        "Load the example Link traverse with a bad angle, and pick its layers here, with a distance sigma "
        "of 20 mm. The angle at 4 is named: its minutes and seconds were swapped."
    )
    FOLDED = ("METHOD",)

    def initAlgorithm(self, config: Any = None) -> None:
        self.declare(
            *reading_parameters.input_tables(),
            parameters.choice(
                "METHOD",
                tr("Method"),
                tr("How suspects are found. Posterior variance also copes with groups whose sigmas are off."),
                [
                    tr("Posterior variance"),
                    tr("Data snooping"),
                    tr("Huber"),
                    tr("Danish"),
                    tr("IGG-III"),
                    tr("L1"),
                ],
            ),
            parameters.switch(
                "TEST_CONTROL",
                tr("Test the fixed points too"),
                tr("A fixed point that does not fit is named, and adjusted as a new point."),
                True,
                advanced=True,
            ),
            parameters.switch(
                "FREE",
                tr("Let the control go"),
                tr(
                    "Tests the observations against each other alone, as monitoring needs. The "
                    "result is free."
                ),
                advanced=True,
            ),
            parameters.choice(
                "RESULT",
                tr("Final result"),
                tr("Reweighted keeps the method's weights. Data snooping has none, so it always leaves out."),
                [tr("Without the blunders"), tr("Reweighted")],
                advanced=True,
            ),
            parameters.confidence(),
            parameters.alpha(),
            *parameters.model(),
            *parameters.presentation(),
            *reading_parameters.reading(),
            reading_parameters.corrections(),
            parameters.layer_output(
                "OUTPUT_BLUNDERS", tr("Blunders"), tr("Each with its size, rivals and likely cause."), "line"
            ),
            parameters.layer_output(
                "OUTPUT_CONTROL", tr("Wrong control"), tr("Fixed points that are wrong or suspect."), "point"
            ),
            parameters.layer_output(
                "OUTPUT_REMEASURE",
                tr("To measure again"),
                tr("The sights that would decide between rivals, or check a station that nothing checks."),
                "line",
            ),
            parameters.layer_output(
                "OUTPUT_BOUNDS",
                tr("Bounds"),
                tr("How far each point can be off, as an enlarged circle."),
                "polygon",
            ),
            *parameters.adjustment_layers(),
            parameters.parameters_output(),
            parameters.report_output(),
            parameters.verdict_output(),
            *parameters.adjustment_values(),
            QgsProcessingOutputNumber("BLUNDERS", tr("Blunders, wrong fixed points included")),
            QgsProcessingOutputNumber("FAULTS", tr("Faults, each of which may spoil many observations")),
            QgsProcessingOutputString("WRONG_CONTROL", tr("Wrong control points")),
            QgsProcessingOutputString("SUSPECT_CONTROL", tr("Fixed points that could be wrong instead")),
            QgsProcessingOutputBoolean("AMBIGUOUS", tr("Something else could be wrong instead")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ...api.blunders import find_blunders
        from ...ui.styles import adjustment as styles
        from ...ui.styles import blunders as own

        result = job.editable(lambda: job.call(find_blunders, job.source()))
        return job.give(result, **styles.LAYERS, **own.LAYERS)
