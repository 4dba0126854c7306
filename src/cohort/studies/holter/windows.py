"""The window of a Holter record is all of it."""

from collections.abc import Iterator

from cohort.config.base import SettingsModel
from cohort.config.rows import Window
from cohort.studies.interface import Annotations


def select(record: Annotations, settings: SettingsModel) -> Iterator[Window]:
    if record.duration_s < float("inf"):
        yield Window(record.record, 0.0, record.duration_s, "record", origin="whole record")
