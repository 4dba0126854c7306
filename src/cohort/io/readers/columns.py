"""From named columns of numbers, as text and MATLAB files hold them, to a signal with a rate."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cohort.arrays import Floats
from cohort.errors import InputError
from cohort.io.readers.channels import is_cardiac_name, millivolts_per
from cohort.io.readers.source import LoadedSource

_TIME_NAME = re.compile(
    r"(elapsed.?)?(t|tm|times?|time.?stamps?|date.?time|tiempo|temps|zeit|tempo|secs?|seconds?|s|ms|msec)",
    re.I,
)
_COUNTER_NAME = re.compile(
    r"(samples?|index|idx|n|no|nr|row|#)[ _#.]*(number|index|no|interval)?", re.I
)
_SECONDS_PER = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "microseconds"), 1e-6),
    **{"ns": 1e-9, "min": 60.0, "minutes": 60.0},
}
_UNIT = re.compile(
    r"(.*?)\s*[\[(]\s*([^\[\]()]+?)\s*[\])]|(.+?)[ _/]+([mun\u00b5\u03bc]?v|m?s|us|ns|sec|msec|mmhg)",
    re.I,
)
_LONGEST_STEP_S = 0.05
_MOST_MISSING = 50_000_000


class Column(NamedTuple):
    name: str
    unit: str
    values: Floats


def named_column(heading: str, values: Floats, unit: str = "") -> Column:
    """Take the unit out of a heading such as `II (mV)` or `time_ms`."""
    name = heading.strip()
    if (found := _UNIT.fullmatch(name)) and not re.fullmatch("lead|ecg|ekg", found[3] or "", re.I):
        inner = found[2] or found[4]
        if millivolts_per(inner) or inner.lower() in (*_SECONDS_PER, "mmhg", "%", "bpm", "g"):
            name, unit = found[1] or found[3] or "", inner
    elif found and (found[4] or "v").lower() != "v":  # "ECG V" is a chest lead, and "ECG_mV" is not
        name, unit = found[3], found[4]
    return Column(name, unit.strip("()[] "), values)


def source_from_columns(
    path: Path, columns: list[Column], fs_hz: float | None, stated_hz: float | None
) -> LoadedSource:
    """`fs_hz` is the user's, and `stated_hz` the file's own."""
    clocks = [
        column for index, column in enumerate(columns) if _is_clock(column, index, len(columns))
    ]
    signals = [column for column in columns if not any(column is clock for clock in clocks)]
    if not signals or len(signals[0].values) < 2:
        raise InputError(f"{path}: holds no column of samples.")
    values = np.column_stack([column.values for column in signals])
    values[~np.isfinite(values)] = np.nan
    notes: list[str] = []
    rate_hz = stated_hz
    # A column of times is worth more than one that counts samples.
    telling = [clock for clock in clocks if _times_each_sample(clock, stated_hz or fs_hz)]
    for clock in sorted(telling, key=lambda clock: not _TIME_NAME.fullmatch(clock.name))[:1]:
        # A row without a time or a sample is only an empty row.
        filled = np.isfinite(clock.values) | np.isfinite(values).any(axis=1)
        clock, values = clock._replace(values=clock.values[filled]), values[filled]
        step, places = _places(path, clock.values)
        rate_hz = _rate_hz(path, clock, step, stated_hz or fs_hz, notes) or stated_hz
        values = _on_the_grid(path, values, places, (clock.values - clock.values[0]) / step, notes)
    if not (rate_hz := rate_hz or fs_hz):
        raise InputError(
            f"{path}: states no sampling rate, and has no column of times. Give fs_hz, or --fs."
        )
    names = [column.name or f"channel {index}" for index, column in enumerate(signals)]
    units = [column.unit or _usual_unit(column) for column in signals]
    return LoadedSource(rate_hz, names, units, values, notes=notes, mixes_signals=True)


def _usual_unit(column: Column) -> str:
    """A named column that never changes, such as an age, is no lead."""
    is_constant = len(column.values) and (column.values == column.values[0]).all()
    return "" if is_constant and column.name and not is_cardiac_name(column.name) else "mV"


def _times_each_sample(clock: Column, known_hz: float | None) -> bool:
    """A counter that wraps round does not, nor do the stamps of whole packets of samples."""
    steps = np.diff(clock.values)
    if not _TIME_NAME.fullmatch(clock.name):
        return not ((steps < 0).sum() > 1 and (steps[steps > 0] == 1).all())
    if not known_hz or np.mean(steps == 0) < 0.8 or not (steps >= 0).all():
        return True
    length_s, usual = len(steps) / known_hz, np.median(steps[steps > 0]) if steps.any() else 0
    return not any(
        abs(np.ptp(clock.values) * unit - length_s) <= 2 * usual * unit for unit in (1, 1e-3)
    )


def _is_clock(column: Column, index: int, n_columns: int) -> bool:
    """No ECG rises from its first sample to its last."""
    if n_columns < 2 or len(column.values) < 2:
        return False
    if _TIME_NAME.fullmatch(column.name) or (column.unit.lower() in _SECONDS_PER and not index):
        return True
    may_count = index < 2 or _COUNTER_NAME.fullmatch(column.name)
    return bool(may_count and len(column.values) > 20 and np.mean(np.diff(column.values) > 0) > 0.9)


def _places(path: Path, times: Floats) -> tuple[float, np.ndarray]:
    """Return the step, and each row's sample number. Times may be rounded, and rows may be missing."""
    if len(times) < 2:
        raise InputError(f"{path}: holds no column of samples.")
    if not np.isfinite(times).all():
        raise InputError(f"{path}: sample {np.isfinite(times).argmin() + 1} has no time.")
    steps = np.diff(times)
    if not np.all(steps >= 0) or not steps.any():
        row = int(np.argmin(steps >= 0)) + 2
        raise InputError(
            f"{path}: its times do not rise steadily, at sample {row}. Is it two recordings in one?"
        )
    usual = float(np.quantile(steps, 0.9) or np.median(steps[steps > 0]))
    rough = steps[steps <= 2.5 * usual].mean()
    is_gap = steps > max(1.6 * rough, 1.1 * usual)
    step = float(steps[~is_gap].mean())
    if not step > 0 or np.ptp(times) / step > len(times) + _MOST_MISSING:
        raise InputError(
            f"{path}: its times jump too far. Cut it into one file for each recording."
        )
    advances = np.where(is_gap, np.round(steps / step), 1)
    return step, np.append(0, np.cumsum(advances)).astype(np.int64)


