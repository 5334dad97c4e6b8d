"""After an edit, a slow run first shows one adjustment, which is never taken for final."""

import itertools
import random
import time

import pytest
from plumbline.ui.runs import precedent
from plumbline.ui.runs.freshness import is_out_of_date
from plumbline.ui.runs.running import Run
from qgis.core import QgsApplication

PLACES = {f"P{i}{j}": (100 * i + 7 * j, 100 * j + 11 * i * i) for i in range(4) for j in range(3)}
SLIPS = {("P01", "P22"): 0.25, ("P10", "P31"): -0.4}


@pytest.fixture
def result(request, desk, monkeypatch):
    """Two wrong distances, and a fixed point that is 0.3 m off."""
    algorithm, is_read_only = getattr(request, "param", ("process", False))
    monkeypatch.setattr(precedent, "SLOW", 0)
    draw, held = random.Random(2), ("P00", "P02", "P30", "P32")
    points = [
        {"id": name, "east": east + 0.3 * (name == "P32"), "north": north, "role": "fixed" * (name in held)}
        for name, (east, north) in PLACES.items()
    ]
    rows = [
        {
            "type": "distance",
            "station": a,
            "target": b,
            "value": round(
                abs(complex(*PLACES[a]) - complex(*PLACES[b])) + draw.gauss(SLIPS.get((a, b), 0), 0.002), 4
            ),
        }
        for a, b in itertools.combinations(PLACES, 2)
    ]
    made = desk.start(algorithm, points, rows)
    made.inputs()["OBSERVATIONS"].setReadOnly(is_read_only)
    assert made.record.values.get("FAULTS", 3) == 3
    return made


def until_provisional(desk):
    while desk.corrector.is_busy:
        QgsApplication.processEvents()
        time.sleep(0.001)


def state(desk, result):
    rows, points = desk.rows(result, "Observations"), desk.rows(result, "Points")
    return (
        {row["id"]: row["status"] for row in rows if row["status"] in ("blunder", "unused")},
        {row["id"]: (row["role"], round(row["east"], 5), round(row["north"], 5)) for row in points},
        [(row["fault_id"], row["station"], row["target"]) for row in desk.rows(result, "Faults")],
        round(result.record.values["SIGMA0"], 5),
        len(rows),
    )


def sound_row(desk, result):
    return next(row for row in desk.rows(result, "Observations") if row["status"] == "ok")


@pytest.mark.parametrize(
    ("result", "fault"),
    [(("process", False), None), (("process", True), 0), (("blunders", False), 1), (("process", True), 1)],
    indirect=["result"],
    ids=["switch", "free the control", "accept in the layer", "accept as a correction"],
)
def test_it_is_what_the_search_then_finds(desk, result, fault):
    before, layers = state(desk, result), set(result.layer_ids)
    if fault is None:
        desk.corrector.act(result, "switch", [sound_row(desk, result)])
    else:
        desk.corrector.act(result, "accept", [desk.rows(result, "Faults")[fault]])
    until_provisional(desk)
    early, tests = state(desk, result), {row["id"]: row["w"] for row in desk.rows(result, "Observations")}
    assert result.record.provisional and result.record.level == "caution" and is_out_of_date(result)
    assert early != before and layers - set(result.layer_ids) <= {"OUTPUT_CONTROL"}
    assert not desk.wait() and not result.record.provisional and not desk.is_stale(result)
    assert state(desk, result) == early
    assert tests == pytest.approx({row["id"]: row["w"] for row in desk.rows(result, "Observations")}, abs=0.1)


@pytest.mark.parametrize("result", [("blunders", False), ("process", True), ("adjust", False)], indirect=True)
def test_a_second_edit_need_not_wait_for_the_search(desk, result):
    checks = result.record.values["DOF"]
    for fewer in (1, 2):
        desk.corrector.act(result, "switch", [sound_row(desk, result)])
        until_provisional(desk)
        assert result.record.provisional and result.record.values["DOF"] == checks - fewer
    assert not desk.wait() and result.record.values["DOF"] == checks - 2
    desk.corrector.undo(result)
    assert not desk.wait() and result.record.values["DOF"] == checks - 1


def test_a_new_slip_shows_at_once_and_a_search_that_is_stopped_leaves_it_out_of_date(desk, result):
    row = sound_row(desk, result)
    desk.corrector.set_value(result, row, str(row["value"] + 0.1))
    until_provisional(desk)
    desk.corrector.abandon()
    assert not desk.wait() and not Run.is_any_running()
    assert result.record.level == "bad" and desk.is_stale(result)
    desk.corrector.again(result)
    assert not desk.wait() and result.record.values["FAULTS"] == 4 and not desk.is_stale(result)


def test_a_quick_run_gives_its_whole_result_at_once(desk, result, monkeypatch):
    monkeypatch.setattr(precedent, "SLOW", 1e9)
    desk.corrector.again(result)
    assert not desk.wait()
    desk.corrector.act(result, "switch", [sound_row(desk, result)])
    until_provisional(desk)
    assert desk.corrector.run is None and not result.record.provisional
