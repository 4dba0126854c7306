"""Reading a study's results back, for its figures and text."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from cohort.io.results.tables import read_table
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.stores import batch_by_record, read_arrays
from cohort.pipeline.planning.job import Job
from cohort.studies.results import MAIN_TABLES, Examples, Results


def read_results(job: Job) -> Results:
    def tables_in(folder: Path) -> dict[str, pd.DataFrame]:
        # A further dot marks a file of one window.
        return {
            f.stem: read_table(f) for f in sorted(folder.glob("*.parquet")) if "." not in f.stem
        }

    predicted = layout.prediction(job.study)
    return Results(
        **{name: read_table(layout.table(job.study, name)) for name in MAIN_TABLES},
        details=tables_in(layout.details(job.study)),
        prediction=tables_in(predicted) if str(predicted) in job.needs else {},
    )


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
