"""The slips of a first job: names, the list of control, rough control, the prism constant and the grid."""

import numpy as np
import plumbline
import pytest
from conftest import ROOT
from plumbline.api import job_tables
from surveys import all_sights

PLACES = {"GPS1": (0, 0), "GPS2": (150, 90), "T1": (280, 30), "T2": (410, 125), "GPS3": (560, 70)}
PLACES |= {"GPS4": (700, 160)}
LINK, LOOP = list(PLACES), ["GPS1", "GPS2", "T1", "T2", "GPS1", "GPS2"]
ENDS = ("GPS1", "GPS2", "GPS3", "GPS4")
LOCAL, GRID = (1000, 5000), (512_000, 5_403_000)


def book(route=LINK, constant=0.0, scale=1.0, oriented=False):
    """A direction and a distance, back and forward, at each station of a route."""
    random, rows = np.random.default_rng(3), []
    for back, station, fore in zip(route, route[1:], route[2:]):
        sides = {end: np.subtract(PLACES[end], PLACES[station]) for end in (back, fore)}
        zero = 0 if oriented else np.arctan2(*sides[back])
        for target, side in sides.items():
            direction = np.degrees(np.arctan2(*side) - zero) + random.normal(0, 1.5) / 3600
            distance = np.hypot(*side) * scale + constant + random.normal(0, 0.001)
            for kind, value in (("direction", direction % 360), ("distance", distance)):
                rows.append({"type": kind, "station": station, "target": target, "value": value})
    return rows


def renamed(rows, station, target, /, **new):
    return [
        {**row, **new} if row["station"] == station and target in (None, row["target"]) else row
        for row in rows
    ]


def control(names=ENDS, origin=LOCAL, swap=False, off=None):
    places = {name: np.add(PLACES[name], origin) + (off or {}).get(name, 0) for name in names}
    axes = ("Northing", "Easting") if swap else ("Easting", "Northing")
    return [{"Point": name, **dict(zip(axes, place.tolist()))} for name, place in places.items()]


def process(rows, points, **options):
    return plumbline.process(plumbline.build(None, rows), points, **options)


def advice(result):
    return [dict(note.advice) for note in result.notes if note.warning and note.advice]


def assert_true(result, origin=LOCAL, within=0.005):
    point = plumbline.points(result)["T1"]
    assert (point["east"], point["north"]) == pytest.approx(np.add(PLACES["T1"], origin), abs=within)


def files(folder, rows, lines):
    """A field book and a list of control."""
    text = "".join(f"{r['type']},{r['station']},{r['target']},{r['value']:.7f}\n" for r in rows)
    (folder / "book.csv").write_text(f"type,station,target,value\n{text}")
    (folder / "control.txt").write_text("\n".join(lines))
    return folder / "book.csv", folder / "control.txt"


def pnezd(names, mark=",", decimal="."):
    rows = [
        (row["Point"], f"{row['Northing']:.3f}", f"{row['Easting']:.3f}", "12.5", "Nail")
        for row in control(names)
    ]
    return [mark.join(row).replace(".", decimal) for row in rows]


@pytest.mark.parametrize(
    ("station", "target", "new", "join"),
    [
        ("T2", "T1", {"target": "TI"}, "TI=T1"),
        ("T2", "T1", {"target": "t1"}, "t1=T1"),
        ("T1", "T2", {"target": "X9"}, "X9=T2"),
        ("T2", None, {"station": "T2A"}, "T2A=T2"),
    ],
)
def test_a_misspelt_name_is_a_caution_and_its_advice_closes_the_traverse(station, target, new, join):
    rows = renamed(book(), station, target, **new)
    result = process(rows, control())
    assert result.verdict.level == "caution" and advice(result) == [{"same_points": join}]
    joined = process(rows, control(), same_points=join)
    assert joined.verdict.level == "good" and "The traverse closes" in str(joined.verdict)


def test_a_name_that_looks_alike_shows_a_misclosure_that_it_hides():
    points = control(off={"GPS4": (0.3, 0.2)})
    result = process(renamed(book(), "GPS3", "GPS4", target="GP54"), points)
    assert result.verdict.level == "caution" and "GP54 lies 36" in str(result.verdict)


def test_a_name_that_breaks_the_network_leads_the_error():
    with pytest.raises(plumbline.NetworkError, match=r"^One point may have two names: TI looks like T1"):
        process(renamed(book(), "GPS2", "T1", target="TI"), control(ENDS[:2]))


