"""What stands in for each module that a kind lacks. A user's own kind lacks them all.

Such a kind measures, tests and shows nothing here. `cohort.studies.own` adds its features, as it
adds extra features to a built-in kind.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations

import pandas as pd

from cohort.config.base import InferenceSettings, SettingsModel, StudySettings
from cohort.config.rows import Window
from cohort.report.content import Account
from cohort.report.wording import Feature
from cohort.stats.design import Analysis, Contrast, Design, Sample
from cohort.studies.interface import Aggregate, Annotations, Collected, Measurement, Stretch
from cohort.studies.results import Examples, Results

FEATURES: dict[str, Feature] = {}
_MOST_LABELS_COMPARED = 6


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


def labels_in_order(features: pd.DataFrame) -> list[str]:
    """The windows' labels, by when they usually start."""
    return list(features.groupby("window")["start_s"].median().sort_values(kind="stable").index)
