"""Text files and workbooks as surveys, tracing observations to their cells, and fuzzing of all of it."""

import random
import re

import numpy as np
import plumbline
import pytest
from plumbline.algorithms.messages import InputError
from plumbline.formats.exchange import spreadsheets as table_files
from plumbline.formats.exchange.registry import survey_of
from plumbline.formats.files import safe_xml, workbook
from plumbline.formats.inputs.network import read_network
from plumbline.formats.inputs.provenance import Provenance, written_like
from plumbline.formats.settings import Settings
from plumbline.formats.table import Table
from table_cases import dms, ods_members, read, said, sights, table, values, xlsx, xlsx_members, zipped

POINTS = [
    ["Control"],
    [],
    ["Name", "East", "North", "Role"],
    [(7, "000"), 0, 0, "fixed"],
    [8.0, 0, 100, "fixed"],
]
BOOK = [
    ["From", "To", "Hz", "HD"],
    ["007", 8, (dms(134, 26, 13) / 24, "[h]:mm:ss"), 100],
    ["007", 9, (1442613.5, "0\\°00\\'00.0\\\""), None],
]


def ods_row(*cells, repeat=1):
    return f'<t:table-row t:number-rows-repeated="{repeat}">{"".join(cells)}</t:table-row>'


def ods_cell(shown, attributes='o:value-type="string"'):
    return f"<t:table-cell {attributes}><t:p>{shown}</t:p></t:table-cell>"


ODS = (
    ods_row('<t:table-cell t:number-columns-repeated="1024"/>', repeat=2)
    + ods_row(*map(ods_cell, ("from", "to", "az", "hd")))
    + ods_row(
        ods_cell("007", 'o:value-type="float" o:value="7"'),
        ods_cell("P<t:s/>1"),
        ods_cell("14:26", 'o:value-type="time" o:time-value="PT134H26M13S"'),
        ods_cell("1,23", 'o:value-type="float" o:value="1.2345"'),
        repeat=2,
    )
    + ods_row("<t:table-cell/>", repeat=1048570)
)


def imported(data, **settings):
    assert table_files.recognises(data)
    survey = table_files.read(data, "file", Settings(**settings))
    return survey, read_network(survey.points, survey.observations, survey.correlations)


def test_a_workbook_with_formats_and_a_spare_sheet():
    survey, network = imported(xlsx(Notes=[["windy"]], Control=POINTS, Book=BOOK))
    assert sights(network) == [
        ("direction", "007", "", "8"),
        ("distance", "007", "", "8"),
        ("direction", "007", "", "9"),
    ]
    assert values(network) == pytest.approx([dms(134, 26, 13), 100, dms(144, 26, 13.5)])
    assert network.points.role[:, 0].tolist() == [1, 1, 0] and "sheet Notes is left out" in said(survey, True)
    assert np.isnan(survey.observations.columns["sigma"]).all()
    assert survey.observations.columns["file_line"].tolist() == [2, 2, 3]


def test_several_sheets_keep_their_own_ids_and_orientations():
    survey, network = imported(xlsx(Control=POINTS, New=[["id", "e", "n"], [9, 1, 2]], Mon=BOOK, Tue=BOOK))
    assert (
        network.observations.set.tolist() == [0, -1, 0, 1, -1, 1]
        and network.observations.ids[3] == "Tue:1:direction"
    )
    assert network.points.position[2, :2].tolist() == [1, 2] and "Mon, Tue" in said(survey, True)


def test_an_ods_workbook():
    survey, network = imported(zipped(ods_members(ODS)))
    assert sights(network) == [("azimuth", "007", "", "P 1"), ("distance", "007", "", "P 1")] * 2
    assert values(network) == pytest.approx([dms(134, 26, 13), 1.2345] * 2)
    assert survey.observations.columns["file_line"].tolist() == [4, 4, 5, 5]


