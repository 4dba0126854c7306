"""What stands in for each module that a kind lacks. A user's own kind lacks them all.

Such a kind measures, tests and shows nothing here. `cohort.studies.own` adds its features, as it
adds extra features to a built-in kind.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import pandas as pd

from cohort.config.base import InferenceSettings, SettingsModel, StudySettings
from cohort.config.rows import Window
from cohort.report.content import Account
from cohort.report.wording import Feature
from cohort.stats.design import Analysis, Contrast, Design, ModelDesign, Repeated, Sample
from cohort.studies.interface import Aggregate, Annotations, Collected, Measurement, Stretch
from cohort.studies.results import Examples, Results

FEATURES: dict[str, Feature] = {}
_MOST_LABELS_COMPARED, _MOST_LABELS_MODELLED = 6, 30


class Settings(StudySettings):
    stages = {"test": InferenceSettings}


def select(record: Annotations, settings: SettingsModel) -> Iterator[Window]:
    if record.duration_s < float("inf"):
        yield Window(record.record, 0.0, record.duration_s, "record", origin="whole record")


def measure(stretch: Stretch, settings: SettingsModel) -> Measurement:
    return Measurement(rows=[{}], details={})


def complete(collected: Collected, settings: SettingsModel) -> Aggregate:
    return Aggregate(collected.features, collected.records)


def design(features: pd.DataFrame, records: pd.DataFrame, settings: SettingsModel) -> Design:
    """The groups within each window label, and then the labels against each other."""
    labels, contrasts = labels_in_order(features), group_contrasts(records)
    if len(labels) > 1:
        contrasts = [own for label in labels for own in group_contrasts(records, label)]
    if len(labels) <= _MOST_LABELS_COMPARED:
        for earlier, later in combinations(labels, 2):
            sides = Sample({"window": later}), Sample({"window": earlier})
            contrasts.append(Contrast(f"{later} vs {earlier}", *sides))
    return Design([Analysis(contrast, []) for contrast in contrasts])


def models(features: pd.DataFrame, records: pd.DataFrame, settings: SettingsModel) -> ModelDesign:
    labels = labels_in_order(features)
    several = labels if 1 < len(labels) <= _MOST_LABELS_COMPARED else [None]
    contrasts = [own for label in several for own in group_contrasts(records, label)]
    if repeated := between_labels(features, "window", labels):
        repeated = replace(repeated, groups=group_pairs(contrasts))
    return ModelDesign([], contrasts, repeated)


def draw(results: Results, examples: Examples, settings: SettingsModel) -> Iterable[object]:
    return ()


def write(results: Results, settings: SettingsModel) -> Account:
    return Account(title="", findings=[], sections=[], methods=[])


def group_contrasts(records: pd.DataFrame, window: str | None = None) -> list[Contrast]:
    """Each pair of groups, in all windows or in those of one label."""
    prefix, where = (f"{window}: ", {"window": window}) if window else ("", {})
    groups = sorted(records["group"].dropna().unique())
    samples = {group: Sample({"group": group, **where}) for group in groups}
    pairs = combinations(groups, 2)
    return [Contrast(f"{prefix}{a} vs {b}", samples[a], samples[b]) for a, b in pairs]


def group_pairs(contrasts: Iterable[Contrast]) -> list[tuple[str, str]]:
    pairs = ((c.sample.where["group"], c.against.where["group"]) for c in contrasts if c.against)
    return list(dict.fromkeys(pairs))


def between_labels(features: pd.DataFrame, column: str, labels: Sequence[str]) -> Repeated | None:
    """Each pair of labels or, if they are many, each against the commonest.

    There is nothing to model unless somebody has two of them.
    """
    if len(labels) < 2 or features.groupby("subject")[column].nunique().max() < 2:
        return None
    if len(labels) <= _MOST_LABELS_COMPARED:
        return Repeated(column, column, list(combinations(labels, 2)))
    if len(labels) > _MOST_LABELS_MODELLED:
        return None
    commonest = features.groupby(column)["subject"].nunique().idxmax()
    return Repeated(column, column, [(commonest, own) for own in labels if own != commonest])


def labels_in_order(features: pd.DataFrame) -> list[str]:
    """The windows' labels, by when they usually start."""
    return list(features.groupby("window")["start_s"].median().sort_values(kind="stable").index)
