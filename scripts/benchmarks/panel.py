"""An edit in the panel of the real QGIS: the time until its result shows, and the longest freeze."""

from __future__ import annotations

import argparse
import json
import runpy
import tempfile
from pathlib import Path

from .layers import write_csv
from .networks import SHAPES

WINDOW = Path(__file__).resolve().parents[2] / "tests" / "ui" / "window"


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("scripts/benchmark panel", description=__doc__)
    parser.add_argument("--points", type=int, default=2025)
    parser.add_argument("--shape", choices=SHAPES, default="grid")
    parser.add_argument("--algorithms", nargs="*", default=["adjust", "blunders", "process"])
    options = parser.parse_args(arguments)
    simulated = SHAPES[options.shape](options.points)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for table in (simulated.points, simulated.observations):
            write_csv(table, name)
        (folder / "algorithms.json").write_text(json.dumps(options.algorithms))
        runpy.run_path(str(WINDOW / "launch.py"))["play"](WINDOW / "timed_edits.py", "en", folder, False)
        print(f"{len(simulated.points)} points, {len(simulated.observations)} observations.")
        print("Seconds, the median of five edits.")
        print((folder / "timed.txt").read_text())
