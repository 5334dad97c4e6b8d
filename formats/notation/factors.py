"""The text of SIGMA_FACTORS, as ``zenith=4.5, old survey=2``."""

from __future__ import annotations

import re
from collections.abc import Mapping

from ...algorithms.language import tr
from ...algorithms.messages import InputError

LEAST, MOST = 1e-6, 1e6  # beyond these, weights differ by more than the normal equations can hold
_ENTRIES = re.compile(r'(?:"[^"]*"|[^,;\n])+')
_ENTRY = re.compile(r'\s*(?:"((?:[^"]|"")+)"|([^="]*[^="\s]))\s*=\s*(\d*\.?\d+(?:[eE][-+]?\d+)?)\s*')


def read_factors(text: str) -> dict[str, float]:
    """The factor of each name. A name that holds a comma or an equals sign stands in double quotes."""
    factors: dict[str, float] = {}
    for entry in filter(str.strip, _ENTRIES.findall(text)):
        match = _ENTRY.fullmatch(entry)
        name = match and (match[2] or match[1].replace('""', '"'))
        if not match or not name or name in factors or not LEAST <= float(match[3]) <= MOST:
            raise InputError(
                tr(
                    "Cannot read “{entry}” in SIGMA_FACTORS. Name each type or group once, with a factor "
                    "greater than zero and a point for decimals, as zenith=4.5, old survey=2.",
                    entry=entry.strip(),
                )
            )
        factors[name] = float(match[3])
    return factors


def write_factors(factors: Mapping[str, object]) -> str:
    """The text that ``read_factors`` reads."""

    def quoted(name: str) -> str:
        return '"{}"'.format(name.replace('"', '""')) if re.search(r'[,;="\n]', name) else name

    return ", ".join(f"{quoted(str(name))}={factor}".removesuffix(".0") for name, factor in factors.items())
