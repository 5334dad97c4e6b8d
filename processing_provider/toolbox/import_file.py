"""plumbline:import"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessing, QgsProcessingParameterFile, QgsProcessingParameterMultipleLayers

from ...algorithms.language import phrase, tr
from .. import parameters, reading_parameters
from ..base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class ImportFile(Algorithm):
    ID = "import"
    GROUP = "data"
    PAGE = "import-export"
    TITLE = phrase("Import survey file")
    TAGS = phrase(
        "survey,import,read,raw,leica,gsi,carlson,rw5,sokkia,sdr,nikon,trimble,zeiss,m5,jobxml,fbk,topcon,"
        "landxml,starnet,gama,gkf,csv,xlsx"
    )
    HELP = (
        phrase("Reads a survey file into the point and observation layers that the other algorithms take."),
        phrase(
            "It reads Leica GSI, Carlson and TDS RW5, Sokkia SDR, Nikon RAW, Trimble and Zeiss M5, Trimble "
            "JobXML and TDEF, Autodesk FBK, Topcon GTS-7, LandXML, STAR*NET, GNU Gama's XML, and tables in "
            "text files or workbooks. Several files can make one job."
        ),
        phrase("Read the log: it says which points are control, and lists every record that was not used."),
    )
    EXAMPLE = phrase("Import an .rw5 file, run Reduce to means on its observations, then Adjust network.")

    def initAlgorithm(self, config: Any = None) -> None:
        self.declare(
            parameters.described(
                QgsProcessingParameterFile("INPUT", tr("Survey file"), fileFilter=tr("All files") + " (*)"),
                tr("Its format is recognised by its content."),
            ),
            parameters.described(
                QgsProcessingParameterMultipleLayers(
                    "MORE_FILES",
                    tr("More files of the same job"),
                    QgsProcessing.SourceType.TypeFile,
                    optional=True,
                ),
                tr("In any formats, such as other days' work or a list of control points."),
            ),
            parameters.text(
                "STATION",
                tr("Name of an unnamed station"),
                tr("For shots that have no station record before them."),
                advanced=True,
            ),
            *reading_parameters.notation(),
            reading_parameters.crs(),
            parameters.layer_output(
                "OUTPUT_POINTS", tr("Points"), tr("The file's points and roles."), "point"
            ),
            parameters.layer_output(
                "OUTPUT_OBSERVATIONS", tr("Observations"), tr("One value a row."), "line"
            ),
            parameters.layer_output(
                "OUTPUT_CORRELATIONS", tr("Correlations"), tr("Empty unless the file has covariances."), None
            ),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ...formats.exchange.job_files import read_surveys
        from ...formats.outputs.survey import survey_layers
        from ...ui.styles import adjustment as styles

        paths = [job.inputs.value("INPUT"), *job.inputs.value("MORE_FILES")]
        survey = read_surveys(paths, job.inputs.settings, job.computing)
        job.tell(survey.notes)
        job.layers(survey_layers(survey), {"points": styles.points, "observations": styles.sights})
        return {}
