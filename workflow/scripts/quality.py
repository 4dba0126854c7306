from cohort.config.rows import RecordSource, Window
from cohort.io.atomic import write_text
from cohort.io.names import file_stem
from cohort.pipeline import layout
from cohort.pipeline.job import current_job
from cohort.pipeline.quality_pages import outcomes_by_record, quality_page
from cohort.pipeline.stores import AnnotatedBatch
from cohort.studies.kinds import load_stage
from cohort.studies.selection import Exclusion

job = current_job()
kind, settings = load_stage(job.kind, job.rule, job.settings)
outcomes = outcomes_by_record(
    {
        layout.measured(job.study, batch): [Window(**row) for row in windows]
        for batch, windows in job.data["measured"].items()
    },
    [Exclusion(**row) for row in job.data["refused"]],
)
batch = AnnotatedBatch(job.batch)
for entry in job.data["records"]:
    source = RecordSource(**entry["source"])
    page = quality_page(
        source, batch, outcomes[source.record], lambda details: kind.show(details, settings)
    )
    write_text(layout.drawn(job.study, job.batch) / f"{file_stem(source.record)}.html", page)
