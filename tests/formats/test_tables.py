"""The one reader: every form in which surveyors write a table gives the right values, or a clear refusal."""

import math

import numpy as np
import plumbline
import pytest
from plumbline.algorithms.network import Role
from plumbline.formats import limits
from plumbline.formats.table import Table
from plumbline.formats.units import ARCSECOND, show_value
from surveys import SQUARE, all_sights, sight
from table_cases import dms, read, refusal, said, sights, values

HEAD = "type,station,target,value\n"
LINE = HEAD + "distance,A,B,100\n"


def one(kind, cell, **settings):
    row = {"type": kind, "station": "A", "target": "B", "value": cell}
    return read(Table.from_rows("obs", [row]), **settings)


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        *(
            (text, dms(134, 26, 13))
            for text in ("134 26 13", "134-26-13", "134:26:13", "134°26'13\"", "134º26’13”")
        ),
        *(
            (text, dms(134, 26, 13))
            for text in ("134° 26′ 13″", "134˚26´13''", "134d26m13s", "134.26.13", "134–26–13")
        ),
        *((text, dms(134, 26, 13.5)) for text in ("134 26 13,5", "134°26'13\".5", " 134\xa026\xa013.50 ")),
        *((text, dms(134, 26.25, 0)) for text in ("134°26.25'", "134 26,25", "134-26.25")),
        *((text, -dms(0, 12, 14)) for text in ("-0 12 14", "−0 12 14", "-0-12-14", "−0°12′14″")),
        ("134.5°", 134.5),
        ("134,125", 134.125),
        ("N 45 30 15 E", dms(45, 30, 15)),
        ("S45°30'15\"E", dms(134, 29, 45)),
        ("s 10-00-00 w", 190),
        ("N45.5W", 314.5),
        ("100.5g", 90.45),
    ],
)
def test_angles_as_they_are_written(cell, degrees):
    assert one("azimuth", cell).observations.value[0] == pytest.approx(math.radians(degrees), abs=1e-12)


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        (0.15, 0.25),
        ("20.2", dms(20, 20, 0)),
        (133.48, dms(133, 48, 0)),
        ("-0,1214", -dms(0, 12, 14)),
        ("N45.3015E", dms(45, 30, 15)),
        ("10 20 30", dms(10, 20, 30)),
    ],
)
def test_packed_angles(cell, degrees):
    assert values(one("azimuth", cell, angle_unit="packed")) == pytest.approx([degrees], abs=1e-11)


@pytest.mark.parametrize(
    "cell", ["134 60 00", "134 26 61", "N 91 E", "134.5 26 13", "2012-10-11", "1342613", "1_0"]
)
def test_what_is_no_angle_is_refused(cell):
    with pytest.raises(plumbline.InputError, match=f"row 1 .“{cell}”"):
        one("azimuth", cell)


def test_gon_and_its_sigma():
    o = read("type,station,target,value,sigma\nazimuth,A,B,100,1", angle_unit="gon").observations
    assert (o.value[0], o.sigma[0] / ARCSECOND) == pytest.approx((math.pi / 2, 3.24))
    assert "not written in the unit" in refusal("type,station,target,value,unit\nazimuth,A,B,10 20 30,gon")
    assert "set ANGLE_UNIT to gon" in said(one("azimuth", 380), True)


def test_packed_angles_left_as_degrees_are_noticed():
    def book(fractions):
        return read(HEAD + "".join(f"azimuth,A,P{n},{n + f:.4f}\n" for n, f in enumerate(fractions)))

    assert "look packed" in said(book(np.arange(1, 15) * 0.0303), True)
    assert "look packed" not in said(book(np.arange(1, 15) * 0.0703))


def test_no_output_shows_sixty_seconds():
    assert show_value(math.radians(dms(133, 47, 59.97)), "deg") == "133°48′00.0″"
    assert show_value(math.radians(359.999999), "deg") == "0°00′00.0″"


