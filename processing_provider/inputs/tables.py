"""The input parameters of a run, as settings and tables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
)

from ...algorithms.language import tr
from ...algorithms.messages import InputError, Note, Progress
from ...algorithms.model.equations import TYPES
from ...algorithms.network import Network
from ...api.options import SETTINGS, settings_of
from ...api.sources import Source
from ...formats.inputs.headers import body_of
from ...formats.settings import Settings
from ...formats.table import Table
from ...ui.styles.symbols import first_value
from ..crs import own_crs, to_working, working_crs
from .drawn import Placer, named_by_lines
from .sources import Sources

_GETTERS = {
    "number": "Double",
    "enum": "Enum",
    "boolean": "Boolean",
    "file": "File",
    "multilayer": "FileList",
}
# The types that each default sigma serves.
_SIGMAS = {
    **{f"SIGMA_{name.upper()}": name for name in ("direction", "angle", "azimuth", "zenith")},
    **dict.fromkeys(("SIGMA_DISTANCE", "SIGMA_PPM"), "distance slope_distance"),
    **dict.fromkeys(("SIGMA_CENTRING", "SIGMA_CENTRING_TARGET"), "direction angle distance slope_distance"),
    "SIGMA_HI": "zenith",
    "SIGMA_LEVELLING": "height_diff",
    "SIGMA_POSITION": "delta_east delta_x local_east east height",
}


class Inputs(Sources):
    """Reads whichever of the shared parameters the algorithm declares."""

    def value(self, name: str) -> Any:
        """A parameter that is no table, as Python takes it."""
        if name in self.opened.rasters:
            return self.opened.rasters[name][0]
        definition = self._algorithm.parameterDefinition(name)
        getter = _GETTERS.get(definition.type(), "String")
        if getter == "Enum" and definition.allowMultiple():
            getter = "Enums"
        value = self._get(getter, name)
        return [path for path in value if path] if getter == "FileList" else value  # QGIS gives [""] for none

    def options(self, names: Iterable[str]) -> dict[str, Any]:
        """The values of those of these options that are parameters here, and neither tables nor blank."""
        definitions = {name: self._algorithm.parameterDefinition(name.upper()) for name in names}
        return {
            name: self.value(d.name())
            for name, d in definitions.items()
            if d and d.type() != "source" and not self._is_blank(d)
        }

    def _is_blank(self, definition: Any) -> bool:
        given = self._parameters.get(definition.name())
        return definition.defaultValue() is None and (given is None or given == NULL or given == "")

    @cached_property
    def _chosen_crs(self) -> QgsCoordinateReferenceSystem:
        return self.opened.systems.get("CRS", QgsCoordinateReferenceSystem())

    @cached_property
    def crs(self) -> QgsCoordinateReferenceSystem:
        """The CRS of the computation and the outputs; invalid for a local system."""
        if self.options(["local"]).get("local"):
            return QgsCoordinateReferenceSystem()
        names = filter(self.lists_points, ("POINTS", *getattr(self._algorithm, "LISTS", ())))
        points = next(
            (own for own in map(self.source, names) if own_crs(own).isValid()), self.source("POINTS")
        )
        return working_crs(own_crs(points), self._chosen_crs, points)

    def reading(self) -> dict[str, Any]:
        """The options that say how to read the tables."""
        options, points = self.options(SETTINGS - {"crs"}), self.source("POINTS")
        if options.get("geoid"):
            options["geoid_crs"] = self.opened.rasters["GEOID"][1]
        if self.crs.isValid():
            options["crs"] = self.crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)
        elif points is not None and points.fields().lookupField("checked") >= 0:
            # Results of a local job in feet: nothing else tells the unit of their geometry and of hi.
            options["length_unit"] = unit if (unit := first_value(points, "unit")) in ("ft", "usft") else "m"
        return options

    @cached_property
    def settings(self) -> Settings:
        """The settings that the parameters give."""
        return settings_of(self.reading())

    def table(self, name: str, progress: Progress) -> Table | None:
        """The rows of a table parameter; None if it is optional and blank. POINTS are in the working CRS."""
        source = self.source(name)
        if source is None:
            return None
        table = self.rows(name, source, progress)
        return self.placed(body_of(table).table, source.sourceCrs()) if self.lists_points(name) else table

    def placed(self, points: Table, own: QgsCoordinateReferenceSystem) -> Table:
        """Points from a layer in the CRS ``own``, in the working CRS."""
        points, notes = to_working(points, own, self.crs, self._context)
        if self._chosen_crs.isValid() and self.crs.isValid() and self._chosen_crs != self.crs:
            text = tr(
                "{table} has its own CRS, {crs}, so the CRS parameter is ignored. To work in another, "
                "reproject the layer first.",
                table=points.name,
                crs=self.crs.authid() or self.crs.description(),
            )
            notes.append(Note(text, warning=True))
        return replace(points, notes=(*notes, *points.notes))

    def placer(self, name: str) -> Placer:
        """What brings vertices of a table parameter into the working CRS."""
        return lambda vertices: self.placed(vertices, own_crs(self.source(name)))

    def tables(
        self,
        points: Table | None,
        observations: str,
        correlations: str,
        progress: Progress,
        is_plan: bool = False,
    ) -> Source:
        """These points, and the table parameters with these names."""
        measured = self.table(observations, progress.part(0, 0.9))
        if measured is None:
            raise InputError(self._algorithm.invalidSourceError(self._parameters, observations))
        if not is_plan:  # where one line may stand for many sights
            lines = self.source(observations)
            measured = named_by_lines(measured, lines, points, self.placer(observations), self.settings)
        return Source(points, measured, self.table(correlations, progress.part(0.9, 1)), self.settings)

    def described(self, networks: Sequence[Network]) -> list[tuple[str, str]]:
        """The settings that mattered, by their labels: those changed, and the sigmas of the types present."""
        kinds = {TYPES[kind].name for network in networks for kind in np.unique(network.observations.kind)}
        used = {name for name, types in _SIGMAS.items() if kinds.intersection(types.split())}
        rows = []
        for definition in self._algorithm.parameterDefinitions():
            name = definition.name()
            if (
                definition.isDestination()
                or definition.type() == "crs"
                or name in ("CONFIRMED", "CORRECTIONS")  # the verdict has them in words
                or self._is_blank(definition)
            ):
                continue
            if definition.type() == "source":
                rows.append(
                    (definition.description(), self.title(name) if self.source(name) is not None else "")
                )
            elif name in used or self.value(name) != definition.defaultValue():
                rows.append((definition.description(), _in_words(definition, self.value(name))))
        return [(label, value) for label, value in rows if value and value != "0"]


def _in_words(definition: Any, value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(_in_words(definition, one) for one in value)
    if definition.type() == "enum":
        return str(definition.options()[value])
    if definition.type() in ("file", "multilayer", "raster"):
        return Path(value).name
    if isinstance(value, bool):
        return tr("yes") if value else tr("no")
    return f"{value:g}" if isinstance(value, float) else str(value)
