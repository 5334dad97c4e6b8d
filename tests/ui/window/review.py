"""Install, adjust, mend a blunder in the panel, undo, and then take everything away again."""

import itertools
import re

import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsVectorLayer,
    QgsVectorLayerUtils,
)
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QComboBox, QDialogButtonBox, QDockWidget, QTableView

EVERY_ID = {str(number) for number in range(1, 15)}


def scenario(user):
    yield from user.install()
    yield from user.run_dialog("plumbline:examples", EXAMPLE=0)
    points, source = user.layer("hoa-binh points"), user.layer("hoa-binh epoch1")
    source.dataProvider().changeAttributeValues({6: {source.fields().indexOf("value"): 1413.084}})
    yield from user.run_dialog("plumbline:adjust", POINTS=points, OBSERVATIONS=source)
    message = user.door.announcer.item
    assert message.title() == "Bad" and "Do not use" in message.text()
    user.click(message.widget())
    panel = user.door.panel
    yield user.idle
    yield from switch_off_and_undo(user, panel, source)
    yield from accept_a_suggestion(user, panel, points, source)
    yield from use_a_read_only_source(user, panel, points)
    yield from compare_epochs(user, panel, points, source)
    yield from fit_a_low_window(user, panel)
    yield from thin_out_a_drawn_plan(user, panel)
    yield from reopen_the_project(user, panel)
    yield from keep_a_field_book(user, panel)
    yield from level_and_follow(user, panel)
    yield from decline_a_fault_in_doubt(user, panel)
    yield from drop_control_with_no_header(user, panel)
    yield from choose_a_crs(user, panel)
    yield from take_everything_away(user, panel)


def shown_ids(attributes):
    model = attributes.findChild(QTableView, "mTableView").model()
    headers = [model.headerData(place, Qt.Orientation.Horizontal) for place in range(model.columnCount())]
    return {model.index(row, headers.index("id")).data() for row in range(model.rowCount())}


def switch_off_and_undo(user, panel, source):
    form, adjusted, canvas = panel.form, user.layer("Adjusted observations"), user.iface.mapCanvas()
    assert "Do not use" in form.banner.headline.text()
    layers, sigma0, extent = (
        set(user.project.mapLayers()),
        panel.result.record.values["SIGMA0"],
        canvas.extent(),
    )
    ellipses = user.layer("Error ellipses")
    factor = next(ellipses.getFeatures())["exaggeration"]
    page = user.page("Observations")
    page.table.selectRow(0)
    assert (page.picked_rows()[0]["station"], page.picked_rows()[0]["target"]) == ("T17", "T4")
    assert [feature["id"] for feature in adjusted.selectedFeatures()] == ["6"]
    assert canvas.extent() != extent
    yield from user.drawn()
    user.photograph("blunder")

    adjusted.selectByExpression("id = '3'")
    assert page.picked_rows()[0]["id"] == "3"
    page.search.setText("m12 t13")
    assert [row["id"] for row in page.model.shown] == ["13"]
    adjusted.selectByExpression("id = '6'")
    user.click(page.buttons["switch"])
    yield user.idle
    assert "passes" in form.banner.headline.text(), form.message.text()
    assert form.sigma0.text().startswith(f"Sigma0: {sigma0:.2f} before, 0.")
    assert set(user.project.mapLayers()) == layers
    assert [f["id"] for f in adjusted.getFeatures() if f["status"] == "unused"] == ["6"]
    assert source.isModified() and source.dataProvider().fields().indexOf("use") < 0  # nothing saved
    assert page.buttons["switch"].text() == "Switch on"
    assert next(ellipses.getFeatures())["exaggeration"] == factor
    classes = [item.label() for item in adjusted.renderer().legendSymbolItems()]
    assert "Not used" in classes and "Suspect" not in classes
    yield from user.drawn()
    user.photograph("switched_off")

    attributes = user.iface.showAttributeTable(adjusted)
    user.click(form.undo)
    yield user.idle
    yield lambda: shown_ids(attributes) == EVERY_ID
    attributes.close()
    assert "Do not use" in form.banner.headline.text() and not source.isModified()
    assert "unused" not in {feature["status"] for feature in adjusted.getFeatures()}


