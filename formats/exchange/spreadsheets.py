"""CSV files, text files and workbooks, as the standard input tables."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...algorithms.language import listed, tr
from ...algorithms.messages import SILENT, InputError, Progress
from ...algorithms.model.equations import trait
from ...algorithms.network import AXES, Array, OwnColumns
from ..files.delimited import heading_of, is_binary, read_text_table
from ..files.encoding import decode
from ..files.workbook import is_workbook, read_workbook
from ..inputs.correlations import read_correlations
from ..inputs.findings import Findings
from ..inputs.geoid import geoid_columns
from ..inputs.headerless import with_header
from ..inputs.headers import SHAPEFILE, body_of, meanings
from ..inputs.horizons import short_names
from ..inputs.level_book import is_level_book
from ..inputs.name_columns import end_columns
from ..inputs.network import points_for, resolve_axes
from ..inputs.observations import ENDS, ObservationRows, read_observations
from ..inputs.own_columns import typed
from ..inputs.points import PointRows
from ..inputs.sigmas import default_sigmas
from ..inputs.vocabulary import (
    BOOK_COLUMNS,
    CORRELATION_COLUMNS,
    MEASURED,
    OBSERVATION_COLUMNS,
    POINT_COLUMNS,
)
from ..outputs.adjustment import role_columns
from ..outputs.own_columns import with_own_columns
from ..settings import Settings
from ..table import Survey, Table, cells
from ..units import MM, UNITS, unit_sizes

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"  # also the wrapping of a workbook with a password
UNUSED: dict[str, Any] = {
    name: getattr(Settings, name)
    for name in ("same_points", "hold", "fixed_points", "sigma_control", "sigma_control_height")
}
_TEXTS = ("id", "type", *ENDS, "unit", "set", "group", "epoch")
_WEIGHTS = ("weight", "repetitions")  # written only where a sheet has them
_FIELDS = (
    *("id", "type", *ENDS, "value", "sigma", "unit", "set", "face"),
    *("hi", "ht", "length", "setups", "group", "epoch", "use", "file_line"),
)


def recognises(data: bytes) -> bool:
    """Whether this is a workbook, or text in rows and columns. Ask the other formats first."""
    if is_workbook(data) or data.startswith(_OLD_EXCEL):
        return True
    text = decode(data[:200_000])
    if is_binary(text) or text.lstrip().startswith(("<", "{")):
        return False
    heading = heading_of(text)
    return heading.score > 1 or len(heading.cells) > 2


def read(data: bytes, name: str, settings: Settings, progress: Progress = SILENT) -> Survey:
    """The points, observations and correlations in a file. ``name`` is the file's, for messages."""
    if data.startswith(_OLD_EXCEL):
        text = tr("{name} is an old Excel file, or has a password. Save it as xlsx or CSV.", name=name)
        raise InputError(text)
    # Names are joined afterwards, in one way for every format, and held when the tables are used.
    settings, findings = replace(settings, **UNUSED), Findings()
    findings.can_pick_fields = False
    loading = progress.part(0, 0.6)
    sheets = (
        read_workbook(data, name, loading)
        if is_workbook(data)
        else [read_text_table(data, name, None, loading)]
    )
    progress(0.6)
    sorted_sheets = _sorted(sheets, name, findings)
    measured = _observations(sorted_sheets["observations"], settings, findings, progress.part(0.6, 0.9))
    listed_points = (
        sorted_sheets["points"][0] if sorted_sheets["points"] else _booked_start(measured, findings)
    )
    points = points_for(measured, listed_points, settings, findings)
    tables = [_observation_columns(rows, len(measured) > 1, settings) for rows in measured]
    weights = [name for name in _WEIGHTS if any(name in rows.layout.matched for rows in measured)]
    columns = {
        field: np.concatenate([table[field] for table in tables]) if tables else _no_cells(field)
        for field in (*_FIELDS, *weights, *(["sheet"] if len(tables) > 1 else []))
    }
    ids = columns["id"]
    pairs = read_correlations(next(iter(sorted_sheets["correlations"]), None), ids, columns["use"], findings)
    findings.raise_faults()
    if points.open_axes:
        points = _oriented(points, measured, settings, findings)
    if not measured:
        findings.tell(tr("There are points but no observations."))
    correlations = {"first": ids[pairs.first], "second": ids[pairs.second], "correlation": pairs.coefficient}
    return Survey(
        _point_table(points, settings),
        with_own_columns(Table("observations", columns), _own_observations(measured, ids)),
        Table("correlations", correlations),
        tuple(findings.notes),
    )


