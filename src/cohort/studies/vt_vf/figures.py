"""The study's figures."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from cohort.config.rows import Window
from cohort.dsp.filters import highpass_gain
from cohort.report.colours import BLACK, GREEN, GREY, SKY, VERMILION
from cohort.report.distributions import BOX_CAPTION, box_grid, draw_brackets
from cohort.report.findings import Lookup, measured
from cohort.report.plots import Plot, panels, shared_legend, stacked_traces
from cohort.report.wording import Feature, p_phrase
from cohort.stats.samples import subject_medians
from cohort.studies.interface import Details, window_of
from cohort.studies.results import Examples, Results
from cohort.studies.vt_vf.contrasts import CONTRASTS
from cohort.studies.vt_vf.descriptors import FS_HZ, ORGANISED_HZ
from cohort.studies.vt_vf.features import FAMILIES, FEATURES, NSR, RHYTHMS, VF, VT
from cohort.studies.vt_vf.measure import HIGHPASS_ORDER
from cohort.studies.vt_vf.settings import FilterSettings
from cohort.studies.vt_vf.tables import COMPARISONS, EXAMPLE

_COLOURS = {NSR: BLACK, VT: VERMILION, VF: GREEN}


def draw(results: Results, examples: Examples, settings: FilterSettings) -> Iterator[Plot]:
    features = results.features
    if features.empty:
        return
    subjects = subject_medians(features, ["subject", "window"], FEATURES)
    for family, own in FAMILIES.items():
        if "spectral_purity_index" in own:
            own = own | {"spectral_purity_index_band": FEATURES["spectral_purity_index_band"]}
        yield _boxes(family, measured(own, subjects), subjects, Lookup(results.tests))

    record = features.groupby("record")["window"].nunique().idxmax()
    longest = features.assign(own=features["record"] == record).sort_values(["own", "duration_s"])
    windows = {row.window: window_of(row) for row in longest.itertuples()}
    details = {rhythm: examples.details(windows[rhythm]) for rhythm in RHYTHMS if rhythm in windows}
    last = list(details)[-1]
    yield _filter_response(settings.highpass_hz)
    yield _whole_record(features[features["record"] == record], examples.envelope(record))
    yield _spectra(details, windows)
    yield _windowing(
        details[last], f"{last} of record {windows[last].record}", settings.complexity_window_s
    )


def _boxes(
    family: str, shown: Mapping[str, Feature], subjects: pd.DataFrame, tests: Lookup
) -> Plot:
    figure, axes = box_grid(
        subjects,
        shown,
        "window",
        RHYTHMS,
        colours=_COLOURS,
        n_columns=4 if len(shown) <= 4 else 3,
        row_height_in=2.6,
        label_width=32,
    )
    for name, panel in axes.items():
        brackets = [
            (RHYTHMS.index(first), RHYTHMS.index(second), p_phrase(test.p_adjusted, "q"))
            for (first, second), contrast in CONTRASTS.items()
            if (test := tests.get("subject", contrast.name, name)) and test.significant
        ]
        draw_brackets(panel, brackets)
    caption = (
        f"{BOX_CAPTION} Brackets join the rhythms that differ significantly, with the adjusted "
        "p-value q."
    )
    stem, numbers = (
        f"boxes_{family.lower().replace(' ', '_')}",
        subjects[["subject", "window", *shown]],
    )
    return Plot(stem, COMPARISONS, f"Features: {family.lower()}", caption, figure, numbers)


def _filter_response(corner_hz: float) -> Plot:
    frequencies_hz = np.linspace(0, 6 * corner_hz, 301)
    gains = highpass_gain(frequencies_hz, FS_HZ, corner_hz, order=HIGHPASS_ORDER)
    figure, ((panel,),) = panels(row_height_in=1.7, width_in=4.5)
    panel.plot(frequencies_hz, gains)
    panel.axvline(corner_hz, color=GREY, linestyle=":")
    panel.set(xlabel="Frequency (Hz)", ylabel="Gain")
    numbers = pd.DataFrame({"frequency_hz": frequencies_hz, "gain": gains})
    return Plot(
        "example_filter", EXAMPLE, "The high-pass filter", "After both passes.", figure, numbers
    )


def _whole_record(segments: pd.DataFrame, envelope: Details) -> Plot:
    leads, lead = list(envelope["leads"]), segments["lead"].iloc[0]
    low, high = envelope["extremes_mv"][:, leads.index(lead)].T
    times_s = (np.arange(len(low)) + 0.5) * envelope["bin_s"]
    rhythms = np.full(len(low), "other", object)
    for row in segments.itertuples():
        rhythms[(times_s >= row.start_s) & (times_s < row.end_s)] = row.window
    figure, ((panel,),) = panels(row_height_in=2.0)
    for rhythm, colour in {**_COLOURS, "other": SKY}.items():
        if (rhythms == rhythm).any():
            panel.fill_between(
                times_s / 60, low, high, rhythms == rhythm, color=colour, lw=0, label=rhythm
            )
    panel.set(xlabel="Time (min)", ylabel=f"{lead} (mV)", xlim=(0, times_s[-1] / 60))
    shared_legend(figure)
    numbers = pd.DataFrame(
        {"time_s": times_s, "lowest_mv": low, "highest_mv": high, "rhythm": rhythms}
    )
    title = f"The segments of record {segments['record'].iloc[0]}"
    return Plot(
        "example_record", EXAMPLE, title, "The range of the unfiltered lead.", figure, numbers
    )


def _spectra(details: Mapping[str, Details], windows: Mapping[str, Window]) -> Plot:
    figure, axes = panels(1, len(details), width_in=3 * len(details))
    spectra = []
    for panel, (rhythm, own) in zip(axes[0], details.items(), strict=True):
        frequencies_hz, power = own["frequencies_hz"], own["power_mv2_hz"]
        peak_hz = own["dominant_hz"]
        panel.plot(frequencies_hz, power, color=_COLOURS[rhythm], linewidth=0.8)
        band_hz = max(peak_hz - ORGANISED_HZ, 0), peak_hz + ORGANISED_HZ
        panel.axvspan(*band_hz, color=GREY, alpha=0.2, lw=0)
        panel.plot(peak_hz, np.interp(peak_hz, frequencies_hz, power), "v", color=_COLOURS[rhythm])
        panel.set_title(f"{rhythm}, record {windows[rhythm].record}: {peak_hz:.2f} Hz")
        panel.set(xlabel="Frequency (Hz)", xlim=(0, 15))
        spectra.append(
            pd.DataFrame({"rhythm": rhythm, "frequency_hz": frequencies_hz, "power_mv2_hz": power})
        )
    axes[0, 0].set_ylabel("Power (mV²/Hz)")
    numbers = pd.concat(spectra)
    caption = "The triangle is the dominant frequency; the band's share of power is the organisation index."
    return Plot("example_spectra", EXAMPLE, "A spectrum of each rhythm", caption, figure, numbers)


def _windowing(details: Details, what: str, window_s: float) -> Plot:
    signal_mv = details["excerpt_mv"]
    times_s = np.arange(len(signal_mv)) / FS_HZ
    figure, (panel,) = stacked_traces(times_s, {f"{details['lead']} (mV)": signal_mv}, 1.7)
    panel.lines[0].set_linewidth(0.6)
    panel.set_xlabel("Time in the segment (s)")
    for index in range(int(len(signal_mv) / FS_HZ // window_s)):
        alpha = 0.15 + 0.2 * (index % 2)
        panel.axvspan(index * window_s, (index + 1) * window_s, color=SKY, alpha=alpha, lw=0)
    caption = f"{what}. Sample entropy and Lempel-Ziv complexity are averaged over windows of {window_s:g} s."
    numbers = pd.DataFrame({"time_s": times_s, "signal_mv": signal_mv})
    return Plot("example_windows", EXAMPLE, "The windows of a segment", caption, figure, numbers)