def test_points_alone():
    survey = table_files.read(b"id;x;y\nA;2326000;585000", "file", Settings(crs="EPSG:3405"))
    assert (survey.points.rows()[0]["east"], len(survey.observations)) == (585000, 0)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"1,2,100.0,IP\n2,3,110.0,IP", "no header"),
        (b"id,x,y\nA,1,2", "AXES"),
        (b"\xd0\xcf\x11\xe0 old", "Save it as xlsx"),
        (xlsx(Book=BOOK)[:-30], "damaged"),
        (xlsx(Book=[*BOOK, ["A", "B", (41193, "dd/mm/yy")]]), "row 4 .“2012-10-11”"),
        (
            zipped({**ods_members(""), "content.xml": '<!DOCTYPE d [<!ENTITY a "b">]><d/>'.encode("utf-16")}),
            "entities",
        ),
        (zipped(ods_members(ods_row(ods_cell("a"), repeat=10**9))), "more than 5,000,000 rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_are_refused(data, message):
    with pytest.raises(plumbline.InputError, match=message):
        imported(data)


def test_the_surveyer_workbook(shared):
    survey, network = imported((shared / "field-files" / "snet2D.xlsx").read_bytes())
    assert "x is taken as east" in said(survey) and "id = Name" in said(survey)
    assert len(network.observations) == 32 and values(network)[:2] == pytest.approx(
        [dms(76, 46, 56), 141.9394]
    )
    result = plumbline.adjust(network)
    # 12 coordinates and 6 orientations, less the shifts and the turn of a free network.
    assert result.test.dof == 32 - 18 + 3
    assert np.abs(result.position - network.points.position)[:, :2].max() < 0.1


@pytest.mark.parametrize(
    ("cell", "value", "unit", "mended"),
    [
        ("204 46 18", dms(204, 18, 46), "deg", "204 18 46"),
        ("204º46’18,0”", dms(4, 8, 6), "deg", "4º08’06,0”"),
        ("10-20-30", dms(133, 47, 59.999), "deg", "133-48-00"),
        ("0 12 14", -dms(0, 12, 14.5), "deg", "-0 12 14.5"),
        ("134°26.20'", 134.5, "deg", "134°30.00'"),
        ("N 45 30 15 E", dms(134, 29, 45), "deg", "S 45 30 15 E"),
        ("N45.3015E", 350.5, "packed", "N9.3000W"),
        ("204.4618", dms(133, 48, 0), "packed", "133.4800"),
        (204.4618, dms(204, 18, 46.5), "packed", 204.18465),
        ("12,3450g", 21.345, "gon", "21,3450g"),
        ("165,7", 156.738, "m", "156,738"),
        (165, 156.73800000001, "ft", 156.738),
    ],
)
def test_a_mended_value_is_written_like_the_old(cell, value, unit, mended):
    assert written_like(cell, value, unit) == mended


def test_provenance_in_a_layer_with_a_title():
    rows = [("Day 1", None, None, None, None, None), ("From", "To", "HzD", "HzM", "HzS", "V"), (None,) * 6]
    rows += [("A", "B", 10, 0, 0, "89 00 00"), ("A", "B", 190, 0, 2.5, "271 00 00")]
    sources = Provenance(Table("layer", {f"Field{n + 1}": column for n, column in enumerate(zip(*rows))}))
    origin = sources.origin("2:direction")
    assert (origin.row, origin.fields, origin.face_two) == (4, ("Field3", "Field4", "Field5"), True)
    assert origin.use_field == "use_direction" and sources.fields == {"station": "Field1", "target": "Field2"}
    assert sources.corrected("2:direction", dms(10, 5, 1.5)) == {"Field3": 190, "Field4": 5, "Field5": 1.5}
    assert sources.corrected("2:zenith", 88.5) == {"Field6": "271 30 00"} and "A:east" not in sources


@pytest.mark.parametrize(
    "settings", [Settings(), Settings("packed"), Settings("gon"), Settings(anticlockwise=True)]
)
def test_a_mended_cell_reads_back_as_the_value(settings):
    cells = [
        "12.3015",
        "12,3015",
        "12 30 15",
        "12°30.25'",
        "N 12 30 15 W",
        "12.30.15",
        "12.3g",
        "12.3°",
        12.3,
    ]
    chance = random.Random(1)
    for cell in cells:
        for kind, face in (("azimuth", "1"), ("direction", "2"))[: 1 if str(cell)[0] == "N" else 2]:
            columns = {"type": [kind], "station": ["A"], "target": ["B"], "face": [face], "value": [cell]}
            wanted = chance.uniform(0, 360)
            columns["value"] = [Provenance(Table("obs", columns), settings).corrected("1", wanted)["value"]]
            network = read_network(None, Table("obs", columns), None, settings)
            assert values(network) == pytest.approx([wanted], abs=2e-6), cell


SAMPLES = [
    "Title\ntype;station;backsight;target;value;sigma;unit;set;use\nangle;A;B;C;134°26'13\";2;;;1\n"
    "distance;A;;C;1.156,7;;ft;;\ndirection;A;;B;10 00 00;;;1;\nazimuth;A;;B;N 1 2 3 "
    "E;;;;\nheight_diff;A;;B;-1,5;;;;\n",
    'from,to,face,HzD,HzM,HzS,V (gon),SD,hi,sd_Hz\nA,B,1,1,2,3,99,"1,000.5",1.5,2\n,C,2,181,2,3,301,20,,\n',
    "type station backsight target value\nangle A B C 134 26 13\ndistance A C 156.7\n",
    "id,x,y,z,role,sigma_x,sigma_y,unit\nA,0,0,1,fixed,,,m\nB,0,100,2,weighted,1,1,m\nC,50,50,,datum,,,\n",
    "first,second,correlation\n1,2,0.5\n2,3,0.1\n1,3,0.2\n",
]
PIECES = [
    *",;\t \n\r\"'°-.0#=()\0é",
    "",
    "nan",
    "1e999",
    "1e-320",
    "9" * 400,
    "60",
    "-0",
    "fixed",
    "zenith",
    "value",
    "min",
    "id",
    "x",
    "(mm)",
    "²",
    "٣",
]
CELLS = [
    None,
    True,
    -0.0,
    7,
    10**400,
    1e308,
    np.inf,
    np.nan,
    b"\xff",
    [1, 2],
    "",
    "A",
    "1,234",
    "gon",
    "1 2 3",
]


def mutated(text, chance):
    for _ in range(chance.randint(0, 4)):
        start = chance.randrange(len(text) + 1)
        text = text[:start] + chance.choice(PIECES) + text[start + chance.choice((0, 0, 1, 2, 8, 60)) :]
    return text


def fuzz_once(seed):
    """Raises InputError, or gives a network of sound numbers."""
    chance = random.Random(seed)
    settings = Settings(chance.choice(("deg", "packed", "gon")), axes=chance.choice(("east", "east", None)))
    if seed % 4 == 0:
        members = chance.choice((xlsx_members({"P": POINTS, "B": BOOK}), ods_members(ODS)))
        name = chance.choice(sorted(members))
        data = zipped({**members, name: mutated(members[name], chance)})
        at = chance.randrange(4 * len(data))
        data = data[:at] + bytes([chance.randrange(256)]) + data[at + 1 :]
    else:
        data = mutated(chance.choice(SAMPLES[:4]), chance).encode(
            chance.choice(("utf-8", "utf-16", "cp1252")), "replace"
        )
    if seed % 4 < 2:
        table_files.recognises(data)
        survey = table_files.read(data, "file", settings)
        return read_network(survey.points, survey.observations, survey.correlations, settings)
    texts = [SAMPLES[3], chance.choice(SAMPLES[:3]), SAMPLES[4]]
    at = chance.randrange(3)
    if seed % 4 == 2:
        texts[at] = mutated(texts[at], chance)
    tables = [table(text) for text in texts]
    for _ in range(2 * (seed % 4 == 3)):
        column = chance.choice(list(tables[at].columns.values()))
        column[chance.randrange(len(column))] = chance.choice(CELLS)
    sources = Provenance(tables[1], settings)
    network = read_network(*tables[:2], tables[2] if at == 2 else None, settings)
    for name in filter(sources.__contains__, network.observations.ids):
        assert sources.corrected(name, 12.5)
    return network


@pytest.mark.filterwarnings("error")
def test_fuzzing_gives_only_clear_errors():
    sound = 0
    for seed in range(600):
        try:
            o = fuzz_once(seed).observations
        except plumbline.InputError:
            continue
        sound += 1
        assert np.isfinite(o.value[o.use]).all() and (o.sigma[o.use] > 0).all(), seed
    assert 60 < sound < 540


def test_a_survey_reads_as_its_file_does():
    for text in SAMPLES[:3]:
        direct, again = read(text).observations, imported(text.encode())[1].observations
        for name in ("value", "sigma", "hi", "set", "use"):
            assert getattr(again, name) == pytest.approx(getattr(direct, name))


def with_empty_rows(count, last, prefix=""):
    """A workbook with so many rows that have only formats, then the row ``last``."""
    members, sheet = xlsx_members({"S": [["id", "height"], ["A", 1]]}), "xl/worksheets/s0.xml"
    rows = "".join(f'<row r="{r}" s="1"><c r="A{r}" s="1"/><c r="B{r}"/></row>' for r in range(3, count + 3))
    text = members[sheet].replace("</sheetData>", f"{rows}{last}</sheetData>")
    return zipped({**members, sheet: re.sub("(</?)", rf"\1{prefix}", text)})


@pytest.mark.parametrize("prefix", ["", "x:"])
@pytest.mark.parametrize(
    ("cell", "value"),
    [("<c><v>7</v></c>", 7), ("<c><is><t>B</t></is></c>", "B"), ("<c><f>1+1</f></c>", "=1+1")],
)
def test_formatted_empty_rows_are_not_parsed_and_hide_nothing(monkeypatch, prefix, cell, value):
    after = "".join(f'<row r="{r}"/>' for r in range(20_004, 30_000))
    data, parsed = with_empty_rows(20_000, f"<row>{cell}</row>{after}", prefix), []
    read_cell = workbook._xlsx_value
    monkeypatch.setattr(workbook, "_xlsx_value", lambda *given: parsed.append(1) or read_cell(*given))
    (sheet,) = workbook.read_workbook(data, "book.xlsx")
    assert (sheet.row_numbers.tolist(), sheet.columns["Field1"]) == ([1, 2, 20_003], ["id", "A", value])
    assert len(parsed) < 5000


def test_xml_has_a_limit_on_nesting():
    def nested(depth):
        return "<a>" * depth + "</a>" * depth

    assert len(safe_xml.parse(nested(100).encode(), "a.xml").find_every("a")) == 100
    for data in (
        f"<LandXML>{nested(100)}</LandXML>".encode(),
        f"<gama-local>{nested(100)}</gama-local>".encode(),
        with_empty_rows(0, nested(100)),
        zipped(ods_members(nested(100))),
    ):
        with pytest.raises(InputError, match="nested more than 100 deep"):
            survey_of(data, "deep", Settings())
