"""Finding mains hum in each lead, and subtracting it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cohort.arrays import Floats
from cohort.dsp.hum import lead_off
from cohort.dsp.hum.frames import Frames, Tone, apparent_hz, fit_frames, tone_of
from cohort.dsp.hum.harmonics import ABOVE_VF_HZ, course_of, subtract_harmonics
from cohort.dsp.hum.search import tone_span
from cohort.dsp.hum.switches import find_switches
from cohort.dsp.hum.tracking import carrier_of, followed, subtract

MAINS_HZ = (50, 60)
MIN_HUM_MV = 0.02
"""A smaller amplitude is left alone. It is no more than the noise of most recordings."""
_SEARCH_EVERY_S, _SPARSE_WINDOWS = 1.0, 20
_REFIT_FROM_MV = 0.5
_FLAT_S = 0.1


class Hum(NamedTuple):
    """What was found in one lead."""

    lead: int
    mains_hz: int
    amplitude_mv: float
    """Where it is large, which is taken as the 95th percentile of a stretch."""
    lost: list[slice]
    """The samples that held only hum."""


class Cleaned(NamedTuple):
    signal_mv: Floats
    hums: list[Hum]


class _Found(NamedTuple):
    mains_hz: int
    order: int
    """The harmonic that is followed. It is not the first where the recorder has a notch of its own."""
    span: slice


def remove_hum(signal_mv: Floats, fs_hz: float) -> Cleaned:
    """Subtract hum at 50 or 60 Hz and its harmonics, and make NaN what holds only hum.

    Parameters
    ----------
    signal_mv : array, shape (n_samples,) or (n_samples, n_leads)
        NaN marks invalid samples. It is never changed, and without hum it is returned itself.
    fs_hz : float
        The sampling rate. Hum that aliases to under 25 Hz is not sought.
    """
    if not signal_mv.size:
        return Cleaned(signal_mv, [])
    columns = np.asarray(signal_mv, dtype=float).reshape(len(signal_mv), -1)
    by_lead = {
        lead: found for lead, values in enumerate(columns.T) if (found := _search(values, fs_hz))
    }
    if not by_lead:
        return Cleaned(signal_mv, [])
    cleaned = columns.copy(order="F")
    hums = []
    for lead, found in by_lead.items():
        amplitude_mv, lost = _clean_lead(columns[:, lead], cleaned[:, lead], fs_hz, found)
        if amplitude_mv:
            hums.append(Hum(lead, found.mains_hz, amplitude_mv, lost))
    return Cleaned(cleaned.reshape(signal_mv.shape) if hums else signal_mv, hums)


def _search(lead_mv: Floats, fs_hz: float) -> _Found | None:
    """A few windows settle a lasting hum. Every second is searched only for a passing one."""
    sparse_s = max(len(lead_mv) / fs_hz / _SPARSE_WINDOWS, _SEARCH_EVERY_S)
    if sparse_s > _SEARCH_EVERY_S:
        found = _strongest(lead_mv, fs_hz, 1, sparse_s)
        if found and found.span == slice(0, len(lead_mv)):
            return found
    return (
        _strongest(lead_mv, fs_hz, 1, _SEARCH_EVERY_S)
        or _strongest(lead_mv, fs_hz, 2, sparse_s)
        or _strongest(lead_mv, fs_hz, 3, sparse_s)
    )


def _strongest(lead_mv: Floats, fs_hz: float, order: int, every_s: float) -> _Found | None:
    best, most_energy = None, 0.0
    for mains_hz in MAINS_HZ:
        if order > 1 and order * mains_hz > fs_hz / 2:
            continue
        if apparent_hz(order * mains_hz, fs_hz) < ABOVE_VF_HZ:
            continue
        tone = tone_of(mains_hz, order, fs_hz)
        if span := tone_span(lead_mv, fs_hz, tone, min_mv=MIN_HUM_MV, every_s=every_s):
            start, stop, amplitude_mv = span
            if (energy := amplitude_mv**2 * (stop - start)) > most_energy:
                best, most_energy = _Found(mains_hz, order, slice(start, stop)), energy
    return best


def _clean_lead(
    raw_mv: Floats, lead_mv: Floats, fs_hz: float, found: _Found
) -> tuple[float, list[slice]]:
    """Clean `lead_mv` in place, one stretch between switches at a time."""
    tone = tone_of(found.mains_hz, found.order, fs_hz)
    frames = fit_frames(lead_mv[found.span], tone)
    carrier = carrier_of(frames, tone)
    switches = find_switches(lead_mv[found.span], frames, carrier, tone)
    edges = [found.span.start, *(found.span.start + int(at) for at in switches), found.span.stop]
    largest_mv, lost = 0.0, []
    for start, stop in pairwise(edges):
        stretch_mv = lead_mv[start:stop]
        if switches:
            frames = fit_frames(stretch_mv, tone)
            if not _has_tone(stretch_mv, fs_hz, tone, frames):
                continue
            carrier = carrier_of(frames, tone)
        phasors_mv = followed(frames, carrier, tone, fs_hz)
        subtract(stretch_mv, phasors_mv, tone)
        course = course_of(phasors_mv, tone)
        has_harmonics = subtract_harmonics(stretch_mv, fs_hz, found.mains_hz, found.order, course)
        amplitudes_mv = course.amplitudes_mv
        amplitude_mv = float(np.sort(amplitudes_mv)[int(0.95 * len(amplitudes_mv))])
        largest_mv = max(largest_mv, amplitude_mv, MIN_HUM_MV)
        if has_harmonics or amplitude_mv >= _REFIT_FROM_MV:
            # Harmonics leak into the first fit, which also leaves a hundredth of a drifting hum.
            subtract(stretch_mv, followed(fit_frames(stretch_mv, tone), carrier, tone, fs_hz), tone)
        own_mv = np.ascontiguousarray(raw_mv[start:stop])
        lead_off.keep_flat(own_mv, stretch_mv, round(_FLAT_S * fs_hz))
        if amplitudes_mv.max() >= lead_off.MIN_HUM_MV:
            for part in lead_off.only_hum(own_mv, stretch_mv, amplitudes_mv, fs_hz, found.mains_hz):
                stretch_mv[part] = np.nan
                lost.append(slice(start + part.start, start + part.stop))
    return largest_mv, lost


def _has_tone(stretch_mv: Floats, fs_hz: float, tone: Tone, frames: Frames) -> bool:
    """A stretch that is too short to search has a tone if that is large in its quiet frames."""
    if frames.weights @ np.abs(frames.phasors_mv) > MIN_HUM_MV * frames.weights.sum():
        return True
    return bool(tone_span(stretch_mv, fs_hz, tone, min_mv=MIN_HUM_MV, every_s=_SEARCH_EVERY_S))