def _booked_start(measured: list[ObservationRows], findings: Findings) -> Table | None:
    """With no sheet of points, a level book's first reduced level is its benchmark."""
    start = next((book.start for rows in measured if (book := rows.layout.level_book) and book.start), None)
    if start is None:
        return None
    text = tr(
        "{point} is fixed at the book's first level, {height:.4f}. Add any other benchmark to the points, so "
        "that the line is checked against it.",
        point=start[0],
        height=start[1],
    )
    findings.tell(text)
    return Table.from_rows("points", [{"id": start[0], "height": start[1], "role": "fixed"}])


def _own_observations(measured: list[ObservationRows], ids: Array) -> OwnColumns:
    """The user's own columns of all sheets, one below the other."""
    columns: dict[str, list[object]] = {}
    spelling: dict[str, str] = {}
    start = 0
    for rows in measured:
        for name, column in rows.own().columns.items():
            joined = columns.setdefault(spelling.setdefault(name.casefold(), name), [None] * len(ids))
            joined[start : start + len(column)] = cells(column)
        start += len(rows.row)
    return OwnColumns(ids, {name: typed(column) for name, column in columns.items()})


def _no_cells(field: str) -> Array:
    return np.zeros(0, dtype=object if field in _TEXTS else {"use": bool, "file_line": int}.get(field, float))


def content_of(sheet: Table) -> str:
    """Which of the input tables a sheet is; "" for none."""
    table = body_of(sheet).table
    headers = list(table.columns)
    points, single, book, pairs = (
        {name for name, _ in meanings(headers, glossary).values()}
        for glossary in (POINT_COLUMNS, OBSERVATION_COLUMNS, BOOK_COLUMNS, CORRELATION_COLUMNS)
    )
    if {"first", "second"} <= pairs:
        return "correlations"
    aimed = "target" in book or ("point" in book and book & set(MEASURED) and not points & {*AXES, "x", "y"})
    if {"type", "value"} <= single or (aimed and {"station", "from"} & book) or is_level_book(table):
        return "observations"
    placed = points & {*AXES, "x", "y", "latitude", "role"}
    if not placed and book & set(MEASURED):  # its ends may have headers that we do not know
        known = meanings(headers, BOOK_COLUMNS).items()
        if end_columns(table, {"station" if name == "from" else name: header for header, (name, _) in known}):
            return "observations"
    return "points" if len(placed) > ("id" not in points) else ""


def _sorted(sheets: list[Table], name: str, findings: Findings) -> dict[str, list[Table]]:
    found: dict[str, list[Table]] = {"points": [], "observations": [], "correlations": [], "": []}
    for sheet in sheets:
        found[content_of(sheet)].append(sheet)
    if len(sheets) == 1 and found[""] and with_header(sheets[0]):
        found["points"], found[""] = sheets, []
    if not found["points"] and not found["observations"]:
        raise InputError(
            tr(
                "{name} has no header that names its columns. Add a row such as id, east, north, role for "
                "points, or type, station, target, value for observations.",
                name=name,
            )
        )
    if found[""]:
        text = tr(
            "{name}: sheet {sheets} is left out, as it has no header for points or observations.",
            name=name,
            sheets=listed(sheet.name for sheet in found[""]),
        )
        findings.tell(text, warning=True)
    for content in ("points", "correlations"):
        if len(found[content]) > 1:
            found[content] = [
                _stacked(
                    found[content], POINT_COLUMNS if content == "points" else CORRELATION_COLUMNS, findings
                )
            ]
    return found


def _stacked(sheets: list[Table], glossary: dict[str, str], findings: Findings) -> Table:
    """Sheets one below the other, under their standard names. Rows keep the numbers of their own sheets."""
    bodies = [body_of(sheet).table for sheet in sheets]
    named = []
    for body in bodies:
        known = meanings(body.columns, glossary)
        names = [f"{name} ({unit})" if unit else name for name, unit in known.values()]
        once = [name if names.count(name) == 1 else header for name, header in zip(names, known)]
        own = {header: column for header, column in body.columns.items() if header not in known}
        named.append({**{name: body.columns[header] for name, header in zip(once, known)}, **own})
    title = " + ".join(body.name for body in bodies)
    headers = dict.fromkeys(header for columns in named for header in columns)
    if {"x", "y"} & set(headers) and {"east", "north"} & set(headers):
        raise InputError(
            tr("{table}: some sheets have x and y, others east and north. Name them alike.", table=title)
        )
    columns = {
        header: [cell for body, own in zip(bodies, named) for cell in own.get(header, [None] * len(body))]
        for header in headers
    }
    findings.tell(tr("The sheets {sheets} are read as one table.", sheets=title))
    return Table(
        title, columns, row_numbers=np.concatenate([np.asarray(body.row_numbers) for body in bodies])
    )


