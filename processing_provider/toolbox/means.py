"""plumbline:means"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputNumber

from ...algorithms.language import phrase, tr
from .. import parameters, reading_parameters
from ..base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Means(Algorithm):
    ID = "means"
    GROUP = "check"
    TITLE = phrase("Reduce to means")
    TAGS = phrase("survey,mean,average,rounds,sets,faces,repeated,station adjustment,limit error")
    HELP = (
        phrase("Averages repeated readings, rounds and both faces, and says how well they agree."),
        phrase(
            "Needs no points. Readings past the limit error are flagged, and angles that check each other "
            "at a station are adjusted. The means, with their sigmas, are ready for Check traverses and "
            "Adjust network."
        ),
    )
    EXAMPLE = phrase(
        "Run Load an example with Repeated measurements, then this on its observations. Five readings of "
        "the angle give 65°14′21″, good to 7.6″."
    )
    FOLDED = ("HOLD", *reading_parameters.SIGMAS)

    def initAlgorithm(self, config: Any = None) -> None:
        self.declare(
            *reading_parameters.input_tables(),
            parameters.switch(
                "WEIGHTED",
                tr("Weight readings by their sigmas"),
                tr("Off: all readings count the same."),
                True,
            ),
            parameters.number(
                "LIMIT_FACTOR",
                tr("Limit error (times the error of one reading)"),
                tr("Usually 2 or 3. A reading farther than this from the others is flagged."),
                3,
                1,
                1000,
            ),
            parameters.switch(
                "REJECT",
                tr("Leave flagged readings out of the means"),
                tr("Only where at least three readings show which one is wrong."),
            ),
            parameters.switch(
                "KEEP_SIGMA",
                tr("Give a mean the sigma of one reading"),
                tr(
                    "Repeats from one set-up share its errors of centring, heights and refraction. Switch "
                    "this on where those outweigh the errors of pointing."
                ),
            ),
            parameters.number(
                "CONSTANT",
                tr("Constant to add to distances (mm)"),
                tr("The known correction of the tape, instrument or prism."),
                0,
                -1000,
                1000,
                advanced=True,
            ),
            parameters.number(
                "SCALE_PPM",
                tr("Scale correction to distances (ppm)"),
                tr("Positive makes them longer. A 20 m tape that is really 20.004 m needs 200."),
                0,
                -100000,
                100000,
                advanced=True,
            ),
            parameters.table(
                "TRUE_VALUES",
                tr("True values"),
                tr("A table like the observations, with known values to measure the readings against."),
                optional=True,
                advanced=True,
            ),
            *reading_parameters.reading(),
            parameters.layer_output(
                "OUTPUT_OBSERVATIONS", tr("Means"), tr("One row a mean, with its accuracy."), "line"
            ),
            parameters.layer_output(
                "OUTPUT_READINGS",
                tr("Readings"),
                tr("Every reading with its residual and status."),
                "line",
                False,
            ),
            parameters.report_output(),
            parameters.verdict_output(),
            QgsProcessingOutputNumber("FLAGGED", tr("Readings past the limit error")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ...api.means import reduce_to_means
        from ...ui.styles import traverse as styles

        truth = job.inputs.table("TRUE_VALUES", job.progress.part(0, 0))
        result = job.call(reduce_to_means, job.source(), true_values=truth)
        return job.give(result, observations=styles.means, readings=styles.means)
