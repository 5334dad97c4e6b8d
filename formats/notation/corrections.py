"""CORRECTIONS as text: a line of CSV for each observation that is changed, but not in its file."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from ...algorithms.language import tr
from ...algorithms.messages import InputError

NAMES = ("station", "backsight", "target")
NUMBERS = ("value", "hi", "ht")


@dataclass(frozen=True)
class Correction:
    """An observation as the results showed it before, and the new contents of some of its fields."""

    id: str
    type: str
    station: str
    backsight: str
    target: str
    booked: tuple[str, ...]  # its NUMBERS; "" for any
    changes: Mapping[str, str]


def read_corrections(text: str) -> list[Correction]:
    """Blank lines are skipped."""
    try:
        lines = [cells for cells in csv.reader(io.StringIO(text), skipinitialspace=True) if any(cells)]
    except csv.Error:
        raise _refusal(text[:80]) from None
    return list(map(_correction, lines))


def _correction(cells: list[str]) -> Correction:
    if len(cells) < 10 or len(cells) % 2:
        raise _refusal(",".join(cells))
    name, kind, station, backsight, target = cells[:5]
    booked, changes = tuple(cells[5:8]), dict(zip(cells[8::2], cells[9::2]))
    if not all(_suits(*pair) for pair in [*(("value", cell or "0") for cell in booked), *changes.items()]):
        raise _refusal(",".join(cells))
    return Correction(name, kind, station, backsight, target, booked, changes)


def _suits(field: str, cell: str) -> bool:
    if field not in NUMBERS:
        return cell in ("0", "1") if field == "use" else field in NAMES and bool(cell)
    try:
        return math.isfinite(float(cell))
    except ValueError:
        return False


def _refusal(line: str) -> InputError:
    text = tr(
        "CORRECTIONS: “{line}” cannot be read. Write id, type, station, backsight, target, value, hi and ht, "
        "then a field and its new content: 17,distance,A,,B,132.456,,,value,123.456",
        line=line,
    )
    return InputError(text)


def write_corrections(corrections: Iterable[Correction]) -> str:
    """The inverse of ``read_corrections``."""
    text = io.StringIO()
    for one in corrections:
        pairs = (cell for pair in one.changes.items() for cell in pair)
        cells = (one.id, one.type, one.station, one.backsight, one.target, *one.booked, *pairs)
        csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().rstrip("\n")


def with_more(text: str, more: Iterable[Correction]) -> str:
    """One line an observation: a later change joins the earlier ones, or takes a switch back."""
    lines = {one.id: one for one in read_corrections(text)}
    for new in more:
        old = lines.pop(new.id, None)
        if old is not None and old.type == new.type:
            changes = {**old.changes, **new.changes}
            if {old.changes.get("use"), new.changes.get("use")} == {"0", "1"}:
                del changes["use"]
            new = replace(old, changes=changes)
        if new.changes:
            lines[new.id] = new
    return write_corrections(lines.values())
