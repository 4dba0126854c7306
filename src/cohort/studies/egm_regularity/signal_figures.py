"""From a recording to its activations, spectra and best interval, on one example."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from cohort.dsp.filters import bridge_gaps
from cohort.egm.envelope import envelope_stages
from cohort.egm.spectral import harmonic_bins
from cohort.report.colours import BLACK, BLUE, GREY, ORANGE, VERMILION
from cohort.report.plots import Plot, panels, shared_legend, stacked_traces
from cohort.studies.egm_regularity.catheter import median
from cohort.studies.egm_regularity.features import SELECTORS, TESTED
from cohort.studies.egm_regularity.ring import EXPLANATION, ring_diagram
from cohort.studies.egm_regularity.settings import IndexSettings
from cohort.studies.egm_regularity.tables import EXAMPLE
from cohort.studies.interface import Details
from cohort.studies.measuring import account_of

_CLOSE_UP_S = 2


def signal_figures(details: Details, record: str, settings: IndexSettings) -> Iterator[Plot]:
    rows = {row["selector"]: row for row in account_of(details)["rows"]}
    starts_s = {selector: rows[selector]["best_interval_start_s"] for selector in SELECTORS}
    where = f"Record {record}, {details['example']}."
    yield _record(details, starts_s["mri"], record)
    title = f"The catheter of record {record}"
    yield Plot("example_ring", EXAMPLE, title, EXPLANATION, *ring_diagram(details))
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
    numbers = pd.DataFrame(signal_mv, columns=[f"{lead} (mV)" for lead in leads])
    numbers["time_s"] = times_s
    caption = f"Traces are {spacing_mv:g} mV apart."
    return Plot("example_record", EXAMPLE, f"Record {record}", caption, figure, numbers)


def _envelope(details: Details, start_s: float, where: str) -> Plot:
    fs_hz, raw = details["fs_hz"], bridge_gaps(details["example_raw_mv"].astype(float))
    band, envelope = envelope_stages(raw, fs_hz)
    first = round((start_s - details["start_s"]) * fs_hz)
    shown = np.arange(first, min(first + round(_CLOSE_UP_S * fs_hz), len(raw)))
    stages = {"Recorded": raw, "Band-pass": band, "Rectified": np.abs(band), "Envelope": envelope}
    times_s, is_marked = details["start_s"] + shown / fs_hz, np.isin(shown, details["marks"])
    traces = {f"{name}\n(mV)": values[shown] for name, values in stages.items()}
    figure, axes = stacked_traces(times_s, traces, row_height_in=0.95)
    for panel, values in ((axes[0], raw), (axes[-1], envelope)):
        panel.plot(times_s[is_marked], values[shown][is_marked], "o", color=VERMILION, ms=3.5)
    columns = {f"{name} (mV)": values[shown] for name, values in stages.items()}
    numbers = pd.DataFrame({"time_s": times_s, **columns, "activation": is_marked})
    title = "The envelope's four stages, and the activations"
    return Plot("example_envelope", EXAMPLE, title, where, figure, numbers)


def _spectra(details: Details, best: int, where: str, settings: IndexSettings) -> Plot:
    frequencies_hz, power = details["frequencies_hz"], details["power"]
    dominant_hz = details["dominant_hz"]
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
    bands = ((harmonic, BLUE, "Organisation index"), (near, ORANGE, "Both spectral indices"))
    for band, colour, label in bands:
        spectrum.fill_between(
            frequencies_hz, power[best], where=band, color=colour, lw=0, label=label
        )
    spectrum.plot(frequencies_hz, power[best], color=BLACK, linewidth=0.8)
    spectrum.set(xlabel="Frequency (Hz)", ylabel="Power (mV²/Hz)")
    shared_legend(figure)
    numbers = pd.DataFrame(power.T, columns=[f"window at {s:g} s" for s in starts_s])
    numbers["frequency_hz"] = frequencies_hz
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
                numbers["start_s"] = details["start_s"] + np.arange(len(values))
                numbers[f"{lead}: {name}"] = values
                panel.plot(numbers["start_s"], values, ".-", color=GREY, linewidth=0.7, ms=1.5)
        panel.axvline(starts_s[selector], color=VERMILION)
        panel.set(xlabel="Start of the window (s)", ylabel=TESTED[name].label, ylim=(-0.03, 1.03))
    caption = (
        f"A line for each bipole of record {record}. The coloured line "
        "starts the best interval by that index."
    )
    title = "Choosing the best interval"
    return Plot("example_best_interval", EXAMPLE, title, caption, figure, pd.DataFrame(numbers))
