"""Coordinates in place of observations: a list, a table with a row for each point and date, or a
settlement table with a column for each date."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...algorithms.language import listed, tr
from ...algorithms.messages import SILENT, Progress
from ...algorithms.monitoring.listed_epochs import Lists
from ...algorithms.network import AXES, HEIGHT, Array, Network, Observations, OwnColumns, Points, Role
from ..notation.cells import texts
from ..settings import Settings
from ..table import Table, cells
from ..units import DEGREE, MM
from . import same_points
from .findings import Findings
from .headers import body_of, meanings
from .holding import joined_and_held
from .matched_table import MatchedTable
from .measures import length_size
from .names import warn_of_look_alikes
from .network import resolve_axes
from .own_columns import POINT_RESULTS
from .placing import vertices_of
from .points import PointRows, read_points
from .settlement_tables import epoch_columns, stacked, with_true_header
from .vocabulary import BOOK_COLUMNS, OBSERVATION_COLUMNS, POINT_COLUMNS, ROLE_WORDS, plain

HELD = 1e-5  # metres: the sigma of a coordinate that was held, which is about its rounding
LEAST_SIGMA = 0.02 * MM  # no survey is as good, so sigmas that are all smaller were written in metres
SAME_PLACE = 5.0  # metres between a geometry and its columns; further off, they are in another system
_DATES = ("epoch", "date", "datetime", "timestamp", "surveydate", "cycle", "chuky", "ngay", "ngaydo", "time")
_SIGMAS = {**{word: "sigma" for word, name in OBSERVATION_COLUMNS.items() if name == "sigma"}, "sd": "sigma"}
_PRECISION = {
    **{word: name for word, name in POINT_COLUMNS.items() if name.startswith("sigma_")},
    **_SIGMAS,
    **dict.fromkeys(("sigmaplan", "sigmahorizontal", "sigmaxy", "hrms", "hsdv"), "sigma_plan"),
    **dict.fromkeys(("sigmavertical", "vrms", "vsdv"), "sigma_height"),
    **dict.fromkeys(("major", "semimajor"), "major"),
    **dict.fromkeys(("minor", "semiminor"), "minor"),
    **dict.fromkeys(("azimuth", "ellipseazimuth"), "azimuth"),
}


def holds_coordinates(table: Table) -> bool:
    """Whether a table given as observations lists points instead."""
    head = with_true_header(table.take(np.arange(min(len(table), 60))))
    headers = list(body_of(head).table.columns)
    points, single, book = (
        {name for name, _ in meanings(headers, glossary).values()}
        for glossary in (POINT_COLUMNS, OBSERVATION_COLUMNS, BOOK_COLUMNS)
    )
    if {"type", "value"} <= single or "target" in book or ("point" in book and {"station", "from"} & book):
        return False
    placed = points & {*AXES, "x", "y", "latitude"} or table.shape == "point"
    return bool(epoch_columns(headers) or (placed and "id" in points))


def read_lists(
    points: Table | None, table: Table, settings: Settings, progress: Progress = SILENT
) -> tuple[Lists, OwnColumns]:
    """The list with the roles of ``points``, or else its own; and the users' columns of the list.

    Raises one ``InputError`` that names every fault.
    """
    findings, table, place = Findings(), body_of(with_true_header(table)).table, None
    own_way = replace(settings, hold="none", point_fields={} if points is not None else settings.point_fields)
    if epoch_columns(list(table.columns)):
        place, table = stacked(table, settings, findings)
    table, names, epoch = _keyed(table, own_way, findings)
    progress(0.2)
    precision = [header for header in meanings(table.columns, _PRECISION) if not re.match(r"sigma_", header)]
    rest = {header: column for header, column in table.columns.items() if header not in precision}
    rows = _rows(_without_rough_geometry(replace(table, columns=rest), findings), own_way, findings)
    progress(0.6)
    if place is not None:  # the stacked table's columns are not the user's
        findings.notes[:] = [note for note in findings.notes if note.warning]
    covariance, measured, assumed, held = _precision(table, rows, settings, findings)
    position = np.where(measured, rows.position, np.nan)

    kept = same_points.aliases(settings.same_points)
    names = same_points.renamed(names, kept)
    number = {name: k for k, name in enumerate(dict.fromkeys(names.tolist()))}
    point = np.fromiter(map(number.__getitem__, names.tolist()), int, len(names))
    own = _by_point(rows, np.array(list(number), dtype=object), point)
    if place is not None:
        own = _with_places(own, _rows(_as_references(place), own_way, findings))
    given = (
        own
        if points is None
        else _joined(
            _rows(_as_references(points), own_way, findings, settings), own, settings.same_points, findings
        )
    )
    given = joined_and_held(given, kept, settings, findings, heights=False)
    if np.isnan(position).all():
        findings.faults.append(tr("{table} has no coordinates.", table=table.name))
    findings.raise_faults()
    progress(0.9)

    none = np.zeros(0, dtype=int)
    network = Network(
        Points(given.ids, given.position, given.role),
        Observations.of(none, none, none * 1.0, none * 1.0),
        notes=tuple(findings.notes),
        point_columns=given.own if given.own.columns else own.own,
    )
    point = np.array([network.points.number[name] for name in number], dtype=int)[point]
    return Lists(network, point, epoch, position, covariance, assumed, held), own.own


def _rows(table: Table, settings: Settings, findings: Findings, given: Settings | None = None) -> PointRows:
    rows = read_points(table, given or settings, findings)
    findings.raise_faults()
    return resolve_axes(rows, None, settings, findings) if rows.open_axes else rows


def _as_references(table: Table) -> Table:
    """With the role fixed as datum. Here they mean the same, and datum needs no coordinates."""
    columns = dict(table.columns)
    for header, (name, _) in meanings(columns, POINT_COLUMNS).items():
        if name in ("role", "height_role"):
            words = texts(columns[header]).tolist()
            columns[header] = ["datum" if ROLE_WORDS.get(plain(word)) == "fixed" else word for word in words]
    return replace(table, columns=columns)


def _without_rough_geometry(table: Table, findings: Findings) -> Table:
    """A layer may draw each point at one place throughout, and hold what was measured in its columns."""
    if table.vertices is None:
        return table
    matched, drawn = MatchedTable(body_of(table), POINT_COLUMNS, {}, Findings()), vertices_of(table)
    written = np.column_stack([matched.number(axis) for axis in AXES])
    apart = np.abs(written - drawn)
    if not (overruled := apart < SAME_PLACE).any():
        return table
    if (apart[overruled] > MM).any():
        findings.tell(tr("{table}: its coordinate columns are used, not its geometry.", table=table.name))
    overruled[:, :HEIGHT] = overruled[:, :HEIGHT].all(axis=1, keepdims=True)
    return replace(table, vertices=np.where(overruled, written, drawn)[:, None])


def _keyed(table: Table, settings: Settings, findings: Findings) -> tuple[Table, Array, Array]:
    """The table with point and epoch as one id, so that a repeat is found; and each row's point and epoch."""
    dated = sorted((h for h in table.columns if plain(h) in _DATES), key=lambda h: _DATES.index(plain(h)))
    matched = MatchedTable(body_of(table), POINT_COLUMNS, settings.point_fields, Findings())
    matched.require("id")
    names = matched.text("id")
    if not dated:
        return table, names, np.full(len(table), "", dtype=object)
    epoch = texts(table.columns[dated[0]])
    if plain(dated[-1]) == "time" and plain(dated[0]) == "date":
        epoch = np.where(epoch != "", epoch + " " + texts(table.columns[dated[-1]]), "")
    elif plain(dated[0]) != "date" and (days := [h for h in dated if plain(h) in ("date", "ngay", "ngaydo")]):
        # Dates give velocities, which labels do not; but only if they tell the same epochs apart.
        dates = texts(table.columns[days[0]])
        if dates.all() and len(set(zip(epoch, dates))) == len(set(epoch)) == len(set(dates)):
            epoch = dates
    if epoch.any():
        matched.findings = findings
        matched.fault(epoch == "", tr("the row has no date. Fill it in, or delete the row."))
    columns = {header: column for header, column in table.columns.items() if header not in dated}
    for header in matched.rivals.get("id", ()):
        del columns[header]
    columns[matched.source["id"]] = np.where((names != "") & (epoch != ""), names + ", " + epoch, names)
    return replace(table, columns=columns), names, epoch


