"""plumbline:export"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputBoolean

from ...algorithms.language import phrase, tr
from .. import parameters, reading_parameters
from ..base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Export(Algorithm):
    ID = "export"
    GROUP = "data"
    PAGE = "import-export"
    TITLE = phrase("Export to GNU Gama")
    TAGS = phrase("survey,export,write,gama,gama-local,gkf,xml")
    HELP = (
        phrase("Writes points and observations as gama-local XML, to check a result with another program."),
        phrase(
            "Rows with no sigma are written with the sigmas set here. The file is read back and adjusted, "
            "and the log says whether that gives the same result, and what the format could not carry."
        ),
    )
    EXAMPLE = phrase("Load Hoa Binh, export its points and its first epoch, and give the file to gama-local.")

    def initAlgorithm(self, config: Any = None) -> None:
        self.declare(
            *reading_parameters.input_tables(),
            *reading_parameters.reading(),
            parameters.file_output(
                "OUTPUT", tr("Gama file"), tr("In metres, with x north."), "gama-local XML (*.gkf *.xml)"
            ),
            parameters.verdict_output(),
            QgsProcessingOutputBoolean("SAME", tr("The file gives the same adjustment")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ...api.gama_export import export

        result = job.call(export, job.source(), None)
        job.save("OUTPUT", lambda: result.data)
        return job.give(result)
