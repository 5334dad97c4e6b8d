"""The latest slow result, kept in memory so that an edit can show a provisional result at once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from .record import Result

SLOW = 0.6  # seconds that a run takes; after a quicker one, the whole result shows within a second
MOST_KEPT = 100_000  # observations, which hold about 200 MB
# The parameters that the panel's buttons change, and the outputs that follow from one adjustment.
EDITED = ("CORRECTIONS", "FIXED_POINTS", "FREE_POINTS")
OUTPUTS = tuple(f"OUTPUT_{name}" for name in ("POINTS", "ELLIPSES", "OBSERVATIONS", "BLUNDERS", "CONTROL"))
PATCHED = "OUTPUT_OBSERVATIONS"  # of which a provisional run gives only the rows that change


@dataclass(frozen=True)
class Precedent:
    """A result of ``api``, and what to change in it."""

    latest: ClassVar[Precedent | None] = None

    time: str  # of its record
    result: Any
    corrections: str  # also those that stand for edits which the layer has had since it was read
    changes: Mapping[str, Any] = field(default_factory=dict)  # as options of ``api``

    @classmethod
    def of(cls, result: Result) -> Precedent | None:
        """That of this result, unless its observations are in a file, which must not be written to."""
        layer, latest = result.layer(PATCHED), cls.latest
        is_own = latest is not None and latest.time == result.record.time
        return latest if is_own and layer is not None and layer.providerType() == "memory" else None