@pytest.mark.parametrize(
    "text",
    [
        "type,station,target,deg,min,sec\nazimuth,A,B,134,26,13.5\nazimuth,A,C,-0,12,14",
        "type,station,target,value,min,sec\nazimuth,A,B,134,26,13.5\nazimuth,A,C,0,-12,14",
        "from;to;AzD;AzM;AzS\nA;B;134;26;13,5\nA;C;−0;12;14",
        "trạm,điểm ngắm,phương vị,,\nA,B,134,26,13.5\nA,C,-0,12,14",
        "station;target;azimuth;;\n;;°;';”\nA;B;134°;26';13.5”\nA;C;-0;12;14",
    ],
)
def test_angles_in_three_columns(text):
    assert values(read(text)) == pytest.approx([dms(134, 26, 13.5), -dms(0, 12, 14)])


def test_three_columns_beside_plain_values_and_their_faults():
    head = "type,station,target,value,độ,phút,giây\n"
    assert values(read(head + "azimuth,A,B,,10,30,\ndistance,A,B,25.5,,,")) == pytest.approx([10.5, 25.5])
    assert "row 2 (“10”), 3 (“10.5”)" in refusal(head + "azimuth,A,B,,10,61,0\nazimuth,A,C,,10.5,1,0")
    assert "say what this angle is" in refusal("station,target,deg,min,sec,distance\nA,B,1,2,3,4")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1234,5", "156,738"], [1234.5, 156.738]),
        (["1,234.5", "156,738"], [1234.5, 156738]),
        (["1.234,5", "2.345"], [1234.5, 2345]),
        (["1.234.567", "2.345"], [1234567, 2345]),
        (["2 336 499,36", "1\u202f234", "1'234.5"], [2336499.36, 1234, 1234.5]),
        (["−2,08", "+1.5e1", "0,125"], [-2.08, 15, 0.125]),
        (["5.180", "7.060"], [5.18, 7.06]),
    ],
)
def test_decimal_commas_and_thousands(cells, expected):
    network = read(HEAD + "".join(f'height_diff,A,P{n},"{cell}"\n' for n, cell in enumerate(cells)))
    assert values(network) == pytest.approx(expected) and not said(network, True)


def test_a_comma_that_could_part_thousands_is_never_taken_silently():
    assert "row 3 (“1,234”)" in refusal(HEAD + 'distance,A,B,12.5\ndistance,A,C,"1,234"')
    assert "row 3 (“1.234”)" in refusal("type;station;target;value\ndistance;A;B;12,5\ndistance;A;C;1.234")
    network = read(HEAD + 'distance,A,C,"1,234"')
    assert values(network) == [1.234] and "decimal comma" in said(network, True)
    assert not said(read("type;station;target;value\ndistance;A;C;1,234"), True)
    assert "row 2: there are more cells" in refusal(HEAD + "distance,A,B,12,345")


VIETNAMESE = (
    "Sổ đo lưới, chu kỳ 1\n\nLoại;Trạm đo;Điểm sau;Điểm ngắm;Trị đo\nGóc;Đồi;Cầu;Mốc 1;134°26'13,5\"\n;;;;\n"
    " CẠNH ; Đồi ;;Mốc 1 ;1156,738\n\nchênh cao;Cầu;;Đồi;-2,08\n"
)


def in_windows_1258(text):
    """The code page has no letter with both a shape and a tone: the tone follows."""
    for whole, parts in {
        "ổ": "ô\u0309",
        "ớ": "ơ\u0301",
        "ỳ": "y\u0300",
        "ạ": "a\u0323",
        "Ạ": "A\u0323",
        "ể": "ê\u0309",
        "ắ": "ă\u0301",
        "ị": "i\u0323",
        "ồ": "ô\u0300",
        "ầ": "â\u0300",
        "ố": "ô\u0301",
    }.items():
        text = text.replace(whole, parts)
    return text.encode("cp1258")


