"""Swapped arm electrodes and atrial pacing in resting ECGs: python -m benchmarks.electrodes"""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from benchmarks.databases import held_out_method, records
from benchmarks.markdown import show
from benchmarks.resting import calibrated, measure_ecg
from cohort.arrays import Floats
from cohort.dsp.filters import resample
from cohort.ecg.arm_electrodes import PERHAPS_SWAPPED, SWAPPED
from cohort.errors import Unmeasurable
from cohort.studies.pwave_indices.rhythm import PACED

RATES_HZ = (100, 128, 250, 500)
_SIGNS = {"Swapped": SWAPPED, "Perhaps": PERHAPS_SWAPPED, "Dextrocardia": "suggests dextrocardia"}


def with_arms_swapped(signal_mv: Floats) -> Floats:
    """The twelve leads are in their usual order."""
    swapped_mv = signal_mv[:, [0, 2, 1, 4, 3, *range(5, 12)]]
    swapped_mv[:, 0] *= -1
    return swapped_mv


def verdicts(chosen: Sequence[Path], *, swapped: bool, n_leads: int = 12) -> Counter[str]:
    """Count what the P-wave indices study says of the first `n_leads` of each ECG."""
    counts: Counter[str] = Counter()
    for record in chosen:
        recording = calibrated(record)
        signal_mv = with_arms_swapped(recording.read()) if swapped else recording.read()
        signal_mv, leads = signal_mv[:, :n_leads], recording.leads[:n_leads]
        try:
            features = measure_ecg(signal_mv, recording.fs_hz, leads, held_out_method(record))
        except Unmeasurable:
            counts["Excluded"] += 1
            continue
        doubts = str(features["doubts"].iloc[0])
        counts[next((name for name, sign in _SIGNS.items() if sign in doubts), "Nothing")] += 1
    return counts


def excluded_as_paced(chosen: Sequence[Path], fs_hz: float) -> list[str]:
    names = []
    for record in chosen:
        recording = calibrated(record)
        signal_mv = resample(recording.read(), recording.fs_hz, fs_hz)[0]
        try:
            measure_ecg(signal_mv, fs_hz, recording.leads, held_out_method(record))
        except Unmeasurable as why:
            if why.cause == PACED:
                names.append(record.name)
    return names


if __name__ == "__main__":
    both = records("ptbxl") + records("ludb")
    rows = []
    for n_leads in (12, 6):
        for swapped in (True, False):
            counts = verdicts(both, swapped=swapped, n_leads=n_leads)
            kinds = (*_SIGNS, "Nothing", "Excluded")
            arms = "Swapped" if swapped else "As recorded"
            rows.append({"Leads": n_leads, "Arms": arms} | {kind: counts[kind] for kind in kinds})
    show("What is said of the arm electrodes, in ECGs of PTB-XL and LUDB", rows)
    show(
        "Excluded for atrial pacing, which only LUDB's 45 has by its header",
        [{"Hz": fs_hz, "ECGs": ", ".join(excluded_as_paced(both, fs_hz))} for fs_hz in RATES_HZ],
    )
