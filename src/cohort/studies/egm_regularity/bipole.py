"""One bipole's activations, and each index in every sliding window."""

from dataclasses import dataclass

import numpy as np

from cohort.arrays import Flags, Floats, Ints
from cohort.dsp.filters import bridge_gaps
from cohort.ecg.rhythm.spans import inside
from cohort.egm.activations import detect_activations
from cohort.egm.contact import contact_fault, lost_seconds
from cohort.egm.envelope import envelope_stages
from cohort.egm.similarity import N_WAVES, Pairs, compare_waves, regularity, whole_waves
from cohort.egm.spectral import Band, Spectra, sliding_spectra
from cohort.studies.egm_regularity import features
from cohort.studies.egm_regularity.settings import MeasureSettings

USED = "used"
_MIN_VALUES, _MIN_RATE_HZ = 5, 1.0


@dataclass(frozen=True)
class Bipole:
    signal: Floats
    """The one that waves are cut from."""
    detected: Ints
    is_ventricular: Flags
    """For each of `detected`."""
    marks: Ints
    """Those whose waves are compared."""
    pairs: Pairs
    regularities: Floats
    """For each mark: the index as set, then not realigned, then for each setting of the sweep."""
    spectra: Spectra
    series: dict[str, Floats]
    """Each feature in each window."""
    swept: Floats
    """The MRI in each window, shape (n_windows, n_settings)."""


def analyse_bipole(
    raw: Floats,
    without_hum: Floats,
    fs_hz: float,
    starts_s: Floats,
    qrs_s: Floats,
    supplied_s: Floats | None,
    settings: MeasureSettings,
) -> Bipole | str:
    """Return the analysis, or why there is none. Times count from the first sample."""
    signal, lost = bridge_gaps(without_hum), lost_seconds(without_hum, fs_hz)
    band, envelope = envelope_stages(signal, fs_hz)
    if fault := contact_fault(raw, fs_hz, envelope, lost):
        return fault
    if supplied_s is None:
        detected = detect_activations(
            envelope,
            fs_hz,
            threshold=settings.detector_threshold,
            refractory_ms=settings.refractory_ms,
        )
    else:
        detected = np.unique(np.round(supplied_s * fs_hz).astype(int))
        detected = detected[(detected >= 0) & (detected < len(signal))]
    detected = detected[~lost[np.minimum((detected / fs_hz).astype(int), len(lost) - 1)]]
    is_ventricular = inside(
        detected / fs_hz, qrs_s[:, None] + np.array([-1, 1]) * settings.ventricular_ms / 1000
    )
    kept = ~(is_ventricular & settings.drop_ventricular)
    source = np.ascontiguousarray(band if settings.waves_from == "band" else signal)
    marks = whole_waves(source, fs_hz, detected[kept])
    if len(marks) < max(N_WAVES, _MIN_RATE_HZ * np.sum(~lost)):
        return "too few activations"

    pairs = compare_waves(source, fs_hz, marks, covariance_s=settings.covariance_ms / 1000)
    own = [
        regularity(cosines, np.array([settings.th]))
        for cosines in (pairs.cosines(settings.th_cv), pairs.cosine)
    ]
    swept = [
        regularity(pairs.cosines(th_cv), np.array(features.SWEPT_COSINES))
        for th_cv in features.SWEPT_COVARIANCES
    ]
    regularities = np.hstack([*own, *swept])
    spans_s = np.column_stack([starts_s, starts_s + settings.interval_s])
    full = slice(N_WAVES - 1, None)  # the marks that have a full set of waves before them
    medians = _by_window(marks[full] / fs_hz, regularities[full], spans_s, [0.5])[:, 0]
    whole_cycles = kept[1:] & kept[:-1]
    cycles_ms = (1000 * np.diff(detected) / fs_hz)[whole_cycles, None]
    low, middle, high = _by_window(
        detected[1:][whole_cycles] / fs_hz, cycles_ms, spans_s, [0.25, 0.5, 0.75]
    )[..., 0].T
    band_hz = Band(*settings.band_hz, settings.half_width_hz)
    spectra = sliding_spectra(
        envelope, fs_hz, starts_s, settings.interval_s, settings.spectrum_segment_s, band_hz
    )
    series = {
        features.MRI: medians[:, 0],
        "morph_regularity_index_unaligned": medians[:, 1],
        "dominant_frequency_hz": spectra.dominant_hz,
        "regularity_index": spectra.regularity,
        features.OI: spectra.organisation,
        features.ACL_IQR: high - low,
        "acl_median_ms": middle,
    }
    n_lost = np.append(0, np.cumsum(lost))[np.minimum(np.ceil(spans_s).astype(int), len(lost))]
    blank = np.where(n_lost[:, 1] > n_lost[:, 0], np.nan, 0)
    series = {name: values + blank for name, values in series.items()}
    sweep = medians[:, 2:] + blank[:, None]
    return Bipole(
        source, detected, is_ventricular, marks, pairs, regularities, spectra, series, sweep
    )


def _by_window(times_s: Floats, values: Floats, spans_s: Floats, shares: list[float]) -> Floats:
    """Return quantiles of shape (n_windows, n_shares, n_columns); NaN under five values."""
    quantiles = np.full((len(spans_s), len(shares), values.shape[1]), np.nan)
    for window, (start, stop) in enumerate(np.searchsorted(times_s, spans_s).tolist()):
        if stop - start >= _MIN_VALUES:
            # Interpolated by hand, since numpy's quantile takes several times as long on so few.
            ordered = np.sort(values[start:stop], axis=0)
            places = np.multiply(shares, stop - start - 1)
            below = ordered[np.floor(places).astype(int)]
            above = ordered[np.ceil(places).astype(int)]
            quantiles[window] = below + (places % 1)[:, None] * (above - below)
    return quantiles
