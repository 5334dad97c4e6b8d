"""The POINTS table."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from ...algorithms.language import listed, tr
from ...algorithms.messages import InputError
from ...algorithms.network import AXES, EAST, HEIGHT, NORTH, Array, Geoid, OwnColumns, Role
from ...algorithms.reductions.reference_system import system_of
from ..limits import LARGEST, check_shape
from ..notation.cells import is_numeric, texts
from ..settings import Settings
from ..table import Table
from ..units import MM, UNITS
from .earth_centred import earth_centred, on_the_grid
from .findings import Findings
from .geoid import read_geoid
from .headerless import with_header
from .headers import body_of
from .matched_table import MatchedTable
from .measures import DEG, NOTATIONS, UNSAID, header_unit, length_size, unit_column
from .own_columns import POINT_RESULTS, own_columns
from .placing import from_degree_columns, objection, request_for_crs, vertices_of
from .plausibility import warn_of_split_numbers, warn_of_unread_figures
from .sketch import as_typed
from .vocabulary import POINT_COLUMNS, ROLE_WORDS, YES_NO_WORDS, plain

PLAN_ROLES = {
    **{role.name.lower(): (role, role) for role in Role},
    "fixed_east": (Role.FIXED, Role.NEW),
    "fixed_north": (Role.NEW, Role.FIXED),
}
SAME = 0.001  # coordinates closer than this agree
_FLAGS = {**{word: "fixed" if yes == "yes" else "new" for word, yes in YES_NO_WORDS.items()}, **ROLE_WORDS}


@dataclass(frozen=True, eq=False)
class PointRows:
    """The listed points, in metres."""

    ids: Array
    position: Array
    role: Array
    sigma: Array  # of weighted control
    name: str = ""
    units: frozenset[str] = frozenset()  # those that the table states
    numeric_ids: bool = False
    open_axes: bool = False  # east and north hold x and y, which may yet have to be swapped
    open_sigmas: bool = False  # and so do their sigmas
    zero_z: frozenset[str] = frozenset()  # points whose only height is a geometry's Z of 0
    own: OwnColumns = field(default_factory=OwnColumns)
    geoid: Geoid = field(default_factory=Geoid)
    plan_fields: tuple[str, ...] = ()  # the columns of east and north, if there are such
    headerless: bool = False  # its columns are named by their order

    def swapped(self) -> PointRows:
        """With x taken as north. Roles and sigmas that are named for east and north stay."""
        order = [NORTH, EAST, HEIGHT]
        sigma = self.sigma[:, order] if self.open_sigmas else self.sigma
        return replace(
            self, position=self.position[:, order], sigma=sigma, plan_fields=self.plan_fields[::-1]
        )


def read_points(
    table: Table | None, settings: Settings, findings: Findings, observed: Collection[str] = ()
) -> PointRows:
    """Read the table, recording its faults. The ``observed`` names tell which column is the id."""
    system = system_of(settings.crs) if settings.crs else None
    if system is not None and (problem := objection(system)):
        raise InputError(f"{problem} {request_for_crs()}")
    table = None if table is None else as_typed(table)
    headed = None if table is None or settings.point_fields else with_header(table)
    table = headed or table
    body = None if table is None or not len(table) else body_of(table)
    if body is None or not len(body.table):
        return PointRows(
            np.zeros(0, dtype=object), np.zeros((0, 3)), np.zeros((0, 3), dtype=int), np.zeros((0, 3))
        )
    check_shape(body.table.name, len(body.table), len(body.table.columns))
    body = replace(body, table=from_degree_columns(body.table, system))
    matched = MatchedTable(body, POINT_COLUMNS, settings.point_fields, findings)
    if headed is not None:
        findings.tell(tr("{table} has no header, so its columns go by their order.", table=headed.name))
    matched.require("id")
    _choose_id(matched, observed)
    _find_roles(matched)
    _find_deflections(matched)
    matched.confirm_columns()
    ids = matched.text("id")
    matched.fault(ids == "", tr("the point has no id."))
    matched.unique(ids, "id")

    unit = unit_column(matched, "unit")
    matched.fault(unit >= DEG, tr("coordinates are in m, ft or usft."), "unit")
    unit[unit >= DEG] = UNSAID
    sizes = [UNITS[name].size for name in (*NOTATIONS[:DEG], settings.length_unit)]
    size = np.array(sizes)[unit]
    geoid, places = read_geoid(matched, ids, settings), earth_centred(matched, system, settings)
    plan_fields: tuple[str, ...]
    if places is not None and system is not None:
        names, open_axes, plan_fields = list(AXES), False, ()
        position = on_the_grid(matched, places, system, geoid, settings)
    else:
        drawn = _drawn(matched)
        names, open_axes = _coordinate_names(matched, drawn, settings)
        position = _position(matched, names, drawn, size, settings)
        plan_fields = tuple(body.fields[matched.source[name]] for name in names[:HEIGHT] if name in matched)
    warn_of_split_numbers(matched, names)
    warn_of_unread_figures(matched, () if np.isfinite(position).any() else AXES)
    role = _roles(matched, position, settings)
    lettered = "sigma_x" in matched and "sigma_east" not in matched and names[EAST] in ("x", "y")
    sigma = _weighted(matched, names if lettered else list(AXES), position, role, size, settings)
    units = {NOTATIONS[place] for place in np.unique(unit[unit != UNSAID]).tolist()}
    units.update(filter(None, (header_unit(matched, name, settings) for name in names)))
    numeric = is_numeric(matched.column("id"))
    zero_z = frozenset(ids[(position[:, HEIGHT] == 0) & ("height" not in matched)].tolist())
    own = OwnColumns(ids, own_columns(matched, POINT_RESULTS))
    return PointRows(
        ids,
        position,
        role,
        sigma,
        matched.table.name,
        frozenset(units),
        numeric,
        open_axes,
        lettered,
        zero_z,
        own,
        geoid,
        plan_fields,
        headed is not None,
    )


def _choose_id(matched: MatchedTable, observed: Collection[str]) -> None:
    """Of a serial number and a name, the id is the one that the observations use."""
    rivals = matched.rivals.get("id", [])
    if len(rivals) > 1:
        counts = [
            sum(name in observed for name in set(texts(matched.table.columns[h])) if name) for h in rivals
        ]
        if counts.count(max(counts)) == 1:
            matched.take_as("id", rivals[counts.index(max(counts))])


def _find_roles(matched: MatchedTable) -> None:
    """A column named type or status holds the roles if it holds nothing else."""
    for header, column in matched.table.columns.items():
        if "role" not in matched and plain(header) in ("type", "status", "loai"):
            words = {plain(word) for word in set(texts(column).tolist())}
            if any(words) and words <= set(ROLE_WORDS):
                matched.take_as("role", header)


def _find_deflections(matched: MatchedTable) -> None:
    """A shapefile cuts deflection_north to deflection, and numbers the one that follows."""
    headers = {header.lower(): header for header in matched.table.columns}
    if "deflecti_1" in headers and "deflection" in headers:
        matched.take_as("deflection_north", headers["deflection"])
        matched.take_as("deflection_east", headers["deflecti_1"])


def _drawn(matched: MatchedTable) -> Array:
    drawn = vertices_of(matched.table)
    # Flat layers store a Z of zero, and shapefiles a huge negative one for none.
    drawn[drawn[:, HEIGHT] < -1e30, HEIGHT] = np.nan
    if not np.nan_to_num(drawn[:, HEIGHT]).any():
        drawn[:, HEIGHT] = np.nan
    matched.fault((np.abs(drawn) > LARGEST).any(axis=1), tr("the geometry lies impossibly far away."), "id")
    return np.clip(drawn, -LARGEST, LARGEST)


def _coordinate_names(matched: MatchedTable, drawn: Array, settings: Settings) -> tuple[list[str], bool]:
    """The columns for east, north and height, and whether the first two may be the other way round."""
    if "east" in matched and "north" in matched:
        return list(AXES), False
    placed = ~np.isnan(drawn[:, EAST])
    if not ("x" in matched and "y" in matched):
        if not placed.any():
            for name in ("x", "y", "longitude", "latitude"):
                problem = tr(
                    "this is not used as a coordinate. Give the columns east and north, in a map grid."
                )
                matched.fault(matched.filled(name), problem, name)
        return list(AXES), False
    axes = settings.axes
    if placed.any():
        x, y = (matched.numbers(name, False)[0] for name in "xy")
        straight, crossed = (
            (np.hypot(a - drawn[:, EAST], b - drawn[:, NORTH]) < SAME).sum() for a, b in ((x, y), (y, x))
        )
        made_as = "east" if straight > crossed else "north" if crossed > straight else None
        if axes is not None and made_as not in (None, axes):
            # QGIS draws x to the right unasked, so the user's word counts for more than such a geometry.
            drawn[:, :HEIGHT] = drawn[:, [NORTH, EAST]]
            text = tr(
                "{table}: the geometry was made with x and y the other way round than AXES says. AXES is "
                "followed, so the results will not lie on that layer.",
                table=matched.table.name,
            )
            matched.findings.tell(text, warning=True)
        elif axes is None and made_as is not None:
            axes = made_as
            text = (
                tr("{table}: x is east, as in its geometry.")
                if axes == "east"
                else tr("{table}: x is north, as in its geometry.")
            )
            matched.findings.tell(text.format(table=matched.table.name))
        elif axes is None:
            problem = tr("the point has x and y but no geometry. Say which is north with AXES.")
            matched.fault(~placed & matched.filled("x"), problem, "id")
            return list(AXES), False
    return ["y", "x", "height"] if axes == "north" else ["x", "y", "height"], axes is None


def _position(
    matched: MatchedTable, names: list[str], drawn: Array, size: Array, settings: Settings
) -> Array:
    written = np.column_stack([matched.number(name) for name in names])
    sizes = np.column_stack(
        [np.broadcast_to(length_size(matched, n, settings, size), len(matched)) for n in names]
    )
    drawn_sizes = sizes.copy()
    if settings.crs:
        drawn_sizes[:, :HEIGHT] = UNITS[settings.length_unit].size
        mislabelled = (np.abs(drawn - written) < SAME) & (np.abs(written * (sizes - drawn_sizes)) > SAME)
        problem = tr(
            "the unit of these coordinates is not that of the layer's CRS. Correct one or the other."
        )
        matched.fault(mislabelled.any(axis=1), problem, "id")
    drawn, written = drawn * drawn_sizes, written * sizes
    drawn[(drawn[:, HEIGHT] == 0) & ("height" in matched), HEIGHT] = np.nan  # the Z of a point with no height
    differ = (np.abs(drawn - written) > SAME).any(axis=1)
    if differ.any():
        text = tr(
            "{table}: the geometry of points {points} differs from their coordinate columns. The "
            "geometry is used.",
            table=matched.table.name,
            points=listed(matched.text("id")[differ]),
        )
        matched.findings.tell(text, warning=True)
    position = np.where(np.isnan(drawn), written, drawn)
    half = np.isnan(position[:, EAST]) != np.isnan(position[:, NORTH])
    if half.any():  # a cell that is no number has been reported already
        half &= ~np.any(
            [matched.filled(name) & np.isnan(written[:, at]) for at, name in enumerate(names[:2])], axis=0
        )
    matched.fault(half, tr("give both east and north, or neither."), "id")
    return position


def _roles(matched: MatchedTable, position: Array, settings: Settings) -> Array:
    """A role covers the coordinates that the point has; the others are new."""
    words = matched.word("role", ROLE_WORDS)
    words = np.where(matched.filled("role"), words, matched.word("fixed", _FLAGS))
    role = np.zeros((len(matched), 3), dtype=int)
    role[:, :2] = [PLAN_ROLES.get(word, PLAN_ROLES["new"]) for word in words.tolist()]
    role[:, HEIGHT] = np.where(role[:, EAST] == role[:, NORTH], role[:, EAST], Role.NEW)
    own = matched.filled("height_role")
    whole = {word: name for word, name in ROLE_WORDS.items() if name.upper() in Role.__members__}
    heights = matched.word("height_role", whole)[own].tolist()
    role[own, HEIGHT] = [Role.__members__.get(word.upper(), Role.NEW) for word in heights]
    role[matched.word("fixed_plan", _FLAGS) == "fixed", :2] = Role.FIXED
    role[matched.word("fixed_height", _FLAGS) == "fixed", HEIGHT] = Role.FIXED
    by_role = settings.hold == "role"
    has_roles = {"role", "height_role", "fixed", "fixed_plan", "fixed_height"} & set(matched.source)
    if by_role and not has_roles and not settings.fixed_points:
        matched.findings.tell(
            tr("{table} has no role column, so no point is fixed.", table=matched.table.name)
        )

    control = (role == Role.FIXED) | (role == Role.WEIGHTED)
    lacking = control & np.isnan(position)
    empty = (lacking.any(axis=1) & (lacking == control).all(axis=1)) | (own & lacking[:, HEIGHT])
    matched.fault(empty & by_role, tr("a fixed or weighted point needs its coordinates."), "id")
    role[lacking] = Role.NEW
    return role


def _weighted(
    matched: MatchedTable, names: list[str], position: Array, role: Array, size: Array, settings: Settings
) -> Array:
    """The sigmas of weighted control. Settles its positions and roles too."""
    weighted = role == Role.WEIGHTED
    sigma = np.full(position.shape, np.nan)
    if not weighted.any():
        return sigma
    for axis, name in enumerate(AXES):
        column = f"sigma_{names[axis]}"
        sigma[:, axis] = matched.number(column, weighted[:, axis]) * length_size(
            matched, column, settings, MM
        )
        # Our own output: its adjusted values must not pass for the control's.
        given, given_sigma = matched.number(f"given_{name}"), matched.number(f"given_sigma_{name}")
        again = weighted[:, axis] & np.isfinite(given)
        position[again, axis], sigma[again, axis] = (given * size)[again], given_sigma[again] * MM
    unweighable = weighted & ~(sigma > 1e-15)
    # A weighted point may carry a rough height, or rough plan coordinates, with no sigma at all.
    blank = np.isnan(sigma)
    rough = np.column_stack([blank[:, :2].all(axis=1)] * 2 + [blank[:, HEIGHT]])
    rough &= weighted & (weighted & ~blank).any(axis=1)[:, None]
    role[rough] = Role.NEW
    matched.fault(
        (unweighable & ~rough).any(axis=1) & (settings.hold == "role"),
        tr("a weighted point needs sigma_east and sigma_north, or sigma_height, in mm and above zero."),
        "id",
    )
    return sigma
