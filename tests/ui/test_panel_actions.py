"""What the panel's buttons do, on real layers and runs but without the application's window."""

import itertools
import json
import random
import time

import pytest
from conftest import ROOT
from desk import square
from plumbline import PlumblineError
from plumbline.formats.notation.corrections import write_corrections
from plumbline.ui.review.deliverables import job_name
from plumbline.ui.review.edits import Edit, typed_value
from plumbline.ui.review.listings import OBSERVATIONS, POINTS, can_accept, is_given
from plumbline.ui.review.offers import doubt_about
from plumbline.ui.review.rows import RowModel
from plumbline.ui.runs import instruments, keeping
from plumbline.ui.runs.freshness import is_out_of_date
from plumbline.ui.runs.record import PROPERTY, record_of, results_in_project
from plumbline.ui.runs.running import to_load
from plumbline.ui.ways_in.dropping import is_field_file
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildDependency,
    QgsProcessingModelOutput,
)
from qgis.core import QgsProcessingModelChildParameterSource as Given
from qgis_runs import Log, write_csv
from surveys import SQUARE, all_sights, point_rows

EXAMPLES = ROOT / "examples"


def test_points_are_held_and_freed_and_undo_goes_back_through_edits_and_settings(desk):
    result = square(desk)
    points = {row["id"]: row for row in desk.rows(result, "Points")}
    assert not desk.act(result, "hold", points["C"], points["A"])
    assert not desk.act(result, "switch", desk.rows(result, "Observations")[0])
    assert not desk.act(result, "free", points["A"])
    states = []
    for _ in range(4):
        held = "".join(sorted(name for name, role in desk.roles(result).items() if role == "fixed"))
        states.append((held, sum(not row["use"] for row in desk.rows(result, "Observations"))))
        if desk.corrector.can_undo(result):
            desk.corrector.undo(result)
            assert not desk.wait()
    assert states == [("BC", 1), ("ABC", 1), ("ABC", 0), ("AB", 0)]


def test_a_hold_that_cannot_be_leaves_the_result_and_its_settings(desk):
    case = EXAMPLES / "level-net"
    result = desk.start("adjust", case / "points.csv", case / "observations.csv")
    record = result.record
    assert "Cannot hold" in desk.act(result, "hold", desk.rows(result, "Points")[-1])
    assert result.record == record and not desk.corrector.can_undo(result)


def test_one_accept_corrects_every_row_of_a_fault_and_one_undo_takes_it_back(desk):
    """One set-up has a wrong prism constant."""
    place = {f"P{i}{j}": (100 * i + 7 * j, 100 * j + 11 * i * i) for i in range(3) for j in range(3)}
    points = [{"id": n, "east": e, "north": no, "role": "datum"} for n, (e, no) in place.items()]
    true = {
        ends: abs(complex(*place[ends[0]]) - complex(*place[ends[1]]))
        for ends in itertools.permutations(place, 2)
    }
    rows = [
        {"type": "distance", "station": a, "target": b, "value": f"{length + 0.0344 * (a == 'P11'):.4f}"}
        for (a, b), length in true.items()
    ]
    result = desk.start("blunders", points, rows)
    faults, source = desk.rows(result, "Faults"), result.inputs()["OBSERVATIONS"]
    assert len(faults) == 8 and len({row["fault_id"] for row in faults}) == 1
    assert not desk.act(result, "accept", desk.rows(result, "Observations")[0])
    assert source.undoStack().count() == 1 and result.record.values["BLUNDERS"] == 0
    assert [float(row["value"]) for row in source.getFeatures()] == pytest.approx(
        list(true.values()), abs=3e-4
    )
    assert "OUTPUT_BLUNDERS" not in result.layers()
    desk.corrector.undo(result)
    assert not desk.wait() and len(desk.rows(result, "Faults")) == 8


