"""What the search for blunders found, as the tables that users see."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...algorithms.blunders.causes import Cause
from ...algorithms.blunders.findings import Control, Findings
from ...algorithms.blunders.remeasure import Remeasurement
from ...algorithms.language import tr
from ...algorithms.model.equations import TYPES
from ...algorithms.network import AXES, NONE, Array
from ...algorithms.quality.precision import Ellipses
from ..notation.id_lists import join_ids
from ..table import Table
from ..units import MM, UNITS
from .adjustment import input_table, observations_table, point_names, points_table
from .shapes import drawn_positions, ellipse_rings, round_exaggeration, sight_lines, typical_sight

MOST_RIVALS = 200  # listed in one cell
MOST_WORDED = 5
_CORRECTED = ("value", "hi", "ht")
_NUMBERS = ("blunder", "blunder_sigma", "suggested")
_TEXTS = ("rivals", "rival_points", "cause", "suggested_field", "suggested_text")


def _fault_columns(findings: Findings, length_unit: str) -> dict[str, Array]:
    """The fields that describe each of the findings' blunders, and then a blank row."""
    o, count = findings.given.observations, len(findings.blunders) + 1
    columns = {name: np.full(count, np.nan) for name in _NUMBERS}
    columns.update({name: np.full(count, None, dtype=object) for name in (*_TEXTS, "fault", "rival_faults")})
    columns.update(fault_id=np.ma.masked_all(count, dtype=np.int64), booked=np.full(count, np.nan))
    booked = _booked(findings, length_unit)
    for place, blunder in enumerate(findings.blunders):
        row, cause, fault = blunder.row, blunder.cause, findings.faults[blunder.fault]
        unit = UNITS[o.unit[row]]
        own = {
            **_fault_fields(findings, blunder.fault),
            "blunder": blunder.size / unit.small,
            "blunder_sigma": blunder.sigma / unit.small,
            "rivals": _joined(o.ids, blunder.rivals),
        }
        if cause is not None:
            own["cause"] = cause.text
            if cause.field in ("value", "backsight,target"):
                own["suggested"] = round(cause.value / unit.size, 11)
            if cause.field != "value":
                own["suggested_field"] = cause.field
                own["suggested_text"] = mended_text(findings, row, cause, length_unit)
            if cause.field in ("hi", "ht"):
                own["cause"] = tr("{cause}: {height} fits", cause=cause.text, height=own["suggested_text"])
            if fault.corrected:
                own["booked"] = booked[cause.field][row]
        for name, cell in own.items():
            columns[name][place] = cell
    return columns


def _booked(findings: Findings, length_unit: str) -> dict[str, Array]:
    table = input_table(findings.given, findings.given.points.position[:, :2], length_unit)
    return {name: np.asarray(table.columns[name]) for name in _CORRECTED}


def _fault_fields(findings: Findings, place: int) -> dict[str, object]:
    fault = findings.faults[place]
    return {
        "fault": fault.kind,
        "fault_id": place + 1,
        "rival_points": _joined(findings.given.points.ids, fault.rival_points),
        "rival_faults": rivals_text(fault.rivals) or None,
    }


def rivals_text(faults: Sequence[str]) -> str:
    """The first few of these faults in words."""
    return "; ".join([*faults[:MOST_WORDED], *(["…"] if len(faults) > MOST_WORDED else [])])


def _with_weight(table: Table, findings: Findings) -> Table:
    weight = {} if findings.weight is None else {"weight": findings.weight}
    return replace(table, columns={**table.columns, **weight})


def observations_with_blunders(findings: Findings, length_unit: str = "m") -> Table:
    """The observations layer of the final adjustment. A row with two faults shows the one that is out."""
    table, place = (
        observations_table(findings.result, length_unit),
        np.full(len(findings.given.observations), -1),
    )
    for own, blunder in enumerate(findings.blunders):
        if place[blunder.row] < 0 or not findings.faults[blunder.fault].corrected:
            place[blunder.row] = own
    described = {name: column[place] for name, column in _fault_columns(findings, length_unit).items()}
    return _with_weight(replace(table, columns={**table.columns, **described}), findings)


def mended_text(findings: Findings, row: int, cause: Cause, length_unit: str) -> str:
    """What to write into a field other than the value."""
    o, ids = findings.given.observations, findings.given.points.ids
    if cause.field == "backsight,target":
        return join_ids(ids[[o.target[row], o.backsight[row]]])
    if cause.field in ("hi", "ht"):
        unit = length_unit if TYPES[o.kind[row]].angular else o.unit[row]
        whole, part = f"{cause.value / UNITS[unit].size:.5f}".split(".")
        return f"{whole}.{part.rstrip('0'):0<3}"
    return cause.name


def _joined(ids: Array, numbers: tuple[int, ...]) -> str | None:
    return join_ids(ids[list(numbers[:MOST_RIVALS])]) if numbers else None


def control_cause(entry: Control) -> str:
    """What is wrong with a fixed point."""
    return tr("The given height is wrong") if 2 in entry.axes else tr("The given position is wrong")


