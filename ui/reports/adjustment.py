"""The report of an adjustment, in sections that other reports reuse."""

from __future__ import annotations

import numpy as np

from ...algorithms.adjustment import Adjustment
from ...algorithms.language import listed, tr
from ...algorithms.model.equations import TYPES, trait
from ...algorithms.network import EAST, HEIGHT, Array, Network, Role
from ...algorithms.quality.reliability import VarianceTest
from ...formats.outputs.adjustment import point_names, points_table, signed
from ...formats.outputs.shapes import drawn_positions, ellipse_rings, sight_lines
from ...formats.units import DEGREE, MM, UNITS, dms, show_small, show_value
from ..palette import BLUE, GREEN, GREY, INK, PURPLE, RED
from ..wording import amount, decimal, grouped, ratio, sight_name, word
from .baselines import add_baselines
from .model import add_estimates
from .network_plot import Plan
from .page import WORST_ROWS, Page, shows_whole

MOST_ELLIPSES = 400


def add_adjustment(page: Page, result: Adjustment, exaggeration: float, length_unit: str = "m") -> None:
    """The whole report."""
    page.title = tr("Network adjustment")
    add_points(page, result, length_unit)
    add_given(page, result, length_unit)
    add_plan(page, result, exaggeration)
    add_weakest(page, result, length_unit)
    add_summary(page, result, length_unit)
    add_observations(page, result)
    add_sides(page, result, length_unit)


def observation_name(network: Network, row: int) -> str:
    """One observation in words, such as "angle at D from A to B"."""
    o = network.observations
    ends = point_names(network, np.array([o.station[row], o.backsight[row], o.target[row]]))
    return sight_name(TYPES[o.kind[row]].name, *ends)


def rows_to_show(badness: Array) -> Array:
    """All rows in their order, or, of a long table, the worst first."""
    if shows_whole(len(badness)):
        return np.arange(len(badness))
    return np.argsort(-np.nan_to_num(badness, nan=-np.inf), kind="stable")[:WORST_ROWS]