def test_a_traverses_slip_is_accepted_and_its_mere_estimates_are_not(desk):
    case = EXAMPLES / "traverse-link"
    result = desk.start("traverse", case / "points.csv", case / "bad_side.csv", SIGMA_ANGLE=15)
    first, *others = desk.rows(result, "Faults")
    assert can_accept(first) and not any(can_accept(row) for row in others if not row["slip"])
    assert not desk.act(result, "accept", first)
    assert [row["status"] for row in desk.rows(result, "Traverses")] == ["passed"]
    assert "156.738" in [row["value"] for row in result.inputs()["OBSERVATIONS"].getFeatures()]


def test_advice_is_kept_as_parameters_that_cure_the_result(desk):
    rows = all_sights(SQUARE, ["direction", "distance"])
    in_gon = [{**row, "value": row["value"] / 0.9} if row["type"] == "direction" else row for row in rows]
    result = desk.start("adjust", point_rows(SQUARE, dict.fromkeys("ABC", "fixed")), in_gon)
    assert result.record.level == "bad" and result.record.advice[0]["parameters"] == {"ANGLE_UNIT": 2}
    desk.corrector.change_settings(result, result.record.advice[0]["parameters"])
    assert not desk.wait() and result.record.values["PASSED"] and not result.record.advice


def test_a_result_is_out_of_date_exactly_while_its_input_differs(desk):
    result = square(desk)
    source = result.inputs()["OBSERVATIONS"]
    assert not desk.is_stale(result)
    assert not desk.act(result, "switch", desk.rows(result, "Observations")[0])
    assert not desk.is_stale(result)
    assert source.commitChanges(False) and not desk.is_stale(result)
    assert [row["use"] == "0" for row in source.getFeatures()].count(True) == 1
    source.changeAttributeValue(1, source.fields().lookupField("value"), "1")
    assert desk.is_stale(result)
    source.rollBack()
    assert not desk.is_stale(result)

    desk.corrector.again(result)
    source.startEditing()
    source.deleteFeature(2)  # while it runs
    assert not desk.wait() and desk.is_stale(result)


def test_a_field_file_that_is_written_again_makes_its_result_out_of_date(desk):
    file = desk.folder / "site.rw5"
    file.write_bytes((EXAMPLES / "site" / "site.rw5").read_bytes())
    desk.corrector.start_new("plumbline:process", {"FILES": [str(file)]})
    assert not desk.wait() and not desk.is_stale(result := results_in_project()[0])
    file.write_bytes(file.read_bytes() + b"--one more note\r\n")
    assert desk.is_stale(result)


def test_a_table_that_another_program_replaces_is_noticed_and_read_again(desk):
    result, file = square(desk), desk.folder / "p.csv"
    assert not desk.is_stale(result)
    (draft := desk.folder / "draft").write_text(file.read_text().replace(",10\n", ",10.25\n"))
    draft.replace(file)
    for _ in range(5000):
        QgsApplication.processEvents()
        if desk.freshness.is_stale(result):
            break
        time.sleep(0.002)
    assert desk.freshness.is_stale(result)
    desk.corrector.again(result)
    assert not desk.wait() and not desk.is_stale(result) and not is_out_of_date(results_in_project()[0])
    assert next(result.inputs()["POINTS"].getFeatures())["height"] == "10.25"


def test_a_list_sorts_by_size_and_its_filter_puts_whole_names_first(desk):
    rows = [
        {"from": "A", "to": name, "dh": dh, "km": 1} for name, dh in (("121", 10), ("21", -2), ("210", 9))
    ]
    result = desk.start("adjust", [{"id": "A", "height": 0, "role": "fixed"}], rows)
    model = RowModel()
    model.load(result.layer("OUTPUT_POINTS"), POINTS)
    model.set_filter("21", False)
    assert model.shown[0]["id"] == "21" and not any(map(is_given, model.shown))
    model.sort(4)
    assert [row["height"] for row in model.shown] == [-2, 9, 10]


