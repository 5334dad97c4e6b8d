"""How the panel lists each kind of result layer: its columns, and which rows come first."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import QgsVectorLayer

from ...algorithms.language import phrase, tr
from ...algorithms.preanalysis import POORLY_CHECKED
from ...formats.units import MM, UNITS, show_value
from ..runs.record import ALARMS
from ..wording import amount, decimal, ratio, span, word

Row = dict[str, Any]  # the layer's fields that the listing needs, and "feature"
OBSERVED = phrase("Observed")  # the column that can be edited


@dataclass(frozen=True)
class Listing:
    """How one kind of layer is listed."""

    output: str
    fields: tuple[str, ...]
    columns: tuple[tuple[str, Callable[[Row], str]], ...]  # heading, and a row's text
    badness: Callable[[Row], tuple[float, ...]]
    alarming: Callable[[Row], bool]
    only: str  # the filter that keeps the alarming rows
    actions: tuple[str, ...] = ()  # the buttons under the list
    searched: int = 3  # how many of the first columns the filter looks at
    leading: str = ""  # an expression for the few rows that head the list, to show before the rest are read


def _sight(row: Row) -> str:
    return " – ".join(str(row[end]) for end in ("backsight", "station", "target") if row[end])


def _small(row: Row, name: str, signed: bool = False) -> str:
    text = decimal(row[name], 1, signed)
    return text and f"{text} {UNITS[row['unit']].small_name}".replace(" ″", "″")


def _value(row: Row, name: str) -> str:
    return "" if row[name] is None else show_value(row[name] * UNITS[row["unit"]].size, row["unit"])


def _error(row: Row) -> str:
    return "" if row["blunder"] is None else amount(row["blunder"] * UNITS[row["unit"]].small, row["unit"])


def _suggestion(row: Row) -> str:
    if row["suggested"] is not None:
        return _value(row, "suggested")
    return " ".join(filter(None, (row.get("suggested_field"), row.get("suggested_text"))))


def _span(millimetres: float | None) -> str:
    return "" if millimetres is None else span(millimetres * MM)


def booked(row: Row, field: str = "value") -> float | None:
    """A row's value, hi or ht as the input has it, where a search for faults has corrected the result's."""
    is_corrected = row.get("booked") is not None and (row.get("suggested_field") or "value") == field
    return row["booked"] if is_corrected else row[field]


def is_off(row: Row) -> bool:
    """Whether the user, and not a search for blunders, has switched this row off."""
    return row.get("status") == "unused" and not int(row["use"])


def is_one_reading(row: Row) -> bool:
    """Not a fixed point, nor a traverse's angle or side that several readings make up."""
    return row["type"] != "control" and bool(row["id"]) and not (row.get("rank") and "," in row["id"])


def can_accept(row: Row) -> bool:
    """A traverse's mere estimate cannot be: it would close the traverse whether it was right or not."""
    if row.get("rank"):
        return bool(row["slip"])
    return row["status"] == "blunder" or row["suggested"] is not None or bool(row["suggested_text"])


def is_held(row: Row) -> bool:
    """Whether a point is control, in plan or in height."""
    return any(str(row[name]).startswith(("fixed", "weighted")) for name in ("role", "height_role"))


def is_given(row: Row) -> bool:
    """Whether a point has coordinates to be held at."""
    return row["shift_east"] is not None or row["shift_height"] is not None


def _role(row: Row) -> str:
    plan, height = row["role"] or "", row["height_role"]
    if row["height"] is None or height in (plan, None):
        return word(plan)
    return tr("{plan}, height {height}", plan=word(plan), height=word(height))


