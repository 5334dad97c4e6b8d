"""Process a survey: on a job with known truth, on real files, and on what it must not assume."""

import re

import numpy as np
import plumbline
import pytest
from conftest import ROOT
from surveys import SQUARE, all_sights, point_rows, sight

SITE = ROOT / "examples" / "site" / "site.rw5"
# What the example was simulated from.
TRUTH = {"4": (5171.6, 2148.2, 105.3), "5": (5262.9, 2091.5, 104.1), "105": (5221.4, 2058.8, 103.2)}
AXES = ("east", "north", "height")
CONTROL = [
    {"id": name, "east": east, "north": north} for name, (east, north, _) in SQUARE.items() if name in "ABC"
]


def confirmed(*given, **options):
    first = plumbline.process(*given, **options)
    return first, plumbline.process(*given, confirmed=plumbline.values(first)["ASSUMED"], **options)


def sights(seed=1):
    return all_sights(SQUARE, ["direction", "distance"], np.random.default_rng(seed))


def test_the_example_waits_for_its_confirmation_and_meets_the_truth():
    first, second = confirmed(SITE)
    assert (first.verdict.level, second.verdict.level) == ("caution", "good")
    assert (
        "8=1, 7=2" in plumbline.values(first)["ASSUMED"] and "Confirmed: Closing" in second.verdict.details[0]
    )
    points = plumbline.points(second)
    for name, truth in TRUTH.items():
        assert [points[name][axis] for axis in AXES] == pytest.approx(truth, abs=0.008)
    assert points["105"]["description"] == "MH" and not points["105"]["checked"]
    assert "passed" in [row["status"] for row in plumbline.tables(second)["traverses"]]


def test_with_assume_off_the_traverse_stays_open():
    result = plumbline.process(SITE, assume=False)
    assert result.verdict.level == "caution" and not plumbline.values(result)["ASSUMED"]


def test_a_control_layer_replaces_the_files_coordinates_and_is_held():
    control = [
        {"id": "1", "east": 15000, "north": 2000, "height": 1.25},
        {"id": "2", "east": 15084.312, "north": 1931.877, "height": 0.118},
    ]
    point = plumbline.points(plumbline.process([SITE], control))["105"]
    assert [point[axis] for axis in AXES] == pytest.approx((15221.4, 2058.8, 3.2), abs=0.008)
    assert point["description"] == "MH"


def test_roles_in_the_control_layer_count():
    points = point_rows(SQUARE, dict.fromkeys("AB", "fixed"), axes=AXES[:2])
    assert plumbline.process(plumbline.build(points, sights())).verdict.answers[2] == "Held fixed: A, B."
    assert plumbline.process(plumbline.build(CONTROL, sights())).verdict.answers[2] == "Held fixed: A, B, C."


def test_gon_read_as_degrees_are_assumed_to_be_gon():
    rows = [
        {**row, "value": row["value"] / 0.9, "sigma": None} if row["type"] == "direction" else row
        for row in sights()
    ]
    first, second = confirmed(plumbline.build(CONTROL, rows))
    assert "angle unit" in plumbline.values(first)["ASSUMED"]
    assert (first.verdict.level, second.verdict.level) == ("caution", "good")
    assert plumbline.points(second)["E"]["east"] == pytest.approx(210, abs=0.005)


@pytest.mark.parametrize(("worse", "lines", "level"), [(3, 10, "caution"), (12, 10, "bad"), (4, 7, "bad")])
def test_sigmas_are_enlarged_only_by_little_and_with_enough_checks(worse, lines, level):
    random, pairs = np.random.default_rng(2), [(a, b) for a in SQUARE for b in SQUARE if a < b][:lines]
    rows = [
        {
            "type": "height_diff",
            "station": a,
            "target": b,
            "sigma": 1,
            "value": SQUARE[b][2] - SQUARE[a][2] + random.choice([-1, 1]) * worse / 1000,
        }
        for a, b in pairs
    ]
    result = plumbline.process(plumbline.build([{"id": "A", "height": 10}], rows))
    assert result.verdict.level == level
    assert ("less precisely" in plumbline.values(result)["ASSUMED"]) == (level == "caution")


def test_a_blunder_is_found_and_not_hidden_in_the_sigmas():
    rows = sights()
    rows[11]["value"] += 0.05
    values = plumbline.values(plumbline.process(plumbline.build(CONTROL, rows)))
    assert (values["BLUNDERS"], values["ASSUMED"]) == (1, "")


