"""Two epochs under an error of the survey that explains them far better than movement."""

import numpy as np
import plumbline
import pytest
from conftest import ROOT
from plumbline import compare_epochs, tables, values
from plumbline.algorithms.monitoring import explanations

PLACES = np.random.default_rng(3).uniform(0, 1000, (12, 2))
FAR = 11  # an object point
PLACES[FAR] = 2500, 500


def compared(later, **options):
    """Lists a year apart, with ten reference points."""
    epochs = (
        [
            {"id": f"P{k}", "east": e, "north": n, "role": "datum" * (k < 10), "date": date}
            for k, (e, n) in enumerate(position.tolist())
        ]
        for position, date in ((PLACES, "2020-01-01"), (later, "2021-01-01"))
    )
    return compare_epochs(*epochs, sigma_position=1, **options)


def stretched(ppm):
    """With P2 moved 30 mm east."""
    later = PLACES * (1 + ppm * 1e-6)
    later[2, 0] += 0.03
    return later


def test_a_clear_scale_error_is_assumed_and_its_rival_shown():
    result = compared(stretched(15))
    assert (values(result)["MOVED"], values(result)["AMBIGUOUS"]) == ("P2", True)
    assert result.verdict.level == "caution"
    assert (
        "+15 ppm, these points moved: P2. Without that assumption, these moved: P" in result.verdict.headline
    )
    points = tables(result)["points"]
    assert (points[2]["d_east"], points[FAR]["length"]) == pytest.approx((30, 0), abs=0.01)
    assert (points[2]["status"], points[FAR]["status"]) == ("moved", "ambiguous")
    assert "Displacements if the survey has no such error" in plumbline.report(result)


def test_ground_that_really_stretched_is_never_called_still():
    verdict = compared(PLACES * (1 + 15e-6)).verdict
    assert verdict.level == "caution" and "Without that assumption, these moved: P11" in verdict.headline


def test_set_up_errors_never_clear_the_points_of_a_real_tunnel(shared):
    result = compare_epochs(*(shared / "gama" / f"2020-barta-phase_{k}-1TK.gkf" for k in (0, 1)))
    best = result.stability.explanations[0]
    assert best.kind == "mark" and best.lead > explanations.DECISIVE
    assert values(result)["MOVED"] == "31,33,34"


@pytest.mark.parametrize("limit", ["alarm_limit", "rate_limit"])
def test_a_point_keeps_the_alarm_that_it_has_either_way(limit):
    later = stretched(15)
    later[FAR, 0] -= 0.03  # inwards, which the scale error hides
    for own, moved in ((stretched(15), False), (later, True)):
        result = compared(own, **{limit: 20})
        point = tables(result)["points"][FAR]
        assert (point["alarm"], point["moved"], values(result)["ALARM"]) == ("alarm", moved, "alarm")
        assert ("only if the survey has no such error: P11" in str(result.verdict)) != moved


def test_the_other_methods_assume_nothing():
    assert compared(stretched(15), method="limit").stability.as_measured is None


def hoa_binh():
    """A scale leads movement there, but set-up errors come near it and name other points."""
    folder = ROOT / "examples" / "hoa-binh"
    return compare_epochs(*(plumbline.build(folder / "points.csv", folder / f"epoch{k}.csv") for k in (1, 2)))


@pytest.mark.parametrize(
    ("threshold", "without", "run"),
    [
        ("DECISIVE", 0, hoa_binh),
        ("USUAL_SCALE", 1, lambda: compared(stretched(400))),
    ],
)
def test_a_doubtful_or_unusual_error_is_only_suggested(threshold, without, run, monkeypatch):
    result = run().stability
    assert result.explanations and result.as_measured is None
    monkeypatch.setattr(explanations, threshold, without)
    assert run().stability.as_measured is not None


def test_the_assumption_of_a_scale_can_be_switched_off():
    result = compared(stretched(15), assume_scale=False)
    assert result.stability.as_measured is None and f"P{FAR}" in values(result)["MOVED"].split(",")
    assert "A change of scale of +15 ppm" in str(result.verdict)
