"""The one reader: input tables to a ``Network``."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...algorithms.language import listed, tr
from ...algorithms.messages import SILENT, InputError, Progress
from ...algorithms.model.equations import KIND, trait
from ...algorithms.network import AXES, NONE, Array, Correlations, Network, Observations, Points, Role
from ...algorithms.numerics.keys import pair_key
from ..notation.cells import is_numeric
from ..settings import Settings
from ..table import Table
from . import same_points
from .axes import x_is_north
from .code_pages import respelled
from .corrections import with_corrections
from .correlations import read_correlations
from .faces import face_two, in_face_one
from .findings import Findings
from .headerless import with_header
from .holding import joined_and_held, without_overruled_control
from .measures import DEG, NOTATIONS
from .name_columns import id_column
from .names import NameColumn, restored, warn_of_look_alikes
from .observations import ENDS, ObservationRows, read_observations
from .points import PointRows, read_points
from .reductions import reversed_angles, with_reduction, with_trigonometric_heights
from .sigmas import fill_sigmas, weighted

_OUTPUT_FIELDS = {"file_line", "residual"}  # an output of ours has one of them


def read_network(
    points: Table | None,
    observations: Table,
    correlations: Table | None = None,
    settings: Settings | None = None,
    progress: Progress = SILENT,
) -> Network:
    """Read the tables, or raise one ``InputError`` that lists every fault in them."""
    settings, findings = settings or Settings(), Findings()
    rows = read_observations(observations, settings, findings, progress.part(0, 0.6))
    fill_sigmas(rows, settings)
    progress(0.65)
    listed_points = points_for([rows], points, settings, findings)
    observed = set().union(*(rows.columns[end].tolist() for end in ENDS))
    warn_of_look_alikes(set(listed_points.ids.tolist()), observed, settings.same_points, findings)
    progress(0.75)
    if listed_points.open_axes and not findings.faults:
        listed_points = resolve_axes(listed_points, rows, settings, findings, progress.part(0.75, 0.75))
    columns = _with_weighted_control(rows.columns, listed_points, settings, findings)
    pairs = read_correlations(correlations, columns["ids"], columns["use"], findings)
    findings.raise_faults()
    progress(0.8)
    network = assemble(listed_points, columns, rows.face, pairs, findings)[0]
    progress(0.95)
    network = replace(
        network, notes=tuple(findings.notes), point_columns=listed_points.own, observation_columns=rows.own()
    )
    network = with_corrections(
        with_reduction(replace(network, geoid=listed_points.geoid), settings), settings
    )
    if not settings.values_required:  # a plan has no values yet, so it is weighted once its geometry is known
        return with_corrections(network, settings, derived=True)
    return with_derived_rows(weighted(network, settings, progress.part(1, 1)), settings)


def with_derived_rows(network: Network, settings: Settings) -> Network:
    """With the height differences that zenith angles give, and the user's corrections of those."""
    return with_corrections(with_trigonometric_heights(network, settings), settings, derived=True)


