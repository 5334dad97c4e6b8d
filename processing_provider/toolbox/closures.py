"""plumbline:closures"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputBoolean, QgsProcessingOutputNumber

from ...algorithms.language import phrase, tr
from .. import parameters, reading_parameters
from ..base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class CheckClosures(Algorithm):
    ID = "closures"
    GROUP = "check"
    TITLE = phrase("Check closures")
    TAGS = phrase(
        "survey,misclosure,loop,levelling,triangle,horizon,pole,base,vector,GNSS,condition adjustment"
    )
    HELP = (
        phrase("Finds the loops and figures that must close, and tests each against its limit."),
        phrase(
            "Checks levelling loops and lines between benchmarks, vector loops, triangles, horizons, pole "
            "and base conditions, and repeated observations. It needs no control and no coordinates."
        ),
        phrase(
            "Failing loops are thick and red, and the observation that they share is pointed out. If the "
            "conditions found are all there are, it also gives the condition adjustment."
        ),
    )
    EXAMPLE = phrase(
        "Run Load an example with the central polygon, then pick its layers here. Five triangles, the "
        "horizon at B and the pole condition all close; the worst triangle misses by 6 arcseconds."
    )
    FOLDED = reading_parameters.SIGMAS

    def initAlgorithm(self, config: Any = None) -> None:
        self.declare(
            *reading_parameters.input_tables(),
            parameters.number(
                "LIMIT_FACTOR",
                tr("Limit (times the misclosure's sigma)"),
                tr("Good data fail 1 condition in 370 at 3 sigmas, and 1 in 22 at 2."),
                3.0,
                0.01,
            ),
            parameters.choice(
                "LIMIT_BY",
                tr("Limit for levelling"),
                tr("A limit in k needs the observations' length (km) or setups column."),
                [tr("From the sigmas"), tr("k·√km"), tr("k·√setups")],
            ),
            parameters.number(
                "LIMIT_K",
                tr("k for levelling (mm)"),
                tr("Take it from your specification. Not used if the limit comes from the sigmas."),
                12.0,
                0.001,
            ),
            *reading_parameters.reading(),
            reading_parameters.corrections(),
            parameters.layer_output(
                "OUTPUT_LOOPS", tr("Closures"), tr("Each condition's misclosure, limit and verdict."), "line"
            ),
            parameters.layer_output(
                "OUTPUT_OBSERVATIONS",
                tr("Checked observations"),
                tr("The suspects, and the residuals of the condition adjustment."),
                "line",
            ),
            parameters.report_output(),
            parameters.verdict_output(),
            QgsProcessingOutputBoolean("PASSED", tr("There are conditions, and all close")),
            QgsProcessingOutputNumber("CONDITIONS", tr("Conditions found")),
            QgsProcessingOutputNumber("FAILED", tr("Conditions past their limit")),
            QgsProcessingOutputNumber("DOF", tr("Degrees of freedom")),
            QgsProcessingOutputBoolean("COMPLETE", tr("The conditions are complete")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ...api.closures import check_closures
        from ...ui.styles import closures as styles

        return job.give(
            job.call(check_closures, job.source()), loops=styles.loops, observations=styles.observations
        )
