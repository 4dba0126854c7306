"""RR intervals or beat times in text, and how they are told from a signal."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohort.arrays import Flags, Floats
from cohort.errors import InputError
from cohort.io.readers import text_layout
from cohort.io.readers.beat_files import MEDIAN_RR_S, BeatSource, is_heartbeat, source_of_beats
from cohort.io.readers.beat_table import TextColumn, text_columns
from cohort.io.readers.channels import is_cardiac_name
from cohort.io.readers.wfdb.annotations import LABEL_BY_SYMBOL

_GLANCED_LINES, _SNIFFED_LINES, _MOST_COLUMNS = 300, 5000, 40
_RR_HEADING = re.compile(
    r"(r ?r|nn|ibi|ppi?|inter ?beat)(i|s| ?i?ntervall?o?s?| data)*( |ms$|$)|intervals?\b"
)
_BEAT_HEADING = re.compile(r"\b(beats?|r? ?peaks?|qrs|r (times?|waves?))\b")
_UNITS_S = {r"(\b|rr)(ms|msecs?|millis\w*)\b": 1e-3, r"\b(s|secs?|seconds?)\b": 1.0}
_LABEL_BY_WORD = {
    **dict.fromkeys(("NORMAL", "SINUS"), "N"),
    **dict.fromkeys(("PAC", "APC", "APB", "SVE", "SVEB", "SVES", "SUPRAVENTRICULAR"), "S"),
    **dict.fromkeys(("PVC", "VPC", "VPB", "VE", "VEB", "VES", "VENTRICULAR"), "V"),
}
_NO_BEAT = list('+~|"x[]!()ptu^`=@*sTD')
"""WFDB's symbols for rhythm changes, noise, comments and waves."""
_MIN_GUESSED, _SHORTEST_ECG = 30, 1000
"""Both count values; the second is 10 s at 100 Hz."""
_FASTEST_GUESSED_S = 0.4
"""Shorter intervals without a unit could as well be samples, at 250 or 360 Hz."""
_ROUNDING_S, _LOST_BEAT_S = 0.011, 0.25
"""By how much an exact clock may differ from an interval, and from where that shows a gap."""
_LATE_STAMP_S, _STAMPS_COMPARED, _CLOCK_ERROR = 2.0, 5, 0.05
_LONGEST_LEAD_IN_S = 1e6
"""Later times count from 1970, not from the start of the record."""
_TO_SAY_SO = "Put a heading above it: rr_ms, rr_s or rr_samples for intervals, or ECG for a signal"


class _Reading(NamedTuple):
    """Which columns give the beats, each with the seconds in its unit."""

    rr: tuple[TextColumn, float] | None
    clock: tuple[TextColumn, float] | None
    notes: tuple[str, ...] = ()


