"""Styles of the input layers and of an adjustment's. Each is a function of the layer alone."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ...algorithms.language import tr
from ..palette import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED
from ..wording import grouped
from .symbols import (
    RATIO,
    column,
    first_value,
    line,
    marker,
    outline,
    set_label_priority,
    set_labels,
    set_map_tip,
    set_rules,
    type_in_words,
)


def points(layer: QgsVectorLayer) -> None:
    """Control by shape, as on a survey plan."""
    role, height = column(layer, "role"), f"coalesce({column(layer, 'height_role')}, '')"
    fixed = f"coalesce({role}, '') LIKE 'fixed%' OR {height} = 'fixed'"
    checked = f"coalesce({column(layer, 'checked')}, true)"
    set_rules(
        layer,
        [
            (
                tr("New point that nothing checks"),
                f"{role} = 'new' AND NOT {checked} AND NOT ({fixed})",
                marker("circle", BLUE, 1.6),
            ),
            (tr("New point"), "ELSE", marker("circle", BLUE)),
            (tr("Datum point"), f"{role} = 'datum' AND NOT ({fixed})", marker("square", INK, 2.4)),
            (tr("Weighted control"), f"{role} = 'weighted' AND NOT ({fixed})", marker("diamond", INK, 3.4)),
            (tr("Fixed point"), fixed, marker("triangle", INK, 4)),
        ],
    )
    set_labels(layer, '"id"')
    # Where there is room for one name only, it is that of the control or the station, not of a side shot.
    set_label_priority(layer, f"if({fixed}, 10, if({checked}, 7, 2))")
    set_map_tip(layer, "id", "role", "east", "north", "height", "sigma_east", "sigma_north", "sigma_height")


def ellipses(layer: QgsVectorLayer) -> None:
    """The legend names the confidence and the enlargement."""
    confidence, factor = first_value(layer, "confidence"), first_value(layer, "exaggeration")
    text = tr("No ellipses")
    if confidence and factor:
        text = tr(
            "{percent:g}% ellipse, enlarged {factor} times",
            percent=100 * float(confidence),
            factor=grouped(float(factor)),
        )
    set_rules(layer, [(text, "", outline(GREEN))])
    set_map_tip(layer, "id", "major", "minor", "azimuth", "confidence", "exaggeration")


def sights(layer: QgsVectorLayer) -> None:
    """Observations that have not been adjusted."""
    set_rules(
        layer,
        [
            (tr("Observation"), "ELSE", line(GREY, 0.25)),
            (tr("Switched off"), f"{column(layer, 'use')} = 0", line(GREY, 0.25, "dot")),
        ],
    )
    set_map_tip(layer, "type", "station", "backsight", "target", "value", "sigma", "unit")


def observations(layer: QgsVectorLayer) -> None:
    """The more suspect, the thicker and redder."""
    large = 'coalesce(abs("w"), 0) > 2'
    set_rules(
        layer,
        [
            (tr("Not used"), "\"status\" = 'unused'", line(GREY, 0.3, "dot")),
            (
                tr("Unchecked: an error would not show"),
                "\"status\" = 'unchecked'",
                line(PURPLE, 0.45, "dash"),
            ),
            # Over the unchecked, or check shots along a traverse would make all of it look so.
            (tr("Fits"), f"\"status\" = 'ok' AND NOT {large}", line(BLUE, 0.3)),
            (tr("Fits, but over 2 sigmas off"), f"\"status\" = 'ok' AND {large}", line(ORANGE, 0.55)),
            (tr("Suspect"), "\"status\" = 'suspect'", line(RED, 1.0)),
            (tr("Blunder"), "\"status\" = 'blunder'", line(RED, 1.5, "dash")),
        ],
    )
    label = f"""CASE WHEN "status" = 'suspect' THEN {type_in_words()} || ', w = ' || round("w", 1) END"""
    set_labels(layer, label, RED, 8)
    fields = ("id", "type", "station", "backsight", "target", "value", "unit", "residual", "w", "status")
    set_map_tip(layer, *fields, "blunder", "cause", "suggested")


def sides(layer: QgsVectorLayer) -> None:
    """By relative precision; the weaker, the thicker."""
    good, poor = 100_000, 10_000
    set_rules(
        layer,
        [
            (tr("Held"), '"ratio" IS NULL', line(GREY, 0.3, "dot")),
            (tr("1:{ratio} or better", ratio=grouped(good)), f'"ratio" >= {good}', line(BLUE, 0.25)),
            (
                tr("1:{ratio} or better", ratio=grouped(poor)),
                f'"ratio" >= {poor} AND "ratio" < {good}',
                line(ORANGE, 0.55),
            ),
            (tr("Worse than 1:{ratio}", ratio=grouped(poor)), f'"ratio" < {poor}', line(RED, 1.0)),
        ],
    )
    set_labels(layer, RATIO, size=7)
    set_map_tip(layer, "station", "target", "length", "sigma_length", "ratio", "azimuth", "sigma_azimuth")


LAYERS = {"points": points, "ellipses": ellipses, "observations": observations, "sides": sides}