def test_a_saved_project_gets_its_temporary_rows_back_or_knows_that_they_are_lost(desk):
    result, path = square(desk), str(desk.folder / "job.qgz")
    before = {
        name: [(f.attributes(), f.geometry().asWkt()) for f in one.getFeatures()]
        for name, one in result.layers().items()
    }
    desk.project.writeProject.connect(keeping.keep)
    assert desk.project.write(path)
    desk.project.writeProject.disconnect(keeping.keep)
    (report := desk.folder / result.record.report).unlink()
    assert desk.project.read(path) and results_in_project()[0].is_lost()
    keeping.restore()
    (result,) = results_in_project()
    after = {
        name: [(f.attributes(), f.geometry().asWkt()) for f in one.getFeatures()]
        for name, one in result.layers().items()
    }
    assert after == before and not result.is_lost() and not desk.is_stale(result)
    assert result.record.report != str(report) and "<html" in (desk.folder / result.record.report).read_text()


@pytest.mark.parametrize("order", [("fits", "fails"), ("fails", "fits")])
def test_a_model_shows_its_worst_verdict_though_that_step_loads_no_layer(desk, order):
    model = QgsProcessingModelAlgorithm("Both", "")
    for name in order:
        rows = [
            {"from": "A", "to": "B", "dh": dh, "km": 1}
            for dh in (1.0, 1.002, 1.5 if name == "fails" else 1.001)
        ]
        step = QgsProcessingModelChildAlgorithm("plumbline:adjust")
        step.setChildId(name)
        step.addParameterSources("OBSERVATIONS", [Given.fromStaticValue(desk.layer(name, rows).id())])
        step.setDependencies([QgsProcessingModelChildDependency(order[0])] if name != order[0] else [])
        if name == "fits":
            (output := QgsProcessingModelOutput("points")).setChildOutputName("OUTPUT_POINTS")
            step.setModelOutputs({"points": output})
        model.addChildAlgorithm(step)
    model.updateDestinationParameters()
    context, log = QgsProcessingContext(), Log()
    context.setProject(desk.project)
    assert model.run({model.destinationParameterDefinitions()[0].name(): to_load()}, context, log)[1], (
        log.errors
    )
    (source,) = context.layersToLoadOnCompletion()
    layer = context.getMapLayer(source)
    context.layerToLoadOnCompletionDetails(source).postProcessor().postProcessLayer(layer, context, log)
    record, _ = record_of(layer)
    assert record.values["PASSED"] and (record.level, record.title) == ("bad", "Both")
    assert record.headline.startswith("Adjust network: The observations do not fit")


def test_a_result_of_the_first_release_is_edited_and_run_again(desk):
    result = square(desk)
    for output, layer in result.layers().items():
        names = ("run", "time", "algorithm", "level", "headline", "details", "whole", "values", "report")
        stored = {name: getattr(result.record, name) for name in names}
        tables = {name: table.id() for name, table in result.inputs().items()}
        layer.setCustomProperty(
            PROPERTY, json.dumps({"version": 1, "output": output, "parameters": tables, **stored})
        )
    (old,) = results_in_project()
    assert not (old.record.group or old.is_lost() or desk.is_stale(old))
    assert not desk.act(old, "switch", desk.rows(old, "Observations")[0])
    assert results_in_project() == [old] and old.record.values["DOF"] == result.record.values["DOF"] - 1