def points_for(
    tables: list[ObservationRows], table: Table | None, settings: Settings, findings: Findings
) -> PointRows:
    """Read POINTS, and bring its names and those in the observations into agreement."""
    named = {
        f"{place} {end}": NameColumn(
            frozenset(rows.columns[end].tolist()) - {""},
            end in rows.layout.matched and is_numeric(rows.layout.matched.column(end)),
        )
        for place, rows in enumerate(tables)
        for end in ENDS
    }
    observed = set().union(*(column.names for column in named.values()))
    named_by_us = table is not None and not settings.point_fields and with_header(table)
    if (
        table
        and not named_by_us
        and "id" not in settings.point_fields
        and (field := id_column(table, observed))
    ):
        settings = replace(settings, point_fields={**settings.point_fields, "id": field})
    try:
        points = read_points(table, settings, findings, observed)
    except InputError as error:  # a missing column, say, must not hide the faults found so far
        raise InputError("\n".join(dict.fromkeys([*findings.faults, *str(error).split("\n")]))) from None
    named["id"] = NameColumn(frozenset(points.ids.tolist()), points.numeric_ids)
    spellings = restored(named, findings)
    title = tables[0].layout.matched.table.name if tables else ""
    if mended := respelled(observed, set(named["id"].names), title, findings):
        spellings.update({key: {**spellings.get(key, {}), **mended} for key in named if key != "id"})
    elif mended := respelled(set(named["id"].names), observed, points.name, findings):
        spellings["id"] = {**spellings.get("id", {}), **mended}
    ids = same_points.renamed(points.ids, spellings.get("id", {}))
    points = replace(points, ids=ids, own=replace(points.own, ids=ids))
    kept = same_points.aliases(settings.same_points)
    points = replace(points, geoid=same_points.renamed_geoid(points.geoid, spellings.get("id", {}), kept))
    present = (
        {spellings.get(key, {}).get(name, name) for key, column in named.items() for name in column.names}
        if kept
        else set()
    )
    rerun = any(_OUTPUT_FIELDS & set(rows.layout.matched.table.columns) for rows in tables)
    same_points.describe(kept, present, findings, rerun)
    heights = any((trait(rows.columns["kind"], "height") & rows.columns["use"]).any() for rows in tables)
    points = joined_and_held(points, kept, settings, findings, heights)
    for place, rows in enumerate(tables):
        columns = rows.columns
        for end in ENDS:
            columns[end] = same_points.renamed(columns[end], spellings.get(f"{place} {end}", {}))
        if kept:
            _join(columns, kept)
        _check_units(points, rows, settings)
    return points


def _join(columns: dict[str, Array], kept: dict[str, str]) -> None:
    written = columns["station"]
    columns.update({end: same_points.renamed(columns[end], kept) for end in ENDS})
    # A set-up under the other name has its own orientation.
    moved = (written != columns["station"]) & trait(columns["kind"], "oriented")
    columns["set_name"][moved] = [
        f"{a} {b}".strip() for a, b in zip(written[moved], columns["set_name"][moved])
    ]


def _check_units(points: PointRows, rows: ObservationRows, settings: Settings) -> None:
    """Feet in one table must not meet metres in the other merely because that one names no unit."""
    lengths = (rows.notation < DEG) & rows.columns["use"]
    if points.units and settings.length_unit not in points.units and points.units & set(NOTATIONS[:DEG]):
        problem = tr(
            "no unit, while the coordinates in {table} are in {units}. Give the lengths a unit column.",
            table=points.name,
            units=listed(sorted(points.units)),
        )
        rows.fault(lengths & ~rows.unit_stated & np.isfinite(rows.columns["value"]), problem)
        text = tr(
            "{table}: the coordinates are converted to {unit}.", table=points.name, unit=settings.length_unit
        )
        rows.layout.matched.findings.tell(text)
    foreign = (lengths & (rows.notation != NOTATIONS.index(settings.length_unit))).any()
    if foreign and not points.units and not settings.crs and np.isfinite(points.position).any():
        text = tr(
            "{table} names no unit, so its coordinates are taken to be in {unit}, although some "
            "observations are not. If that is wrong, give it a unit column.",
            table=points.name,
            unit=settings.length_unit,
        )
        rows.layout.matched.findings.tell(text, warning=True)


def resolve_axes(
    points: PointRows,
    rows: ObservationRows | None,
    settings: Settings,
    findings: Findings,
    progress: Progress = SILENT,
) -> PointRows:
    """The points with x and y the right way round."""
    if np.isnan(points.position[:, :2]).all():
        return points
    trials = []
    for way in (points, points.swapped()):
        if rows is None:
            none = np.zeros(0, dtype=int)
            network = Network(
                Points(way.ids.copy(), way.position.copy(), way.role.copy()),
                Observations.of(none, none, none * 1.0, none * 1.0),
            )
        else:
            columns = _with_weighted_control(rows.columns, way, settings, Findings())
            network = assemble(way, columns, rows.face, Correlations(), Findings())[0]
        trials.append(reversed_angles(network) if settings.anticlockwise else network)
    north, note = x_is_north(points, trials[0], trials[1], settings, progress)
    findings.notes.append(note)
    return points.swapped() if north else points