def test_the_real_loop_closes_in_its_own_feet(shared):
    result = plumbline.process(shared / "field-files" / "Trav_19leg.rw5")
    assert result.verdict.level == "caution" and result.length_unit == "usft"
    assert "1093=104, 1087=103" in plumbline.values(result)["ASSUMED"]
    tables = plumbline.tables(result)
    assert max(row["length"] for row in tables["traverses"] if row["passed"]) > 13_800
    assert {row["id"]: row["east"] for row in tables["points"]}["104"] == pytest.approx(21085.86)


def test_results_in_feet_are_valid_input_again(run, shared):
    first = run("process", FILES=[str(shared / "field-files" / "Trav_19leg.rw5")])
    layers = {name: first.layer(f"OUTPUT_{name}") for name in ("POINTS", "OBSERVATIONS")}
    again = run("adjust", **layers, REDUCTION=1)
    for axis in AXES:
        assert again.by_id("OUTPUT_POINTS")["110"][axis] == pytest.approx(
            first.by_id("OUTPUT_POINTS")["110"][axis], abs=1e-3
        )


FIELD_FILES = """baselines_tdef.asc cyrillic.sdr leica_gsi8_ertola.gsi levels.sdr levels_dna.gsi nikon.raw
    no_station.gsi polar.sdr resections.rw5 rounds.gsi ruide.raw site.fbk snet2D.xlsx
    topcon.gts7 trimble_access.jxl trimble_m3.m5"""


@pytest.mark.parametrize("name", FIELD_FILES.split())
def test_every_real_survey_gives_a_usable_result_with_no_setting(name, shared):
    result = plumbline.process(shared / "field-files" / name)
    assert result.verdict.level != "bad" and "You set" not in str(result.verdict)


def test_a_file_of_coordinates_says_what_it_lacks(shared):
    with pytest.raises(plumbline.InputError, match="points but no observations"):
        plumbline.process(shared / "field-files" / "zeiss_elta.m5")


def test_a_line_levelled_there_and_back_stays_checked():
    rows = [
        {"type": "height_diff", "station": "A", "target": "B", "value": 1.204, "length": 1},
        {"type": "height_diff", "station": "B", "target": "A", "value": -1.202, "length": 1},
    ]
    result = plumbline.process(plumbline.build([{"id": "A", "height": 10}], rows))
    assert result.verdict.level == "good" and plumbline.points(result)["B"]["checked"]


def test_a_list_of_points_among_the_files_is_the_control(tmp_path):
    (tmp_path / "control.csv").write_text(
        "Point,Easting,Northing,Elevation,Description\n1,5000.4,2000,101.25,Nail\n2,5084.712,1931.877,100.118,Nail\n"
    )
    points = plumbline.points(plumbline.process([SITE, tmp_path / "control.csv"]))
    assert points["105"]["east"] == pytest.approx(5221.8, abs=0.008)
    assert [row for name in ("1", "105") for row in points[name].values() if row in ("Nail", "MH")] == [
        "Nail",
        "MH",
    ]


def test_control_that_is_swapped_against_the_files_own_is_a_caution():
    control = [
        {"id": "1", "north": 5000, "east": 2000, "height": 101.25},
        {"id": "2", "north": 5084.312, "east": 1931.877},
    ]
    verdict = confirmed(SITE, control)[1].verdict
    assert verdict.level == "caution" and "East and north of 1, 2 are the other way round" in str(verdict)


def test_the_code_of_a_sight_describes_its_target():
    rows = [{**row, "Code": "MH" if row["target"] == "E" else None} for row in sights()]
    points = plumbline.points(plumbline.process(plumbline.build(CONTROL, rows)))
    assert [points[name]["description"] for name in "DE"] == [None, "MH"]


def test_points_to_hold_besides_leave_the_control_held():
    result = plumbline.process(plumbline.build(CONTROL, sights(), fixed_points="A"))
    assert result.verdict.answers[2] == "Held fixed: A, B, C."


def test_traverses_are_checked_without_the_estimated_constant():
    rows = [{**row, "value": row["value"] + 0.2 * (row["type"] == "distance")} for row in sights()]
    assert plumbline.process(plumbline.build(CONTROL, rows)).verdict.level == "bad"
    result = plumbline.process(plumbline.build(CONTROL, rows), estimate=[1])
    assert result.verdict.level != "bad" and {
        row["status"] for row in plumbline.tables(result)["traverses"]
    } == {"passed"}


