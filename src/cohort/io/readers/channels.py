"""Which of a file's signals are cardiac, and their scale."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from cohort.errors import suggest

_MILLIVOLTS_PER_UNIT = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6}
_SPELT_OUT = {"volt": "v", "milli": "m", "micro": "u", "nano": "n", "\u00b5": "u", "\u03bc": "u"}
_NOT_CARDIAC = re.compile(
    r"(eeg|emg|eog|resp|pleth|ppg|abp|art|bp|pap|cvp|icp|sao2|spo2|co2|temp|pcg|scg|eda|gsr|accel|acc|chin|leg"
    r"|[lr]oc|snore|flow|airflow|thor|thorax|abdo|position|pulse|hr|rr|marker|events?|status|trigger|labels?"
    r"|annotations?)(?![a-z])|respir|pressure|heart.?rate|(fp|[fcpot])[z\d]\W?[am][12]$",
    re.IGNORECASE,
)
_SAYS_ECG = re.compile(r"e[ck]g", re.IGNORECASE)
_DERIVED = re.compile(
    r"e[ck]g.*(rate|peaks?|onsets?|offsets?|quality|phase)(?![a-z])", re.IGNORECASE
)
# C3 and C4 are also chest leads, so they are no sign of an EEG.
_SCALP = re.compile(
    r"eeg|(fp[12z]|[fcpo]z|o[12]|[fpt][3-8])\b|[cef][1-4]\W?[am][12]$", re.IGNORECASE
)
_CARDIAC = re.compile(
    r"e[ck]g|egm|lasso|^(cs|his|hra|rva?|abl|map)(?![a-z]{2})|^lead.?\d+$"
    r"|^(lead.?)?((ml|d)?i{1,3}|av[rlf]|v\d?r?|(cm|cc|mcl)\d)(\W?ref)?$",
    re.IGNORECASE,
)


def is_cardiac_name(name: str) -> bool:
    return bool(_CARDIAC.search(name))


def millivolts_per(unit: str) -> float | None:
    """Return the factor that turns `unit` into mV, or None if it is no voltage."""
    typed = unit.strip().lower().replace("volts", "volt")
    short = re.sub("|".join(_SPELT_OUT), lambda word: _SPELT_OUT[word[0]], typed)
    return _MILLIVOLTS_PER_UNIT.get(short)


def cardiac_channels(
    names: Sequence[str], units: Sequence[str], *, among_others: bool = False
) -> list[int]:
    """With `among_others`, a file that calls some channels ECG, or has an EEG, is believed about the rest."""
    voltages = [
        index
        for index, (name, unit) in enumerate(zip(names, units, strict=True))
        if millivolts_per(unit) is not None
        and not _DERIVED.match(name)
        and (_SAYS_ECG.match(name.removeprefix("EEG ")) or not _NOT_CARDIAC.match(name))
    ]
    says_ecg = any(_SAYS_ECG.search(names[index]) for index in voltages)
    if among_others and (says_ecg or sum(bool(_SCALP.match(name)) for name in names) > 1):
        return [index for index in voltages if is_cardiac_name(names[index])]
    return voltages


def match_channels(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Find channels by name, by pattern (`V*`) or, failing those, by number from 0."""
    folded = [name.casefold() for name in names]
    chosen: list[int] = []
    for pattern in wanted:
        key = pattern.casefold()
        found = [index for index, name in enumerate(folded) if name == key]
        found = found or [index for index, name in enumerate(folded) if fnmatchcase(name, key)]
        if not found and pattern.isdecimal() and int(pattern) < len(names):
            found = [int(pattern)]
        if not found:
            raise ValueError(f"no channel matches '{pattern}'. {suggest(pattern, names)}")
        chosen += found
    return list(dict.fromkeys(chosen))
