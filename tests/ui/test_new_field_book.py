"""Jobs that are typed and drawn into a new field book."""

import pytest
from plumbline.ui.review.offers import doubt_about
from plumbline.ui.runs.record import results_in_project
from plumbline.ui.runs.running import algorithm_of
from plumbline.ui.runs.starting import plausible_layers
from plumbline.ui.ways_in.field_book import new_field_book
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsVectorLayerUtils

READINGS = ("point", "BS", "IS", "FS")


@pytest.fixture
def book(desk):
    return desk.project.addMapLayers(new_field_book(desk.folder / "b.gpkg", QgsCoordinateReferenceSystem()))


def enter(layer, names, rows):
    """As the forms do, and not saved. A cell beyond the names is the geometry."""
    layer.startEditing()
    for row in rows:
        given = {layer.fields().indexOf(name): cell for name, cell in zip(names, row) if cell is not None}
        shape = QgsGeometry.fromWkt(row[-1]) if len(row) > len(names) else QgsGeometry()
        assert layer.addFeature(QgsVectorLayerUtils.createFeature(layer, shape, given))


def processed(desk):
    desk.corrector.start_new("plumbline:process", plausible_layers(algorithm_of("plumbline:process")))
    assert not desk.wait()
    return results_in_project()[0]


def test_staff_readings_are_found_and_processed(desk, book):
    enter(book[0], ("id", "role", "height"), [("BM1", "fixed", 50, "Point(608 388)")])
    enter(
        book[2],
        READINGS,
        [("BM1", 1.5), ("TP1", 1.3, None, 0.7), ("MH", None, 1.1), ("BM1", None, None, 2.102)],
    )
    result = processed(desk)
    heights = {row["id"]: row["height"] for row in desk.rows(result, "Points")}
    assert heights == pytest.approx({"BM1": 50, "TP1": 50.801, "MH": 51.001})
    assert "Only heights were measured" in result.record.details


def test_a_fault_in_doubt_is_asked_about_and_leaves_a_caution_that_survives_saving(desk, book):
    """Either leg of TP3 may be the wrong one."""
    enter(book[0], ("id", "role", "height"), [("BM1", "fixed", 100), ("BM2", "fixed", 101.25)])
    readings = [
        ("BM1", 1.523),
        ("TP1", 1.31, None, 0.723),
        ("TP2", 1.05, None, 0.491),
        ("BM2", 1.212, None, 1.419),
    ]
    enter(book[2], READINGS, [*readings, ("TP3", 1.004, None, 1.962), ("BM1", None, None, 1.605)])
    result = processed(desk)
    (fault,) = desk.rows(result, "Faults")
    assert "could also be" in doubt_about(result, fault) and "Without the faults" in result.record.details
    assert not desk.act(result, "accept", fault)
    assert book[0].commitChanges() and book[2].commitChanges()
    desk.corrector.again(result)
    assert not desk.wait() and not result.record.values["FAULTS"]
    assert result.record.level == "caution" and "not show: TP3" in result.record.details


@pytest.mark.parametrize("east", [103, 5000], ids=["on a map", "a sketch"])
def test_typed_coordinates_count_and_drawn_lines_still_find_their_points(desk, book, east):
    clicks = {"A": "100 100", "B": "100 500", "C": "700 100", "P": "398 503"}
    typed = {"A": (east, 100), "B": (east, 500), "C": (east + 600, 100), "P": (None, None)}
    points = [
        (name, "new" if name == "P" else "fixed", *typed[name], f"Point({clicks[name]})") for name in clicks
    ]
    enter(book[0], ("id", "role", "typed_east", "typed_north"), points)
    lengths = {"A": "500", "B": "300", "C": "500"}
    enter(
        book[1],
        ("value",),
        [(value, f"LineString({clicks[name]}, {clicks['P']})") for name, value in lengths.items()],
    )
    result = processed(desk)
    point = desk.rows(result, "Points")[-1]
    assert result.record.level == "good"
    assert (point["id"], point["east"], point["north"]) == (
        "P",
        pytest.approx(east + 300),
        pytest.approx(500),
    )
