"""plumbline:traverse"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputBoolean

from ...algorithms.language import phrase, tr
from .. import parameters, reading_parameters
from ..base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Traverse(Algorithm):
    ID = "traverse"
    GROUP = "check"
    TITLE = phrase("Check traverses")
    TAGS = phrase("survey,traverse,misclosure,compass rule,Bowditch,polygon,loop,blunder")
    HELP = (
        phrase("Finds the traverses, tests how they close, and points to the bad angle or side."),
        phrase(
            "Takes link, loop and open traverses, with angles or direction sets and horizontal or slope "
            "distances. Give the known points the role fixed. The angular limit follows from the sigmas, "
            "so enter those of your instrument."
        ),
        phrase(
            "On the map, the likeliest suspect is thick and red, and its rivals are dashed. The report has "
            "the traverse sheet, with coordinates by the compass rule."
        ),
    )
    EXAMPLE = phrase(
        "Run Load an example with Link traverse with a bad side, then this with 15 as the sigma of an "
        "angle. It finds side 7-8, booked as 165.738 for 156.738."
    )
    FOLDED = ("ANGLE_FACTOR", "SIGMA_PPM", "SIGMA_LEVELLING")

    def initAlgorithm(self, config: Any = None) -> None:
        self.declare(
            *reading_parameters.input_tables(),
            parameters.text(
                "ROUTE",
                tr("Route (blank: find all traverses)"),
                tr("The stations in order, with commas between, as 1, 2, 3, 1."),
            ),
            parameters.number(
                "MIN_RATIO",
                tr("Least relative closure (N of 1:N)"),
                tr("A traverse fails if it misses by more than its length divided by this. 0 sets no limit."),
                10000,
            ),
            parameters.number(
                "ANGLE_FACTOR",
                tr("Angular limit (sigmas)"),
                tr("The angles may miss by this times the sigma of one, times the root of their number."),
                2.5,
                0.1,
                1000,
            ),
            parameters.number(
                "HEIGHT_LIMIT",
                tr("Height limit (mm per √km; 0: from the sigmas)"),
                tr("With 0, heights may miss by as many sigmas as the angles."),
                0,
                advanced=True,
            ),
            parameters.number(
                "SIGMA_HI",
                tr("Sigma of an instrument or target height (mm)"),
                tr("Counts towards the height limit of legs that are levelled by zenith angles."),
                2,
                advanced=True,
            ),
            *(entry for entry in parameters.presentation() if entry.name() == "EXAGGERATION"),
            *(entry for entry in reading_parameters.reading() if entry.name() != "SIGMA_HI"),
            reading_parameters.corrections(),
            parameters.layer_output(
                "OUTPUT_TRAVERSES",
                tr("Traverses"),
                tr("Each with its misclosures, limits and verdict."),
                "line",
            ),
            parameters.layer_output(
                "OUTPUT_MISCLOSURES",
                tr("Misclosure arrows"),
                tr("From where each traverse should end towards where it does, enlarged to show."),
                "line",
            ),
            parameters.layer_output(
                "OUTPUT_SUSPECTS", tr("Suspects"), tr("What could have made a traverse fail, ranked."), "line"
            ),
            parameters.layer_output(
                "OUTPUT_POINTS", tr("Traverse points"), tr("Coordinates by the compass rule."), "point"
            ),
            parameters.report_output(),
            parameters.verdict_output(),
            QgsProcessingOutputBoolean("PASSED", tr("A traverse closes, and none fails")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ...api.traverse import check_traverses
        from ...ui.styles import adjustment as styles
        from ...ui.styles import traverse as own

        return job.give(
            job.call(check_traverses, job.source()),
            traverses=own.traverses,
            misclosures=own.misclosures,
            suspects=own.suspects,
            points=styles.points,
        )
