"""From a recording to its activations, spectra and best interval, on one example."""

import json
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from cohort.dsp.filters import bridge_gaps
from cohort.egm.envelope import envelope_stages
from cohort.egm.spectral import harmonic_bins
from cohort.report.colours import BLACK, BLUE, GREY, ORANGE, VERMILION
from cohort.report.plots import Plot, panels, shared_legend
from cohort.studies.egm_regularity.catheter import median
from cohort.studies.egm_regularity.features import SELECTORS, TESTED
from cohort.studies.egm_regularity.ring import EXPLANATION, ring_diagram
from cohort.studies.egm_regularity.settings import IndexSettings
from cohort.studies.egm_regularity.tables import EXAMPLE
from cohort.studies.interface import Details

_CLOSE_UP_S = 2


def signal_figures(details: Details, record: str, settings: IndexSettings) -> Iterator[Plot]:
    rows = {row["selector"]: row for row in json.loads(details["account"])["rows"]}
    starts_s = {selector: rows[selector]["best_interval_start_s"] for selector in SELECTORS}
    where = f"Record {record}, {details['example']}."
    yield _record(details, starts_s["mri"], record)
    yield Plot(
        "example_ring",
        EXAMPLE,
        f"The catheter of record {record}",
        EXPLANATION,
        *ring_diagram(details),
    )
    yield _envelope(details, starts_s["mri"], where)
    yield _spectra(details, round(starts_s["oi"] - details["start_s"]), where, settings)
    yield _series(details, starts_s, record)


def _record(details: Details, start_s: float, record: str) -> Plot:
    signal_mv = details["interval_mv"][: round(2 * _CLOSE_UP_S * details["fs_hz"])]
    times_s, leads = start_s + np.arange(len(signal_mv)) / details["fs_hz"], list(details["leads"])
    spacing_mv = float(f"{np.nanmedian(np.ptp(np.nan_to_num(signal_mv), axis=0)):.1g}") or 1.0
    figure, ((panel,),) = panels(row_height_in=0.4 + 0.3 * len(leads))
    levels = -spacing_mv * np.arange(len(leads))
    panel.plot(times_s, signal_mv - median(signal_mv, axis=0) + levels, color=BLACK, linewidth=0.5)
    panel.set_yticks(levels, leads)
    panel.set(xlabel="Time (s)", xlim=times_s[[0, -1]])
    numbers = pd.DataFrame(signal_mv, columns=[f"{lead} (mV)" for lead in leads]).assign(
        time_s=times_s
    )
    return Plot(
        "example_record",
        EXAMPLE,
        f"Record {record}",
        f"Traces are {spacing_mv:g} mV apart.",
        figure,
        numbers,
    )


def _envelope(details: Details, start_s: float, where: str) -> Plot:
    fs_hz, raw = details["fs_hz"], bridge_gaps(details["example_raw_mv"].astype(float))
    band, envelope = envelope_stages(raw, fs_hz)
    first = round((start_s - details["start_s"]) * fs_hz)
    shown = np.arange(first, min(first + round(_CLOSE_UP_S * fs_hz), len(raw)))
    stages = {"Recorded": raw, "Band-pass": band, "Rectified": np.abs(band), "Envelope": envelope}
    times_s, marks = (
        details["start_s"] + np.arange(len(raw)) / fs_hz,
        np.intersect1d(details["marks"], shown),
    )
    figure, axes = panels(len(stages), row_height_in=0.95, sharex=True)
    for panel, (name, values) in zip(axes[:, 0], stages.items(), strict=True):
        panel.plot(times_s[shown], values[shown], color=BLACK, linewidth=0.7)
        panel.set_ylabel(f"{name}\n(mV)")
        if name in ("Recorded", "Envelope"):
            panel.plot(times_s[marks], values[marks], "o", color=VERMILION, ms=3.5)
    axes[-1, 0].set(xlabel="Time (s)", xlim=times_s[shown[[0, -1]]])
    numbers = pd.DataFrame(
        {"time_s": times_s[shown], **{f"{n} (mV)": v[shown] for n, v in stages.items()}}
    )
    title = "The envelope's four stages, and the activations"
    return Plot(
        "example_envelope",
        EXAMPLE,
        title,
        where,
        figure,
        numbers.assign(activation=np.isin(shown, marks)),
    )


def _spectra(details: Details, best: int, where: str, settings: IndexSettings) -> Plot:
    frequencies_hz, power, dominant_hz = (
        details["frequencies_hz"],
        details["power"],
        details["dominant_hz"],
    )
    starts_s = details["start_s"] + np.arange(len(power))
    figure, ((track, spectrum),) = panels(1, 2, row_height_in=2.5)
    extent = (starts_s[0] - 0.5, starts_s[-1] + 0.5, *frequencies_hz[[0, -1]])
    shares = (power / (power.max(axis=1, keepdims=True) + 1e-300)).T
    image = track.imshow(shares, origin="lower", aspect="auto", extent=extent, cmap="Greys")
    figure.colorbar(image, ax=track, label="Share of the window's peak power")
    track.plot(starts_s, dominant_hz, ".-", color=VERMILION, ms=2, label="Dominant frequency")
    track.set(xlabel="Start of the window (s)", ylabel="Frequency (Hz)")
    harmonic = harmonic_bins(frequencies_hz, dominant_hz[[best]], settings.half_width_hz)[0]
    near = np.abs(frequencies_hz - dominant_hz[best]) <= settings.half_width_hz
    spectrum.fill_between(
        frequencies_hz, power[best], where=harmonic, color=BLUE, lw=0, label="Organisation index"
    )
    spectrum.fill_between(
        frequencies_hz, power[best], where=near, color=ORANGE, lw=0, label="Both spectral indices"
    )
    spectrum.plot(frequencies_hz, power[best], color=BLACK, linewidth=0.8)
    spectrum.set(xlabel="Frequency (Hz)", ylabel="Power (mV²/Hz)")
    shared_legend(figure)
    numbers = pd.DataFrame(power.T, columns=[f"window at {s:g} s" for s in starts_s]).assign(
        frequency_hz=frequencies_hz
    )
    caption = (
        f"On the right, the best interval by OI, with the bands that each index counts. {where}"
    )
    return Plot("example_spectra", EXAMPLE, "The envelope's spectrum", caption, figure, numbers)


def _series(details: Details, starts_s: Mapping[str, float], record: str) -> Plot:
    figure, axes = panels(1, len(SELECTORS), sharey=True)
    numbers = {}
    for panel, (selector, name) in zip(axes[0], SELECTORS.items(), strict=True):
        for index, lead in enumerate(details["leads"]):
            if (values := details.get(f"{selector}_{index}")) is not None:
                numbers["start_s"], numbers[f"{lead}: {name}"] = (
                    details["start_s"] + np.arange(len(values)),
                    values,
                )
                panel.plot(numbers["start_s"], values, ".-", color=GREY, linewidth=0.7, ms=1.5)
        panel.axvline(starts_s[selector], color=VERMILION)
        panel.set(xlabel="Start of the window (s)", ylabel=TESTED[name].label, ylim=(-0.03, 1.03))
    caption = (
        f"A line for each bipole of record {record}. The coloured line "
        "starts the best interval by that index."
    )
    return Plot(
        "example_best_interval",
        EXAMPLE,
        "Choosing the best interval",
        caption,
        figure,
        pd.DataFrame(numbers),
    )
