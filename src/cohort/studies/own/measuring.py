"""What a user's functions are given, and what they must give back."""

import math
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.config.base import SettingsModel
from cohort.config.rows import Window
from cohort.ecg.rhythm.spans import overlapping
from cohort.errors import InputError, Unmeasurable, without_folders
from cohort.studies.interface import Stretch
from cohort.studies.own.code import NULL_REASONS, OwnCode, load


class WindowData:
    """One window of a record, as your own `measure` and `windows` functions are given it.

    All times are in seconds from the start of the record, and corrections are already applied.

    Attributes
    ----------
    record, label : str
        The record's name, and the window's, such as `5min`.
    start_s, end_s : float
        Where the window lies.
    fs_hz : float
        The sampling rate.
    leads : list of str
        The names of the signal's columns.
    signal_mv : array, shape (n_samples, n_leads)
        The window's signal without mains hum, with NaN where it is invalid or holds only hum. It is
        read when first asked for.
    beats, waves, episodes : DataFrame
        The rows of the record's tables that belong to the window. Episodes may reach beyond it.
        Electrograms have none of these.

    Examples
    --------
    >>> def measure(window, settings):
    ...     return {"beats_per_min": 60 * len(window.beats) / (window.end_s - window.start_s)}
    """

    def __init__(self, stretch: Stretch, *, is_surface: bool = True) -> None:
        window, self._stretch, self._is_surface = stretch.window, stretch, is_surface
        self.record, self.label = window.record, window.window
        self.start_s, self.end_s = window.start_s, window.end_s
        self.fs_hz, self.leads = stretch.recording.fs_hz, list(stretch.recording.leads)

    @cached_property
    def signal_mv(self) -> Floats:
        from cohort.ecg.hum import read_without_hum  # planning must not load numba

        if not self._stretch.annotations.has_signal:
            raise Unmeasurable("No signal", "the record has only beats")
        try:
            return np.array(read_without_hum(self._stretch.recording, self.start_s, self.end_s))
        except InputError as error:
            raise Unmeasurable("Unreadable record", without_folders(error)) from None

    @cached_property
    def beats(self) -> pd.DataFrame:
        return self._annotated().beats.copy()

    @cached_property
    def waves(self) -> pd.DataFrame:
        waves = self._annotated().annotations.waves
        return waves[waves["beat"].isin(self._stretch.beats.index)] if len(waves) else waves.copy()

    @cached_property
    def episodes(self) -> pd.DataFrame:
        return overlapping(self._annotated().annotations.episodes, self.start_s, self.end_s)

    def _annotated(self) -> Stretch:
        if not self._is_surface:  # they would be there only if another study had asked for them
            raise InputError("A study of electrograms has no beats, waves or episodes.")
        return self._stretch


def own_values(own_code: list[OwnCode], stretch: Stretch, *, is_surface: bool) -> dict[str, Any]:
    """An extra feature that cannot be measured is null, and does not cost the study its window."""
    values: dict[str, Any] = {}
    reasons = []
    for code in own_code:
        try:
            found = _call(code, "measure", WindowData(stretch, is_surface=is_surface))
        except Unmeasurable as why:
            if code.is_kind:
                raise
            reasons.append(f"{', '.join(code.features)}: {why}")
            continue
        if not isinstance(found, Mapping) or set(found) != set(code.features):
            raise TypeError(
                f"{code.name}: measure must return a dict with the keys {list(code.features)}, "
                f"but it returned {found!r:.200}"
            )
        for name, value in found.items():
            if value is None or value is pd.NA or value is np.ma.masked:
                value = math.nan
            value = value[()] if isinstance(value, np.ndarray) else value
            if not isinstance(value, Real | np.bool_):
                raise TypeError(f"{code.name}: {name} must be one number, but is {value!r:.200}")
            values[name] = float(value) if math.isfinite(value) else None
    return values | {NULL_REASONS: "; ".join(reasons) or None}


def own_windows(code: OwnCode, whole: Stretch) -> Iterator[Window]:
    record = whole.window.record
    for label, start_s, end_s in _call(code, "windows", WindowData(whole)):
        if not 0 <= start_s < end_s:
            raise ValueError(f"{code.name}: windows gave one from {start_s} to {end_s} s")
        yield Window(record, float(start_s), float(end_s), str(label), origin="own code")


@cache
def _lenient(model: type[SettingsModel]) -> Any:
    """The keys were checked before, and some may be another file's."""
    return type("Settings", (model,), {"model_config": {"extra": "ignore"}})


def _call(code: OwnCode, function: str, window: WindowData) -> Any:
    try:
        module, _ = load(code.name)
        model = _lenient(getattr(module, "Settings", SettingsModel))
        return getattr(module, function)(window, model.model_validate(code.given))
    except InputError as error:  # a mistake in the code, which must not pass for a damaged record
        raise RuntimeError(f"{code.name}: {error}") from error