def _precision(
    table: Table, rows: PointRows, settings: Settings, findings: Findings
) -> tuple[Array, Array, Array, Array]:
    """Each row's covariance, and which of its coordinates are measured, have the default sigma, were held."""
    matched = MatchedTable(body_of(replace(table, notes=())), _PRECISION, {}, findings)

    def length(name: str) -> Array:
        size = matched.number(name) * length_size(matched, name, settings, MM)
        matched.fault(size < 0, tr("a sigma cannot be negative."), name)
        return size

    lettered = ["sigma_x", "sigma_y"]
    if "sigma_x" in matched and _x_is_north(table, rows, settings):
        lettered.reverse()
    sigma = np.column_stack([length(f"sigma_{axis}") for axis in AXES])
    major, minor, azimuth = length("major"), length("minor"), matched.number("azimuth") * DEGREE
    sin, cos = np.sin(azimuth), np.cos(azimuth)
    ellipse = np.column_stack([np.hypot(major * sin, minor * cos), np.hypot(major * cos, minor * sin)])
    for other in (np.column_stack([*map(length, lettered)]), ellipse, length("sigma_plan")[:, None]):
        sigma[:, :HEIGHT] = np.where(np.isnan(sigma[:, :HEIGHT]), other, sigma[:, :HEIGHT])
    sigma = np.where(np.isnan(sigma), length("sigma")[:, None], sigma)

    measured = np.isfinite(rows.position)
    if POINT_RESULTS.are_in(table.columns) and "sigma_height" in matched:
        measured &= np.isfinite(sigma)  # an adjustment of ours passes on what it did not determine
    if 0 < np.nan_to_num(sigma[measured]).max(initial=0) < LEAST_SIGMA:
        text = tr(
            "{table}: the sigmas are read as mm, and all are under {least:g} mm. If they are in metres, "
            "write that in their headers, as sigma_east (m).",
            table=table.name,
            least=LEAST_SIGMA / MM,
        )
        findings.tell(text, warning=True)
    held = measured & (sigma < HELD) & (rows.role != Role.NEW)
    assumed = measured & ~held & ~(sigma > 0)
    if assumed.any() and not settings.sigma_position > 0:
        findings.faults.append(
            tr("{table} gives no sigmas, so SIGMA_POSITION must be above 0.", table=table.name)
        )
    sigma = measured * np.where(held, HELD, np.where(sigma > 0, sigma, settings.sigma_position * MM))
    covariance = sigma[:, :, None] ** 2 * np.eye(3)
    # As a correlation, the ellipse may be at any confidence level.
    correlation = np.nan_to_num((major**2 - minor**2) * sin * cos / np.maximum(ellipse.prod(axis=1), 1e-20))
    covariance[:, 0, 1] = covariance[:, 1, 0] = (
        np.clip(correlation, -0.999, 0.999) * sigma[:, 0] * sigma[:, 1]
    )
    # One point, or one benchmark, that is its own datum has a sigma of 0 without having been held.
    return covariance, measured, assumed, held & (rows.role == Role.FIXED)