_RANK = {"blunder": 3, "suspect": 2, "unused": 1}
_SIGHT = (phrase("Sight"), _sight)
_TYPE = (phrase("Type"), lambda row: tr("fixed point") if row["type"] == "control" else word(row["type"]))
_STATUS = (phrase("Status"), lambda row: word(row["status"]))
_OBSERVED = (OBSERVED, lambda row: _value({**row, "value": booked(row)}, "value"))
_SUGGESTED = (phrase("Suggested"), _suggestion)
_ID = (phrase("Id"), lambda row: str(row["id"] or ""))
OBSERVATIONS = Listing(
    "OUTPUT_OBSERVATIONS",
    (
        *("id", "type", "station", "backsight", "target", "value", "unit", "use", "residual", "w", "status"),
        *("cause", "suggested", "suggested_field", "suggested_text", "booked", "fault_id", "blunder"),
        *("hi", "ht"),
    ),
    (
        *(_SIGHT, _TYPE, _STATUS),
        ("w", lambda row: decimal(row["w"], 1, signed=True)),
        _OBSERVED,
        (phrase("Residual"), lambda row: _small(row, "residual", signed=True)),
        (phrase("Error"), _error),
        *(_SUGGESTED, _ID),
    ),
    lambda row: (_RANK.get(row["status"], 0), abs(row["w"] or 0)),
    lambda row: row["status"] in ("blunder", "suspect"),
    phrase("Suspects only"),
    ("switch", "accept", "edit"),
    leading="status NOT IN ('ok', 'unchecked') OR abs(w) > 2.5",
)
FAULTS = Listing(
    "OUTPUT_BLUNDERS",
    (*(name for name in OBSERVATIONS.fields if name != "booked"), "rival_faults"),
    (
        (phrase("Fault"), lambda row: str(row["fault_id"] or "")),
        *(_SIGHT, _TYPE, (phrase("Error"), _error), _OBSERVED, _SUGGESTED, _ID),
    ),
    lambda row: (-row["feature"],),
    lambda row: False,
    "",
    ("accept", "switch", "edit"),
)
SUSPECTS = Listing(
    "OUTPUT_SUSPECTS",
    (*FAULTS.fields, "number", "rank", "slip"),
    ((phrase("Traverse"), lambda row: str(row["number"])), *FAULTS.columns[1:]),
    FAULTS.badness,
    lambda row: row["rank"] == 1,
    phrase("Likeliest only"),
    FAULTS.actions,
)
PLANNED = Listing(
    OBSERVATIONS.output,
    (*OBSERVATIONS.fields, "redundancy", "mdb"),
    (
        *(_SIGHT, _TYPE, _STATUS),
        (phrase("Redundancy"), lambda row: decimal(row["redundancy"], 2)),
        (phrase("Detectable"), lambda row: _small(row, "mdb")),
        _ID,
    ),
    lambda row: (row["status"] == "unused", -(row["redundancy"] or 0)),
    lambda row: row["status"] != "unused" and (row["redundancy"] or 0) < POORLY_CHECKED,
    phrase("Poorly checked"),
    ("switch",),
)
POINTS = Listing(
    "OUTPUT_POINTS",
    (
        *("id", "role", "height_role", "east", "north", "height", "unit", "major", "sigma_height", "checked"),
        *("shift_east", "shift_height"),
    ),
    (
        (phrase("Point"), lambda row: str(row["id"])),
        (phrase("Role"), _role),
        (phrase("East"), lambda row: decimal(row["east"], 3)),
        (phrase("North"), lambda row: decimal(row["north"], 3)),
        (phrase("Height"), lambda row: decimal(row["height"], 3)),
        (phrase("Unit"), lambda row: "" if row["unit"] == "m" else row["unit"] or ""),
        (phrase("Sigma, plan"), lambda row: _span(row["major"] or None)),
        (phrase("Sigma, height"), lambda row: _span(row["sigma_height"] or None)),
        (
            phrase("Checked"),
            lambda row: "" if row["checked"] is None else tr("yes") if row["checked"] else tr("no"),
        ),
    ),
    lambda row: (is_held(row), is_given(row), max(row["major"] or 0, row["sigma_height"] or 0)),
    lambda row: False,
    "",
    ("hold", "free"),
    searched=2,
)
_CLOSING = {"passed": phrase("closes"), "failed": phrase("fails"), "unchecked": phrase("open")}


def _of_limit(value: float | None, limit: float | None, unit: str) -> str:
    if value is None or limit is None:
        return ""
    return tr("{value:.1f} (limit {limit:.1f}) {unit}", value=value, limit=limit, unit=unit)


def _route(row: Row) -> str:
    names = [name.strip() for name in (row["route"] or "").split(",")]
    return " – ".join(names if len(names) <= 5 else [*names[:2], "…", *names[-2:]])


