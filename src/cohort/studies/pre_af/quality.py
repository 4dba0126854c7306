"""What a quality page shows of one window."""

from collections.abc import Iterator

import numpy as np

from cohort.config.base import SettingsModel
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, QRS_OFFSET, QRS_ONSET
from cohort.report.strips import Shade, Strip, Tag, Trace
from cohort.report.wording import clock
from cohort.studies.interface import Details

_COMPONENT = "First principal component"
_AFTER_MARK_S = 0.12


def show(details: Details, settings: SettingsModel) -> Iterator[Strip]:
    yield _single_beats(details)
    yield _average_beat(details)


def _single_beats(details: Details) -> Strip:
    signal_mv, used = details["filtered_uv"] / 1000, details["used"]
    component = signal_mv @ details["weights_pca"][:, 0]
    # Enlarged until the P wave is easy to see, at the cost of the QRS tips.
    reach_mv = 2 * np.ptp(details["waves_pca"][:, 0]) / 1000
    focus_mv = (np.median(component) - reach_mv, np.median(component) + reach_mv)
    traces = [*map(Trace, details["leads"], signal_mv.T), Trace(_COMPONENT, component, focus_mv)]
    limits_s = details["beats_s"][used, None] + details["limits_ms_pca"] / 1000
    shades = [
        Shade(beat[first], beat[last], style, len(traces) - 1)
        for beat in limits_s
        for first, last, style in ((P_ONSET, P_OFFSET, "p"), (QRS_ONSET, QRS_OFFSET, "qrs"))
    ]
    tags = [
        Tag(time_s, "•" if kept else "×", alarming=not kept)
        for time_s, kept in zip(details["beats_s"], used, strict=True)
    ]
    caption = (
        f"The filtered signal from {clock(details['excerpt_start_s'])}. Beats are used (•) or "
        f"dropped (×); {used.sum()} of the window's {len(used)} are used. Blue is the P wave and "
        "green the QRS, as marked in each beat."
    )
    return Strip(caption, details["excerpt_start_s"], details["fs_hz"], traces, shades, tags)


def _average_beat(details: Details) -> Strip:
    fs_hz, mark = details["fs_hz"], details["cycle_mark"]
    cycle_mv = details["cycle_uv"][: mark + round(_AFTER_MARK_S * fs_hz)] / 1000
    start, length = details["segment_start"], len(details["waves_pca"])
    names = [*details["leads"], _COMPONENT]
    signals = np.column_stack([cycle_mv, cycle_mv @ details["weights_pca"][:, 0]])
    segment = signals[max(mark + start, 0) : max(mark + start + length, 1)]
    margin_mv = 0.1 * np.ptp(segment, axis=0).max()
    traces = [
        Trace(name, signal, (wave.min() - margin_mv, wave.max() + margin_mv))
        for name, signal, wave in zip(names, signals.T, segment.T, strict=True)
    ]
    shades = [Shade(start / fs_hz, (start + length - 1) / fs_hz, "segment")]
    onset_s, offset_s = details["p_limits_ms"] / 1000
    caption = "The average beat, with the QRS clipped. The dashed box is the P segment."
    if np.isfinite(onset_s):
        shades.append(Shade(onset_s, offset_s, "p"))
        caption += f" Blue spans the P limits, {1000 * (offset_s - onset_s):.0f} ms apart."
    if details["doubt"]:
        caption += f" Doubt: {details['doubt']}."
    return Strip(caption, -mark / fs_hz, fs_hz, traces, shades, mm_per_s=250, row_mm=25)
