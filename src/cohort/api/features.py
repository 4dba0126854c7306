"""From one signal to a study's features, by the very code that the workflow runs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cohort.api.annotation import as_signal
from cohort.config.rows import Window
from cohort.config.validation import from_keywords
from cohort.ecg.annotation import annotate_signal
from cohort.ecg.blocks import Excerpt
from cohort.ecg.hum import hum_cautions
from cohort.ecg.parameters import Method
from cohort.errors import InputError, warn
from cohort.io.cautions import cautions_of, excerpts_mv
from cohort.io.readers.source import LoadedSource
from cohort.io.recording import Recording
from cohort.io.results.tables import typed_table
from cohort.pipeline.folder.stores import no_annotations
from cohort.studies.egm_regularity import measure as egm
from cohort.studies.egm_regularity import settings as egm_settings
from cohort.studies.interface import Stretch
from cohort.studies.pre_af import measure as pre_af
from cohort.studies.pre_af import settings as pre_af_settings
from cohort.studies.pre_af.features import PASSED_ON
from cohort.studies.pwave_indices import measure as pwave
from cohort.studies.pwave_indices import settings as pwave_settings
from cohort.studies.pwave_indices.features import ACROSS_LEADS
from cohort.studies.vt_vf import measure as vt_vf
from cohort.studies.vt_vf import settings as vt_vf_settings

_RECORD = "signal"


def p_wave_components(
    signal: Recording | ArrayLike,
    fs_hz: float | None = None,
    *,
    leads: Sequence[str] | None = None,
    start_s: float = 0.0,
    end_s: float | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Return the features of the `pre_af` study for one window, with a row for each method.

    A study also compares the windows of an episode, which may move a P duration (`max_stray_ms`).

    Parameters
    ----------
    signal
        From `open_recording`, or mV of shape (n_samples,) or (n_samples, n_leads). By default it
        must hold 100 sinus beats.
    fs_hz, leads
        The sampling rate of an array in Hz, and optionally the names of its leads.
    start_s, end_s
        The window in seconds, by default all of the signal.
    **settings
        Those of `pre_af` that bear on measuring, such as `lowpass_hz`.

    Raises
    ------
    Unmeasurable
        With the reason for which a study would exclude the window.

    Examples
    --------
    >>> signal_mv = cohort.open_recording("recordings/sim_af01").read(0, 300)
    >>> list(cohort.p_wave_components(signal_mv, 250, lowpass_hz=40)["method"])
    ['pca', 'pica', 'avg_pca']
    """
    checked = from_keywords(pre_af_settings.MeasureSettings, settings)
    stretch = _annotated(_stretch(signal, fs_hz, leads, start_s, end_s))
    rows = pre_af.measure(stretch, checked).rows
    return typed_table(rows, pre_af_settings.Settings.columns).drop(columns=list(PASSED_ON))