def accept_a_suggestion(user, panel, points, source):
    user.click(panel.form.settings)
    yield
    assert panel.dialog.createProcessingParameters()["OBSERVATIONS"] == source.id()
    panel.dialog.close()
    user.click(panel.form.faults)
    yield lambda: panel.result.record.algorithm == "plumbline:blunders"
    assert [ticked for _, ticked in user.legend()][:2] == [True, False]
    page = user.page("Faults")
    page.table.selectRow(0)
    yield from user.drawn()
    user.photograph("suggestion")
    user.iface.showAttributeTable(panel.result.layer("OUTPUT_BLUNDERS"))  # it closes with its layer
    user.click(page.buttons["accept"])
    yield user.idle
    assert source.getFeature(6)["value"] == 1413.048
    assert panel.result.record.values["BLUNDERS"] == 0 and not user.project.mapLayersByName("Blunders")
    user.click(panel.form.undo)
    yield user.idle
    assert user.project.layerTreeRoot().children()[0].findLayer(user.layer("Blunders")) is not None
    page = user.page("Observations")
    page.table.selectRow(0)
    user.click(page.buttons["accept"])
    yield user.idle
    yield lambda: user.legend()[1][0].endswith("(out of date)")  # the adjustment of the wrong value
    assert not user.legend()[0][0].endswith("(out of date)")


def use_a_read_only_source(user, panel, points):
    path = user.folder / "profiles/default/python/plugins/plumbline/examples/hoa-binh/epoch2.csv"
    before = path.read_bytes()
    table = user.project.addMapLayer(
        QgsVectorLayer(f"{path.as_uri()}?geomType=none", "text", "delimitedtext")
    )
    stored = user.folder / "stored.gpkg"
    yield from user.run_dialog(
        "plumbline:adjust", POINTS=points, OBSERVATIONS=table, OUTPUT_OBSERVATIONS=str(stored)
    )
    yield lambda: panel.result.record.parameters["OBSERVATIONS"] == table.id()
    page = user.page("Observations")
    page.table.selectRow(0)
    attributes = user.iface.showAttributeTable(panel.result.layer("OUTPUT_OBSERVATIONS"))
    user.click(page.buttons["switch"])
    yield user.idle
    yield lambda: shown_ids(attributes) == EVERY_ID  # the columns move up, as fid has gone
    attributes.close()
    assert "switched off" in panel.result.record.details
    assert panel.result.record.values["DOF"] == 4 and path.read_bytes() == before
    assert "unused" not in {feature["status"] for feature in QgsVectorLayer(str(stored)).getFeatures()}
    user.page("Summary")
    yield from user.drawn()
    user.photograph("stale_files")
    user.click(user.offer("Update files"))
    yield user.idle
    assert "unused" in {feature["status"] for feature in QgsVectorLayer(str(stored)).getFeatures()}
    assert (
        panel.result.layer("OUTPUT_OBSERVATIONS").providerType() == "ogr" and not panel.tabs.summary.buttons
    )
    user.project.removeMapLayers([*panel.result.layer_ids.values(), table.id()])
    yield


def rings(user):
    bands = [item for item in user.iface.mapCanvas().scene().items() if isinstance(item, QgsRubberBand)]
    return [band.asGeometry() for band in bands if band.iconSize() == 20]