@pytest.mark.parametrize("delimiter", ";\t|")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1258"])
def test_encodings_delimiters_titles_and_vietnamese(encoding, delimiter):
    text = VIETNAMESE.replace(";", delimiter).replace("\n", "\r\n")
    network = read(in_windows_1258(text) if encoding == "cp1258" else text.encode(encoding))
    assert sights(network) == [
        ("angle", "Đồi", "Cầu", "Mốc 1"),
        ("distance", "Đồi", "", "Mốc 1"),
        ("height_diff", "Cầu", "", "Đồi"),
    ]
    assert values(network) == pytest.approx([dms(134, 26, 13.5), 1156.738, -2.08])
    assert network.observations.ids.tolist() == ["1", "2", "3"] and not said(network, True)


def test_windows_1252_and_other_code_pages():
    network = read((HEAD + "azimuth,São João,Niccolò,10º20’30”").encode("cp1252"))
    assert sights(network) == [("azimuth", "São João", "", "Niccolò")] and values(network) == pytest.approx(
        [dms(10, 20, 30)]
    )
    assert "Save it as UTF-8" in said(read((HEAD + "distance,Пункт,B,1").encode("cp1251")), True)


@pytest.mark.parametrize(
    "text",
    [
        "type station backsight target value sigma\nangle A B C 134 26 13 2\ndistance A C 156.7 3",
        "type station backsight target value sigma\nangle A B C 134-26-13 2\ndistance A - C 156.7 3",
        "type      station  backsight  target      value  sigma\n"
        "angle     A        B          C       134 26 13      2\n"
        "distance  A                   C           156.7      3",
        "sep=,\nType, Station, BACKSIGHT, Target, Value, Sigma,\n# day 1, cloudy\nAngle, A, B, C, "
        "134 26 13, 2,\n"
        "Type, Station, BACKSIGHT, Target, Value, Sigma,\nDISTANCE, A, , C, 156.7, 3\nTotal,,,,156.7",
        "type,at,from,to,value,sd\nangle,A,B,C,134 26 13,2\ndistance,,A,C,156.7,3",
    ],
)
def test_other_layouts(text):
    network = read(text)
    assert sights(network) == [("angle", "A", "B", "C"), ("distance", "A", "", "C")]
    assert values(network) == pytest.approx([dms(134, 26, 13), 156.7])
    assert network.observations.sigma == pytest.approx([2 * ARCSECOND, 0.003])


def test_ditto_marks_do_not_swallow_rows():
    assert "row 2: a quotation mark" in refusal(
        'type,station,target,value,note\ndistance,A,B,1,"\ndistance,A,C,2,"\n'
    )


def test_vietnamese_points():
    points = "STT;Tên điểm;Bắc;Đông;Độ cao;Loại điểm\n1;A;20;10;5;Gốc\n2;B;;;;mới\n3;C;1;2;3;ĐỊNH VỊ"
    p = read(LINE, points).points
    assert p.position[0].tolist() == [10, 20, 5] and p.role[:, 0].tolist() == [
        Role.FIXED,
        Role.NEW,
        Role.DATUM,
    ]
    assert "not understood" in refusal(LINE, "id,e,n,role\nA,1,2,!")


def test_names_cut_short_by_a_shapefile():
    o = read("station,target,slope_dist,height_dif,sigma_slop\nA,B,10,1,4").observations
    assert o.value.tolist() == [10, 1] and o.sigma[0] == 0.004


def test_two_columns_for_one_thing():
    assert "elev, z could each be height" in refusal(LINE, "id,elev,z\nA,1,2")
    assert "value, value could each be value" in refusal("type,station,target,value,value\ndistance,A,B,1,2")
    assert read(LINE, "id,elev,z\nA,1,1").points.position[0, 2] == 1
    assert read(LINE, "id,z,height\nA,1,2").points.position[0, 2] == 2
    assert read(LINE, "id,elev,z\nA,1,2", point_fields={"height": "z"}).points.position[0, 2] == 2
    assert read(LINE, "id,name,z\n1,A,2").points.ids.tolist() == ["A", "B"]


