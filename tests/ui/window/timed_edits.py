"""For scripts/benchmark panel: switches an observation off and on, and times what the user waits for."""

import json
import statistics
import time

from qgis.core import QgsFeatureRequest, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer

EDITS = 5


def scenario(user):
    yield from user.install()
    tables = {
        name.upper(): user.project.addMapLayer(
            QgsVectorLayer(str(user.folder / f"{name}.csv"), name).materialize(QgsFeatureRequest())
        ).id()
        for name in ("points", "observations")
    }
    panel, lines = user.open_panel(), []
    for algorithm in json.loads((user.folder / "algorithms.json").read_text()):
        panel.corrector.start_new(f"plumbline:{algorithm}", tables)
        yield lambda name=algorithm: user.idle() and panel.result.record.algorithm.endswith(name)
        page = user.page("Observations")
        yield lambda page=page: page.model.is_read
        page.table.selectRow(0)
        edits = []
        for _ in range(EDITS):
            until = time.monotonic() + 2  # for the map to be drawn
            yield lambda until=until: time.monotonic() > until
            edits.append((yield from timed_edit(user, panel, page)))
        figures = (f"{name} {statistics.median(edit[name] for edit in edits):.2f}" for name in edits[0])
        lines.append(f"{algorithm:10}{', '.join(figures)}")
    (user.folder / "timed.txt").write_text("\n".join(lines))


def timed_edit(user, panel, page):
    """Until the headline, the layers with the worst rows, the final verdict, and the whole list."""
    times, beats, heart = {}, [time.perf_counter()], QTimer()
    before, headline = panel.result.record.time, panel.form.banner.headline.text()

    def beat():
        beats.append(time.perf_counter())
        if panel.result.record.time != before or panel.form.banner.headline.text() != headline:
            times.setdefault("headline", beats[-1] - beats[0])
        if panel.result.record.time != before and page.model.shown:
            times.setdefault("layers", beats[-1] - beats[0])
        if user.idle():
            times.setdefault("verdict", beats[-1] - beats[0])
        if "verdict" in times and page.model.is_read:
            times.setdefault("list", beats[-1] - beats[0])

    heart.timeout.connect(beat)
    heart.start(10)
    user.click(page.buttons["switch"])
    yield lambda: "list" in times
    heart.stop()
    assert not panel.form.message.text(), panel.form.message.text()
    return {**times, "longest freeze": max(later - earlier for earlier, later in zip(beats, beats[1:]))}
