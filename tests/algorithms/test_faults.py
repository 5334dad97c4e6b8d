"""Faults as hypotheses, against slips that a forward model plants, and against dense algebra."""

import csv
from functools import cache

import numpy as np
import plumbline
import pytest
from benchmarks import faults as benchmark
from benchmarks import faults as faults_benchmark
from benchmarks import networks
from benchmarks.slips import KINDS, Site
from conftest import ROOT
from plumbline.algorithms.adjustment import adjust
from plumbline.algorithms.blunders import explanation, identification, ranking, screening
from plumbline.algorithms.blunders.reweighting import METHODS
from plumbline.algorithms.blunders.search import find_blunders
from plumbline.algorithms.messages import SILENT
from plumbline.algorithms.network import Role
from plumbline.api.verdicts import blunders as verdicts
from spoiled import spoiled
from surveys import SQUARE, all_sights, point_rows, sight
from test_blunders import correlated_levelling, dense, loop, planted, read

CASES = ROOT / "tests" / "data" / "faults" / "blunders"
TRUTH = {**SQUARE, "S1": (230, 190, 52), "S2": (180, 150, 57)}


def case(name):
    return plumbline.build(CASES / name / "points.csv", CASES / name / "observations.csv")


def rounds(random, stations=SQUARE):
    """Two rounds from each station to the others, and from E to two side shots."""
    return [
        sight(
            TRUTH, kind, station, target, random=random, zero=turn, set=str(turn), hi=1.4 + place / 23, ht=1.3
        )
        for place, station in enumerate(stations)
        for turn in (1, 2)
        for target in (TRUTH if (station, turn) == ("E", 2) else SQUARE)
        for kind in ("direction", "slope_distance", "zenith")
        if target != station
    ]


@cache
def site():
    return Site(read(point_rows(TRUTH, dict.fromkeys("ABC", "fixed")), rounds(None)))


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_named_and_leaves_every_point_right(kind):
    random = np.random.default_rng(3)
    slip = site().plant(kind, random)
    outcome = benchmark.search(site(), site().survey([slip], random), [slip])
    assert outcome.found and outcome.named and outcome.held and not outcome.wrong


def test_three_faults_at_once():
    random = np.random.default_rng(5)
    slips = [site().plant(kind, random) for kind in ("constant", "name", "instrument_height")]
    outcome = benchmark.search(site(), site().survey(slips, random), slips)
    assert outcome.named and outcome.held and not outcome.wrong


def test_slips_in_real_networks(shared):
    outcomes = []
    for name in ("2020-barta-phase_1-1TK", "gama-local"):
        real = Site(plumbline.read(shared / "gama" / f"{name}.gkf"))
        outcomes += [benchmark.search(real, *survey) for survey in benchmark.surveys(real, "one", 1, 0)]
    assert len(outcomes) > 10 and np.mean([outcome.named for outcome in outcomes]) > 0.75
    assert all(one.found and one.held and not (one.confident and one.wrong) for one in outcomes)


@pytest.mark.parametrize("make", [correlated_levelling, lambda: case("target-height-at-control")])
def test_what_each_fault_explains_is_the_dense_test_value(make):
    network = make()
    best = identification.identify(
        network, screening.Screening(METHODS[0], 0.001), True, SILENT
    ).standing.best
    tangent = best.ranking.tangent
    design, _, covariance, _ = dense(network, adjust(network))
    white = np.linalg.inv(np.linalg.cholesky(covariance))
    misfit = white @ tangent.model.problem.design.at(tangent.state).residual

    def left(columns):
        matrix = white @ np.column_stack([design, columns])
        return np.sum((misfit - matrix @ np.linalg.lstsq(matrix, misfit, rcond=1e-9)[0]) ** 2)

    ratios = []
    for fault, square in zip(tangent.faults, best.ranking.explain(()).additions().square):
        columns = np.zeros((len(misfit), fault.width))
        columns[fault.rows] = fault.columns(tangent.equations)
        ratios.append((square * tangent.model.sigma_factor[0] ** 2, left(columns[:, :0]) - left(columns)))
    mine, oracle = np.array(ratios).T
    np.testing.assert_allclose(mine, oracle, atol=0.01 * oracle.max())


