"""From the parameters of Save deliverables to what it saves."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from qgis.core import QgsProject

from ..algorithms.language import tr
from ..algorithms.messages import InputError, Note, Progress
from ..algorithms.reductions.reference_system import system_of
from ..formats.files.content import read_bytes
from ..formats.inputs.placing import vertices_of
from ..formats.outputs.coordinate_list import coordinate_list
from ..ui.reports.handover import Stated, verdict_in
from ..ui.runs.freshness import is_out_of_date
from ..ui.runs.record import Result, record_of
from ..ui.wording import LEVELS, level_label
from .crs import length_unit, own_crs
from .inputs.tables import Inputs
from .layers import read_table
from .outputs.deliverables import Deliverables

TABLES = ("points", "displacements", "ellipses", "observations")  # the topmost first


def deliverables_of(inputs: Inputs, progress: Progress) -> tuple[Deliverables, list[Note]]:
    """And the warnings that the user should read before sending them."""
    sources = {name: source for name in TABLES if (source := inputs.source(name.upper())) is not None}
    table = read_table(sources["points"], progress, with_points=True) if "points" in sources else None
    if table is None or not len(table):
        raise InputError(tr("There are no points to save."))
    layers, crs = {name: inputs.layer(name.upper()) for name in sources}, own_crs(sources["points"])
    records = [found[0] for layer in layers.values() if layer is not None and (found := record_of(layer))]
    if len({record.run for record in records}) > 1:
        raise InputError(tr("The layers come from different runs. Choose those of one."))
    if records and is_out_of_date(Result(records[0], {})):
        raise InputError(tr("The inputs have changed since this result was made. Run it again first."))
    path = inputs.value("REPORT") or next((r.report for r in records if Path(r.report).is_file()), "")
    report = read_bytes(path).decode(errors="replace") if path else ""
    stated = [Stated(r.level, f"{level_label(r.level)}: {r.headline}") for r in records]
    if report and (own := verdict_in(report)) is None:
        raise InputError(tr("{path} is not a report of Plumbline.", path=path))
    stated += [own] if report and own else []
    unknown = Stated("", tr("No verdict is known for these points. Give the report of their run."))
    verdict = max(stated, key=lambda one: list(LEVELS).index(one.level), default=unknown)
    job, unit = inputs.value("JOB").strip(), (crs.isValid() and length_unit(crs)) or "m"
    deliverables = Deliverables(
        job=job,
        about=[
            (tr("Job"), job),
            (tr("Client"), inputs.value("CLIENT")),
            (tr("Surveyor"), inputs.value("SURVEYOR")),
        ],
        system=(crs.authid() or crs.description()) if crs.isValid() else tr("local system"),
        true_north=crs.isValid() and system_of(inputs.settings.crs).compass is not None,
        verdict=verdict,
        points=coordinate_list(table, int(inputs.value("DECIMALS")), unit),
        plan=vertices_of(table)[:, :2],
        order=inputs.value("LIST_ORDER"),
        sources={name: source for name, source in sources.items() if source.featureCount()},
        layers=layers,
        report=report,
    )
    return deliverables, [Note(verdict.headline, warning=verdict.level != "good")]


def add_layout(deliverables: Deliverables, folder: Path, project: QgsProject) -> None:
    """On the user's own layers if the project has them, and else on the delivered ones."""
    if not np.isfinite(deliverables.plan).any():
        return
    layers = [deliverables.layers[name] for name in deliverables.sources]
    if not all(layer is not None and project.mapLayer(layer.id()) for layer in layers):
        layers = deliverables.stored(deliverables.path(folder, "layers.gpkg"), project)
    layout, manager = deliverables.layout(project, layers), project.layoutManager()
    title, number = layout.name(), 1
    while manager.layoutByName(layout.name()) is not None:
        number += 1
        layout.setName(f"{title} {number}")
    manager.addLayout(layout)
