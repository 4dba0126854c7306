from cohort.io.results.atomic import read_json, write_text
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import current_job
from cohort.pipeline.stages.write_report import record_run
from cohort.report.pages import report_page

job = current_job()
chapters = [read_json(layout.chapter(study)) for study in job.data["studies"]]
changes = record_run(job, chapters)
write_text(layout.REPORT, report_page(chapters, not_run=job.data["not_run"], changes=changes))
