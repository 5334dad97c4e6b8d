"""Styles of the layers that only the search for blunders has."""

from __future__ import annotations

from qgis.core import QgsExpression, QgsVectorLayer

from ...algorithms.language import tr
from ..palette import BLUE, ORANGE, PURPLE, RED
from ..wording import grouped
from .symbols import (
    column,
    first_value,
    line,
    marker,
    outline,
    set_callouts,
    set_labels,
    set_map_tip,
    set_rules,
    type_in_words,
)


def blunders(layer: QgsVectorLayer) -> None:
    """Solid where the data single a row out, dashed where another could be wrong instead."""
    rivals = [f"coalesce({column(layer, name)}, '')" for name in ("rivals", "rival_points", "rival_faults")]
    doubted = f"{' || '.join(rivals)} != ''"
    set_rules(
        layer,
        [
            (tr("This or a linked observation is wrong"), doubted, line(ORANGE, 1.2, "dash")),
            (tr("Blunder"), f"NOT ({doubted})", line(RED, 1.5)),
        ],
    )
    unit = "CASE WHEN \"unit\" = 'deg' THEN '″' WHEN \"unit\" = 'gon' THEN ' mgon' ELSE ' mm' END"
    size = f"if(\"blunder\" > 0, '+', '') || round(\"blunder\", 1) || {unit}"
    # A fault of many rows is labelled once, by what happened.
    group = f"group_by:={column(layer, 'fault_id')}"
    lone = f"""coalesce({column(layer, "fault")}, 'value') = 'value' OR count("type", {group}) = 1"""
    unnamed = QgsExpression.quotedString(tr("Another point was sighted"))
    label = f"""CASE WHEN "type" = 'control' THEN NULL
        WHEN {lone} OR {column(layer, "fault")} = 'control' THEN {type_in_words()} || ' ' || {size}
        WHEN $id = minimum($id, {group}) THEN coalesce("cause", {unnamed}) END"""
    set_callouts(layer, label, RED)
    fields = ("id", "type", "station", "backsight", "target", "value", "unit", "blunder", "blunder_sigma")
    set_map_tip(layer, *fields, "fault", "cause", "suggested", "suggested_text", "rival_faults")


def control(layer: QgsVectorLayer) -> None:
    """Larger than any point's own marker, so that it shows behind it."""
    set_rules(
        layer,
        [
            (tr("Suspect fixed point"), "\"status\" = 'suspect'", marker("diamond", ORANGE, 7)),
            (tr("Wrong control point"), "\"status\" = 'blunder'", marker("triangle", RED, 9)),
        ],
    )
    set_labels(layer, "round(\"blunder\", 1) || ' mm'", RED)
    set_map_tip(layer, "id", "cause", "error_east", "error_north", "error_height", "rivals", "rival_points")


def remeasure(layer: QgsVectorLayer) -> None:
    """Wide and pale, so that the observations along it still show."""
    symbol = line(PURPLE, 2.8)
    symbol.setOpacity(0.35)
    set_rules(layer, [(tr("To measure again"), "", symbol)])
    set_map_tip(layer, "type", "station", "backsight", "target", "reason")


def bounds(layer: QgsVectorLayer) -> None:
    """The legend names the enlargement."""
    factor = grouped(float(first_value(layer, "exaggeration") or 1))
    set_rules(
        layer,
        [
            (
                tr("In plan, enlarged {factor} times", factor=factor),
                "\"part\" = 'plan'",
                outline(ORANGE, 0.2, filled=False),
            ),
            (
                tr("In height, enlarged {factor} times", factor=factor),
                "\"part\" = 'height'",
                outline(BLUE, 0.2, filled=False),
            ),
        ],
    )
    set_map_tip(layer, "id", "part", "bound", "exaggeration")


LAYERS = {"blunders": blunders, "control": control, "remeasure": remeasure, "bounds": bounds}
