"""Starts the real QGIS application under Xvfb, with the plugin's ZIP at hand, and plays a scenario in it."""

import json
import os
import subprocess
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[2]
OFFLINE = """[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
plugin_installer\\checkOnStart=false
[plugins]
automatically-check-for-updates=false
[fonts]
downloadMissingFonts=false
"""


def play(scenario, language, folder, spoil_freed_memory=True):
    """Freed memory is overwritten, so that a use of it crashes every time."""
    subprocess.run([ROOT / "scripts" / "package", folder], check=True, capture_output=True)
    settings = folder / "profiles" / "default" / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text(OFFLINE)
    environment = {
        **{name: value for name, value in os.environ.items() if name != "QGIS_CUSTOM_CONFIG_PATH"},
        "MALLOC_PERTURB_": "165" * spoil_freed_memory,
        "PATH": "/usr/bin:/bin",
        "QT_QPA_PLATFORM": "xcb",
        "PLUMBLINE_WINDOW_FOLDER": str(folder),
        "PLUMBLINE_WINDOW_SCENARIO": str(scenario),
    }
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1440x900x24"]
    qgis = [
        "timeout",
        "240",
        "qgis",
        "--nologo",
        "--noversioncheck",
        "--lang",
        language,
        "--profiles-path",
        folder,
    ]
    run = subprocess.run(
        [*screen, *qgis, "--code", HERE / "driver.py"], env=environment, capture_output=True, text=True
    )
    outcome = folder / "outcome.json"
    assert outcome.exists(), f"QGIS ended with {run.returncode}\n{run.stdout}\n{run.stderr}"
    problem = json.loads(outcome.read_text())["problem"]
    assert problem is None, problem