def blunders_table(findings: Findings, length_unit: str = "m") -> Table:
    """The wrong fixed points, as rows of type control, then every row of each fault, as it was booked."""
    wrong, points = findings.wrong_control, findings.given.points
    table = observations_table(findings.result, length_unit)
    table = _with_weight(
        replace(table, columns={**table.columns, **_booked(findings, length_unit)}), findings
    )
    table = table.take(np.array([0] * len(wrong) + [blunder.row for blunder in findings.blunders], dtype=int))
    own_rows = np.concatenate([np.full(len(wrong), -1), np.arange(len(findings.blunders))])
    described = {name: column[own_rows] for name, column in _fault_columns(findings, length_unit).items()}
    table = replace(table, columns={**table.columns, **described})
    for place, entry in enumerate(wrong):
        own = {
            **_fault_fields(findings, place),
            "type": "control",
            "station": points.ids[entry.point],
            "status": "blunder",
            "unit": length_unit,
            "blunder": entry.size[0] / MM,
            "blunder_sigma": entry.size[1] / MM,
            "rivals": _joined(findings.given.observations.ids, entry.rival_rows),
            "cause": control_cause(entry),
        }
        for name, column in table.columns.items():
            cells = np.asanyarray(column)
            cells[place] = own.get(name, {"f": np.nan, "O": None}.get(cells.dtype.kind, 0))
        line = np.asarray(table.vertices)[place]
        line[:] = np.nan
        ends = [points.position[entry.point, :2], findings.result.position[entry.point, :2]]
        line[:2] = np.array(ends) / UNITS[length_unit].size
    return replace(table, name="blunders")


def control_table(findings: Findings, length_unit: str = "m") -> Table:
    """The control that is wrong or suspect, at their given places."""
    entries = [*findings.control, *findings.weighted_control]
    points, size = findings.given.points, UNITS[length_unit].size
    numbers = np.array([entry.point for entry in entries], dtype=int)
    given = points.position[numbers]
    error, sigma = (
        np.array([getattr(e, name) for e in entries]).reshape(-1, 3) for name in ("error", "sigma")
    )

    def texts(cells: list[str | None]) -> Array:
        return np.array(cells, dtype=object)

    columns = {
        "id": points.ids[numbers],
        "status": texts(["blunder" if entry.wrong else "suspect" for entry in entries]),
        "cause": texts([control_cause(entry) for entry in entries]),
        "blunder": np.array([entry.size[0] for entry in entries]) / MM,
        **{name: given[:, axis] / size for axis, name in enumerate(AXES)},
        **{f"error_{name}": error[:, axis] / MM for axis, name in enumerate(AXES)},
        **{f"sigma_{name}": sigma[:, axis] / MM for axis, name in enumerate(AXES)},
        "rivals": texts([_joined(findings.given.observations.ids, entry.rival_rows) for entry in entries]),
        "rival_points": texts([_joined(points.ids, entry.rivals) for entry in entries]),
    }
    return Table("control", columns, "point", given[:, None, :2] / size)


def points_with_bounds(findings: Findings, length_unit: str = "m") -> Table:
    """The points layer of the final adjustment, with how far each point can be off."""
    table, number = points_table(findings.result, length_unit), findings.given.points.number
    rows = np.array([number[name] for name in table.columns["id"]], dtype=int)
    bounds = dict(zip(("bound_plan", "bound_height"), findings.bounds.bound[rows].T / MM))
    return replace(table, columns={**table.columns, **bounds})


def bounds_table(findings: Findings, exaggeration: float, length_unit: str = "m") -> Table:
    """A circle for each bound that has a place, enlarged as the ellipses are so that the two compare."""
    result = findings.result
    point, part = np.nonzero((findings.bounds.bound > 0) & np.isfinite(result.position[:, :1]))
    radius, sight = findings.bounds.bound[point, part], typical_sight(result.network, result.position)
    # The largest must stay on the map, however small the others then come out.
    largest = np.array([radius.max(initial=0.0)])
    has_ellipses = (result.ellipses.major > 0).any()
    wanted = exaggeration if has_ellipses or exaggeration > 1 else round_exaggeration(radius, sight)
    factor = min(wanted, round_exaggeration(largest, sight, 2.0))
    columns = {
        "id": result.network.points.ids[point],
        "part": np.array(["plan", "height"], dtype=object)[part],
        "bound": radius / MM,
        "exaggeration": np.full(len(radius), factor),
    }
    rings = ellipse_rings(result.position[point, :2], Ellipses(radius, radius, 0 * radius).times(factor))
    return Table("bounds", columns, "polygon", rings / UNITS[length_unit].size)


def reason(entry: Remeasurement) -> str:
    """Why a measurement is on the field list."""
    if entry.why == "unchecked":
        return tr("Nothing checks this sight, and a station hangs on it.")
    if entry.why == "control":
        return tr(
            "Tie this point to one more known point, to tell whether it is fault {number}.",
            number=entry.fault + 1,
        )
    return tr("From a new set-up, it tells fault {number} from a rival.", number=entry.fault + 1)


def remeasure_table(findings: Findings, wanted: Sequence[Remeasurement], length_unit: str = "m") -> Table:
    """The field list, drawn along lines that have been sighted."""
    result = findings.result
    ends = {
        end: np.array([getattr(e, end) for e in wanted], dtype=int)
        for end in ("station", "backsight", "target")
    }
    columns = {
        **{end: point_names(result.network, numbers) for end, numbers in ends.items()},
        "type": np.array(["control" if e.kind == NONE else TYPES[e.kind].name for e in wanted], dtype=object),
        "reason": np.array([reason(entry) for entry in wanted], dtype=object),
        "fault_id": np.ma.masked_equal(np.array([entry.fault + 1 for entry in wanted], dtype=np.int64), 0),
    }
    plan = drawn_positions(result.network, result.position, result.state)
    lines = sight_lines(plan, ends["backsight"], ends["station"], ends["target"])
    return Table("remeasure", columns, "line", lines / UNITS[length_unit].size)
