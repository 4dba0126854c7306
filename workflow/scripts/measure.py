from cohort.config.rows import RecordSource, Window
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import current_job
from cohort.pipeline.stages.measure import measure_windows, stretch_opener
from cohort.provenance.digests import hash_list
from cohort.studies.kinds import load_stage, settings_model

job = current_job()
kind, settings = load_stage(job.kind, job.rule, job.settings)
open_stretch = stretch_opener(
    [RecordSource(**entry["source"]) for entry in job.data["records"]],
    job.data["batches"],
    {key: Window(**row) for key, row in job.data["references"].items()},
    drop_excluded_leads=settings_model(job.kind).reads_surface_ecg,
)
measure_windows(
    [Window(**row) for row in job.data["windows"]],
    lambda window: kind.measure(open_stretch(window), settings),
    settings_model(job.kind).columns_by_table(),
    layout.measured(job.study, job.batch),
    lambda window: open_stretch(window).recording.simulated,
    {e["source"]["record"]: hash_list(sha for _, sha in e["files"]) for e in job.data["records"]},
)
