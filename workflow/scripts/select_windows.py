from dataclasses import asdict

from cohort.config.rows import Window
from cohort.io.atomic import write_json
from cohort.pipeline import layout
from cohort.pipeline.job import current_job
from cohort.pipeline.selecting import select_windows
from cohort.pipeline.stores import batch_by_record
from cohort.studies.kinds import load_stage

job = current_job()
kind, settings = load_stage(job.kind, job.rule, job.settings)
sheet = job.data["sheet"]
selection = select_windows(
    batch_by_record(job.data["records"]),
    None if sheet is None else [Window(**row) for row in sheet],
    lambda record: kind.select(record, settings),
)
write_json(layout.selected(job.study), asdict(selection))
