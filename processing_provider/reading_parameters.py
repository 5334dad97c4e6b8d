"""The parameters that name the input tables, and say how to read them."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    QgsProcessingParameterCrs,
    QgsProcessingParameterField,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Definition

from ..algorithms.language import tr
from ..formats.settings import OBSERVATION_FIELDS, POINT_FIELDS, Settings
from .parameters import choice, described, number, optional, switch, table, text

SIGMAS = ("SIGMA_DIRECTION", "SIGMA_ANGLE", "SIGMA_DISTANCE", "SIGMA_PPM", "SIGMA_LEVELLING")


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
