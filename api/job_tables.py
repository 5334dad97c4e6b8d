"""The tables of a whole job, from field files or layers and its control, with the settings they call for."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Union

import numpy as np

from ..algorithms.language import listed, tr
from ..algorithms.messages import SILENT, InputError, Note, Progress
from ..algorithms.network import Network, Role
from ..formats.exchange.job_files import read_surveys
from ..formats.exchange.registry import read_survey
from ..formats.exchange.spreadsheets import content_of
from ..formats.inputs.findings import Findings
from ..formats.inputs.headerless import with_header
from ..formats.inputs.headers import body_of
from ..formats.inputs.points import read_points
from ..formats.inputs.vocabulary import POINT_COLUMNS, plain
from ..formats.notation.cells import texts
from ..formats.settings import REALISTIC, Settings
from ..formats.table import Survey, Table
from ..formats.units import UNITS
from .control_axes import with_axes_checked
from .options import settings_of
from .sources import FilePath, Given, Source, changed_source, path_of, table_of

Files = Union[FilePath, Iterable[FilePath], Given]
# A reader has used these up. SAME_POINTS is left to the tables, so that it reaches the control layer too.
_APPLIED = ("anticlockwise", "station", "observation_fields")
# These change from run to run of one job, and no reader looks at them.
_LATER = ("same_points", "presets", "sigma_factors", "reduction", "corrections")


class _Imports:
    """Reads each file once for each set of settings."""

    def __init__(self) -> None:
        self._read: list[tuple[Path, Settings, Survey]] = []

    def __call__(self, paths: Sequence[Path], settings: Settings, progress: Progress = SILENT) -> Survey:
        settings = replace(settings, **{name: getattr(Settings, name) for name in _LATER})
        return read_surveys(paths, settings, progress, self._one)

    def _one(self, path: Path, settings: Settings, progress: Progress) -> Survey:
        for *key, survey in self._read:
            if key == [path, settings]:
                return survey
        self._read.append((path, settings, survey := read_survey(path, settings, progress)))
        return survey


@dataclass(frozen=True, eq=False)
class JobTables:
    """Reads the job again whenever its options change."""

    given: Source | tuple[Path, ...]
    control: Table | None
    settings: Settings
    lists: tuple[Path, ...] = ()  # files that hold only a table of points: the control, if there is no other
    imports: _Imports = field(default_factory=_Imports)

    @classmethod
    def of(cls, files: Files, control: Table | None, options: Mapping[str, Any]) -> JobTables:
        """A network keeps the settings that it was read with. Files start from realistic sigmas."""
        if isinstance(files, (Network, Source)):
            source = changed_source(files, options)
            return cls(source, control or (None if source.applied else source.points), source.settings)
        several = isinstance(files, Iterable) and not isinstance(files, (str, os.PathLike))
        paths = tuple(map(path_of, files if several else [files]))  # type: ignore[arg-type]
        if not paths:
            raise InputError(tr("Give field files, or a layer of observations."))
        settings, imports = settings_of({**REALISTIC, **options}), _Imports()
        several = control is None and len(paths) > 1
        lists = tuple(path for path in paths if several and _is_list(path, settings, imports))
        if not (measured := tuple(path for path in paths if path not in lists)):
            return cls(paths, control, settings, (), imports)
        # As it stands, a table's x and y can wait for the observations to tell which is north.
        return cls(measured, _plain_list(lists[0]) if len(lists) == 1 else control, settings, lists, imports)

    def source(self, options: Mapping[str, Any], progress: Progress) -> tuple[Source, Table | None]:
        """The tables, and the files' own points."""
        settings, control = settings_of(options, self.settings), self.control
        presets = tuple(name for name, value in REALISTIC.items() if getattr(settings, name) == value)
        settings = replace(settings, presets=presets)
        if isinstance(self.given, Source):
            return with_axes_checked(_held(replace(self.given, settings=settings), control), None), None
        survey, settings = self._survey(self.given, settings, progress)
        rest = replace(settings, **{name: getattr(Settings(), name) for name in _APPLIED})
        notes = survey.notes
        if self.lists and control is None:
            control = _control_in(self.imports(self.lists, settings).points, self.lists)
        if control is not None:
            text = tr(
                "The points in {table} replace all coordinates and roles in the field files.",
                table=control.name,
            )
            notes = (*notes, Note(text))
        source = Source(
            survey.points, survey.observations, survey.correlations, rest, notes, (*self.given, *self.lists)
        )
        if control is None:  # an instrument asks for north and east by name
            return source if survey.from_instrument else with_axes_checked(source, None), survey.points
        return with_axes_checked(_held(source, control), survey.points), survey.points

    def _survey(
        self, paths: tuple[Path, ...], settings: Settings, progress: Progress
    ) -> tuple[Survey, Settings]:
        """In the files' own unit of length, unless the CRS or the caller names another."""
        survey = self.imports(paths, settings, progress)
        if not len(survey.observations):
            raise InputError(
                "\n".join(
                    [
                        tr("The files hold points but no observations, so there is nothing to adjust."),
                        *(n.text for n in survey.notes if n.warning),
                    ]
                )
            )
        units = Counter(
            unit
            for unit in texts(survey.observations.columns["unit"]).tolist()
            if unit in UNITS and not UNITS[unit].angular
        )
        own = max(units, key=units.__getitem__, default="m")
        if settings.crs or settings.length_unit != "m" or own == "m":
            return survey, settings
        return self._survey(paths, replace(settings, length_unit=own), progress)

    def place(self, progress: Progress) -> tuple[float, float] | None:
        """Longitude and latitude of files that are in degrees, if the job has no CRS."""
        if isinstance(self.given, Source) or self.settings.crs or self.control is not None or self.lists:
            return None
        return self.imports(self.given, self.settings, progress).place


def _is_list(path: Path, settings: Settings, imports: _Imports) -> bool:
    try:
        survey = imports([path], settings)
    except InputError:  # it may need the other files, and else says so when it is read with them
        return _plain_list(path) is not None
    return not len(survey.observations) and not survey.from_instrument


def _plain_list(path: Path) -> Table | None:
    """The file's table, if it is a text table of points."""
    try:
        table = table_of("points", path)
    except InputError:
        return None
    return table if content_of(with_header(table) or table) == "points" else None


def _control_in(points: Table, paths: tuple[Path, ...]) -> Table:
    roles = [
        name for name in ("role", "height_role") if set(texts(points.columns[name]).tolist()) <= {"", "new"}
    ]
    columns = {name: column for name, column in points.columns.items() if len(roles) < 2 or name not in roles}
    return replace(points, name=listed(path.name for path in paths), columns=columns)


def _held(source: Source, control: Table | None) -> Source:
    """With this control, which is held whole if it names no roles."""
    if control is None:
        return source
    source, settings = replace(source, points=control), source.settings
    if settings.hold != "role" or _has_roles(control, settings):
        return source
    with suppress(InputError):  # its ids may show only beside the observations
        points = read_points(control, settings, Findings())
        if (points.role != Role.NEW).any() or np.isnan(points.position).all():
            return source
    note = Note(tr("{table} names no roles, so all its points are held.", table=control.name))
    return replace(source, settings=replace(settings, hold="all"), notes=(*source.notes, note))


def _has_roles(points: Table, settings: Settings) -> bool:
    """Whether a table of points has a column of roles."""
    names = {POINT_COLUMNS.get(plain(name)) for name in body_of(points).table.columns}
    return bool(names & {"role", "height_role"}) or "role" in settings.point_fields
