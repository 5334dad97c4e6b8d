"""plumbline:timeseries"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...algorithms.language import phrase, tr
from .. import monitoring_parameters, parameters, reading_parameters
from ..base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Timeseries(Algorithm):
    ID = "timeseries"
    GROUP = "monitor"
    TITLE = phrase("Follow many epochs")
    TAGS = phrase("survey,monitoring,deformation,displacement,settlement,velocity,time series,temporal")
    HELP = (
        phrase("Follows each point through many surveys: how far, how fast and since when it has moved."),
        phrase(
            "Put all observations or coordinates in one table, with a date or a label in a column named "
            "epoch. A settlement table with a column for each date serves too. Points "
            "marked fixed or datum are the reference points; those that stay stable throughout are the datum."
        ),
        phrase("Open the Temporal Controller to play the arrows. The report plots each point against time."),
    )
    EXAMPLE = phrase(
        "Level a building's marks every month, and add the rows to one table with the date under epoch. The "
        "points layer then gives each mark's settlement in mm a year."
    )
    FOLDED = (*reading_parameters.SIGMAS, "ALPHA")
    LISTS = ("OBSERVATIONS",)

    def initAlgorithm(self, config: Any = None) -> None:
        points, measured, correlations = reading_parameters.input_tables()
        measured.setDescription(tr("Observations or coordinates of all epochs"))
        measured.setHelp(
            tr("Observations or coordinates with a date on each row, or heights with a column for each date.")
        )
        self.declare(
            points,
            measured,
            correlations,
            parameters.choice(
                "DATE_ORDER",
                tr("Dates such as 03/04/2021"),
                tr("Needed only where the dates themselves leave it open. 2021-04-03 is always understood."),
                [tr("Detect automatically"), tr("Day first"), tr("Month first"), tr("Year first")],
            ),
            parameters.number(
                "ALPHA",
                tr("Chance of a false alarm (0 to 1)"),
                tr("How often a still point is said to have moved, in all the epochs together."),
                0.05,
                1e-9,
                0.5,
            ),
            parameters.optional(
                parameters.choice(
                    "METHOD",
                    tr("How to find the stable points"),
                    tr("The congruence test weighs each shift against its precision."),
                    [tr("Congruence test"), tr("Displacement limit")],
                    advanced=True,
                )
            ),
            parameters.optional(monitoring_parameters.displacement_limit()),
            *monitoring_parameters.inputs(),
            *parameters.presentation(),
            *reading_parameters.reading(),
            parameters.layer_output(
                "OUTPUT_DISPLACEMENTS",
                tr("Displacements by epoch"),
                tr("An enlarged arrow for each point and epoch, for the Temporal Controller."),
                "line",
            ),
            parameters.layer_output(
                "OUTPUT_POINTS",
                tr("Followed points"),
                tr("Each point's latest displacement, its velocity, and when it first moved."),
                "point",
            ),
            *monitoring_parameters.outputs(),
            parameters.report_output(),
            *monitoring_parameters.values(),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ...api.timeseries import follow_epochs
        from ...ui.styles import stability as styles
        from ..inputs.axis import axis_line

        result = job.call(follow_epochs, job.source(), axis=axis_line(job.inputs))
        return job.give(
            result, displacements=styles.displacements_in_time, points=styles.points, **styles.SHARED
        )