def compare_epochs(user, panel, points, source):
    later = user.layer("hoa-binh epoch2")
    layers = ("OUTPUT_POINTS", "OUTPUT_ELLIPSES", "OUTPUT_DISPLACEMENTS")
    stored = dict.fromkeys(layers, str(user.folder / "movement.gpkg"))
    yield from user.run_dialog(
        "plumbline:stability", POINTS=points, OBSERVATIONS=source, OBSERVATIONS_2=later, **stored
    )
    yield lambda: panel.result.record.algorithm == "plumbline:stability"
    form, page = panel.form, user.page("Points")
    assert {row["id"] for row in page.model.rows[:2]} == {"M15", "T16"}
    assert panel.tabs.groups.count() == 3 and panel.tabs.groups.currentText().endswith("M12, T13, T17, T4")
    (first,) = rings(user)
    panel.tabs.groups.setCurrentIndex(1)
    (second,) = rings(user)
    assert len(second.asMultiPoint()) == 4 and not second.equals(first)

    arrows = panel.result.layer("OUTPUT_DISPLACEMENTS")
    factor = int(next(arrows.getFeatures())["exaggeration"])
    form.slider.setValue(1)
    doubled = f"{2 * factor:,}".replace(",", "\u00a0")
    assert doubled in form.factor.text() and doubled in arrows.renderer().legendSymbolItems()[0].label()
    user.iface.mapCanvas().zoomToFullExtent()
    yield from user.drawn()
    user.photograph("enlarged")


def fit_a_low_window(user, panel):
    panel.setFloating(True)
    panel.resize(panel.width(), 300)
    yield from user.drawn()
    assert panel.height() == 300
    assert panel.form.again.visibleRegion().boundingRect() == panel.form.again.rect()
    headline = panel.form.banner.headline
    assert headline.height() >= headline.heightForWidth(headline.width())
    panel.setFloating(False)


def drawn_layer(user, kind, shapes):
    layer = user.project.addMapLayer(QgsVectorLayer(f"{kind}?crs=EPSG:32648", kind, "memory"))
    for shape in shapes:
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromWkt(f"{kind}({shape})"))
        layer.dataProvider().addFeature(feature)
    return layer


def thin_out_a_drawn_plan(user, panel):
    corners = ["500000 2000000", "500300 2000000", "500400 2000200", "500000 2000250", "500100 2000100"]
    points = drawn_layer(user, "Point", corners)
    lines = drawn_layer(user, "LineString", map(",".join, itertools.combinations(corners, 2)))
    yield from user.run_dialog("plumbline:preanalysis", POINTS=points, OBSERVATIONS=lines)
    yield lambda: panel.result.record.algorithm == "plumbline:preanalysis"
    page = user.page("Observations")
    redundancy = [row["redundancy"] for row in page.model.rows]
    assert redundancy == sorted(redundancy) and not page.picked_rows()
    page.table.selectRow(3)
    picked = page.picked_rows()[0]["id"]
    user.click(panel.form.again)
    yield user.idle
    assert page.picked_rows()[0]["id"] == picked
    user.click(page.buttons["switch"])
    yield user.idle
    assert [row["id"] for row in page.model.rows if row["status"] == "unused"] == [picked]
    yield from user.drawn()
    user.photograph("plan")
    user.project.removeMapLayers([*panel.result.layer_ids.values(), points.id(), lines.id()])
    yield


def reopen_the_project(user, panel):
    path, runs = str(user.folder / "saved.qgz"), panel.form.results.count()
    assert user.project.write(path)
    user.project.clear()
    yield
    assert panel.result is None and not panel.tabs.points.model.rows and not rings(user)
    assert user.project.read(path)
    yield lambda: panel.form.results.count() == runs
    assert panel.form.slider.value() == 1
    assert all(layer.featureCount() for layer in user.project.mapLayers().values())
    user.project.clear()


def add_row(layer, shape, **cells):
    """As a form does, with the defaults filled in."""
    given = {layer.fields().indexOf(name): value for name, value in cells.items()}
    feature = QgsVectorLayerUtils.createFeature(layer, QgsGeometry.fromWkt(shape), given)
    assert layer.addFeature(feature)
    return feature


