"""The panel's corrector at work on real layers, without the application's window."""

import time

from plumbline.processing_provider.outputs.run_records import read_observations
from plumbline.ui.review.corrector import Corrector
from plumbline.ui.review.listings import listings_for
from plumbline.ui.review.rows import rows_of
from plumbline.ui.runs.freshness import Freshness
from plumbline.ui.runs.record import results_in_project
from plumbline.ui.runs.running import Run
from qgis.core import (
    QgsApplication,
    QgsProject,
    QgsVectorLayer,
)
from qgis_runs import write_csv
from surveys import SQUARE, all_sights, point_rows


class Desk:
    def __init__(self, folder):
        self.folder, self.project, self.freshness = folder, QgsProject.instance(), Freshness()
        self.corrector, self.problems = Corrector(read_observations, self.freshness), []
        self.corrector.ran_again.connect(self.problems.append)
        self.corrector.gave_up.connect(lambda *why: self.problems.append(why[-1]))

    def layer(self, name, rows):
        path = write_csv(self.folder / f"{name}.csv", rows) if isinstance(rows, list) else rows
        return self.project.addMapLayer(QgsVectorLayer(str(path), name))

    def wait(self):
        while Run.is_any_running():
            QgsApplication.processEvents()
            time.sleep(0.002)
        problem, self.problems[:] = "".join(self.problems), []
        return problem

    def start(self, algorithm, points, observations, **more):
        tables = {"POINTS": self.layer("p", points).id(), "OBSERVATIONS": self.layer("o", observations).id()}
        self.corrector.start_new(f"plumbline:{algorithm}", {**tables, **more})
        assert not self.wait()
        return results_in_project()[0]

    def rows(self, result, tab):
        listing = listings_for(result.layers(), result.record.algorithm)[tab]
        return sorted(
            rows_of(result.layer(listing.output), listing.fields), key=listing.badness, reverse=True
        )

    def roles(self, result):
        return {row["id"]: row["role"] for row in self.rows(result, "Points")}

    def act(self, result, action, *rows):
        self.corrector.act(result, action, rows)
        return self.wait()

    def is_stale(self, result):
        self.freshness.look_now()
        return self.freshness.is_stale(result)


def square(desk, algorithm="adjust", **more):
    points = point_rows(SQUARE, {"A": "fixed", "B": "fixed"})
    return desk.start(algorithm, points, all_sights(SQUARE, ["distance"]), **more)
