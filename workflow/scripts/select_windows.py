from dataclasses import asdict

from cohort.config.rows import Window
from cohort.io.results.atomic import write_json
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.stores import batch_by_record
from cohort.pipeline.planning.job import current_job
from cohort.pipeline.stages.select_windows import select_windows
from cohort.studies.kinds import load_stage

job = current_job()
kind, settings = load_stage(job.kind, job.rule, job.settings)
sheet = None if job.data["sheet"] is None else [Window(**row) for row in job.data["sheet"]]
selections = {
    name: select_windows(
        job.study,
        batch_by_record(job.data[key]),
        sheet,
        lambda record: kind.select(record, settings),
    )
    for name, key in (("standing", "records"), ("superseded", "superseded"))
}
write_json(layout.selected(job.study), {name: asdict(own) for name, own in selections.items()})
