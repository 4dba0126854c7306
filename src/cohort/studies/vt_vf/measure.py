"""One segment's features."""

import numpy as np

from cohort.arrays import Floats
from cohort.dsp.filters import bridge_gaps, highpass, resample
from cohort.ecg.hum import read_without_hum
from cohort.errors import Unmeasurable
from cohort.studies.interface import Measurement, Stretch, chosen_lead
from cohort.studies.measuring import flat_blocks
from cohort.studies.vt_vf.descriptors import FS_HZ, describe
from cohort.studies.vt_vf.features import NSR
from cohort.studies.vt_vf.settings import MeasureSettings

HIGHPASS_ORDER = 5
# With this much signal on each side, the result is that of filtering the whole record.
_SETTLING_PERIODS = 20
_MIN_LENGTH_S, _MAX_LOST_SHARE = 2, 0.05
_EXCERPT_S, _SHOWN_HZ = 30, 25


def measure(stretch: Stretch, settings: MeasureSettings) -> Measurement:
    window, recording = stretch.window, stretch.recording
    lead, duration_s = chosen_lead(recording, settings.channel), window.end_s - window.start_s
    if duration_s < _MIN_LENGTH_S:
        raise Unmeasurable("Too short", f"it lasts {duration_s:.1f} s")
    margin_s = _SETTLING_PERIODS / settings.highpass_hz
    from_s = round(max(window.start_s - margin_s, 0) * recording.fs_hz) / recording.fs_hz
    raw_mv = read_without_hum(recording, from_s, window.end_s + margin_s)[:, lead]

    def segment(signal: Floats, fs_hz: float) -> Floats:
        return signal[
            round((window.start_s - from_s) * fs_hz) : round((window.end_s - from_s) * fs_hz)
        ]

    _require_signal(segment(raw_mv, recording.fs_hz), recording.fs_hz, recording.leads[lead])
    resampled, fs_hz = resample(bridge_gaps(raw_mv), recording.fs_hz, FS_HZ)
    signal_mv = segment(
        highpass(resampled, fs_hz, settings.highpass_hz, order=HIGHPASS_ORDER), fs_hz
    )
    features, spectrum, beats_s = describe(signal_mv, settings)
    row = {
        "lead": recording.leads[lead],
        "duration_s": duration_s,
        **features,
        "rr_unreliable": window.window != NSR,
        "df_below_1_hz": features["dominant_frequency_hz"] < 1,
    }
    shown = spectrum.frequencies_hz <= _SHOWN_HZ
    details = {
        "lead": recording.leads[lead],
        "start_s": window.start_s,
        "excerpt_mv": signal_mv[: round(_EXCERPT_S * FS_HZ)].astype(np.float32),
        "beats_s": window.start_s + beats_s[beats_s < _EXCERPT_S],
        "frequencies_hz": spectrum.frequencies_hz[shown],
        "power_mv2_hz": spectrum.power[shown],
        "dominant_hz": features["dominant_frequency_hz"],
    }
    return Measurement([row], details)


def _require_signal(raw_mv: Floats, fs_hz: float, lead: str) -> None:
    flat = np.mean(flat_blocks(raw_mv, round(fs_hz)))
    if (lost := flat + np.mean(~np.isfinite(raw_mv))) > _MAX_LOST_SHARE:
        raise Unmeasurable(
            "Lost signal", f"{lead} is flat or missing {100 * lost:.0f} % of the time"
        )