def assemble(
    points: PointRows, columns: dict[str, Array], face: Array, pairs: Correlations, findings: Findings
) -> tuple[Network, Array]:
    """The network of sound columns, and a mask of the observations that were brought from face two."""
    columns = dict(columns)
    names = np.column_stack([columns[end] for end in ENDS]).ravel().tolist()
    known = dict.fromkeys(["", *points.ids.tolist()])
    known.update(dict.fromkeys(names))
    number = dict(zip(known, range(NONE, len(known))))
    columns.update(zip(ENDS, np.fromiter(map(number.__getitem__, names), int).reshape(-1, 3).T.copy()))
    columns["set"] = _number_sets(columns)
    ids = np.array(list(known)[1:], dtype=object)
    _report_lone_sets(columns, ids, findings)

    turned = face_two({**columns, "face": np.pad(face, (0, len(columns["ids"]) - len(face)))}, ids, findings)
    columns["value"] = in_face_one(columns["kind"], columns["value"], turned)
    sign = np.where(turned & (columns["kind"] == KIND["zenith"]), -1, 1)
    pairs = Correlations(
        pairs.first, pairs.second, pairs.coefficient * sign[pairs.first] * sign[pairs.second]
    )

    unlisted = len(ids) - len(points.ids)
    position = np.vstack([points.position, np.full((unlisted, 3), np.nan)])
    role = np.vstack([points.role, np.full((unlisted, 3), Role.NEW)])
    return Network(Points(ids, position, role), Observations(**columns), pairs), turned


def _number_sets(columns: dict[str, Array]) -> Array:
    """One orientation for each station, set and epoch."""
    rows = trait(columns["kind"], "oriented")
    key = columns["station"][rows]
    for name in ("set_name", "epoch"):
        words = columns[name][rows].tolist()
        number = {word: place for place, word in enumerate(dict.fromkeys(words))}
        if len(number) > 1:
            labels = np.fromiter(map(number.__getitem__, words), int, len(words))
            key = pair_key(np.unique(key, return_inverse=True)[1], labels, len(number))
    _, first, which = np.unique(key, return_index=True, return_inverse=True)
    sets = np.full(len(rows), NONE)
    sets[rows] = np.argsort(np.argsort(first))[which]  # in the order of the table
    return sets


def _report_lone_sets(columns: dict[str, Array], names: Array, findings: Findings) -> None:
    rows = np.flatnonzero((columns["set"] != NONE) & columns["use"])
    sets, targets = columns["set"][rows], columns["target"][rows]
    some_target = np.zeros(len(columns["set"]), dtype=int)
    some_target[sets] = targets
    lone = (np.bincount(sets, targets != some_target[sets]) == 0)[sets]
    if lone.any():
        text = tr(
            "At {stations}, a set has directions to only one target, so they have no effect.",
            stations=listed(dict.fromkeys(names[columns["station"][rows[lone]]])),
        )
        # An adjustment warns of a single reading itself, but takes repeats for a real check.
        findings.tell(text, warning=bool((np.bincount(sets[lone]) > 1).any()))


def _with_weighted_control(
    columns: dict[str, Array], points: PointRows, settings: Settings, findings: Findings
) -> dict[str, Array]:
    """Add a row such as ``A:east`` for each weighted coordinate, unless an earlier run already has."""
    columns = without_overruled_control(columns, points, settings, findings)
    point, axis = np.nonzero(points.role == Role.WEIGHTED)
    if not len(point):
        return columns
    ids = np.array([f"{points.ids[p]}:{AXES[a]}" for p, a in zip(point, axis)], dtype=object)
    present = set(columns["ids"].tolist())
    new = np.array([name not in present for name in ids])
    if not new.all():
        text = tr(
            "Weighted control {ids} is taken from the observations, where it already stands.",
            ids=listed(ids[~new]),
        )
        findings.tell(text)
    point, axis = point[new], axis[new]
    no_name = np.full(len(point), "", dtype=object)
    control = Observations.of(
        kind=np.array([KIND[name] for name in AXES])[axis],
        station=points.ids[point],
        value=points.position[point, axis],
        sigma=points.sigma[point, axis],
        ids=ids[new],
        target=no_name,
        backsight=no_name,
        unit=np.full(len(point), settings.length_unit, dtype=object),
    )
    return {name: np.concatenate([column, getattr(control, name)]) for name, column in columns.items()}