def keep_a_field_book(user, panel):
    user.door.new_book(user.folder / "yard.gpkg")
    points, lines = user.layer("yard points"), user.layer("yard observations")
    places = {"A": "100 100", "B": "100 500", "C": "700 100", "P": "398 503"}
    for name, place in places.items():
        add_row(points, f"Point({place})", id=name, **({} if name == "P" else {"role": "fixed"}))
    for name, value in (("A", "500.002"), ("B", "300.000"), ("C", "499.999")):
        drawn = add_row(lines, f"LineString({places[name]}, {places['P']})", value=value)
    form = user.iface.getFeatureForm(lines, drawn)
    form.show()
    yield
    user.photograph("book_form", form)
    assert {"distance", "zenith angle"} <= {
        box.itemText(at) for box in form.findChildren(QComboBox) for at in range(box.count())
    }
    form.close()
    user.click(user.door.announcer.item.widget())
    yield user.idle
    assert panel.result.record.values["DOF"] == 1 and not points.labelsEnabled(), panel.result.record
    assert points.commitChanges() and lines.commitChanges()

    points.selectByExpression("id IN ('A', 'C')")
    page = panel.tabs.points
    assert page.isVisible() and {row["id"] for row in page.picked_rows()} == {"A", "C"}
    yield from user.drawn()
    user.photograph("book")
    points.selectByExpression("id = 'C'")
    user.click(page.buttons["free"])
    yield user.idle
    assert panel.result.record.parameters["FREE_POINTS"] == "C", panel.form.message.text()
    user.click(panel.form.undo)
    yield user.idle

    user.click(panel.form.instrument)
    panel.dialog.names.setEditText("Our total station")
    panel.dialog.boxes["SIGMA_DISTANCE"].setValue(3)
    user.photograph("instrument", panel.dialog)
    user.click(panel.dialog.buttons.button(QDialogButtonBox.StandardButton.Ok))
    yield user.idle
    assert panel.result.record.parameters["SIGMA_DISTANCE"] == 3
    yield lambda: "plumbline_stamp_later" not in panel.result.record.stamps.values()

    lines.startEditing()
    lines.changeAttributeValue(1, lines.fields().indexOf("value"), "500.2")
    yield lambda: not panel.form.banner.level
    user.page("Summary")
    user.photograph("out_of_date")
    user.click(panel.form.deliver)
    assert "out of date" in panel.form.message.text()
    lines.rollBack()
    yield lambda: panel.form.banner.level
    user.project.clear()


def level_and_follow(user, panel):
    (points := user.folder / "marks.csv").write_text("id,height,role\nA,10,fixed\nB,11,fixed\nC,12,fixed\n")
    ring = [
        ("A", "B", 1),
        ("B", "C", 1),
        ("C", "D", 1),
        ("D", "E", -1),
        ("E", "A", -2),
        ("B", "E", 1),
        ("B", "D", 2),
    ]
    rows = [
        f"{one},{other},{rise + 0.004 * month * ((one == 'D') - (other == 'D')):.4f},0.2,2026-0{month}-01"
        for month in (1, 2, 3, 5, 8)
        for one, other, rise in ring
    ]
    (book := user.folder / "levels.csv").write_text("\n".join(["from,to,dh,km,epoch", *rows[: len(ring)]]))
    user.drop(book, points)
    yield lambda: user.door.announcer.item is not None
    yield
    user.click(user.door.announcer.item.widget())
    yield user.idle
    assert panel.result.inputs() == {"POINTS": user.layer("marks"), "OBSERVATIONS": user.layer("levels")}
    page, diagram = user.page("Observations"), panel.tabs.diagram
    middle = diagram.pixels()[[diagram.names.index(name) for name in "CD"]].mean(axis=0)
    QTest.mouseClick(diagram, Qt.MouseButton.LeftButton, pos=QPoint(*map(int, middle)))
    assert [(row["station"], row["target"]) for row in page.picked_rows()] == [("C", "D")]
    yield
    user.photograph("levelling")
    user.page("Loops")
    user.photograph("loops")

    (series := user.folder / "series.csv").write_text("\n".join(["from,to,dh,km,epoch", *rows]))
    panel.corrector.start_new(
        "plumbline:timeseries", {"POINTS": str(points), "OBSERVATIONS": str(series), "ALARM_LIMIT": 20}
    )
    yield lambda: user.idle() and panel.result.record.algorithm == "plumbline:timeseries"
    assert (panel.result.record.level, panel.form.banner.level) == ("good", "bad")  # an alarm is never green
    user.page("Points").pick(lambda row: row["id"] == "D")
    assert [round(row["d_height"]) for row in panel.tabs.plot.rows] == [0, -4, -8, -16, -28]
    yield
    user.photograph("series")

    user.door.process([str(points)])
    yield lambda: panel.result is None and panel.form.banner.level == "bad"
    user.photograph("refused")
    user.click(user.offer("Settings"))
    assert panel.dialog.createProcessingParameters()["FILES"] == [str(points)]
    panel.dialog.close()
    user.project.clear()


