"""plumbline:stability"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...algorithms.language import phrase, tr
from .. import monitoring_parameters, parameters, reading_parameters
from ..base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Stability(Algorithm):
    ID = "stability"
    GROUP = "monitor"
    TITLE = phrase("Compare two epochs")
    TAGS = phrase("survey,monitoring,deformation,displacement,settlement,stability,congruence,Pelzer,dam")
    HELP = (
        phrase("Tells which points moved between two surveys of a network, and how sure that is."),
        phrase(
            "Give two tables of observations, or two lists of coordinates. Points marked fixed or datum are "
            "the reference points. They are tested, not held, and every displacement is measured from those "
            "that proved stable."
        ),
        phrase(
            "Read the report's verdict first: it says if several groups could be the stable one. On the map, "
            "thick arrows moved, and dashed ones depend on that choice. Arrows and ellipses are enlarged "
            "alike; the legend gives the factor."
        ),
    )
    EXAMPLE = phrase(
        "Run Load an example with Hoa Binh, then pick its points and both epochs here. M15 and T16 moved, "
        "by about 4 mm, but two other stable groups pass as well."
    )
    FOLDED = (*reading_parameters.SIGMAS, "METHOD", "ALPHA", "HOLD")
    LISTS = ("OBSERVATIONS", "OBSERVATIONS_2")

    def initAlgorithm(self, config: Any = None) -> None:
        points, earlier, correlations = reading_parameters.input_tables()
        earlier.setDescription(tr("Observations or coordinates of the earlier epoch"))
        earlier.setHelp(tr("A table of observations, or a point layer or list with id and coordinates."))
        correlations.setDescription(tr("Correlations of the earlier epoch"))
        self.declare(
            points,
            earlier,
            parameters.table(
                "OBSERVATIONS_2",
                tr("Observations or coordinates of the later epoch"),
                tr("A table of the same form. It may differ in points and observations."),
            ),
            correlations,
            parameters.table(
                "CORRELATIONS_2",
                tr("Correlations of the later epoch"),
                tr("Leave it blank if the later epoch's observations are not correlated."),
                optional=True,
                advanced=True,
            ),
            parameters.choice(
                "METHOD",
                tr("How to find the stable points"),
                tr(
                    "The congruence test weighs each shift against its precision. The others are "
                    "for comparison."
                ),
                [tr("Congruence test"), tr("Displacement limit"), tr("Iterative weighted similarity")],
            ),
            parameters.number(
                "ALPHA",
                tr("Chance of a false alarm (0 to 1)"),
                tr("How often still reference points fail as a group, and how often one still point fails."),
                0.05,
                1e-9,
                0.5,
            ),
            monitoring_parameters.displacement_limit(),
            *monitoring_parameters.inputs(),
            parameters.optional(
                parameters.switch(
                    "ASSUME_SCALE",
                    tr("Allow for a clear change of scale"),
                    tr("Off: it is only suggested, and the displacements stay as measured."),
                    True,
                    advanced=True,
                )
            ),
            *parameters.presentation(),
            *reading_parameters.reading(),
            parameters.layer_output(
                "OUTPUT_DISPLACEMENTS", tr("Displacements"), tr("An enlarged arrow from each point."), "line"
            ),
            parameters.layer_output(
                "OUTPUT_ELLIPSES",
                tr("Ellipses of the displacements"),
                tr("Confidence ellipses around the arrows' tips, enlarged like the arrows."),
                "polygon",
            ),
            parameters.layer_output(
                "OUTPUT_POINTS",
                tr("Compared points"),
                tr("Each point's verdict and change of height."),
                "point",
            ),
            parameters.layer_output(
                "OUTPUT_TESTS", tr("Test steps"), tr("A row for each point removed."), None, False
            ),
            parameters.layer_output(
                "OUTPUT_GROUPS",
                tr("Stable groups"),
                tr("A row for each group that could be stable."),
                None,
                False,
            ),
            *monitoring_parameters.outputs(),
            parameters.report_output(),
            *monitoring_parameters.values(),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ...api.stability import compare_epochs
        from ...ui.styles import adjustment as styles
        from ...ui.styles import stability as own
        from ..inputs.axis import axis_line

        result = job.call(
            compare_epochs,
            job.source(),
            job.source("OBSERVATIONS_2", "CORRELATIONS_2"),
            axis=axis_line(job.inputs),
        )
        return job.give(
            result, displacements=own.displacements, ellipses=styles.ellipses, points=own.points, **own.SHARED
        )