def _observations(
    sheets: list[Table], settings: Settings, findings: Findings, progress: Progress
) -> list[ObservationRows]:
    filled = [sheet for sheet in sheets if len(body_of(sheet).table)] if len(sheets) > 1 else sheets
    if len(filled) > 1:
        text = tr(
            "The observations of sheets {sheets} are put into one table. If they are different epochs, "
            "filter by the field sheet before adjusting.",
            sheets=listed(sheet.name for sheet in filled),
        )
        findings.tell(text, warning=True)
    return [
        read_observations(sheet, settings, findings, progress.part(at / len(sheets), (at + 1) / len(sheets)))
        for at, sheet in enumerate(filled or sheets[:1])
    ]


def _observation_columns(rows: ObservationRows, several: bool, settings: Settings) -> dict[str, Array]:
    """One value a row, as it was read. Blank sigmas stay blank, so that a later run's defaults apply."""
    given, sheet = rows.columns, rows.layout.matched.table
    size, small = unit_sizes(given["unit"])
    height_size = np.where(trait(given["kind"], "angular"), UNITS[settings.length_unit].size, size)
    columns = {name: given[name] for name in (*ENDS, "unit", "setups", "group", "epoch", "use")}
    if not settings.crs:  # a length that named no unit is in that of whichever CRS a later run has
        columns["unit"] = np.where(rows.unit_stated | trait(given["kind"], "angular"), given["unit"], "")
    columns.update({name: rows.layout.matched.number(name, False)[rows.row] for name in _WEIGHTS})
    # What dE, dN and dU mean depends on the CRS, which only a later run may have.
    short = np.column_stack(short_names(rows.layout))[rows.row, rows.measure]
    columns.update(
        id=given["ids"],
        type=np.where((short != "") & (not settings.crs), short, trait(given["kind"], "name")),
        value=np.round(given["value"] / size, 12),
        sigma=np.round(given["sigma"] / small, 12),
        set=given["set_name"],
        face=np.where(rows.face, rows.face, np.nan),
        hi=np.round(given["hi"] / height_size, 12),
        ht=np.round(given["ht"] / height_size, 12),
        length=given["length"] / 1000,
        file_line=np.asarray(sheet.row_numbers)[rows.row],
    )
    if several:  # each sheet has its own ids and orientations
        columns["sheet"] = np.full(len(size), sheet.name, dtype=object)
        columns["id"] = f"{sheet.name}:" + given["ids"]
        labels = [f"{sheet.name} {name}".strip() for name in given["set_name"].tolist()]
        columns["set"] = np.where(trait(given["kind"], "oriented"), np.array(labels, dtype=object), "")
    return columns


def _oriented(
    points: PointRows, measured: list[ObservationRows], settings: Settings, findings: Findings
) -> PointRows:
    """The points with x and y the right way round, as the longest sheet of observations tells."""
    rows = max(measured, key=lambda rows: len(rows.row), default=None)
    if rows is not None:
        given = rows.columns
        assumed = default_sigmas(given["kind"], given["value"], given["length"], given["setups"], settings)
        rows = replace(
            rows, columns={**given, "sigma": np.where(np.isnan(given["sigma"]), assumed, given["sigma"])}
        )
    return resolve_axes(points, rows, settings, findings)


def _point_table(points: PointRows, settings: Settings) -> Table:
    size = UNITS[settings.length_unit].size
    columns = {"id": points.ids}
    columns.update({name: np.round(points.position[:, axis] / size, 9) for axis, name in enumerate(AXES)})
    if points.units or settings.crs:  # else it is only assumed
        columns["unit"] = np.full(len(points.ids), settings.length_unit, dtype=object)
    role = points.role.copy()
    no_plan = np.isnan(points.position[:, 0])
    role[no_plan, :2] = role[no_plan, 2:]  # a fixed benchmark is simply "fixed"
    columns.update(role_columns(role))
    columns.update({f"sigma_{name}": points.sigma[:, axis] / MM for axis, name in enumerate(AXES)})
    columns.update(geoid_columns(points.geoid.at(points.ids)))
    # Every import has a field for the description.
    spellings = ("description", "description"[:SHAPEFILE])
    taken = next((name for name in points.own.columns if name.lower() in spellings), None)
    own = {"description" if name == taken else name: column for name, column in points.own.columns.items()}
    return with_own_columns(Table("points", columns), replace(points.own, columns=own))
