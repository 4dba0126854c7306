"""What is odd about a recording that can be read, each with its likely cause."""

import hashlib
from collections import Counter

import numpy as np

from cohort.arrays import Floats
from cohort.io.recording import Recording

_EXCERPT_S, _N_EXCERPTS = 10, 3
_PLAUSIBLE_MV, _COUNTS_BELOW_MV = (0.03, 25.0), 250
_PLAUSIBLE_HZ = (90, 20_000)
_PLAUSIBLE_BPM, _MIN_BEATS = (28, 210), 8


def excerpts_mv(recording: Recording) -> list[Floats]:
    length = min(max(round(_EXCERPT_S * recording.fs_hz), 100), 200_000)
    n_excerpts = min(max(recording.n_samples // length, 1), _N_EXCERPTS)
    last = max(recording.n_samples - length, 0)
    starts = np.linspace(0, last, 2 * n_excerpts + 1)[1::2].astype(int)
    return [recording.read_samples(start, start + length) for start in starts]


def signal_hash(recording: Recording, excerpts: list[Floats]) -> str | None:
    """Is the same for the same samples, whatever the files are called. None for a flat record."""
    microvolts = np.nan_to_num(np.round(1000 * np.concatenate(excerpts))) + 0.0
    if not np.ptp(microvolts, axis=0).any():
        return None
    content = f"{recording.n_samples}".encode() + microvolts.tobytes()
    return hashlib.sha256(content).hexdigest()


def cautions_of(recording: Recording, excerpts: list[Floats]) -> list[str]:
    cautions = list(recording.notes)
    names = Counter(recording.channels[channel] for channel in recording.lead_channels)
    if repeated := [name for name, count in names.items() if count > 1]:
        cautions.append(
            f"several leads are named {repeated[0]}, so each has its channel's number after it"
        )
    if not _PLAUSIBLE_HZ[0] <= recording.fs_hz <= _PLAUSIBLE_HZ[1]:
        cautions.append(
            f"a rate of {recording.fs_hz:g} Hz is implausible for an ECG; it may be in kHz, or its times "
            "in another unit than they seem"
        )
    spans_mv = np.array(
        [np.fmax.reduce(part, axis=0) - np.fmin.reduce(part, axis=0) for part in excerpts]
    )
    if (spans_mv > 0).any():
        span_mv = float(np.median(spans_mv[spans_mv > 0]))
        if span_mv < _PLAUSIBLE_MV[0]:
            cautions.append(
                f"an amplitude of {span_mv:.2g} mV is implausible; the values are probably volts, "
                "so give units V"
            )
        elif span_mv > _PLAUSIBLE_MV[1]:
            cause = "µV or raw counts; if µV, give units uV"
            if span_mv < _COUNTS_BELOW_MV:
                cause = "raw counts, or their gain is wrong"
            cautions.append(
                f"an amplitude of {span_mv:.0f} mV is implausible; the values are probably {cause}"
            )
    return cautions


def invalid_samples(n_invalid: int, n_values: int) -> list[str]:
    if not n_invalid:
        return []
    share = f"{100 * n_invalid / max(n_values, 1):.2g} %".replace("1e+02", "100")
    return [f"{n_invalid} samples ({share}) are invalid, and nothing is marked in them"]


def implausible_heart_rate(beats_s: Floats, fs_hz: float) -> list[str]:
    if len(beats_s) < _MIN_BEATS:
        return []
    rate_bpm = 60 / float(np.median(np.diff(beats_s)))
    if _PLAUSIBLE_BPM[0] <= rate_bpm <= _PLAUSIBLE_BPM[1]:
        return []
    return [
        f"a median heart rate of {rate_bpm:.0f} a minute is implausible; "
        f"the sampling rate of {fs_hz:g} Hz may be wrong"
    ]
