"""What the user asks to change in some observations, wherever that is then written."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...algorithms.language import tr
from ...algorithms.messages import InputError
from ...formats.notation.angles import written_angle
from ...formats.notation.cells import number
from ...formats.notation.corrections import NUMBERS, Correction
from ...formats.units import UNITS
from .listings import Row, booked, is_off


@dataclass(frozen=True)
class Edit:
    """One step of Undo."""

    description: str
    changes: Sequence[tuple[Row, Mapping[str, Any]]]  # a result's row, and new contents by standard field

    def corrections(self) -> list[Correction]:
        """As the parameter CORRECTIONS holds it."""
        return [
            Correction(
                row["id"],
                row["type"],
                row["station"],
                row["backsight"] or "",
                row["target"] or "",
                tuple(_text(booked(row, field)) for field in NUMBERS),
                {field: _text(cell) for field, cell in cells.items()},
            )
            for row, cells in self.changes
        ]


def _text(cell: Any) -> str:
    return "" if cell is None else f"{cell:.12g}" if isinstance(cell, float) else str(cell)


def switch(rows: Sequence[Row]) -> Edit:
    """Switch observations off, or on again if the first is off."""
    return Edit(tr("Switch an observation"), [(row, {"use": int(is_off(rows[0]))}) for row in rows])


def accept(rows: Sequence[Row]) -> Edit:
    """Put the suggested values, names or heights in place of the booked ones. A row with none goes off."""
    return Edit(tr("Accept a suggestion"), [(row, _suggested(row)) for row in rows])


def _suggested(row: Row) -> dict[str, Any]:
    names = (row.get("suggested_field") or "value").split(",")
    if names == ["value"]:
        return {"use": 0} if row["suggested"] is None else {"value": row["suggested"]}
    # Two names are a swap. They are taken from the row, since a name may itself hold a comma.
    values = [row[name] for name in reversed(names)] if len(names) == 2 else [row["suggested_text"]]
    return dict(zip(names, values))


def set_value(row: Row, text: str) -> Edit:
    """Put what the user typed in place of an observed value."""
    return Edit(tr("Change a value"), [(row, {"value": typed_value(text, row["unit"])})])


def typed_value(text: str, unit: str) -> float:
    """What the user typed for a row in this unit."""
    word = text.strip().removesuffix(unit).strip()
    # Not as the tables' reader would: alone, 1,413 cannot be told from a thousand and more.
    value = number(word) if "." in word else number(word.replace(",", "."))
    if math.isnan(value) and UNITS[unit].angular:
        value, written = written_angle(word, unit, bearing=True)
        value *= UNITS[written].size / UNITS[unit].size
    if not math.isfinite(value):
        raise InputError(
            tr("“{text}” is not a value. Type a number, or an angle as 134 26 13.", text=text.strip())
        )
    return value
