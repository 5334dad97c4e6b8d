"""Layers that QGIS made of text files, read again as text.

QGIS turns 007 into 7, takes a title for the header, guesses encodings and delimiters badly, and drops the
cells of a row that has too many. The file itself has none of these faults.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProviderRegistry, QgsVectorLayer

from ...algorithms.language import listed, tr
from ...algorithms.messages import InputError, Note, Progress
from ...formats.exchange.misplaced import refuse_survey_file
from ...formats.files.content import read_bytes
from ...formats.files.delimited import heading_of, read_text_table
from ...formats.files.encoding import decode, encoding_of
from ...formats.files.workbook import has_merged_rows
from ...formats.inputs.headers import LEAST_NAMES, body_of, distinct, score
from ...formats.notation.cells import number, texts
from ...formats.table import Table
from ...ui.runs.input_files import file_of

_UNCHOSEN = ("utf-8", "iso8859-1", "cp1252", "ascii")  # what QGIS assumes where nobody has said
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d(T.*)?|\d\d:\d\d:\d\d\.\d+")  # a date or time field, as text


def text_file(layer: QgsVectorLayer | None) -> Path | None:
    """The text file behind a layer, if there is one."""
    if layer is None or not (layer.providerType() == "delimitedtext" or layer.storageType() == "CSV"):
        return None
    path = file_of(layer)
    return path if path and path.is_file() and path.suffix.lower() not in (".zip", ".gz") else None


def with_workbook_notes(table: Table, layer: QgsVectorLayer | None) -> Table:
    """QGIS shows a merged cell in its first row only, so a role or a sigma would be lost without a word."""
    if layer is None or layer.storageType() not in ("XLSX", "ODS"):
        return table
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = Path(parts.get("path") or "")
    if not (path.is_file() and has_merged_rows(read_bytes(path), path.name, parts.get("layerName") or "")):
        return table
    text = tr(
        "{table} has merged cells, which QGIS shows in their first row only. Read the workbook with Import "
        "survey file, and use those layers.",
        table=table.name,
    )
    return replace(table, notes=(*table.notes, Note(text, warning=True)))


def as_written(
    layer: QgsVectorLayer,
    path: Path,
    name: str,
    read_layer: Callable[[], tuple[Table, list[int]]],
    whole: bool,
    with_points: bool,
    chosen: Collection[str],
    progress: Progress,
) -> Table:
    """The layer's rows with the cells that its file has.

    ``read_layer`` gives them as QGIS has them, with their feature ids. ``whole`` is false
    for a selection. ``chosen`` are the fields that the user has picked by name.
    """
    data = read_bytes(path)
    refuse_survey_file(data, path.name)
    encoding = _encoding(layer, data)
    heading = heading_of(decode(data[:200_000], encoding))
    fields, headers = layer.dataProvider().fields().names(), distinct(heading.cells)
    pairs = _paired(fields, headers)
    same = score(pairs.values()) >= heading.score and len(pairs) >= len(headers) - 1 and bool(pairs)
    untouched = whole and not layer.subsetString() and not layer.isModified()
    alone = untouched and len(fields) == layer.fields().count() and not with_points

    if same:
        # A field that was picked keeps the name by which it was.
        names = {header: field if field in chosen else header for field, header in pairs.items()}
        written = read_text_table(data, name, encoding, progress)
        if alone:
            columns = {names.get(header, header): column for header, column in written.columns.items()}
            return replace(written, columns=columns, row_numbers=None)
        return _restored(*read_layer(), layer, written, pairs, names, untouched)
    understood = score(fields) >= heading.score and not encoding.startswith(("utf-16", "utf-32"))
    if heading.score < LEAST_NAMES or understood or chosen:
        return read_layer()[0]  # the user has set the layer up, or the file makes no more sense to us
    if alone:
        written = read_text_table(data, name, encoding, progress)
        text = tr(
            "{table}: QGIS has not found the columns, so the file is read afresh. Rows are its lines.",
            table=name,
        )
        return replace(written, notes=(Note(text), *written.notes))
    table = read_layer()[0]
    if score(body_of(table).table.columns) < heading.score or "\0" in "".join(fields):
        raise InputError(
            tr(
                "{table}: QGIS has not found the file's header, delimiter or encoding, and with a selection, "
                "filter, join, geometry or unsaved edit the file cannot be read afresh. Import it with "
                "Import survey file, and use those layers.",
                table=name,
            )
        )
    return table


def _encoding(layer: QgsVectorLayer, data: bytes) -> str:
    """A code page that the user has chosen stands, unless the file is plainly Unicode."""
    found = encoding_of(data)
    source = layer.source().partition("encoding=")[2].partition("&")[0]
    try:
        chosen = codecs.lookup(source or layer.dataProvider().encoding()).name
    except LookupError:
        return found
    return (
        chosen
        if found.startswith("cp") and chosen not in _UNCHOSEN and not chosen.startswith("utf")
        else found
    )


def _paired(fields: list[str], headers: list[str]) -> dict[str, str]:
    """The file's header for each of the layer's fields that has one."""
    pairs = {field: field.strip() for field in fields if field.strip() in headers}
    for place, (field, header) in enumerate(zip(fields, headers)):
        garbled = not header.isascii() and not field.isascii() and abs(len(fields) - len(headers)) < 2
        renamed = header != header.strip() and field.startswith(header.strip())  # the second of its name
        if garbled or renamed or (not header.strip() and field == f"field_{place + 1}"):
            pairs[field] = header
    return pairs if len(pairs) > 1 else {}


def _restored(
    table: Table,
    ids: list[int],
    layer: QgsVectorLayer,
    written: Table,
    pairs: dict[str, str],
    names: dict[str, str],
    untouched: bool,
) -> Table:
    """The layer's table, with the file's text in each cell that has not been edited."""
    lines = list(written.row_numbers) if written.row_numbers is not None else []
    # One provider numbers its features by their lines, the other from 1.
    by_line = layer.providerType() == "delimitedtext"
    row_of = dict(zip(lines if by_line else range(1, len(lines) + 1), range(len(lines))))
    rows = [row_of.get(feature, -1) for feature in ids]
    edits = layer.editBuffer().changedAttributeValues() if layer.isEditable() else {}
    columns, wrong = {}, {feature for feature, row in zip(ids, rows) if row < 0 and feature >= 0}
    for field, column in table.columns.items():
        if field not in pairs:
            columns[field] = column
            continue
        place, words, cells = layer.fields().indexOf(field), written.columns[pairs[field]], list(column)
        for at, (feature, row) in enumerate(zip(ids, rows)):
            if row >= 0 and cells[at] != words[row] and place not in edits.get(feature, ()):
                if not _could_become(words[row], cells[at]):
                    wrong.add(feature)
                cells[at] = words[row]
        columns[names[pairs[field]]] = cells
    if wrong:
        raise InputError(
            tr(
                "{table}: QGIS shows other cells than the file has, first in feature {feature}. Reload the "
                "layer, or import the file with Import survey file.",
                table=table.name,
                feature=min(wrong),
            )
        )
    if untouched and len(rows) < len(written):
        kept = set(rows)
        lost = [lines[row] for row in body_of(written).rows.tolist() if row not in kept]
        if lost:
            raise InputError(
                tr(
                    "{table}: QGIS has dropped line {lines} of the file, as it does where it cannot read the "
                    "coordinates. Correct them, or add the file with no geometry.",
                    table=table.name,
                    lines=listed(lost),
                )
            )
    return replace(table, columns=columns, delimiter=written.delimiter, notes=written.notes)


def _could_become(word: str, cell: Any) -> bool:
    """Whether QGIS could have made this cell of this text."""
    if isinstance(cell, str):
        return not word.isascii() or _letters(word) == _letters(cell) or _MOMENT.fullmatch(cell) is not None
    if isinstance(cell, bool) or cell is None:
        return True
    value = number(texts([word])[0])
    return not abs(value - cell) > 1e-9 * abs(cell) or "," in word


def _letters(word: str) -> str:
    return "".join(filter(str.isalnum, word))
