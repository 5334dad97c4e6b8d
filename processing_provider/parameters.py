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
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Definition

from ..algorithms.language import tr
from ..formats.settings import OBSERVATION_FIELDS, POINT_FIELDS, Settings

SIGMAS = ("SIGMA_DIRECTION", "SIGMA_ANGLE", "SIGMA_DISTANCE", "SIGMA_PPM", "SIGMA_LEVELLING")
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


def input_tables() -> list[Definition]:
    """POINTS, OBSERVATIONS and CORRELATIONS."""
    return [
        table(
            "POINTS",
            tr("Points"),
            tr(
                "A point layer or table with id and role (new, fixed, weighted or datum). Positions come "
                "from the geometry, or from east, north and height. New points need not be listed."
            ),
            optional=True,
        ),
        observations_input(),
        table(
            "CORRELATIONS",
            tr("Correlations"),
            tr("A table with first and second (observation ids) and their correlation, from -1 to 1."),
            optional=True,
            advanced=True,
        ),
    ]


def observations_input() -> Definition:
    """OBSERVATIONS."""
    help_text = tr(
        "A table with type, station, target and value, and optionally backsight, sigma, set, hi and ht. "
        "Or a field book: station, target and a column for each type measured."
    )
    return table("OBSERVATIONS", tr("Observations"), help_text)


def default_sigmas() -> list[Definition]:
    """The sigmas of rows that give none."""
    plain = tr("The standard deviation of rows of this type that have no sigma of their own.")
    linear = tr("A distance with no sigma gets this many mm plus this many ppm of its length.")
    levelling = tr("Times the root of a row's length in km, or of its setups where only those are given.")
    rows = (
        ("direction", tr("Sigma of a direction (arcseconds)"), plain, False),
        ("angle", tr("Sigma of an angle (arcseconds)"), plain, False),
        ("distance", tr("Sigma of a distance: constant part (mm)"), linear, False),
        ("ppm", tr("Sigma of a distance: part that grows with length (ppm)"), linear, False),
        ("levelling", tr("Sigma of levelling (mm per √km)"), levelling, False),
        ("azimuth", tr("Sigma of an azimuth (arcseconds)"), plain, True),
        ("zenith", tr("Sigma of a zenith angle (arcseconds)"), plain, True),
        ("position", tr("Sigma of a vector component or observed coordinate (mm)"), plain, True),
    )
    return [
        *(
            number(
                f"SIGMA_{name.upper()}", label, help_text, getattr(Settings, f"sigma_{name}"), advanced=rare
            )
            for name, label, help_text, rare in rows
        ),
        switch(
            "SIGMA_RSS",
            tr("Add a distance's mm and ppm as root-sum-square"),
            tr("Off: the two parts are added linearly, as instrument makers quote them."),
            advanced=True,
        ),
    ]


def setup_sigmas() -> list[Definition]:
    """The errors of setting up, and SIGMA_FACTORS."""
    centring = tr(
        "How far it may stand off its mark. It matters on short sights, and joins the default sigmas."
    )
    heights = tr("Of one taped height. It joins the default sigmas of zenith angles and slope distances.")
    rows = (
        ("SIGMA_CENTRING", tr("Sigma of centring the instrument (mm)"), centring),
        ("SIGMA_CENTRING_TARGET", tr("Sigma of centring the target (mm)"), centring),
        ("SIGMA_HI", tr("Sigma of an instrument or target height (mm)"), heights),
    )
    return [
        *(optional(number(*row, 0, advanced=True)) for row in rows),
        text(
            "SIGMA_FACTORS",
            tr("Factors on the sigmas"),
            tr("By type or group, as zenith=4.5, old survey=2. They act on given and default sigmas alike."),
            advanced=True,
        ),
    ]


def notation() -> list[Definition]:
    """How the tables write angles, axes and names."""
    return [
        choice(
            "ANGLE_UNIT",
            tr("Angle unit"),
            tr("How angles are written. A row's own unit column overrides this."),
            [tr("Degrees (decimal, or text as 134 26 13)"), tr("Packed DDD.MMSS"), tr("Gon")],
        ),
        choice(
            "ANGLE_SENSE",
            tr("Directions and angles run"),
            tr("Seen from above. Azimuths always run clockwise, and so do the outputs."),
            [tr("Clockwise"), tr("Anticlockwise")],
            advanced=True,
        ),
        choice(
            "AXES",
            tr("Columns named x and y"),
            tr("Which way x points. In Vietnam and much of Europe, x is north."),
            [tr("Detect automatically"), tr("x is east"), tr("x is north")],
            advanced=True,
        ),
        text(
            "SAME_POINTS",
            tr("Names that mean one point"),
            tr("As 1093=104, 1087=103. The name on the right is kept."),
            advanced=True,
        ),
    ]


