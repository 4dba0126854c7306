"""What every rule takes from the plan: its inputs, outputs and resources, and the job that it runs."""

from pathlib import Path

from cohort.errors import InputError
from cohort.pipeline.folder import layout
from cohort.pipeline.running.captions import Captions
from cohort.pipeline.planning.freshness import Freshness, rewrite_marker
from cohort.pipeline.folder.last_run import record_last_run
from cohort.pipeline.running.lock import lock_for_snakemake
from cohort.pipeline.planning.plan import AFTER_SELECTION, plan_from_config
from cohort.pipeline.planning.resources import estimate
from cohort.pipeline.running.sweeping import sweep
from cohort.pipeline.running.workers import JobFailed, Workers

try:
    plan = plan_from_config(config)
except InputError as error:
    raise WorkflowError(str(error)) from None

freshness, workers = Freshness(plan), Workers()
# On a cluster each job reads this file again, and must leave the marker alone.
IS_MAIN = workflow.is_main_process
if IS_MAIN:
    rewrite_marker()


wildcard_constraints:
    study=layout.STUDY_NAME,
    batch=layout.BATCH_NAME,


onstart:
    try:
        lock_for_snakemake()
    except InputError as error:
        raise WorkflowError(str(error)) from None
    record_last_run(config)


onsuccess:
    sweep(plan)


def planned(rule, wildcards):
    """Return the job, once the checkpoints that it depends on have run."""
    if plan.demo_headers:
        checkpoints.simulate_demo.get()
    if rule in AFTER_SELECTION:
        for study in [wildcards.study] if wildcards.get("study") else plan.chosen:
            checkpoints.select_windows.get(study=study)
    return plan.job(rule, **wildcards)


def inputs(rule):
    """Dates decide nothing: a job that is up to date sees only ancient inputs, and any other sees
    a marker that is newer than its receipt."""

    def of_job(wildcards):
        job = planned(rule, wildcards)
        files = [*job.needs, str(layout.MARKER)]
        if IS_MAIN and freshness.is_current(job):
            return [ancient(file) for file in files]
        freshness.backdate(job)
        return files

    return of_job


def outputs(rule, *wildcards, shown=None):
    """`shown` flags those outputs that belong in `snakemake --report`."""
    named = {name: f"{{{name}}}" for name in wildcards}
    flagged = [path if path.suffix else directory(path) for path in layout.outputs(rule, **named)]
    return [shown(flagged[0]) if shown else flagged[0], *flagged[1:], layout.receipt(rule, **named)]


def needed(rule, resource):
    return lambda wildcards, attempt: estimate(plan, planned(rule, wildcards), attempt)[resource]


def stage_settings(stage):
    return lambda wildcards: plan.studies[wildcards.study].settings.for_stage(stage)


def run_job(rule, wildcards, log):
    try:
        workers.run(plan.job(rule, **wildcards), Path(log[0]))
    except JobFailed as error:
        raise WorkflowError(str(error)) from None