def test_a_wrong_fixed_point_is_still_found_after_an_edit_of_a_field_files_result(desk):
    known = {"A": (0, 0), "B": (400, 30), "C": (430, 380), "D": (-20, 410), "E": (180, 190)}
    lines = [
        f"C {name} {east + 0.3 * (name == 'C')} {north} ! !"
        for name, (east, north) in known.items()
        if name != "E"
    ]
    lines += ["C E 180 190"]
    lines += [
        f"D {a}-{b} {abs(complex(*known[a]) - complex(*known[b])):.4f}"
        for a, b in itertools.combinations(known, 2)
    ]
    (file := desk.folder / "job.dat").write_text("\n".join([".2D", ".ORDER EN", ".UNITS Meters", *lines, ""]))
    desk.corrector.start_new("plumbline:process", {"FILES": [str(file)]})
    assert not desk.wait()
    (result,) = results_in_project()
    assert result.record.values["WRONG_CONTROL"] == "C"
    sound = next(
        row for row in desk.rows(result, "Observations") if (row["station"], row["target"]) == ("A", "B")
    )
    assert not desk.act(result, "switch", sound)
    assert not result.inputs() and result.record.values["WRONG_CONTROL"] == "C"
    assert not doubt_about(result, fault := desk.rows(result, "Faults")[0])
    assert not desk.act(result, "accept", fault)
    assert (result.record.parameters["FREE_POINTS"], result.record.values["WRONG_CONTROL"]) == ("C", "")


def site_with(desk, old, new):
    """The example's field file with a slip, processed."""
    text = (EXAMPLES / "site" / "site.rw5").read_text()
    assert old in text
    (file := desk.folder / "site.rw5").write_text(text.replace(old, new))
    desk.corrector.start_new("plumbline:process", {"FILES": [str(file)]})
    assert not desk.wait()
    return file, results_in_project()[0]


def test_an_edit_of_a_field_files_result_keeps_its_warnings_and_assumptions(desk):
    file, result = site_with(desk, "\nOC,", "\nZZ,what is this\nOC,")
    before, text = result.record, file.read_text()
    assert before.level == "caution" and before.unconfirmed and "ZZ" in before.details
    assert len(before.warnings) == 1 and "ZZ" in before.warnings[0]
    row = desk.rows(result, "Observations")[0]
    assert not desk.act(result, "switch", row)
    assert result.record.unconfirmed == before.unconfirmed and "ZZ" in result.record.details
    assert result.record.values["DOF"] == before.values["DOF"] - 1 and file.read_text() == text
    assert f"Corrected by the user: row {row['id']}," in result.record.details
    assert "switched off" in (desk.folder / result.record.report).read_text()
    (off,) = [one for one in desk.rows(result, "Observations") if one["id"] == row["id"]]
    assert not desk.act(result, "switch", off)
    assert result.record.details == before.details and not result.record.parameters.get("CORRECTIONS")


def test_a_mean_in_an_editable_layer_is_switched_off_whole(desk):
    once = all_sights(SQUARE, ["distance"])
    twice = [{**row, "value": row["value"] + off} for row in once for off in (0.001, -0.001)]
    result = desk.start("process", point_rows(SQUARE, {"A": "fixed", "B": "fixed"}), twice)
    checks = result.record.values["DOF"]
    assert not desk.act(result, "switch", desk.rows(result, "Observations")[0])
    assert result.record.values["DOF"] == checks - 1 and not result.inputs()["OBSERVATIONS"].isModified()


def test_a_long_list_shows_its_worst_rows_before_it_has_read_the_rest(desk):
    draw = random.Random(1)
    rows = [{"from": "A", "to": f"P{n % 40}", "dh": draw.gauss(1, 0.002), "km": 1} for n in range(800)]
    result = desk.start("adjust", [{"id": "A", "height": 0, "role": "fixed"}], rows)
    model = RowModel()
    model.load(result.layer("OUTPUT_OBSERVATIONS"), OBSERVATIONS)
    leading = list(model.shown)
    assert 3 < len(leading) < 30 and not model.is_read
    while not model.is_read:
        QgsApplication.processEvents()
    assert len(model.shown) == 800 and model.shown[: len(leading)] == leading


