"""The client's folder: all of its files or none."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsFeatureRequest,
    QgsFeatureSink,
    QgsLayoutExporter,
    QgsMapLayerStyle,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProject,
    QgsVectorLayer,
)

from ...algorithms.language import tr
from ...algorithms.messages import Note, Progress
from ...algorithms.network import Array
from ...formats.files.atomic import FileSet, cannot_write, writing
from ...formats.outputs.coordinate_list import CoordinateList
from ...formats.outputs.dxf import dxf_bytes
from ...formats.outputs.workbook import Cell, workbook_bytes
from ...ui.plan_layout import Sheet, label_all, plan_layout
from ...ui.reports.handover import Stated, handed_over, stamp_for
from ...ui.reports.page import program
from ...ui.styles import adjustment as styles
from ...ui.styles import stability as movement_styles
from ...ui.styles.aliases import set_aliases
from ...ui.styles.symbols import first_value
from ..compat import save_default_style
from ..crs import own_crs
from .drafts import Content, write_draft
from .gdal_errors import gdal_failures
from .geopackage import MARK
from .places import Place
from .staging import would_overwrite

LONGEST_NAME = 60  # letters of a job's name in a file's, since Windows limits a whole path to 260
_UNCHECKED = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks


@dataclass(frozen=True)
class Deliverables:
    """What goes into the folder."""

    job: str
    about: list[tuple[str, str]]  # the job's particulars, by their labels
    system: str  # the CRS in words
    true_north: bool
    verdict: Stated
    points: CoordinateList
    plan: Array  # the points' geometry
    order: int
    sources: Mapping[str, Any]  # by the name of their table, the topmost first
    layers: Mapping[str, QgsVectorLayer | None]  # the same as the user sees them
    report: str

    def path(self, folder: Path, ending: str) -> Path:
        """One of the files."""
        stem = re.sub(r"[^\w-]+", "-", self.job)[:LONGEST_NAME].strip("-") or "survey"
        return folder / f"{stem}-{ending}"

    @property
    def facts(self) -> list[tuple[str, str]]:
        """For a title block."""
        today = datetime.date.today().isoformat()
        return [
            *self.about[1:],
            (tr("Coordinates"), f"{self.system}, {self.points.unit}"),
            (tr("Date"), today),
            program(),
        ]

    def save(
        self, folder: Path, inputs: list[Place], context: QgsProcessingContext, progress: Progress
    ) -> list[Note]:
        """Write the folder, and say what is in it."""
        about: list[list[Cell]] = [list(fact) for fact in (self.about[0], *self.facts) if fact[1]]
        sheets: dict[str, list[list[Cell]]] = {
            tr("Coordinates"): [self.points.header(self.order), *self.points.cells(self.order)],
            tr("Job"): [*about, [tr("Verdict"), self.verdict.headline]],
        }
        contents = {
            "coordinates.csv": self.points.as_csv(self.order),
            "coordinates.xlsx": workbook_bytes(sheets, self.points.decimals),
        }
        if self.report:
            contents["report.html"] = handed_over(self.report, self.about, self.verdict.level).encode()
        is_drawn = bool(np.isfinite(self.plan).any())
        if is_drawn:
            contents["drawing.dxf"] = self._drawing()
        endings = (
            "coordinates.csv",
            "coordinates.xlsx",
            "report.html",
            "drawing.dxf",
            "layers.gpkg",
            "plan.pdf",
        )
        paths = {ending: self.path(folder, ending) for ending in endings}
        for path in paths.values():
            if any(map(Place(path).overlaps, inputs)):
                raise would_overwrite(tr("Folder"), path)
        _check_is_ours(paths["layers.gpkg"])
        with FileSet() as files:
            drafts = {ending: files.draft_of(path) for ending, path in paths.items()}
            for ending, content in contents.items():
                with writing(paths[ending]):
                    drafts[ending].write_bytes(content)
            progress(0.3)
            self._write_layers(drafts["layers.gpkg"], paths["layers.gpkg"], context)
            progress(0.6)
            if is_drawn:
                self._write_plan(drafts["plan.pdf"], paths["plan.pdf"], drafts["layers.gpkg"])
            progress(1)
            written = [ending for ending in endings if drafts[ending].exists()]
            for ending, path in paths.items():
                if ending in written:
                    files.put(drafts[ending], path)
                else:
                    files.remove(path)  # that of an earlier run would pass for this one's
            files.keep()
        notes = [
            Note(
                tr(
                    "Saved in {folder}: {files}.",
                    folder=folder,
                    files=", ".join(paths[e].name for e in written),
                )
            )
        ]
        if not is_drawn:
            notes.append(Note(tr("The points have no positions, so there is no drawing and no plan.")))
        return notes

    def _drawing(self) -> bytes:
        lines = {name.upper(): _lines(source) for name, source in self.sources.items() if name != "points"}
        notes = [self.job, stamp_for(self.verdict.level)]
        if factor := self._enlargement():
            notes.append(tr("Ellipses and arrows are enlarged {factor:g} times.", factor=factor))
        return dxf_bytes(self.points, self.plan, lines, filter(None, notes))

    def _enlargement(self) -> float:
        factors = (first_value(source, "exaggeration") for source in self.sources.values())
        return float(next(filter(None, factors), 0))

    def _write_layers(self, draft: Path, path: Path, context: QgsProcessingContext) -> None:
        for name, source in self.sources.items():
            features = list(source.getFeatures(QgsFeatureRequest(), _UNCHECKED))

            def fill(sink: QgsFeatureSink, features: list[Any] = features) -> None:
                if not sink.addFeatures(features):
                    raise cannot_write(path, sink.lastError())

            content = Content(source.fields(), source.wkbType(), own_crs(source), len(features), fill)
            write_draft(
                draft, Place(path, name, "GPKG"), content, context, "UTF-8", f"{MARK}delivered {name}"
            )
        for name in self.sources:
            layer = QgsVectorLayer(f"{draft}|layername={name}", name, "ogr")
            self._style(name, layer)
            save_default_style(layer)

    def _style(self, name: str, layer: QgsVectorLayer) -> None:
        """As the user sees it; a layer that was never loaded has no style yet."""
        seen = self.layers.get(name)
        if seen is not None and seen.renderer() is not None and seen.renderer().type() != "singleSymbol":
            style, crs = QgsMapLayerStyle(), layer.crs()
            style.readFromLayer(seen)
            style.writeToLayer(layer)
            layer.setCrs(crs)
        elif name == "displacements" or (name == "points" and layer.fields().lookupField("moved") >= 0):
            getattr(movement_styles, name)(layer)
        elif name != "observations" or layer.fields().lookupField("w") >= 0:
            styles.LAYERS[name](layer)
        set_aliases(layer)

    def _write_plan(self, draft: Path, path: Path, geopackage: Path) -> None:
        project = QgsProject()
        try:
            layout = self.layout(project, self.stored(geopackage, project))
            exporter, settings = QgsLayoutExporter(layout), QgsLayoutExporter.PdfExportSettings()
            settings.appendGeoreference = False
            outcome = exporter.exportToPdf(str(draft), settings)
            del exporter, layout
        finally:
            project.clear()  # closes the GeoPackage, which Windows could not move otherwise
        if outcome != QgsLayoutExporter.ExportResult.Success or b"%%EOF" not in draft.read_bytes()[-16:]:
            raise cannot_write(path, tr("the file came out incomplete"))

    def stored(self, geopackage: Path, project: QgsProject) -> list[QgsVectorLayer]:
        """The delivered layers, added to a project."""
        titles = {
            "points": tr("Points"),
            "displacements": tr("Displacements"),
            "ellipses": tr("Error ellipses"),
            "observations": tr("Observations"),
        }
        layers = [
            QgsVectorLayer(f"{geopackage}|layername={name}", titles[name], "ogr") for name in self.sources
        ]
        for layer in reversed(layers):
            layer.setCrs(own_crs(self.sources["points"]))
            project.addMapLayer(layer)
        label_all(layers[0])
        return layers

    def layout(self, project: QgsProject, layers: list[QgsVectorLayer]) -> Any:
        """The plan of these layers of the project."""
        level, headline = self.verdict
        title = self.job or tr("Survey plan")
        sheet = Sheet(
            title,
            self.facts,
            headline,
            stamp_for(level),
            self.points.unit,
            self._enlargement(),
            self.true_north,
        )
        return plan_layout(
            project, [layer for layer in layers if not layer.extent().isNull()] or layers[:1], sheet
        )


def _lines(source: Any) -> list[Array]:
    """Each line or ring once, however many observations share it."""
    found = {}
    for feature in source.getFeatures(QgsFeatureRequest().setNoAttributes(), _UNCHECKED):
        geometry = feature.geometry()
        for part in () if geometry.isEmpty() else geometry.constParts():
            vertices = tuple((vertex.x(), vertex.y()) for vertex in part.vertices())
            found[min(vertices, vertices[::-1])] = np.array(vertices)
    return list(found.values())


def _check_is_ours(path: Path) -> None:
    """The GeoPackage is replaced whole, so it must hold nothing else."""
    if not path.exists():
        return
    with gdal_failures():
        file = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        tables = [] if file is None else [file.GetLayer(place) for place in range(file.GetLayerCount())]
        marks = [
            table.GetMetadataItem("DESCRIPTION") or ""
            for table in tables
            if table.GetName() != "layer_styles"
        ]
        del tables, file
    if not marks or not all(mark.startswith(f"{MARK}delivered") for mark in marks):
        raise cannot_write(path, tr("it holds other layers"))
