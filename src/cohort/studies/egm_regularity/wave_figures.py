"""From activation waves to the morphological regularity index, on one example."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cohort.dsp.alignment import cut
from cohort.egm.envelope import envelope_stages
from cohort.egm.similarity import (
    HALF_WAVE_S,
    LAG_RANGE_S,
    MAX_SHIFT_S,
    N_WAVES,
    Pairs,
    unit_excerpts,
)
from cohort.report.colours import BLACK, BLUE, GREY, VERMILION, series_colour
from cohort.report.plots import Plot, panels, shared_legend
from cohort.studies.egm_regularity.features import SWEPT_COSINES, SWEPT_COVARIANCES
from cohort.studies.egm_regularity.settings import IndexSettings
from cohort.studies.egm_regularity.tables import EXAMPLE
from cohort.studies.interface import Details

_TIME = "Time from the activation (ms)"


class _Waves:
    def __init__(self, details: Details) -> None:
        self.signal = details["example_mv"].astype(float)
        self.marks, self.fs_hz = details["marks"], details["fs_hz"]
        self.pairs = Pairs(*(details[name] for name in Pairs._fields))
        self.half = round(HALF_WAVE_S * self.fs_hz)
        self.times_ms = np.arange(-self.half, self.half + 1) * 1000 / self.fs_hz

    def best(self, merit: np.ndarray) -> tuple[tuple[int, int], np.ndarray]:
        """Return the place in `pairs` with the largest merit, and its earlier and later mark."""
        later, back = divmod(int(np.nanargmax(merit)), N_WAVES - 1)
        return (later, back), self.marks[[later - back - 1, later]]

    def cut(self, signal: np.ndarray, marks: np.ndarray) -> np.ndarray:
        return cut(signal, marks, -self.half, self.half + 1).T


def wave_figures(details: Details, record: str, settings: IndexSettings) -> Iterator[Plot]:
    waves, where = _Waves(details), f"Record {record}, {details['example']}."
    yield _distances(waves, where, settings)
    yield _realignment(waves, where, settings)
    yield _index_by_activation(details, where)
    yield _smoothing(details, where, settings)


def _distances(waves: _Waves, where: str, settings: IndexSettings) -> Plot:
    cosines = waves.pairs.cosine
    figure, ((single, most, least),) = panels(1, 3, sharey=True)
    wide = np.arange(-2 * waves.half, 2 * waves.half + 1)
    wave_mv = cut(waves.signal, waves.best(cosines)[1][:1], wide[0], wide[-1] + 1)[0]
    single.plot(1000 * wide / waves.fs_hz, wave_mv, color=BLACK)
    single.axvspan(*waves.times_ms[[0, -1]], color=BLUE, alpha=0.15, lw=0)
    single.set(title="One wave in its window", xlabel=_TIME, ylabel="Amplitude (mV)")
    numbers = {"time_ms": waves.times_ms}
    for panel, name, merit in ((most, "Most alike", cosines), (least, "Least alike", -cosines)):
        place, marks = waves.best(merit)
        pair_mv = waves.cut(waves.signal, marks)
        numbers[f"{name}, earlier (mV)"], numbers[f"{name}, later (mV)"] = pair_mv.T
        panel.plot(waves.times_ms, pair_mv)
        panel.set(title=f"{name}: {np.arccos(cosines[place]):.2f} rad apart", xlabel=_TIME)
    caption = f"Waves under {np.arccos(settings.th):.2f} rad apart count as similar. {where}"
    return Plot(
        "example_waves", EXAMPLE, "Local activation waves", caption, figure, pd.DataFrame(numbers)
    )


def _realignment(waves: _Waves, where: str, settings: IndexSettings) -> Plot:
    pairs, fs_hz = waves.pairs, waves.fs_hz
    accepted, gain = pairs.realigned(settings.th_cv), pairs.shifted_cosine - pairs.cosine
    cases = {
        "Accepted": np.where(accepted, gain, np.nan),
        "Refused": np.where(accepted, np.nan, gain),
    }
    cases = {name: merit for name, merit in cases.items() if np.isfinite(merit).any()}
    envelope, reach = envelope_stages(waves.signal, fs_hz).envelope, round(LAG_RANGE_S * fs_hz)
    lags_ms, numbers = np.arange(-reach, reach + 1) * 1000 / fs_hz, []
    figure, axes = panels(len(cases), 3)
    for (before, covariance, after), (name, merit) in zip(axes, cases.items(), strict=True):
        place, marks = waves.best(merit)
        moved = marks + np.array([0, round(pairs.lag_s[place] * fs_hz) * accepted[place]])
        earlier, later = unit_excerpts(
            waves.signal, marks, round(settings.covariance_ms / 2000 * fs_hz)
        )
        values = np.correlate(np.pad(later, reach), earlier)
        for own, colour in zip(waves.cut(envelope, marks).T, (BLUE, VERMILION), strict=True):
            before.plot(waves.times_ms, own, ":", color=colour)
        cosines = pairs.cosine[place], pairs.cosines(settings.th_cv)[place]
        for panel, own, stage, cosine in zip(
            (before, after), (marks, moved), ("as marked", "outcome"), cosines, strict=True
        ):
            for wave, colour in zip(waves.cut(waves.signal, own).T, (BLUE, VERMILION), strict=True):
                panel.plot(waves.times_ms, wave, color=colour)
                numbers.append(
                    pd.DataFrame({"panel": f"{name}, {stage}", "x_ms": waves.times_ms, "y": wave})
                )
            panel.set(
                title=f"{name}, {stage}: cosine {cosine:.2f}", xlabel=_TIME, ylabel="Amplitude (mV)"
            )
        covariance.plot(lags_ms, values, color=BLACK)
        allowed_ms = [-1000 * MAX_SHIFT_S, 1000 * MAX_SHIFT_S]
        covariance.fill_between(allowed_ms, settings.th_cv, 1, color=BLUE, alpha=0.25, lw=0)
        covariance.set(xlabel="Lag (ms)", ylabel="Normalised covariance", ylim=(-1, 1.05))
        numbers.append(pd.DataFrame({"panel": f"{name}, covariance", "x_ms": lags_ms, "y": values}))
    caption = (
        "Dotted lines are the envelopes. A shift is accepted if the "
        f"covariance peaks in the shaded box. {where}"
    )
    return Plot(
        "example_realignment", EXAMPLE, "Realigning a pair", caption, figure, pd.concat(numbers)
    )


def _index_by_activation(details: Details, where: str) -> Plot:
    marks, index, fs_hz = details["marks"], details["regularities"], details["fs_hz"]
    centre = int(np.argmax(np.nan_to_num(np.abs(index[:, 0] - np.roll(index[:, 0], N_WAVES // 2)))))
    shown = slice(max(centre - 2 * N_WAVES, 0), centre + N_WAVES)
    samples = np.arange(marks[shown][0], marks[shown][-1])
    times_s = details["start_s"] + marks[shown] / fs_hz
    figure, ((signal,), (panel,)) = panels(2, row_height_in=1.4, sharex=True)
    samples_s = details["start_s"] + samples / fs_hz
    signal.plot(samples_s, details["example_mv"][samples], color=BLACK, linewidth=0.6)
    signal.set_ylabel("Amplitude (mV)")
    panel.plot(times_s, index[shown, 0], "o-", color=BLUE, ms=3, label="Realigned")
    panel.plot(times_s, index[shown, 1], "s--", color=VERMILION, ms=3, label="Not realigned")
    panel.set(xlabel="Time (s)", ylabel="MRI", ylim=(-0.05, 1.05))
    shared_legend(figure)
    numbers = pd.DataFrame(
        {"time_s": times_s, "realigned": index[shown, 0], "not_realigned": index[shown, 1]}
    )
    caption = f"About the largest change of morphology. {where}"
    return Plot("example_index", EXAMPLE, "The index at each activation", caption, figure, numbers)


def _smoothing(details: Details, where: str, settings: IndexSettings) -> Plot:
    smoothed = details[f"mri_{list(details['leads']).index(details['example'])}"]
    centres_s = details["start_s"] + np.arange(len(smoothed)) + settings.interval_s / 2
    figure, ((raw, swept),) = panels(1, 2, sharey=True)
    marks_s = details["start_s"] + details["marks"] / details["fs_hz"]
    raw.plot(marks_s, details["regularities"][:, 0], color=GREY, lw=0.6)
    raw.plot(centres_s, smoothed, ".-", color=BLACK, ms=2)
    raw.set_title("At each activation, and smoothed")
    raw.set(xlabel="Time (s)", ylabel="MRI", ylim=(-0.05, 1.05))
    numbers = {"centre_s": centres_s, "as set": smoothed}
    for index, th in enumerate(SWEPT_COSINES):
        label = f"th {th:g}"
        numbers[label] = details["swept"][:, index]
        swept.plot(centres_s, numbers[label], ".-", ms=2, color=series_colour(index), label=label)
    swept.set(title=f"Smoothed, at th_cv {SWEPT_COVARIANCES[0]:g}", xlabel="Time (s)")
    shared_legend(figure)
    caption = f"Medians over {settings.interval_s:g} s, drawn at each window's centre. {where}"
    title = "Smoothing, and the similarity threshold"
    return Plot("example_smoothing", EXAMPLE, title, caption, figure, pd.DataFrame(numbers))