def _x_is_north(table: Table, rows: PointRows, settings: Settings) -> bool:
    matched = MatchedTable(body_of(table), POINT_COLUMNS, {}, Findings())
    east, north = (np.nansum(np.abs(matched.number("x") - rows.position[:, axis])) for axis in (0, 1))
    return settings.axes == "north" or bool(north < east)


def _first_filled(filled: Array, point: Array, count: int) -> Array:
    """For each point, its first row among the ``filled``; else any of its rows."""
    row = np.zeros(count, dtype=int)
    row[point] = np.arange(len(point))
    row[point[filled][::-1]] = np.flatnonzero(filled)[::-1]
    return row


def _by_point(rows: PointRows, ids: Array, point: Array) -> PointRows:
    """One row for each point, with the first value that each column has for it."""

    def first(values: Array, filled: Array) -> Array:
        return values[_first_filled(filled, point, len(ids))]

    position = np.column_stack([first(column, np.isfinite(column)) for column in rows.position.T])
    role = np.column_stack([first(column, column != Role.NEW) for column in rows.role.T])
    columns = {
        name: first(column, np.array([cell is not None for cell in cells(column)]))
        for name, column in rows.own.columns.items()
    }
    return PointRows(
        ids, position, role, np.full(position.shape, np.nan), rows.name, own=OwnColumns(ids, columns)
    )


def _with_places(own: PointRows, places: PointRows) -> PointRows:
    """A settlement table's other columns say where its points are, and what they are."""
    row = {name: row for row, name in enumerate(places.ids.tolist())}
    rows = np.array([row.get(name, 0) for name in own.ids.tolist()], dtype=int)
    position = np.column_stack([places.position[rows, :HEIGHT], own.position[:, HEIGHT]])
    return replace(own, position=position, role=np.maximum(places.role[rows], own.role), own=places.own)


def _joined(given: PointRows, own: PointRows, same_points: str, findings: Findings) -> PointRows:
    """POINTS, then the other points of the list. The list's roles count only if POINTS has none."""
    row = {name: row for row, name in enumerate(dict.fromkeys([*given.ids.tolist(), *own.ids.tolist()]))}
    rows = np.array([row[name] for name in own.ids.tolist()], dtype=int)
    position, role = np.full((len(row), 3), np.nan), np.full((len(row), 3), Role.NEW)
    position[: len(given.ids)], role[: len(given.ids)] = given.position, given.role
    position[rows] = np.where(np.isnan(position[rows]), own.position, position[rows])
    if not role.any():
        role[rows] = own.role
    warn_of_look_alikes(set(given.ids.tolist()), set(own.ids.tolist()), same_points, findings)
    if absent := sorted(set(given.ids[given.role.any(axis=1)].tolist()) - set(own.ids.tolist())):
        findings.tell(
            tr("{table} lacks the reference points {points}.", table=own.name, points=listed(absent))
        )
    ids = np.array(list(row), dtype=object)
    return replace(given, ids=ids, position=position, role=role, sigma=np.full(position.shape, np.nan))
