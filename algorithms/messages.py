"""What a computation tells its caller: errors, notes and progress."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

Advice = tuple[tuple[str, object], ...]  # options of the Python API, each with its value


class PlumblineError(Exception):
    """A problem that the user can correct. The text says where it is and what to do."""

    notes: tuple[Note, ...] = ()  # what reading the tables had to say before it arose
    advice: Advice = ()  # that of its likely cause


class InputError(PlumblineError):
    """A file, table or setting cannot be read as it stands."""


class NetworkError(PlumblineError):
    """The network was read but cannot be solved."""


class NotConvergedError(NetworkError):
    """The iteration did not converge, so there is no result."""


class CancelledError(PlumblineError):
    """The progress callback asked to stop."""


@dataclass(frozen=True)
class Note:
    """A line for the log. A warning also stands in the verdict, and lowers it to caution."""

    text: str
    warning: bool = False
    forbids: bool = False  # a warning that says not to use the result, which makes the verdict bad
    # The options that would put it right, as (("angle_unit", "gon"),). Each value replaces the run's own.
    advice: Advice = ()
    of_coordinates: bool = False  # a warning that only matters where coordinates are the result
    remark: bool = False  # no warning, yet it stands in the verdict, which it does not lower
    headline: str = ""  # of a warning that explains the verdict's own findings, and so leads them


@dataclass(frozen=True)
class Progress:
    """Reports the fraction done to ``callback``, which returns True to cancel."""

    callback: Callable[[float], bool | None] | None = None
    start: float = 0.0
    end: float = 1.0

    def __call__(self, fraction: float) -> None:
        if self.callback is not None and self.callback(self._overall(fraction)):
            raise CancelledError

    def part(self, start: float, end: float) -> Progress:
        """The progress of a stage that takes this share of the work."""
        return Progress(self.callback, self._overall(start), self._overall(end))

    def _overall(self, fraction: float) -> float:
        return self.start + fraction * (self.end - self.start)


SILENT = Progress()
