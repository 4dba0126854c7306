from cohort.audit.history import record_run
from cohort.io.results.atomic import read_json, write_text
from cohort.pipeline import layout
from cohort.pipeline.job import current_job
from cohort.report.pages import report_page

job = current_job()
chapters = [read_json(layout.chapter(study)) for study in job.data["studies"]]
changes = record_run(job, chapters)
write_text(layout.REPORT, report_page(chapters, not_run=job.data["not_run"], changes=changes))
