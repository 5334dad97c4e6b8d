"""A job on a map grid that comes with no CRS."""

import itertools

import plumbline
import pytest
from geodesy import pyproj

UTM = "EPSG:25832"
PLACES = {"A": (0, 0), "B": (900, 40), "C": (850, 700), "D": (-30, 650), "P": (400, 310)}


def job(east=512_000, north=5_403_000, more=(), **options):
    """Distances on the ellipsoid, from PROJ's geodesics, which are 400 ppm longer than on the grid."""
    crs = pyproj.CRS(UTM)
    degrees = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform
    at = {name: degrees(512_000 + e, 5_403_000 + n) for name, (e, n) in PLACES.items()}
    rows = [
        {"type": "distance", "station": a, "target": b, "value": crs.get_geod().inv(*at[a], *at[b])[2]}
        for a, b in itertools.combinations(PLACES, 2)
    ]
    control = [
        {"id": name, "east": east + e, "north": north + n, "height": 0} for name, (e, n) in PLACES.items()
    ]
    return plumbline.process(plumbline.build(control[:-1], [*rows, *more]), **options)


def asks_for_a_crs(result):
    return any(note.advice == (("crs", ""),) and note.text in result.verdict.details for note in result.notes)


def test_the_likely_crs_is_assumed_where_the_points_lie_in_it():
    first = job(likely_crs=UTM)
    assumed = plumbline.values(first)["ASSUMED"]
    assert "UTM zone 32N" in assumed and first.verdict.level == "caution" and not asks_for_a_crs(first)
    second = job(likely_crs=UTM, confirmed=assumed)
    point = plumbline.points(second)["P"]
    assert second.verdict.level == "good"
    assert (point["east"], point["north"]) == pytest.approx((512_400, 5_403_310), abs=2e-4)


@pytest.mark.parametrize("likely", ["", "EPSG:3405", "EPSG:3857", "EPSG:2263", "EPSG:4326", "nonsense"])
def test_without_one_that_suits_it_asks(likely):
    result = job(likely_crs=likely)
    assert not result.crs and asks_for_a_crs(result) and result.verdict.level != "good"


@pytest.mark.parametrize("options", [{"east": 100_000, "north": 100_000}, {"local": True}])
def test_a_local_job_is_left_alone_though_it_would_lie_in_the_british_grid(options):
    result = job(likely_crs="EPSG:27700", **{"east": 400_000, "north": 300_000, **options})
    assert not result.crs and not asks_for_a_crs(result)


@pytest.mark.parametrize(
    ("target", "value", "level"), [("B", 87.455196, "good"), ("P", 52.224316, "caution")]
)
def test_only_an_azimuth_that_can_turn_a_point_draws_the_warning_about_north(target, value, level):
    azimuth = {"type": "azimuth", "station": "A", "target": target, "value": value}
    assert job(more=[azimuth], crs=UTM).verdict.level == level