def test_field_book():
    network = read(
        "Station,Target,HI,HT,Hz,V,SD,sd_Hz,sd_dist,use_zenith,Remark\n"
        "A,B,1.5,1.6,10 00 00,89 00 00,100.5,1,4,,\n"
        ",C,,2.0,50 00 00,91 00 00,-,1,,0,tree\n"
        ",C,,2.0,230 00 04,269 00 06,,1,,,\n"
        "B,A,1.4,,,,100.6,,,,\n"
    )
    o = network.observations
    assert o.ids.tolist() == [
        "1:direction",
        "1:slope_distance",
        "1:zenith",
        "2:direction",
        "2:zenith",
        "3:direction",
        "3:zenith",
        "4:slope_distance",
    ]
    assert values(network) == pytest.approx([10, 100.5, 89, 50, 91, dms(50, 0, 4), dms(90, 59, 54), 100.6])
    assert o.hi.tolist() == [1.5] * 7 + [1.4] and o.ht.tolist() == [1.6] * 3 + [2] * 4 + [0]
    assert o.sigma[:3] == pytest.approx([ARCSECOND, 0.004, 5 * ARCSECOND])
    assert np.flatnonzero(~o.use).tolist() == [4] and "not used: Remark" in said(network)
    assert "one sigma cannot serve" in refusal("station,target,hz,hd,sigma\nA,B,1,2,3")


def test_figures_that_may_be_misunderstood_are_pointed_out():
    assert "figures in S are not used" in said(read("from,to,hz,S,code\nA,B,1,25.5,3\nA,C,2,26,4"), True)
    assert "name the column length (m)" in said(read("from,to,dh,length\nA,B,1,850"), True)
    assert "nearly vertical" in said(read("from,to,va\nA,B,2.5\nA,C,358"), True)
    assert "never negative" in refusal("from,to,va\nA,B,-2.5")
    assert read(LINE, "id,h,type\nA,1,Fixed\nB,2,").points.role[:, 2].tolist() == [1, 0]


def test_a_station_named_again_in_a_field_book_is_a_new_set_up():
    sets = read("station,target,hz\nA,B,0\n,C,40\nA,B,90\n,C,130").observations.set
    assert sets.tolist() == [0, 0, 1, 1]
    assert read("station,target,hz\nA,B,0\nA,C,40\nA,B,0\nA,C,40").observations.set.tolist() == [0] * 4


@pytest.mark.parametrize(
    "text",
    [
        "station,target,face,hz\nA,B,I,10\nA,B,II,190\nA,C,II,230\nA,C,I,50",
        "station,target,face,hz\nA,B,trái,10\nA,B,phải,10\nA,C,phải,50\nA,C,trái,50",
        "station,target,hz,za\nA,B,10,90\nA,B,190,270\nA,C,230,270\nA,C,50,90",
        "station,target,Hz FL,Hz FR\nA,B,10,190\nA,C,50,230",
        HEAD
        + "".join(
            f"direction,A,{t},{h}\nzenith,A,{t},{z}\n"
            for t, h, z in [("B", 10, 90), ("B", 190, 270), ("C", 230, 270), ("C", 50, 90)]
        ),
    ],
)
def test_face_two(text):
    network = read(text)
    directions = [value for value, row in zip(values(network), sights(network)) if row[0] == "direction"]
    assert directions == pytest.approx([10, 10, 50, 50]) and not said(network, True)


def test_faces_that_nothing_marks_are_a_guess_and_said_to_be():
    network = read("station,target,hz\nA,B,10\nA,C,50\nA,C,230\nA,B,190")
    assert values(network) == pytest.approx([10, 50, 50, 10]) and "add a face column" in said(network, True)


