"""Parameter definitions: small makers, and those that several algorithms share.

Models store names, and enum options by their place. Options are only ever appended.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Definition

from ..algorithms.language import tr

LAYER_TYPES = {
    None: QgsProcessing.SourceType.TypeVector,
    "point": QgsProcessing.SourceType.TypeVectorPoint,
    "line": QgsProcessing.SourceType.TypeVectorLine,
    "polygon": QgsProcessing.SourceType.TypeVectorPolygon,
}


def fold(definition: Definition) -> None:
    """Put a parameter under Advanced."""
    definition.setFlags(definition.flags() | Definition.Flag.FlagAdvanced)


def described(definition: Definition, help_text: str, advanced: bool = False) -> Definition:
    """Give a parameter its help, and perhaps fold it under Advanced."""
    definition.setHelp(help_text)
    if advanced:
        fold(definition)
    return definition


def table(
    name: str, label: str, help_text: str, optional: bool = False, advanced: bool = False
) -> Definition:
    """Any vector layer or table."""
    source = QgsProcessingParameterFeatureSource(name, label, [LAYER_TYPES[None]], optional=optional)
    return described(source, help_text, advanced)


def number(
    name: str,
    label: str,
    help_text: str,
    default: float | None,
    least: float = 0.0,
    most: float = 1e12,
    advanced: bool = False,
) -> Definition:
    """A decimal number; optional if it has no default. The label names its unit."""
    kind = QgsProcessingParameterNumber.Type.Double
    return described(
        QgsProcessingParameterNumber(name, label, kind, default, default is None, least, most),
        help_text,
        advanced,
    )


def choice(
    name: str, label: str, help_text: str, options: Sequence[str], advanced: bool = False
) -> Definition:
    """One of some options; the first is the default."""
    return described(
        QgsProcessingParameterEnum(name, label, list(options), defaultValue=0), help_text, advanced
    )


def switch(
    name: str, label: str, help_text: str, default: bool = False, advanced: bool = False
) -> Definition:
    """Yes or no."""
    return described(QgsProcessingParameterBoolean(name, label, default), help_text, advanced)


def text(name: str, label: str, help_text: str, advanced: bool = False) -> Definition:
    """A line of text that may stay blank."""
    return described(QgsProcessingParameterString(name, label, optional=True), help_text, advanced)


def layer_output(
    name: str, label: str, help_text: str, shape: str | None, by_default: bool = True
) -> Definition:
    """An optional output layer of points, lines, polygons or (None) rows alone."""
    sink = QgsProcessingParameterFeatureSink(name, label, LAYER_TYPES[shape], None, True, by_default)
    return described(sink, help_text)


def file_output(
    name: str, label: str, help_text: str, file_filter: str, by_default: bool = True
) -> Definition:
    """An optional output file."""
    file = QgsProcessingParameterFileDestination(name, label, file_filter, None, True, by_default)
    return described(file, help_text)


def report_output() -> Definition:
    """OUTPUT_REPORT."""
    help_text = tr("One HTML file that opens with the verdict, and prints on A4.")
    return file_output("OUTPUT_REPORT", tr("Report"), help_text, "HTML (*.html)")


def verdict_output() -> QgsProcessingOutputString:
    """VERDICT."""
    return QgsProcessingOutputString("VERDICT", tr("Verdict (good, caution or bad)"))


def optional(definition: Definition) -> Definition:
    """Flag a parameter that came after the first release, or saved models that lack it are invalid."""
    definition.setFlags(definition.flags() | Definition.Flag.FlagOptional)
    return definition


def presentation() -> list[Definition]:
    """SCALE_BY and EXAGGERATION."""
    return [
        choice(
            "SCALE_BY",
            tr("Scale precision by"),
            tr(
                "Whether sigmas and ellipses reflect how well the data actually fit, or only the "
                "sigmas given."
            ),
            [tr("The fit (a posteriori sigma0)"), tr("The given sigmas (a priori)")],
            advanced=True,
        ),
        number(
            "EXAGGERATION",
            tr("Enlargement of ellipses and arrows (0: automatic)"),
            tr("Millimetres do not show on a map. 0 picks a round factor; the legend names it."),
            0,
            advanced=True,
        ),
    ]


def confidence() -> Definition:
    """CONFIDENCE."""
    help_text = tr("How often an ellipse holds the true point, and how often good data pass the global test.")
    return number(
        "CONFIDENCE", tr("Confidence level (0 to 1)"), help_text, 0.95, 0.01, 0.999999, advanced=True
    )


def alpha() -> Definition:
    """ALPHA, for one observation."""
    help_text = tr("The chance that one good observation is called suspect.")
    return number(
        "ALPHA", tr("Alpha for one observation (0 to 1)"), help_text, 0.001, 1e-12, 0.5, advanced=True
    )


def model() -> list[Definition]:
    """The sigmas of the control, ESTIMATE, WEIGHTING, TOLERANCE, TOLERANCE_PPM and PAIRS."""
    errors = [
        tr("Distance scale"),
        tr("Additive constant"),
        tr("Refraction"),
        tr("Turn and scale of baselines"),
    ]
    limit = tr(
        "Points, sides and pairs must be as precise as these mm plus these ppm, at the confidence level."
    )
    loosely = tr("Above 0, the control is weighted, not fixed, and may move a little. For control from RTK.")
    control = (
        ("SIGMA_CONTROL", tr("Sigma of the control's east and north (mm; 0: fixed)")),
        ("SIGMA_CONTROL_HEIGHT", tr("Sigma of the control's heights (mm; 0: fixed)")),
    )
    return [
        *(optional(number(*row, loosely, 0, advanced=True)) for row in control),
        described(
            QgsProcessingParameterEnum(
                "ESTIMATE", tr("Systematic errors to estimate"), errors, True, None, True
            ),
            tr("Each is computed and tested. A wrong prism constant is an additive constant."),
            advanced=True,
        ),
        optional(
            choice(
                "WEIGHTING",
                tr("Weights"),
                tr("Estimating finds the real precision of each type or group. Remove blunders first."),
                [tr("From the sigmas as given"), tr("Estimate each group's variance")],
                advanced=True,
            )
        ),
        optional(number("TOLERANCE", tr("Tolerance (mm; 0: none)"), limit, 0, advanced=True)),
        optional(
            number(
                "TOLERANCE_PPM", tr("Tolerance: part that grows with length (ppm)"), limit, 0, advanced=True
            )
        ),
        text(
            "PAIRS",
            tr("Pairs of points to compare"),
            tr("As A-B, P1-P7. Each gets its relative precision, whether it was measured or not."),
            advanced=True,
        ),
    ]


def parameters_output() -> Definition:
    """OUTPUT_PARAMETERS."""
    help_text = tr("Each estimated systematic error and variance, with its sigma and test.")
    return layer_output("OUTPUT_PARAMETERS", tr("Estimated parameters"), help_text, None, False)


def point_outputs() -> list[Definition]:
    """OUTPUT_POINTS and OUTPUT_ELLIPSES."""
    return [
        layer_output(
            "OUTPUT_POINTS", tr("Adjusted points"), tr("Coordinates, sigmas and standard ellipses."), "point"
        ),
        layer_output(
            "OUTPUT_ELLIPSES",
            tr("Error ellipses"),
            tr("At the confidence level, enlarged to show."),
            "polygon",
        ),
    ]


def adjustment_layers() -> list[Definition]:
    """The four layers of an adjustment."""
    return [
        *point_outputs(),
        layer_output(
            "OUTPUT_OBSERVATIONS",
            tr("Adjusted observations"),
            tr("Every observation with its residual, tests and status."),
            "line",
        ),
        layer_output(
            "OUTPUT_SIDES", tr("Sides"), tr("The precision of each side's length and azimuth."), "line", False
        ),
    ]


def adjustment_values() -> list[Any]:
    """SIGMA0, DOF, DEFECT and PASSED."""
    return [
        QgsProcessingOutputNumber("SIGMA0", tr("Sigma0 (a posteriori ÷ a priori)")),
        QgsProcessingOutputNumber("DOF", tr("Degrees of freedom")),
        QgsProcessingOutputNumber("DEFECT", tr("Ways it is not tied to control (datum defect)")),
        QgsProcessingOutputBoolean("PASSED", tr("Global test passed")),
    ]