def open_beats(path: Path, lines: list[str], fs_hz: float | None) -> BeatSource | None:
    """Return None for a signal, which the file's first lines show."""
    if len(lines) > 1 and len(re.findall(r"[,;\t]", lines[len(lines) // 2])) > _MOST_COLUMNS:
        return None
    stated_hz = fs_hz or text_layout.stated_rate_hz("\n".join(lines[:50]))
    with suppress(InputError):  # a glance is cheap, but too little to refuse a file on
        if not _reading(path, text_columns(path, lines[:_GLANCED_LINES]), stated_hz):
            return None
    for n_lines in sorted({min(_SNIFFED_LINES, len(lines)), len(lines)}):
        columns = text_columns(path, lines[:n_lines])
        if not (reading := _reading(path, columns, stated_hz)):
            return None
    assert reading is not None
    source = _source(path, columns, reading, fs_hz)
    source.notes += reading.notes
    return source


def _reading(path: Path, columns: list[TextColumn], fs_hz: float | None) -> _Reading | None:
    numeric = [column for column in columns if column.is_numeric and not _counts_rows(column)]
    named = [column for column in numeric if _RR_HEADING.match(_words(column))]
    clocks = [column for column in numeric if _rises(column) and column not in named]
    others = [column for column in numeric if column not in (*named, *clocks)]
    if any(is_cardiac_name(_words(column).partition(" ")[0]) for column in others):
        return None
    if named:
        # Beside a signal, an interval is left empty or repeated until the next beat.
        if others and np.mean(np.abs(np.diff(named[0].values)) > 0) < 0.1:
            return None
        return _named_intervals(path, named, clocks, fs_hz)
    for rr in others:
        if unit_s := _fitting_unit_s(_filled(rr), _stated_unit_s(rr, fs_hz)):
            for clock in _in_seconds(clocks, fs_hz):
                if _is_clock_of(*clock, rr.values * unit_s):
                    return _Reading((rr, unit_s), clock)
    is_labelled = _label_column(columns) is not None
    if clocks and (not others or is_labelled or _BEAT_HEADING.search(_words(clocks[0]))):
        return _beat_times(path, clocks, fs_hz, is_alone=not others)
    if len(others) == 1 and not clocks:
        return _unnamed_intervals(path, others[0], fs_hz)
    return None


def _is_clock_of(clock: TextColumn, unit_s: float, rr_s: Floats) -> bool:
    """A clock that shows the time of day needs only to run as long as the intervals do."""
    if clock.is_clock and abs(np.ptp(_filled(clock)) / np.nansum(rr_s) - 1) < _CLOCK_ERROR:
        return True
    return _exact_ends_s(clock.values * unit_s, rr_s) is not None


def _named_intervals(
    path: Path, named: list[TextColumn], clocks: list[TextColumn], fs_hz: float | None
) -> _Reading:
    if len(named) > 1:
        raise InputError(
            f"{path}: both '{named[0].heading}' and '{named[1].heading}' are intervals. Keep one."
        )
    rr, stated_s = named[0], _stated_unit_s(named[0], fs_hz)
    may_be_samples = fs_hz not in (None, 1000) or "sample" in _words(rr)
    if not stated_s and may_be_samples and _fitting_unit_s(_filled(rr)) != 1:
        raise InputError(
            f"{path}: its intervals may be ms or samples. Call their column rr_ms, or "
            "rr_samples and give fs_hz."
        )
    if not (unit_s := stated_s or _fitting_unit_s(_filled(rr))):
        raise InputError(
            f"{path}: its intervals are neither s nor ms. Call their column rr_samples, and give fs_hz."
        )
    rr_s = _filled(rr) * unit_s
    for clock, clock_unit_s in _in_seconds(clocks, fs_hz):
        # A clock runs longer than the intervals if some are missing, and never much shorter.
        ratio = np.ptp(_filled(clock)) * clock_unit_s / rr_s.sum()
        if 0.5 < ratio < 100:
            return _Reading((rr, unit_s), (clock, clock_unit_s))
    if clocks and is_heartbeat(rr_s):
        raise InputError(
            f"{path}: its times do not fit its intervals, which may have been resampled. Give one "
            "row for each beat."
        )
    return _Reading((rr, unit_s), None, () if stated_s else _guessed_unit(path, rr_s, unit_s))


def _unnamed_intervals(path: Path, column: TextColumn, fs_hz: float | None) -> _Reading | None:
    """A signal in raw counts may lie around 1000 too, so the values alone do not tell."""
    values = _filled(column)
    if len(values) < _MIN_GUESSED or re.search(r"\b([muµ]?v|lead|signal|hr|bpm)\b", _words(column)):
        return None
    units_s = [unit_s for unit_s in (1.0, 1e-3) if _are_all_intervals(values * unit_s)]
    if fs_hz:
        could_be = units_s or _are_all_intervals(values / fs_hz)
        is_jagged = _smoothness(values) < -0.1 and np.std(values) > 0.01 * np.median(values)
        if could_be and is_jagged and not _looks_like_a_wave(values):
            raise InputError(
                f"{path}: has a sampling rate, but its values look like RR intervals. {_TO_SAY_SO}."
            )
        return None
    if not units_s:
        return None
    if _looks_like_a_wave(values):
        raise InputError(
            f"{path}: its values could be a signal or RR intervals. {_TO_SAY_SO}, and give a "
            "signal's fs_hz, or --fs."
        )
    if stated_s := _stated_unit_s(column, None):
        return _Reading((column, stated_s), None)
    return _Reading(
        (column, units_s[0]), None, _guessed_unit(path, values * units_s[0], units_s[0])
    )


def _guessed_unit(path: Path, rr_s: Floats, unit_s: float) -> tuple[str, ...]:
    if unit_s != 1 and np.median(rr_s) < _FASTEST_GUESSED_S:
        raise InputError(
            f"{path}: its intervals may be samples, or ms at a fast rate. Put the heading rr_ms "
            "above them, or rr_samples and give fs_hz."
        )
    return (
        f"its values have no unit, and are taken as RR intervals in {'s' if unit_s == 1 else 'ms'}",
    )


def _beat_times(
    path: Path, clocks: list[TextColumn], fs_hz: float | None, *, is_alone: bool
) -> _Reading | None:
    uneven = [c for c in clocks if _is_uneven(c.values) or _BEAT_HEADING.search(_words(c))]
    for clock in uneven:
        steps = np.diff(_filled(clock))
        are_whole = not np.any(steps % 1)
        unit_s = _stated_unit_s(clock, fs_hz) or (1 / fs_hz if fs_hz and are_whole else 1.0)
        if is_heartbeat(steps * unit_s):
            return _Reading(None, (clock, unit_s))
    if uneven and is_alone:
        raise InputError(
            f"{path}: its values rise as beat times do, but not in a unit that fits a heart. Call "
            "their column time_s or time_ms, or sample and give fs_hz."
        )
    return None


def _source(
    path: Path, columns: list[TextColumn], reading: _Reading, fs_hz: float | None
) -> BeatSource:
    used = [pair[0] for pair in (reading.rr, reading.clock) if pair]
    main = used[0]
    for column in used:
        is_wrong = np.isnan(column.values) | (column.values < 0)
        is_wrong &= ~main.cells.isin(text_layout.BLANKS).to_numpy()
        if is_wrong.any():
            line, cell = next(column.cells[is_wrong].items())
            raise InputError(f"{path}, line {line}: '{cell[:20]}' is no interval or time.")
    kept = main.values > 0 if reading.rr else np.isfinite(main.values)
    clock_s = reading.clock[0].values[kept] * reading.clock[1] if reading.clock else None
    if clock_s is not None and clock_s[0] > _LONGEST_LEAD_IN_S:
        clock_s = clock_s - clock_s[0]
    if reading.rr:
        rr_s = main.values[kept] * reading.rr[1]
        times_s, follows_gap = _interval_ends_s(path, rr_s, clock_s)
        # The first interval, and each after a gap, also tells of the beat that it began with.
        starts_s = (times_s - rr_s)[follows_gap]
        lost_s = np.column_stack([times_s[:-1][follows_gap[1:]], starts_s[1:]])
    else:
        assert clock_s is not None
        times_s, starts_s, lost_s = clock_s, np.empty(0), np.empty((0, 2))
    labelled = _label_column(columns)
    labels = np.full(len(times_s), "N") if labelled is None else _labels(labelled.cells)[kept]
    is_beat = labels != ""
    places = np.searchsorted(times_s[is_beat], starts_s)
    source = source_of_beats(
        path,
        np.insert(times_s[is_beat], places, starts_s).clip(0),
        None if labelled is None else np.insert(labels[is_beat], places, "N"),
        fs_hz,
    )
    source.lost_s = lost_s
    for column in columns:
        cells = column.cells[kept]
        if (is_change := cells.str.match(r"\([A-Za-z]").to_numpy(bool)).any():
            rhythms = cells[is_change].str[1:].str.strip("\0").str.upper().to_numpy()
            source.rhythm_changes = pd.DataFrame({"onset_s": times_s[is_change], "rhythm": rhythms})
        if _words(column) == "offline":  # as Polar marks the time without contact
            rows = np.flatnonzero(cells.str.lower() == "true")
            offline_s = np.column_stack([np.append(0, times_s)[rows], times_s[rows]])
            source.lost_s = np.concatenate([source.lost_s, offline_s])
    if not kept.all():
        source.notes.append("some of its rows are empty or 0, and are passed over")
    return source


def _interval_ends_s(path: Path, rr_s: Floats, clock_s: Floats | None) -> tuple[Floats, Flags]:
    """Add up the intervals, which are finer than any clock. The clock shows where some are missing."""
    gaps_s = np.zeros(len(rr_s))
    if clock_s is not None and (ends_s := _exact_ends_s(clock_s, rr_s)) is not None:
        excess_s = np.diff(ends_s, prepend=0) - rr_s
        gaps_s = np.where(excess_s > _LOST_BEAT_S, excess_s, 0)
        gaps_s[0] = max(excess_s[0], 0)
    elif clock_s is not None:
        # A phone stamps an interval when it arrives, so only a lasting delay is a gap.
        delays_s = clock_s - np.cumsum(rr_s)
        for row in np.flatnonzero(np.diff(delays_s) > _LATE_STAMP_S) + 1:
            before_s, after_s = delays_s[row - 1], delays_s[row : row + _STAMPS_COMPARED].min()
            gaps_s[row] = after_s - before_s if after_s - before_s > _LATE_STAMP_S else 0
    times_s = np.cumsum(rr_s + gaps_s)
    if (
        clock_s is not None
        and abs(np.ptp(times_s) - np.ptp(clock_s)) > _CLOCK_ERROR * np.ptp(times_s) + 3
    ):
        raise InputError(
            f"{path}: its times span {np.ptp(clock_s):.0f} s and its intervals {np.ptp(times_s):.0f} s, "
            "so it does not list every beat. Give one row for each."
        )
    return times_s, np.append(True, gaps_s[1:] > 0)


def _exact_ends_s(clock_s: Floats, rr_s: Floats) -> Floats | None:
    """Return the end of each interval, if the clock is that of the intervals' ends or starts."""
    candidates_s = (clock_s, clock_s + rr_s)
    shares = [np.mean(np.abs(np.diff(own_s) - rr_s[1:]) < _ROUNDING_S) for own_s in candidates_s]
    return candidates_s[np.argmax(shares)] if _is_uneven(clock_s) and max(shares) > 0.7 else None


def _label_column(columns: list[TextColumn]) -> TextColumn | None:
    """Of two, the later is that of the beat on which an interval ends."""
    for column in reversed(columns):
        if not column.is_numeric:
            cells = column.cells[:_SNIFFED_LINES]
            if (cells.isin(LABEL_BY_SYMBOL) | cells.str.upper().isin(_LABEL_BY_WORD)).mean() > 0.5:
                return column
    return None


def _labels(cells: pd.Series) -> np.ndarray:
    """A row that is no beat gets ''."""
    known = LABEL_BY_SYMBOL | dict.fromkeys(_NO_BEAT, "")
    if not cells.isin(list("NVALR")).any():  # a file in lower case
        known = {}
    in_capitals = cells.str.upper().map(LABEL_BY_SYMBOL | _LABEL_BY_WORD)
    return np.asarray(cells.map(known).astype(object).fillna(in_capitals).fillna("Q"), "U1")


def _looks_like_a_wave(values: Floats) -> bool:
    """An ECG's steps come in bursts of one sign. Intervals jump back after a jump, or sway gently."""
    steps = np.diff(values)
    kurtosis = np.mean(steps**4) / (np.mean(steps**2) ** 2 or 1)
    if _smoothness(values) > (0.0 if kurtosis > 5 else 0.85):
        return True
    return len(values) >= _SHORTEST_ECG and (_smoothness(values) > 0.5 or _recurrence(values) > 0.3)


def _recurrence(values: Floats) -> float:
    """How far the autocorrelation of the steepness rises again, as it does from one QRS to the next."""
    sizes = np.abs(values[3:] - values[:-3])[:_SNIFFED_LINES]
    steepness = np.convolve(np.minimum(sizes, np.quantile(sizes, 0.98)), np.ones(9), "valid")
    power = np.abs(np.fft.rfft(steepness - steepness.mean(), 2 * len(steepness))) ** 2
    by_lag = np.fft.irfft(power)[: min(len(steepness) // 2, 2000)]
    return float(np.max(by_lag - np.minimum.accumulate(by_lag).clip(0)) / (by_lag[0] or 1))


def _smoothness(values: Floats) -> float:
    """The correlation of each step with the next."""
    steps = np.diff(values)
    return float(steps[1:] @ steps[:-1] / (steps @ steps)) if steps.any() else 1.0


def _are_all_intervals(rr_s: Floats) -> bool:
    is_within = (rr_s > MEDIAN_RR_S[0]) & (rr_s < MEDIAN_RR_S[1])
    return bool(rr_s.min() >= 0 and is_within.mean() > 0.95)


def _words(column: TextColumn) -> str:
    return re.sub(r"[\W_]+", " ", column.heading).strip().lower()


def _stated_unit_s(column: TextColumn, fs_hz: float | None) -> float | None:
    if column.is_clock:
        return 1.0
    if fs_hz and "sample" in _words(column):
        return 1 / fs_hz
    return next((s for words, s in _UNITS_S.items() if re.search(words, _words(column))), None)


def _fitting_unit_s(intervals: Floats, stated_s: float | None = None) -> float | None:
    units_s = [stated_s] if stated_s else [1.0, 1e-3]
    return next((s for s in units_s if is_heartbeat(intervals[intervals > 0] * s)), None)


def _in_seconds(clocks: list[TextColumn], fs_hz: float | None) -> list[tuple[TextColumn, float]]:
    """Return each clock with each unit that it may have."""
    pairs = []
    for clock in clocks:
        stated_s = _stated_unit_s(clock, fs_hz)
        pairs += [(clock, unit_s) for unit_s in ([stated_s] if stated_s else [1, 1e-3, 1e-6, 1e-9])]
    return pairs


def _filled(column: TextColumn) -> Floats:
    return np.asarray(column.values[np.isfinite(column.values)])


def _counts_rows(column: TextColumn) -> bool:
    return not column.is_clock and bool(np.all(np.diff(column.values) == 1))


def _rises(column: TextColumn) -> bool:
    steps = np.diff(_filled(column))
    n_up, n_down = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    return column.is_clock or (n_down <= 0.02 * len(steps) and n_up > 0.2 * len(steps))


def _is_uneven(times: Floats) -> bool:
    """The times of samples have one step, or through rounding two or three."""
    return len(np.unique(np.diff(times[np.isfinite(times)]).round(5))) > 3
