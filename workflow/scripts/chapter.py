from pathlib import Path

from cohort.io.results.atomic import read_json, write_json, write_text
from cohort.io.results.links import link_into
from cohort.io.results.names import file_stem
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.study_results import read_results
from cohort.pipeline.planning.job import current_job
from cohort.pipeline.stages.chapter import build_chapter, export_tables
from cohort.provenance.lineage import lineage_of
from cohort.report.lineage_page import lineage_page
from cohort.report.pages import records_page, report_page
from cohort.studies.kinds import feature_labels, load_stage

job = current_job()
kind, settings = load_stage(job.kind, job.rule, job.settings)
results = read_results(job)
pages: dict[str, Path | None] = {}
for batch, records in job.data["records"].items():
    # A corrected record's batch comes last, and has the last word on whether it has a page.
    drawn = {page.name: page for page in layout.drawn(job.study, batch).glob("*.html")}
    pages |= {name: drawn.get(name) for name in (f"{file_stem(record)}.html" for record in records)}
chapter = build_chapter(
    job.study,
    results,
    kind.write(results, settings),
    figures=read_json(layout.figures(job.study) / "index.json"),
    pages={name for name, page in pages.items() if page},
    settings=job.settings,
    annotation=job.data["annotation"],
)
export_tables(chapter, results, layout.csv_tables(job.study))
content = chapter.to_json() | {
    "labels": feature_labels(job.kind),
    "annotation": job.data["annotation"],
}
write_json(layout.chapter(job.study), content)
write_text(layout.study_page(job.study), report_page([content], root="../"))

lineage = lineage_of(job.to_json())
write_text(layout.lineage_page(job.study), lineage_page(content, lineage, results.windows))

quality = layout.quality(job.study)
link_into(quality, filter(None, pages.values()))
write_text(quality / "_index.html", records_page(content))
