"""An instrument's sigmas under a name: kept in the user's profile, and the chosen one in the project."""

from __future__ import annotations

import json
from dataclasses import dataclass

from qgis.core import QgsProject, QgsSettings

VERSION = 1
_SETTING = "plumbline/instruments"
_ENTRY = ("plumbline", "instrument")


@dataclass(frozen=True)
class Instrument:
    name: str
    sigmas: dict[str, float]  # by parameter, such as SIGMA_DIRECTION


def _written(instruments: list[Instrument]) -> str:
    return json.dumps({"version": VERSION, "instruments": {one.name: one.sigmas for one in instruments}})


def _read(text: str) -> list[Instrument]:
    try:
        stored = json.loads(text)
        listed = stored["instruments"].items() if stored["version"] == VERSION else ()
        return [Instrument(name, {key: float(value) for key, value in own.items()}) for name, own in listed]
    except (ValueError, TypeError, KeyError, AttributeError):
        return []


def saved_instruments() -> list[Instrument]:
    """Those of the profile, and the project's, which may have come from another computer."""
    found = [*_read(QgsSettings().value(_SETTING, "")), *filter(None, [project_instrument()])]
    return sorted({one.name: one for one in found}.values(), key=lambda one: one.name.casefold())


def project_instrument() -> Instrument | None:
    """The one that this project's dialogs and dropped files start with."""
    return next(iter(_read(QgsProject.instance().readEntry(*_ENTRY)[0])), None)


def choose_instrument(instrument: Instrument) -> None:
    """Save it, in place of any of that name, and let the project remember it."""
    _save_all_but(instrument.name, instrument)
    QgsProject.instance().writeEntry(*_ENTRY, _written([instrument]))


def forget_instrument(name: str) -> None:
    """Take it from the profile and the project."""
    _save_all_but(name)
    if (chosen := project_instrument()) and chosen.name == name:
        QgsProject.instance().removeEntry(*_ENTRY)


def _save_all_but(name: str, *more: Instrument) -> None:
    others = [one for one in _read(QgsSettings().value(_SETTING, "")) if one.name != name]
    QgsSettings().setValue(_SETTING, _written([*others, *more]))