def test_a_named_instrument_fills_this_projects_dialogs_and_no_defaults(desk):
    sigmas = {"SIGMA_DIRECTION": 1.5}
    instruments.choose_instrument(instruments.Instrument("TS <1>", sigmas))
    desk.layer("towns", [{"name": "Hoa Binh", "people": 135_000}])
    observations = desk.layer("book", [{"from": "A", "to": "B", "dh": 1}])
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("plumbline:adjust")
    start = {one.name(): one.defaultValueForGui() for one in algorithm.parameterDefinitions()}
    assert (start["SIGMA_DIRECTION"], start["OBSERVATIONS"], start["POINTS"]) == (
        1.5,
        observations.id(),
        None,
    )
    assert algorithm.parameterDefinition("SIGMA_DIRECTION").defaultValue() == 3
    desk.project.clear()
    assert instruments.project_instrument() is None
    assert instruments.saved_instruments() == [instruments.Instrument("TS <1>", sigmas)]
    instruments.forget_instrument("TS <1>")
    assert not instruments.saved_instruments()


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("1413,048", "m", 1413.048),
        ("12.5 usft", "usft", 12.5),
        ("134 26 13.5", "deg", 134 + 26 / 60 + 13.5 / 3600),
        ("90 00 00", "gon", 100),
    ],
)
def test_typed_values(text, unit, value):
    assert typed_value(text, unit) == pytest.approx(value)


@pytest.mark.parametrize(("text", "unit"), [("", "m"), ("12 ft", "m"), ("134 61 00", "deg"), ("nan", "m")])
def test_what_is_no_value_is_refused(text, unit):
    with pytest.raises(PlumblineError, match="is not a value"):
        typed_value(text, unit)


def test_a_drop_takes_every_field_file_and_nothing_of_qgiss(shared, tmp_path):
    files = [
        file for file in (shared / "field-files").iterdir() if file.suffix not in (".md", ".json", ".xlsx")
    ]
    assert len(files) > 15 and [file.name for file in files if not is_field_file(file)] == []
    others = {
        "grid.asc": "ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n",
        "points.txt": "id east north\nA 1 2\n",
        "cloud.xyz": "1 2 3\n4 5 6\n",
        "map.osm": '<?xml version="1.0"?><osm version="0.6"/>',
        "empty.dat": "",
    }
    for name, text in others.items():
        (tmp_path / name).write_text(text)
    assert not any(map(is_field_file, [tmp_path, *tmp_path.iterdir()]))


def test_a_job_is_named_after_its_field_file_and_not_its_control(desk):
    control = write_csv(desk.folder / "control.csv", [{"id": 1, "north": 2000, "east": 5000, "height": 100}])
    desk.corrector.start_new(
        "plumbline:process", {"FILES": [str(control), str(EXAMPLES / "site" / "site.rw5")]}
    )
    assert not desk.wait() and job_name(results_in_project()[0]) == "site"


@pytest.mark.parametrize(
    "name",
    [
        "Trav_19leg.rw5",
        "baselines_tdef.asc",
        "levels_dna.gsi",
        "rounds.gsi",
        "snet2D.xlsx",
        "trimble_access.jxl",
    ],
)
def test_a_row_of_each_type_in_a_real_file_is_switched_off_or_changed(desk, shared, name):
    desk.corrector.start_new("plumbline:process", {"FILES": [str(shared / "field-files" / name)]})
    assert not desk.wait()
    (result,) = results_in_project()
    rows = [row for row in desk.rows(result, "Observations") if row["status"] in ("ok", "unchecked")]
    first, last = ({row["type"]: row for row in order}.values() for order in (rows[::-1], rows))
    wanted = {row["id"]: (row, {"use": 0}) for row in first if row["status"] == "ok"}
    wanted.update({row["id"]: (row, {"value": round(row["value"], 4)}) for row in last})
    corrections = write_corrections(Edit("", list(wanted.values())).corrections())
    desk.corrector.change_settings(result, {"CORRECTIONS": corrections})
    assert not desk.wait() and result.record.details.count("Corrected by") == len(wanted)
    after = {row["id"]: row for row in desk.rows(result, "Observations")}
    for row, cells in wanted.values():
        assert {field: after[row["id"]][field] for field in cells} == pytest.approx(cells, abs=1e-9)