def _rate_hz(
    path: Path, clock: Column, step: float, known_hz: float | None, notes: list[str]
) -> float | None:
    """Return None for a column that only counts the samples."""
    seconds = _SECONDS_PER.get(clock.unit.lower()) or _SECONDS_PER.get(clock.name.lower())
    if seconds is None:
        units = (1, 1e-3, 1e-6, 1e-9)
        fitting = [unit for unit in units if known_hz and abs(step * unit * known_hz - 1) < 0.01]
        if fitting:
            seconds = fitting[0]
        elif abs(step - 1) < 1e-6:
            if _TIME_NAME.fullmatch(clock.name) and not known_hz:
                raise InputError(
                    f"{path}: '{clock.name}' counts in ones, which could be milliseconds or samples. "
                    "Give fs_hz or --fs, or call the column time_ms."
                )
            return None
        elif step <= _LONGEST_STEP_S:
            seconds = 1.0
        elif step <= 1000 * _LONGEST_STEP_S:
            seconds = 1e-3
            notes.append("its times have no unit, and are taken as milliseconds")
        else:
            raise InputError(
                f"{path}: its times rise by {step:g}, in an unknown unit. Name the column like time_us."
            )
    rate_hz = 1 / (step * seconds)
    # Rounded times blur the rate by about one sample in the whole record.
    blur = max(1.0, float(np.quantile(np.diff(clock.values), 0.9)) / step) / len(clock.values)
    for plain_hz in (known_hz, round(rate_hz)):
        if plain_hz and abs(plain_hz / rate_hz - 1) <= blur:
            return float(plain_hz)
    return round(rate_hz, 6)


def _on_the_grid(
    path: Path, values: Floats, places: np.ndarray, exact: Floats, notes: list[str]
) -> Floats:
    if np.abs(exact - places).max() > 3 + 2 * np.quantile(np.diff(exact), 0.9):
        raise InputError(
            f"{path}: its sampling rate changes along the way. Resample it to one rate."
        )
    if (n_missing := int(places[-1]) + 1 - len(values)) == 0:
        return values
    notes.append(f"its times have gaps of {n_missing} samples in all, which are read as invalid")
    spread = np.full((len(values) + n_missing, values.shape[1]), np.nan)
    spread[places] = values
    return spread
