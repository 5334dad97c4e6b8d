"""Applying CORRECTIONS to a network that has been read, and saying what each has changed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...algorithms.language import listed, tr
from ...algorithms.messages import InputError, Note
from ...algorithms.model.equations import KIND, TYPES, wrap
from ...algorithms.network import NONE, Array, Network
from ...algorithms.reductions.trigonometric import SUFFIX
from ..notation.corrections import NAMES, NUMBERS, Correction, read_corrections, write_corrections
from ..settings import Settings
from ..units import UNITS, show_value

SAME_READING = 3.0  # sigmas; a mean shifts a little when its readings get other weights
SAME_HEIGHT = 1e-5  # metres, which only allows for converting feet


def with_corrections(network: Network, settings: Settings, derived: bool = False) -> Network:
    """``derived`` applies those of the height differences made from zenith angles, and else the others."""
    every = read_corrections(settings.corrections)
    own = [one for one in every if one.id.endswith(SUFFIX) == derived]
    if not own:
        return network
    columns = {name: getattr(network.observations, name).copy() for name in (*NAMES, *NUMBERS, "use")}
    notes, lost = [], []
    for one in own:
        if (row := _row_of(network, settings, one)) is None:
            lost.append(one)
            continue
        said = [_change(network, settings, columns, row, *pair) for pair in one.changes.items()]
        text = tr(
            "Corrected by the user: row {id}, {sight}: {changes}.",
            id=network.observations.ids[row],
            sight=_sight(one),
            changes="; ".join(said),
        )
        notes.append(Note(text, remark=True))
    if lost:
        text = tr(
            "The input has changed, so the corrections of {sights} fit no row and are not applied. "
            "Remove them from CORRECTIONS.",
            sights=listed(map(_sight, lost)),
        )
        rest = write_corrections(one for one in every if one not in lost)
        notes.append(Note(text, warning=True, advice=(("corrections", rest),)))
    return replace(network.with_observations(**columns), notes=(*network.notes, *notes))


def _sight(one: Correction) -> str:
    return " – ".join(filter(None, (one.backsight, one.station, one.target)))


def _row_of(network: Network, settings: Settings, one: Correction) -> int | None:
    """By its content, since ids are often row numbers. The id only decides between equal rows."""
    o, number = network.observations, {"": NONE, **network.points.number}
    fits = o.kind == KIND.get(one.type, NONE)
    for end in NAMES:
        fits &= getattr(o, end) == number.get(getattr(one, end), len(number))
    rows = [row for row in np.flatnonzero(fits).tolist() if _reads(network, settings, row, one.booked)]
    named = [row for row in rows if o.ids[row] == one.id]
    return named[0] if named else rows[0] if len(rows) == 1 else None


def _reads(network: Network, settings: Settings, row: int, booked: tuple[str, ...]) -> bool:
    o = network.observations
    for field, cell in zip(NUMBERS, booked):
        if cell:
            apart = getattr(o, field)[row] - float(cell) * UNITS[_unit(network, settings, row, field)].size
            is_angle = field == "value" and TYPES[o.kind[row]].angular and np.isfinite(apart)
            most = np.fmax(SAME_READING * o.sigma[row], 1e-7) if field == "value" else SAME_HEIGHT
            if not abs(wrap(apart) if is_angle else apart) <= most:
                return False
    return True


def _unit(network: Network, settings: Settings, row: int, field: str) -> str:
    """As in the result layers."""
    o = network.observations
    return settings.length_unit if field != "value" and TYPES[o.kind[row]].angular else str(o.unit[row])


def _change(
    network: Network, settings: Settings, columns: dict[str, Array], row: int, field: str, cell: str
) -> str:
    """Write one field, and say it."""
    o, points = network.observations, network.points
    old, kind = getattr(o, field)[row], TYPES[o.kind[row]]
    if field == "use":
        _need(cell == "0" or o.sigma[row] > 0, o.ids[row], field, cell)
        _need(
            cell == "0" or np.isfinite(o.value[row]) or not settings.values_required, o.ids[row], field, cell
        )
        columns[field][row] = cell == "1"
        return tr("switched on") if cell == "1" else tr("switched off")
    if field in NAMES:
        _need(old != NONE and cell in points.number, o.ids[row], field, cell)
        columns[field][row] = points.number[cell]
        return f"{field} {points.ids[old]} → {cell}"
    is_length = kind.name in ("distance", "slope_distance")
    _need(field != "value" or not is_length or float(cell) > 0, o.ids[row], field, cell)
    unit = _unit(network, settings, row, field)
    columns[field][row] = float(cell) * UNITS[unit].size
    change = f"{show_value(old, unit)} → {show_value(columns[field][row], unit)}"
    return change if field == "value" else f"{field} {change}"


def _need(holds: bool, name: str, field: str, cell: str) -> None:
    if not holds:
        text = tr(
            "CORRECTIONS: row {id} cannot have {field} = {cell}. Change or remove that line.",
            id=name,
            field=field,
            cell=cell,
        )
        raise InputError(text)
