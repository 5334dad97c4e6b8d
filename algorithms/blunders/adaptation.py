"""Adaptation: the network with its faults corrected, and each fault as users are told of it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..language import listed, phrase, tr
from ..model.equations import on_circle, trait
from ..network import NONE, Array, Network, Role
from ..quality.precision import root
from .causes import NAME_FIELDS, Cause, true_height, true_name, value_slip
from .explanation import Explanation
from .findings import Blunder, Control, Found
from .identification import Identification
from .kinds import CONTROL, NAME, VALUE, Fault, value_fault
from .ranking import Standing, includes

CLOSE = 6.0  # in cost: a slip can decide for a rival that is at least a twentieth as likely without it
MOST_SLIPS_TRIED = 30

_RAISED = {
    "hi": phrase("Wrong instrument height"),
    "ht": phrase("Wrong target height"),
}


def decided_by_slips(found: Identification) -> Identification:
    """Exchange a fault for its one close rival that shows a slip, as swapped digits or another name."""
    standing = found.standing
    for fault in standing.best.faults:
        best, close = standing.best, _close_rivals(standing, fault)
        if not close or fault not in best.key or _shows_slip(best, fault, len(close) + 1):
            continue
        slipped = [
            other for rival, other in close[:MOST_SLIPS_TRIED] if _shows_slip(other, rival, len(close) + 1)
        ]
        if len(slipped) == 1:
            standing = standing.preferring(slipped[0])
    return replace(found, standing=standing)


def _close_rivals(standing: Standing, fault: Fault) -> list[tuple[Fault, Explanation]]:
    best = standing.best
    return [
        (rival, other)
        for rival, other in standing.rivals(fault).items()
        if rival.kind in (VALUE, NAME)
        and other.cost < best.cost + CLOSE
        and other.key ^ best.key == {fault, rival}
    ]


def _shows_slip(explanation: Explanation, fault: Fault, tries: int) -> bool:
    if fault.pattern is None or fault.kind.remedy != "out":
        return False
    model, rates = explanation.ranking.model, fault.pattern
    size = model.wrapped(rates @ explanation.sizes[fault], fault.rows)
    sigma = _row_sigmas(explanation, fault, rates)
    return _slips(explanation, fault, size, sigma, tries)[0] is not None


def _row_sigmas(explanation: Explanation, fault: Fault, rates: Array) -> Array:
    return root(np.sum(rates @ explanation.covariance(fault) * rates, axis=1))


def _slips(
    explanation: Explanation, fault: Fault, size: Array, sigma: Array, tries: int
) -> list[Cause | None]:
    """For each row of a fault that is left out."""
    model, state = explanation.ranking.model, explanation.state
    network = model.problem.design.network
    if fault.kind is VALUE:
        return [value_slip(network, state, int(fault.rows[0]), float(size[0]), float(sigma[0]), tries)]
    alone = np.maximum(sigma, model.weights.sigma[fault.rows])  # one round is less sure than their mean
    named = (
        true_name(network, state, fault.point, fault.rows, size, alone, tries) if fault.kind is NAME else []
    )
    return [*named] or [None] * len(size)


@dataclass(frozen=True, eq=False)
class Adaptation:
    """What follows from the best explanation."""

    found: Identification
    given: Network

    @property
    def _best(self) -> Explanation:
        return self.found.standing.best

    @property
    def _rows(self) -> Array:
        return self.found.model.problem.rows

    @cached_property
    def order(self) -> list[Fault]:
        """Wrong fixed points first, then the surest. The blunders that were not ranked come last."""
        best, aside = self._best, np.flatnonzero(self.found.model.aside)
        ranked = np.lexsort((-best.tested[0], np.array([fault.kind is not CONTROL for fault in best.faults])))
        far = aside[np.argsort(-self.found.screened.test[aside], kind="stable")]
        return [
            *(
                f
                for f in (best.faults[place] for place in ranked)
                if not any(includes(other, f) for other in best.faults)
            ),
            *(value_fault(self.found.book, row) for row in far),
        ]

    @cached_property
    def _effects(self) -> dict[Fault, tuple[Array, Array]]:
        """What each fault added to the values of its rows, and the sigmas of that."""
        best, model, effects = self._best, self.found.model, {}
        plain = model.problem.design.at(best.state)
        for fault, size in best.sizes.items():
            if fault.kind is not CONTROL:
                sigma = _row_sigmas(best, fault, fault.columns(plain))
                effects[fault] = (
                    model.wrapped(model.effect(fault, size, best.state, plain)[0], fault.rows),
                    sigma,
                )
        return effects

    @cached_property
    def corrected(self) -> Network:
        """With the estimated faults corrected and the wrong control set free. No row is switched off."""
        o, best, role = self.given.observations, self._best, self.given.points.role.copy()
        columns = {"value": o.value.copy(), "hi": o.hi.copy(), "ht": o.ht.copy()}
        raised, angular = trait(o.kind, "raised"), trait(o.kind, "angular")
        for fault, size in best.sizes.items():
            rows, remedy = self._rows[fault.rows], fault.kind.remedy
            if remedy == "free":
                role.flat[fault.slots] = Role.NEW
            elif remedy == "value":
                value = columns["value"][rows] - self._effects[fault][0]
                columns["value"][rows] = np.where(angular[rows], on_circle(value), value)
            elif remedy != "out":
                booked, sigma = getattr(o, remedy), float(root(best.covariance(fault))[0, 0])
                height = true_height(booked[rows[0]], booked[rows[0]] + size[0], sigma, booked[raised])
                columns[remedy][rows] += height - booked[rows]
        return self.given.with_observations(**columns).with_points(role=role)

    @cached_property
    def out(self) -> Array:
        """A mask of the given rows that are left out."""
        out = np.zeros(len(self.given.observations), dtype=bool)
        for fault in self.order:
            out[self._rows[fault.rows]] |= fault.kind.remedy == "out"
        return out

    @cached_property
    def rivals(self) -> dict[Fault, dict[Fault, Explanation]]:
        """Of each fault that was ranked."""
        return {fault: self.found.standing.rivals(fault) for fault in self.order if fault in self._best.key}

    def faults(self, misfit: Array) -> tuple[Found, ...]:
        """``misfit`` is, where finite, the size of a row that is out as the final adjustment has it."""
        return tuple(self._described(fault, place, misfit) for place, fault in enumerate(self.order))

    def _described(self, fault: Fault, place: int, misfit: Array) -> Found:
        rivals, rows = self._rivals_of(fault), self._rows[fault.rows]
        words = self._rival_words(fault, rivals)
        points = tuple(dict.fromkeys(rival.point for rival in rivals if rival.kind is CONTROL))
        if fault.kind is CONTROL:
            control = self._control(fault, self._best, True, rivals)
            return Found(fault.kind.name, self._words(fault), (), words, points, control=control)
        if fault in self._effects:
            size, sigma = self._effects[fault]
        else:
            screened = self.found.screened
            size = self.found.model.wrapped(screened.misfit[fault.rows], fault.rows)
            sigma = screened.misfit_sigma[fault.rows]
        corrected = fault.kind.remedy != "out"
        if not corrected:
            size = np.where(np.isfinite(misfit[rows]), misfit[rows], size)
        causes = self._causes(fault, size, sigma)
        others = tuple(row for row in self._rows_of(rivals) if row not in set(rows.tolist()))
        blunders = tuple(
            Blunder(row, misses, spread, others, cause, place)
            for row, misses, spread, cause in zip(rows.tolist(), size.tolist(), sigma.tolist(), causes)
        )
        own = self._size(fault, self._best) if corrected else None
        return Found(
            self._kind(fault, causes[0]), self._words(fault), blunders, words, points, corrected, own
        )

    def _rival_words(self, fault: Fault, rivals: list[Fault]) -> tuple[str, ...]:
        """Wrong values are told as one, or a long line of them would crowd out the other kinds."""
        values = [rival.rows[0] for rival in rivals if rival.kind is VALUE]
        several = tr(
            "A wrong value in one of observations {ids}", ids=listed(self.found.book.o.ids[values], 6)
        )
        return tuple(
            dict.fromkeys(
                several if rival.kind is VALUE and len(values) > 1 else self._words(rival, self._words(fault))
                for rival in rivals
            )
        )

    def _rivals_of(self, fault: Fault) -> list[Fault]:
        if fault in self.rivals:
            return list(self.rivals[fault])
        far = self.found.far_rivals.get(int(fault.rows[0]))
        return [] if far is None else [value_fault(self.found.book, row) for row in far.rows]

    def _rows_of(self, faults: Iterable[Fault]) -> tuple[int, ...]:
        rows = (self._rows[fault.rows].tolist() for fault in faults if fault.kind is not CONTROL)
        return tuple(dict.fromkeys(row for own in rows for row in own))

    def _words(self, fault: Fault, unlike: str = "") -> str:
        o, ids, row = self.found.book.o, self.given.points.ids, fault.rows[0]
        names = {"station": ids[o.station[row]], "target": ids[o.target[row]], "point": ids[fault.point]}
        words = tr(fault.kind.words, id=o.ids[row], **names)
        if words != unlike or fault.kind is CONTROL:
            return words
        return tr("The same mistake in observations {ids}", ids=listed(o.ids[fault.rows], 6))

    def _kind(self, fault: Fault, cause: Cause | None) -> str:
        o, row = self.found.book.o, fault.rows[0]
        if fault.kind is VALUE and cause is not None and cause.field in NAME_FIELDS:
            return NAME.name
        weighted = o.target[row] == NONE and (self.given.points.role[o.station[row]] == Role.WEIGHTED).any()
        return CONTROL.name if weighted else fault.kind.name

    def _causes(self, fault: Fault, size: Array, sigma: Array) -> list[Cause | None]:
        if (remedy := fault.kind.remedy) == "out":
            close = (
                _close_rivals(self.found.standing, fault) if fault in self.rivals else self._rivals_of(fault)
            )
            return _slips(self._best, fault, size, sigma, 1 + len(close))
        values = getattr(self.corrected.observations, remedy)[self._rows[fault.rows]].tolist()
        text = tr(_RAISED[remedy]) if remedy in _RAISED else self._words(fault)
        return [Cause(text, field=remedy, value=value) for value in values]

    def _size(self, fault: Fault, explanation: Explanation) -> tuple[float, float]:
        """Booked minus true, or the length of that in plan; and its sigma."""
        size, covariance = explanation.sizes[fault], explanation.covariance(fault)
        if len(size) == 1:
            return float(size[0] if fault.pattern is not None else -size[0]), float(root(covariance)[0, 0])
        length = float(np.linalg.norm(size))
        sigma = float(root(size @ covariance @ size)) / (length or 1.0)
        if length > self.found.model.limit * sigma:
            return length, sigma
        # Most of that length is noise along a line that is hardly tested. Give what is sure, across it.
        variance, axes = np.linalg.eigh(covariance)
        surest = int(np.argmax(np.abs(size @ axes) / np.where(variance > 0, root(variance), np.inf)))
        return float(abs(size @ axes[:, surest])), float(root(variance[surest]))

    def _control(self, fault: Fault, explanation: Explanation, wrong: bool, rivals: list[Fault]) -> Control:
        error, sigma = np.full((2, 3), np.nan)
        error[fault.axes], sigma[fault.axes] = (
            -explanation.sizes[fault],
            root(explanation.covariance(fault).diagonal()),
        )
        size, spread = self._size(fault, explanation)
        points = tuple(dict.fromkeys(rival.point for rival in rivals if rival.kind is CONTROL))
        return Control(
            fault.point, fault.axes, wrong, error, sigma, (size, spread), points, self._rows_of(rivals)
        )

    def unproven(self) -> tuple[str, ...]:
        """If the best explanation blames the sigmas, the faults that would each do without that."""
        best = self._best
        if not best.enlarged:
            return ()
        cost, faults = best.additions().cost, best.ranking.tangent.faults
        likeliest = [
            faults[place] for place in np.argsort(cost)[:MOST_SLIPS_TRIED] if cost[place] < best.cost + CLOSE
        ]
        fitting = [fault for fault in likeliest if not best.ranking.explain({*best.faults, fault}).enlarged]
        return tuple(dict.fromkeys(map(self._words, fitting)))

    def suspects(self) -> list[Control]:
        """The fixed points that are rivals."""
        disputed: dict[Fault, tuple[Explanation, list[Fault]]] = {}
        for fault, rivals in self.rivals.items():
            for rival, explanation in rivals.items():
                if rival.kind is CONTROL:
                    disputed.setdefault(rival, (explanation, []))[1].append(fault)
        return [
            self._control(rival, explanation, False, faults)
            for rival, (explanation, faults) in disputed.items()
        ]
