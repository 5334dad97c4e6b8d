"""plumbline:adjust"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...algorithms.language import phrase
from .. import parameters, reading_parameters
from ..base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Adjust(Algorithm):
    ID = "adjust"
    GROUP = "adjust"
    TITLE = phrase("Adjust network")
    TAGS = phrase("survey,least squares,adjustment,geodetic,control,levelling,error ellipse")
    HELP = (
        phrase("Computes the best coordinates from survey observations, and how good they are."),
        phrase(
            "Takes levelling, plane and 3D networks, on fixed points or free. New points need no "
            "coordinates. Rows with no sigma take the sigmas set here, so enter those of your instrument."
        ),
        phrase(
            "Read the report's verdict first. On the map, suspect observations are thick and red, and "
            "those that nothing checks are dashed. Ellipses are enlarged; the legend gives the factor."
        ),
    )
    EXAMPLE = phrase(
        "Run Load an example with Hoa Binh, then pick its points and its first epoch here. The test "
        "passes with sigma0 0.58, and every point is good to about a millimetre."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        self.declare(
            *reading_parameters.input_tables(),
            parameters.confidence(),
            parameters.alpha(),
            *parameters.model(),
            *parameters.presentation(),
            *reading_parameters.reading(),
            reading_parameters.corrections(),
            *parameters.adjustment_layers(),
            parameters.parameters_output(),
            parameters.report_output(),
            parameters.verdict_output(),
            *parameters.adjustment_values(),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ...api.adjustment import adjust
        from ...ui.styles import adjustment as styles

        return job.give(job.editable(lambda: job.call(adjust, job.source())), **styles.LAYERS)
