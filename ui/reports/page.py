"""One self-contained HTML report. Everything put on a page is escaped, so users' text stays text."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from html import escape

from ... import __version__
from ...algorithms.language import language, tr
from ...algorithms.messages import Note
from ...algorithms.verdict import Verdict
from ..palette import GREEN, INK, ORANGE, RED
from ..wording import WARNING, banner, grouped

MOST_ROWS = 1000  # of a table that is shown whole
MOST_COLUMNS = 10  # that fit A4 in the usual letters
LONGEST_WORD = 14  # letters; three such names fit beside the figures of an observation
WORST_ROWS = 100  # shown of a longer one

Facts = Iterable[tuple[str, str]]

_STYLE = f"""
@page {{ size: A4; margin: 16mm 14mm; }}
@page {{ @bottom-right {{ content: counter(page) " / " counter(pages); font: 8pt sans-serif; }} }}
body {{ font: 10pt/1.4 sans-serif; color: {INK}; background: white; max-width: 182mm; margin: 1.5em auto; }}
h1 {{ font-size: 17pt; margin: 0; }}
h2 {{ font-size: 12pt; margin: 1.4em 0 .4em; border-bottom: 1px solid #bbb; break-after: avoid; }}
p {{ margin: .4em 0; overflow-wrap: anywhere; }}
.verdict {{ border-left: 6px solid {ORANGE}; background: #fdf6e6; padding: .5em .9em; margin: .5em 0; }}
.verdict ul {{ margin: .5em 0 .3em; padding: .5em 0 0 1.2em; border-top: 1px solid #0002; }}
.verdict li {{ margin: .2em 0; overflow-wrap: anywhere; }}
.verdict li.warning {{ list-style-type: "{WARNING} "; }}
.verdict strong {{ font-size: 12.5pt; }}
.good {{ border-color: {GREEN}; background: #e9f7f2; }}
.bad {{ border-color: {RED}; background: #fceee4; }}
table {{ border-collapse: collapse; width: 100%; font-size: 8.5pt; margin: .4em 0; }}
th, td {{ padding: 2px 5px; border-bottom: 1px solid #ddd; text-align: right; vertical-align: top; }}
td {{ font-variant-numeric: tabular-nums; white-space: nowrap; }}
thead th {{ border-bottom: 1.5px solid #555; vertical-align: bottom; }}
.text, .facts th, .facts td {{ text-align: left; white-space: normal; overflow-wrap: break-word; }}
table.wide {{ font-size: 7.5pt; }}
.wide th, .wide td {{ padding-right: 3px; padding-left: 3px; }}
td.long {{ overflow-wrap: anywhere; min-width: 7em; }}
td:not(.text) + .text, th:not(.text) + .text {{ padding-left: 10px; }}
.facts th {{ font-weight: normal; color: #555; width: 46%; }}
.closing table {{ display: block; }}
.closing tbody {{ display: grid; grid-template-columns: 1fr 1fr; column-gap: 1.5em; }}
.closing tr {{ display: grid; grid-template-columns: 58% 42%; }}
.closing th, .closing td {{ width: auto; }}
tr, figure, .signatures, .verdict, .closing {{ break-inside: avoid; }}
tr.marked td {{ background: #fceee4; font-weight: bold; }}
figure {{ margin: .8em 0; }}
svg {{ width: 100%; height: auto; border: 1px solid #ddd; box-sizing: border-box; }}
figcaption, .aside {{ font-size: 8.5pt; color: #555; }}
.signatures {{ display: flex; gap: 2em; padding-top: 5em; }}
.signatures div {{ flex: 1; border-top: 1px solid #555; font-size: 8.5pt; }}
@media print {{ body {{ margin: 0; }} * {{ print-color-adjust: exact; }} }}
"""


_ALL_ROWS = ContextVar("all_rows", default=False)


@contextmanager
def all_rows(wanted: bool) -> Iterator[None]:
    """Within this, long tables are shown whole if ``wanted``."""
    token = _ALL_ROWS.set(wanted)
    try:
        yield
    finally:
        _ALL_ROWS.reset(token)


def shows_whole(rows: int) -> bool:
    """Whether a table of so many rows is shown whole."""
    return rows <= MOST_ROWS or _ALL_ROWS.get()


def program() -> tuple[str, str]:
    """Ours, with its version, as one of a page's facts."""
    return tr("Program"), f"Plumbline {__version__}"


class Page:
    """A report that opens with its verdict and warnings. Add the rest in reading order."""

    def __init__(self, verdict: Verdict, notes: Sequence[Note] = ()) -> None:
        self.title, self.verdict = "", verdict
        self._notes = [note for note in notes if not note.warning and note.text not in verdict.details]
        self._warnings = {note.text for note in notes if note.warning}
        self._parts: list[str] = []

    def asides(self, texts: Sequence[str]) -> None:
        """Small print that explains the verdict, just below it."""
        if texts:
            self._parts.insert(0, f'<p class="aside">{escape(" ".join(texts))}</p>')

    def heading(self, text: str) -> None:
        """Start a section."""
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str, aside: bool = False) -> None:
        """Running text; an aside is small print."""
        self._parts.append(f'<p class="{"aside" if aside else ""}">{escape(text)}</p>')

    def facts(self, rows: Facts) -> None:
        """Labels with their values."""
        self._parts.append(_facts(rows))

    def figure(self, svg: str, caption: str) -> None:
        """A drawing from ``ui.plot``, which has escaped its own text. "" adds nothing."""
        if svg:
            self._parts.append(f"<figure>{svg}<figcaption>{escape(caption)}</figcaption></figure>")

    def table(
        self,
        header: Sequence[str],
        rows: Iterable[Sequence[str]],
        text_columns: Iterable[int] = (0,),
        marked: Iterable[bool] = (),
        total: int = 0,
    ) -> None:
        """Cells of text. Columns blank throughout are dropped; ``marked`` rows stand out.

        If ``total`` exceeds the rows given, the page says that they are only the worst.
        """
        rows, marks, left = list(rows), iter(marked), set(text_columns)
        shown = [column for column in range(len(header)) if any(row[column] for row in rows)]

        def cells(tag: str, row: Sequence[str]) -> str:
            kinds = {
                c: ' class="text long"' if _is_long(row[c]) else ' class="text"'
                for c in left.intersection(shown)
            }
            return "".join(f"<{tag}{kinds.get(c, '')}>{escape(row[c] or '')}</{tag}>" for c in shown)

        opening_table = '<table class="wide">' if len(shown) > MOST_COLUMNS else "<table>"
        opening = {False: "<tr>", True: '<tr class="marked">'}
        body = "\n".join(f"{opening[bool(next(marks, False))]}{cells('td', row)}</tr>" for row in rows)
        self._parts.append(
            f"{opening_table}<thead><tr>{cells('th', header)}</tr></thead><tbody>{body}</tbody></table>"
        )
        if total > len(rows):
            text = tr(
                "These are the worst {shown} of {total} rows. The output layer has them all.",
                shown=len(rows),
                total=grouped(total),
            )
            self.paragraph(text, aside=True)

    def html(self, about: Facts = (), settings: Facts = ()) -> str:
        """The whole file, closed by the project's particulars, the settings and lines for signatures."""
        about = [*about, (tr("Computed on"), datetime.date.today().isoformat()), program()]
        byline = " · ".join(f"{label}: {value}" for label, value in about if value)
        signers = (tr("Computed by"), tr("Checked by"), tr("Approved by"))
        lines = "".join(
            f"<div>{escape(signer)}<br>{escape(tr('Name, date, signature'))}</div>" for signer in signers
        )
        return "\n".join(
            [
                f'<!DOCTYPE html>\n<html lang="{language()}"><head><meta charset="utf-8">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                f"<title>{escape(self.title)}</title><style>{_STYLE}</style></head><body>",
                f"<h1>{escape(self.title)}</h1>",
                f'<p class="aside">{escape(byline)}</p>',
                _verdict(self.verdict, self._warnings),
                *self._parts,
                '<section class="closing">',  # in one piece, so that no one signs an empty page
                f"<h2>{escape(tr('Project and settings'))}</h2>",
                _facts([*about, *settings]),
                *(f'<p class="aside">{escape(note.text)}</p>' for note in self._notes),
                f'<div class="signatures">{lines}</div></section>',
                "</body></html>\n",
            ]
        )


def _facts(rows: Facts) -> str:
    body = "".join(f"<tr><th>{escape(label)}</th><td>{escape(value)}</td></tr>" for label, value in rows)
    return f'<table class="facts">{body}</table>'


def _verdict(verdict: Verdict, warnings: set[str]) -> str:
    headline = f"<p><strong>{escape(banner(verdict))}</strong></p>"
    colour, tint = (RED, "#fceee4") if verdict.alarm == "alarm" else (ORANGE, "#fdf6e6")
    look = f"<style>.verdict.{verdict.level} {{ border-color: {colour}; background: {tint}; }}</style>"
    answers = "".join(f"<p>{escape(text)}</p>" for text in verdict.answers)
    opening = {False: "<li>", True: '<li class="warning">'}
    details = "".join(f"{opening[text in warnings]}{escape(text)}</li>" for text in verdict.details)
    return (look if verdict.alarm and verdict.level != "bad" else "") + (
        f'<div class="verdict {verdict.level}">{headline}{answers}{details and f"<ul>{details}</ul>"}</div>'
    )


def _is_long(text: str | None) -> bool:
    """Whether a word in it must be broken, or the table would run off the page."""
    return any(len(word) > LONGEST_WORD for word in (text or "").split())
