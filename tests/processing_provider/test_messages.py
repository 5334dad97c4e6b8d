"""Warnings reach the user wherever they look, and clean data raise none."""

import pytest
from every_algorithm import EXAMPLES, case
from plumbline.formats.exchange.registry import read_survey
from plumbline.formats.settings import Settings
from plumbline.ui.runs.record import record_of
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject
from qgis_runs import Failure, write_csv
from surveys import SQUARE, all_sights, point_rows


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*/*.csv")), ids=lambda p: f"{p.parent.name}/{p.stem}")
def test_no_example_is_read_with_a_warning(path):
    assert not [note.text for note in read_survey(path, Settings()).notes if note.warning]


def swapped(folder):
    points = point_rows(SQUARE, dict.fromkeys("ABC", "fixed"), axes=("north", "east"))
    rows = all_sights(SQUARE, ["direction", "distance"])
    return {"POINTS": write_csv(folder / "p.csv", points), "OBSERVATIONS": write_csv(folder / "o.csv", rows)}


def test_a_warning_says_where_its_setting_is(run, tmp_path):
    result = run("adjust", **swapped(tmp_path))
    where = "ANGLE_SENSE is “Directions and angles run”, under Advanced Parameters."
    assert result.log.count(where) == result.report().count(where) == 1


def test_an_error_says_where_its_setting_is(run, tmp_path):
    (tmp_path / "p.csv").write_text("id,x,y\nA,1,2\n")
    with pytest.raises(Failure, match="AXES is “Columns named x and y”, under Advanced"):
        run("import", INPUT=tmp_path / "p.csv")


def test_the_panel_gets_the_warnings(run, tmp_path):
    rows = (EXAMPLES / "hoa-binh" / "epoch1.csv").read_text() + "distance,T4,LOOSE,100.5,1\n"
    (tmp_path / "o.csv").write_text(rows)
    loaded = QgsProcessingOutputLayerDefinition("memory:", QgsProject.instance())
    result = run("adjust", **{**case("hoa-binh"), "OBSERVATIONS": tmp_path / "o.csv"}, OUTPUT_POINTS=loaded)
    layer, details = result.layer("OUTPUT_POINTS"), result.context.layersToLoadOnCompletion()
    details[result["OUTPUT_POINTS"]].postProcessor().postProcessLayer(layer, result.context, None)
    (warning,) = [line for line in result.warnings.splitlines() if "LOOSE" in line][:1]
    assert record_of(layer)[0].details.count(warning) == 1
