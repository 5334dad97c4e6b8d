"""How numbers, types and statuses are put into words."""

from __future__ import annotations

import math

from ..algorithms.language import phrase, tr
from ..algorithms.verdict import Verdict
from ..formats.units import MM, UNITS, show_small, show_value

WORDS = {
    "direction": phrase("direction"),
    "angle": phrase("angle"),
    "azimuth": phrase("azimuth"),
    "distance": phrase("distance"),
    "slope_distance": phrase("slope distance"),
    "zenith": phrase("zenith angle"),
    "height_diff": phrase("height difference"),
    "delta_east": phrase("east difference"),
    "delta_north": phrase("north difference"),
    "delta_height": phrase("vector height difference"),
    "delta_x": phrase("baseline X"),
    "delta_y": phrase("baseline Y"),
    "delta_z": phrase("baseline Z"),
    "local_east": phrase("baseline east"),
    "local_north": phrase("baseline north"),
    "local_up": phrase("baseline up"),
    "elevation_angle": phrase("elevation angle"),
    "astro_azimuth": phrase("astronomic azimuth"),
    "east": phrase("east"),
    "north": phrase("north"),
    "height": phrase("height"),
    "ok": phrase("ok"),
    "suspect": phrase("suspect"),
    "blunder": phrase("blunder"),
    "unchecked": phrase("unchecked"),
    "unused": phrase("unused"),
    "new": phrase("new"),
    "fixed": phrase("fixed"),
    "fixed_east": phrase("east fixed"),
    "fixed_north": phrase("north fixed"),
    "weighted": phrase("weighted"),
    "datum": phrase("datum"),
}
WARNING = "▲"  # before a line, as before the word caution
LEVELS = {"good": phrase("✔ Good"), "caution": phrase("▲ Caution"), "bad": phrase("✖ Bad")}


def level_label(level: str) -> str:
    """A verdict's level as a sign and a word, which need no colour."""
    return tr(LEVELS[level])


def banner(verdict: Verdict) -> str:
    """The level and the headline. An alarm comes first, or a tick before it would read as all clear."""
    if not verdict.alarm:
        return f"{level_label(verdict.level)}: {verdict.headline}"
    return f"⚠ {verdict.headline} " + tr("(The survey itself: {level})", level=level_label(verdict.level))


def word(name: str) -> str:
    """A type, status or role as people say it; any other text as it is."""
    return tr(WORDS[name]) if name in WORDS else name


def sight_name(kind: str, station: str, backsight: str | None, target: str | None) -> str:
    """An observation as a surveyor would point it out."""
    if backsight:
        return tr(
            "angle at {station} from {backsight} to {target}",
            station=station,
            backsight=backsight,
            target=target,
        )
    if target:
        return tr("{type} from {station} to {target}", type=word(kind), station=station, target=target)
    return tr("{type} of {station}", type=word(kind), station=station)


def decimal(value: float | None, places: int, signed: bool = False) -> str:
    """A number to so many places; blank for None and NaN."""
    if value is None or not math.isfinite(value):
        return ""
    return f"{round(value, places) + 0.0:{'+' if signed else ''}.{places}f}"


def grouped(value: float) -> str:
    """A large number with spaces between the thousands, which no country misreads."""
    return f"{value:,.0f}".replace(",", "\u00a0") if abs(value) >= 100 else f"{value:.3g}"


def ratio(value: float | None) -> str:
    """A relative error as 1:N; blank if there is none."""
    return f"1:{grouped(value)}" if value is not None and math.isfinite(value) else ""


def amount(size: float, unit: str, signed: bool = True) -> str:
    """An error in a row of this unit: in mm or seconds while that reads well."""
    if abs(size) < (math.radians(0.1) if UNITS[unit].angular else 1.0) or not math.isfinite(size):
        return show_small(size, unit, signed)
    return ("+" if signed and size > 0 else "") + show_value(size, unit)


def span(metres: float) -> str:
    """A precision or a shift to two or three figures, as 2.4 mm, 855 mm or 32.9 m."""
    if abs(metres) >= 0.9995:
        return f"{grouped(metres)} m"
    return f"{metres / MM:.{0 if abs(metres) >= 0.02 else 1 if abs(metres) >= 0.0003 else 2}f} mm"
