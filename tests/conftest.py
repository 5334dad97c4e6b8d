"""Registers the checkout as `plumbline`, whatever its folder is called, and starts a real QGIS."""

import importlib.util
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
_spec = importlib.util.spec_from_file_location("plumbline", ROOT / "__init__.py")
sys.modules["plumbline"] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["plumbline"])

pytest_plugins = ["left_out"]


@pytest.fixture(scope="session")
def shared():
    """Other people's reference files, which are kept beside the checkout and not in it."""
    if not SHARED.is_dir():
        pytest.skip("the reference files in ../shared are not beside this checkout")
    return SHARED


@pytest.fixture(scope="session")
def qgis_app(tmp_path_factory):
    """A real QGIS with the plugin's provider. If QGIS is missing this fails; it never skips."""
    from qgis.core import QgsApplication

    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(tmp_path_factory.mktemp("profile"))
    app = QgsApplication([], True)
    app.initQgis()
    sys.path.append(os.path.join(QgsApplication.pkgDataPath(), "python", "plugins"))
    plugin = sys.modules["plumbline"].classFactory(None)
    plugin.initProcessing()
    _KEPT.extend([app, plugin])
    return app


_KEPT = []  # QGIS crashes if Python collects the application before the layers


@pytest.fixture
def run(qgis_app):
    """Runs an algorithm by its short id: see `qgis_runs.run`."""
    import qgis_runs

    return qgis_runs.run


@pytest.fixture
def desk(qgis_app, tmp_path):
    """The panel's corrector in an empty project: see `desk.Desk`."""
    from desk import Desk

    made = Desk(tmp_path)
    yield made
    made.freshness.dispose()
    made.project.clear()
