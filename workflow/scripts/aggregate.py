from functools import partial

import pandas as pd

from cohort.io.atomic import read_json
from cohort.io.tables import read_table, write_table
from cohort.pipeline import layout
from cohort.pipeline.aggregating import study_tables
from cohort.pipeline.job import current_job
from cohort.pipeline.stores import batch_by_record, typed_table
from cohort.studies.interface import WINDOW_COLUMNS
from cohort.studies.kinds import load_stage
from cohort.studies.selection import Exclusion, Selection

job = current_job()
kind, settings = load_stage(job.kind, job.rule, job.settings)
folders = [layout.measured(job.study, batch) for batch in job.data["measured"]]
no_rows = typed_table([], {**WINDOW_COLUMNS, **kind.COLUMNS})
measured = pd.concat([no_rows, *(read_table(folder / "rows.parquet") for folder in folders)])
excluded = Selection.from_json(read_json(layout.selected(job.study))).refused + [
    Exclusion(**row) for folder in folders for row in read_json(folder / "excluded.json").values()
]
facts = [batch.facts[record] for record, batch in batch_by_record(job.data["records"]).items()]

tables = study_tables(
    job.data["sheet"], facts, measured, excluded, partial(kind.complete, settings=settings)
)
for name, table in tables.items():
    write_table(table, layout.table(job.study, name), simulated=any(f["simulated"] for f in facts))
