"""The latest slow search for faults, kept in memory so that an edit can show a provisional result at once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

SLOW = 0.5  # seconds of computing; after less, the whole result comes about as soon
MOST_KEPT = 100_000  # observations, which hold about 200 MB
# The parameters that the panel's buttons change, and the outputs that follow from one adjustment.
EDITED = ("CORRECTIONS", "FIXED_POINTS", "FREE_POINTS")
OUTPUTS = tuple(f"OUTPUT_{name}" for name in ("POINTS", "ELLIPSES", "OBSERVATIONS", "BLUNDERS", "CONTROL"))


@dataclass(frozen=True)
class Precedent:
    """A result of ``api``, and what to change in it."""

    latest: ClassVar[Precedent | None] = None

    time: str  # of its record
    result: Any
    corrections: str  # also those that stand for edits which the layer has had since it was read
    changes: Mapping[str, Any] = field(default_factory=dict)  # as options of ``api``

    @classmethod
    def of(cls, time: str) -> Precedent | None:
        """That of the record with this time."""
        return cls.latest if cls.latest is not None and cls.latest.time == time else None