def crs() -> Definition:
    """CRS."""
    definition = QgsProcessingParameterCrs("CRS", tr("Coordinate reference system"), optional=True)
    help_text = tr(
        "A projected CRS, for tables that have none. Points in degrees or Web Mercator are transformed to "
        "it. Leave it blank for a local system."
    )
    return described(definition, help_text, advanced=True)


def reductions() -> list[Definition]:
    """From the ground to the map."""
    return [
        choice(
            "REDUCTION",
            tr("Reductions"),
            tr(
                "None treats the earth as flat. Choose the grid where ground measurements meet grid "
                "coordinates."
            ),
            [
                tr("None"),
                tr("Earth curvature and refraction"),
                tr("Ground to grid, with curvature and refraction"),
            ],
            advanced=True,
        ),
        choice(
            "AZIMUTH_NORTH",
            tr("Azimuths count from"),
            tr("True north is for azimuths from the sun, stars or a gyro. It needs a CRS."),
            [tr("Grid north"), tr("True north")],
            advanced=True,
        ),
        number(
            "REFRACTION",
            tr("Refraction coefficient"),
            tr("The earth's radius over that of the line of sight. Used with reductions only."),
            Settings.refraction,
            -10,
            10,
            advanced=True,
        ),
        number(
            "GEOID_HEIGHT",
            tr("Geoid height (m)"),
            tr("Added to heights to get heights above the ellipsoid, for the reduction to the grid."),
            Settings.geoid_height,
            -200,
            200,
            advanced=True,
        ),
        described(
            QgsProcessingParameterRasterLayer("GEOID", tr("Geoid raster"), optional=True),
            tr("Heights of the geoid above the ellipsoid, in any CRS. Heights from GNSS baselines need it."),
            advanced=True,
        ),
    ]


def field_overrides(parent: str, names: Sequence[str]) -> list[Definition]:
    """FIELD_ID and the like, for columns whose names are not recognised."""
    label = tr("Points: field for {name}") if parent == "POINTS" else tr("Observations: field for {name}")
    return [
        described(
            QgsProcessingParameterField(
                f"FIELD_{name.upper()}", label.format(name=name), None, parent, optional=True
            ),
            tr("Leave it blank to have the column found by its name."),
            advanced=True,
        )
        for name in names
    ]


def optional(definition: Definition) -> Definition:
    """Flag a parameter that came after the first release, or saved models that lack it are invalid."""
    definition.setFlags(definition.flags() | Definition.Flag.FlagOptional)
    return definition


def holding() -> list[Definition]:
    """HOLD, FIXED_POINTS and FREE_POINTS."""
    return [
        optional(
            choice(
                "HOLD",
                tr("Points to hold"),
                tr("Held points keep their coordinates. For a layer of control points only, hold them all."),
                [tr("As the role column says"), tr("All points that have coordinates"), tr("None")],
            )
        ),
        text(
            "FIXED_POINTS",
            tr("More points to hold"),
            tr("Their names, with commas between. Put a name that has a comma in double quotes."),
            advanced=True,
        ),
        text(
            "FREE_POINTS",
            tr("Points not to hold"),
            tr("These are adjusted as new points, whatever their role. Put commas between the names."),
            advanced=True,
        ),
    ]


def corrections() -> Definition:
    """CORRECTIONS."""
    definition = QgsProcessingParameterString("CORRECTIONS", tr("Corrections"), None, True, True)
    help_text = tr(
        "Changes to single observations, a line each. The panel writes them where it cannot edit the input."
    )
    return described(definition, help_text, advanced=True)


def reading() -> list[Definition]:
    """Everything that ``Inputs.settings`` reads."""
    return [
        *holding(),
        *notation(),
        *default_sigmas(),
        *setup_sigmas(),
        crs(),
        switch(
            "LOCAL",
            tr("Local system: ignore any CRS"),
            tr("For a layer that holds local metres but claims a CRS, as scratch layers and GeoJSON do."),
            advanced=True,
        ),
        *reductions(),
        *field_overrides("POINTS", POINT_FIELDS),
        *field_overrides("OBSERVATIONS", OBSERVATION_FIELDS),
    ]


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