def test_a_set_with_one_target_is_reported():
    network = read("station,target,hz\nA,B,10\nA,B,10\nB,A,0\nB,C,50")
    assert "At A, a set has directions to only one target" in said(network, True)


def test_ids_stay_text():
    network = read(HEAD + "distance,007,7,1\ndistance,1.10,1.1,1\ndistance,=1+1,<b>A&B,1")
    assert network.points.ids.tolist() == ["007", "7", "1.10", "1.1", "=1+1", "<b>A&B"] and not said(
        network, True
    )


def test_ids_that_were_stored_as_numbers():
    numeric = Table("obs", {"type": ["distance"], "station": [7.0], "target": [1.1], "value": [5.0]})
    assert read(numeric, "id,z\n007,1\n1.10,2").points.ids.tolist() == ["007", "1.10"]
    assert read(HEAD + "distance,007,8,1", Table("points", {"id": [7, 8]})).points.ids.tolist() == [
        "007",
        "8",
    ]
    assert read(HEAD + "distance,7.0,8.0,1", "id,z\n7,1\n8,2").points.ids.tolist() == ["7", "8"]
    assert "007 / 07 have become one" in refusal(numeric, "id,z\n007,1\n07,2")
    assert "007 / 7" in said(read(numeric, "id,z\n007,1\n7,2"), True)
    assert "may have become one" in refusal(numeric, Table("points", {"id": [7.0, 7.0]}))
    assert "“7” / “007”" in said(read(HEAD + "distance,7,B,1", "id,z\n007,1"), True)


def test_names_that_differ_in_case_or_spaces():
    assert "“gps1” / “GPS 1”" in said(read(HEAD + "distance,gps1,B,1", "id,z\nGPS 1,1"), True)


def test_same_points():
    book = "station,target,hz\n104,103,0\n104,1,40\n1093,1087,90\n1093,1,130"
    points = "id,east,north,role\n104,1,2,fixed\n1093,1.1,2.1,\n1087,5,6,fixed"
    network = read(book, points, same_points="1093=104; 1087 = 103, 99=1")
    assert network.points.ids.tolist() == ["104", "103", "1"]
    assert network.points.position[:2, :2].tolist() == [[1, 2], [5, 6]] and network.points.role[:2, 0].all()
    assert network.observations.set.tolist() == [0, 0, 1, 1] and "names 99" in said(network, True)
    assert "both are control" in refusal(book, points, same_points="104=1087")
    assert "to itself" in refusal(book, same_points="103=104")
    assert "cannot read “104”" in refusal(book, same_points="104")


def as_xy(names, north_first):
    rows = (f"{n},{SQUARE[n][north_first]},{SQUARE[n][1 - north_first]},fixed\n" for n in names)
    return "id,x,y,role\n" + "".join(rows)


@pytest.mark.parametrize("north_first", [0, 1])
def test_axes_are_worked_out(north_first):
    directions = Table.from_rows("obs", all_sights(SQUARE, ["direction"]))
    network = read(directions, as_xy("BCD", north_first))
    assert network.points.position[0, :2].tolist() == [400, 30] and "angles fit" in said(network)

    # A traverse has no angle among its known points alone.
    legs = [("A", "B", "E"), ("B", "E", "C"), ("E", "C", "D")]
    rows = [sight(SQUARE, "angle", at, to, back) for back, at, to in legs]
    rows += [sight(SQUARE, "distance", "E", end) for end in "BC"]
    network = read(Table.from_rows("obs", rows), as_xy("BACD", north_first))
    assert network.points.position[0, :2].tolist() == [400, 30] and "network fit" in said(network)

    hanoi = [585000, 2326000]
    points = f"id,x,y\nA,{hanoi[north_first]},{hanoi[1 - north_first]}"
    assert read(LINE, points, crs="EPSG:3405").points.position[0, :2].tolist() == hanoi


