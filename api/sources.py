"""The tables that a network is read from. It keeps them, so that it can be read again another way."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Union

from ..algorithms.language import listed, tr
from ..algorithms.messages import SILENT, InputError, Note, Progress
from ..algorithms.network import Network
from ..formats.exchange.misplaced import refuse_survey_file
from ..formats.exchange.registry import read_bytes
from ..formats.files.atomic import replacing
from ..formats.files.delimited import read_text_table
from ..formats.inputs.network import read_network
from ..formats.inputs.preanalysis import Drawing
from ..formats.settings import Settings
from ..formats.table import Table
from .options import settings_of

FilePath = Union[str, "os.PathLike[str]"]
Rows = Union[Iterable[Mapping[str, Any]], Table, FilePath]


@dataclass(frozen=True, eq=False)
class Source:
    """Input tables, and how to read them."""

    points: Table | None
    observations: Table
    correlations: Table | None = None
    settings: Settings = field(default_factory=Settings)
    notes: tuple[Note, ...] = ()  # what getting the tables had to say
    files: tuple[Path, ...] = ()  # which nothing may overwrite
    applied: tuple[str, ...] = ()  # settings that were used up in getting the tables
    drawing: Callable[[], Drawing] | None = None  # the geometry of the observations, for a plan
    check: Callable[[Network], Iterable[Note]] | None = None  # says what only the network can show of them

    def read(self, progress: Progress = SILENT, **changes: Any) -> ReadNetwork:
        """The network, perhaps with some settings changed."""
        settings = replace(self.settings, **changes)
        return self.attach(
            read_network(self.points, self.observations, self.correlations, settings, progress)
        )

    def attach(self, network: Network) -> ReadNetwork:
        """A network that was made from these tables."""
        parts = {part.name: getattr(network, part.name) for part in fields(Network)}
        parts["notes"] = (*self.notes, *network.notes, *(self.check(network) if self.check else ()))
        return ReadNetwork(**parts, source=self, as_read=(network.points, network.observations))

    def changed(self, options: Mapping[str, Any]) -> Source:
        """The same tables with other settings."""
        settings, default = settings_of(options, self.settings), Settings()
        if late := [name for name in self.applied if getattr(settings, name) != getattr(default, name)]:
            raise InputError(tr("Give {names} when the file is read.", names=listed(late)))
        return replace(self, settings=settings)


@dataclass(frozen=True, eq=False)
class ReadNetwork(Network):
    """A network that knows its source."""

    source: Source | None = None
    as_read: tuple[object, object] = (None, None)  # its points and observations, to notice a change


Given = Union[Network, Source]


def source_of(given: Given) -> Source | None:
    """The tables that hold just this network; None if it was made or changed in memory."""
    if isinstance(given, Source):
        return given
    if not isinstance(given, Network):
        raise InputError(tr("Give a network, as plumbline.read or plumbline.build makes it."))
    if isinstance(given, ReadNetwork) and given.as_read == (given.points, given.observations):
        return given.source
    return None


def changed_source(given: Given, options: Mapping[str, Any]) -> Source:
    """The tables of a network, with the settings among ``options``."""
    if (source := source_of(given)) is None:
        settings_of(options)
        raise InputError(tr("This network was changed after it was read, so it cannot be read again."))
    return source.changed(options)


def settings_in(given: Given) -> Settings:
    """What a network was read with."""
    source = given if isinstance(given, Source) else getattr(given, "source", None)
    return Settings() if source is None else source.settings


def table_of(name: str, rows: Rows) -> Table:
    """A table from dicts, a data frame or the path of a CSV file."""
    if isinstance(rows, Table):
        return rows
    if isinstance(rows, (str, os.PathLike)):
        data = read_bytes(rows)
        refuse_survey_file(data, Path(rows).name)
        return read_text_table(data, Path(rows).name)
    if hasattr(rows, "to_dict"):
        rows = rows.to_dict("records")
    records: list[Any] = list(rows) if isinstance(rows, Iterable) else [rows]
    if all(isinstance(row, Mapping) for row in records):
        return Table.from_rows(name, records)
    raise InputError(tr("Give {table} as a list of dicts, or as the path of a CSV file.", table=name))


def path_of(path: FilePath) -> Path:
    """A file's path, checked to be one."""
    if not isinstance(path, (str, os.PathLike)):
        raise InputError(tr("{value} is not the path of a file.", value=repr(path)[:60]))
    return Path(path)


def save(path: FilePath, content: bytes, inputs: Iterable[Network], files: Iterable[Path] = ()) -> None:
    """Write a file whole or not at all, and never over one that these networks or ``files`` name."""
    target, sources = path_of(path), [getattr(network, "source", None) for network in inputs]
    taken = [*files, *(file for source in sources if source for file in source.files)]
    if os.path.exists(target) and any(os.path.exists(file) and target.samefile(file) for file in taken):
        raise InputError(tr("{path} is an input. Choose another file.", path=target))
    with replacing(target) as file:
        file.write(content)
