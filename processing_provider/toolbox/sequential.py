"""plumbline:sequential"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputBoolean, QgsProcessingOutputNumber, QgsProcessingParameterFile

from ...algorithms.language import phrase, tr
from .. import parameters, reading_parameters
from ..base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class AdjustSequentially(Algorithm):
    ID = "sequential"
    GROUP = "adjust"
    TITLE = phrase("Adjust sequentially")
    TAGS = phrase("survey,sequential,recursive,kalman,update,add observations,state,misclosure")
    HELP = (
        phrase("Tests each observation against those before it, and adds new ones to a saved result."),
        phrase(
            "Observations are taken in the table's order, and one that misses by more than the limit is "
            "rejected. Save the state; next time give that file and only the new observations."
        ),
        phrase(
            "A blunder that arrives before anything can check it is accepted, and good observations are "
            "rejected later. The report warns of that. For a finished survey, Find blunders is surer."
        ),
    )
    EXAMPLE = phrase(
        "Run Load an example with the levelling loop, and pick its points and observations here. The last "
        "height difference arrives with a misclosure of -20 mm, within its limit of 60 mm."
    )
    FOLDED = reading_parameters.SIGMAS

    def initAlgorithm(self, config: Any = None) -> None:
        files = tr("Plumbline state (*.plumbstate)")
        state = QgsProcessingParameterFile(
            "STATE",
            tr("State of an earlier run"),
            optional=True,
            fileFilter=f"{files};;{tr('All files (*)')}",
        )
        self.declare(
            *reading_parameters.input_tables(),
            parameters.described(state, tr("Leave it blank to start a network. The file is not changed.")),
            parameters.number(
                "LIMIT_FACTOR",
                tr("Reject a misclosure beyond (sigmas)"),
                tr("At 3, about one good observation in 370 is rejected."),
                3,
                1,
            ),
            parameters.choice(
                "METHOD",
                tr("Form of the update"),
                tr(
                    "All give the same result, but the covariance form loses digits where sigmas "
                    "differ widely."
                ),
                [tr("U-D"), tr("Carlson"), tr("Givens"), tr("Covariance (Q)")],
                advanced=True,
            ),
            parameters.switch(
                "NEW_SETS",
                tr("The instrument was set up again at every station"),
                tr("Off: directions go on with a saved set of the same station, set and epoch."),
                advanced=True,
            ),
            parameters.confidence(),
            *parameters.presentation(),
            *reading_parameters.reading(),
            reading_parameters.corrections(),
            *parameters.point_outputs(),
            parameters.layer_output(
                "OUTPUT_STEPS", tr("Steps"), tr("Each observation with its misclosure and limit."), "line"
            ),
            parameters.file_output(
                "OUTPUT_STATE", tr("State"), tr("What the next run needs. Save it under a new name."), files
            ),
            parameters.report_output(),
            parameters.verdict_output(),
            QgsProcessingOutputNumber("SIGMA0", tr("Sigma0 (a posteriori ÷ a priori)")),
            QgsProcessingOutputNumber("DOF", tr("Degrees of freedom")),
            QgsProcessingOutputNumber("REJECTED", tr("Observations rejected in this run")),
            QgsProcessingOutputBoolean("PASSED", tr("Global test passed, and no early blunder is likely")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ...api.sequential import adjust_sequentially
        from ...formats.state_file import state_bytes
        from ...ui.styles import adjustment as styles
        from ...ui.styles import sequential as own
        from ..inputs.saved_state import open_state

        state = open_state(job.inputs)
        result = job.call(adjust_sequentially, job.source(), state)
        job.save("OUTPUT_STATE", lambda: state_bytes(result.state))
        return job.give(result, **styles.LAYERS, steps=own.steps)