def test_axes_are_refused_where_nothing_tells():
    for kinds, known in ((["distance"], "ABCD"), (["direction", "distance"], "BC")):
        rows = Table.from_rows("obs", all_sights(SQUARE, kinds))
        assert "AXES parameter" in refusal(rows, as_xy(known, 0))
    assert read(LINE, as_xy("B", 1), axes="north").points.position[0, :2].tolist() == [400, 30]


def test_feet_and_metres_never_meet_silently():
    feet, in_feet = "id,east,north,unit\nA,1000,0,usft", "type,station,target,value,unit\ndistance,A,B,100,ft"
    network = read(in_feet, feet)
    assert (network.points.position[0, 0], network.observations.value[0]) == pytest.approx(
        (304.8006096, 30.48)
    )
    assert not said(network, True)
    assert "Give the lengths a unit column" in refusal(LINE, feet)
    assert "names no unit" in said(read(in_feet, "id,east,north\nA,1000,0"), True)
    rows = "type,station,target,value,unit,hi\nzenith,A,B,90,,5\nslope_distance,A,B,100,ft,5"
    assert read(rows).observations.hi[:2] == pytest.approx([1.524, 1.524])


def test_units_in_headers():
    o = read(
        "from,to,Hz [gon],HD (ft),sigma_hd (m),sigma_hz (cc),hi (mm)\nA,B,100,10,0.004,10,1500"
    ).observations
    assert o.value == pytest.approx([math.pi / 2, 3.048]) and o.hi.tolist() == [1.5, 1.5]
    assert o.sigma == pytest.approx([3.24 * ARCSECOND, 0.004])
    o = read("from,to,dh (mm),length (m)\nA,B,1250,4000").observations
    assert (o.value[0], o.sigma[0]) == pytest.approx((1.25, 0.004))


def test_every_fault_is_reported_at_once_by_row():
    observations = (
        "id,type,station,target,value\n1,distance,A,B,NaN\n2,distance,A,B,-inf\n3,distance,A,B,-5\n"
        "4,distance,A,A,5\n5,distance,A,B,5\n5,distance,A,B,1e300\n7,distance,A,B,5\n8,distance,A,B,5\n"
    )
    correlations = "first,second,correlation\n1,2,1.5\n4,7,.9\n4,8,.9\n7,8,-.9\n1,99,0"
    lines = refusal(observations, "id,east,north\nA,1,2\nA,x,2", correlations).split("\n")
    expected = [
        ("obs", "row 2 (“NaN”), 3 (“-inf”): not a number"),
        ("obs", "row 4 (“-5”): a distance must be greater"),
        ("obs", "row 5 (“A”): the row names one point twice"),
        ("obs", "row 6 (“5”), 7 (“5”): duplicate id"),
        ("obs", "row 7 (“1e300”): too large"),
        ("points", "row 2 (“A”), 3 (“A”): duplicate id"),
        ("points", "row 3 (“x”): not a number"),
        ("correlations", "row 2 (“1.5”): a correlation lies"),
        ("correlations", "row 3 (“.9”), 4 (“.9”), 5 (“-.9”): the correlations of observations 4, 7, 8"),
        ("correlations", "row 6 (“99”): no observation"),
    ]
    assert len(lines) == len(expected)
    for name, part in expected:
        assert any(line.startswith(name) and part in line for line in lines), part


def test_limits():
    assert limits.MOST_ROWS >= 2_000_000
    assert "more than 5,000,000 rows" in refusal(Table("obs", {"type": range(limits.MOST_ROWS + 1)}))
    assert "more than 5,000,000 rows" in refusal(HEAD.encode() + b"a\n" * (limits.MOST_ROWS + 100))
    assert "more than 1000 columns" in refusal("type,station,value" + ",a" * 1000 + "\n1")