def add_plan(page: Page, result: Adjustment, exaggeration: float) -> None:
    """The network with its ellipses and its suspect observations."""
    network, o = result.network, result.network.observations
    places = drawn_positions(network, result.position, result.state)
    lines = sight_lines(places, o.backsight, o.station, o.target)
    ellipses = result.confidence_ellipses
    size = np.nan_to_num(ellipses.major)
    drawn = np.flatnonzero(size > 0)
    drawn = drawn[:: len(drawn) // MOST_ELLIPSES + 1]
    rings = ellipse_rings(places[drawn], ellipses.take(drawn).times(exaggeration))[:, ::2]
    plan = Plan(np.vstack([places, rings.reshape(-1, 2)]))
    plan.lines(
        result.position[np.column_stack([result.sides.station, result.sides.target]), :2], "#b5c7d3", 0.8
    )
    status = result.fit.status
    plan.lines(lines[(status == "ok") & ~trait(o.kind, "plan")], "#b5c7d3", 0.8)
    plan.lines(lines[status == "unused"], GREY, 1, "1 3")
    plan.lines(lines[status == "unchecked"], PURPLE, 1.2, "5 3")
    plan.lines(lines[(status == "suspect") | (status == "blunder")], RED, 2.5)
    plan.lines(rings, GREEN, 1, fill=True)
    add_markers(plan, network, result.position)
    caption = tr(
        "Triangles are fixed points, squares datum points, diamonds weighted control. Suspect observations "
        "are thick and red, unchecked ones dashed. Ellipses are at {percent:g}% confidence, enlarged "
        "{factor} times.",
        percent=100 * result.options.confidence,
        factor=grouped(exaggeration),
    )
    if len(drawn) < np.sum(size > 0):
        caption += " " + tr("Only a sample is drawn; the layers have everything.")
    page.figure(plan.svg(), caption)


def add_markers(plan: Plan, network: Network, position: Array) -> None:
    """Points by role, with their names."""
    role = network.points.role
    shown = np.where((role == Role.FIXED).any(axis=1), Role.FIXED, role[:, EAST])
    shapes = {Role.NEW: "circle", Role.DATUM: "square", Role.WEIGHTED: "diamond", Role.FIXED: "triangle"}
    for kind, shape in shapes.items():
        plan.markers(position[shown == kind, :2], shape, BLUE if kind == Role.NEW else INK)
    order = np.argsort(shown != Role.FIXED, kind="stable")
    plan.labels(position[order, :2], network.points.ids[order])


def add_weakest(page: Page, result: Adjustment, length_unit: str) -> None:
    """The weakest point, height, side and azimuth."""
    ids, sides, ellipses = result.network.points.ids, result.sides, result.confidence_ellipses
    facts = []
    if (point := _largest(ellipses.major)) is not None:
        text = tr(
            "{point}: sigma of position {sigma:.1f} mm; {percent:g}% ellipse {major:.1f} × {minor:.1f} mm",
            point=ids[point],
            sigma=np.hypot(*result.sigma[point, :2]) / MM,
            percent=100 * result.options.confidence,
            major=ellipses.major[point] / MM,
            minor=ellipses.minor[point] / MM,
        )
        facts.append((tr("Weakest point"), text))
    if (point := _largest(result.sigma[:, HEIGHT])) is not None:
        facts.append((tr("Weakest height"), f"{ids[point]}: ±{show_small(result.sigma[point, HEIGHT], 'm')}"))
    if (side := _largest(1 / sides.ratio)) is not None:
        precision = f"±{show_small(sides.sigma_length[side], 'm')}, {ratio(sides.ratio[side])}"
        length = show_value(sides.length[side], length_unit)
        facts.append((tr("Weakest side"), f"{_side_name(result, side)}: {length} {precision}"))
    if (side := _largest(sides.sigma_azimuth)) is not None:
        sigma = show_small(sides.sigma_azimuth[side], "deg")
        facts.append(
            (tr("Weakest azimuth"), f"{_side_name(result, side)}: {dms(sides.azimuth[side])} ±{sigma}")
        )
    if not result.checked.all():
        text = tr(
            "Of any size, at {points}: they hang on unchecked observations.",
            points=listed(ids[~result.checked], 6),
        )
        facts.append((tr("Most harmful hidden blunder"), text))
    elif (row := _largest(result.fit.mdb_effect)) is not None:
        text = tr(
            "{name}: a blunder of {size} could go unnoticed, and move a point by {effect}",
            name=observation_name(result.network, row),
            size=show_small(result.fit.mdb[row], result.network.observations.unit[row]),
            effect=show_small(result.fit.mdb_effect[row], "m"),
        )
        facts.append((tr("Most harmful hidden blunder"), text))
    if facts:
        page.heading(tr("Weakest places"))
        page.facts(facts)


def _largest(values: Array) -> int | None:
    return int(np.nanargmax(values)) if (values > 0).any() else None


def _side_name(result: Adjustment, side: int) -> str:
    ids = result.network.points.ids
    return f"{ids[result.sides.station[side]]} – {ids[result.sides.target[side]]}"


def about_unknowns(result: Adjustment) -> list[tuple[str, str]]:
    """The size of the problem, as facts for a summary."""
    return [
        (tr("Unknowns"), str(result.unknowns)),
        (tr("Degrees of freedom"), str(result.dof)),
        (
            tr("Tied to control"),
            tr("no (datum defect {defect})", defect=result.defect) if result.defect else tr("yes"),
        ),
    ]


def add_summary(page: Page, result: Adjustment, length_unit: str) -> None:
    """Counts, the global test, and the variance of each group."""
    fixed = int((result.network.points.role == Role.FIXED).any(axis=1).sum())
    scaled = (
        tr("the given sigmas (a priori)") if result.variance_dof is None else tr("the fit (a posteriori)")
    )
    facts = [
        (tr("Points"), str(len(result.network.points))),
        (tr("Fixed points"), str(fixed)),
        (tr("Observations"), str(len(result.fit.used))),
        (tr("Observations used"), str(result.fit.used.sum())),
        *about_unknowns(result),
        (tr("Iterations"), str(result.iterations)),
        (tr("Weighted sum of squared residuals"), decimal(result.test.omega, 4)),
        (tr("Sigma0 (a posteriori ÷ a priori)"), decimal(result.sigma0, 4) if result.dof else "–"),
        (tr("Precision is scaled by"), scaled),
    ]
    if len(length := result.sides.length):
        three = (show_value(value, length_unit) for value in (length.min(), length.max(), length.mean()))
        facts.append((tr("Shortest, longest and mean side"), ", ".join(three)))
    page.heading(tr("Summary"))
    page.facts(facts)
    add_estimates(page, result)
    if not result.dof or (result.variances is not None and result.passed):  # every group was made to fit
        return
    page.heading(tr("Fit by group"))
    shown = rows_to_show(np.array([group.test.sigma0 for group in result.groups]))
    groups = [result.groups[row] for row in shown]
    page.table(
        [tr("Group"), tr("Observations"), tr("Redundancy"), tr("Sigma0"), tr("Limit"), tr("Finding")],
        [
            [
                word(group.name),
                str(group.count),
                decimal(group.test.dof, 2),
                decimal(group.test.sigma0, 3) if group.test.dof else "",
                decimal(group.test.upper, 2),
                _finding(group.test),
            ]
            for group in groups
        ],
        text_columns=(0, 5),
        marked=[group.test.sigma0 > group.test.upper for group in groups],
        total=len(result.groups),
    )


def _finding(test: VarianceTest) -> str:
    if test.dof < 1:
        return tr("too little redundancy to tell")
    if not test.passed:
        return tr("worse than the precision entered")
    return tr("better than the precision entered") if test.sigma0 < test.lower else tr("as expected")


def add_points(page: Page, result: Adjustment, length_unit: str) -> None:
    """Coordinates with their precision."""
    table = points_table(result, length_unit)
    badness = np.nan_to_num(np.fmax(table.columns["major"], table.columns["sigma_height"]))
    # Of a long list, the client wants the control and the stations before any side shot.
    rank = 2 * (np.asarray(table.columns["role"]) != "new") + np.asarray(table.columns["checked"])
    badness = badness + rank * (1 + badness.max(initial=0))
    metres = ("east", "north", "height")
    small = ("sigma_east", "sigma_north", "sigma_height", "major", "minor")
    page.heading(tr("Points"))
    page.table(
        [
            *(tr("Point"), tr("Role"), tr("East"), tr("North"), tr("Height")),
            *(tr("σ east"), tr("σ north"), tr("σ height"), tr("Major"), tr("Minor"), tr("Azimuth")),
        ],
        [
            [
                row["id"],
                word(row["role"]),
                *(decimal(row[name], 4) for name in metres),
                *(decimal(row[name], 2) for name in small),
                decimal(row["azimuth"], 0) + "°" if row["major"] else "",
            ]
            for row in table.take(rows_to_show(badness)).rows()
        ],
        text_columns=(0, 1),
        total=len(table),
    )
    text = tr(
        "Coordinates are in {unit}. Sigmas and the standard ellipse's semi-axes are in mm.", unit=length_unit
    )
    page.paragraph(text, aside=True)


def add_given(page: Page, result: Adjustment, length_unit: str) -> None:
    """Given against adjusted coordinates, where the given ones place the network and are not fixed."""
    points, size = result.network.points, UNITS[length_unit].size
    is_free = result.defect > 0 and not (points.role == Role.DATUM).any()
    shift = np.where((points.role != Role.NEW) | is_free, result.shift, np.nan)
    largest = np.fmax.reduce(np.abs(shift), axis=1)
    rows = np.flatnonzero(np.isfinite(largest))
    if not len(rows):
        return
    given = np.where(np.isnan(shift), np.nan, points.position)
    page.heading(tr("Given and adjusted coordinates"))
    page.table(
        [
            *(tr("Point"), tr("Given east"), tr("Given north"), tr("Given height")),
            *(tr("Shift east"), tr("Shift north"), tr("Shift in height")),
        ],
        [
            [
                points.ids[row],
                *(decimal(value / size, 4) for value in given[row]),
                *(decimal(value / MM, 1, signed=True) for value in shift[row]),
            ]
            for row in rows[rows_to_show(largest[rows])]
        ],
        total=len(rows),
    )
    page.paragraph(tr("A shift is the adjusted coordinate minus the given one, in mm."), aside=True)


def add_observations(page: Page, result: Adjustment) -> None:
    """Residuals and their tests."""
    o, fit = result.network.observations, result.fit
    alarming = (fit.status == "suspect") | (fit.status == "blunder")
    rows = rows_to_show(np.where(fit.status == "blunder", np.inf, np.abs(fit.w)))
    ends = [point_names(result.network, column[rows]) for column in (o.station, o.backsight, o.target)]
    values = signed(o, o.value), signed(o, fit.adjusted)
    page.heading(tr("Observations"))
    page.table(
        [
            *(tr("Id"), tr("Type"), tr("Sight"), tr("Observed"), tr("Adjusted"), tr("Sigma")),
            *(tr("Residual"), "r", "w", tr("MDB"), tr("Status")),
        ],
        [
            [
                o.ids[row],
                word(TYPES[o.kind[row]].name),
                " – ".join(filter(None, (backsight, station, target))),
                *(show_value(value[row], o.unit[row]) for value in values),
                show_small(o.sigma[row], o.unit[row]),
                amount(fit.residual[row], o.unit[row]),
                *(decimal(column[row], 2) for column in (fit.redundancy, fit.w)),
                amount(fit.mdb[row], o.unit[row], signed=False),
                word(fit.status[row]),
            ]
            for row, station, backsight, target in zip(rows, *ends)
        ],
        text_columns=(0, 1, 2, 10),
        marked=alarming[rows],
        total=len(o),
    )
    text = tr(
        "Residual is adjusted minus observed. r is the share of an error that shows in the residual, and w "
        "the residual in its own sigmas. MDB is the smallest blunder that would be caught four times in five."
    )
    page.paragraph(text, aside=True)
    add_baselines(page, result)


def add_sides(page: Page, result: Adjustment, length_unit: str) -> None:
    """Each side's precision."""
    sides = result.sides
    if not len(sides):
        return
    ratios, relative = sides.ratio, sides.ellipses
    page.heading(tr("Sides"))
    page.table(
        [
            tr("Side"),
            tr("Length"),
            tr("Sigma"),
            tr("Ratio"),
            tr("Azimuth"),
            tr("Sigma"),
            tr("Relative ellipse"),
        ],
        [
            [
                _side_name(result, side),
                show_value(sides.length[side], length_unit),
                show_small(sides.sigma_length[side], "m"),
                ratio(ratios[side]),
                dms(sides.azimuth[side]),
                show_small(sides.sigma_azimuth[side], "deg"),
                f"{relative.major[side] / MM:.2f} × {relative.minor[side] / MM:.2f} mm, "
                f"{relative.azimuth[side] / DEGREE:.0f}°",
            ]
            for side in rows_to_show(1 / ratios)
        ],
        total=len(sides),
    )
