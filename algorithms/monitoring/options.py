"""How epochs are compared."""

from __future__ import annotations

from dataclasses import dataclass

from ..language import tr
from ..messages import InputError

METHODS = ("congruence", "limit", "similarity")


@dataclass(frozen=True)
class Options:
    """How the stable points are chosen, and what is allowed for."""

    method: str = "congruence"
    alpha: float = 0.05
    limit: float = 0.003  # metres, for the method "limit"
    a_priori: bool = False  # test against the given sigmas, not the pooled variance
    sigma_mark: float = 0.0  # metres, of one coordinate in one epoch: how well a set-up returns to its mark
    free_scale: bool = False  # a change of scale between epochs is no movement
    screen: bool = True  # clean an epoch that fails its own test; a series sets aside one that stays bad
    assume_scale: bool = True  # two epochs: free the scale unasked where the evidence is decisive

    def __post_init__(self) -> None:
        if self.method not in METHODS or not 0 < self.alpha < 1 or not self.limit > 0:
            raise InputError(tr("Choose a listed method, an alpha between 0 and 1, and a limit above zero."))
