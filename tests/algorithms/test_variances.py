"""Estimated variances against a dense restricted likelihood, and what the verdict makes of groups."""

import numpy as np
import plumbline
import pytest
from benchmarks.instrument import misjudged, short_sights
from oracle import dense_adjustment
from plumbline.algorithms.quality import variance_components
from surveys import all_sights, point_rows, sight

SQUARE = {"A": (0, 0, 2), "B": (60, 5, 5), "C": (65, 57, 3), "D": (-3, 62, 8), "E": (31, 24, 11)}
HELD = dict.fromkeys("AB", "fixed")


def parameters(result):
    return {(row["parameter"], row["group"]): row for row in plumbline.tables(result)["parameters"]}


def survey(seed=1, kinds=("direction", "slope_distance", "zenith"), **worse):
    """Every row says 2. The types in `worse` really have that sigma."""
    random = np.random.default_rng(seed)
    return [
        {**sight(SQUARE, kind, a, b, random=random, sigma=worse.get(kind, 2.0)), "sigma": 2.0}
        for kind in kinds
        for a in SQUARE
        for b in SQUARE
        if a != b
    ]


def adjusted(rows, correlations=None, **options):
    return plumbline.adjust(plumbline.build(point_rows(SQUARE, HELD), rows, correlations), **options)


def likelihood(result, parts):
    """The restricted likelihood's gradient, in sigmas, and covariance, for parts of the covariance matrix."""
    dense = dense_adjustment(result.network, result.position)
    weighted = dense.weight @ dense.residual
    mask = np.linalg.inv(dense.weight)
    projector = dense.weight - dense.weight @ dense.design @ dense.response
    parts = [mask * np.sqrt(np.outer(share, share)) for share in parts]
    gradient = np.array([weighted @ part @ weighted - np.trace(projector @ part) for part in parts]) / 2
    fisher = np.array([[np.sum((projector @ a) * (projector @ b).T) for a in parts] for b in parts]) / 2
    return gradient / np.sqrt(fisher.diagonal()), np.linalg.inv(fisher)


