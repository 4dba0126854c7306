"""One catheter recording's features, for each way of choosing its interval."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.ecg.annotation import beat_times
from cohort.ecg.blocks import ArraySignal
from cohort.ecg.hum import read_without_hum
from cohort.ecg.parameters import Method
from cohort.egm.envelope import upper_edge_hz
from cohort.errors import Unmeasurable
from cohort.studies.egm_regularity import catheter, channels
from cohort.studies.egm_regularity.bipole import USED, Bipole, analyse_bipole
from cohort.studies.egm_regularity.catheter import median
from cohort.studies.egm_regularity.features import FEATURES, MRI, SELECTORS, WHOLE
from cohort.studies.egm_regularity.settings import MeasureSettings
from cohort.studies.interface import Details, Measurement, Stretch
from cohort.studies.measuring import account_details

_MIN_FS_HZ = 200
_EXCLUDED = "excluded in the settings"


def measure(stretch: Stretch, settings: MeasureSettings) -> Measurement:
    window, recording = stretch.window, stretch.recording
    fs_hz, leads = recording.fs_hz, recording.leads
    end_s = min(window.end_s, window.start_s + (settings.max_duration_s or np.inf))
    recorded = recording.read(window.start_s, end_s)
    signal = read_without_hum(recording, window.start_s, end_s)
    if fs_hz < _MIN_FS_HZ:
        raise Unmeasurable(
            "Sampling rate too low", f"{fs_hz:g} Hz, and electrograms need {_MIN_FS_HZ} Hz"
        )
    if len(signal) < round(settings.interval_s * fs_hz):
        raise Unmeasurable(
            "Too short",
            f"it lasts {len(signal) / fs_hz:.1f} s, and {settings.interval_s:g} s are needed",
        )
    chosen = channels.bipoles(leads, settings.bipoles)
    surface = channels.surface_leads(leads, chosen)
    qrs_s = np.empty(0)
    if surface:
        qrs_s = np.concatenate(
            [qrs_s, *beat_times(ArraySignal(signal[:, surface], fs_hz), Method())]
        )
    supplied = {
        name: np.asarray(times_s) - window.start_s
        for name, times_s in stretch.activations_s.items()
    }
    left_out = dict.fromkeys(
        channels.excluded(leads, settings.exclude_bipoles.get(window.record, [])), _EXCLUDED
    )
    for name, reason in stretch.annotations.excluded_leads.items():
        left_out |= {leads.index(name): f"excluded in review ({reason})"} if name in leads else {}
    n_windows = int(len(signal) / fs_hz - settings.interval_s + 0.5 / fs_hz) + 1
    starts_s = np.arange(n_windows, dtype=float)
    bipoles: dict[str, Bipole | str] = {
        leads[i]: left_out[i]
        if i in left_out
        else analyse_bipole(
            recorded[:, i], signal[:, i], fs_hz, starts_s, qrs_s, supplied.get(leads[i]), settings
        )
        for i in chosen
    }
    used = {name: bipole for name, bipole in bipoles.items() if isinstance(bipole, Bipole)}
    best = _best_windows(bipoles, settings.min_bipole_share)

    closed = settings.closed_ring
    if closed is None:
        closed = all("lasso" in name.lower() for name in bipoles)
    table = [
        {"bipole": name, "activations_from": "supplied" if name in supplied else "detected"}
        | catheter.bipole_row(bipole, settings.th_cv, len(qrs_s) > 0)
        for name, bipole in bipoles.items()
    ]
    shared: dict[str, Any] = {"n_channels": len(bipoles), "upper_edge_hz": upper_edge_hz(fs_hz)}
    for name in ("realigned_fraction", "ventricular_fraction"):
        shared[name] = median([row.get(name, np.nan) for row in table])
    rows = []
    for selector, index in {**best, WHOLE: None}.items():
        span_s, start_s = (0.0, np.inf), np.nan
        if index is not None:
            span_s = starts_s[index], starts_s[index] + settings.interval_s
            start_s = window.start_s + starts_s[index]
        links = list(catheter.neighbour_rows(bipoles, fs_hz, closed, span_s))
        summary = _summary(used.values(), index, span_s, fs_hz, links)
        rows.append({"selector": selector, "best_interval_start_s": start_s, **shared, **summary})

    best_s = rows[0]["best_interval_start_s"] - window.start_s
    shown = slice(round(best_s * fs_hz), round((best_s + settings.interval_s) * fs_hz))
    details = {
        **account_details(rows=rows, bipoles=table, links=links),
        **{"fs_hz": fs_hz, "start_s": window.start_s, "closed": closed, "qrs_s": qrs_s},
        "leads": [leads[i] for i in chosen + surface[:1]],
        "interval_mv": signal[shown][:, chosen + surface[:1]].astype(np.float32),
        **_details(bipoles, table, signal[:, chosen]),
    }
    activations = []
    for name, bipole in used.items():
        times_s = window.start_s + bipole.detected / fs_hz
        columns = {"bipole": name, "time_s": times_s, "ventricular": bipole.is_ventricular}
        activations.append(pd.DataFrame(columns))
    tables = {
        "bipoles": table,
        "neighbours": links,
        "sweep": list(catheter.sweep_rows(used.values())),
    }
    return Measurement(rows, details, tables, {"activations": pd.concat(activations)})


def _best_windows(bipoles: Mapping[str, Bipole | str], min_share: float) -> dict[str, int]:
    used = [bipole for bipole in bipoles.values() if not isinstance(bipole, str)]
    faults = Counter(bipole for bipole in bipoles.values() if isinstance(bipole, str))
    if not used or len(used) / (len(bipoles) - faults[_EXCLUDED]) < min_share:
        account = ", ".join(f"{count} {fault}" for fault, count in faults.items())
        raise Unmeasurable(
            "Too few usable bipoles",
            f"{len(used)} of {len(bipoles)} ({account}); min_bipole_share is {min_share:g}",
        )
    best = {}
    for selector, name in SELECTORS.items():
        if (index := catheter.best_window(np.array([b.series[name] for b in used]))) is None:
            raise Unmeasurable(
                "No usable interval",
                "none is free of gaps and has five values of the MRI, which take 14 activations",
            )
        best[selector] = index
    return best


def _summary(
    used: Collection[Bipole],
    index: int | None,
    span_s: tuple[float, float],
    fs_hz: float,
    links: Sequence[Mapping[str, Any]],
) -> dict[str, Any]:
    values = {name: np.array([b.series[name] for b in used]) for name in FEATURES}
    by_bipole = {
        name: median(own, axis=1) if index is None else own[:, index]
        for name, own in values.items()
    }
    features = {name: median(own) for name, own in by_bipole.items()}
    return {
        **features,
        "neighbour_similarity": median([link["similarity"] for link in links]),
        "neighbour_delay_ms": median([abs(link["delay_ms"]) for link in links]),
        "n_activations": sum(
            int(np.diff(np.searchsorted(b.marks / fs_hz, span_s))[0]) for b in used
        ),
        "n_valid_channels": int(np.isfinite(by_bipole[MRI]).sum()),
        "df_disagrees": catheter.df_disagrees(features),
    }


def _details(
    bipoles: Mapping[str, Bipole | str], table: Sequence[Mapping[str, Any]], raw_mv: Floats
) -> Details:
    """Every bipole's marks and series, and all of the one whose MRI is the median."""
    ranked = sorted(
        (row for row in table if row["status"] == USED), key=lambda row: np.nan_to_num(row[MRI])
    )
    name = ranked[len(ranked) // 2]["bipole"]
    example = bipoles[name]
    assert not isinstance(example, str)
    details: Details = {
        "example": name,
        "example_raw_mv": raw_mv[:, list(bipoles).index(name)].astype(np.float32),
        "example_mv": example.signal.astype(np.float32),
        **{"marks": example.marks, "regularities": example.regularities, "swept": example.swept},
        **example.pairs._asdict(),
        **example.spectra._asdict(),
    }
    for index, bipole in enumerate(bipoles.values()):
        if not isinstance(bipole, str):
            details[f"detected_{index}"] = bipole.detected
            details[f"ventricular_{index}"] = bipole.is_ventricular
            for selector, feature in SELECTORS.items():
                details[f"{selector}_{index}"] = bipole.series[feature]
    return details
