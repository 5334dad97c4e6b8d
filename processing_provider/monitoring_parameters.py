"""The parameters and outputs that Compare two epochs and Follow many epochs share."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingOutputBoolean,
    QgsProcessingOutputString,
    QgsProcessingParameterFeatureSource,
)

from ..algorithms.language import tr
from .parameters import LAYER_TYPES, described, layer_output, number, optional, switch, verdict_output


def displacement_limit() -> Any:
    """LIMIT."""
    help_text = tr("For the displacement limit method only: a point that shifts by more has moved.")
    return number("LIMIT", tr("Displacement limit (mm)"), help_text, 3, 1e-3, advanced=True)


def inputs() -> list[Any]:
    """The limits, the axis, and what is allowed for."""
    own = tr("A column of the points named {column} gives a point its own limit. Leave it blank for none.")
    limits = (
        ("WARNING_LIMIT", tr("Warning limit (mm)"), False),
        ("ALARM_LIMIT", tr("Alarm limit (mm)"), False),
        ("RATE_WARNING_LIMIT", tr("Warning limit on the rate (mm a year)"), True),
        ("RATE_LIMIT", tr("Alarm limit on the rate (mm a year)"), True),
    )
    axis = QgsProcessingParameterFeatureSource(
        "AXIS", tr("Axis of the structure"), [LAYER_TYPES["line"]], optional=True
    )
    mark = number(
        "SIGMA_MARK",
        tr("Sigma of returning to a mark (mm)"),
        tr(
            "About 1 for tripods, and 0 to 0.2 for pillars. Without it, errors of centring pass for movement."
        ),
        0,
        most=1000,
    )
    scale = switch(
        "FREE_SCALE",
        tr("Let the scale differ between epochs"),
        tr("For distances with another calibration or weather correction. It hides an even stretch too."),
        advanced=True,
    )
    screen = switch(
        "SCREEN",
        tr("Take blunders out of an epoch that fails its test"),
        tr("What is taken out is listed. In a series, an epoch that stays bad is set aside."),
        True,
        advanced=True,
    )
    return [
        *(
            number(name, label, own.format(column=name.lower()), None, advanced=rare)
            for name, label, rare in limits
        ),
        described(axis, tr("One line, such as a dam's crest. Movement is given along and across it."), True),
        *map(optional, (mark, scale, screen)),
    ]


def outputs() -> list[Any]:
    """The layers after each algorithm's own."""
    layers = (
        ("BLUNDERS", tr("Blunders taken out"), tr("What was taken out of each epoch."), "line"),
        ("BLOCKS", tr("Blocks"), tr("Outlines of the points that moved as one piece."), "polygon"),
        ("STRAIN", tr("Strain"), tr("Triangles of points, each with a cross of its strain."), "polygon"),
        ("TILTS", tr("Tilts"), tr("The difference in settlement between neighbours."), "line"),
    )
    return [layer_output(f"OUTPUT_{name}", label, text, shape, False) for name, label, text, shape in layers]


def values() -> list[Any]:
    """The output values."""
    return [
        verdict_output(),
        QgsProcessingOutputString("STABLE", tr("Stable reference points")),
        QgsProcessingOutputString("MOVED", tr("Points that moved")),
        QgsProcessingOutputBoolean("AMBIGUOUS", tr("The result is ambiguous")),
        QgsProcessingOutputString("ALARM", tr("Alarm (none, warning or alarm)")),
    ]