def test_a_level_line_that_a_misread_name_breaks_is_told_and_dummy_coordinates_are_not():
    ends = [("BM1", "a"), ("a", "10"), ("1O", "b"), ("b", "BM2")]
    rows = [{"type": "height_diff", "station": a, "target": b, "value": 0.0} for a, b in ends]
    points = [{"id": name, "east": 0, "north": 0, "height": 5, "role": "fixed"} for name in ("BM1", "BM2")]
    result = process(rows, [*points, *({"id": name, "east": 0, "north": 0} for name in "ab")])
    assert advice(result) == [{"same_points": "1O=10"}]


def test_a_check_shot_under_its_own_name_is_only_noted():
    rows = book()
    result = process([*rows, *({**row, "target": "CHK"} for row in rows[:2])], control())
    assert result.verdict.level == "good" and any("CHK lies" in note.text for note in result.notes)


def test_control_that_is_spelt_differently_is_joined_as_an_assumption():
    points = [{**row, "Point": row["Point"].replace("GPS", "gps-0")} for row in control()]
    result = process(book(), points)
    assert result.verdict.level == "caution" and "GPS1=gps-01" in plumbline.values(result)["ASSUMED"]
    assert_true(result)
    with pytest.raises(plumbline.NetworkError, match=r"^These names are written almost alike"):
        process(book(), points, assume=False)


def test_control_under_other_names_says_what_to_do():
    points = [{**row, "Point": row["Point"].replace("GPS", "CP")} for row in control()]
    with pytest.raises(
        plumbline.NetworkError, match=r"^The observations name none of the control points CP1"
    ):
        process(book(), points)
    result = process(book(LINK[:5]), [*control(ENDS[:2]), {"Point": "X", "Easting": 0, "Northing": 0}])
    assert "No observation names the control X" in str(result.verdict)


@pytest.mark.parametrize("notation", [(",", "."), (";", ","), (" ", ".")])
def test_a_list_with_no_header_takes_its_order_from_the_observations(notation, tmp_path):
    result = plumbline.process(files(tmp_path, book(), pnezd(ENDS, *notation)))
    assert result.verdict.level == "good" and plumbline.points(result)["GPS1"]["description"] == "Nail"
    assert_true(result)


def test_two_points_with_no_header_are_assumed_to_be_north_first(tmp_path):
    result = plumbline.process(*files(tmp_path, book(LOOP), pnezd(ENDS[:2])))
    assert result.verdict.level == "caution" and "point, north, east" in plumbline.values(result)["ASSUMED"]
    assert "East is taken from column 3 of control.txt" in str(result.verdict)
    assert_true(result)


def test_a_list_with_no_header_works_as_a_layer(run, tmp_path):
    field, listed = files(tmp_path, book(), pnezd(ENDS))
    result = run("process", FILES=[str(field)], POINTS=str(listed.rename(tmp_path / "control.csv")))
    assert result.by_id("OUTPUT_POINTS")["T1"]["east"] == pytest.approx(1280, abs=0.005)


def test_the_files_own_points_tell_the_order_of_a_list_with_no_header(tmp_path):
    (tmp_path / "control.csv").write_text("1,5000.0,2000.0,101.25\n2,5084.312,1931.877,100.118\n")
    result = plumbline.process(ROOT / "examples" / "site" / "site.rw5", tmp_path / "control.csv")
    assert plumbline.points(result)["105"]["east"] == pytest.approx(5221.4, abs=0.008)
    assert "header" not in str(result.verdict) and "cannot check" not in str(result.verdict)


def test_two_control_points_get_a_remark_on_their_axes_and_more_get_none():
    verdict = process(book(LOOP), control(ENDS[:2])).verdict
    assert verdict.level == "good" and "East is taken from column Easting of points" in str(verdict)
    assert "East is taken" not in str(process(book(), control()).verdict)


AZIMUTH = {"type": "azimuth", "station": "GPS2", "target": "T1", "value": np.degrees(np.arctan2(130, -60))}


@pytest.mark.parametrize("rows", [book(LOOP, oriented=True), [*book(LOOP), AZIMUTH]])
def test_an_azimuth_set_in_the_field_shows_two_swapped_points(rows):
    points = control(ENDS[:2], swap=True)
    result = process(rows, points)
    assert result.verdict.level == "caution" and "the other way round" in str(result.verdict)
    swapped = process(rows, points, **advice(result)[0])
    assert swapped.verdict.level == "good" and "cannot check" not in str(swapped.verdict)
    assert_true(swapped)