@pytest.mark.parametrize(
    "name", ["instrument-height-with-side-shots", "prism-constant-at-free-station", "knocked-in-mid-set"]
)
def test_the_layers_repeat_the_result_and_the_suggestions_correct_the_book(name):
    found = plumbline.tables(plumbline.find_blunders(case(name)))
    assert {row["fault_id"] for row in found["blunders"]} == {1}
    with (CASES / name / "observations.csv").open(encoding="utf-8") as table:
        book = list(csv.DictReader(table))
    for row in found["blunders"]:
        line, field = book[int(row["id"]) - 1], row["suggested_field"] or "value"
        assert row["booked"] == row[field] == pytest.approx(float(line[field]))
        line[field] = row["suggested_text"] or row["suggested"]
    for again in (
        plumbline.build(found["points"], found["observations"]),
        plumbline.build(CASES / name / "points.csv", book),
    ):
        assert not plumbline.find_blunders(again).findings.faults
        for one, other in zip(found["points"], plumbline.tables(plumbline.adjust(again))["points"]):
            assert all(
                one[axis] == pytest.approx(other[axis], abs=1e-6) for axis in ("east", "north", "height")
            )


def test_a_wrong_name_in_two_rounds_has_the_other_pair_as_its_rival_and_in_its_bound():
    result = plumbline.find_blunders(case("wrong-name-in-two-rounds"))
    found = plumbline.tables(result)
    stated = {name for row in found["blunders"] for name in (row["id"], *row["rivals"].split(","))}
    assert stated == {str(number) for number in range(9, 17)}
    assert plumbline.points(result)["P"]["bound_plan"] == pytest.approx(7850, abs=60)
    assert [(row["station"], row["target"]) for row in found["remeasure"]] == [("A", "P")]
    assert result.verdict.level == "caution" and "m in plan at P" in str(result.verdict)


def test_two_fixed_points_that_disagree_leave_no_bound_and_need_a_third():
    result = plumbline.find_blunders(case("two-fixed-points-and-a-blunder"))
    found = plumbline.tables(result)
    assert all(row["bound_plan"] is None for row in found["points"])
    assert {(row["type"], row["station"]) for row in found["remeasure"]} == {
        ("control", "A"),
        ("control", "B"),
    }


def test_in_a_loop_the_bound_is_the_misclosure_and_all_but_one_line_decide():
    findings = find_blunders(loop(1.234, 2.071, -0.519, -2.729))
    assert len(findings.deciding) == 3
    assert np.nanmax(findings.bounds.rivalry) == pytest.approx(0.057)


def test_side_shots_have_no_bound_and_an_unchecked_station_is_on_the_list():
    random, truth = np.random.default_rng(1), {**TRUTH, "T": (260, 240, 50)}
    rows = all_sights(SQUARE, ["direction", "distance"], random)
    rows += [
        sight(truth, kind, "E", far, zero=4.0) for far in ("S1", "S2") for kind in ("direction", "distance")
    ]
    rows += [sight(truth, "angle", "S1", "T", "E"), sight(truth, "distance", "S1", "T")]
    result = plumbline.find_blunders(
        read(point_rows(truth, dict.fromkeys("ABC", "fixed"), axes=("east", "north")), rows)
    )
    points = plumbline.points(result)
    assert {name for name, row in points.items() if row["bound_plan"]} == {"D", "E"}
    assert 4 < points["D"]["bound_plan"] / points["D"]["major"] < 8
    listed = {(row["station"], row["target"]) for row in plumbline.tables(result)["remeasure"]}
    assert ("E", "S1") in listed and ("E", "S2") not in listed


