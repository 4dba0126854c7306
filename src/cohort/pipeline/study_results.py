"""Reading a study's results back, for its figures and text."""

from collections.abc import Mapping, Sequence
from dataclasses import fields

from cohort.io.tables import read_table
from cohort.pipeline import layout
from cohort.pipeline.stores import batch_by_record, read_arrays
from cohort.studies.results import Examples, Results


def read_results(study: str) -> Results:
    return Results(*(read_table(layout.table(study, field.name)) for field in fields(Results)))


def open_examples(
    study: str,
    records_by_batch: Mapping[str, Sequence[str]],
    window_keys_by_batch: Mapping[str, Sequence[str]],
) -> Examples:
    batches = batch_by_record(records_by_batch)
    details_files = {
        key: layout.measured(study, batch) / f"{key}.npz"
        for batch, keys in window_keys_by_batch.items()
        for key in keys
    }
    return Examples(
        details=lambda window: read_arrays(details_files[window.key]),
        annotations=lambda record: batches[record].annotations(record),
        envelope=lambda record: batches[record].envelope(record),
    )
