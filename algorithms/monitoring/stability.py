"""Two epochs compared: which reference points held, and how far everything moved."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..language import listed, tr, trn
from ..messages import SILENT, InputError, Note, Progress
from ..network import Array, Network
from ..quality.distributions import fisher_limit
from ..quality.reliability import VarianceTest
from .blocks import Block, find_blocks, rival_block
from .campaign import Campaign, epoch_notes, first_known, from_lists, from_networks
from .congruence import Congruence, Trial, check_size, pelzer_steps
from .control import on_shared_points
from .difference import Deformation, Difference, Displacements
from .epochs import EXACT, Epoch, FTest
from .explanations import Explanation, explain, is_decisive_scale
from .limit_and_iwst import limit_steps, weighted_similarity
from .limits import Amount
from .listed_epochs import Lists
from .motions import Similarity
from .options import Options
from .screening import Cleaning
from .stable_groups import Search, largest_groups
from .weaknesses import (
    anew_notes,
    check_datum,
    freedom_notes,
    hidden_by_default,
    never_sighted,
    set_up_anew,
    unchecked_notes,
)

MOST_GROUPS = 20  # equally large groups that are listed and followed through


@dataclass(frozen=True, eq=False)
class StableGroup:
    """A group of reference points that passes, and what moved if it is the stable one."""

    trial: Trial
    stable: Array  # masks over the network's points
    moved: Array


@dataclass(frozen=True, eq=False)
class Stability:
    """The result, in metres. Arrays follow the points of ``network``."""

    network: Network  # the earlier epoch, with the points of both
    options: Options
    position: Array  # in the earlier epoch; else in the later; else as given
    fits: tuple[VarianceTest, VarianceTest]
    cleanings: tuple[Cleaning, ...]
    spoiled: dict[str, str]  # the epochs that stay bad, and why
    assumed: Array | None  # of lists: the (points, 3) coordinates that have the default sigma
    hidden: Array  # the points that would have moved with a finer sigma than that
    variance_ratio: float  # the larger variance factor over the smaller; NaN where either is unknown
    variance_limit: float
    reference: Array  # the reference points that both epochs have; none if lists stand as given
    whole: Trial  # the global test
    steps: tuple[Trial, ...]  # of the chosen method
    search: Search
    groups: tuple[StableGroup, ...]  # the chosen one first; none if no group passes
    rivals: int  # other groups that could be the stable one, listed or not
    rival_block: Array  # the reference points that moved together, and could as well be the stable ones
    explanations: tuple[Explanation, ...]
    deformation: Deformation
    blocks: tuple[Block, ...]
    moved: Array
    in_doubt: Array  # moved on the datum of some stable groups, and not on that of others
    set_up_anew: Array  # free stations, whose displacement means nothing
    notes: tuple[Note, ...]
    # Where a scale error is assumed, and ``options`` free the scale for that reason: the result without it.
    as_measured: Stability | None = None

    @property
    def displacements(self) -> Displacements:
        """On the datum of the stable points."""
        return self.deformation.moves

    @property
    def in_plan(self) -> Deformation:
        """As of a series, where plan and height may have epochs of their own."""
        return self.deformation

    in_height = in_plan

    @property
    def defect(self) -> int:
        """The motions of the whole that are not compared."""
        return self.deformation.pair.defect

    @property
    def common(self) -> Similarity:
        """How the stable points as a whole differ between the epochs."""
        return self.deformation.pair.common(self.deformation.datum)

    @property
    def ambiguous(self) -> bool:
        """Whether the data leave open which points are stable."""
        return self.rivals > 0 or not self.groups or self.as_measured is not None

    @cached_property
    def stable(self) -> Array:
        """The reference points that can be trusted."""
        return self.groups[0].stable if self.groups else np.zeros_like(self.reference)

    @cached_property
    def movement(self) -> Amount:
        """The displacements, without those of free stations."""
        moves = self.displacements
        shift = np.where(self.set_up_anew[:, None], np.nan, moves.shift)
        return Amount.of(shift, moves.sigma, moves.significant, moves.critical * moves.dof)

    @cached_property
    def status(self) -> Array:
        """Stable, moved or ambiguous; undecided if no group passes; unmatched if an epoch lacks it."""
        doubt = "ambiguous" if self.groups else "undecided"
        cases = [~self.displacements.compared, self.set_up_anew, self.in_doubt, self.moved]
        return np.select(cases, ["unmatched", "free_station", doubt, "moved"], "stable").astype(object)


@dataclass(frozen=True, eq=False)
class _Choice:
    """The stable group that a method chose among the reference points."""

    pair: Difference
    test: Congruence | None  # None where there are no reference points
    steps: list[Trial]
    search: Search
    chosen: Trial | None
    datum: Array


def compare(
    earlier: Network | Lists,
    later: Network | Lists,
    options: Options | None = None,
    progress: Progress = SILENT,
) -> Stability:
    """Compare two epochs. Points are matched by id; the earlier one's roles say which are reference.

    Pelzer's congruence test, T = dᵀ·Q⁺·d / (h·s²) against F(1 - α; h, f₁ + f₂), with d = x₂ - x₁ and
    Q = Q₁ + Q₂ (the paper on stability in docs/references.md).
    """
    options = options or Options()
    campaign = _campaign(earlier, later, options, progress.part(0, 0.5))
    plain = _compared(campaign, campaign.allowing(options), progress)
    assumed = _with_scale_error(plain, campaign, progress.part(1, 1)) if options.assume_scale else None
    return assumed or plain


def _with_scale_error(plain: Stability, campaign: Campaign, idle: Progress) -> Stability | None:
    """The result with a free scale; None unless the data call for it and it clears reference points."""
    if plain.spoiled or plain.options.method != "congruence" or not is_decisive_scale(plain.explanations):
        return None
    own = _compared(campaign, campaign.allowing(replace(plain.options, free_scale=True)), idle)
    fewer = own.stable.sum() > plain.stable.sum() and own.moved.sum() < plain.moved.sum()
    if (
        not fewer
        or 2 * own.stable.sum() <= own.reference.sum()
        or (own.set_up_anew != plain.set_up_anew).any()
    ):
        return None
    in_doubt = own.in_doubt | (own.moved != plain.moved)
    return replace(own, explanations=plain.explanations, in_doubt=in_doubt, as_measured=plain)


def _compared(campaign: Campaign, options: Options, progress: Progress) -> Stability:
    idle = progress.part(1, 1)
    epochs, yardstick = campaign.weighed([0, 1], options)
    reference, network = campaign.reference, campaign.network
    choice = _chosen(
        Difference(epochs[0], epochs[1], options.free_scale), reference, yardstick, options, progress
    )
    on_datum = choice.pair.on(choice.datum, yardstick)
    anew = set_up_anew([epoch.network for epoch in epochs], on_datum.length, on_datum.significant)
    if (reference & anew[:, None]).any() and choice.pair.holds(rest := reference & ~anew[:, None]):
        choice, reference = _chosen(choice.pair, rest, yardstick, options, progress.part(0.85, 0.85)), rest

    pair, test, chosen = choice.pair, choice.test, choice.chosen
    is_reference, rival = (reference & pair.compared).any(axis=1), None
    trials, datums = [chosen] if chosen else [], [choice.datum]
    if test and chosen:
        size = chosen.group.sum()
        trials += [
            t for t in choice.search.groups if t.group.sum() == size and (t.group != chosen.group).any()
        ]
        rival = rival_block(pair, test, chosen, progress.part(0.85, 0.85))
        if rival and not any((rival.group == trial.group).all() for trial in trials):
            trials.insert(min(len(trials), MOST_GROUPS - 1), rival)
        datums += [test.coordinates(trial.group) for trial in trials[1:MOST_GROUPS]]
    transformed = pair.on_each(datums, yardstick, progress.part(0.85, 1))
    moves, groups = next(transformed), []
    for trial, held, own in zip(trials, datums, itertools.chain([moves], transformed)):
        far = own.length > options.limit if options.method == "limit" else own.significant
        # A point that is reference in plan only is an object point in height.
        stable, whole_point = held.any(axis=1), (held == pair.compared).all(axis=1)
        moved = np.where(is_reference, ~stable | (far & ~whole_point), far)
        groups.append(StableGroup(trial, stable, moved & ~anew))
    if groups:
        moved, in_doubt = groups[0].moved, np.any([g.moved != groups[0].moved for g in groups], axis=0)
        in_doubt[is_reference] |= np.any([trial.group != trials[0].group for trial in trials], axis=0)
    else:
        moved, in_doubt = (is_reference | moves.significant) & ~anew, moves.compared & ~anew
    together = np.zeros_like(moved)
    together[is_reference] = rival.group if rival else False

    fits = (pair.earlier.test(options.alpha), pair.later.test(options.alpha))
    ratio, limit = _variance_check(fits, options.alpha)
    notes = [*campaign.notes, *epoch_notes(campaign, [0, 1], yardstick, options), *freedom_notes([pair])]
    if chosen and chosen.dof:  # else the verdict says that nothing is checked
        notes += unchecked_notes(network, moves.unchecked)
    notes += _remarks((pair.earlier, pair.later), reference, moves.compared, ratio, limit)
    position = first_known([pair.earlier.position, pair.later.position, network.points.position])
    best = next(iter(choice.search.groups), None)
    return Stability(
        network=network,
        options=options,
        position=position,
        fits=fits,
        cleanings=tuple(campaign.cleanings.values()),
        spoiled={epochs[place].name: reason for place, reason in campaign.spoiled.items()},
        assumed=campaign.assumed,
        hidden=hidden_by_default(campaign.assumed, moves.shift, moves.shift[None], yardstick) & ~moved,
        variance_ratio=ratio,
        variance_limit=limit,
        reference=is_reference,
        whole=test.trial(test.everyone) if test else trials[0],
        steps=tuple(choice.steps),
        search=choice.search,
        groups=tuple(groups),
        rivals=max(len(trials) - 1, 0),
        rival_block=together,
        explanations=tuple(explain(pair, test, best, idle)) if test else (),
        deformation=Deformation(pair, choice.datum, moves, moves.compared & ~anew),
        blocks=find_blocks(pair, moves, moved, is_reference, position, idle) if groups else (),
        moved=moved,
        in_doubt=in_doubt,
        set_up_anew=anew,
        notes=tuple(dict.fromkeys([*notes, *anew_notes(network, anew)])),
    )


def _campaign(
    earlier: Network | Lists, later: Network | Lists, options: Options, progress: Progress
) -> Campaign:
    networks = on_shared_points([own.network if isinstance(own, Lists) else own for own in (earlier, later)])
    if not isinstance(earlier, Lists) and not isinstance(later, Lists):
        return from_networks(networks, ("1", "2"), options, options.alpha, progress)
    if not (isinstance(earlier, Lists) and isinstance(later, Lists)):
        text = tr(
            "One epoch is a list of coordinates and the other a table of observations. Adjust the "
            "observations first, and compare the adjusted points with the list."
        )
        raise InputError(text)
    lists = [(own.on(network), np.arange(len(own.point))) for own, network in zip((earlier, later), networks)]
    campaign = from_lists(lists, ("1", "2"), options)
    check_size(int(campaign.reference.any(axis=1).sum()))
    return campaign


def _chosen(
    pair: Difference, reference: Array, yardstick: FTest, options: Options, progress: Progress
) -> _Choice:
    """Choose, and choose again where the epochs prove to lie twisted against each other."""
    for move_later in (True, False, True, None):
        check_datum(pair, reference)
        if not reference.any():
            as_given = Trial(np.zeros(0, dtype=bool), 0, np.nan, np.nan)
            return _Choice(pair, None, [], Search((), True), as_given, reference)
        test = Congruence(pair, reference, yardstick, progress.part(0.5, 0.75))
        steps, search, chosen = _by_method(test, options, progress.part(0.75, 0.85))
        datum = test.coordinates(chosen.group if chosen else test.everyone)
        again = None if move_later is None else pair.realigned(datum, move_later, progress.part(0, 0))
        if again is None:
            break
        pair = again
    return _Choice(pair, test, steps, search, chosen, datum)


def _by_method(
    test: Congruence, options: Options, progress: Progress
) -> tuple[list[Trial], Search, Trial | None]:
    """The method's steps, the largest groups that pass, and the congruence test of the method's group."""
    if not test.testable(test.everyone):
        return [], Search((), True), test.trial(test.everyone)
    steps = pelzer_steps(test, progress.part(0, 0.2))
    search = largest_groups(test, steps[-1], progress.part(0.2, 0.9))
    if options.method == "congruence":
        return steps, search, search.groups[0] if search.groups else None
    if options.method == "limit":
        steps = limit_steps(test, options.limit, progress.part(0.9, 1))
        return steps, search, test.trial(steps[-1].group) if steps[-1].passed else None
    group = weighted_similarity(test, progress.part(0.9, 1))
    return [replace(steps[0], shares=())], search, test.trial(group) if test.testable(group) else None


def _variance_check(fits: tuple[VarianceTest, VarianceTest], alpha: float) -> tuple[float, float]:
    """The two-sided F test that both epochs are equally precise."""
    better, worse = sorted(fits, key=lambda fit: fit.sigma0)
    if not better.dof or better.sigma0**2 < EXACT:
        return np.nan, np.nan
    return (worse.sigma0 / better.sigma0) ** 2, float(fisher_limit(alpha / 2, worse.dof, int(better.dof)))


def _remarks(
    epochs: tuple[Epoch, Epoch], reference: Array, compared: Array, ratio: float, limit: float
) -> list[Note]:
    notes, ids = [], epochs[0].network.points.ids
    lost = (
        np.isfinite(epochs[0].position).any(axis=1) & ~compared & ~never_sighted([e.network for e in epochs])
    )
    if ratio > limit:
        text = tr(
            "The epochs are not equally precise: their variance factors differ {ratio:.1f} times, and up to "
            "{limit:.1f} passes. The tests pool them, so check the sigmas of both.",
            ratio=ratio,
            limit=limit,
        )
        notes.append(Note(text, warning=True))
    for epoch in epochs:
        o = epoch.network.observations
        if len(labels := [label for label in dict.fromkeys(o.epoch[o.use].tolist()) if label]) > 1:
            text = tr(
                "The table of epoch {epoch} holds several epochs ({labels}), which were adjusted as one. "
                "Filter it, or use Follow many epochs.",
                epoch=epoch.name,
                labels=listed(labels, 5),
            )
            notes.append(Note(text, warning=True))
        if (alone := np.isfinite(epoch.position).any(axis=1) & ~compared).any():
            text = trn(
                "Only epoch {epoch} has this point, so it gets no displacement: {points}.",
                "Only epoch {epoch} has these points, so they get no displacement: {points}.",
                alone.sum(),
                epoch=epoch.name,
                points=listed(ids[alone]),
            )
            notes.append(Note(text, warning=bool(reference[alone].any() or lost.any())))
    known = [np.isfinite(epoch.position) for epoch in epochs]
    if lost.any() and (known[1].any(axis=1) & ~compared).any():
        text = tr("If a point has another name in the later epoch, join the names with SAME_POINTS.")
        notes.append(Note(text, warning=True))
    if (partly := compared & (known[0] != known[1]).any(axis=1)).any():
        text = tr(
            "Only one epoch has both position and height of {points}, so only what both have is compared.",
            points=listed(ids[partly]),
        )
        notes.append(Note(text, warning=True))
    return notes
