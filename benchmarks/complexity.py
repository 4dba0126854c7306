"""Sample entropy and Lempel-Ziv beside antropy: python -m benchmarks.complexity"""

import antropy
import numpy as np

import cohort
from benchmarks.databases import records
from benchmarks.markdown import show
from benchmarks.speed import best_cpu_s
from cohort.dsp.complexity import lempel_ziv, sample_entropy
from cohort.dsp.filters import highpass


def main() -> None:
    leads = [
        highpass(cohort.open_recording(r).read()[:, 0], 250, 0.5, order=5) for r in records("vfdb")
    ]
    windows = np.concatenate([lead.reshape(-1, 2500)[::20] for lead in leads])
    windows = (windows - windows.mean(axis=1, keepdims=True)) / windows.std(axis=1, keepdims=True)
    pairs = {
        "Sample entropy": (
            lambda x: sample_entropy(x, 0.15),
            lambda x: antropy.sample_entropy(x, 2, 0.15),
        ),
        "Lempel-Ziv": (
            lempel_ziv,
            lambda x: antropy.lziv_complexity((x >= np.median(x)).astype(np.uint32), True),
        ),
    }
    rows = []
    for name, both in pairs.items():
        ours, theirs = (np.array([*map(measure, windows)]) for measure in both)
        our_s, their_s = (best_cpu_s(lambda m=measure: [*map(m, windows)], 3) for measure in both)
        rows.append(
            {
                "": name,
                "Largest difference": f"{np.abs(ours - theirs).max():.0e}",
                "cohort, ms": f"{1000 * our_s / len(windows):.2f}",
                "antropy, ms": f"{1000 * their_s / len(windows):.2f}",
                "Times faster": f"{their_s / our_s:.0f}",
            }
        )
    show(f"{len(windows)} windows of 10 s from vfdb", rows)


if __name__ == "__main__":
    main()
