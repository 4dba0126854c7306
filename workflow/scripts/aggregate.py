from functools import partial

import pandas as pd

from cohort.io.results.atomic import read_json
from cohort.io.results.links import link_into
from cohort.io.results.names import file_stem
from cohort.io.results.tables import read_table, typed_table, write_table
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.stores import batch_by_record
from cohort.pipeline.planning.job import current_job
from cohort.pipeline.records.warning_lines import with_duplicates
from cohort.pipeline.stages.aggregate import study_tables
from cohort.studies.interface import WINDOW_COLUMNS
from cohort.studies.kinds import load_stage, settings_model
from cohort.studies.selection import Exclusion, Selection

job = current_job()
kind, settings = load_stage(job.kind, job.rule, job.settings)
folders = {batch: layout.measured(job.study, batch) for batch in job.data["measured"]}
# A corrected record is measured in its old batch too, and that measurement is left out.
standing = {batch: job.data["records"].get(batch.partition("-")[0], []) for batch in folders}
measured = {}
for name, columns in settings_model(job.kind).columns_by_table().items():
    parts = ((read_table(folder / f"{name}.parquet"), standing[b]) for b, folder in folders.items())
    own = (table[table["record"].isin(records)] for table, records in parts)
    measured[name] = pd.concat([typed_table([], {**WINDOW_COLUMNS, **columns}), *own])
excluded = Selection.from_json(read_json(layout.selected(job.study))["standing"]).refused + [
    Exclusion(**row)
    for batch, folder in folders.items()
    for row in read_json(folder / "excluded.json").values()
    if row["record"] in standing[batch]
]
facts = [batch.facts[record] for record, batch in batch_by_record(job.data["records"]).items()]

cautions = with_duplicates(facts)
facts = [{**own, "warnings": "; ".join(cautions[own["record"]]) or None} for own in facts]

simulated = any(record["simulated"] for record in facts)
complete = partial(kind.complete, settings=settings)
tables, details = study_tables(
    job.data["sheet"],
    facts,
    measured.pop("features"),
    excluded,
    measured,
    complete,
    job.data["sheets"],
)
if hasattr(kind, "derive"):
    details |= kind.derive(tables["features"], details)
for name, table in tables.items():
    write_table(table, layout.table(job.study, name), simulated=simulated)
files = []
for batch, folder in folders.items():
    stems = set(map(file_stem, standing[batch]))
    files += [file for file in folder.glob("files/*") if file.name.rsplit(".", 3)[0] in stems]
link_into(layout.details(job.study), files)
for name, table in details.items():
    write_table(table, layout.details(job.study) / f"{name}.parquet", simulated=simulated)