TRAVERSES = Listing(
    "OUTPUT_TRAVERSES",
    ("number", "route", "status", "ratio", "linear_misclosure", "angle_misclosure", "angle_limit", "legs"),
    (
        (phrase("Traverse"), lambda row: str(row["number"])),
        (phrase("Route"), _route),
        (phrase("Status"), lambda row: tr(_CLOSING.get(row["status"], ""))),
        (phrase("Closure"), lambda row: ratio(row["ratio"])),
        (phrase("Misclosure"), lambda row: _span(row["linear_misclosure"])),
        (
            phrase("Angles"),
            lambda row: _of_limit(row["angle_misclosure"], row["angle_limit"], "″").replace(" ″", "″"),
        ),
    ),
    lambda row: (row["status"] == "failed", -row["feature"]),
    lambda row: row["status"] == "failed",
    phrase("Failed only"),
)
LOOPS = Listing(
    "OUTPUT_LOOPS",
    ("id", "route", "misclosure", "limit", "unit", "passed", "suspects"),
    (
        (phrase("Route"), _route),
        (phrase("Status"), lambda row: tr(_CLOSING["passed" if row["passed"] else "failed"])),
        (phrase("Misclosure"), lambda row: _of_limit(row["misclosure"], row["limit"], row["unit"])),
        (phrase("Suspects"), lambda row: row["suspects"] or ""),
    ),
    lambda row: (abs(row["misclosure"] or 0) / (row["limit"] or 1),),
    lambda row: not row["passed"],
    TRAVERSES.only,
    searched=2,
)
_FINDINGS = {
    "stable": phrase("no movement found"),
    "moved": phrase("moved"),
    "ambiguous": phrase("may have moved"),
    "undecided": phrase("undecided"),
    "unmatched": phrase("in one epoch only"),
    "free_station": phrase("free station"),
}
_ALARMS = {"warning": phrase("past the warning limit"), "alarm": phrase("past the alarm limit")}
DISPLACEMENTS = Listing(
    "OUTPUT_POINTS",
    (
        "id",
        "moved",
        "status",
        "reference",
        "length",
        "d_height",
        "statistic",
        "critical",
        "stable_in",
        "alarm",
    ),
    (
        (phrase("Point"), lambda row: str(row["id"])),
        (phrase("Finding"), lambda row: tr(_FINDINGS.get(row["status"], ""))),
        (phrase("Limit"), lambda row: tr(_ALARMS.get(row["alarm"], ""))),
        (phrase("Shift (mm)"), lambda row: decimal(row["length"], 1)),
        (phrase("Height (mm)"), lambda row: decimal(row["d_height"], 1, signed=True)),
        (phrase("Reference"), lambda row: tr("yes") if row["reference"] else tr("no")),
    ),
    lambda row: (
        ALARMS.get(row["alarm"], 0),
        bool(row["moved"]),
        (row["statistic"] or 0) / (row["critical"] or 1),
    ),
    lambda row: bool(row["moved"]) or row["alarm"] in ALARMS,
    phrase("Moved only"),
)


# The tabs after the summary: each shows the first of its listings whose layer has this field.
TABS: dict[str, tuple[tuple[Listing, str], ...]] = {
    phrase("Faults"): ((FAULTS, "blunder"), (SUSPECTS, "rank")),
    phrase("Observations"): ((OBSERVATIONS, "tau"), (OBSERVATIONS, "conditions")),
    phrase("Points"): ((DISPLACEMENTS, "moved"), (POINTS, "role")),
    phrase("Traverses"): ((TRAVERSES, "route"),),
    phrase("Loops"): ((LOOPS, "route"),),
}


def listings_for(layers: dict[str, QgsVectorLayer], algorithm: str) -> dict[str, Listing]:
    """What a result's layers allow, by tab."""
    found: dict[str, Listing] = {}
    for tab, choices in TABS.items():
        for listing, needed in choices:
            if listing.output in layers and layers[listing.output].fields().lookupField(needed) >= 0:
                is_plan = listing is OBSERVATIONS and algorithm == "plumbline:preanalysis"
                found.setdefault(tab, PLANNED if is_plan else listing)
    if algorithm == "plumbline:stability":  # its rows come from two layers
        found = {tab: replace(one, actions=()) if one.actions else one for tab, one in found.items()}
    return found