def test_w_and_status_agree_under_rescaled_sigmas():
    fit = find_blunders(spoiled("grid", 25, 1, blunders=1, sigmas=20, misjudged=0.25).network).result.fit
    assert np.abs(fit.w[fit.status == "ok"]).max() < 3.3 and np.mean(fit.status == "ok") > 0.95


def test_a_set_up_is_found_in_a_large_network(monkeypatch):
    monkeypatch.setattr(identification, "ALL_NEAR", 200)
    monkeypatch.setattr(identification, "MOST_NEAR", 40)
    survey = networks.grid(49, 2)
    o = survey.network().observations
    rows = np.flatnonzero((o.station == 24) & (o.set < 0))
    findings = find_blunders(planted(survey.network(), {**dict.fromkeys(rows, 0.0344), 3: 12 * o.sigma[3]}))
    assert [fault.kind for fault in findings.faults] == ["constant", "value"]
    off = np.hypot(*(findings.result.position - survey.truth)[:, :2].T)
    new = survey.network().points.role[:, 0] == Role.NEW
    assert (off < findings.bounds.bound[:, 0])[new].all()


def test_correlated_components_share_one_sigma_factor(shared):
    findings = plumbline.process(shared / "field-files" / "baselines_tdef.asc").found.findings
    assert len(findings.faults) <= 1 and np.ptp(list(findings.scales.values())) < 1e-9


# Each threshold, with a case that holds with it and fails without.


def a_fifth_spoiled_is_not_taken_for_poor_sigmas():
    survey = spoiled("grid", 16, 0, blunders=20, sigmas=30)
    findings = find_blunders(survey.network)
    return {blunder.row for blunder in findings.blunders} == survey.rows and findings.too_many


def poor_sigmas_are_not_taken_for_many_blunders():
    return not find_blunders(spoiled("grid", 16, 1, misjudged=0.1).network).faults


def chance_names_no_set_up():
    return not find_blunders(networks.grid(25, 24).network()).faults


def a_rival_is_stated():
    return find_blunders(case("target-height-at-control")).ambiguous


def test_a_rival_that_moves_a_point_gives_caution():
    assert plumbline.find_blunders(case("instrument-height-with-side-shots")).verdict.level == "caution"


def a_fault_beyond_doubt_is_good():
    return plumbline.find_blunders(case("knocked-in-mid-set")).verdict.level == "good"


def control_10_m_off_is_one_fault():
    network = networks.grid(9, 2).network()
    position = network.points.position + 10 * (np.arange(27) == 0).reshape(-1, 3)
    return [fault.kind for fault in find_blunders(network.with_points(position=position)).faults] == [
        "control"
    ]


@pytest.mark.parametrize(
    ("module", "name", "without", "holds"),
    [
        (screening, "SWAMPED", np.inf, a_fifth_spoiled_is_not_taken_for_poor_sigmas),
        (screening, "OUTVOTED", 1, poor_sigmas_are_not_taken_for_many_blunders),
        (explanation, "SURPLUS", 0, chance_names_no_set_up),
        (ranking, "STANDING", 0.2, a_rival_is_stated),
        (explanation, "LINEAR", np.inf, control_10_m_off_is_one_fault),
        (verdicts, "FAR_BEYOND", 3, a_fault_beyond_doubt_is_good),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_the_case_fails_without_its_threshold(module, name, without, holds, monkeypatch):
    assert holds()
    monkeypatch.setattr(module, name, without)
    assert not holds()


def test_a_narrower_fault_that_would_keep_the_only_azimuth_is_a_rival(shared):
    site = faults_benchmark.Site(plumbline.read(shared / "gama" / "fixed-azimuth.gkf"))
    outcome = faults_benchmark.search(site, *list(faults_benchmark.surveys(site, "one", 3, 0))[11])
    assert outcome.wrong and not outcome.confident