def test_variances_maximise_the_restricted_likelihood_with_correlations():
    rows = survey(2, ("direction", "zenith", "delta_east", "delta_north"), zenith=9, direction=0.7)
    rows = [{**row, "id": str(n)} for n, row in enumerate(rows)]
    pairs = [{"first": str(n), "second": str(n + 20), "correlation": 0.5} for n in range(40, 60)]
    result = adjusted(rows, pairs, weighting=1)
    found = parameters(result)
    assert [group for _, group in found] == ["direction", "zenith", "delta_east, delta_north"]
    gradient, covariance = likelihood(result, np.minimum(np.arange(80) // 20, 2) == np.arange(3)[:, None])
    assert np.abs(gradient).max() < 0.02 and result.sigma0 == pytest.approx(1, abs=0.005)
    relative = [row["sigma"] / row["value"] for row in found.values()]
    assert relative == pytest.approx(np.sqrt(covariance.diagonal()), rel=0.01)
    zenith = found["variance_factor", "zenith"]
    assert abs(zenith["value"] - 4.5**2) < 2 * zenith["sigma"] and zenith["significant"]
    assert plumbline.observations(result)[20]["sigma"] == pytest.approx(2 * zenith["value"] ** 0.5)
    assert plumbline.covariance(result, "C").diagonal() == pytest.approx(result.sigma[2] ** 2, rel=1e-4)


def test_the_two_parts_of_distances_are_told_apart_where_lengths_differ(monkeypatch):
    network = plumbline.build(*misjudged(1, ppm=3.0))
    probed = parameters(plumbline.adjust(network, weighting="estimate"))
    monkeypatch.setattr(variance_components, "EXACT_ROWS", 1000)
    result = plumbline.adjust(network, weighting="estimate")
    found, o = parameters(result), result.network.observations
    for name, true in (("sigma_constant", 1), ("sigma_ppm", 3)):
        own, other = found[name, "distance"], probed[name, "distance"]
        assert abs(own["value"] - true) < 2 * own["sigma"]
        assert (other["value"], other["sigma"]) == pytest.approx((own["value"], own["sigma"]), rel=0.1)
    constant = (o.unit == "m") * (found["sigma_constant", "distance"]["value"] / 1000 / o.sigma) ** 2
    gradient = likelihood(result, [constant, np.maximum((o.unit == "m") - constant, 0)])[0]
    assert np.abs(gradient).max() < 0.05 and "ppm (root-sum-square)" in result.verdict.answers[0]
    assert ("sigma_ppm", "slope_distance") not in parameters(adjusted(survey(), weighting=1))


def test_a_group_with_little_redundancy_keeps_its_sigmas():
    few = [sight(SQUARE, "height_diff", "A", target, sigma=7.0) for target in "CD"]
    result = adjusted([*survey(), *few], weighting=1)
    assert result.network.observations.sigma[-2:] == pytest.approx(0.007)
    assert "keep their sigmas: height difference" in str(result.verdict) and len(parameters(result)) == 3


def test_flawless_data_do_not_get_a_sigma_of_zero():
    result = adjusted(all_sights(SQUARE, ["direction", "slope_distance", "zenith"]), weighting=1)
    assert [row["value"] for row in parameters(result).values()] == pytest.approx([1e-4] * 3)


@pytest.mark.parametrize(("zenith", "level"), [(2, "good"), (0.7, "good"), (9, "caution"), (60, "bad")])
def test_a_sigma0_that_was_made_1_is_not_enough(zenith, level):
    result = adjusted(survey(zenith=zenith), weighting=1)
    found = plumbline.observations(result)[-1]["sigma"]
    assert result.verdict.level == level and found == pytest.approx(zenith, rel=0.4)
    assert f"zenith angle {found:.1f}" in result.verdict.answers[0].replace(f"{found:.2f}", f"{found:.1f}")
    assert "variance factor (zenith angle)" in plumbline.report(result)


def test_a_blunder_does_not_pass_as_poor_precision():
    rows = survey()
    rows[25]["value"] += 0.03
    assert adjusted(rows, weighting=1).verdict.level != "good"
    assert not [note for note in adjusted(rows).notes if note.advice]


def test_a_failing_run_names_the_group_and_the_factors_that_fit():
    rows = survey(zenith=9)
    result = adjusted(rows, sigma_factors="zenith=1.5")
    text = str(result.verdict)
    assert "the plan passes" in text and "the height fails" in text and "sigmas: zenith angle (" in text
    (advice,) = [dict(note.advice) for note in result.notes if note.advice]
    name, factor = advice["sigma_factors"].split("=")
    assert name == "zenith" and 3 < float(factor) < 6 and adjusted(rows, **advice).verdict.level == "good"


def test_many_good_directions_do_not_hide_bad_heights():
    plan = [
        row for seed in range(6) for row in survey(seed, ("direction", "distance"), direction=1, distance=1)
    ]
    levels = [adjusted([*plan, *survey(1, ["height_diff"], height_diff=sigma)]) for sigma in (2, 6)]
    assert [(own.passed, own.verdict.level) for own in levels] == [(True, "good"), (True, "caution")]
    assert "the height fails" in str(levels[1].verdict)


def test_missing_centring_is_named_but_noisy_distances_are_not_blamed_on_it():
    network = plumbline.build(*short_sights(0))
    (advice,) = [dict(note.advice) for note in plumbline.adjust(network).notes if note.advice]
    assert 0.5 < advice["sigma_centring"] < 2 and plumbline.adjust(network, **advice).passed
    points, rows = short_sights(0, centring=0)
    for n, row in enumerate(rows):
        row["value"] += 0.005 * np.sin(n) * (row["type"] == "slope_distance")
    assert plumbline.diagnose(plumbline.build(points, rows)) is None


def test_a_shrinking_variance_leaves_its_group_some_redundancy(monkeypatch):
    """A ring of levelled lines has one check of its own. If it closes by luck, it looks flawless."""
    truth = {f"P{n}": (20.0 * n, 15.0 * (n % 2), 0) for n in range(9)}
    ring, random = list(truth), np.random.default_rng(1)
    rows = [sight(truth, "height_diff", ring[n - 1], ring[n], sigma=20.0) for n in range(9)]
    rows += [sight(truth, "delta_height", a, b, random=random) for a in ring for b in ring if a < b]
    network = plumbline.build([{"id": "P0", "height": 0, "role": "fixed"}], rows)

    def redundancy():
        return plumbline.adjust(network, weighting=1).variances.components[0].redundancy

    assert 2 <= redundancy() < 2.5
    monkeypatch.setattr(variance_components, "KEPT_REDUNDANCY", 1e-9)
    assert redundancy() < 1.7


def test_a_real_survey_with_long_tails_gets_factors_that_fit(shared):
    network = plumbline.read(shared / "field-files" / "Trav_19leg.rw5", reduction="curvature")
    (advice,) = [dict(note.advice) for note in plumbline.adjust(network).notes if note.advice]
    assert advice == {"sigma_factors": "zenith=2"} and plumbline.adjust(network, **advice).passed


def test_two_blunders_get_no_factors():
    rows = [*survey(), *survey(2), *survey(3)]
    for row in [row for row in rows if row["type"] == "slope_distance"][3:10:6]:
        row["value"] += 0.03
    assert not adjusted(rows).passed and not [note for note in adjusted(rows).notes if note.advice]
