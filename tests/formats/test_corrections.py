"""CORRECTIONS give the result that the corrected table itself would."""

import random

import plumbline
import pytest
from plumbline.formats.notation.corrections import Correction, read_corrections, with_more, write_corrections
from surveys import SQUARE, all_sights, point_rows

POINTS = point_rows(SQUARE, {"A": "fixed", "B": "fixed"})
SIGHTS = all_sights(SQUARE, ["direction", "distance"])
ROWS = [row for row in SIGHTS if row["type"] == "direction" or row["station"] < row["target"]]
LENGTH = next(place for place, row in enumerate(ROWS) if row["type"] == "distance" and row["station"] == "C")


def line(place, row, *changes):
    return ",".join(
        map(str, [place + 1, row["type"], row["station"], "", row["target"], row["value"], "", "", *changes])
    )


def spoiled(place, **cells):
    return [{**row, **cells} if at == place else row for at, row in enumerate(ROWS)]


def adjusted(rows, corrections="", run=plumbline.adjust):
    return run(plumbline.build(POINTS, rows, corrections=corrections))


@pytest.mark.parametrize("run", [plumbline.adjust, plumbline.process])
@pytest.mark.parametrize(
    ("place", "field", "wrong"), [(LENGTH, "value", 77.7), (2, "value", 12.5), (2, "target", "B")]
)
def test_a_slip_is_put_right_and_listed_under_a_good_verdict(place, field, wrong, run):
    rows = spoiled(place, **{field: wrong})
    result = adjusted(rows, line(place, rows[place], field, ROWS[place][field]), run)
    assert plumbline.values(result)["SIGMA0"] < 1e-3
    assert f"Corrected by the user: row {place + 1}," in str(result.verdict)


def test_a_correction_follows_its_row_when_others_are_added_before_it():
    rows = spoiled(LENGTH, value=77.7)
    result = adjusted([ROWS[-1], *rows], line(LENGTH, rows[LENGTH], "use", 0))
    assert [row["value"] for row in plumbline.tables(result)["observations"] if not row["use"]] == [77.7]


def test_a_row_that_was_measured_again_is_left_alone_with_a_warning_and_its_cure():
    stale, sound = line(LENGTH, {**ROWS[LENGTH], "value": 77.7}, "use", 0), line(0, ROWS[0], "use", 0)
    result = adjusted(ROWS, f"{stale}\n{sound}")
    assert [row["id"] for row in plumbline.tables(result)["observations"] if not row["use"]] == ["1"]
    (warning,) = [note for note in result.notes if note.warning]
    assert result.verdict.level == "caution" and warning.advice == (("corrections", sound),)


def test_a_mean_that_has_shifted_within_its_sigma_is_still_the_same_row():
    result = adjusted(ROWS, line(LENGTH, {**ROWS[LENGTH], "value": ROWS[LENGTH]["value"] + 0.001}, "use", 0))
    assert result.dof == adjusted(ROWS).dof - 1


def test_a_target_height_reaches_the_height_difference_that_is_made_from_it():
    sight = {"station": "A", "target": "B", "hi": 1.5, "ht": 1.8}
    rows = [{**sight, "type": "zenith", "value": 90}, {**sight, "type": "slope_distance", "value": 50}]
    network = plumbline.build([{"id": "A", "height": 10, "role": "fixed"}], rows)
    result = plumbline.adjust(
        network, corrections="1,zenith,A,,B,90,1.5,1.8,ht,1.3\n2,slope_distance,A,,B,50,1.5,1.8,ht,1.3"
    )
    assert plumbline.tables(result)["points"][1]["height"] == pytest.approx(10.2)
    result = plumbline.adjust(
        network, corrections="1,zenith,A,,B,90,1.5,1.6,ht,1.3"
    )  # mended in the file since
    assert plumbline.tables(result)["points"][1]["height"] == pytest.approx(9.7)
    result = plumbline.adjust(network, corrections="1:height_diff,height_diff,A,,B,-0.3,,,value,0.4")
    assert plumbline.tables(result)["points"][1]["height"] == pytest.approx(10.4)


@pytest.mark.parametrize(
    "changes",
    [
        (),
        ("value",),
        ("value", "x"),
        ("value", "nan"),
        ("value", -1),
        ("use", 2),
        ("sigma", 1),
        ("target", "Z"),
        ("backsight", "A"),
    ],
)
def test_what_cannot_be_is_refused_by_name(changes):
    with pytest.raises(plumbline.PlumblineError, match=r"^CORRECTIONS: "):
        adjusted(ROWS, line(LENGTH, ROWS[LENGTH], *changes))


def test_any_name_survives_the_text():
    draw = random.Random(3)
    for _ in range(200):
        names = ["P" + "".join(draw.choices(' ,"=\nàB', k=draw.randrange(5))) for _ in range(4)]
        one = Correction(names[0], "angle", *names[1:], ("1.5", "", "2"), {"target": names[0], "use": "0"})
        assert read_corrections(write_corrections([one, one])) == [one, one]


def test_later_changes_join_the_line_of_the_row_as_it_was_booked():
    def change(booked, **cells):
        return [Correction("7", "distance", "A", "", "B", (booked, "", ""), cells)]

    text = with_more(with_more("", change("21", value="12")), change("12", use="0"))
    assert text == "7,distance,A,,B,21,,,value,12,use,0"
    assert with_more(text, change("12", use="1")) == "7,distance,A,,B,21,,,value,12"
