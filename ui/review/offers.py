"""What a result's summary says, and what one click can do about it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ...algorithms.language import listed, tr
from ..runs import view
from ..runs.record import Record, Result
from . import dialogs
from .corrector import rows_of_fault
from .listings import Row
from .summary import Offer


@dataclass(frozen=True)
class Remedies:
    """The panel's actions, on the result in view."""

    change_settings: Callable[[dict[str, Any]], None]
    choose_crs: Callable[[], None]
    update_files: Callable[[], None]
    deliver: Callable[[], None]


def why_void(result: Result, is_stale: bool, is_running: bool) -> str:
    """Why its verdict does not count; "" if it does."""
    if result.is_lost():
        return tr("This result has lost its rows, which were in temporary layers. Run it again.")
    if result.record.provisional:
        next_step = tr("Checking it in full…") if is_running else tr("Run it again to check it in full.")
        return f"{result.record.headline} {next_step}"
    return tr("Out of date: the input has changed since this result. Run it again.") * is_stale


def lines_of(result: Result, is_void: bool) -> list[str]:
    """The warnings first."""
    record = result.record
    lines = sorted(record.details.splitlines(), key=lambda line: line not in record.warnings)
    if is_void and not record.provisional:
        lines.insert(0, tr("It was: {headline}", headline=record.headline))
    if not is_void and not view.has_positions(result):
        lines.append(tr("The points have no positions, so the map shows nothing. See the other tabs."))
    return lines


def offers_for(record: Record, remedies: Remedies) -> list[Offer]:
    """A missing CRS comes first, since it may explain all the rest."""
    offers, change = [], remedies.change_settings
    if record.unconfirmed:
        text = "\n".join(tr("Assumed: {text}", text=line) for line in record.unconfirmed)
        tip = tr("Agrees to these assumptions. To refuse them, open Settings.")
        offers.append(
            Offer(text, tr("Confirm"), partial(change, {"CONFIRMED": record.values["ASSUMED"]}), tip)
        )
    for advice in record.advice:
        text, cure = advice["text"], advice["parameters"]
        if cure == {"CRS": ""}:
            offers.insert(0, Offer(text, tr("Choose CRS"), remedies.choose_crs))
        else:
            offers.append(
                Offer(text, tr("Apply"), partial(change, cure), dialogs.in_words(record.algorithm, cure))
            )
    if record.files_stale:
        names = listed(dict.fromkeys(Path(file.partition("|")[0]).name for file in record.files.values()))
        text = tr("These files still hold the earlier result: {files}.", files=names)
        offers.append(
            Offer(text, tr("Update files"), remedies.update_files, "\n".join(record.files.values()))
        )
    if record.delivered_stale:
        folder = Path(record.delivered).name
        text = tr("The deliverables in “{folder}” hold an earlier result.", folder=folder)
        offers.append(Offer(text, tr("Save again"), remedies.deliver))
    return offers


def doubt_about(result: Result, row: Row) -> str:
    """What to ask before a fault is accepted; "" if it is sure. Afterwards the data fit, right or wrong."""
    if row.get("fault_id") is None or result.record.level == "good":
        return ""
    # Only the list of faults has the rivals. A wrong fixed point has no other row than its own.
    rivals = [row, *rows_of_fault(result, row)][-1].get("rival_faults")
    if not rivals and result.record.level != "bad":
        return ""
    why = tr("It could also be: {faults}", faults=rivals) if rivals else result.record.headline
    question = tr(
        "Once you accept it, the rest will fit, even if this was not the true fault. Check the field notes "
        "first. Accept it?"
    )
    return f"{why}\n\n{question}"
