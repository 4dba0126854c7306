"""The source's results on vfdb, beside ours."""

import pandas as pd

from cohort.report.content import Section, Table
from cohort.report.wording import MISSING, listed, number
from cohort.studies.vt_vf.features import FEATURES, GAIN_DEPENDENT, RHYTHMS

_COUNTS_PER_MV = 200
# Median, Q1 and Q3 for NSR, VT and VF; None where the source's quartiles are absent or misprinted.
_PUBLISHED = {
    "rms": ((30.18, 24.93, 82.02), (83.22, 62.95, 113.28), (26.75, 25.98, 38.14)),
    "heart_rate_bpm": ((84.96, 67.38, 101.94), (150.70, 138.54, 159.27), (153.33, 152.55, 157.90)),
    "kurtosis": ((13.03, 7.17, 15.39), (2.85, 2.37, 3.47), (3.23, 2.56, 3.72)),
    "skewness": ((1.47, 0.41, 2.86), (-0.04, -0.16, 0.08), (0.02, -0.116, 0.12)),
    "dominant_frequency_hz": ((1.62, 1.11, 1.73), (3.26, 2.76, 3.83), (3.45, 1.56, 4.23)),
    "organization_index": ((0.29, 0.18, 0.42), (0.77, 0.54, 0.84), (0.67, 0.46, 0.74)),
    "spectral_purity_index": ((0.077, 0.065, 0.14), (0.35, 0.29, 0.42), (0.31, 0.27, 0.39)),
    "psd_p25_hz": ((2.08, 1.29, 3.23), (2.79, 2.61, 3.45), (2.77, 1.98, 3.36)),
    "psd_p75_hz": (None, None, (4.028, 2.96, 4.94)),
    "sample_entropy": ((0.582, 0.348, 0.785), (0.479, 0.417, 0.541), (0.601, 0.566, 0.736)),
    "spectral_entropy": ((0.783, 0.720, 0.837), (0.766, 0.648, 0.825), (0.684, 0.636, 0.749)),
    "lempel_ziv": ((0.298, 0.242, 0.346), (0.208, 0.195, 0.240), (0.242, 0.240, 0.275)),
    "sd1_rr_s": ((0.0898, 0.042, 0.139), (0.222, 0.185, 0.276), (0.196, 0.183, 0.218)),
    "sd2_rr_s": ((0.089, 0.039, 0.195), (0.229, 0.190, 0.325), (0.183, 0.173, 0.195)),
    "sd_ratio_rr": (None, (0.98, 0.91, 1.02), (1.07, 1.03, 1.14)),
    "sd1_signal": ((5.401, 3.963, 15.253), (6.554, 5.006, 12.511), (2.751, 2.407, 3.710)),
    "sd2_signal": ((42.357, 35.043, 115.013), (117.203, 88.850, 159.557), (37.689, 36.668, 53.850)),
    "sd_ratio_signal": ((0.123, 0.111, 0.135), (0.060, 0.051, 0.072), (0.066, 0.063, 0.080)),
}
_CAVEATS = (
    "The source edited its segments by eye and did not publish them, so exact agreement is not to "
    "be expected. The textbook spectral purity index is ruled by noise above 20 Hz, which is why a "
    "band-limited one is also given. The source's spectral entropy cannot have come from the "
    "spectrum that it describes. Rate and RR features in VT and VF depend on the beat detector."
)


def beside_the_source(subjects: pd.DataFrame) -> Section:
    """`subjects` has a row for each subject and rhythm."""
    medians = subjects.groupby("window")[list(_PUBLISHED)].median().reindex(RHYTHMS)
    medians[list(GAIN_DEPENDENT)] *= _COUNTS_PER_MV
    rows, emphasis, differences, n_compared = [], [], [], 0
    for index, (name, published) in enumerate(_PUBLISHED.items()):
        feature = FEATURES[name]
        if name in GAIN_DEPENDENT:
            feature = feature._replace(unit="counts")
        row, outside = {"Feature": feature.with_unit}, []
        for rhythm, theirs in zip(RHYTHMS, published, strict=True):
            ours = medians.loc[rhythm, name]
            row[f"{rhythm}, here"] = number(ours)
            row[f"{rhythm}, published"] = (
                "{} [{}, {}]".format(*map(number, theirs)) if theirs else MISSING
            )
            if theirs and pd.notna(ours):
                n_compared += 1
                if not theirs[1] <= ours <= theirs[2]:
                    emphasis.append((index, f"{rhythm}, here"))
                    outside.append(f"{'lower' if ours < theirs[1] else 'higher'} in {rhythm}")
        rows.append(row)
        if outside:
            differences.append(f"{feature.in_sentence} is {listed(outside)}")
    summary = f"{n_compared - len(emphasis)} of our {n_compared} medians lie inside the published quartiles."
    if differences:
        summary += f" Of the others, {'; '.join(differences)}."
    caption = (
        "Medians of subjects' medians; published values are median [Q1, Q3]. Bold is outside them."
    )
    title = "Our medians and the published ones"
    table = Table("beside_published", title, pd.DataFrame(rows), caption, emphasis)
    return Section("Beside the published results", [summary, _CAVEATS], [table])
