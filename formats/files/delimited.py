"""Delimited text files, with whatever encoding, delimiter and title they have."""

from __future__ import annotations

import csv
import io
import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...algorithms.language import listed, tr
from ...algorithms.messages import SILENT, InputError, Note, Progress
from ..inputs.headers import LEAST_NAMES, SEARCHED, distinct, header_row, with_line_above
from ..limits import check_shape, check_size
from ..notation.cells import number
from ..table import Column, Table
from .aligned import SPACES, aligned_rows, split_header
from .encoding import decode, encoding_of

DELIMITERS = (",", ";", "\t", "|", SPACES)
_HEAD = 10_000  # characters in which a header may lie
_BROKEN_CELL = re.compile(r'(?:^|[,;\t|])"[^"\r\n]{1,80}[\r\n][^"]{0,160}"', re.MULTILINE)
BATCH = 100_000  # lines between looks at the Cancel button


@dataclass(frozen=True)
class Heading:
    """How a text file starts."""

    delimiter: str
    line: int  # of the header, counted from 0
    cells: list[str]
    score: int  # how many standard names it has


def lines_of(text: str, most: int = -1) -> list[str]:
    """Split at the three usual line ends, and at nothing else."""
    return (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text).split("\n", most)


def is_binary(text: str) -> bool:
    """Whether this is no text at all, rather than a table with a stray NUL."""
    return "\0" in text and _heading(text).score < LEAST_NAMES


def _with_header_on_one_line(text: str) -> str:
    """A spreadsheet saves a header of several lines in quotation marks. Rows keep their numbers."""
    if not _BROKEN_CELL.search(text[:_HEAD]):
        return text
    lines = lines_of(text, SEARCHED)
    for start, line in enumerate(lines[:-1]):
        if line.count('"') % 2:
            end = next((at for at in range(start + 1, len(lines) - 1) if lines[at].count('"') % 2), start)
            joined = "\n".join(
                [*lines[:start], *[""] * (end - start), " ".join(lines[start : end + 1]), *lines[end + 1 :]]
            )
            found = _heading(joined)
            return (
                joined
                if found.line == end and found.score >= max(_heading(text).score, LEAST_NAMES)
                else text
            )
    return text


def heading_of(text: str) -> Heading:
    """The delimiter that makes most sense of the first lines, and the header among them."""
    return _heading(_with_header_on_one_line(text[:200_000]))