def test_a_mistyped_benchmark_is_named_before_the_levelling():
    line = ["BM1", *"abcdefg", "BM2"]
    rows = [
        {"type": "height_diff", "station": a, "target": b, "value": 0.25, "sigma": 1}
        for a, b in zip(line, line[1:])
    ]
    verdict = process(rows, [{"id": "BM1", "height": 10}, {"id": "BM2", "height": 12.09}]).verdict
    assert verdict.level == "bad" and "disagree with the control at BM1, BM2" in verdict.headline
    first = verdict.details[0]
    assert first.startswith("Check the control at BM1, BM2 first: a mistake of 90 mm")
    assert first.count("A wrong value") == 1 and "point BM1" in first and "point BM2" in first


RTK = {"GPS1": (0.015, 0.02), "GPS2": (-0.02, 0.005), "GPS3": (0.01, -0.025), "GPS4": (0.02, 0.015)}


def braced():
    """Every station sights the two points before it and the two after it."""
    places = {name: (*place, 0) for name, place in PLACES.items()}
    rows = all_sights(places, ["direction", "distance"], np.random.default_rng(4))
    return [row for row in rows if abs(LINK.index(row["station"]) - LINK.index(row["target"])) < 3]


@pytest.mark.parametrize("slip", [0, 0.5])
def test_rough_control_is_named_and_its_advice_makes_the_job_fit(slip):
    rows = braced()
    rows[12]["value"] += slip
    result = process(rows, control(off=RTK), assume=False)
    assert result.verdict.headline.startswith("The observations fit each other, but not the control")
    assert 10 <= advice(result)[0]["sigma_control"] <= 30
    weighted = process(rows, control(off=RTK), **advice(result)[0])
    assert weighted.verdict.level == "good" and plumbline.values(weighted)["BLUNDERS"] == bool(slip)
    assert_true(weighted, within=0.015)


def test_a_job_that_fails_on_rough_control_has_it_weighted_and_not_its_sigmas_swollen():
    result = process(braced(), control(off=RTK), test_control=False)
    assert result.verdict.level == "caution" and "SIGMA_CONTROL = " in plumbline.values(result)["ASSUMED"]


def test_a_bare_traverse_cannot_vouch_for_itself_but_gets_the_advice():
    result = process(book(), control(off=RTK))
    assert result.verdict.level == "bad" and "fit each other" not in str(result.verdict)
    assert process(book(), control(off=RTK), **advice(result)[0]).verdict.level == "good"


def test_one_wrong_control_point_is_not_called_rough_control():
    result = process(book(), control(off={"GPS2": (0.06, 0.06)}))
    assert result.verdict.headline == "Wrong control point: GPS2." and not advice(result)


def test_a_prism_constant_is_a_rival_of_two_control_points():
    result = process(book(LOOP, constant=0.034), control(ENDS[:2]))
    assert "mm too long: is the prism constant right?" in str(result.verdict)
    assert {"estimate": (1,)} in advice(result)


def test_a_prism_constant_is_not_blamed_on_the_grid():
    """The scale is 0.99981 there, which on these sides is as much as the constant."""
    origin = (630_500, 5_403_000)
    result = process(book(constant=-0.03, scale=1 / 0.99981), control(origin=origin), crs=25832)
    assert result.verdict.level == "bad" and "prism constant" in result.verdict.details[0]


@pytest.mark.parametrize("slip", [0, 0.5])
def test_a_forgotten_grid_leads_the_verdict_and_no_false_fault_is_a_fact(slip):
    rows = book(scale=1.0004)
    rows[7]["value"] += slip
    verdict = process(rows, control(origin=GRID)).verdict
    assert verdict.level == "bad" and "ground distances on a map grid" in verdict.headline
    assert "Fixed point" not in str(verdict) and ("There is also this" in str(verdict)) == bool(slip)


def test_control_that_is_let_go_and_lands_far_away_is_told():
    rows, points = book(scale=1.0004), control(origin=GRID)
    assert "Several control points are seldom wrong" in str(
        process(rows, points, free_points="GPS3,GPS4").verdict
    )
    verdict = process(book(), control(off={"GPS2": (0.2, 0)}), free_points="GPS2").verdict
    assert verdict.level == "good" and "far from their given coordinates: GPS2" in str(verdict)


def test_each_file_is_imported_once_however_many_runs_a_job_takes(tmp_path, monkeypatch):
    read, imported = job_tables.read_survey, []
    monkeypatch.setattr(
        job_tables, "read_survey", lambda path, *more: imported.append(path) or read(path, *more)
    )
    paths = files(tmp_path, book(), [line.replace("GPS", "GPS0") for line in pnezd(ENDS)])
    assert len(plumbline.process(paths).assumed) == 1 and imported == list(paths)
