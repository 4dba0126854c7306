from cohort.config.base import InferenceSettings
from cohort.io.results.tables import read_table, write_table
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import current_job
from cohort.stats.contrasts import run_contrasts
from cohort.studies.kinds import load_stage

job = current_job()
kind, settings = load_stage(job.kind, job.rule, job.settings)
assert isinstance(settings, InferenceSettings)
features, records = (read_table(layout.table(job.study, n)) for n in ("features", "records"))
tests = run_contrasts(
    features,
    kind.design(features, records, settings),
    alpha=settings.alpha,
    n_resamples=settings.bootstrap_samples,
    seed=settings.seed,
)
write_table(tests, layout.table(job.study, "tests"), simulated=records["simulated"].any())
