"""The verdict that every judged result carries. docs/verdict.md says what the levels mean."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from .language import tr
from .messages import Note

Level = Literal["good", "caution", "bad"]


@dataclass(frozen=True)
class Verdict:
    """Whether a result can be used, and why.

    Attributes
    ----------
    level
        ``good``: use it. ``caution``: something that matters is assumed, unchecked or ambiguous.
        ``bad``: do not use it.
    headline
        The outcome in a sentence or two.
    answers
        A line each, where they apply: does it fit, how good are the coordinates, what was held.
    details
        Findings and warnings, one a line.
    alarm
        In monitoring, ``warning`` or ``alarm`` if a point is past such a limit; else "". The level
        judges the survey, so it may be ``good`` all the same.
    """

    level: Level
    headline: str
    answers: tuple[str, ...] = ()
    details: tuple[str, ...] = ()
    alarm: str = ""

    @property
    def lines(self) -> tuple[str, ...]:
        """All of it, in reading order."""
        return self.headline, *self.answers, *self.details

    def __str__(self) -> str:
        return "\n".join(self.lines)

    def with_warnings(self, notes: Iterable[Note]) -> Verdict:
        """Add the warnings and remarks among these notes, and lower the level to match them."""
        told = [note for note in notes if note.warning or note.remark]
        warnings = [note for note in told if note.warning]
        grave = any(note.forbids for note in warnings)
        first = [note.text for note in warnings if note.forbids or note.headline]
        lines = dict.fromkeys([*first, *self.details, *(note.text for note in told)])
        verdict = replace(self, details=tuple(lines))
        if cause := next((note.headline for note in warnings if note.headline), ""):
            if grave or self.level == "bad":
                return replace(verdict, level="bad", headline=f"{cause} {tr('Do not use this result yet.')}")
            return replace(verdict, level="caution", headline=cause)
        if grave and self.level != "bad":
            return replace(verdict, level="bad", headline=tr("Do not use this result yet."))
        if warnings and self.level == "good":
            return replace(verdict, level="caution", headline=f"{self.headline} {tr('Read the warnings.')}")
        return verdict
