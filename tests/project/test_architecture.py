"""Imports point one way, and loading the plugin stays light."""

import ast
import graphlib
import subprocess
import sys
from functools import cache

import pytest
from conftest import ROOT

# In each folder, a part may import only those before it.
ORDER = {
    "": "algorithms formats ui/palette ui/wording ui/reports api ui processing_provider",
    "algorithms": """catalogue language messages verdict network numerics model reductions approximate solver
        quality propagation adjustment preanalysis covariance diagnosis slips station_adjustment means
        closures traverse blunders sequential monitoring""",
    "formats": """limits table notation units settings examples inputs files state_file outputs exchange
        diagnosis""",
    "ui": "palette wording markdown manual reports styles plan_layout runs review ways_in",
    "processing_provider": """compat packages parameters reading_parameters monitoring_parameters
        parameter_labels crs layers
        expressions inputs outputs deliverables job base toolbox ready_models provider""",
}
WITHOUT_QGIS = ("algorithms", "formats", "api", "ui/reports", "ui/wording", "ui/palette")
PACKAGES = ("algorithms", "formats", "api", "ui", "processing_provider")


def module_name(path):
    return path.relative_to(ROOT).with_suffix("").as_posix().removesuffix("/__init__")


@cache
def imports():
    """For each of our modules, those of ours that it imports, and the top names of the others."""
    paths = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    found = {module_name(path): set() for path in paths}
    for path in paths:
        folders, own = path.relative_to(ROOT).parts[:-1], found[module_name(path)]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = "/".join(
                    [*folders[: len(folders) - node.level + 1], *filter(None, (node.module or "").split("."))]
                )
                own.update(
                    inner if (inner := f"{base}/{name.name}") in found else base for name in node.names
                )
            elif isinstance(node, (ast.Import, ast.ImportFrom)):
                names = (
                    [node.module] if isinstance(node, ast.ImportFrom) else [name.name for name in node.names]
                )
                own.update("+" + name.split(".")[0] for name in names)
    return found


def is_in(module, *parts):
    return any(f"{module}/".startswith(f"{part}/") for part in parts)


@pytest.mark.parametrize("folder", ORDER)
def test_imports_point_one_way(folder):
    parts = [f"{folder}/{name}".lstrip("/") for name in ORDER[folder].split()]
    modules = [module for module in imports() if module.startswith(f"{folder}/".lstrip("/"))]
    place = {
        module: next((k for k, part in enumerate(parts) if is_in(module, part)), None) for module in modules
    }
    assert not [module for module in modules if place[module] is None], "give it a place in ORDER"
    assert not [(a, b) for a in modules for b in imports()[a] if place.get(b, 0) > place[a]]


def test_no_modules_import_each_other_in_a_circle():
    graphlib.TopologicalSorter(imports()).prepare()


def test_only_the_top_needs_qgis_and_nothing_names_the_package():
    for module, names in imports().items():
        assert not [name for name in names if name == "+plumbline" or name.startswith("+PyQt")], module
        assert "+qgis" not in names or not is_in(module, *WITHOUT_QGIS), module


@pytest.mark.needs_qgis
def test_loading_the_plugin_imports_no_scipy():
    script = """if True:
        import os, sys, benchmarks, plumbline
        from qgis.core import QgsApplication
        app = QgsApplication([], False)
        plugin = plumbline.classFactory(None)
        plugin.initProcessing()
        print(len(plugin.provider.algorithms()), "scipy" in sys.modules, flush=True)
        os._exit(0)
    """
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT / "scripts", capture_output=True, text=True)
    count, loaded = run.stdout.split()
    assert int(count) >= 3 and loaded == "False"
