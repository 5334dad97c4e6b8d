"""The panel's edits land in the right cell, in its own notation, and only in the edit buffer."""

import json

import pytest
from conftest import ROOT
from plumbline import PlumblineError
from plumbline.processing_provider.outputs.run_records import read_observations
from plumbline.ui.review import editing, edits
from plumbline.ui.review.listings import OBSERVATIONS
from plumbline.ui.review.rows import RowModel
from plumbline.ui.runs.record import PROPERTY, record_of, results_in_project
from plumbline.ui.runs.rerun import rerun_parameters
from qgis.core import (
    QgsApplication,
    QgsCoordinateTransformContext,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis_runs import Log, write_csv
from surveys import SQUARE, all_sights, point_rows, sight


@pytest.fixture
def review(qgis_app, tmp_path):
    """Runs an algorithm on a project layer; gives that layer, the result, and its rows worst first."""
    project = QgsProject.instance()

    def start(name, table, points=None, selected=False, **more):
        source = project.addMapLayer(QgsVectorLayer(str(table), "book"))
        source.selectAll()
        points = points or write_csv(tmp_path / "p.csv", point_rows(SQUARE, {"A": "fixed", "B": "fixed"}))
        parameters = {
            "POINTS": str(points),
            "OBSERVATIONS": QgsProcessingFeatureSourceDefinition(source.id(), selected),
            "OUTPUT_OBSERVATIONS": QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project),
        }
        context, log = QgsProcessingContext(), Log()
        context.setProject(project)
        algorithm = QgsApplication.processingRegistry().algorithmById(f"plumbline:{name}")
        output = algorithm.run({**parameters, **more}, context, log)[0]["OUTPUT_OBSERVATIONS"]
        layer = project.addMapLayer(context.takeResultLayer(output))
        context.layerToLoadOnCompletionDetails(output).postProcessor().postProcessLayer(layer, context, log)
        model = RowModel()
        model.load(layer, OBSERVATIONS)
        return source, results_in_project()[0], model.rows

    yield start
    project.clear()


def test_a_suggested_angle_is_written_as_it_was_booked_and_not_saved(review, tmp_path):
    case = ROOT / "examples" / "traverse-link"
    table = tmp_path / "book.csv"
    table.write_bytes(before := (case / "bad_angle.csv").read_bytes())
    source, result, rows = review("blunders", table, case / "points.csv", SIGMA_DISTANCE=20)
    editing.Source(result, read_observations).make(edits.accept(rows[:1]))
    assert [feature["value"] for feature in source.getFeatures()][3] == "204 18 46"
    assert table.read_bytes() == before


def test_swapped_backsight_and_target_are_swapped_back(review, tmp_path):
    wrong = {**sight(SQUARE, "angle", "E", "C", "B"), "target": "B", "backsight": "C"}
    source, result, rows = review(
        "blunders", write_csv(tmp_path / "o.csv", [wrong, *all_sights(SQUARE, ["distance"])])
    )
    editing.Source(result, read_observations).make(edits.accept(rows[:1]))
    assert (source.getFeature(1)["backsight"], source.getFeature(1)["target"]) == ("B", "C")


def test_in_a_field_book_only_the_one_reading_is_switched_off(review, run, tmp_path):
    pairs = zip(all_sights(SQUARE, ["direction"]), all_sights(SQUARE, ["distance"]))
    book = [
        {"from": a["station"], "to": a["target"], "direction": a["value"], "distance": b["value"]}
        for a, b in pairs
    ]
    book[6]["distance"] += 0.2
    source, result, rows = review("adjust", write_csv(tmp_path / "book.csv", book))
    editing.Source(result, read_observations).make(edits.switch(rows[:1]))
    again = run("adjust", POINTS=tmp_path / "p.csv", OBSERVATIONS=source)
    off = [(r["type"], r["station"], r["target"]) for r in again.rows("OUTPUT_OBSERVATIONS") if not r["use"]]
    assert off == [("distance", "B", "D")]


def test_a_row_that_has_shifted_is_not_mistaken_for_its_neighbour(review, tmp_path):
    source, result, rows = review("adjust", write_csv(tmp_path / "o.csv", all_sights(SQUARE, ["distance"])))
    source.startEditing()
    source.deleteFeature(1)
    with pytest.raises(editing.NotEditableError):
        editing.Source(result, read_observations).make(
            edits.switch([row for row in rows if row["id"] == "2"])
        )


def test_a_run_on_selected_features_is_not_repeated_on_all(review, tmp_path):
    _, result, _ = review(
        "adjust", write_csv(tmp_path / "o.csv", all_sights(SQUARE, ["distance"])), selected=True
    )
    with pytest.raises(PlumblineError, match="selected"):
        rerun_parameters(result, {})


def test_a_version_1_record_is_read_and_a_later_one_is_left_alone(qgis_app):
    stored = (
        '{"version": 1, "output": "OUTPUT_POINTS", "run": "5f", "time": "2026-12-21T10:00:00", "algorithm": '
        '"plumbline:adjust", "level": "good", "headline": "Fits.", "details": "", '
        '"parameters": {"ALPHA": 0.001}, "whole": true, "values": {"DOF": 5}, "report": ""}'
    )
    layer = QgsVectorLayer("Point", "points", "memory")
    layer.setCustomProperty(PROPERTY, stored)
    record, output = record_of(layer)
    assert (output, record.parameters, record.values) == ("OUTPUT_POINTS", {"ALPHA": 0.001}, {"DOF": 5})
    layer.setCustomProperty(PROPERTY, json.dumps({**json.loads(stored), "version": 999}))
    assert record_of(layer) is None


def test_under_a_title_row_a_new_use_field_is_refused(review, tmp_path):
    table = write_csv(tmp_path / "o.csv", all_sights(SQUARE, ["distance"]))
    table.write_text("Site survey,,,,\n" + table.read_text())
    source, result, rows = review("adjust", table)
    with pytest.raises(editing.NotEditableError):
        editing.Source(result, read_observations).make(edits.switch(rows[:1]))
    assert not source.isEditable() and source.fields().lookupField("use") < 0


def test_a_removed_input_is_named_as_in_the_dialog(review, tmp_path):
    source, result, _ = review("adjust", write_csv(tmp_path / "o.csv", all_sights(SQUARE, ["distance"])))
    QgsProject.instance().removeMapLayer(source.id())
    with pytest.raises(PlumblineError, match="“Observations” of this result is gone"):
        rerun_parameters(result, {})


@pytest.mark.parametrize("driver", ["XLSX", "ODS"])
def test_a_workbook_is_never_edited(review, tmp_path, driver):
    rows = QgsVectorLayer(str(write_csv(tmp_path / "o.csv", all_sights(SQUARE, ["distance"]))))
    book, options = tmp_path / f"book.{driver.lower()}", QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = driver
    QgsVectorFileWriter.writeAsVectorFormatV3(rows, str(book), QgsCoordinateTransformContext(), options)
    before = book.read_bytes()
    source, result, rows = review("adjust", book)
    with pytest.raises(editing.NotEditableError):
        editing.Source(result, read_observations).make(edits.switch(rows[:1]))
    assert not source.isEditable() and book.read_bytes() == before
