"""The study's tables, and the headings of the sections that they share with its figures."""

import pandas as pd

from cohort.report.comparisons import comparison_table
from cohort.report.content import Table
from cohort.report.findings import Lookup, quartile_cell
from cohort.report.wording import MISSING, Feature, clock, number
from cohort.studies.vt_vf.contrasts import CONTRASTS
from cohort.studies.vt_vf.features import BEAT_DEPENDENT, FEATURES, GAIN_DEPENDENT, RHYTHMS, TESTED

COMPARISONS = "The three rhythms compared"
EXAMPLE = "How a segment is measured"
CLASSES = (
    "NSR from VT only",
    "NSR from VF only",
    "NSR from both",
    "VT from VF only",
    "VT from VF, and NSR from one or both",
    "Nothing",
)
_FOOTNOTES = dict.fromkeys(GAIN_DEPENDENT, " *") | dict.fromkeys(BEAT_DEPENDENT, " †")


def feature_classes(tests: pd.DataFrame, level: str) -> dict[str, list[str]]:
    """Sort the features by which rhythms they separate significantly."""
    lookup, classes = Lookup(tests), {name: list[str]() for name in CLASSES}
    for name in TESTED:
        vt, vf, between = (lookup.get(level, c.name, name).significant for c in CONTRASTS.values())
        index = 3 + (vt or vf) if between else {(1, 0): 0, (0, 1): 1, (1, 1): 2, (0, 0): 5}[vt, vf]
        classes[CLASSES[index]].append(name)
    return classes


def class_table(tests: pd.DataFrame) -> Table:
    cells = pd.DataFrame({"Separates": CLASSES})
    titles = {"subject": "By subject, corrected", "replica": "Replica: by segment, uncorrected"}
    for level, title in titles.items():
        classes = feature_classes(tests, level).values()
        cells[title] = ["; ".join(FEATURES[n].label for n in names) or MISSING for names in classes]
    return Table("feature_classes", "What each feature separates", cells)


def results_table(values: pd.DataFrame, tests: pd.DataFrame, level: str) -> Table:
    """`values` has a row for each subject and rhythm, or for each segment."""
    rhythms = {rhythm: values[values["window"] == rhythm] for rhythm in RHYTHMS}
    marked = {
        name: Feature(feature.with_unit + _FOOTNOTES.get(name, ""))
        for name, feature in FEATURES.items()
    }
    caption = (
        "Median, [Q1, Q3] and range. A test gives the AUC (the chance that the first rhythm has the "
        "larger value), its 95 % interval, and p (adjusted p); bold is significant. The last three "
        "features are additions, and are not tested. * Depends on the gain. † Unreliable in VT and VF."
    )
    name, title = "by_subject", "Every feature, by subject"
    if level == "replica":
        name, title = "replica", "Replica: every feature, by segment"
        caption = f"Each segment counts as independent, which overstates the evidence. {caption}"
    return comparison_table(
        name,
        title,
        rhythms,
        marked,
        tests,
        caption=caption,
        level=level,
        summary=_with_range,
        as_auc=True,
    )


def _with_range(values: pd.Series) -> str:
    extremes = f"\n{number(values.min())} to {number(values.max())}" if values.count() else ""
    return quartile_cell(values, "\n") + extremes


def subject_table(features: pd.DataFrame, records: pd.DataFrame) -> Table:
    counts = pd.crosstab(features["subject"], features["window"])
    names = records.groupby("subject")["record"].agg(", ".join).rename("Records")
    counts = counts.reindex(index=names.index, columns=RHYTHMS, fill_value=0)
    cells = pd.concat([names, counts], axis=1).rename_axis("Subject").reset_index()
    return Table("subjects", "Each subject's records and segments", cells, folded=True)


def segment_table(features: pd.DataFrame) -> Table:
    cells = pd.DataFrame(
        {
            **{title: features[title.lower()] for title in ("Subject", "Record")},
            "Rhythm": features["window"],
            "Start": features["start_s"].map(clock),
            "Length (s)": features["duration_s"].map(number),
            "Source": features["origin"],
            **{feature.with_unit: features[name].map(number) for name, feature in TESTED.items()},
        }
    )
    return Table("segments", "Every segment and its features", cells, folded=True)