def p_wave_indices(
    signal: Recording | ArrayLike,
    fs_hz: float | None = None,
    *,
    leads: Sequence[str] | None = None,
    start_s: float = 0.0,
    end_s: float | None = None,
    tested_leads: Sequence[str] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Return the features of the `pwave_indices` study, with a row for each delineator and lead.

    Parameters
    ----------
    signal
        A resting ECG from `open_recording`, or mV of shape (n_samples,) or (n_samples, n_leads).
    fs_hz, leads
        The sampling rate of an array in Hz, and the names of its leads, such as `II` and `V1`. An
        index that lacks the leads it needs is null, and `null_reasons` says so.
    start_s, end_s
        The window in seconds. By default it is all of the signal, up to `max_length_s`.
    tested_leads
        The study's setting `leads`: those over which spatial dispersion is taken.
    **settings
        The others of `pwave_indices` that bear on measuring, such as `delineators`.

    Raises
    ------
    Unmeasurable
        With the reason for which a study would exclude the ECG, such as AF.

    Examples
    --------
    >>> ecg = cohort.open_recording("recordings/sim_rest_free01_1")
    >>> indices = cohort.p_wave_indices(ecg.read(), ecg.fs_hz, leads=ecg.leads)
    >>> duration_ms = indices.set_index("lead").loc["II", "p_duration_ms"]
    """
    if tested_leads is not None:
        settings["leads"] = tested_leads
    checked = from_keywords(pwave_settings.SingleEcgSettings, settings)
    stretch = _stretch(signal, fs_hz, leads, start_s, end_s)
    if end_s is None:
        end_s = min(stretch.window.end_s, start_s + checked.max_length_s)
        stretch = replace(stretch, window=replace(stretch.window, end_s=end_s))
    rows = pwave.measure(_annotated(stretch), checked).rows
    of_a_study = ["p_voltage_bmi_mv", *ACROSS_LEADS.values()]
    return typed_table(rows, pwave_settings.Settings.columns).drop(columns=of_a_study)


def egm_regularity(
    signal: Recording | ArrayLike,
    fs_hz: float | None = None,
    *,
    leads: Sequence[str] | None = None,
    start_s: float = 0.0,
    end_s: float | None = None,
    exclude_bipoles: Sequence[str] = (),
    **settings: Any,
) -> pd.DataFrame:
    """Return the features of the `egm_regularity` study, with a row for each choice of interval.

    Parameters
    ----------
    signal
        Electrograms from `open_recording`, or mV of shape (n_samples,) or (n_samples, n_channels).
    fs_hz, leads
        The sampling rate of an array in Hz, and optionally its channels' names. Without names,
        every channel is a bipole, in the catheter's order.
    start_s, end_s
        The window in seconds, by default all of the signal.
    exclude_bipoles
        Names or patterns of the bipoles to leave out.
    **settings
        The others of `egm_regularity`, such as `bipoles` and `th`.

    Raises
    ------
    Unmeasurable
        With the reason for which a study would exclude the recording.

    Examples
    --------
    >>> catheter = cohort.open_recording("recordings/sim_lasso_paroxysmal1")
    >>> list(cohort.egm_regularity(catheter, th=0.6)["selector"])
    ['mri', 'oi', 'whole']
    """
    settings["exclude_bipoles"] = {_RECORD: np.atleast_1d(exclude_bipoles).tolist()}
    checked = from_keywords(egm_settings.MeasureSettings, settings)
    rows = egm.measure(_stretch(signal, fs_hz, leads, start_s, end_s), checked).rows
    return typed_table(rows, egm_settings.Settings.columns)


def vt_vf_features(
    signal: Recording | ArrayLike,
    fs_hz: float | None = None,
    *,
    leads: Sequence[str] | None = None,
    start_s: float = 0.0,
    end_s: float | None = None,
    is_sinus: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """Return the features of the `vt_vf` study for one segment, as one row.

    Parameters
    ----------
    signal
        From `open_recording`, or mV of shape (n_samples,) or (n_samples, n_leads).
    fs_hz, leads
        The sampling rate of an array in Hz, and optionally the names of its leads.
    start_s, end_s
        The segment in seconds, by default all of the signal. The filter settles in any signal
        around it.
    is_sinus
        Whether the segment is known to be sinus rhythm. If not, `rr_unreliable` is true.
    **settings
        Those of `vt_vf` that bear on measuring, such as `channel`, which picks the lead.

    Raises
    ------
    Unmeasurable
        With the reason for which a study would exclude the segment.

    Examples
    --------
    >>> signal_mv = cohort.open_recording("recordings/sim_vtvf01").read(105, 150)
    >>> frequency_hz = cohort.vt_vf_features(signal_mv, 250)["dominant_frequency_hz"].item()
    """
    checked = from_keywords(vt_vf_settings.MeasureSettings, settings)
    stretch = _stretch(signal, fs_hz, leads, start_s, end_s, "NSR" if is_sinus else "")
    rows = vt_vf.measure(stretch, checked).rows
    return typed_table(rows, vt_vf_settings.Settings.columns).drop(columns="rms_relative")


def _stretch(
    signal: Recording | ArrayLike,
    fs_hz: float | None,
    leads: Sequence[str] | None,
    start_s: float,
    end_s: float | None,
    label: str = "",
) -> Stretch:
    if (
        leads is None
        and isinstance(signal, pd.DataFrame)
        and signal.columns.inferred_type == "string"
    ):
        leads = list(signal.columns)
    recording = as_signal(signal, fs_hz, leads)
    if not isinstance(recording, Recording):
        names, channels = recording.leads, recording.lead_channels
        units, values_mv = ["mV"] * len(names), recording.read_samples(0, recording.n_samples)
        source = LoadedSource(recording.fs_hz, names, units, values_mv)
        recording = Recording(Path(_RECORD), source, channels, units, [1.0] * len(names))
    duration_s = recording.duration_s
    window = Window(_RECORD, float(start_s), duration_s if end_s is None else float(end_s), label)
    if not 0 <= window.start_s < window.end_s <= duration_s + 0.01:
        raise InputError(
            f"The window from {window.start_s:g} to {window.end_s:g} s must lie in the signal, "
            f"which lasts {duration_s:g} s."
        )
    cautions = cautions_of(recording, excerpts_mv(recording))
    cautions += hum_cautions(Excerpt(recording, window.start_s, window.end_s))
    for caution in cautions:
        warn(f"{recording.path}: {caution}.")
    return Stretch(window, recording, no_annotations(_RECORD))


def _annotated(stretch: Stretch) -> Stretch:
    beats, waves, episodes, _ = annotate_signal(stretch.recording, Method())
    found = replace(stretch.annotations, beats=beats, waves=waves, episodes=episodes)
    return replace(stretch, annotations=replace(found, delineator="default"))