def decline_a_fault_in_doubt(user, panel):
    rows = ["A,B,1.000", "B,A,-1.001", "A,B,1.001", "B,C,1.000", "C,A,-2.100"]
    (book := user.folder / "doubt.csv").write_text(
        "\n".join(["from,to,dh,km", *(f"{row},1" for row in rows)])
    )
    user.door.process([str(book)])
    yield user.idle
    page, user.expects_question = user.page("Faults"), True
    page.table.selectRow(0)
    user.click(page.buttons["accept"])
    assert not user.expects_question and panel.corrector.run is None
    user.project.clear()


def drop_control_with_no_header(user, panel):
    (control := user.folder / "bare.csv").write_text(
        "1,2000,5000.4,101.25,Nail\n2,1931.877,5084.712,100.118,Nail\n"
    )
    user.drop(user.folder / "profiles/default/python/plugins/plumbline/examples/site/site.rw5", control)
    yield user.idle
    assert {row["id"]: row["east"] for row in panel.result.layer("OUTPUT_POINTS").getFeatures()}[
        "1"
    ] == 5000.4
    user.project.clear()


def choose_a_crs(user, panel):
    """The example, moved onto a map grid. The panel asks for the CRS, and the next job assumes it."""
    example = user.folder / "profiles/default/python/plugins/plumbline/examples/site/site.rw5"
    text = re.sub(r",N (\d{4}\.)", r",N 540\1", re.sub(r",E (\d{4}\.)", r",E 51\1", example.read_text()))
    (file := user.folder / "grid.rw5").write_text(text)
    user.drop(file)
    yield user.idle
    user.click(user.offer("Choose CRS"))
    panel.dialog.setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    panel.dialog.accept()
    yield user.idle
    points = panel.result.layer("OUTPUT_POINTS")
    assert points.crs().authid() == user.project.crs().authid() == "EPSG:25832"
    assert user.iface.mapCanvas().extent().contains(points.extent())
    user.drop(file)
    yield lambda: user.idle() and "LIKELY_CRS" in panel.result.record.parameters
    assert "UTM zone 32N" in panel.result.record.unconfirmed[0]
    user.click(user.offer("Confirm"))
    yield user.idle
    assert not panel.result.record.unconfirmed and panel.result.layer("OUTPUT_POINTS").crs().isValid()
    user.project.clear()


def take_everything_away(user, panel):
    yield from user.run_dialog("plumbline:examples", EXAMPLE=0)
    tables = {"POINTS": user.layer("hoa-binh points"), "OBSERVATIONS": user.layer("hoa-binh epoch1")}
    yield from user.run_dialog("plumbline:stability", OBSERVATIONS_2=user.layer("hoa-binh epoch2"), **tables)
    yield user.idle
    user.project.removeMapLayer(panel.result.layer_ids["OUTPUT_ELLIPSES"])
    yield user.idle
    user.click(panel.form.again)
    qgis.utils.reloadPlugin("plumbline")  # while it runs
    yield lambda: not QgsApplication.taskManager().countActiveTasks()
    panel = user.open_panel()
    yield user.idle
    user.iface.mainWindow().findChild(QAction, "PlumblineModelsAction").trigger()
    registry = QgsApplication.processingRegistry()
    assert sum(model.group() == "Plumbline" for model in registry.providerById("model").algorithms()) == 3

    user.door.freshness.look_now()
    user.project.clear()  # as when QGIS is closed
    assert qgis.utils.unloadPlugin("plumbline")
    yield
    window = user.iface.mainWindow()
    assert not window.findChild(QDockWidget, "PlumblineReview") and not rings(user)
    assert not window.findChild(QAction, "PlumblineReviewAction") and not registry.providerById("plumbline")
