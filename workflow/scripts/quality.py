from cohort.config.rows import RecordSource, Window
from cohort.io.results.atomic import write_text
from cohort.io.results.names import file_stem
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.stores import AnnotatedBatch, read_arrays
from cohort.pipeline.planning.job import current_job
from cohort.pipeline.stages.quality import Outcome, outcomes_by_record, quality_page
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
layout.drawn(job.study, job.batch).mkdir(parents=True, exist_ok=True)
for entry in job.data["records"]:
    source = RecordSource(**entry["source"])
    if hasattr(kind, "needs_page") and not any(
        not isinstance(outcome, Outcome)
        or outcome.details_file is None
        or kind.needs_page(read_arrays(outcome.details_file), settings)
        for outcome in outcomes[source.record]
    ):
        continue
    page = quality_page(
        source, batch, outcomes[source.record], lambda details: kind.show(details, settings)
    )
    write_text(layout.drawn(job.study, job.batch) / f"{file_stem(source.record)}.html", page)
