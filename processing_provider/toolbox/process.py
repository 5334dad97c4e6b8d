"""plumbline:process"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingOutputString,
    QgsProcessingParameterCrs,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterString,
)

from ...algorithms.language import phrase, tr
from ...algorithms.messages import InputError
from ...formats.settings import REALISTIC
from .. import parameters
from ..base import Algorithm
from . import blunders

if TYPE_CHECKING:
    from ..job import Job

_SHOWN = (
    "POINTS",
    "OBSERVATIONS",
    "CRS",
    "SIGMA_DIRECTION",
    "SIGMA_DISTANCE",
    "SIGMA_PPM",
    "SIGMA_CENTRING",
    "SIGMA_LEVELLING",
)


class Process(Algorithm):
    ID = "process"
    GROUP = "adjust"
    TITLE = phrase("Process a survey")
    TAGS = phrase("survey,process,field file,import,adjust,traverse,levelling,coordinates,all in one")
    HELP = (
        phrase("From field files or observations to checked coordinates, one verdict and one report."),
        phrase(
            "It imports, averages rounds, checks traverses and loops, finds faults and adjusts. A control "
            "layer with no roles is held whole."
        ),
        phrase(
            "Where it has to assume something, such as that a closing shot is a known point, it says so. "
            "The verdict stays at caution until you confirm that."
        ),
    )
    EXAMPLE = phrase("Drop a field file on QGIS, or choose Example in the Plumbline panel.")

    def initAlgorithm(self, config: Any = None) -> None:
        search = blunders.Blunders()
        search.initAlgorithm()
        files = QgsProcessingParameterMultipleLayers(
            "FILES", tr("Field files"), QgsProcessing.SourceType.TypeFile, optional=True
        )
        confirmed = QgsProcessingParameterString(
            "CONFIRMED", tr("Assumptions that you confirm"), None, True, True
        )
        self.declare(
            parameters.described(files, tr("Of any formats that Import survey file reads.")),
            *(_adapted(definition.clone()) for definition in search.parameterDefinitions()),
            parameters.text(
                "STATION",
                tr("Name of an unnamed station"),
                tr("For shots that have no station record before them."),
                advanced=True,
            ),
            parameters.described(
                QgsProcessingParameterCrs("LIKELY_CRS", tr("CRS to assume"), optional=True),
                tr("For a job with no CRS, if its points lie in this one. The panel gives the project's."),
                advanced=True,
            ),
            parameters.switch(
                "ASSUME",
                tr("Follow Plumbline's own advice"),
                tr("Off: it only gives the advice."),
                True,
                advanced=True,
            ),
            parameters.described(
                confirmed, tr("The output ASSUMED of an earlier run, one assumption a line."), advanced=True
            ),
            parameters.layer_output(
                "OUTPUT_TRAVERSES",
                tr("Traverses"),
                tr("Each with its misclosures, limits and verdict."),
                "line",
            ),
            parameters.layer_output(
                "OUTPUT_LOOPS", tr("Closures"), tr("Each condition's misclosure, limit and verdict."), "line"
            ),
            *(
                type(value)(value.name(), value.description())
                for value in search.outputDefinitions()
                if search.parameterDefinition(value.name()) is None
            ),
            QgsProcessingOutputString("ASSUMED", tr("What it assumed")),
        )

    def compute(self, job: Job) -> dict[str, Any]:
        from ...api.blunders import find_blunders
        from ...api.process import process
        from ...ui.styles import adjustment, closures, traverse
        from ...ui.styles import blunders as faults

        files, search = job.inputs.value("FILES"), job.options_for(find_blunders)
        likely = job.inputs.opened.systems["LIKELY_CRS"]
        search["likely_crs"] = likely.toWkt(likely.WktVariant.WKT_PREFERRED) if likely.isValid() else ""
        if bool(files) == (job.inputs.source("OBSERVATIONS") is not None):
            raise InputError(tr("Give either field files or a layer of observations."))
        if files:
            result = job.editable(
                lambda: job.call(process, files, job.points, **search, **job.inputs.reading())
            )
        else:
            result = job.editable(
                lambda: job.call(process, job.source(), **search, **job.inputs.options(["local"]))
            )
        if result.crs and not job.inputs.crs.isValid():
            job.inputs.crs = QgsCoordinateReferenceSystem(result.crs)
        return job.give(
            result,
            **adjustment.LAYERS,
            **faults.LAYERS,
            traverses=traverse.traverses,
            loops=closures.loops,
        )


def _adapted(definition: Any) -> Any:
    """A parameter of Find blunders, as it is here."""
    name = definition.name()
    if name.lower() in REALISTIC:
        definition.setDefaultValue(REALISTIC[name.lower()])
    if name == "SCALE_BY":
        definition.setDefaultValue(1)
    if name == "REDUCTION":
        definition.setDefaultValue(None)
        definition.setHelp(
            tr("Left blank: to the grid where there is a CRS, and else for curvature and refraction.")
        )
    if name in ("OBSERVATIONS", "REDUCTION"):
        parameters.optional(definition)
    if name == "POINTS":
        definition.setDescription(tr("Control points"))
    if not definition.isDestination():
        parameters.fold(definition)
    if name in _SHOWN:
        definition.setFlags(definition.flags() & ~definition.Flag.FlagAdvanced)
    return definition
