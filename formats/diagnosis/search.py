"""The order in which mistakes are tried, and when one may be named."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...algorithms.adjustment import Options
from ...algorithms.diagnosis.subnetwork import WHOLE, subnetwork_of
from ...algorithms.diagnosis.trial import LEAST_GAIN, Trial
from ...algorithms.language import tr
from ...algorithms.messages import SILENT, Advice, InputError, Note, Progress
from ...algorithms.network import EAST, HEIGHT, Network
from ...algorithms.quality.distributions import chi_square_limit
from ...algorithms.quality.reliability import VarianceTest
from ...algorithms.reductions.projection import projection_of
from ..settings import Settings
from . import corrections
from .corrections import Correction
from .instrument import ALPHA, CONSTANT, centring_cause, distance_cause, systematic_cause

Reader = Callable[[str], Network]  # the same tables, read with this angle unit
Found = tuple[Sequence[Correction], Trial]

REREAD = 20_000  # rows up to which reading the tables again is cheap
PAIRED = 400  # points up to which two mistakes at once are tried
GROSS = 5.0  # a wrong unit or a mirror image leaves a sigma0 above this
GAIN = 10.0  # times that sigma0 must fall: taking metres for feet also shrinks plain noise to a third
BELIEVABLE = (0.2, 3.0)  # the sigma0 that users' own sigmas leave, once they are in the right unit
LEAST_DOF = 10  # with fewer, sigma0 scatters so widely that sigmas a tenth off can pass by chance
CONFIDENCE = Options().confidence  # of the global test, where the caller names none


def diagnose(
    network: Network,
    settings: Settings,
    progress: Progress = SILENT,
    reread: Reader | None = None,
    confidence: float = CONFIDENCE,
) -> Note | None:
    """The mistake that keeps a network from fitting and how to correct it; None if no usual one does.

    ``settings`` are those that it was read with. ``reread`` helps where the reader has changed the
    angles, as with face-two readings. A fit is promised only if it passes the global test
    at ``confidence``.
    """
    if not settings.values_required or not network.observations.use.any():
        return None
    reread = reread if len(network.observations) <= REREAD else None
    # Most mistakes show in any patch. Only those that set the network against its control need more.
    for to_control in (False, True) if len(network.points) > WHOLE else (True,):
        search = _Search(partial(subnetwork_of, to_control=to_control), network, settings, progress, reread)
        if found := search.run():
            is_exact = all(correction.name != "scale" for correction in found[0])
            note = _note(search.explained(found), found[1], network, confidence, is_exact)
            # Centring changes the weights a little. Every other cause makes the coordinates wrong.
            forbids = any(correction.name != "centring" for correction in found[0])
            return replace(note, forbids=forbids, advice=search.advice(found[0]))
        if search.given.solution is not None and search.given.sigma0 > GROSS:
            break
    return None


def diagnose_unread(
    reread: Reader, settings: Settings, progress: Progress = SILENT, confidence: float = CONFIDENCE
) -> Note | None:
    """For tables that the reader refused: another angle unit in which they can be read, and fit."""
    for unit in ("deg", "packed", "gon") if settings.values_required else ():
        if unit == settings.angle_unit:
            continue
        try:
            network = reread(unit)
        except InputError:
            continue
        subnetwork = subnetwork_of(network)
        trial = Trial.of(subnetwork, progress)
        if trial.corrects(Trial(subnetwork, None)):
            note = _note([corrections.angle_text(unit)], trial, network, confidence)
            return replace(note, advice=(("angle_unit", unit),))
    return None


def _note(texts: list[str], trial: Trial, network: Network, confidence: float, is_exact: bool = True) -> Note:
    """The advice, and what came of its trial. ``is_exact`` says that following it repeats that trial."""
    if len(trial.network.observations) < network.observations.use.sum():
        outcome = tr(
            "A part of the network, {count} points, then has sigma0 {sigma0:.2f}. The rest was not tried.",
            count=len(trial.network.points),
            sigma0=trial.sigma0,
        )
    elif not VarianceTest.of(trial.omega, trial.dof, confidence).passed:
        outcome = tr(
            "With that corrected, sigma0 is {sigma0:.2f}, which still fails the test. Then look for "
            "blunders, and check the sigmas.",
            sigma0=trial.sigma0,
        )
    elif not is_exact:
        outcome = tr("With that factor, sigma0 is {sigma0:.2f}.", sigma0=trial.sigma0)
    else:
        outcome = tr("The network then fits, with sigma0 {sigma0:.2f}.", sigma0=trial.sigma0)
    return Note(" ".join([tr("Likely cause:"), *texts, outcome]), warning=True)


class _Search:
    """The trials on one subnetwork of a network."""

    def __init__(
        self,
        cut: Callable[[Network], Network],
        network: Network,
        settings: Settings,
        progress: Progress,
        reread: Reader | None,
    ) -> None:
        self.cut, self.subnetwork, self.settings, self.reread = cut, cut(network), settings, reread
        self.progress = progress.part(0, 0)  # how many trials it takes is not known; Cancel still acts
        self._subnetworks: dict[str, Network] = {}  # read again, by angle unit
        self._stated: set[str] = set()  # angle units that the setting cannot bring about
        self.given = Trial.of(self.subnetwork, self.progress)

    def run(self) -> Found | None:
        """The mistakes that make the subnetwork fit, unless one blunder would."""
        given = self.given
        if given.solution is not None and (given.passes or not given.dof):
            return None
        sigmas = self._sigmas()
        if given.fits or (sigmas and not any(correction.slight for correction in sigmas[0])):
            return sigmas  # no blunder makes sigmas absurd
        unblundered = given.without_one_row(self.progress)
        if unblundered.fits:
            return None
        found = sigmas or self._geometry()
        if found is not None:
            return self._or_constant(found) if found[1].corrects(replace(unblundered, dof=0)) else None
        found = systematic_cause(given, self.progress)
        return found if found and found[1].explains(unblundered) else self._centring(unblundered)

    def _or_constant(self, found: Found) -> Found:
        """On sights of like length, a wrong prism constant is much the same as a wrong reduction."""
        if [correction.name for correction in found[0]] not in (["grid"], ["twice"]):
            return found
        rival = distance_cause(self.given, CONSTANT, self.progress)
        if rival is None or rival[1].omega > found[1].omega + LEAST_GAIN:
            return found
        # Its one more unknown must pay for itself.
        better = rival[1].omega < found[1].omega - chi_square_limit(ALPHA, 1)
        ((first,), trial), ((second,), _) = (rival, found) if better else (found, rival)
        return [replace(first, text=f"{first.text} {tr('This would fit as well:')} {second.text}")], trial

    def _try(self, chosen: Sequence[Correction]) -> Trial:
        network = self.subnetwork
        try:
            for correction in chosen:
                network = correction.apply(network)
        except InputError:
            return Trial(network, None)
        return Trial.of(network, self.progress)

    def _first(self, choices: Iterable[Sequence[Correction]], most: float = np.inf) -> Found | None:
        """The first that passes outright, else the best of those that nearly do."""
        near = []
        for chosen in choices:
            trial = self._try(chosen)
            if trial.corrects(self.given) and trial.sigma0 < most:
                if trial.fits:
                    return chosen, trial
                near.append((chosen, trial))
        return min(near, key=lambda found: found[1].omega, default=None)

    def _sigmas(self) -> Found | None:
        options = [[*own, None] for own in corrections.sigma_units(self.subnetwork)]
        found = []
        for pair in itertools.product(*options):
            if chosen := [correction for correction in pair if correction]:
                trial = self._try(chosen)
                slight = any(correction.slight for correction in chosen)
                believable = trial.dof > 0 and BELIEVABLE[0] < trial.sigma0 < BELIEVABLE[1]
                if (trial.passes and trial.dof >= LEAST_DOF) if slight else believable:
                    found.append((chosen, trial))
        return min(found, key=lambda one: (-len(one[0]), abs(np.log(one[1].sigma0))), default=None)

    def _geometry(self) -> Found | None:
        small = list(corrections.reductions(self.subnetwork, self.settings))
        # Millimetres do not stop a solution; if one comes with them, that is luck.
        found = None if self.given.solution is None else self._first([correction] for correction in small)
        if found is not None or self.given.sigma0 <= GROSS:
            return found
        mirrors, angles, lengths = (
            self._mirrors(),
            self._angles(),
            list(corrections.length_units(self.subnetwork, self.settings)),
        )
        most = self.given.sigma0 / GAIN
        found = self._first(([correction] for correction in (*mirrors, *angles, *lengths)), most)
        if found is None and len(self.subnetwork.points) <= PAIRED:
            grid = [correction for correction in small if correction.name == "grid"]
            pairs = itertools.product(angles, [*mirrors[:1], *lengths[:1], *grid])
            found = self._first([*pairs, *itertools.product(mirrors[:1], grid)], most)
        return found

    def _mirrors(self) -> list[Correction]:
        """Both, unless the CRS shows that the points are in the right place only as they stand."""
        options = list(corrections.mirrors(self.subnetwork, self.settings))
        as_given, as_swapped = self._in_area()
        return [
            correction
            for correction in options
            if not (correction.name == "swapped" and as_given and not as_swapped)
        ]

    def _in_area(self) -> tuple[bool, bool]:
        plan = self.subnetwork.points.position[:, :HEIGHT]
        plan = plan[np.isfinite(plan[:, EAST])][:20]
        try:
            projection = projection_of(self.settings.crs) if self.settings.crs and len(plan) else None
        except InputError:
            projection = None
        if projection is None or projection.area is None:
            return False, False
        return bool(projection.covers(plan).all()), bool(projection.covers(plan[:, ::-1]).all())

    def _angles(self) -> list[Correction]:
        in_place, reread = list(corrections.angle_units(self.subnetwork, self.settings)), self.reread
        if reread is None:
            return in_place
        return [
            replace(correction, apply=partial(self._read_again, reread, correction))
            for correction in in_place
        ]

    def _read_again(self, reread: Reader, correction: Correction, network: Network) -> Network:
        """Where rows name their own unit the setting changes nothing, and the numbers are converted."""
        if correction.name not in self._subnetworks:
            try:
                self._subnetworks[correction.name] = self.cut(reread(correction.name))
            except InputError:
                self._subnetworks[correction.name] = network
        other = self._subnetworks[correction.name]
        if not np.array_equal(other.observations.value, network.observations.value):
            return other
        self._stated.add(correction.name)
        return correction.apply(network)

    def _centring(self, unblundered: Trial) -> Found | None:
        found = centring_cause(self.given, self.settings, self.progress)
        return found if found and found[1].explains(unblundered) else None

    def advice(self, chosen: Sequence[Correction]) -> Advice:
        """The options that apply all these corrections; none if one of them has none."""
        if any(not correction.advice or correction.name in self._stated for correction in chosen):
            return ()
        return tuple(option for correction in chosen for option in correction.advice)

    def explained(self, found: Found) -> list[str]:
        """The advice. Swapped axes and reversed angles often fit equally, and then both are named."""
        chosen, texts = found[0], [correction.text for correction in found[0]]
        senses = [
            correction
            for correction in corrections.mirrors(self.subnetwork, self.settings)
            if correction.name == "sense"
        ]
        if (
            senses
            and any(correction.name == "swapped" for correction in chosen)
            and self._in_area() != (False, True)
        ):
            rival = [senses[0] if correction.name == "swapped" else correction for correction in chosen]
            if self._try(rival).corrects(self.given):
                texts.append(
                    tr("If the coordinates are right, the angles run anticlockwise: change ANGLE_SENSE.")
                )
        return texts