def test_control_in_feet_on_a_grid_in_metres_is_told_so():
    control = [
        {**row, "east": (451200 + row["east"]) / 0.3048, "north": (206300 + row["north"]) / 0.3048}
        for row in CONTROL
    ]
    with pytest.raises(plumbline.InputError, match="feet and metres"):
        plumbline.process(plumbline.build(control, sights(), crs=27700))


def test_levelling_tells_its_misclosure_and_draws_no_bounds():
    rows = [
        {"from": a, "to": b, "dh": dh, "km": 1}
        for a, b, dh in (("A", "B", 1), ("B", "C", 1), ("C", "A", -2.004))
    ]
    result = plumbline.process(plumbline.build([{"id": "A", "height": 10}], rows))
    assert "closes to 4.0 mm, with a limit of 10.4 mm." in str(result.verdict)
    assert not plumbline.tables(result)["bounds"]


def test_short_side_shots_do_not_shrink_the_ellipses_and_bounds_are_enlarged_alike():
    near = {f"S{n}": (SQUARE["D"][0] + 3 + n / 10, SQUARE["D"][1] + 2, 0) for n in range(60)}
    shots = [
        sight({**SQUARE, **near}, kind, "D", name) for name in near for kind in ("direction", "distance")
    ]
    exact = all_sights(SQUARE, ["direction", "distance"])
    plain, busy = (
        plumbline.tables(plumbline.process(plumbline.build(CONTROL, rows))) for rows in (exact, exact + shots)
    )
    factor = busy["ellipses"][0]["exaggeration"]
    assert factor >= plain["ellipses"][0]["exaggeration"] / 5
    assert {row["exaggeration"] for row in busy["bounds"]} == {factor}


def test_a_mean_that_is_switched_off_stays_so_in_the_search_for_a_cause(shared):
    file = shared / "field-files" / "site.fbk"
    whole, without = (
        plumbline.process(file, corrections=text) for text in ("", "4,direction,13,,1302,256.56449,,,use,0")
    )
    assert plumbline.values(without)["ASSUMED"] == plumbline.values(whole)["ASSUMED"]


def in_both_faces(collimation):
    """Directions in both faces, with this error in arcseconds, and distances."""
    rows = all_sights(SQUARE, ["distance"])
    for row in all_sights(SQUARE, ["direction"]):
        rows += [
            {**row, "value": (row["value"] + turn + sign * collimation / 3600) % 360, "face": face}
            for face, turn, sign in ((1, 0, 1), (2, 180, -1))
        ]
    return rows


def directions_at(result):
    stations = [
        row["station"] for row in plumbline.tables(result)["observations"] if row["type"] == "direction"
    ]
    return [stations.count(name) for name in SQUARE]


def test_a_collimation_error_is_neither_scatter_nor_a_blunder():
    result = plumbline.process(plumbline.build(CONTROL, in_both_faces(20)))
    assert result.verdict.level == "good" and "scatter" not in str(result.verdict)
    assert directions_at(result) == [4] * 5 and any("+20.0″" in note.text for note in result.notes)


def test_two_faces_that_disagree_leave_only_their_own_station_unaveraged():
    rows = in_both_faces(20)
    rows[-1]["value"] += 0.05
    result = plumbline.process(plumbline.build(CONTROL, rows))
    assert directions_at(result) == [4, 4, 4, 4, 8]
    assert [row["id"] for row in plumbline.tables(result)["blunders"]] == [str(len(rows))]


def test_the_station_that_was_really_sighted_is_found_among_many_side_shots():
    draw = np.random.default_rng(4)
    near = {f"S{n}": (*draw.uniform(-40, 40, 2), 0) for n in range(320)}
    shots = [
        sight({**SQUARE, **near}, kind, "A", name) for name in near for kind in ("direction", "distance")
    ]
    rows = [
        {**row, "target": "C"} if (row["station"], row["target"]) == ("A", "D") else row
        for row in sights()
        if (row["station"], row["target"]) != ("A", "C")
    ]
    result = plumbline.process(plumbline.build(CONTROL, rows + shots))
    assert {row["suggested_text"] for row in plumbline.tables(result)["blunders"]} == {"D"}


def test_a_long_report_lists_the_control_and_the_stations_first():
    near = {f"S{n}": (500 + n, 900, 0) for n in range(1000)}
    shots = [
        sight({**SQUARE, **near}, kind, "A", name) for name in near for kind in ("direction", "distance")
    ]
    report = plumbline.report(plumbline.process(plumbline.build(CONTROL, sights() + shots)))
    names = re.findall(r'<tr><td class="text">(\w+)</td><td class="text">(?:new|fixed)', report)
    assert set(names[:5]) == set(SQUARE) and names[5] == "S999"
