"""plumbline:preanalysis"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputBoolean, QgsProcessingOutputNumber

from ...algorithms.language import phrase, tr
from .. import parameters, reading_parameters
from ..base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class PlanSurvey(Algorithm):
    ID = "preanalysis"
    GROUP = "check"
    TITLE = phrase("Plan a survey")
    TAGS = phrase(
        "survey,preanalysis,pre-analysis,design,plan,simulation,precision,reliability,error ellipse"
    )
    HELP = (
        phrase("Tells how precise a survey will be, and how well checked, before anything is measured."),
        phrase(
            "Draw the points, and lines between those that see each other; no fields are needed. Or give "
            "a table with type, station and target. Set the sigmas to those of your instrument."
        ),
        phrase(
            "Give control points the role fixed. Points that miss the required precision get a red cross, "
            "and sights that nothing would check are dashed."
        ),
    )
    EXAMPLE = phrase(
        "Make a scratch point layer in a projected CRS and click four corners of a site. In a scratch line "
        "layer, draw the four sides. Run, then add the diagonals and run again: the ellipses shrink."
    )
    FOLDED = ("BOTH_WAYS", "ANGLE_UNIT", "SIGMA_ANGLE")

    def initAlgorithm(self, config: Any = None) -> None:
        own = [
            parameters.table(
                "POINTS",
                tr("Planned points"),
                tr("Where the points will be, with an optional id and role. Points with no id get numbers."),
            ),
            parameters.table(
                "OBSERVATIONS",
                tr("Planned sights"),
                tr(
                    "Lines drawn from point to point, or a table with type, station and target and no values."
                ),
            ),
        ]
        self.declare(
            *own,
            *(table for table in reading_parameters.input_tables() if table.name() == "CORRELATIONS"),
            parameters.number(
                "REQUIRED_PRECISION",
                tr("Required precision (mm)"),
                tr("The most that a point may be off, in plan and in height, at the confidence level (95%)."),
                10,
            ),
            parameters.choice(
                "MEASURE",
                tr("Measured along each drawn line"),
                tr("Not used for a table that names its types."),
                [
                    tr("Directions and a distance"),
                    tr("A distance"),
                    tr("Directions"),
                    tr("A levelled height difference"),
                    tr("Directions, zenith angles and a slope distance (3D)"),
                    tr("A GNSS vector"),
                ],
            ),
            parameters.switch(
                "BOTH_WAYS",
                tr("The instrument stands at both ends of a drawn line"),
                tr("Off: it stands only where each line, or each leg of it, starts."),
                default=True,
            ),
            parameters.number(
                "SNAP",
                tr("Snapping tolerance (m)"),
                tr("A vertex of a drawn line belongs to the nearest point within this distance."),
                2,
                advanced=True,
            ),
            parameters.confidence(),
            parameters.alpha(),
            *(shown for shown in parameters.presentation() if shown.name() != "SCALE_BY"),
            *reading_parameters.reading(),
            reading_parameters.corrections(),
            *parameters.adjustment_layers(),
            parameters.report_output(),
            parameters.verdict_output(),
            QgsProcessingOutputBoolean("PASSED", tr("Every point reaches the required precision")),
            QgsProcessingOutputNumber("PRECISION", tr("Precision of the weakest point (mm)")),
            QgsProcessingOutputNumber("DOF", tr("Degrees of freedom")),
            QgsProcessingOutputNumber("DEFECT", tr("Ways it is not tied to control (datum defect)")),
        )
        for name, label, help_text in (
            ("OUTPUT_POINTS", tr("Expected precision"), tr("Each point with the precision to expect.")),
            ("OUTPUT_OBSERVATIONS", tr("Planned observations"), tr("Each with how well it will be checked.")),
        ):
            self.parameterDefinition(name).setDescription(label)
            self.parameterDefinition(name).setHelp(help_text)

    def compute(self, job: Job) -> dict[str, Any]:
        from ...api.preanalysis import plan_survey
        from ...ui.styles import adjustment as styles
        from ...ui.styles import preanalysis as own
        from ..inputs.preanalysis import plan_source

        result = job.call(plan_survey, plan_source(job.inputs, job.progress.part(0, job.READ)))
        return job.give(result, **{**styles.LAYERS, "points": own.points, "observations": own.observations})
