"""A real field file in US feet is dropped, confirmed and saved with no typing. Then a row of it is edited."""

import csv

from qgis.PyQt.QtWidgets import QDialogButtonBox


def coordinates(result):
    points = result.layer("OUTPUT_POINTS").getFeatures()
    return {point["id"]: (point["north"], point["east"], point["unit"]) for point in points}


def scenario(user):
    yield from user.install()
    user.drop(user.folder / "Trav_19leg.rw5")
    yield user.idle
    panel = user.door.panel
    yield from user.drawn(with_message=True)
    user.photograph("dropped")
    user.click(user.offer("Confirm"))
    yield user.idle
    user.click(panel.form.deliver)
    yield
    user.click(panel.dialog.buttons.button(QDialogButtonBox.StandardButton.Save))
    assert user.clicks <= 8

    assert panel.form.banner.level in ("good", "caution") and not panel.result.record.unconfirmed
    loops = [row for row in panel.result.layer("OUTPUT_TRAVERSES").getFeatures() if row["kind"] != "open"]
    assert loops and all(row["status"] == "passed" for row in loops)
    assert (
        all(layer.featureCount() for layer in user.project.mapLayers().values()) and len(user.legend()) == 1
    )
    adjusted = coordinates(panel.result)
    with open(
        user.folder / "Trav_19leg-deliverables/Trav_19leg-coordinates.csv", encoding="utf-8-sig"
    ) as file:
        listed = {row[0]: (float(row[1]), float(row[2]), "usft") for row in csv.reader(file)}
    assert listed == {name: (round(n, 3), round(e, 3), unit) for name, (n, e, unit) in adjusted.items()}
    user.page("Traverses")
    yield from user.drawn(with_message=True)
    user.photograph("saved")

    page = user.page("Observations")
    page.table.selectRow(0)
    user.click(page.buttons["switch"])
    yield user.idle
    assert "switched off" in panel.result.record.details and not panel.form.message.text()
    user.page("Summary")
    yield from user.drawn(with_message=True)
    user.photograph("edited")
    user.click(panel.form.undo)
    yield user.idle
    again = coordinates(panel.result)
    assert again.keys() == adjusted.keys()
    assert max(abs(again[name][axis] - adjusted[name][axis]) for name in again for axis in (0, 1)) < 1e-4
    user.page("Summary")
    assert user.offer("Save again")
