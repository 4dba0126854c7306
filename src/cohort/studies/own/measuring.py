"""What a user's functions are given, and what they must give back."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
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
        The window's signal, with NaN where it is invalid. It is read when first asked for.
    beats, waves, episodes : DataFrame
        The rows of the record's tables that belong to the window. Episodes may reach beyond it.

    Examples
    --------
    >>> def measure(window, settings):
    ...     return {"beats_per_min": 60 * len(window.beats) / (window.end_s - window.start_s)}
    """

    def __init__(self, stretch: Stretch) -> None:
        window, self._stretch = stretch.window, stretch
        self.record, self.label = window.record, window.window
        self.start_s, self.end_s = window.start_s, window.end_s
        self.fs_hz, self.leads = stretch.recording.fs_hz, list(stretch.recording.leads)
        self.beats = stretch.beats.copy()
        self.episodes = overlapping(stretch.annotations.episodes, self.start_s, self.end_s)

    @cached_property
    def signal_mv(self) -> Floats:
        try:
            return np.array(self._stretch.recording.read(self.start_s, self.end_s))
        except InputError as error:
            raise Unmeasurable("Unreadable record", without_folders(error)) from None

    @cached_property
    def waves(self) -> pd.DataFrame:
        waves = self._stretch.annotations.waves
        return waves[waves["beat"].isin(self._stretch.beats.index)] if len(waves) else waves.copy()


def own_values(
    own_code: list[OwnCode], stretch: Stretch, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """An extra feature that cannot be measured is null, and does not cost the study its window."""
    values: dict[str, Any] = {}
    reasons = []
    for code in own_code:
        try:
            found = _call(code, "measure", stretch, settings)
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
            if not (value is None or isinstance(value, Real | np.bool_)):
                raise TypeError(f"{code.name}: {name} must be one number, but is {value!r:.200}")
            values[name] = float(value) if value is not None and math.isfinite(value) else None
    return values | {NULL_REASONS: "; ".join(reasons) or None}


def own_windows(code: OwnCode, whole: Stretch, settings: Mapping[str, Any]) -> Iterator[Window]:
    record = whole.window.record
    for label, start_s, end_s in _call(code, "windows", whole, settings):
        if not 0 <= start_s < end_s:
            raise ValueError(f"{code.name}: windows gave one from {start_s} to {end_s} s")
        yield Window(record, float(start_s), float(end_s), str(label), origin="own code")


def _call(code: OwnCode, function: str, stretch: Stretch, settings: Mapping[str, Any]) -> Any:
    try:
        module = load(code.name)
        model = getattr(module, "Settings", SettingsModel)
        return getattr(module, function)(WindowData(stretch), model.picked_from(settings))
    except InputError as error:  # a mistake in the code, which must not pass for a damaged record
        raise RuntimeError(f"{code.name}: {error}") from error
