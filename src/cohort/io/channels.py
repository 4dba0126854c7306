"""Which of a file's signals are cardiac, and their scale."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from cohort.errors import suggest

_MILLIVOLTS_PER_UNIT = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6}
_NOT_CARDIAC = re.compile(
    r"(eeg|emg|eog|resp|pleth|ppg|abp|art|bp|pap|cvp|icp|sao2|spo2|co2|temp|pcg|scg|eda|accel)"
    r"(?![a-z])|respir|pressure",
    re.IGNORECASE,
)


def millivolts_per(unit: str) -> float | None:
    """Return the factor that turns `unit` into mV, or None if it is no voltage."""
    return _MILLIVOLTS_PER_UNIT.get(re.sub("[\u00b5\u03bc]", "u", unit.strip().lower()))


def cardiac_channels(names: Sequence[str], units: Sequence[str]) -> list[int]:
    return [
        index
        for index, (name, unit) in enumerate(zip(names, units, strict=True))
        if millivolts_per(unit) is not None and not _NOT_CARDIAC.match(name)
    ]


def match_channels(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Find channels by name, by pattern (`V*`) or, failing those, by number from 0."""
    folded = [name.casefold() for name in names]
    chosen: list[int] = []
    for pattern in wanted:
        key = pattern.casefold()
        found = [index for index, name in enumerate(folded) if name == key] or [
            index for index, name in enumerate(folded) if fnmatchcase(name, key)
        ]
        if not found and pattern.isdecimal() and int(pattern) < len(names):
            found = [int(pattern)]
        if not found:
            raise ValueError(f"no channel matches '{pattern}'. {suggest(pattern, names)}")
        chosen += found
    return list(dict.fromkeys(chosen))
