"""Point names that a spreadsheet or QGIS has changed, and those that only look alike."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ...algorithms.diagnosis.twins import unmatched
from ...algorithms.language import listed, tr
from ...algorithms.messages import Note
from .findings import Findings
from .same_points import joining

_FIGURE = re.compile(r"\d{1,15}(?:[.,]\d{0,15})?", re.ASCII)
_WHOLE_FLOAT = re.compile(r"^\d+[.,]0$", re.ASCII | re.MULTILINE)


@dataclass(frozen=True)
class NameColumn:
    """The different names in one column."""

    names: frozenset[str]
    numeric: bool  # it is a field of numbers


def _value(name: str) -> float | None:
    return float(name.replace(",", ".")) if _FIGURE.fullmatch(name) else None


def restored(columns: Mapping[str, NameColumn], findings: Findings) -> dict[str, dict[str, str]]:
    """For each column, the names that lost their spelling as numbers, with that spelling from the others."""
    changed = {key for key, column in columns.items() if column.numeric or _all_floats(column.names)}
    if not changed:
        return {}
    spellings: dict[float | None, set[str]] = {}
    for name in set().union(*(column.names for key, column in columns.items() if key not in changed)):
        spellings.setdefault(_value(name), set()).add(name)
    spellings.pop(None, None)
    plain = {_value(n): n for key in sorted(changed) if columns[key].numeric for n in columns[key].names}
    plain.pop(None, None)
    result: dict[str, dict[str, str]] = {}
    merged: set[str] = set()
    lost: set[str] = set()
    for key in sorted(changed):
        for name in columns[key].names:
            written = spellings.get(_value(name)) or {plain.get(_value(name), name)}
            if len(written) > 1:
                (merged if name in written else lost).add(" / ".join(sorted(written)))
            elif name not in written:
                result.setdefault(key, {})[name] = min(written)
    if lost:
        problem = tr(
            "The names {names} have become one in a field of numbers. Make the field text and "
            "type them again.",
            names=listed(sorted(lost)),
        )
        findings.faults.append(problem)
    if merged:
        text = tr(
            "The names {names} are different points, but a field of numbers cannot tell them apart. Check "
            "that they have not become one there.",
            names=listed(sorted(merged)),
        )
        findings.tell(text, warning=True)
    if pairs := sorted({f"{a} = {b}" for names in result.values() for a, b in names.items()}):
        findings.tell(
            tr("Names that were stored as numbers are matched by value: {pairs}.", pairs=listed(pairs))
        )
    return result


def _all_floats(names: Collection[str]) -> bool:
    """Whether every name that is a number ends in .0, as when a program has written floats."""
    return _WHOLE_FLOAT.search("\n".join(names)) is not None and not any(map(str.isdigit, names))


def warn_of_look_alikes(
    listed_names: set[str], observed: set[str], same_points: str, findings: Findings
) -> None:
    """Names that differ only in case or spaces, or as GPS01 and GPS1 where neither finds a match."""
    pairs = dict(unmatched(listed_names, observed))
    groups: dict[str, str] = {}
    for name in sorted((listed_names | observed) - {""}, key=lambda name: (name not in listed_names, name)):
        if (kept := groups.setdefault("".join(name.casefold().split()), name)) != name:
            pairs[name] = kept
    idle = {_value(name): name for name in sorted(listed_names - observed)}
    idle.pop(None, None)
    pairs.update({n: idle[v] for n in sorted(observed - listed_names) if idle and (v := _value(n)) in idle})
    if pairs:
        text = tr(
            "These names are written almost alike, and are taken as different points: {names}. If they are "
            "one, correct them or join them with SAME_POINTS.",
            names=listed(f"“{name}” / “{kept}”" for name, kept in pairs.items()),
        )
        findings.notes.append(Note(text, warning=True, advice=joining(same_points, pairs.items())))