@lru_cache(maxsize=1)  # a file is asked what it is, whether it is a table, and then read
def _heading(text: str) -> Heading:
    lines = [line[:20_000] for line in lines_of(text[:200_000], SEARCHED)[:SEARCHED]]
    first = next((at for at, line in enumerate(lines) if line.strip() and not line.startswith("sep=")), 0)
    found = []
    for delimiter in DELIMITERS:
        rows = [_cells(line, delimiter) for line in lines]
        place, score = header_row(rows)
        place = place if score > 1 else first
        cells, width = with_line_above(rows[place], rows[place - 1] if place else ()), len(rows[place])
        even = Counter(map(len, rows))[width] if width > 1 and delimiter != SPACES else 0
        # With no header to go by, commas may be decimal, and spaces part a row of figures.
        figures = score < 2 and delimiter != "," and width > 1 and math.isfinite(number(cells[1]))
        found.append(((score if score > 1 else 0, even, figures), Heading(delimiter, place, cells, score)))
    return max(found, key=lambda entry: entry[0])[1]


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return split_header(line)
    cells = next(csv.reader([line.replace("\0", "")], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def read_text_table(
    data: bytes, name: str, encoding: str | None = None, progress: Progress = SILENT
) -> Table:
    """A file with a header, every cell as text. Its row numbers are the file's lines."""
    check_size(name, len(data))
    check_shape(name, max(data.count(b"\n"), data.count(b"\r")) - SEARCHED)
    encoding = encoding or encoding_of(data)
    text = _with_header_on_one_line(decode(data, encoding).rstrip("\x1a\0"))  # DOS and loggers end a file so
    if is_binary(text):
        raise InputError(tr("{name} is not a text file.", name=name))
    if "\0" in text:
        problem = tr(
            "{table}, row {rows}: there is a NUL character, which editors do not show. The file may be "
            "damaged. Type that row again.",
            table=name,
            rows=listed(row for row, line in enumerate(lines_of(text), 1) if "\0" in line),
        )
        raise InputError(problem)
    if not text.strip():
        raise InputError(tr("{table} has no rows.", table=name))
    heading, lines = heading_of(text), lines_of(text)
    width, notes = len(heading.cells), _encoding_notes(name, data, text, encoding)
    check_shape(name, len(lines) - SEARCHED, width)
    if any(line.strip() for line in lines[: heading.line]):
        notes.append(Note(tr("{table}: the header is on row {row}.", table=name, row=heading.line + 1)))
    header_line, lines = lines[heading.line], lines[heading.line + 1 :]
    filled = np.fromiter(map(bool, lines), bool, len(lines))
    numbers = np.flatnonzero(filled) + heading.line + 2
    delimiter, quoted = heading.delimiter, '"' in text
    if not quoted or delimiter == SPACES:
        lines = list(filter(None, lines))
    if (
        delimiter != SPACES
        and not quoted
        and set(map(str.count, lines, itertools.repeat(delimiter))) == {width - 1}
    ):
        flat = delimiter.join(lines).split(delimiter)
        columns: list[Column] = [flat[at::width] for at in range(width)]
    else:
        if delimiter == SPACES:
            rows, short = aligned_rows(header_line, lines, progress)
            if short:
                problem = tr(
                    "{table}, row {rows}: there are fewer cells than columns, and the last are taken as "
                    "blank. If others are missing, part the cells with commas.",
                    table=name,
                    rows=listed(numbers[short]),
                )
                notes.append(Note(problem, warning=True))
        elif quoted:
            rows, starts = _quoted_rows(name, lines, heading, progress)
            numbers = np.array(starts, dtype=int)
        else:
            rows = [line.split(delimiter) for line in lines]
        columns = _columns(name, rows, numbers, width)
    table = dict(zip(distinct(heading.cells), columns))
    return Table(name, table, row_numbers=numbers, delimiter=delimiter, notes=tuple(notes))


def _encoding_notes(name: str, data: bytes, text: str, encoding: str) -> list[Note]:
    # Latin words have few accented letters running; other scripts, taken for Latin, have many.
    run = {"cp1252": rb"[\x80-\xff]{4}", "cp1258": rb"[\x80-\xff]{5}"}.get(encoding)
    if "\ufffd" in text or (run and re.search(run, data)):
        problem = tr(
            "{table}: some letters may be misread, as its encoding is unclear. Save it as UTF-8.", table=name
        )
        return [Note(problem, warning=True)]
    if encoding.startswith("cp"):
        return [
            Note(tr("{table} is not Unicode, and is read as Windows-{page}.", table=name, page=encoding[2:]))
        ]
    return []


def _quoted_rows(
    name: str, lines: list[str], heading: Heading, progress: Progress
) -> tuple[list[list[str]], list[int]]:
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=heading.delimiter, skipinitialspace=True)
    rows, starts, line, offset = [], [], 0, heading.line + 2
    try:
        for row in reader:
            if reader.line_num > line + 1:
                # A cell may hold line breaks, but not what looks like whole rows.
                inside = sum(cell.count(heading.delimiter) for cell in row if "\n" in cell)
                if inside >= len(heading.cells) - 1:
                    raise csv.Error
            if row:
                rows.append(row)
                starts.append(line + offset)
                if len(rows) % BATCH == 0:
                    progress(line / len(lines))
            line = reader.line_num
    except csv.Error:
        raise InputError(
            tr(
                "{table}, row {row}: a quotation mark opens a cell and does not close on that "
                "row. Remove it.",
                table=name,
                row=line + offset,
            )
        ) from None
    return rows, starts


def _columns(name: str, rows: list[list[str]], numbers: Column, width: int) -> list[Column]:
    long = []
    for at in [at for at, row in enumerate(rows) if len(row) != width]:
        row = rows[at]
        if re.match(r"\s*(#|//)", row[0] if row else ""):
            row[:] = [" ".join(row)]  # a comment, which may hold the delimiter
        if "".join(row[width:]).strip():
            long.append(numbers[at])
        rows[at] = (row + [""] * width)[:width]
    if long:
        raise InputError(
            tr(
                "{table}, row {rows}: there are more cells than the header has columns. If a number has a "
                "comma in it, put it in quotation marks or part the cells with semicolons.",
                table=name,
                rows=listed(long, 30),
            )
        )
    flat = list(itertools.chain.from_iterable(rows))
    return [flat[at::width] for at in range(width)]
